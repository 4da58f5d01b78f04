"""A worker process runs this program. It holds one ngspice session, and runs the jobs that its parent sends."""

import os
import pickle
import shutil
import sys
import threading
import time
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection

from cuffspice.engine.ngspice import Session
from cuffspice.errors import CuffspiceError

_PARENT_CHECK_SECONDS = 0.2
_HOLD_SECONDS = 0.02


class _Outbox:
    """The outbox sends quick results several to a message, since each message wakes the parent."""

    def __init__(self, parent: Connection) -> None:
        self._parent, self._lock, self._waiting = parent, threading.Lock(), threading.Event()
        self._held: list[bytes] = []
        threading.Thread(target=self._send_when_due, daemon=True).start()

    def put(self, result: object, kind: str | None = None) -> None:
        """Hold a result; or, given a kind of message, send it now with all that are held."""
        with self._lock:
            self._held.append(pickle.dumps(result))  # now, before the next item can change what it refers to
            if kind:
                self._send(kind)
            else:
                self._waiting.set()

    def fail(self, error: Exception) -> None:
        """Have the parent raise an error."""
        with self._lock:
            self._parent.send(("error", error))

    def _send(self, kind: str) -> None:
        self._parent.send((kind, self._held))
        self._held = []

    def _send_when_due(self) -> None:
        """Send held results from a thread beside ngspice, so that an item that hangs holds back none before it."""
        with suppress(ConnectionError):
            while self._waiting.wait():
                time.sleep(_HOLD_SECONDS)
                with self._lock:
                    self._waiting.clear()
                    if self._held:
                        self._send("results")


def _end_with_parent(parent: int, folder: str) -> None:
    """Watch the parent from a thread beside ngspice, so that not even a worker that hangs outlives it."""
    while os.getppid() == parent:
        time.sleep(_PARENT_CHECK_SECONDS)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)


def _serve(parent: Connection, outbox: _Outbox, library: str) -> None:
    session = Session(library)
    parent.send(("ready", session.version))
    run = None
    while not session.must_restart:
        job, items = parent.recv()
        run = job.start(session) if job else run
        assert run
        for count, result in enumerate(run(items), 1):
            if session.must_restart:
                outbox.put(result, "last")
                return
            outbox.put(result, "results" if count == len(items) else None)


def main(descriptor: str, library: str, parent_id: str, folder: str) -> None:
    """Serve until the parent goes away."""
    threading.Thread(target=_end_with_parent, args=(int(parent_id), folder), daemon=True).start()
    parent = Connection(int(descriptor))
    outbox = _Outbox(parent)
    try:
        _serve(parent, outbox, library)
    except (EOFError, ConnectionError):
        shutil.rmtree(folder, ignore_errors=True)
    except CuffspiceError as error:
        outbox.fail(error)
    except Exception:  # noqa: BLE001 (a defect of ours: the parent raises it, with this traceback)
        outbox.fail(RuntimeError(f"A worker failed:\n{traceback.format_exc()}"))


if __name__ == "__main__":
    main(*sys.argv[1:])
