"""Each warning code is raised by a small real input, goes once that input is mended, and can be waived."""

import re
import shutil
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, get_args

import pytest
from check_runs import GAIN, LEVEL, SQUARE_LAW, codes
from typer.testing import CliRunner

import cuffspice
from cuffspice.cli.app import app
from cuffspice.findings import Code
from support import ROOT, write_design

verify = partial(cuffspice.verify, workers=1)
sensitivity = partial(cuffspice.sensitivity, workers=1)
optimize = partial(cuffspice.optimize, workers=1)
record = partial(cuffspice.record, workers=1)


def compare_with_other(design):
    return cuffspice.compare([design, design.with_name("other.toml")], workers=1)


class Case(NamedTuple):
    """An input with one fault in it. `<<faulty|mended>>`, in any of its files, marks the text that differs."""

    telling: str
    """Words that the warning must hold."""
    netlist: str
    design: str = LEVEL
    command: Callable = verify
    other_files: dict[str, str] = {}
    title: str = "Test circuit"


DIVIDER = "V1 in 0 1\nR1 in out 1k\nR2 out 0 1k\n"
LOW_PASS = "V1 in 0 1\nR1 in out 1k\nC1 out 0 1u\n"
SIZED_DIVIDER = ".param r=1k\nV1 in 0 1\nR1 in out {r}\nR2 out 0 1k\n"
SELF_BIASED = f"""V1 v 0 3
M1 out out 0 0 n w=10u l=2u
M2 g out s 0 n w=40u l=2u
Rs s 0 10k
M3 out g v v p w=20u l=2u
M4 g g v v p w=20u l=2u
Rleak out 0 1g
{SQUARE_LAW}
.nodeset v(out)=0.8 v(g)=2.2
"""
# v² + v = I has no root for I below -1/4.
QUADRATIC = ".param i=0.1\nI1 0 out {i}\nR1 out 0 1\nB1 out 0 i=v(out)*v(out)\n"
NERVE_AND_MUSCLE = "Vnerve a 0 0\nVmuscle b a 0\nRin b c 1k\n"
AMPLIFIED_NERVE = NERVE_AND_MUSCLE + "E1 out 0 c 0 10"

LIMITED = 'measures.m = { kind = "dc", output = "out", max = 1 }\n'
SUPPLY = 'measures.m = { kind = "dc", current = "V1" }\n'
NOISE = 'measures.m = { kind = "noise", input = "V1", output = "out", band = [100, "1k"] }\n'
FEW_SAMPLES = "samples = 4\n"
VARY_R1 = 'vary.R1 = { sigma = "1%" }\n'
RECORD = """[record]
output = "out"
signal = "Vnerve"
muscle = "Vmuscle"
fibres = 5
band = ["1k", "5k"]
duration = "4ms"
"""


def transient(take, stop):
    return f'measures.m = {{ kind = "transient", output = "out", stop = "{stop}", take = "{take}" }}\n'


CASES = {
    # The circuit and its figures
    "unstable": Case("positive feedback", "V1 in 0 0\nR1 in s 1k\nR2 s out 9k\nE1 out 0 <<s 0|0 s>> 1e5"),
    "second-point": Case("second stable operating point", SELF_BIASED + "Rstart g <<v 1g|out 1meg>>", SUPPLY),
    "saturation": Case(
        "M1 is out of saturation: it is in triode",
        f"V1 v 0 3\nVg g 0 1\nR1 v out <<1meg|10k>>\nM1 out g 0 0 n w=10u l=1u\n{SQUARE_LAW}",
    ),
    "backward": Case("Zener diode D1 conducts forward", "I1 0 out 1m\nD1 <<out 0|0 out>> z\n.model z d bv=5.1"),
    "overvoltage": Case(
        "M1 has 5 V across it",
        "V1 out 0 <<5|3>>\nVg g 0 1\nM1 out g 0 0 nmos w=1u l=9u",
        'process = "generic035"\nsamples = 0\n' + LEVEL,
    ),
    "size": Case("C1 is 100 F", "V1 in 0 1\nR1 in out 1k\nC1 out 0 <<100|100p>>"),
    "loose-limit": Case(
        "its max allows a gain",
        LOW_PASS,
        'measures.m = { kind = "gain", input = "V1", output = "out", at = "20k", max = "<<40dB|-40dB>>" }',
    ),
    "stimulus": Case(
        "the edge of V1", "V1 in 0 pulse(0 1 0 <<1u|0.1n>>)\nR1 in out 1k\nC1 out 0 10p", transient("slew", "4u")
    ),
    "clocked": Case(
        "Vk: a clock switches",
        "V1 in 0 0\nVk k 0 <<pulse(1 0 0 1n 1n 5u 10u)|1>>\nS1 in out k 0 s\nR1 out 0 1k\n.model s sw(vt=0.5 ron=1k)",
        GAIN,
    ),
    "noiseless": Case(
        "Xa: an amplifier that is all but noiseless",
        ".subckt amp p n o\n<<Vn p x 0|Rn p x 6k>>\nE1 o 0 x n 1e5\n.ends\n"
        "V1 in 0 0\nR1 out fb 9k\nR2 fb 0 1k\nXa in fb out amp",
        NOISE,
    ),
    "impossible-noise": Case(
        "Most is from M1",
        "Vs v 0 3\nV1 in 0 0.8\nR1 v out 100k\nM1 out in 0 0 n w=10u l=1u\n.model n nmos vto=0.6 kp=50u kf=<<1e-15|1e-26>>",
        NOISE,
    ),
    "empty": Case(
        "m meets its limit, but",
        DIVIDER + "V2 far 0 0\nR3 far 0 1k",
        'measures.m = { kind = "gain", input = "<<V2|V1>>", output = "out", at = 1, max = 1 }',
    ),
    "no-value": Case(
        "m has no value",
        DIVIDER + "<<|C1 out 0 1u>>",
        'measures.m = { kind = "bandwidth", input = "V1", output = "out", at = 1 }',
    ),
    "unit": Case("If kelvin were meant, write 37", DIVIDER, "temperature = <<310|37>>\n" + LEVEL),
    # The simulator
    "slope": Case(
        "AC gain at 0 Hz is 1, but the slope of the DC response is 2",
        "V1 in 0 0.5\nB1 out 0 v=v(in)+<<floor(1e7*v(in)+0.5)/1e7|v(in)>>",
        GAIN,
    ),
    "gmin": Case(
        "m is 103 fA, not 3.1 pA", "V1 a 0 3\nD1 0 a d\n.model d d is=1e-13\n<<|.options gmin=1e-17>>", SUPPLY
    ),
    "tolerance": Case(
        "tolerances decide a figure",
        "I1 0 out 1u\nB1 out 0 i=1u*v(out)**9+1n*v(out)\n.nodeset v(out)=3\n<<.options reltol=0.3 vntol=0.1 abstol=1m|>>",
    ),
    "step": Case(
        "time step decides a figure",
        "B1 out 0 v=sin(2*pi*<<2k|2>>*time)\nR1 out 0 1k",
        transient("peak_to_peak", "1"),
    ),
    # Each iteration lands on the other side of a 50 µV step, which reltol=1e-4 forgives and 1e-5 does not.
    "convergence": Case("only at looser tolerances", "B1 out 0 v=1+50u*u(<<1.000025|2>>-v(out))\nR1 out 0 1k"),
    # A cubic has no slope at 0 V, where Newton's method starts, and the options forbid ngspice's own remedies.
    "first-guess": Case(
        "only from a first guess",
        "I1 0 out 1u\nB1 out 0 i=1m*v(out)*v(out)*v(out)\n.options gminsteps=0 srcsteps=0\n<<|.nodeset v(out)=0.2>>",
    ),
    "ngspice": Case(
        "ngspice: ",
        "I1 0 out 10u\nM1 out out 0 0 n w=10u l=1u\n.model n nmos level=8 version=3.3.0 tox=8n vth0=0.55 nlx=<<-1n|1n>> paramchk=1",
    ),
    "not-cross-checked": Case("rshunt", LOW_PASS + "<<.options rshunt=1meg|>>", GAIN),
    "not-checked": Case(
        "Stability was not checked",
        "V1 in 0 1\nE1 a 0 in 0 2\nR1 a b 50\n<<T1 b 0 out 0 z0=50 td=1n|L1 b out 50n>>\nR2 out 0 50",
    ),
    # What is varied
    "no-effect": Case(
        "spare reaches no element", SIZED_DIVIDER + ".param spare=1", 'corners.<<spare|r>> = ["1k", "2k"]\n' + LEVEL
    ),
    "waveform": Case(
        "moves the DC value of V1",
        ".param v=3\nV1 out 0 dc {v} pwl(0 0 1u <<3|{v}>>)\nR1 out 0 1k",
        "corners.v = [2, 4]\n" + transient("final", "1m"),
    ),
    "glob": Case(
        "not the parameter r",
        SIZED_DIVIDER,
        FEW_SAMPLES + 'vary."R*" = { sigma = "1%"<<|, only = "elements">> }\n' + LEVEL,
    ),
    "fraction": Case('Write "1%"', DIVIDER, FEW_SAMPLES + 'vary.R1 = { sigma = <<0.01|"1%">> }\n' + LEVEL),
    "structural": Case(
        "conditions on r are decided once",
        SIZED_DIVIDER + ".param loaded=1\n.if (<<r > 500|loaded>>)\nR3 out 0 1k\n.endif",
        FEW_SAMPLES + 'vary.r = { sigma = "1%" }\n' + LEVEL,
    ),
    "mismatch": Case(
        "kit gives no mismatch for",
        "I1 0 out 10u\nM1 out out 0 0 nmos w=10u l=1u",
        'process = "kit.toml"\n' + FEW_SAMPLES + LEVEL,
        partial(verify, vary="mismatch"),
        other_files={
            "kit.lib": ".lib tt\n.model nch nmos level=8 version=3.3.0 tox=8n vth0=0.55\n.endl tt\n",
            "kit.toml": 'title = "A kit"\nlibrary = "kit.lib"\nnominal = "tt"\ncorners.tt.sections = ["tt"]\n'
            'devices.nmos = { name = "nch"<<|, avt = "9m">> }',
        },
    ),
    "no-spread": Case(
        "m: the same in every sample",
        DIVIDER + "Rfar in 0 1k",
        FEW_SAMPLES + 'vary.<<Rfar|R1>> = { sigma = "5%" }\n' + LIMITED,
    ),
    "off-centre": Case(
        "m is 1 V at nominal",
        "V1 out 0 {1 + <<(agauss(0, 1m, 1) != 0) * 0.1 + |>>agauss(0, 1m, 1)}",
        "samples = 40\n" + LEVEL,
    ),
    "failed-samples": Case(
        "of 20 samples failed to simulate", DIVIDER, 'samples = 20\nvary.R1 = { sigma = "<<100%|1%>>" }\n' + LEVEL
    ),
    "not-judged": Case(
        "yield target was not judged", DIVIDER, 'samples = <<0|4>>\nyield_target = "10%"\n' + VARY_R1 + LIMITED
    ),
    # With no failure in n samples, the interval starts at 0.025^(1/n): 40% for 4, and 91% for 40.
    "bypassed": Case(
        "through R2",
        "G1 out 0 x 0 1m\nRo out 0 1meg\nCo out 0 1n\nE1 b 0 out 0 1\nVp b p 0\nRf p x 10k\nRg x 0 10k\nR2 <<b|p>> x 20k",
        'measures.m = { kind = "loop", probe = "Vp" }',
    ),
    "corner-yield": Case(
        "supply",
        ".param supply=1\nV1 in 0 {supply}\nR1 in out 1k\nR2 out 0 1k",
        'samples = 40\nyield_target = "90%"\ncorners.supply = [1, <<1.99|1.1>>]\nvary.R1 = { sigma = "2%" }\n'
        + LIMITED,
    ),
    "trim-range": Case(
        "runs out of range",
        DIVIDER,
        f'{FEW_SAMPLES}{VARY_R1}{LIMITED}trim.R2 = {{ min = 500, max = <<600|2000>>, step = 50, measure = "m", target = 0.5 }}',
    ),
    "yield-unproven": Case(
        "4 samples do not show it", DIVIDER, 'samples = <<4|40>>\nyield_target = "90%"\n' + VARY_R1 + LIMITED
    ),
    "measures-left-out": Case(
        "leave out supply",
        DIVIDER,
        LEVEL + '<<measures.supply = { kind = "dc", current = "V1" }|>>',
        partial(verify, measures="m"),
    ),
    "overridden": Case(
        "m sets r for itself",
        SIZED_DIVIDER,
        'measures.m = { kind = "dc", output = "out"<<, set.r = "3k"|>> }',
        partial(cuffspice.sweep, over="r=1k,2k", workers=1),
    ),
    "not-simulated": Case(
        "runs could not be simulated",
        QUADRATIC,
        LEVEL + '[optimize]\nminimize = "m"\nparameters.i = { choices = [<<-1|0.05>>, 0.1, 0.2] }',
        optimize,
    ),
    "budget": Case(
        "used up its share of the runs",
        SIZED_DIVIDER,
        LIMITED + '[optimize]\nminimize = "m"\nbudget = <<10|300>>\nparameters.r = { min = 1, max = "1meg" }',
        optimize,
    ),
    "nonlinear": Case(
        "m: not linear in the draws",
        "V1 in 0 <<0|10>>\nB1 out 0 v=v(in)*v(in)",
        'vary.V1 = { sigma = "10mV" }\n' + LEVEL,
        sensitivity,
    ),
    "unlike": Case(
        "its 'at' differs",
        LOW_PASS,
        GAIN,
        compare_with_other,
        {"other.toml": 'netlist = "circuit.cir"\n' + GAIN.replace("10", "<<20|10>>")},
    ),
    # The netlist
    "set-aside": Case(".tran is set aside", DIVIDER + "<<.tran 1u 1m|>>"),
    "not-read": Case("ic= is set aside", DIVIDER + "C1 out 0 1n <<ic=1|>>"),
    "title": Case("'R3 out 0 1k' is taken as the title", DIVIDER, title="<<|A title\n>>R3 out 0 1k"),
    "suffix": Case("'1M'", DIVIDER + "R3 out 0 <<1M|1meg>>"),
    "duplicate": Case("model d is defined twice", DIVIDER + "D1 out 0 d\n.model d d n=1\n<<.model d d n=2|>>"),
    "dialect": Case("POLY(1) with one coefficient", "V1 in 0 1\nE1 out 0 poly(1) in 0 <<2|0 2>>\nR1 out 0 1k"),
    "include": Case(
        "load.lib is not where this says",
        DIVIDER + ".include <<C:/models/|>>load.lib",
        other_files={"load.lib": "R3 out 0 1k\n"},
    ),
    "floating": Case("'mid': no DC path to ground", DIVIDER + "C1 out mid 1n\nC2 mid 0 1n\n<<|R3 mid 0 1meg>>"),
    "loose-end": Case("only R3 touches the node 'otu'", DIVIDER + "R3 in <<otu|out>> 1k"),
    "vendor-model": Case(
        "part.lib: one remark",
        ".include part.lib\nV1 in 0 1\nX1 in out out part\nR1 out 0 1k",
        other_files={
            "part.lib": ".subckt part p n o\nE1 o 0 p n 1e5\nR1 p 0 <<4k7|4.7k>>\nD1 0 p d\n.model d d\n.ends\n"
        },
    ),
    # Recordings
    "clipping": Case(
        "out is clipping",
        NERVE_AND_MUSCLE + "B1 out 0 v=max(-1, min(1, <<1e6|10>>*v(c)))",
        RECORD + "muscle_rms = 0",
        record,
    ),
    "scaled": Case("nerve signal is scaled up", AMPLIFIED_NERVE, RECORD + '<<signal_rms = "100uV"|>>', record),
    "recording": Case(
        "keep their own waveforms, which count as interference: Vhum",
        AMPLIFIED_NERVE + "\nVhum h 0 <<sin(0 1m 1k)|0>>\nRhum h c 1meg",
        RECORD,
        record,
    ),
}


def run_case(case, folder, *, mended=False, waiver=""):
    """Write the case's files into the folder, and return what its command gives for them."""
    files = {
        "circuit.cir": f"{case.title}\n{case.netlist}\n",
        "design.toml": f'netlist = "circuit.cir"\n{waiver}\n{case.design}',
        **case.other_files,
    }
    for name, text in files.items():
        chosen = re.sub(r"(?s)<<(.*?)\|(.*?)>>", r"\2" if mended else r"\1", text)
        (folder / name).write_text(chosen, encoding="utf-8")
    return case.command(folder / "design.toml")


def test_each_code_has_a_case():
    assert sorted(CASES) == sorted(get_args(Code))


def test_each_code_has_its_line_in_the_manual():
    documented = re.findall(r"(?m)^\| `([a-z-]+)` \|", (ROOT / "docs" / "warnings.md").read_text(encoding="utf-8"))
    assert sorted(documented) == sorted(get_args(Code))


@pytest.mark.parametrize("code", CASES)
def test_a_fault_raises_its_code_until_it_is_waived_or_mended(tmp_path, code):
    case = CASES[code]
    faulty = run_case(case, tmp_path).to_dict()
    texts = [finding["text"] for finding in faulty["findings"] if finding["code"] == code]
    assert any(case.telling in text for text in texts), faulty["findings"]
    assert set(texts) <= set(faulty["warnings"]) and faulty["waived"] == []

    waived = run_case(case, tmp_path, waiver=f'waive.{code} = "It is meant"').to_dict()
    assert waived["waived"] == [{"code": code, "text": text, "reason": "It is meant"} for text in texts]
    assert waived["findings"] == [finding for finding in faulty["findings"] if finding["code"] != code]
    assert waived["warnings"] == [text for text in faulty["warnings"] if text not in texts]

    assert codes(run_case(case, tmp_path, mended=True)) == []


FOR_EVERY_COMMAND = f"""samples = 4
vary.R1 = {{ sigma = "1%" }}
measures.m = {{ kind = "gain", input = "Vnerve", output = "out", at = 10, max = 0.515 }}
optimize = {{ minimize = "m", parameters.r.choices = ["1k", "2k"] }}
{RECORD}"""
COMMAND_LINES = [
    "verify design.toml --workers 1",
    "sweep design.toml r=1k,2k --workers 1",
    "compare design.toml other.toml --workers 1",
    "sensitivity design.toml --workers 1",
    "tail design.toml --measure m --budget 200 --workers 1",
    "optimize design.toml --workers 1",
    "record design.toml --workers 1",
    "derive design.toml",
    "netlist design.toml",
    "netlist design.toml --sample 1",
]


@pytest.mark.parametrize("line", COMMAND_LINES)
@pytest.mark.slow
def test_every_command_honours_a_waiver(tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    netlist = ".param r=1k\nVnerve a 0 0\nVmuscle b a 0\nR1 b out {r}\nR2 out 0 1k\n.tran 1u 1m"
    for waiver, is_shown in (("", True), ('waive.set-aside = "It is meant"\n', False)):
        design = write_design(tmp_path, netlist, waiver + FOR_EVERY_COMMAND)
        shutil.copy(design, "other.toml")
        done = CliRunner().invoke(app, line.split(), catch_exceptions=False)
        assert done.exit_code == 0, done.output
        assert ("[set-aside]" in done.stderr) == is_shown, done.stderr
