"""The parent's handle on a worker process, and the idle workers that are kept for the next job."""

import atexit
import os
import subprocess
import sys
import tempfile
import threading
from multiprocessing import Pipe
from pathlib import Path
from shutil import rmtree

from cuffspice.engine.ngspice.library import find_library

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
        search_path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        with far_end:
            self.process = subprocess.Popen(
                [
                    sys.executable,
                    "-m",
                    "cuffspice.engine.worker",
                    str(far_end.fileno()),
                    library,
                    str(self.parent),
                    self._folder,
                ],
                pass_fds=[far_end.fileno()],
                cwd=self._folder,
                env=environment | _ONE_THREAD | {"HOME": self._folder, "PYTHONPATH": search_path},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,  # Ctrl-C is the parent's to deal with
            )

    def stop(self) -> None:
        """End it, whatever it is doing."""
        self.process.kill()
        self.process.wait()
        self.connection.close()
        rmtree(self._folder, ignore_errors=True)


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
