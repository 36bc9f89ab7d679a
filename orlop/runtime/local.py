"""A worker process of our own, which takes all that it started with it when it ends."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from orlop.model.processes import ProcessGroup, kill_descendants

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# loky would take a large model in a worker for a leak, and restart the worker without it.
_NO_RESTARTS = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}
_spawning = threading.Lock()


class LocalWorker:
    """One process under an executor of its own, so that its end touches no other task."""

    def __init__(self) -> None:
        from loky import ProcessPoolExecutor

        self._group = ProcessGroup()
        # A daemon, such as a Dask worker, is denied children lest they outlive it. Ours cannot.
        with _spawning:
            this = multiprocessing.current_process()
            daemon, this.daemon = this.daemon, False
            try:
                arguments = (os.getpid(), self._group.id)
                self._executor = ProcessPoolExecutor(
                    1, initializer=_serve, initargs=arguments, env=_ONE_THREAD | _NO_RESTARTS
                )
                self._pid: Future[int] = self._executor.submit(os.getpid)
            finally:
                this.daemon = daemon
        self.ready: Future[Any] = self._pid

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future: Future[Any] = self._executor.submit(function, *arguments)
        return future

    def end(self, alive: bool = True) -> None:
        if alive and self._pid.done() and self._pid.exception() is None:
            kill_descendants(self._pid.result())
        try:
            self._executor.shutdown(wait=True, kill_workers=True)
        finally:
            self._group.kill()


def _serve(parent: int, group: int | None) -> None:
    """Ctrl-C is the parent's to handle, and its end is ours too."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if group is not None:
        with suppress(OSError):
            os.setpgid(0, group)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.25)
        kill_descendants(os.getpid())
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
