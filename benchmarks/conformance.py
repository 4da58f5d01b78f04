"""Run other people's netlists beside plain ngspice: python benchmarks/conformance.py [--parts N] FOLDER_OR_FILE ...

Each netlist is run unedited by cuffspice. Plain ngspice gets its cards without their analyses, in its own dialect and then in
those of PSpice and LTspice. Compared are the top level's node voltages at the operating point and, if a source has an AC
value, their responses to it at 1 kHz. With --parts, that many op-amps of the libraries found are put in benches instead.
A match on which one of the checks of `verify` raises an alarm is listed, so that false alarms can be counted.
"""

import argparse
import json
import random
import re
import shutil
import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import cuffspice
from cuffspice.design.process import load_process
from cuffspice.files import read_text

NETLISTS, LIBRARIES = (".cir", ".net", ".sp", ".spice", ".ckt"), (".lib", ".mod", ".sub", ".mac")
KITS = {
    "sky130": r"sky130\.lib\.spice|sky130_fd_pr__model__|sky130\w?/libs\.tech/ngspice/",
    "gf180": r"(sm141064|design)\.ngspice",
}
CHECKS = ("unstable", "second-point", "slope", "gmin", "tolerance", "clocked", "backward", "size", "overvoltage")
SECONDS, MOST_NODES, HERTZ = 40, 12, 1000
# ngspice's own tolerance is 1e-3, on each iteration's change.
RELATIVE, VOLTS, GAIN = 5e-3, 1e-4, 1e-6
ANALYSIS = re.compile(
    r"(?ims)^\s*\.control.*?^\s*\.endc[^\n]*|^\s*(\*#|\.(op|ac|dc|tran|noise|tf|pz|sens|disto|four|meas\w*|print|plot|probe|save|step|temp|end)\b)"
    r"[^\n]*(\n\+[^\n]*)*"
)
AC_SOURCE = re.compile(r"(?im)^\s*([vi]\w*)\s+\S+\s+\S+\s(?:[^;\n]|\n\+)*\bac\b")
PART = re.compile(r"(?im)^\.subckt\s+(\w[\w.+-]*)((?:[ \t]+[\w+-]+){5})[ \t]*$")


class Reference(NamedTuple):
    levels: dict[str, float]
    gains: dict[str, float]
    source: str | None
    is_sound: bool
    """False if ngspice fell back on its transient op, or met a singular matrix."""


def plain(netlist: Path, text: str) -> Reference | None:
    source = found[1] if (found := AC_SOURCE.search(re.sub(r"(?ims)^\s*\.subckt.*?^\s*\.ends", "", text))) else None
    title, _, cards = text.partition("\n")
    others = (f"alter @{name}[acmag] = 0" for name in AC_SOURCE.findall(cards))
    small_signal = [*others, f"alter @{source}[acmag] = 1", f"ac lin 1 {HERTZ} {HERTZ}", "echo AC", "print all"] * bool(
        source
    )
    commands = "\n".join([".control", "set numdgt=9", "op", "print all", *small_signal, "quit", ".endc", ".end", ""])
    own = netlist.with_name(".spiceinit")
    modes = re.findall(r"ngbehavior\s*=\s*(\w+)", read_text(own)) if own.is_file() else []
    best = None
    for mode in ("hsa",) * ("sky130" in text) or modes or ("", "psa", "ltpsa"):
        with tempfile.TemporaryDirectory() as scratch:
            settings = (
                f"set ngbehavior={mode}\n" * bool(mode)
                + f'set num_threads=1\nset ng_nomodcheck\nset sourcepath = ( "{netlist.parent}" )\n'
            )
            Path(scratch, ".spiceinit").write_text(settings)
            Path(scratch, "deck.cir").write_text(f"{title}\n{ANALYSIS.sub('', cards)}\n{commands}", errors="replace")
            try:
                done = subprocess.run(["ngspice", "-b", "deck.cir"], cwd=scratch, capture_output=True, timeout=SECONDS)
            except subprocess.TimeoutExpired:
                continue
        at_rest, _, driven = done.stdout.decode(errors="replace").partition("\nAC\n")
        levels = {name: float(x) for name, x in vectors(at_rest) if "," not in x}
        levels = {} if "boltz" in levels else levels  # its constants, after a failure
        gains = {name: abs(complex(*map(float, x.split(",")))) for name, x in vectors(driven)}
        is_sound = not re.search(rb"Transient op|singular matrix", done.stderr + done.stdout)
        if levels and is_sound:
            return Reference(levels, gains, source, True)
        best = best or (Reference(levels, gains, source, False) if levels else None)
    return best


def vectors(printed: str) -> Iterator[tuple[str, str]]:
    for name, value in re.findall(r"(?m)^(\S+) = (-?\d\S*)$", printed):
        if not re.search(r"[.#@]|^(frequency|all)$|_int\d|^int_|^probe_", name):
            yield re.sub(r"^v\((.*)\)$", r"\1", name), value


def on_our_kit(text: str) -> tuple[str | None, str]:
    """The built-in process that a netlist loads, and its text with that kit's paths pointed at our copy, at nominal."""
    for name, mark in KITS.items():
        if (place := re.compile(rf"(?im)^\s*\.(lib|include)\s.*({mark}).*$")).search(text):
            kit = load_process(name, Path(), name)
            sections = (kit.section(each) for each in kit.corner().sections)
            cards = [
                *(f".include {path}" for path in kit.includes),
                *(f".lib {x} {section}" for x, section in sections),
            ]
            cards += [f".param {key}={value}" for key, value in kit.corner().parameters.items()]
            return name, "\n".join([place.sub("*", text), *cards, ""])
    return None, text


def compared(netlist: Path) -> tuple[str, str]:
    """The outcome, and its reason."""
    try:
        process, text = on_our_kit(read_text(netlist))
    except cuffspice.InputError:
        return "not run by ngspice", ""
    if (reference := plain(netlist, text)) is None:
        return "not run by ngspice", ""
    nodes = random.Random(1).sample(sorted(reference.levels), min(MOST_NODES, len(reference.levels)))
    wanted = {
        f"v{at}": (f'kind="dc", output={json.dumps(node)}', reference.levels[node], VOLTS)
        for at, node in enumerate(nodes)
    }
    for at, node in enumerate(node for node in nodes[:4] if node in reference.gains):
        keys = f'kind="gain", input="{reference.source}", output={json.dumps(node)}, at={HERTZ}'
        wanted[f"g{at}"] = keys, reference.gains[node], GAIN
    with tempfile.TemporaryDirectory() as scratch:
        lines = [
            f"netlist = {json.dumps(str(netlist))}",
            *(f"measures.{name} = {{ {x[0]} }}" for name, x in wanted.items()),
        ]
        (design := Path(scratch, "design.toml")).write_text("\n".join(lines), encoding="utf-8")
        try:
            run = cuffspice.verify(design, process=process, samples=0, workers=1, timeout=SECONDS)
        except cuffspice.CuffspiceError as error:
            return "refused" if reference.is_sound else "refused, and unsound in ngspice", " ".join(str(error).split())
    apart = [
        f"{keys}: {found} against {theirs:.7g}"
        for name, (keys, theirs, floor) in wanted.items()
        if (found := run.measures[name].nominal) is None or abs(found - theirs) > floor + RELATIVE * abs(theirs)
    ]
    if not apart:
        alarms = [f"[{each.code}] {each.text}" for each in run.findings if each.code in CHECKS]
        return "matches, with an alarm" if alarms else "matches", " | ".join(alarms)
    if plain(netlist, text) != reference or re.search(r"(?im)^\.opt.*\bseed\b", text):
        return "differs, since ngspice draws at random", apart[0]
    said = [each for each in (*run.failures, *run.warnings) if not re.search("set aside|saturation|Not checked", each)]
    outcome = (
        "differs, and unsound in ngspice"
        if not reference.is_sound
        else "differs, with a warning"
        if said
        else "differs silently"
    )
    return outcome, " | ".join([apart[0], *said[:2]])


def benches(libraries: list[Path], count: int, seed: int, folder: Path) -> Iterator[Path]:
    """A stage of gain 11 around each of some parts with five pins, taken in the order that op-amps' models share."""
    parts = {}
    for library in libraries:
        text = library.read_bytes().decode("latin-1").replace("\r", "")
        parts |= {
            name.lower(): library for name, _ in PART.findall(text) if re.match(r"(?i)ad|op|lt|lm|tl|mcp|max|ne", name)
        }
    for number, name in enumerate(random.Random(seed).sample(sorted(parts), min(count, len(parts)))):
        (home := folder / str(number)).mkdir()
        shutil.copy(parts[name], home / "part.lib")
        cards = "Vp p 0 2.5\nVn n 0 -2.5\nVin in 0 dc 10m ac 1\nR1 out fb 100k\nR2 fb 0 10k"
        (path := home / f"{name}.cir").write_text(
            f"{name}\n.include part.lib\n{cards}\nX1 in fb p n out {name}\n.end\n"
        )
        yield path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("places", nargs="+", type=Path, metavar="FOLDER_OR_FILE")
    parser.add_argument("--parts", type=int, default=0, metavar="N")
    parser.add_argument("--seed", type=int, default=1, help="Chooses the parts.")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="A new folder for the parts' benches.")
    asked = parser.parse_args()
    files = [x.resolve() for place in asked.places for x in (sorted(place.rglob("*")) or [place]) if x.is_file()]
    counts: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(2) as threads:
        (folder := asked.keep or Path(scratch)).mkdir(exist_ok=True)
        libraries = [x for x in files if x.suffix.lower() in LIBRARIES]
        netlists = [*benches(libraries, asked.parts, asked.seed, folder)] or [
            x for x in files if x.suffix.lower() in NETLISTS
        ]
        for netlist, (outcome, reason) in zip(netlists, threads.map(compared, netlists), strict=True):
            counts[outcome] += 1
            if reason:
                print(f"{outcome}: {netlist}\n    {reason.replace(str(netlist.parent), '')[:400]}", flush=True)
    ran = counts.total() - counts.pop("not run by ngspice", 0)
    print(f"Plain ngspice ran {ran} of {len(netlists)}.")
    for outcome, count in counts.most_common():
        print(f"  {outcome}: {count} ({count / ran:.1%})")


if __name__ == "__main__":
    main()
