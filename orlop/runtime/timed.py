"""A time limit on a call inside somebody else's worker, which is not ours to kill."""

import ctypes
import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from orlop.model.processes import kill_descendants


class Abandoned(BaseException):
    """Raised in a call that is given up. It passes the user's `except Exception`."""


class TimedCall:
    """Runs on a thread of its own, so that the worker is free for the next task if it hangs."""

    def __init__(self, function: Callable[[], Any]) -> None:
        self._function, self._outcome = function, Future[Any]()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def result(self, seconds: float) -> Any:
        """What the call returns or raises. Abandoned is raised if that takes longer than `seconds`."""
        begun = time.monotonic()
        self._thread.start()
        try:
            self._thread.join(min(seconds, threading.TIMEOUT_MAX))
            if not self._outcome.done() or time.monotonic() - begun > seconds:
                raise Abandoned
        except BaseException:
            self.abandon()
            raise
        return self._outcome.result()

    def abandon(self) -> None:
        """Kill the call's programs, and stop it at its next line of Python."""
        if self._thread.ident is not None and not self._outcome.done():
            # Before, since a thread that ends hands its children on; and after, since it may start more.
            kill_descendants(os.getpid(), self._thread.native_id)
            thread = ctypes.c_ulong(self._thread.ident)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(Abandoned))
            kill_descendants(os.getpid(), self._thread.native_id)

    def _run(self) -> None:
        try:
            value = self._function()
        except BaseException as error:
            self._outcome.set_exception(error)
        else:
            self._outcome.set_result(value)
