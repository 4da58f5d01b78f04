"""The program of a worker process: it holds one ngspice session, and runs the jobs that its parent sends."""

import os
import shutil
import sys
import threading
import time
import traceback
from multiprocessing.connection import Connection

from cuffspice.errors import CuffspiceError
from cuffspice.ngspice.session import Session

_PARENT_CHECK_SECONDS = 0.2


def _end_with_parent(parent: int, folder: str) -> None:
    """Runs beside ngspice, so that not even a worker that hangs outlives a parent that was killed."""
    while os.getppid() == parent:
        time.sleep(_PARENT_CHECK_SECONDS)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)


def _serve(parent: Connection, library: str) -> None:
    session = Session(library)
    parent.send(("ready", session.version))
    run = None
    while not session.spent:
        job, items = parent.recv()
        run = job.start(session) if job else run
        assert run
        for result in run(items):
            parent.send(("last" if session.spent else "result", result))
            if session.spent:
                break


def main(descriptor: str, library: str, parent_id: str, folder: str) -> None:
    """Serve until the parent goes away."""
    threading.Thread(target=_end_with_parent, args=(int(parent_id), folder), daemon=True).start()
    parent = Connection(int(descriptor))
    try:
        _serve(parent, library)
    except (EOFError, ConnectionError):
        shutil.rmtree(folder, ignore_errors=True)
    except CuffspiceError as error:
        parent.send(("error", error))
    except Exception:  # noqa: BLE001 (a defect of ours: the parent raises it, with this traceback)
        parent.send(("error", RuntimeError(f"A worker failed:\n{traceback.format_exc()}")))


if __name__ == "__main__":
    main(*sys.argv[1:])
