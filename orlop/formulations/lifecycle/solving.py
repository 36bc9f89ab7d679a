"""Solving a case: undecomposed, in two stages, a year at a time, or a few turbines at a time."""

import time
from dataclasses import replace
from typing import Any

import orlop as ol
from orlop.formulations.base import Request
from orlop.formulations.lifecycle.cases import Case
from orlop.formulations.lifecycle.in_turn import start_in_turn
from orlop.formulations.lifecycle.preparation import Prepared

_FIXED_DAYS, _WINDOW_DAYS = 364, 546
_BACK_UP = 2


def futures(prepared: Prepared) -> dict[Any, dict[str, Any]]:
    return {scenario: prepared.scenario_data(scenario) for scenario in prepared.inputs["scenario"]}


def solve(case: Case, prepared: Prepared, model: ol.Model, request: Request) -> ol.Solution:
    began = time.monotonic()
    request = replace(request, time_limit=case.seconds) if request.time_limit is None else request
    solver, gap = request.solver_or("highs"), case.gap if request.gap is None else request.gap

    def limits(share: float = 1.0) -> dict[str, Any]:
        left = request.running(began)["time_limit"]
        return {
            "solver": solver,
            "gap": gap,
            "time_limit": left and share * left,
            "progress": request.progress,
        }

    if case.rolled:
        window, step = (
            max(24 * days // prepared.horizon.step_hours, 1) for days in (_WINDOW_DAYS, _FIXED_DAYS)
        )

        def roll(model: ol.Model, share: float = 1 / 2) -> ol.Solution:
            keywords = {"back_up": _BACK_UP, "checkpoint": request.checkpoint, **limits(share)}
            return ol.rolling_horizon(model, "step", window, step, **keywords)

        plan = start_in_turn(prepared, model, roll, solver) if case.in_turn else None
        return roll(model, 1) if plan is None else plan
    start = None
    if case.first_stage:
        stages = futures(prepared), list(case.first_stage), prepared.inputs["probability"].to_dict()
        if case.seconds is None:
            return ol.two_stage(model, *stages, checkpoint=request.checkpoint, **limits()).solution
        # With repairs the relaxation is weak, and the bound comes from pricing each turbine.
        model = ol.extensive_form(model, *stages)
        start = ol.fix_and_optimize(model, **limits(1 / 10))
        if start.status not in ("feasible", "unknown") or start.interrupted:
            return start
        start = None if start.objective is None else start
        return ol.column_generation(model, "asset", start=start, checkpoint=request.checkpoint, **limits())
    if case.seconds is None:
        return ol.solve(model, **limits())
    if case.in_turn:
        closely: dict[str, Any] = limits(1 / 4) | {"gap": 1e-3}
        start = start_in_turn(prepared, model, lambda small: ol.solve(small, **closely), solver)
    return ol.fix_and_optimize(model, start=start, checkpoint=request.checkpoint, **limits())
