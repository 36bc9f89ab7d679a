"""Ctrl-C as a flag that a running solver polls, so that it can stop with its best point."""

import signal
import threading
from contextlib import suppress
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
