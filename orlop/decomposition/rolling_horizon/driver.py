"""Solve a long horizon window by window, each from the decisions of those before it."""

import math
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from orlop.backends.solver import SolverLike
from orlop.backends.starts import checked_start, no_worse_than, start_point
from orlop.decomposition.common.inputs import Named
from orlop.decomposition.common.run import Run
from orlop.decomposition.rolling_horizon.failure import explain_failure
from orlop.decomposition.rolling_horizon.periods import Periods, find_periods
from orlop.decomposition.rolling_horizon.window import Window, WindowSolver
from orlop.decomposition.rolling_horizon.windows import Windows
from orlop.errors import SolverError
from orlop.model.arrays import Floats
from orlop.model.inputs import Callback, FilePath, Start
from orlop.model.model import Model
from orlop.model.solution import Solution, checked_solution
from orlop.runtime.arguments import check_count, check_model

_HISTORY = ["first", "last", "fixed", "status", "objective", "committed", "seconds"]


def rolling_horizon(
    model: Model,
    over: str | Named,
    window: int,
    step: int | None = None,
    *,
    future: Literal["drop", "relax"] | int = "drop",
    back_up: int = 0,
    solver: SolverLike = "highs",
    time_limit: float | None = None,
    gap: float | None = None,
    threads: int | None = None,
    start: Start = None,
    progress: bool = False,
    callback: Callback | None = None,
    checkpoint: FilePath | None = None,
) -> Solution:
    """Solve `window` members of the set `over` at a time, and fix the first `step` of them (by default all).

    The periods beyond a window are dropped, or all kept with no integrality (`future="relax"`), or so many
    of them are (`future=12`). An infeasible window reopens up to `back_up` earlier steps. A variable with no
    index over the set stays open while any period that shares a row with it is.

    The result is checked on the full model. With more than one window it is "feasible" at best.
    """
    check_model("rolling_horizon", model)
    periods = find_periods(model, over)
    step = window if step is None else step
    _check(window, step, future, back_up)
    settings = {"over": periods.name, "window": window, "step": step, "future": future}
    limits: dict[str, Any] = {"solver": solver, "time_limit": time_limit, "gap": gap, "threads": threads}
    run = Run(
        "rolling_horizon",
        model,
        progress=progress,
        callback=callback,
        checkpoint=checkpoint,
        settings=settings,
        **limits,
    )
    given = start_point(model, start)
    known = None if given is None else checked_start(model, given)
    result: Solution | None = None
    with run:
        if known is not None:
            run.offer(known)
        if window >= len(periods):
            result = run.solve(model, start=start, callback=run.relay)
            _log(run, 0, len(periods), len(periods), result, result.objective)
        else:
            relaxed = len(periods) if future == "relax" else 0 if future == "drop" else int(future)
            result = _Roll(model, periods, run, window, step, relaxed, given).solve(back_up)
        run.offer(result)
    if result is None:
        result = Solution(model, "unknown", message=run.stopped)
    result = result if known is None else no_worse_than(result, known)
    return replace(result, history=_history(run, periods), interrupted=run.interrupted)


def _check(window: Any, step: Any, future: Any, back_up: Any) -> None:
    check_count("window", window, 1)
    check_count("step", step, 1)
    check_count("back_up", back_up, 0)
    if step > window:
        raise SolverError(
            f"step ({step}) cannot exceed window ({window}): some periods would be in no window."
        )
    if not isinstance(future, str):
        check_count("future", future, 0)
    elif future not in ("drop", "relax"):
        raise SolverError(f'future must be "drop", "relax" or a number of periods to relax, not {future!r}.')


class _Roll:
    def __init__(
        self,
        model: Model,
        periods: Periods,
        run: Run,
        window: int,
        step: int,
        relaxed: int,
        start: Floats | None,
    ) -> None:
        self._model, self._periods, self._run, self._start = model, periods, run, start
        self._window, self._step, self._relaxed = window, step, relaxed
        self._windows = Windows(model, periods.name, len(periods))
        self._solver = WindowSolver(run)
        self._count = math.ceil((len(periods) - window) / step) + 1
        self._bound: float | None = None

    def solve(self, back_up: int) -> Solution:
        windows, run, total = self._windows, self._run, len(self._periods)
        for number in range(self._count):
            end = min(number * self._step + self._window, total)
            record = run.load(f"window {number}")
            if record is None:
                window, found = self._solve_window(number, end, back_up)
                if found.point is None:
                    return self._failed(found, end)
                record = {"columns": window.columns, "values": found.point, "opened": windows.start}
                fixed = total if end == total else (number + 1) * self._step
                windows.accept(window.columns, found.point, fixed)
                _log(run, record["opened"], end, fixed, found, windows.committed)
                # A plan that Ctrl-C cut short is not one to resume from.
                if not run.interrupted:
                    run.save(f"window {number}", {**record, "fixed": fixed, "bound": self._bound})
            else:
                windows.move_to(record["opened"])
                windows.accept(record["columns"], record["values"], record["fixed"])
                self._bound = record["bound"]
            run.show(number + 1, self._count, self._periods.between(windows.start - 1, windows.start))
        stitched = checked_solution(self._model, windows.point, bound=self._bound)
        if stitched.status == "infeasible":
            message = f"The windows' plans fail the check on the full model: {stitched.message}"
            return Solution(self._model, "unknown", bound=self._bound, message=message)
        return replace(stitched, message=f"Solved in {self._count} windows, so not proved optimal.")

    def _solve_window(self, number: int, end: int, back_up: int) -> tuple[Window, Solution]:
        """The window's solution, after reopening 1, 2, 4 and so on earlier steps while it is infeasible."""
        windows, run, reopened = self._windows, self._run, 0
        relaxed_end = min(end + self._relaxed, len(self._periods))
        while True:
            window = windows.cut(end, relaxed_end)
            start = None if self._start is None else self._start[window.columns]
            share = run.budget.share(self._count - number).left
            found = self._solver.solve(window, start=start, time_limit=share)
            if found.status == "unknown" and share is not None and not run.stopped:
                found = self._solver.solve(window, start=start, time_limit=run.budget.share(2).left)
            if windows.start == 0 and relaxed_end == len(self._periods) and found.bound is not None:
                # With nothing fixed and nothing dropped, the window is a relaxation of the full model.
                self._bound = found.bound + self._model.objective.constant
            if found.status in ("optimal", "feasible"):
                return window, found
            _log(run, windows.start, end, windows.start, found, None)
            if found.status != "infeasible" or reopened == min(back_up, number):
                return window, replace(found, point=None)
            reopened = min(max(2 * reopened, 1), back_up, number)
            windows.move_to((number - reopened) * self._step)

    def _failed(self, found: Solution, end: int) -> Solution:
        proved = found.status == "infeasible" and self._windows.start == 0
        message = explain_failure(self._model, self._periods, self._windows, end, found, self._run)
        if proved:
            return Solution(self._model, "infeasible", message=message)
        return Solution(self._model, "unknown", bound=self._bound, message=message)


def _log(run: Run, start: int, end: int, fixed: int, found: Solution, committed: float | None) -> None:
    facts = {"status": found.status, "objective": found.objective, "committed": committed}
    run.log(first=start, last=end - 1, fixed=fixed, **facts)


def _history(run: Run, periods: Periods) -> pd.DataFrame:
    """The run's history, with the labels of the periods in place of their positions."""
    table = run.history.reindex(columns=_HISTORY).astype({"objective": float, "committed": float})
    if len(periods):
        for name in ("first", "last"):
            table[name] = periods.members.take(table[name].to_numpy(np.intp))
    return table
