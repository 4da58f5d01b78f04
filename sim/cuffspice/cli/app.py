"""The `cuffspice` command."""

import atexit
import gc
import io
import os
import sys
from importlib import metadata
from typing import Annotated

import typer

from cuffspice.cli import commands
from cuffspice.cli.console import show_notes
from cuffspice.cli.flags import Command, with_flags
from cuffspice.commands.compare.options import CompareOptions
from cuffspice.commands.derive.options import DeriveOptions
from cuffspice.commands.init.options import InitOptions
from cuffspice.commands.netlist.options import DeckOptions
from cuffspice.commands.optimize.options import OptimizeOptions
from cuffspice.commands.option import Options
from cuffspice.commands.sensitivity.options import SensitivityOptions
from cuffspice.commands.sweep.options import SweepOptions
from cuffspice.commands.tail.options import TailOptions
from cuffspice.commands.verify.options import VerifyOptions
from cuffspice.errors import CuffspiceError, InputError, on_command_line
from cuffspice.nerve.options import ElectrodesOptions, RecordOptions, SurveyOptions
from cuffspice.papers.options import ReproduceOptions
from cuffspice.text import printable

_LAYOUT = "\n\t"
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
"""Imports and netlists make many objects and little garbage."""

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    epilog="Exit status: 0 all limits hold; 1 a limit, the yield target or a check fails; 2 bad input; "
    "3 the simulator failed.",
)


def _add(name: str, options: type[Options], summary: str, command: Command | None = None) -> None:
    """Add a command. By default it runs the public function of its name."""
    app.command(name, help=summary)(with_flags(options, command or commands.running(name)))


app.command("list")(commands.list_designs)
_add(
    "init",
    InitOptions,
    "Copy a design and its templates into a new folder, or write one from a SPICE bench.",
    commands.init,
)
app.command()(commands.install)
_add("netlist", DeckOptions, "Print a deck that `ngspice -b` runs as it is, with the same analyses.", commands.netlist)
_add("verify", VerifyOptions, "Judge a design at nominal, at its corners and over Monte Carlo samples.")
app.command()(commands.report)
_add("derive", DeriveOptions, "Give a design's small-signal measures as factored expressions.", commands.derive)
_add(
    "sweep",
    SweepOptions,
    "Measure a design along a parameter: where it is best, and where it crosses its limits. --out draws the plots.",
)
_add("compare", CompareOptions, "Verify several designs, and set their figures, spreads and yields side by side.")
_add(
    "sensitivity",
    SensitivityOptions,
    "Give each measure's sigma and its causes, from about three runs a random variable.",
)
_add(
    "tail",
    TailOptions,
    "Estimate how rarely a measure misses its limits, down to 1e-9, and find the worst-case circuits.",
)
_add(
    "optimize",
    OptimizeOptions,
    "Size a circuit to meet its limits at every corner and its yield target, and make one measure best.",
)
_add("tissue", SurveyOptions, "Survey the nerve, cuff and electrodes of a design's [tissue] table.", commands.tissue)
_add(
    "electrodes",
    ElectrodesOptions,
    "Compare tripoles, a ring array, a patch and a lattice on one nerve: SNR, SIR and selectivity.",
)
_add("record", RecordOptions, "Play nerve, muscle, mains and noise through a front end, and measure what comes out.")
_add(
    "reproduce",
    ReproduceOptions,
    "Compute the source papers' figures again. Exit status 1 means that one has stopped agreeing.",
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"cuffspice {metadata.version('cuffspice')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Generate, simulate and verify analog front ends for nerve recording."""


def main() -> None:
    """Run a command, and turn what a user can put right into a message and an exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a terminal without µ and Ω must not stop a report
    on_command_line.set(True)
    show_notes()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads would only spin against the workers
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # else Python takes a tenth of a second to free what ends with it anyway
    try:
        app(prog_name="cuffspice")
    except CuffspiceError as error:
        print(f"error: {printable(str(error), keep=_LAYOUT)}", file=sys.stderr)
        sys.exit(error.exit_status)
    except OSError as error:
        print(f"error: {printable(str(error.filename or 'output'))}: {error.strerror or error}.", file=sys.stderr)
        sys.exit(InputError.exit_status)
