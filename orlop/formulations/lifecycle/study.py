"""The lifecycle study: when to start each task, and which vessels to charter."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

import orlop as ol
from orlop.formulations.base import Outcome, Request, Study
from orlop.formulations.lifecycle import inputs, results, solving, tasks
from orlop.formulations.lifecycle.cases import CASES
from orlop.formulations.lifecycle.preparation import DERIVED, Prepared
from orlop.formulations.metocean import BOTH, CREDIT, Site, own_weather

_SECONDS_TO_EXPLAIN = 20.0


def run(request: Request) -> Outcome:
    own = CASES[request.case].model(ol.Spec(f"Wind farm lifecycle: {request.case}"))
    spec = request.spec or own
    if lacking := [name for name in own.schema().fields if name not in spec.schema().fields]:
        raise ol.SpecError(
            f"The spec has no {lacking[0]}, which the case {request.case} needs. "
            "Give the --case that it was copied from."
        )
    prepared: list[Prepared] = []

    def spec_data(data: Mapping[str, Any]) -> dict[str, Any]:
        prepared.append(Prepared.of(spec, data))
        return prepared[-1].spec_data()

    site = Site.of(inputs.declared(), CASES[request.case].layers(request.data), request)
    staged = spec.copy()
    staged.prepare_from(inputs.declared(), spec_data, DERIVED)
    model = staged.compile([*inputs.fallbacks(), *site.layers])
    weather = site.account({name: prepared[-1].inputs[name] for name in BOTH})
    outcome = _planned(request, prepared[-1], model)
    return replace(outcome, spec=spec, notes=[*outcome.notes, *weather])


def _planned(request: Request, prepared: Prepared, model: ol.Model) -> Outcome:
    case = CASES[request.case]
    if reason := tasks.misfit(prepared.jobs, prepared.precedes, prepared.horizon, model.data):
        return Outcome({"status": "infeasible"}, notes=[reason])
    found = solving.solve(case, prepared, model, request)
    summary: dict[str, Any] = {"status": found.status} | ({"interrupted": True} if found.interrupted else {})
    if found.status == "infeasible":
        return Outcome(summary, notes=_conflict(prepared, found.model, request))
    notes = [found.message] if found.message else []
    if found.objective is None:
        return Outcome(summary, notes=notes)
    held = model.data["needs"].groupby(level="task", sort=False, observed=True).sum()
    notes += [
        f"The table needs gives {job!r} no vessel, so it costs nothing." for job in held.index[held == 0]
    ]
    if prepared.horizon.repeated:
        notes.append("The plan runs past the end of the weather, so its full years were repeated.")

    starts: list[str] = [name for name in ("started", "repair_started") if name in prepared.declared]
    # Within its gap a solver may leave a turbine offline that could run, or a vessel idle.
    plan = ol.solve(found.model.fix({name: found[name] for name in starts}), objective="thrift", gap=0)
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
    return Outcome(summary, tables, figures, notes=notes)


def _conflict(prepared: Prepared, model: ol.Model, request: Request) -> list[str]:
    """Why there is no plan, with the first task that the vessels cannot finish, if they are the cause."""
    seconds = _SECONDS_TO_EXPLAIN if request.time_limit is None else request.time_limit
    try:
        conflict = ol.explain_infeasible(model, request.solver_or("highs"), time_limit=seconds)
    except ol.SolverError as cause:
        return [f"There is no plan, and no conflict was found. {cause}"]
    crowded = (conflict.table["name"] == "enough_vessels").any()
    named = {label for labels in conflict.table["labels"] for label in labels}
    late = [job for job in tasks.in_order(prepared.jobs.index, prepared.precedes) if crowded and job in named]
    advice = "does not fit: the vessels available cannot finish it in time. Allow more days or more vessels."
    return [*(f"The task {job!r} {advice}" for job in late[:1]), str(conflict)]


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
