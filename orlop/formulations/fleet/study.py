"""The fleet study: a front of fleets, and how a given fleet compares."""

import os
import time
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import orlop as ol
from orlop.formulations.base import Outcome, Request, Study
from orlop.formulations.fleet import inputs, results
from orlop.formulations.fleet.fleet_first import fleet_first
from orlop.formulations.fleet.spec import spec
from orlop.formulations.metocean import CREDIT

_POINTS = 8


class _Case(NamedTuple):
    folder: str
    pooled: bool
    gap: float
    about: str


_CASES = {
    "case1": _Case("case1", True, 0.0, "a year of blade inspections on 60 turbines"),
    "case2": _Case("case2", True, 0.02, "half a year of inspections, coatings and failures, to a 2% gap"),
    "case1-printed": _Case("case1", False, 0.02, "case 1 with variables for every turbine, to a 2% gap"),
    "case2-printed": _Case("case2", False, 0.02, "the same for case 2 (ten minutes)"),
}


def run(request: Request) -> Outcome:
    from orlop.formulations.fleet import plots

    began, case = time.monotonic(), _CASES[request.case]
    model, weather = inputs.compile_with_weather(case.folder, request.data, request, pooled=case.pooled)
    limits: dict[str, Any] = {
        "solver": partial(fleet_first, solver=request.solver_or("highs")),
        "gap": case.gap if request.gap is None else request.gap,
    }
    given = _cost_given_fleet(model, request.time_limit and request.time_limit / 4, limits)
    if given is not None and given.interrupted:
        raise KeyboardInterrupt
    front = ol.epsilon_constraint(
        model,
        _POINTS,
        time_limit=request.time_limit and max(request.time_limit - (time.monotonic() - began), 0.0),
        workers=request.workers or (1 if request.executor else min(os.cpu_count() or 1, 4)),
        executor=request.executor,
        checkpoint=request.checkpoint,
        progress=request.progress,
        **limits,
    )
    table = results.front_table(front.solutions)
    summary: dict[str, Any] = {"status": front.status, "points": len(table), "holes": len(front.holes)}
    summary |= {"interrupted": True} if front.interrupted else {}
    tables = {
        "overview": results.overview(table),
        "front": table,
        **results.plan_tables(front.solutions),
        "history": front.history,
    }
    tables |= {"holes": front.holes} if len(front.holes) else {}
    notes, figures = [front.message], {}
    if given is not None:
        summary["given_fleet_status"] = given.status
        if given.objective is None:
            notes.append(f"No plan was found in which the given fleet finishes every job ({given.status}).")
        else:
            tables["given_fleet_result"] = results.front_table([given]).drop(columns="point")
            summary |= {f"given_fleet_{name}": given[name] for name in results.OBJECTIVES}
    if front.solutions:
        summary |= {
            "least_cost": float(table["cost"].min()),
            "least_emissions": float(table["emissions"].min()),
            "best_availability": float(table["availability"].max()),
        }
        figures = {"front": plots.front_figure(table, tables.get("given_fleet_result"))}
        figures |= plots.calendars(front.solutions[0])
        if model.data["pooled"] and front.solutions[0]["tangles"]:
            notes.append(
                "The tasks that follow each other are no plain chains, so their jobs were not pooled."
            )
    return Outcome(
        summary, tables, figures, request.spec or spec, [note for note in (*notes, *weather) if note]
    )


def _cost_given_fleet(
    model: ol.Model, time_limit: float | None, limits: Mapping[str, Any]
) -> ol.Solution | None:
    fleet = model.data["given_fleet"]
    if not fleet.any():
        return None
    return ol.solve(model.fix({"fleet": fleet}), time_limit=time_limit, **limits)


def files(name: str) -> dict[str, Any]:
    case = _CASES[name]
    data: dict[str, Any] = {path.name: path for path in inputs.own_files(case.folder)}
    data |= {"days.csv": inputs.own_days(case.folder), "CREDIT.md": CREDIT}
    data |= {} if case.pooled else {"model.csv": "pooled\n0\n"}
    return {"spec.py": Path(__file__).with_name("spec.py"), **{f"data/{file}": data[file] for file in data}}


STUDY = Study(
    "fleet",
    "Chartering maintenance vessels for cost, emissions and availability",
    {name: case.about for name, case in _CASES.items()},
    run,
    files,
    takes_weather=True,
    takes_spec=True,
)
