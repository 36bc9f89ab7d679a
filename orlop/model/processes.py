"""Making sure that a simulator's programs end when their call is given up, or when this process dies."""

import os
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

# The pipe closes however this process ends. The pause lets a worker first end what left the group.
_GUARD = "read _; sleep 1; kill -s KILL 0"


class ProcessGroup:
    """A group for programs to join by `id`, led by a guard that kills it if this process dies.

    Where the system has no such groups, `id` is None.
    """

    def __init__(self) -> None:
        self.id: int | None = None
        with suppress(OSError, ValueError):
            silent = subprocess.DEVNULL
            self._guard = subprocess.Popen(
                ["/bin/sh", "-c", _GUARD],
                stdin=subprocess.PIPE,
                stdout=silent,
                stderr=silent,
                process_group=0,
            )
            self.id = self._guard.pid

    def kill(self) -> None:
        if self.id is not None:
            with suppress(OSError):
                os.killpg(self.id, signal.SIGKILL)
        self.release()

    def release(self) -> None:
        """End the guard alone."""
        if self.id is not None:
            self.id = None
            self._guard.kill()
            self._guard.communicate()


def kill_descendants(process: int, thread: int | None = None) -> None:
    """Kill what a process, or one thread of it, has started, with any group that they lead. Needs Linux."""
    for pid in _descendants(process, thread):
        with suppress(OSError):
            (os.killpg if os.getpgid(pid) == pid else os.kill)(pid, signal.SIGKILL)


def _descendants(process: int, thread: int | None = None) -> list[int]:
    children: list[int] = []
    with suppress(OSError):
        for listing in Path(f"/proc/{process}/task").glob(f"{thread or '*'}/children"):
            with suppress(OSError):
                children += map(int, listing.read_text().split())
    return children + [pid for child in children for pid in _descendants(child)]
