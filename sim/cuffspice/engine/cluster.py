"""Run jobs on the workers of a Dask cluster. All that they need travels with the job, so no file is shared."""

import pickle
import time
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from itertools import islice
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, TypeAlias

from cuffspice.engine.contract import Failure
from cuffspice.engine.ngspice import Session
from cuffspice.engine.pool import Job, LocalRun, Pool, ResultT, T
from cuffspice.errors import InputError, SimulatorError

if TYPE_CHECKING:
    from distributed import Client

Scheduler: TypeAlias = "str | Client"
"""A Dask scheduler's address, or a client that is connected to one."""

_CONNECT_SECONDS = 15.0
_POLL_SECONDS = 1.0
_TASKS_PER_THREAD = 2  # so that a worker's next task is there when it ends one


@contextmanager
def open_pool(workers: int | None, timeout: float, scheduler: "Scheduler | None" = None) -> Iterator[Pool]:
    """Open this machine's pool, or a scheduler's. A client that was passed in is left open."""
    local = Pool(workers, timeout)
    if scheduler is None:
        yield local
        return
    try:
        from distributed import Client
        from distributed.comm.addressing import get_address_host_port
    except ImportError as error:
        raise InputError("--scheduler needs Dask. Install it with: pip install 'cuffspice[cluster]'") from error
    if isinstance(scheduler, Client) and not scheduler.asynchronous:
        yield ClusterPool(workers, timeout, client=scheduler)
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(
            "--scheduler: give an address such as tcp://HOST:8786, or in Python a synchronous Dask Client."
        )
    try:
        get_address_host_port(scheduler.strip())  # a Client that meets a malformed address cannot be closed
        client = Client(scheduler.strip(), timeout=min(timeout, _CONNECT_SECONDS), set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"--scheduler: cannot connect to {scheduler}: {str(error).rstrip('.')}. "
            "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
        ) from error
    with client:
        yield ClusterPool(workers, timeout, client=client)


@dataclass(frozen=True)
class ClusterPool(Pool):
    """In this pool, each thread of a Dask worker drives one ngspice process. `workers` is the most to use at once."""

    client: Any = field(kw_only=True)
    ngspice_versions: set[str] = field(default_factory=set, kw_only=True)

    @property
    def width(self) -> int:
        return self.workers or max(1, self._threads())

    def map(
        self, job: Job[T, ResultT], items: Iterable[T], batch: int = 1
    ) -> Generator[tuple[int, ResultT | Failure], None, None]:
        numbered, key = enumerate(items), uuid.uuid4().hex
        pending: set[Any] = set()
        finished: SimpleQueue[Any] = SimpleQueue()
        with self._cluster_errors():
            # As a task's result, unlike scattered data, the job is made again if the workers that hold it die.
            job_task = self.client.submit(bytes, pickle.dumps(job), key=f"cuffspice-job-{key}")
            threads, counted_at = self._wait_for_threads(), time.monotonic()
            try:
                while True:
                    if time.monotonic() > counted_at + _POLL_SECONDS:
                        threads, counted_at = self._wait_for_threads(), time.monotonic()
                    room = (self.workers or _TASKS_PER_THREAD * threads) - len(pending)
                    while room > 0 and (part := list(islice(numbered, batch))):
                        task = self.client.submit(
                            _run_batch, job_task, key, pickle.dumps(part), self.timeout, _own_version(), pure=False
                        )
                        pending.add(task)
                        task.add_done_callback(finished.put)
                        room -= 1
                    if not pending:
                        return
                    with suppress(Empty):
                        yield from self._collect(finished.get(timeout=_POLL_SECONDS), pending, finished)
            finally:
                for task in (*pending, job_task):
                    task.release()

    def _collect(self, task: Any, pending: set[Any], finished: SimpleQueue[Any]) -> list[tuple[int, Any]]:
        try:
            versions, results = pickle.loads(task.result(timeout=_CONNECT_SECONDS))
        except TimeoutError:  # its worker died with the result, which Dask is computing again
            task.add_done_callback(finished.put)
            return []
        pending.remove(task)
        task.release()
        self.ngspice_versions.update(versions)
        if len(self.ngspice_versions) > 1:
            raise SimulatorError(
                f"The cluster's workers have different versions of ngspice ({', '.join(sorted(self.ngspice_versions))}), "
                "whose results must not be mixed. Install the same one on all."
            )
        return list(results)

    def _threads(self) -> int:
        with self._cluster_errors():
            if self.client.status != "running":
                raise CancelledError
            return int(sum(self.client.nthreads().values()))

    def _wait_for_threads(self) -> int:
        deadline = time.monotonic() + self.timeout
        while not (threads := self._threads()):
            if time.monotonic() > deadline:
                raise SimulatorError(
                    f"The scheduler has had no worker for {self.timeout:g} s (see --timeout). Start some."
                )
            time.sleep(_POLL_SECONDS / 10)
        return threads

    @contextmanager
    def _cluster_errors(self) -> Iterator[None]:
        from distributed import KilledWorker
        from distributed.client import ClosedClientError

        try:
            yield
        except KilledWorker as error:
            raise SimulatorError("One batch lost its Dask worker several times over. See the workers' logs.") from error
        except (CancelledError, ClosedClientError) as error:
            raise SimulatorError(
                "The connection to the Dask scheduler was lost, or the work was cancelled there."
            ) from error
        except OSError as error:
            raise SimulatorError(
                f"The Dask scheduler or one of its workers failed: {error}. See their logs."
            ) from error
        except ImportError as error:
            raise SimulatorError(f"A Dask worker lacks a package ({error}). Install cuffspice on all.") from error


@cache
def _own_version() -> str:
    return metadata.version("cuffspice")


@dataclass(frozen=True)
class _PickledJob:
    """This job is unpickled only in the ngspice process, and there only once."""

    pickled: bytes

    def start(self, session: Session) -> Callable[[Sequence[Any]], Iterable[Any]]:
        job: Job[Any, Any] = pickle.loads(self.pickled)
        return job.start(session)


def _run_batch(job: bytes, key: str, items: bytes, timeout: float, version: str) -> bytes:
    """Run a batch in a Dask worker. ngspice has a process of its own, so its crashes and hangs are handled as usual."""
    if version != _own_version():
        raise SimulatorError(f"A Dask worker has cuffspice {_own_version()}, not {version}. Install the same on all.")
    numbered = pickle.loads(items)
    run = LocalRun(_PickledJob(job), key, iter(numbered), len(numbered), Pool(1, timeout))
    results = list(run.results())  # this fills in run.versions
    return pickle.dumps((run.versions, results))
