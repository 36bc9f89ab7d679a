"""Give the solver a short try, and then put the drivers to work beside it."""

import os
from dataclasses import replace
from functools import partial
from typing import Any

from orlop.backends.loaded import LoadedModel
from orlop.backends.registry import is_installed
from orlop.backends.single_solve import solve_alone
from orlop.backends.solver import Solver, load_of
from orlop.backends.starts import start_point
from orlop.backends.terms import Terms
from orlop.decomposition.auto.lane import Lane, Solving, Trading
from orlop.decomposition.common.run import Run
from orlop.decomposition.common.standing import Standing
from orlop.model.arrays import Floats
from orlop.model.model import Model
from orlop.model.solution import Solution
from orlop.runtime.interrupts import calling_off

_TRY_SECONDS = 5.0
# A model that takes less than the first starts no process, and a try shorter than the second has no scout.
_SCOUT_DELAY, _LEAST_TO_SCOUT = 0.25, 2.0
# About what a process takes to start.
_START_SECONDS = 0.5
_SECONDS_WITH_NO_LIMIT = 60.0
_MOST_WORKERS = 4
# For the last word of a solver that reports nothing while it runs.
_GRACE_SECONDS = 2.0


def solve_auto(model: Model, loaded: LoadedModel, terms: Terms) -> Solution:
    own: dict[str, Any] = {**loaded.own}
    loaded = _taking(model, loaded)
    cores = loaded.settings.threads or _cores()
    own.setdefault("workers", min(max(cores // 2, 1), _MOST_WORKERS))
    helper = Solver(loaded.choice.name, threads=1, options=loaded.settings.options)
    limits: dict[str, Any] = {"time_limit": terms.time_limit, "gap": terms.gap, "solver": helper}

    def finished() -> bool:
        return standing.settled or (lane is not None and lane.ended)

    with calling_off(finished):
        lane: Lane | None = None
        scout: Lane | None = None
        run = Run("auto", model, progress=terms.progress, callback=terms.callback, **limits, **own)
        standing, last = Standing(model, run), Solution(model, "unknown")
        with run:
            standing.begin(terms.start, complete=False)
            start = start_point(model, standing.plan or terms.start)
            alone, tried = model.nonlinearity is not None, False
            seconds = terms.time_limit if alone else _try_seconds(terms.time_limit)
            if cores > 1 and seconds is not None and seconds != terms.time_limit:
                solver = replace(helper, threads=max(cores - own["workers"], 1))
                lane = Lane(standing, run, partial(Solving, solver, run.gap), start, seconds - _START_SECONDS)
                if seconds > _LEAST_TO_SCOUT and model.columns.integer.any():
                    planned = terms.time_limit or _SECONDS_WITH_NO_LIMIT
                    scouting = partial(_scouting, helper, run.gap, loaded.choice.free, planned)
                    scout = Lane(standing, run, scouting, start, _SCOUT_DELAY)
            try:
                try:
                    last = _solve(standing, run, loaded, Terms(seconds, terms.gap, start))
                finally:
                    if scout is not None:
                        scout.close(wait=False)
                tried = "time limit" in last.message and not (standing.over or alone)
                if tried:
                    last = _with_help(standing, run, loaded, lane) or last
            finally:
                if lane is not None:
                    lane.close(wait=tried)
                    last = lane.last if lane.last is not None and last.status != "optimal" else last
    return _result(standing, last)


def _scouting(*arguments: Any) -> Trading:
    """Imported in the worker alone, as a quick solve needs none of it."""
    from orlop.decomposition.auto.scout import Scouting

    return Scouting(*arguments)


def _with_help(standing: Standing, run: Run, loaded: LoadedModel, lane: Lane | None) -> Solution | None:
    """The last answer that was found in this process, for its duals and its message."""
    # Imported late, as a quick solve needs none of it.
    from orlop.decomposition.auto.team import assist

    left = run.budget.left
    seconds = (_SECONDS_WITH_NO_LIMIT if left is None else left) / (2 if lane is None else 1)
    found = assist(standing, run, seconds, beside=lane is not None, free=loaded.choice.free)
    if found is not None and found.status == "optimal":
        return found
    if lane is not None:
        lane.wait()
        if run.budget.spent and (standing.plan is None or not loaded.choice.capabilities.careful):
            lane.wait(_GRACE_SECONDS)
    if standing.over or not (lane is None or lane.lost):
        return None
    return _solve(standing, run, loaded, Terms(run.budget.left, run.gap, standing.plan))


def _solve(standing: Standing, run: Run, loaded: LoadedModel, terms: Terms) -> Solution:
    name = loaded.choice.name
    if standing.over:
        return Solution(standing.model, "unknown")

    def take(found: Solution) -> bool:
        standing.take(found.point, name)
        return bool(run.stopped) and not standing.settled

    offered = standing.plan

    def offer() -> Floats | None:
        nonlocal offered
        plan, last = standing.plan, offered
        offered = plan
        return None if plan is None or plan is last or standing.plan_by == name else plan.point

    found = solve_alone(standing.model, loaded, replace(terms, callback=take), offer=offer)
    run.interrupted |= found.interrupted
    standing.hear(found, name)
    return found


def _result(standing: Standing, last: Solution) -> Solution:
    found = standing.result(last.message)
    if last.duals is not None or (last.status == "optimal" and found.status != "optimal"):
        return replace(last, history=found.history)
    if standing.model.nonlinearity is not None and found.message and last.message:
        # The solver worked alone, and its message may name a better one.
        return replace(found, message=last.message)
    return found


def _try_seconds(time_limit: float | None) -> float:
    """A limit too short for anything else is all the solver's."""
    if time_limit is None:
        return _TRY_SECONDS
    return time_limit if time_limit < _TRY_SECONDS else min(_TRY_SECONDS, time_limit / 4)


def _taking(model: Model, loaded: LoadedModel) -> LoadedModel:
    """The load, or one of a solver that suits a nonlinear model, or an implication that has no big-M."""
    if model.nonlinearity is not None:
        from orlop.backends.nonlinear.forms import Forms

        name = (
            Forms(model, indicators=True).best_solver()
            if loaded.choice.free and not loaded.settings.options
            else None
        )
        return loaded if name is None else load_of(Solver(f"auto:{name}"), loaded.settings.threads, None)
    if loaded.choice.capabilities.indicators or not len(model.implications):
        return loaded
    if len(model.big_m.unbounded) and not loaded.settings.options:
        for name in filter(is_installed, ("scip", "gurobi")):
            return load_of(Solver(name), loaded.settings.threads, None)
    return loaded


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
