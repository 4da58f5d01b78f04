"""The parent's handle on a worker process, and the idle workers that are kept for the next job."""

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
from cuffspice.engine.ngspice.library import binding, find_library
from cuffspice.errors import on_command_line

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_idle: list["Worker"] = []
_idle_lock = threading.Lock()


class Worker:
    """A process with ngspice in it. It works in a folder of its own, which is also its home."""

    def __init__(self, library: str) -> None:
        self.library, self.parent = library, os.getpid()
        self.version: str | None = None
        self.job_key: object = None
        self._folder = tempfile.mkdtemp(prefix="cuffspice-")
        Path(self._folder, ".spiceinit").touch()  # else ngspice runs the user's, which it finds without HOME
        self.connection, far_end = Pipe()
        environment = {name: value for name, value in os.environ.items() if name != "SPICE_USERINIT_DIR"}
        environment |= _ONE_THREAD | {"HOME": self._folder, "XDG_CACHE_HOME": str(cache_folder().parent.absolute())}
        arguments = [str(far_end.fileno()), library, str(self.parent), self._folder]
        # A program that uses the library may hold anything, so only the command's own process is copied.
        may_fork = on_command_line.get() and sys.platform == "linux" and threading.active_count() == 1
        with far_end:
            self.process = (_Forked if may_fork else _spawned)(arguments, environment)

    def stop(self) -> None:
        """End it, whatever it is doing."""
        self.process.kill()
        self.process.wait()
        self.connection.close()
        rmtree(self._folder, ignore_errors=True)


def _spawned(arguments: list[str], environment: dict[str, str]) -> "subprocess.Popen[bytes]":
    search_path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
    return subprocess.Popen(
        [sys.executable, "-m", "cuffspice.engine.worker", *arguments],
        pass_fds=[int(arguments[0])],
        cwd=environment["HOME"],
        env=environment | {"PYTHONPATH": search_path},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,  # Ctrl-C is the parent's to deal with
    )


class _Forked:
    """As `_spawned`, but a copy of this process, which saves importing everything again."""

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
            os.closerange(3, kept := int(arguments[0]))  # the lock on a run's folder among them
            os.closerange(kept + 1, os.sysconf("SC_OPEN_MAX"))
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
        if self.returncode is None and (ended := os.waitpid(self.pid, flags))[0]:
            self.returncode = os.waitstatus_to_exitcode(ended[1])
        return self.returncode


def acquire_worker() -> Worker:
    """An idle worker, or else a new one."""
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
def stop_idle() -> None:
    """End the workers that are being kept."""
    with _idle_lock:
        while _idle:
            if (worker := _idle.pop()).parent == os.getpid():
                worker.stop()
