"""Counts that follow from [record] and [electrodes] are refused before anything is simulated."""

import numpy as np
import pytest

import cuffspice
from cuffspice import InputError
from cuffspice.engine.pool import Pool
from cuffspice.tissue import Waveform
from support import write_design

NETLIST = "".join(f"V{n} n{n} 0 0\n" for n in range(1, 258)) + "R1 n1 n2 1k"
WIRE = '[record]\noutput = "n1"\nsignal = "V1"\n'
RINGS = '[record]\noutput = "n1"\nelectrodes = "V?"\nlayout = "array"\n'
MANY = '[record]\nsignal = "V1"\noutputs = "n??"\n'
FASCICLES = "".join(f"fascicles.f{n} = {{ angle = {n} }}\n" for n in range(20))


def evoked(keys="", start="1m"):
    stimulus = f'stimulus = {{ start = "{start}", width = "100u", current = "10m", farthest = 2 }}\n'
    tissue = '[tissue]\ncuff.length = "20mm"\nstimulator.distance = "50mm"\n'
    return '[record]\noutput = "n1"\nelectrodes = "V[1-3]"\n' + keys + stimulus + tissue


def sampled_every(step):
    return Waveform(step * np.arange(1000), 1e-5 * np.sin(np.arange(1000)))


@pytest.fixture(autouse=True)
def _nothing_is_simulated(monkeypatch):
    monkeypatch.setattr(Pool, "map", lambda *_: pytest.fail("ngspice ran before the input was refused"))


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (WIRE + "settle = 1e308", {}, "1,000,000 steps. Change .*record.settle"),
        (WIRE + "band = [1, 1e308]", {}, "1,000,000 steps"),
        (WIRE + "band = [1e-9, 1e-8]\nduration = 1e10", {}, "seconds, and the limit is 1,000,000. Shorten"),
        (WIRE + "step = 1e-10\nduration = 1e-6", {}, "a second, and the limit is 1,000,000,000. Lengthen record.step"),
        (WIRE + "band = [0.1, 10]", {"duration": 400}, "nerve's signal, and the limit is 100,000,000. Shorten"),
        (
            WIRE + "fibres = 5000\nfiring_rate = 1000\nband = [10, 500]",
            {"duration": 20},
            "101,500,000 action potentials",
        ),
        (WIRE + "bursts = 1e-5\nbin = 1e-3", {"duration": 1}, "100,000 bursts, and the limit is 50,000. Lengthen"),
        (WIRE + "bin = 1e308", {}, "fit 10 times"),
        (WIRE + "spectrogram = 1e-300", {}, "at least 160 µs"),
        (WIRE, {"signal": sampled_every(1e-4), "start": 1e308}, "Start sooner"),
        (WIRE + "band = [1e-4, 5e3]", {"signal": sampled_every(1000)}, "resample the signal waveform.*rate"),
        (MANY.replace("n??", "n*"), {}, "257 outputs, and the limit is 256. Name fewer"),
        (MANY, {"duration": 2}, "noise spectra, and the limit is 100,000,000. Shorten"),
        (MANY + FASCICLES, {"duration": 1}, "waveforms, and the limit is 100,000,000. Shorten"),
        (RINGS.replace("V?", "V*"), {}, "257 driven sources, and the limit is 256. Name fewer"),
        (RINGS.replace('output = "n1"', 'outputs = "n[1-8]"') + "differences = 1e300", {}, "more rings than"),
        (evoked(start="1e308"), {}, "stimulus.start: make it earlier than 10 s"),
        (evoked("step = 1e-8\nduration = 1e-3\n"), {}, "limit is 2,000,000. .*stimulus.farthest"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) and "[record]" not in value else "",
)
def test_a_record_beyond_a_limit_is_refused(tmp_path, table, options, message):
    with pytest.raises(InputError, match=message):
        cuffspice.record(write_design(tmp_path, NETLIST, table), **options)


@pytest.mark.parametrize(
    ("table", "samples", "message"),
    [
        ("[electrodes]\nrings = 34", 1, "electrodes.rings: .*from 4 to 33"),
        ("[electrodes]\nrings = 4.5", 1, "electrodes.rings: .*whole number"),
        ("[electrodes]\nturns = 101", 1, "electrodes.turns: .*from 0.1 to 100"),
        (WIRE + "band = [1e-300, 5e3]", 1, "record.band: .*from 1e-06"),
        ("", 5001, "samples: .*from 1 to 5,000"),
    ],
)
def test_a_comparison_of_electrodes_beyond_a_limit_is_refused(tmp_path, table, samples, message):
    with pytest.raises(InputError, match=message):
        cuffspice.electrodes(write_design(tmp_path, "V1 n1 0 0", table), samples=samples)
