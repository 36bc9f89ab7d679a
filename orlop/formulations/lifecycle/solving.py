"""Solving a case: undecomposed, in two stages, a year at a time, or a few turbines at a time."""

import time
from typing import Any

import orlop as ol
from orlop.formulations.base import Request
from orlop.formulations.lifecycle.cases import Case
from orlop.formulations.lifecycle.in_turn import start_in_turn
from orlop.formulations.lifecycle.preparation import Prepared

_GAP = 0.01
_FARM_GAP, _FARM_SECONDS = 0.02, 120.0
_FIXED_DAYS, _WINDOW_DAYS = 364, 546
_BACK_UP = 2


def futures(prepared: Prepared) -> dict[Any, dict[str, Any]]:
    return {scenario: prepared.scenario_data(scenario) for scenario in prepared.inputs["scenario"]}


def solve(case: Case, prepared: Prepared, model: ol.Model, request: Request) -> ol.Solution:
    limits: dict[str, Any] = {
        "solver": request.solver_or("highs"),
        "gap": _GAP if request.gap is None else request.gap,
        "time_limit": request.time_limit,
        "progress": request.progress,
    }
    if case.first_stage:
        chances = prepared.inputs["probability"].to_dict()
        first_stage = list(case.first_stage)
        return ol.two_stage(
            model,
            futures(prepared),
            first_stage,
            probabilities=chances,
            checkpoint=request.checkpoint,
            **limits,
        ).solution
    if case.rolled:
        window, step = (
            max(24 * days // prepared.horizon.step_hours, 1) for days in (_WINDOW_DAYS, _FIXED_DAYS)
        )
        return ol.rolling_horizon(
            model,
            over="step",
            window=window,
            step=step,
            back_up=_BACK_UP,
            checkpoint=request.checkpoint,
            **limits,
        )
    if case.in_turn:
        began, seconds = time.monotonic(), _FARM_SECONDS if request.time_limit is None else request.time_limit
        start = start_in_turn(prepared, model, solver=limits["solver"], gap=_GAP / 10, time_limit=seconds / 4)
        limits["gap"] = _FARM_GAP if request.gap is None else request.gap
        limits["time_limit"] = max(seconds - (time.monotonic() - began), 0.0)
        return ol.fix_and_optimize(model, start=start, checkpoint=request.checkpoint, **limits)
    return ol.solve(model, **limits)


def settled(found: ol.Solution, starts: list[str]) -> ol.Solution:
    """The same starts, with every turbine online that can be, and no vessel idle.

    A solver may leave either wrong within its gap, or where that costs nothing.
    """
    return ol.solve(found.model.fix({name: found[name] for name in starts}), objective="thrift", gap=0)
