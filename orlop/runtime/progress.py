"""Progress on standard error: a live line for one solve, and a bar for a driver."""

import os
import sys
import time
from contextlib import ExitStack, suppress
from contextvars import ContextVar
from datetime import timedelta
from typing import Any

_showing: ContextVar[bool] = ContextVar("showing", default=False)


class LiveLine:
    """While entered, shows a spinner, a title, the latest text and the time taken.

    It shows nothing unless `enabled` and standard error is a terminal, and it clears itself at the end.
    """

    def __init__(self, title: str, enabled: bool = True) -> None:
        self.visible = enabled and sys.stderr is not None and sys.stderr.isatty()
        self._title, self._text = title, ""
        self._began = time.monotonic()
        self._open = ExitStack()

    def __enter__(self) -> "LiveLine":
        if self.visible:
            from rich.console import Console
            from rich.live import Live
            from rich.spinner import Spinner

            self._spinner = Spinner("dots")
            terminal = sys.stderr
            with suppress(OSError):
                # A copy, because Pyomo takes over standard error while it solves.
                copy = os.fdopen(os.dup(terminal.fileno()), "w", encoding=terminal.encoding)
                terminal = self._open.enter_context(copy)
            live = Live(
                get_renderable=self._render,
                console=Console(file=terminal),
                transient=True,
                refresh_per_second=8,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            live.start(refresh=True)
            self._open.callback(live.stop)
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    def show(self, text: str) -> None:
        """Replace the text. This is cheap: drawing happens on a timer."""
        self._text = text

    def show_bounds(self, incumbent: float | None, bound: float | None) -> None:
        self.show(bounds_text(incumbent, bound))

    def _render(self) -> Any:
        from rich.text import Text

        taken = timedelta(seconds=int(time.monotonic() - self._began))
        parts = (self._title, self._text, str(taken))
        self._spinner.text = Text("  ".join(filter(None, parts)), no_wrap=True, overflow="ellipsis")
        return self._spinner


class Bar:
    """Shows nothing unless it is wanted and no driver around this one has a bar."""

    def __init__(self, title: str, wanted: bool) -> None:
        self._display: Any = None
        if not wanted or _showing.get():
            return
        from rich import progress
        from rich.console import Console

        self._display = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(bar_width=24),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.fields[note]}", markup=False),
            console=Console(stderr=True),
            refresh_per_second=4,
            redirect_stdout=False,
        )
        self._task = self._display.add_task(title, total=None, note="")
        self._display.start()
        self._token = _showing.set(True)

    def show(self, done: int, total: int | None, note: str) -> None:
        if self._display is not None:
            self._display.update(self._task, completed=done, total=total, note=note)

    def close(self) -> None:
        if self._display is not None:
            _showing.reset(self._token)
            self._display.stop()
            self._display = None


def bounds_text(incumbent: float | None, bound: float | None) -> str:
    """`incumbent 104  bound 100  gap 3.85%`, with a dash for what is not known yet."""
    best, proved = (
        value if value is not None and abs(value) < 1e20 else None for value in (incumbent, bound)
    )
    gap = f"{abs(best - proved) / abs(best):.2%}" if best and proved is not None else "-"
    best_text, proved_text = ("-" if value is None else f"{value:,.8g}" for value in (best, proved))
    return f"incumbent {best_text}  bound {proved_text}  gap {gap}"
