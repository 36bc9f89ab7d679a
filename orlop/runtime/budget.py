"""One time limit for a whole run."""

import time
from typing import Any


class Budget:
    """The time that is left of a limit. It keeps running down while it travels to a worker."""

    def __init__(self, seconds: float | None) -> None:
        self._seconds, self._begun = seconds, time.monotonic()

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrived, (self.left, time.time())

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._begun

    @property
    def left(self) -> float | None:
        """Seconds, or None where there is no limit."""
        return None if self._seconds is None else max(self._seconds - self.elapsed, 0.0)

    @property
    def spent(self) -> bool:
        return self.left == 0

    def at_most(self, seconds: float | None) -> float | None:
        """These seconds, or what is left if that is less. None is no limit."""
        return min((each for each in (seconds, self.left) if each is not None), default=None)

    def share(self, parts: float) -> "Budget":
        """An even share of what is left, starting now."""
        left = self.left
        return Budget(None if left is None else left / max(parts, 1))


def _arrived(left: float | None, sent: float) -> Budget:
    return Budget(None if left is None else left - max(time.time() - sent, 0.0))
