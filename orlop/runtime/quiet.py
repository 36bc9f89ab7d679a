"""Silencing libraries that write to standard output whatever they are told."""

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_TURN = threading.RLock()


@contextmanager
def quiet(enabled: bool = True) -> Iterator[None]:
    """Send file descriptor 1 nowhere. The whole process shares it, so threads take turns."""
    with _TURN:
        saved = None
        if enabled:
            flush_output()
            with suppress(OSError):
                saved = os.dup(1)
        if saved is None:
            yield
            return
        try:
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), 1)
            yield
        finally:
            flush_output()
            os.dup2(saved, 1)
            os.close(saved)


def flush_output() -> None:
    """Empty the buffers of both Python and C."""
    with suppress(OSError, ValueError, AttributeError):
        sys.stdout.flush()
    with suppress(OSError, TypeError, AttributeError):
        ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
