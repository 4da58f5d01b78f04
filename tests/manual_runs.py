"""Follow a page of the manual as a reader would."""

import re
import shlex
from pathlib import Path

from typer.testing import CliRunner

from cuffspice.cli.app import app
from support import ROOT

TUTORIAL = ROOT / "docs" / "tutorial.md"
FENCE = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# The paragraph before a block may ask the reader to put it in a file.
STEP = re.compile(r"(?:(Save this as|Add this to) `([^`]+)`[^\n]*\n\n)?" + FENCE.pattern, FENCE.flags)


def commands_of(page):
    """Yield each `cuffspice` command of a page, once the files that come before it are in the current folder."""
    for request, name, language, text in STEP.findall(page.read_text(encoding="utf-8")):
        if request:
            with Path(name).open("w" if request.startswith("Save") else "a", encoding="utf-8") as file:
                file.write(text)
        if language == "console":
            yield from re.findall(r"(?m)^\$ cuffspice (.*)", text)


def run_command(command, *more_arguments):
    """Run one command of a page, check the exit status that the page gives for it, and return what it prints."""
    done = CliRunner().invoke(app, [*shlex.split(command, comments=True), *more_arguments], catch_exceptions=False)
    assert done.exit_code == int(command.endswith("# exit status 1")), f"{command}\n{done.output}"
    return done.stdout
