"""The worker's side of a pool: what travels to it, and what it keeps between tasks."""

import os
import sys
import threading
import traceback
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import cloudpickle

from orlop.errors import SolverError
from orlop.model.processes import kill_descendants
from orlop.runtime.timed import Abandoned, TimedCall

# A cluster's worker outlives our runs and is not told when one ends, so it keeps only the latest few.
_POOLS_KEPT = 4


class Parcel:
    """A value that crosses a process boundary by cloudpickle, and a thread boundary as it is.

    It is opened inside the task, where a failure is an ordinary error and breaks no executor.
    """

    def __init__(self, value: Any, packed: bytes | None = None) -> None:
        self._value, self._packed = value, packed

    def __reduce__(self) -> tuple[Any, ...]:
        return Parcel, (None, self.packed())

    def packed(self) -> bytes:
        if self._packed is None:
            try:
                self._packed = cloudpickle.dumps(self._value)
            except Exception as cause:
                raise SolverError(
                    f"The work cannot be sent to another process ({cause}). Open files, locks and "
                    "connections inside the function that uses them, or run with workers=1."
                ) from cause
        return self._packed

    def open(self) -> Any:
        if self._value is not None or self._packed is None:
            return self._value
        return cloudpickle.loads(self._packed)


@dataclass(frozen=True)
class Resend:
    """The answer of a worker that lacks the pool's setup, or a module that the work names."""

    module: str | None = None


class TimedOut:
    """The answer of a worker whose task overran its limit."""


@dataclass(frozen=True)
class Raised:
    """A task's exception. Left to the executor, one that cannot be unpickled would break it."""

    error: BaseException

    def __reduce__(self) -> tuple[Any, ...]:
        error = self.error
        forms: list[bytes] = []
        # Unpickling calls the class with `args`, which many classes do not take. The other forms do not.
        for form in (error, _Copy(error, vars(error)), _Copy(error, {})):
            with suppress(Exception):
                forms.append(cloudpickle.dumps(form))
        trace = "".join(traceback.format_exception(error))
        return _raised, (forms, type(error).__name__, str(error), trace)


@dataclass(frozen=True)
class _Copy:
    error: BaseException
    attributes: dict[str, Any]

    def __reduce__(self) -> tuple[Any, ...]:
        return _uninitialised, (type(self.error), self.error.args), self.attributes


class WorkerTraceback(Exception):
    """Where in the worker an exception was raised."""


def _uninitialised(kind: type[BaseException], args: tuple[Any, ...]) -> BaseException:
    error = kind.__new__(kind)
    error.args = args
    return error


def _raised(forms: list[bytes], name: str, text: str, trace: str) -> Raised:
    """The first form that says what the original did, or else the first that loads, or else its words."""
    faithful, loaded = [], []
    for form in forms:
        with suppress(Exception):
            copy = cloudpickle.loads(form)
            faithful += [copy] if str(copy) == text else []
            loaded.append(copy)
    error = [*faithful, *loaded, SolverError(f"{name}: {text}")][0]
    error.__cause__ = WorkerTraceback(f"\n{trace}")
    return Raised(error)


@dataclass
class _Kept:
    """A pool's setup, the states that no task is using, and how to stop each running task."""

    setup: Callable[[], Any]
    idle: list[Any] = field(default_factory=list)
    stops: list[Callable[[], None]] = field(default_factory=list)


_kept: OrderedDict[str, _Kept] = OrderedDict()
_lock = threading.Lock()


def perform(
    pool: str, setup: Parcel | None, work: Parcel, timeout: float | None = None
) -> Parcel | Resend | Raised | TimedOut:
    """Run one task on a state that no other thread is using. Its clock starts after the setup."""
    try:
        return _perform(pool, setup, work, timeout)
    except Abandoned:
        return TimedOut()
    except (Exception, SystemExit) as error:
        return Raised(error)


def _perform(pool: str, setup: Parcel | None, work: Parcel, timeout: float | None) -> Parcel | Resend:
    try:
        with _lock:
            if pool not in _kept:
                if setup is None:
                    return Resend()
                _kept[pool] = _Kept(setup.open())
            _kept.move_to_end(pool)
            kept = _kept[pool]
            while len(_kept) > _POOLS_KEPT:
                _kept.popitem(last=False)
            states = [kept.idle.pop()] if kept.idle else []
        function, item = work.open()
    except ModuleNotFoundError as missing:
        return Resend(missing.name)
    state = states[0] if states else kept.setup()
    timed = None if timeout is None else TimedCall(partial(function, state, item))
    stop = timed.abandon if timed else partial(kill_descendants, os.getpid(), threading.get_native_id())
    kept.stops.append(stop)
    try:
        result = timed.result(timeout) if timed and timeout else function(state, item)
    finally:
        kept.stops.remove(stop)
    kept.idle.append(state)
    return Parcel(result)


def forget(pool: str) -> None:
    """Drop what is kept for a pool, and kill the programs that its running tasks have started."""
    with _lock:
        kept = _kept.pop(pool, None)
    for stop in list(kept.stops) if kept else ():
        stop()


def send_by_value(module: str) -> None:
    """Pickle a module's functions by value from now on, because a worker cannot import it."""
    inside = [each for name, each in list(sys.modules.items()) if f"{name}.".startswith(f"{module}.")]
    if not inside or any(str(getattr(each, "__file__", "")).endswith((".so", ".pyd")) for each in inside):
        raise SolverError(f"A worker cannot import {module}. Install it where the workers run.")
    for each in inside:
        cloudpickle.register_pickle_by_value(each)


def warm_up(pool: str, setup: Parcel) -> None:
    """Do the slow imports and the setup before a task's clock starts. The task itself meets any failure."""
    perform(pool, setup, Parcel((lambda state, item: None, None)))
