"""The `cuffspice` command."""

import atexit
import gc
import io
import os
import sys
from importlib import metadata
from typing import Annotated

import typer

from cuffspice.cli import (
    compare,
    derive,
    designs,
    electrodes,
    netlist,
    optimize,
    record,
    report,
    reproduce,
    sensitivity,
    sweep,
    tail,
    tissue,
    verify,
)
from cuffspice.errors import CuffspiceError, InputError, on_command_line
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
app.command("list")(designs.list_designs)
for command in (
    designs.init,
    designs.install,
    netlist.netlist,
    verify.verify,
    report.report,
    derive.derive,
    sweep.sweep,
    compare.compare,
    sensitivity.sensitivity,
    tail.tail,
    optimize.optimize,
    tissue.tissue,
    electrodes.electrodes,
    record.record,
    reproduce.reproduce,
):
    app.command()(command)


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
