"""Ctrl-C as a flag that a running solver polls, so that it can stop with its best point."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from types import FrameType
from typing import Any


class Interrupt:
    """While entered on the main thread, SIGINT makes `interrupt()` true and raises nothing."""

    def __init__(self) -> None:
        self._seen = False
        self._previous: Any = None

    def __call__(self) -> bool:
        return self._seen

    def __enter__(self) -> "Interrupt":
        if threading.current_thread() is threading.main_thread():
            previous = signal.getsignal(signal.SIGINT)
            if callable(previous):
                self._previous = previous
                signal.signal(signal.SIGINT, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        if self._previous is not None:
            signal.signal(signal.SIGINT, self._previous)

    def set(self) -> None:
        """Record a Ctrl-C that a library caught for itself."""
        self._handle(signal.SIGINT, None)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        self._seen = True
        if self._previous is not None:
            # A driver's own handler must hear of it too, but an exception would be lost in a callback.
            with suppress(KeyboardInterrupt):
                self._previous(number, frame)


_called_off: ContextVar[Callable[[], bool]] = ContextVar("called_off", default=bool)


def called_off() -> Callable[[], bool]:
    """What tells a solve that begins now that nobody needs its answer any more."""
    return _called_off.get()


@contextmanager
def calling_off(when: Callable[[], bool]) -> Iterator[None]:
    """Have the solves in this block stop, however deep they lie, once `when()` is true."""
    outer = _called_off.get()
    token = _called_off.set(lambda: when() or outer())
    try:
        yield
    finally:
        _called_off.reset(token)
