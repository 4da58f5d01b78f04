"""The preamp with only some of its quickest measures, for brute force."""

from support import ROOT

MEASURES = {
    "cmrr": 'kind = "rejection"\ninput = "V0"\nagainst = "Vcm"\nat = "10k"',
    "gain": 'kind = "gain"\ninput = "V0"\nat = "10k"',
    "output_offset": 'kind = "dc"',
}


def write_quick_preamp(folder, *names):
    measures = "".join(f'[measures.{name}]\noutput = ["outp", "outn"]\n{MEASURES[name]}\n' for name in names)
    path = folder / "quick.toml"
    path.write_text(
        f'netlist = "{ROOT}/templates/preamp.cir.j2"\nprocess = "generic035"\nextends = ["preamp"]\n{measures}'
    )
    return path
