"""The lifecycle study: when to start each task, and which vessels to charter."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

import orlop as ol
from orlop.formulations.added import Added
from orlop.formulations.base import Outcome, Request, Study
from orlop.formulations.lifecycle import fitting, inputs, results, solving
from orlop.formulations.lifecycle.cases import CASES
from orlop.formulations.lifecycle.preparation import Prepared
from orlop.formulations.metocean import CREDIT, own_weather


def run(request: Request) -> Outcome:
    case = CASES[request.case]
    own = case.model(ol.Spec(f"Wind farm lifecycle: {request.case}"))
    added = Added(request.spec or own, own)
    if lacking := [name for name in own.schema().fields if name not in added.spec.schema().fields]:
        raise ol.SpecError(
            f"The spec has no {lacking[0]}, which the case {request.case} needs. "
            "Give the --case that it was copied from."
        )
    data, weather = inputs.read_with_weather(case.layers(request.data), request, added)
    outcome = _planned(request, data, added)
    return replace(outcome, notes=[*outcome.notes, *weather])


def _planned(request: Request, data: Mapping[str, Any], added: Added) -> Outcome:
    case, spec = CASES[request.case], added.spec
    prepared = Prepared.of(spec, data)
    # A copy's own `compile` would read the raw tables again.
    model = ol.Spec.compile(spec, added.of(data) | prepared.spec_data())
    if reason := fitting.misfit(prepared, model):
        return Outcome({"status": "infeasible"}, spec=spec, notes=[reason])
    found = solving.solve(case, prepared, model, request)
    summary: dict[str, Any] = {"status": found.status} | ({"interrupted": True} if found.interrupted else {})
    if found.status == "infeasible":
        reason = fitting.crowded(prepared, model, request.solver_or("highs"), request.time_limit)
        edited = ["Or the constraints that were added to the spec leave no plan."] * bool(request.spec)
        return Outcome(summary, spec=spec, notes=[reason, *edited])
    notes = [found.message] if found.message else []
    if found.objective is None:
        return Outcome(summary, spec=spec, notes=notes)
    held = model.data["needs"].groupby(level="task", sort=False, observed=True).sum()
    notes += [
        f"The table needs gives {job!r} no vessel, so it costs nothing." for job in held.index[held == 0]
    ]
    if prepared.horizon.repeated:
        notes.append("The plan runs past the end of the weather, so its full years were repeated.")

    starts: list[str] = [name for name in ("started", "repair_started") if name in prepared.declared]
    plan = solving.settled(found, starts)
    chances = None
    if case.first_stage:
        chances = prepared.inputs["probability"] / prepared.inputs["probability"].sum()
    tables = _tables(prepared, plan, model, starts, chances)
    summary |= _figures_of_merit(plan, found.bound, chances)
    summary |= {
        "turbines": len(prepared.turbines),
        "availability": _mean(tables["availability"], chances),
        "horizon": " to ".join(f"{hour:%Y-%m-%d}" for hour in prepared.horizon.weather.index[[0, -1]]),
    }
    tables |= {"windows": found.history} if case.rolled else {}

    from orlop.formulations.lifecycle import plots

    figures = {
        "gantt": plots.gantt(prepared, tables["schedule"], plan["chartered"]),
        "availability": plots.availability(prepared, tables["availability"]),
    }
    return Outcome(summary, tables, figures, spec, notes)


def _tables(
    prepared: Prepared, plan: ol.Solution, model: ol.Model, starts: list[str], chances: pd.Series | None
) -> dict[str, pd.DataFrame]:
    def gathered(table: Callable[[Any], pd.DataFrame]) -> pd.DataFrame:
        if chances is None:
            return table(None)
        parts = {scenario: table(scenario) for scenario in chances.index}
        return pd.concat(parts, names=["scenario"]).reset_index(level=0).reset_index(drop=True)

    schedule = gathered(lambda scenario: results.schedule(prepared, plan, starts, scenario))
    tables = {
        "overview": results.overview(prepared, schedule),
        "schedule": schedule,
        "charters": results.charters(plan, model),
        "availability": gathered(lambda scenario: results.availability(prepared, plan, scenario)),
    }
    if chances is not None:
        profits = plan["earnings"] - plan["charter_cost"]
        tables["outcomes"] = pd.DataFrame({"probability": chances, "profit": profits}).reset_index()
    return tables


def _figures_of_merit(plan: ol.Solution, bound: float | None, chances: pd.Series | None) -> dict[str, Any]:
    earnings, cost = (
        float(plan[name] if chances is None else (plan[name] * chances).sum())
        for name in ("earnings", "charter_cost")
    )
    profit = earnings - cost
    gap = (
        None
        if bound is None or (bound and not profit)
        else round(abs(bound - profit) / (abs(profit) or 1), 9)
    )
    return {"objective": profit, "bound": bound, "gap": gap, "earnings": earnings, "charter_cost": cost}


def _mean(online: pd.DataFrame, chances: pd.Series | None) -> float:
    if chances is None:
        return float(online["availability"].mean())
    return float((online.groupby("scenario")["availability"].mean() * chances).sum())


def files(name: str) -> dict[str, Any]:
    case = CASES[name]
    source = Path(__file__).with_name("spec.py").read_text(encoding="utf-8")
    tables = case.tables() | {"weather": own_weather()}
    return {
        "spec.py": source.replace("\nspec = installation(", f"\nspec = {case.model.__name__}("),
        **{f"data/{table}.csv": content for table, content in tables.items()},
        "data/CREDIT.md": CREDIT,
    }


STUDY = Study(
    "lifecycle",
    "Scheduling an offshore wind farm from installation to decommissioning",
    {name: case.about for name, case in CASES.items()},
    run,
    files,
    takes_weather=True,
    takes_spec=True,
)
