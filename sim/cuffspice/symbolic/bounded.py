"""Run a solve in a child process, since FLINT cannot be interrupted and aborts when memory runs out."""

import math
import os
import pickle
import resource
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from functools import partial
from importlib import import_module
from typing import Any

from cuffspice.engine.child import child_environment, exchange, piped_python
from cuffspice.errors import CuffspiceError, SimulatorError

_MEMORY_BYTES = 2 << 30
_OUT_OF_MEMORY = (-signal.SIGABRT, -signal.SIGKILL, -signal.SIGSEGV)
_START_SECONDS = 5


class TooLarge(Exception):
    """A solve passed the bound that the message names."""


@contextmanager
def bounded_child(seconds: float, *modules: str) -> Iterator[Callable[[Callable[[], Any]], Any]]:
    """Yield a function that runs one picklable function in a child, and raises TooLarge or that one's CuffspiceError.

    The child imports `modules` at once, while the caller prepares its work.
    """
    cpu_seconds = math.ceil(seconds) + _START_SECONDS
    with piped_python(["-m", __name__, str(cpu_seconds), *modules], child_environment()) as child:
        yield partial(_run, child, seconds)


def _run(child: "subprocess.Popen[bytes]", seconds: float, function: Callable[[], Any]) -> Any:
    try:
        answer, complaint = exchange(child, pickle.dumps(function), seconds)
    except subprocess.TimeoutExpired:
        raise TooLarge(f"the time limit of {seconds:g} s (see --timeout)") from None
    if child.returncode and child.returncode not in _OUT_OF_MEMORY:
        raise SimulatorError(f"The symbolic solver failed (status {child.returncode}): {complaint}")
    result = MemoryError() if child.returncode else pickle.loads(answer)
    if isinstance(result, MemoryError):
        raise TooLarge("the limit on memory or on an expression's length")
    if isinstance(result, CuffspiceError):
        raise result
    return result


def _serve(cpu_seconds: str, *modules: str) -> None:
    # The limit on CPU time ends a child whose parent was killed.
    limits = {resource.RLIMIT_AS: _MEMORY_BYTES, resource.RLIMIT_CPU: int(cpu_seconds), resource.RLIMIT_CORE: 0}
    for kind, limit in limits.items():
        with suppress(ValueError):  # a stricter limit is in force already
            resource.setrlimit(kind, (limit, limit))
    try:
        with redirect_stdout(sys.stderr):
            for module in modules:
                import_module(module)
            result = pickle.load(sys.stdin.buffer)()
    except (CuffspiceError, MemoryError) as error:
        result = error
    pickle.dump(result, sys.stdout.buffer)
    sys.stdout.flush()
    os._exit(0)  # sympy takes a while to tear down


if __name__ == "__main__":
    _serve(*sys.argv[1:])
