"""Start a child Python process, and exchange data with it under a time limit."""

import os
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def child_environment(*, share_search_path: bool = True) -> dict[str, str]:
    """Return the environment for a child that computes on one thread, and by default imports what this process does."""
    environment = os.environ | _ONE_THREAD
    if share_search_path:
        environment["PYTHONPATH"] = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
    return environment


def start_python(arguments: list[str], environment: Mapping[str, str], **options: Any) -> "subprocess.Popen[bytes]":
    """Start this Python, without the child's own folder on its search path. The `options` are those of `Popen`."""
    return subprocess.Popen([sys.executable, "-P", *arguments], env=environment, **options)


@contextmanager
def piped_python(
    arguments: list[str], environment: Mapping[str, str], folder: str | None = None
) -> Iterator["subprocess.Popen[bytes]"]:
    """Start a child for `exchange`, and kill it when the block ends."""
    pipe = subprocess.PIPE
    with start_python(arguments, environment, cwd=folder, stdin=pipe, stdout=pipe, stderr=pipe) as child:
        try:
            yield child
        finally:
            child.kill()


def exchange(child: "subprocess.Popen[bytes]", given: bytes, seconds: float) -> tuple[bytes, str]:
    """Send a child its input, and return its output and the last line of its stderr. Raises TimeoutExpired."""
    output, errors = child.communicate(given, seconds)
    return output, errors.decode(errors="replace").strip().rpartition("\n")[2]
