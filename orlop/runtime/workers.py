"""Running tasks in this process, on spawned processes, on any executor or on a Dask cluster."""

import numbers
import os
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Generic, Self, TypeVar

from orlop.errors import SolverError
from orlop.runtime import remote
from orlop.runtime.local import LocalWorker
from orlop.runtime.remote import Parcel, Raised, Resend, TimedOut

State = TypeVar("State")

_ATTEMPTS = 3
_POLL_SECONDS = 0.1
_GRACE_SECONDS = 60


class TaskFailed(SolverError):
    """A task overran the pool's timeout, or took its worker down on every attempt."""


@dataclass(eq=False)
class _Task:
    key: Any
    function: Callable[[Any, Any], Any]
    item: Any
    losses: int = 0
    missing: set[str] = field(default_factory=set)
    process: LocalWorker | None = None
    started: float | None = None


def check_workers(workers: Any, executor: Any) -> None:
    if workers is not None and (
        isinstance(workers, bool) or not isinstance(workers, numbers.Integral) or int(workers) < 1
    ):
        raise SolverError(f"workers must be an integer, 1 or more, not {workers!r}.")
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise SolverError(
            f"executor must be a concurrent.futures.Executor or a Dask client, not {executor!r}."
        )


class Pool(Generic[State]):
    """Runs `function(state, item)`, where each worker makes its own `state = setup()` once.

    `setup` holds whatever is big, and travels once to each worker. A task whose worker is lost runs
    again. One that runs for more than `timeout` seconds from its own start fails: it is killed on our own
    processes (so a timeout starts one even for one worker) and abandoned on the user's executor. With
    `keep_going`, a `TaskFailed` is that task's result and is not raised.
    """

    def __init__(
        self,
        setup: Callable[[], State],
        *,
        workers: int | None = 1,
        executor: Any = None,
        timeout: float | None = None,
        keep_going: bool = False,
    ) -> None:
        check_workers(workers, executor)
        self.size = int(workers or 1)
        self._in_threads = isinstance(executor, ThreadPoolExecutor)
        self._cluster = executor if hasattr(executor, "get_executor") else None
        if self._cluster is not None:
            self.size = max(self.size, sum(executor.nthreads().values()))
            executor = executor.get_executor(pure=False)
        elif executor is not None and self.size == 1:
            self.size = getattr(executor, "_max_workers", None) or os.cpu_count() or 1
        self.in_process = executor is None and self.size == 1 and timeout is None
        self._executor, self._timeout, self._keep_going = executor, timeout, keep_going
        self._setup, self._parcel, self._name = setup, Parcel(setup), uuid.uuid4().hex
        self._states: list[State] = []
        self._waiting: deque[_Task] = deque()
        self._running: dict[Future[Any], _Task] = {}
        self._idle: list[LocalWorker] = []
        self._processes: list[LocalWorker] = []
        self._sent = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def pending(self) -> int:
        """How many tasks were submitted and not yet collected."""
        return len(self._waiting) + len(self._running)

    def submit(self, function: Callable[[State, Any], Any], item: Any, key: Any = None) -> None:
        self._waiting.append(_Task(key, function, item))
        self._dispatch()

    def collect(self, patience: float | None = None) -> tuple[Any, Any] | None:
        """The key and result of the next task to finish, or None after `patience` seconds."""
        if self.in_process and self._waiting:
            task = self._waiting.popleft()
            self._states = self._states or [self._setup()]
            return task.key, task.function(self._states[0], task.item)
        begun = time.monotonic()
        while self.pending:
            self._dispatch()
            wait(self._running, _POLL_SECONDS, FIRST_COMPLETED)
            for future, task in list(self._running.items()):
                try:
                    answer = self._answer(future, task)
                except TaskFailed as failure:
                    if not self._keep_going:
                        raise
                    return task.key, failure
                if answer is not None:
                    return task.key, answer.open()
            if patience is not None and time.monotonic() - begun > patience:
                break
        return None

    def each(self, function: Callable[[State, Any], Any], items: Iterable[Any]) -> Iterator[tuple[int, Any]]:
        """Each item's position and result, as they finish. Items are drawn only as workers fall free."""
        for position, item in enumerate(items):
            self.submit(function, item, position)
            if self.pending >= self.size and (finished := self.collect()):
                yield finished
        while finished := self.collect():
            yield finished

    def map(self, function: Callable[[State, Any], Any], items: Iterable[Any]) -> list[Any]:
        results = dict(self.each(function, items))
        return [results[position] for position in range(len(results))]

    def close(self) -> None:
        """Drop unfinished tasks and end our own processes. The user's executor stays open."""
        for future, task in self._running.items():
            if task.process is None:
                future.cancel()
        for process in list(self._processes):
            self._end(process)
        if self._cluster is not None and self._running:
            with suppress(Exception):  # The cluster may be gone, or unable to import Orlop.
                self._cluster.run(remote.forget, self._name, on_error="ignore")
        for held in (self._waiting, self._running, self._idle, self._states):
            held.clear()
        remote.forget(self._name)

    def _dispatch(self) -> None:
        while self._waiting and len(self._running) < self.size and not self.in_process:
            self._send(self._waiting.popleft(), with_setup=self._sent < self.size)

    def _send(self, task: _Task, *, with_setup: bool) -> None:
        work = Parcel((task.function, task.item))
        if not self._in_threads:
            # Pickling here gives a clear error, which an executor's own thread would bury.
            work.packed()
            self._parcel.packed()
        executor = self._executor
        if executor is None:
            with_setup = with_setup or not self._idle
            executor = task.process = self._idle.pop() if self._idle else self._spawn()
        try:
            limit = self._timeout if task.process is None else None
            future = executor.submit(
                remote.perform, self._name, self._parcel if with_setup else None, work, limit
            )
        except BrokenExecutor as lost:
            future = Future()
            future.set_exception(lost)
        except RuntimeError as cause:
            raise SolverError(f"The executor takes no work: {cause}") from cause
        self._sent += 1
        task.started = None
        self._running[future] = task

    def _spawn(self) -> LocalWorker:
        process = LocalWorker()
        self._processes.append(process)
        if self._timeout is not None:
            with suppress(BrokenExecutor):
                process.ready = process.submit(remote.warm_up, self._name, self._parcel)
        return process

    def _end(self, process: LocalWorker, alive: bool = True) -> None:
        self._processes.remove(process)
        process.end(alive)

    def _answer(self, future: Future[Any], task: _Task) -> Parcel | None:
        """The task's result, or None while it runs or where it had to be sent again."""
        if not future.done():
            self._enforce_timeout(future, task)
            return None
        del self._running[future]
        if not future.cancelled() and isinstance(future.exception(), BrokenExecutor):
            self._recover(task)
            return None
        if task.process is not None:
            self._idle.append(task.process)
        if future.cancelled() or type(future.exception()).__name__ == "KilledWorker":
            raise TaskFailed("The executor gave up a task: it was cancelled, or it kept losing its worker.")
        answer: Parcel | Resend | Raised | TimedOut = future.result()
        if isinstance(answer, Raised):
            raise answer.error
        if isinstance(answer, TimedOut):
            raise self._timed_out()
        if isinstance(answer, Parcel):
            return answer
        if answer.module in task.missing:
            raise SolverError(f"A worker cannot import {answer.module}. Install it where the workers run.")
        if answer.module is not None:
            task.missing.add(answer.module)
            remote.send_by_value(answer.module)
            self._parcel = Parcel(self._setup)
        self._send(task, with_setup=True)
        return None

    def _enforce_timeout(self, future: Future[Any], task: _Task) -> None:
        """Another's worker keeps the time itself, unless the task never lets go of its interpreter."""
        if self._timeout is None or not (
            future.running() if task.process is None else task.process.ready.done()
        ):
            return
        task.started = task.started or time.monotonic()
        limit = 2 * self._timeout + _GRACE_SECONDS if task.process is None else self._timeout
        if time.monotonic() - task.started > limit:
            del self._running[future]
            if task.process is not None:
                self._end(task.process)
            raise self._timed_out()

    def _timed_out(self) -> TaskFailed:
        return TaskFailed(f"A task was stopped after its limit of {self._timeout:g} s.")

    def _recover(self, task: _Task) -> None:
        if task.process is not None:
            self._end(task.process, alive=False)
        elif self._executor is not None:
            warnings.warn("The executor lost a worker and broke; local processes carry on.", stacklevel=2)
            self._executor, self._in_threads = None, False
        task.losses += 1
        if task.losses == _ATTEMPTS:
            raise TaskFailed(
                f"A worker died {_ATTEMPTS} times on the same task. It may have run out of memory or crashed "
                "in a solver or simulator; workers=1 runs the task in this process."
            )
        self._waiting.appendleft(task)
