"""Spread a job over worker processes, replacing any that crashes or passes the time limit."""

import os
import pickle
import time
from collections import deque
from collections.abc import Callable, Generator, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from multiprocessing.connection import wait
from typing import Any, Generic, Protocol, TypeVar

from cuffspice.engine.contract import Failure
from cuffspice.engine.ngspice import Session
from cuffspice.engine.process import Worker, acquire_worker, release_worker
from cuffspice.errors import InputError, SimulatorError
from cuffspice.limits import DEFAULT_TIMEOUT, MAX_WORKERS

ItemT = TypeVar("ItemT", contravariant=True)
ResultT = TypeVar("ResultT", covariant=True)
T = TypeVar("T")

_START_SECONDS = 120.0
_LONGEST_TIMEOUT = 1_000_000
_USUAL_BATCH, _LARGEST_BATCH = 32, 256


class Job(Protocol[ItemT, ResultT]):
    """A job is work that can be pickled. It goes to each worker once."""

    def start(self, session: Session) -> Callable[[Sequence[ItemT]], Iterable[ResultT]]:
        """Prepare, in a worker, the function that yields one result for each item of a batch."""


def available_cores() -> int:
    """Return how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass
class _Assignment:
    """An assignment pairs a worker with the numbered items that it has yet to answer."""

    worker: Worker
    items: deque[tuple[int, Any]] = field(default_factory=deque)
    deadline: float = 0.0
    is_replacement: bool = False
    """Whether it was started after a crash."""


@dataclass(frozen=True)
class Pool:
    """A pool runs jobs on `workers` processes (by default one a core), and allows each item `timeout` seconds."""

    workers: int | None = None
    timeout: float = DEFAULT_TIMEOUT

    def __post_init__(self) -> None:
        if self.workers is not None and not 1 <= self.workers <= MAX_WORKERS:
            raise InputError(f"--workers: {self.workers} is outside the limits of 1 to {MAX_WORKERS}.")
        if not 0 < self.timeout <= _LONGEST_TIMEOUT:
            raise InputError(
                f"--timeout: {self.timeout:g} is not a time in seconds, above 0 and up to {_LONGEST_TIMEOUT:,}."
            )

    @property
    def width(self) -> int:
        """The number of items that are simulated at once."""
        return self.workers or available_cores()

    def batch_for(self, count: int) -> int:
        """Return how many of `count` samples a worker should be given at once.

        A large batch costs less to hand over, but leaves the other workers idle for longer at the end.
        """
        each = count // self.width
        return max(1, min(_USUAL_BATCH, each // 8), min(_LARGEST_BATCH, each // 64))

    def map(
        self, job: Job[T, ResultT], items: Iterable[T], batch: int = 1
    ) -> Generator[tuple[int, ResultT | Failure], None, None]:
        """Yield each item's position and result, as they finish. Items are read only as they are needed."""
        return LocalRun(job, object(), enumerate(items), batch, self).results()

    def call(self, function: Callable[[Session], T], what: str) -> T:
        """Run one picklable function in a worker, and return its result. `what` names it in an error."""
        ((_, result),) = self.map(Calls[T](), [function])
        if isinstance(result, Failure):
            raise SimulatorError(f"{what}: {result.reason}.")
        return result


class Calls(Generic[T]):
    """This job's items are themselves functions of a session, and it calls each."""

    def start(self, session: Session) -> Callable[[Sequence[Callable[[Session], T]]], Iterator[T | Failure]]:
        def run(functions: Sequence[Callable[[Session], T]]) -> Iterator[T | Failure]:
            for function in functions:
                try:
                    result: T | Failure = function(session)
                except SimulatorError as error:
                    result = Failure(str(error))
                session.restart_if_grown()
                yield result

        return run


class LocalRun:
    """This runs one job on this machine's workers. A worker whose last job had the same `key` does not start it anew."""

    def __init__(
        self, job: Job[Any, Any], key: Hashable, items: Iterator[tuple[int, Any]], batch: int, pool: Pool
    ) -> None:
        self._job, self._key, self._items, self._batch = job, key, items, batch
        self._workers, self._timeout = pool.width, pool.timeout
        self.versions: set[str] = set()
        """The versions of ngspice in the workers that took part."""
        self._assignments: list[_Assignment] = []
        self._to_retry: deque[tuple[int, Any]] = deque()
        self._crashed_items: set[int] = set()

    def results(self) -> Generator[tuple[int, Any], None, None]:
        """Yield each item's number and result."""
        try:
            while self._assign():
                yield from self._collect()
        finally:
            for assignment in self._assignments:
                if assignment.items:
                    assignment.worker.stop()
                else:
                    release_worker(assignment.worker)

    def _collect(self) -> Iterator[tuple[int, Any]]:
        """Wait until a worker answers or passes its deadline, and yield the results that this gives."""
        busy = self._busy()
        seconds_left = max(0.0, min(assignment.deadline for assignment in busy) - time.monotonic())
        ready = wait([assignment.worker.connection for assignment in busy], seconds_left)
        now = time.monotonic()
        for assignment in busy:
            if assignment.worker.connection in ready:
                yield from self._receive(assignment)
            elif now >= assignment.deadline:
                yield self._fail(assignment, f"ngspice passed the time limit of {self._timeout:g} s (see --timeout)")

    def _busy(self) -> list[_Assignment]:
        return [assignment for assignment in self._assignments if assignment.items]

    def _assign(self) -> bool:
        """Give work to each free worker, starting more as needed, and say whether any is under way."""
        while len(self._busy()) < self._workers:
            # Results come back several at a time, so only an item that is sent alone can be blamed for a crash.
            items = [self._to_retry.popleft()] if self._to_retry else list(islice(self._items, self._batch))
            if not items:
                return bool(self._busy())
            assignment = next((each for each in self._assignments if not each.items), None)
            if assignment is None:
                worker = acquire_worker()
                assignment = _Assignment(worker, is_replacement=bool(self._crashed_items) and not worker.version)
                self._assignments.append(assignment)
            assignment.items.extend(items)
            assignment.deadline = time.monotonic() + _START_SECONDS
            if assignment.worker.version:  # a new worker is sent its items once it says that it is ready
                self._send(assignment)
        return True

    def _send(self, assignment: _Assignment) -> None:
        job = None if assignment.worker.job_key == self._key else self._job
        self.versions.add(str(assignment.worker.version))
        try:
            assignment.worker.connection.send((job, [item for _, item in assignment.items]))
        except ConnectionError:
            return  # it has died, which the next read finds
        assignment.worker.job_key, assignment.deadline = self._key, time.monotonic() + self._timeout

    def _receive(self, assignment: _Assignment) -> Iterator[tuple[int, Any]]:
        try:
            kind, content = assignment.worker.connection.recv()
        except (EOFError, OSError):
            # A first crash may be no fault of the item: this worker, and any as old, may have been killed from outside.
            if assignment.items[0][0] in self._crashed_items and assignment.is_replacement:
                yield self._fail(assignment, f"ngspice crashed (status {assignment.worker.process.wait()})")
            else:
                self._crashed_items.update(position for position, _ in assignment.items)
                self._retire(assignment)
            return
        if kind == "error":
            raise content
        if kind == "ready":
            assignment.worker.version = content
            self._send(assignment)
            return
        results = [(assignment.items.popleft()[0], pickle.loads(result)) for result in content]
        assignment.deadline = time.monotonic() + self._timeout
        if kind == "last":
            self._retire(assignment)
        yield from results

    def _fail(self, assignment: _Assignment, reason: str) -> tuple[int, Failure]:
        if not assignment.worker.version:
            raise SimulatorError(f"A worker process could not start: {reason}. Check that `ngspice -v` runs.")
        position, _ = assignment.items.popleft()
        self._retire(assignment)
        return position, Failure(reason, by_circumstance=True)

    def _retire(self, assignment: _Assignment) -> None:
        self._assignments.remove(assignment)
        self._to_retry.extend(assignment.items)
        assignment.worker.stop()
