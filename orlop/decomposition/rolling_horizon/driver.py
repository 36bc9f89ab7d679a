"""Solve a long horizon window by window, each from the decisions of those before it."""

from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from orlop.backends.solver import SolverLike
from orlop.backends.starts import checked_start, no_worse_than, start_point
from orlop.decomposition.common.cutting.split import takes_indicators
from orlop.decomposition.common.inputs import Named
from orlop.decomposition.common.run import Run
from orlop.decomposition.common.terms import cuts_terms
from orlop.decomposition.common.windows.periods import Periods, find_periods
from orlop.decomposition.common.windows.roll import Roll, Stride
from orlop.decomposition.common.windows.window import WindowSolver
from orlop.decomposition.common.windows.windows import Windows
from orlop.decomposition.rolling_horizon.failure import explain_failure
from orlop.decomposition.rolling_horizon.indicators import Indicators
from orlop.decomposition.rolling_horizon.solves import WindowSolves
from orlop.decomposition.rolling_horizon.valuation import Valuation, design_columns, solve_relaxation
from orlop.errors import SolverError
from orlop.model.arrays import Floats
from orlop.model.inputs import Callback, FilePath, Start
from orlop.model.model import Model
from orlop.model.solution import Solution, checked_solution
from orlop.runtime.arguments import check_count, check_model, for_one_objective

_HISTORY = ["first", "last", "fixed", "status", "objective", "committed", "seconds"]


@for_one_objective
@cuts_terms
def rolling_horizon(
    model: Model,
    over: str | Named,
    window: int,
    step: int | None = None,
    *,
    future: Literal["auto", "drop", "price", "relax"] | int = "auto",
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

    The periods beyond a window are dropped (`future="drop"`), or priced by the relaxation's duals
    ("price"), or all kept with no integrality ("relax"), or so many of them are (`future=12`). By default
    they are priced if a variable with a cost outlasts a window, as a capacity does, and otherwise dropped.

    An infeasible window reopens up to `back_up` earlier steps. A variable with no
    index over the set stays open while any period that shares a row with it is.

    The result is checked on the full model. With more than one window it is "feasible" at best.

    Examples:
        >>> from examples.lot_sizing.spec import spec
        >>> model = spec.compile("examples/lot_sizing/data")
        >>> plan = ol.rolling_horizon(model, over="week", window=4, step=2)
        >>> plan.status, plan.history["first"].tolist()
        ('feasible', [1, 3, 5, 7])
    """
    check_model("rolling_horizon", model)
    periods = find_periods(model, over)
    step = window if step is None else step
    _check(window, step, future, back_up)
    settings = {
        "over": periods.name,
        "window": window,
        "step": step,
        "future": "drop" if future == "auto" else future,
    }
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
            relaxed = len(periods) if future == "relax" else 0 if isinstance(future, str) else int(future)
            result = _rolled(model, periods, Stride(window, step, relaxed, back_up), future, run, given)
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
    elif future not in ("auto", "drop", "price", "relax"):
        raise SolverError(
            f'future must be "auto", "drop", "price", "relax" or a number of periods, not {future!r}.'
        )


def _rolled(
    model: Model, periods: Periods, stride: Stride, future: str | int, run: Run, start: Floats | None
) -> Solution:
    linear = model.linearized(indicators=takes_indicators(run.solver), terms=True)
    indicators = Indicators(linear) if len(linear.implications) else None
    rolled = model if indicators is None else indicators.model
    start = (
        None
        if start is None
        else np.pad(start, (0, len(rolled.columns) - len(start)), constant_values=np.nan)
    )
    windows = Windows(rolled, periods.name, len(periods))
    design = design_columns(windows, stride.window + stride.relaxed)
    guided = future == "price" or (future == "auto" and design.any())
    relaxed = solve_relaxation(windows, run) if guided else None
    bound, pinned, attempt = None if relaxed is None else relaxed.bound, rolled, 0
    while True:
        valuation = Valuation.of(windows, design, len(periods), relaxed)
        solve = WindowSolves(run, windows, WindowSolver(run), valuation, indicators, start)
        prefix = f"attempt {attempt} " if attempt else ""
        roll = Roll(rolled, periods, windows, stride, run, solve, partial(_log, run), prefix)
        found = roll.dead_end()
        bound = bound if attempt or roll.bound is None else roll.bound
        if found is None:
            return _checked(model, roll.stitched(), bound)
        if not attempt:
            message = explain_failure(rolled, periods, windows, roll.end, found, run)
            if found.status == "infeasible" and windows.start == 0:
                return Solution(model, "infeasible", message=message)
        if found.status != "infeasible" or (again := _with_cycles_pinned(pinned, windows)) is None:
            return Solution(model, "unknown", bound=bound, message=message)
        pinned, attempt, windows = again, attempt + 1, Windows(again, periods.name, len(periods))


def _with_cycles_pinned(model: Model, windows: Windows) -> Model | None:
    """The model with the level that each cycle began from fixed, or None if that changes nothing.

    A window may spend more of that level than the rest can restore. Once it is fixed, no window can.
    """
    ends, values = windows.owed()
    lower, upper = model.columns.lower.copy(), model.columns.upper.copy()
    if (lower == upper)[ends].all():
        return None
    lower[ends] = upper[ends] = values
    return model.derive(columns=replace(model.columns, lower=lower, upper=upper))


def _checked(model: Model, stitched: Solution, bound: float | None) -> Solution:
    """As a solution of the user's own model, where that of the windows had slacks."""
    if stitched.model is not model and stitched.point is not None:
        found = checked_solution(model, stitched.point[: len(model.columns)], message=stitched.message)
        failed = Solution(
            model, "unknown", message=f"The windows' plans fail the check on the full model: {found.message}"
        )
        stitched = found if found.status == "feasible" else failed
    return replace(stitched, model=model, bound=bound)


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
