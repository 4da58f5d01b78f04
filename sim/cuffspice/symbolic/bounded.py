"""Run a solve in a child process, since FLINT cannot be interrupted and aborts when memory runs out."""

import math
import os
import pickle
import resource
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from typing import TypeVar

from cuffspice.errors import CuffspiceError, SimulatorError

T = TypeVar("T")
_MEMORY_BYTES = 2 << 30
_OUT_OF_MEMORY = (-signal.SIGABRT, -signal.SIGKILL, -signal.SIGSEGV)


class TooLarge(Exception):
    """A solve passed the bound that the message names."""


def run_bounded(function: Callable[[], T], seconds: float) -> T:
    """The result of a picklable function. Raises TooLarge, or the function's own CuffspiceError."""
    command = [sys.executable, "-P", "-m", "cuffspice.symbolic.bounded", str(math.ceil(seconds) + 5)]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    try:
        done = subprocess.run(
            command, input=pickle.dumps(function), capture_output=True, timeout=seconds, env=environment, check=False
        )
    except subprocess.TimeoutExpired:
        raise TooLarge(f"the time limit of {seconds:g} s (see --timeout)") from None
    if done.returncode and done.returncode not in _OUT_OF_MEMORY:
        last = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise SimulatorError(f"The symbolic solver failed (status {done.returncode}): {last}")
    result: T = MemoryError() if done.returncode else pickle.loads(done.stdout)  # type: ignore[assignment]
    if isinstance(result, MemoryError):
        raise TooLarge("the limit on memory or on an expression's length")
    if isinstance(result, CuffspiceError):
        raise result
    return result


def _serve(cpu_seconds: int) -> None:
    # The limit on CPU time ends a child whose parent was killed.
    limits = {resource.RLIMIT_AS: _MEMORY_BYTES, resource.RLIMIT_CPU: cpu_seconds, resource.RLIMIT_CORE: 0}
    for kind, limit in limits.items():
        with suppress(ValueError):  # a stricter limit is in force already
            resource.setrlimit(kind, (limit, limit))
    try:
        with redirect_stdout(sys.stderr):
            result = pickle.load(sys.stdin.buffer)()
    except (CuffspiceError, MemoryError) as error:
        result = error
    pickle.dump(result, sys.stdout.buffer)


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
