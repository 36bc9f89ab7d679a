"""The worker's side of a pool: what travels to it, and what it keeps between tasks."""

import importlib
import os
import signal
import sys
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import cloudpickle

from orlop.errors import SolverError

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


@dataclass
class _Kept:
    setup: Callable[[], Any]
    idle: list[Any] = field(default_factory=list)


_kept: OrderedDict[str, _Kept] = OrderedDict()
_lock = threading.Lock()


def perform(pool: str, setup: Parcel | None, work: Parcel) -> Parcel | Resend:
    """Run one task on a state that no other thread is using."""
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
    result = function(state, item)
    kept.idle.append(state)
    return Parcel(result)


def forget(pool: str) -> None:
    with _lock:
        _kept.pop(pool, None)


def send_by_value(module: str) -> None:
    """Pickle a module's functions whole from now on, because a worker cannot import it."""
    inside = [each for name, each in list(sys.modules.items()) if f"{name}.".startswith(f"{module}.")]
    if not inside or any(str(getattr(each, "__file__", "")).endswith((".so", ".pyd")) for each in inside):
        raise SolverError(f"A worker cannot import {module}. Install it where the workers run.")
    for each in inside:
        cloudpickle.register_pickle_by_value(each)


def serve(parent: int) -> None:
    """Start a process of our own: Ctrl-C is the parent's to handle, and its end is ours too."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.25)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def warm_up() -> None:
    """Do the slow imports before any task's clock starts."""
    importlib.import_module("orlop.model.model")
