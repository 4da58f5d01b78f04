"""Helpers that tests share."""

import re
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from textwrap import dedent
from types import SimpleNamespace

import psutil

import cuffspice
from cuffspice.engine.pool import Pool
from cuffspice.measures.nominal import read_measures
from cuffspice.measures.plan import plan_measures
from cuffspice.netlist.build import build_circuit
from cuffspice.variation.table import SampleTable

BOLTZMANN = 1.380649e-23
ROOM_KELVIN = 300.15
ROOT = Path(__file__).parents[1]
LEVEL = 'measures.level = { kind = "dc", output = "out" }\n'


def write_design(folder, netlist, body, suffix=".cir"):
    """Write a netlist (a title is added) and a design file for it, and return the design's path."""
    (folder / f"circuit{suffix}").write_text("Test circuit\n" + dedent(netlist).strip() + "\n", encoding="utf-8")
    path = folder / "design.toml"
    path.write_text(f'netlist = "circuit{suffix}"\n' + dedent(body), encoding="utf-8")
    return path


def nominal_values(design, *names, **load_options):
    """Return the nominal value of each named measure, or of all if none is named, as ngspice reads it.

    This skips the checks, the cross-check, the corners and the samples, so it costs far less than `verify`.
    A measure that cannot be read is NaN. `design` and `load_options` are as for `cuffspice.load`.
    """
    loaded = cuffspice.load(design, **load_options)
    circuit = build_circuit(loaded)
    plan = plan_measures(loaded, circuit)
    wanted = list(names or plan.measures)
    plan = plan.only(wanted)
    readings = Pool(1).call(partial(read_measures, circuit, plan), "the nominal circuit")
    return {name: readings[name].value for name in wanted}


def run_cli(*arguments, **options):
    """Run the command as a user would."""
    command = [sys.executable, "-m", "cuffspice", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)


def plain_ngspice(deck, folder):
    """Run a deck in ngspice's own program, and return each `name = number` that it prints."""
    (folder / "plain.cir").write_text(deck, encoding="utf-8")
    done = subprocess.run(["ngspice", "-b", "plain.cir"], cwd=folder, capture_output=True, text=True, timeout=600)
    assert "error" not in done.stderr.lower(), done.stderr
    return {name: float(value) for name, value in re.findall(r"^(\S+)\s*=\s*([-+\d.e]+)(?:\s|$)", done.stdout, re.M)}


def wait_for(condition):
    """What a condition gives once that is true."""
    for _ in range(15_000):
        if found := condition():
            return found
        time.sleep(0.02)
    raise AssertionError("it never happened")


def is_alive(process):
    """Whether a psutil process still runs."""
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def empty_table(size, **responses):
    """A table of samples, given whether each measure has a complex response."""
    return SampleTable.empty({name: SimpleNamespace(response=has) for name, has in responses.items()}, size)
