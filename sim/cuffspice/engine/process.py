"""The parent starts and stops worker processes here, and keeps the idle ones for the next job."""

import atexit
import gc
import os
import signal
import subprocess
import sys
import tempfile
import threading
from contextvars import Context
from multiprocessing import Pipe
from pathlib import Path
from shutil import rmtree

from threadpoolctl import threadpool_limits

from cuffspice.cache import cache_folder
from cuffspice.engine.child import child_environment, start_python
from cuffspice.engine.ngspice.library import binding, find_library
from cuffspice.errors import on_command_line

_idle: list["Worker"] = []
_idle_lock = threading.Lock()


class Worker:
    """A worker is a process with ngspice in it. It works in a folder of its own, which is also its home."""

    def __init__(self, library: str) -> None:
        self.library, self.parent = library, os.getpid()
        self.version: str | None = None
        self.job_key: object = None
        self._folder = tempfile.mkdtemp(prefix="cuffspice-")
        Path(self._folder, ".spiceinit").touch()  # else ngspice runs the user's, which it finds without HOME
        self.connection, far_end = Pipe()
        environment = {name: value for name, value in child_environment().items() if name != "SPICE_USERINIT_DIR"}
        environment |= {"HOME": self._folder, "XDG_CACHE_HOME": str(cache_folder().parent.absolute())}
        arguments = [str(far_end.fileno()), library, str(self.parent), self._folder]
        # A program that uses the library may hold anything, so only the command's own process is copied.
        may_fork = on_command_line.get() and sys.platform == "linux" and threading.active_count() == 1
        with far_end:
            self.process = _Forked(arguments, environment) if may_fork else _spawn(arguments, environment)

    def stop(self) -> None:
        """End the process, whatever it is doing, and remove its folder."""
        self.process.kill()
        self.process.wait()
        self.connection.close()
        rmtree(self._folder, ignore_errors=True)


def _spawn(arguments: list[str], environment: dict[str, str]) -> "subprocess.Popen[bytes]":
    return start_python(
        ["-m", "cuffspice.engine.worker", *arguments],
        environment,
        pass_fds=[int(arguments[0])],
        cwd=environment["HOME"],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,  # Ctrl-C is the parent's to deal with
    )


class _Forked:
    """A forked worker is a copy of this process, which saves importing everything again. It acts like a `Popen`."""

    def __init__(self, arguments: list[str], environment: dict[str, str]) -> None:
        from cuffspice.engine import worker

        binding()  # once, for all workers
        self.returncode: int | None = None
        self.pid = os.fork()
        if self.pid:
            return
        try:
            gc.freeze()  # no object of the parent's is finalised here, or copied by being looked at
            os.setsid()
            os.chdir(environment["HOME"])
            os.environ.clear()
            os.environ.update(environment)
            for stream in range(3):
                os.dup2(os.open(os.devnull, os.O_RDWR), stream)
            pipe = int(arguments[0])
            os.closerange(3, pipe)  # all other files are closed, the lock on a run's folder among them
            os.closerange(pipe + 1, os.sysconf("SC_OPEN_MAX"))
            threadpool_limits(1)
            Context().run(worker.main, *arguments)
        finally:
            os._exit(0)

    def kill(self) -> None:
        if self.poll() is None:
            os.kill(self.pid, signal.SIGKILL)

    def wait(self) -> int | None:
        return self.poll(0)

    def poll(self, flags: int = os.WNOHANG) -> int | None:
        if self.returncode is None:
            ended, status = os.waitpid(self.pid, flags)
            self.returncode = os.waitstatus_to_exitcode(status) if ended else None
        return self.returncode


def acquire_worker() -> Worker:
    """Return an idle worker, or else a new one."""
    library = find_library()
    with _idle_lock:
        _idle[:] = [worker for worker in _idle if worker.parent == os.getpid()]  # a fork must not share its parent's
        while _idle:
            worker = _idle.pop()
            if worker.library == library and worker.process.poll() is None:
                return worker
            worker.stop()
    return Worker(library)


def release_worker(worker: Worker) -> None:
    """Keep a sound worker for later, since starting one takes longer than most jobs."""
    with _idle_lock:
        _idle.append(worker)


@atexit.register
def _stop_idle_workers() -> None:
    with _idle_lock:
        while _idle:
            worker = _idle.pop()
            if worker.parent == os.getpid():
                worker.stop()
