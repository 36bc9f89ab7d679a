"""A solver function that chooses the fleet first and plans the days second.

Nearly all of the model's integer variables are daily ones that round easily, yet a solver spends its time
on them. With only the fleet and the trip totals integer, the model is quick and gives a bound; with that
fleet fixed it is quick and gives a plan. Only if the two are not within the gap is the full model solved.
"""

import time
from dataclasses import replace
from typing import Any

import orlop as ol

_KEPT_INTEGER = ("fleet", "all_trips")
# On so small a tree these cost HiGHS more than they save.
_HIGHS_OPTIONS = dict.fromkeys(
    (
        "mip_allow_restart",
        "mip_allow_cut_separation_at_nodes",
        "mip_heuristic_run_rens",
        "mip_heuristic_run_rins",
        "mip_heuristic_run_root_reduced_cost",
    ),
    False,
)


def fleet_first(
    model: ol.Model,
    solver: str | ol.Solver = "highs",
    *,
    time_limit: float | None = None,
    gap: float = 0.0,
    start: ol.Solution | None = None,
) -> ol.Solution:
    began, given = time.monotonic(), ol.Solver(solver) if isinstance(solver, str) else solver

    def solve(part: ol.Model, share: float = 1.0, **settings: Any) -> ol.Solution:
        left = None if time_limit is None else share * max(time_limit - (time.monotonic() - began), 0.0)
        return ol.solve(part, solver, time_limit=left, threads=given.threads or 1, **settings)

    options = {**_HIGHS_OPTIONS, **(given.options or {})} if given.name == "highs" else None
    rough = solve(model.relax(keep=_KEPT_INTEGER), 0.8, gap=gap / 2, start=start, options=options)
    if rough.status == "infeasible":
        return replace(rough, model=model)
    best, stopped = start, rough.interrupted
    if rough.point is not None and not stopped:
        plan = solve(model.fix({"fleet": rough["fleet"]}), gap=gap / 4)
        stopped = plan.interrupted
        plans = [each for each in (plan, start) if each is not None and each.objective is not None]
        best = min(plans, key=lambda each: model.objective.sign * (each.objective or 0.0), default=None)
    if best is not None:
        best = replace(best, model=model, status="feasible", bound=rough.bound, message="")
        if best.gap is not None and best.gap <= gap + 1e-9:
            return replace(best, status="optimal", interrupted=stopped)
    if stopped:
        return replace(best or ol.Solution(model, "unknown"), interrupted=True)
    return solve(model, gap=gap, start=best)
