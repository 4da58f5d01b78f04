"""How time and memory grow with the circuit: python benchmarks/size.py [TRANSISTORS ...]

Each netlist is as extraction leaves one: flat, with five parasitics to a transistor, and every size its own.
"""

import argparse
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from whole_command import run

DESIGN = """netlist = "array.cir"
process = "generic035"
samples = 0
measures.gain = { kind = "gain", input = "Vin", output = "out0", at = "1k" }
measures.noise = { kind = "noise", input = "Vin", output = "out0", band = [1, "10k"] }
"""
CELLS_A_ROW = 10


def cards(transistors: int) -> Iterator[str]:
    """Five-transistor followers, in rows that share resistive supply, bias and input wires and couple to each other."""
    yield from ("An array of followers", "Vdd vdd 0 3.3", "Vin in 0 1.6", "Vbias bias 0 0.8")
    for cell in range(transistors // 5):
        feeds = {net: f"{net}{cell - 1}" if cell % CELLS_A_ROW else net for net in ("vdd", "in", "bias")}
        nets = {net: f"{net}{cell}" for net in (*feeds, "tail", "mirror", "out", "pad", "foot")}
        for number, (terminals, model) in enumerate((
            ("{mirror} {in} {tail} 0", "nmos"), ("{out} {pad} {tail} 0", "nmos"), ("{tail} {bias} {foot} 0", "nmos"),
            ("{mirror} {mirror} {vdd} {vdd}", "pmos"), ("{out} {mirror} {vdd} {vdd}", "pmos"),
        )):  # fmt: skip
            yield f"M{cell}_{number} {terminals.format(**nets)} {model} w={10_000 + cell % 97 + number}n l=2u"
        yield from (f"R{net}{cell} {feed} {nets[net]} 2" for net, feed in feeds.items())
        yield from (f"Rpad{cell} {nets['out']} {nets['pad']} 20", f"Rfoot{cell} {nets['foot']} 0 5")
        own = list(nets.values())
        pairs = [*((net, "0") for net in own), *zip(own, own[1:] + own[:1], strict=True)]
        pairs += [(nets[net], feeds["vdd"]) for net in ("tail", "mirror")]
        pairs += [(nets[net], f"out{cell - 1}" if cell % CELLS_A_ROW else "0") for net in ("out", "mirror")]
        yield from (f"C{cell}_{at} {one} {other} {1 + at % 7}f" for at, (one, other) in enumerate(pairs))
    yield ".end"


def plain_ngspice(folder: Path) -> float:
    """Seconds for the same gain and noise, on the deck that `verify` exported."""
    start = time.perf_counter()
    subprocess.run(["ngspice", "-b", "nominal.cir"], cwd=folder, capture_output=True, check=True)
    return time.perf_counter() - start


def main(sizes: list[int]) -> None:
    for transistors in sizes:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            (folder / "array.cir").write_text("\n".join(cards(transistors)), encoding="utf-8")
            (folder / "array.toml").write_text(DESIGN, encoding="utf-8")
            cost = run("verify", folder / "array.toml", "--workers", 1, "--timeout", 3600, "--out", folder / "run")
            print(
                f"{transistors:,} transistors: {cost}; plain ngspice {plain_ngspice(folder / 'run'):.1f} s", flush=True
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", type=int, default=[100, 1_000, 10_000], metavar="TRANSISTORS")
    main(parser.parse_args().sizes)
