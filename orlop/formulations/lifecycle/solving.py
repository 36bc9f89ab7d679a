"""Solving a case: undecomposed, in two stages, or a year at a time."""

from typing import Any

import orlop as ol
from orlop.formulations.base import Request
from orlop.formulations.lifecycle.cases import Case
from orlop.formulations.lifecycle.preparation import Prepared

_GAP = 0.01
_FIXED_DAYS, _WINDOW_DAYS = 364, 546
_BACK_UP = 2


def futures(prepared: Prepared) -> dict[Any, dict[str, Any]]:
    data = prepared.inputs
    return {s: prepared.future(data["life_factor"][s], data["price_factor"][s]) for s in data["scenario"]}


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
    return ol.solve(model, **limits)


def settled(found: ol.Solution, starts: list[str]) -> ol.Solution:
    """The same starts, with every turbine online that can be, and no vessel idle.

    A solver may leave either wrong within its gap, or where that costs nothing.
    """
    return ol.solve(found.model.fix({name: found[name] for name in starts}), objective="thrift", gap=0)
