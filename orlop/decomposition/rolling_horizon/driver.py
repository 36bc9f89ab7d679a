"""Solve a long horizon window by window, each from the decisions of those before it."""

from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from orlop.backends.solver import SolverLike
from orlop.backends.starts import checked_start, no_worse_than, start_point
from orlop.decomposition.common.inputs import Named
from orlop.decomposition.common.run import Run
from orlop.decomposition.common.windows.periods import Periods, find_periods
from orlop.decomposition.common.windows.roll import Roll, Stride
from orlop.decomposition.common.windows.window import Window, WindowSolver
from orlop.decomposition.common.windows.windows import Windows
from orlop.decomposition.rolling_horizon.failure import explain_failure
from orlop.errors import SolverError
from orlop.model.arrays import Floats
from orlop.model.inputs import Callback, FilePath, Start
from orlop.model.model import Model
from orlop.model.solution import Solution
from orlop.runtime.arguments import check_count, check_model, for_one_objective

_HISTORY = ["first", "last", "fixed", "status", "objective", "committed", "seconds"]


@for_one_objective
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
            result = _rolled(model, periods, Stride(window, step, relaxed, back_up), run, given)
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


def _rolled(model: Model, periods: Periods, stride: Stride, run: Run, start: Floats | None) -> Solution:
    windows, solver = Windows(model, periods.name, len(periods)), WindowSolver(run)

    def solve(window: Window, left: int) -> Solution:
        guess = None if start is None else start[window.columns]
        share = run.budget.share(left).left
        found = solver.solve(window, start=guess, time_limit=share)
        if found.status == "unknown" and share is not None and not run.stopped:
            return solver.solve(window, start=guess, time_limit=run.budget.share(2).left)
        return found

    roll = Roll(model, periods, windows, stride, run, solve, partial(_log, run))
    if (found := roll.dead_end()) is None:
        return roll.stitched()
    message = explain_failure(model, periods, windows, roll.end, found, run)
    if found.status == "infeasible" and windows.start == 0:
        return Solution(model, "infeasible", message=message)
    return Solution(model, "unknown", bound=roll.bound, message=message)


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
