"""The experiments of the paper's section IV, and one day's plan."""

import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import orlop as ol
from orlop.formulations import metocean
from orlop.formulations.base import Outcome, Request, Study
from orlop.formulations.yaw_maintenance import stand_ins
from orlop.formulations.yaw_maintenance.farm import CAUSES, STOPPED
from orlop.formulations.yaw_maintenance.inputs import Inputs, read_inputs
from orlop.formulations.yaw_maintenance.orders import orders_of
from orlop.formulations.yaw_maintenance.planner import Planner
from orlop.formulations.yaw_maintenance.season import STRATEGIES, measures, run_season, season_measures
from orlop.formulations.yaw_maintenance.solving import GAP, PlanFirst
from orlop.formulations.yaw_maintenance.spec import spec

_SETTINGS = Path(__file__).parent / "data" / "settings.csv"
# For each case: the number of turbines, and the settings that differ from the file's.
_SIZES: dict[str, tuple[int, dict[str, int]]] = {
    "short": (5, {"first_day": 183, "days": 10, "scenarios": 3, "seeds": 3}),
    "today": (5, {"scenarios": 50}),
    "season": (5, {}),
    "today-50": (50, {"scenarios": 50, "crews": 4}),
    "season-50": (50, {"scenarios": 50, "crews": 4, "seeds": 1}),
}
_SECONDS_FOR_TODAY = 1800


def own_tables(case: str) -> dict[str, pd.DataFrame]:
    turbines, changes = _SIZES[case]
    settings = pd.read_csv(_SETTINGS, index_col="name")["value"].to_dict() | changes
    return {
        "settings": pd.DataFrame({"name": list(settings), "value": list(settings.values())}),
        "load_point": stand_ins.load_map(),
        "observation": stand_ins.power_observations(),
        **stand_ins.fleet(turbines),
    }


def run(request: Request) -> Outcome:
    inputs = read_inputs([own_tables(request.case), *request.data], request)
    notes = (
        [] if inputs.real_prices else ["The weather table has no price column, so invented prices stand in."]
    )
    return (_today if request.case.startswith("today") else _season)(
        inputs, request, [*notes, *inputs.weather_notes]
    )


def todays_data(inputs: Inputs, seed: int = 0) -> dict[str, Any]:
    planner = Planner(inputs, inputs.settings.scenarios, seed=seed)
    return {**inputs.added, **planner.data(inputs.settings.first_day - 1, inputs.turbines)}


def _today(inputs: Inputs, request: Request, notes: list[str]) -> Outcome:
    from orlop.formulations.yaw_maintenance.plots import yaw_figure

    used = request.spec or spec
    model = used.compile(todays_data(inputs, request.seed or 0))
    plan = ol.solve(
        model,
        PlanFirst(request.solver_or("highs")),
        time_limit=_SECONDS_FOR_TODAY if request.time_limit is None else request.time_limit,
        gap=GAP if request.gap is None else request.gap,
    )
    summary = {name: getattr(plan, name) for name in ("status", "objective", "bound", "gap", "interrupted")}
    if plan.objective is None:
        return Outcome(summary, spec=used, notes=[*notes, plan.message])
    repairs = plan["repair"].loc[lambda value: value > 0.5].reset_index()
    levels = orders_of(plan, pd.Index(inputs.levels)).levels.T.ravel()
    hours = pd.MultiIndex.from_product([model.data["turbine"], range(24)], names=["turbine", "hour"])
    yaw = pd.Series(inputs.levels[levels], hours, name="yaw").where(levels != STOPPED).reset_index()
    later = plan["repair_later"].groupby(["turbine", "day"], sort=False).mean().unstack()
    turbines = pd.DataFrame(
        {
            "expected_life": plan["life"].groupby("turbine", sort=False).mean().round(1),
            "due": plan["due"].astype(int),
            "repair_today_at": repairs.set_index("turbine")["hour"],
            "likeliest_later_day": later.idxmax(axis=1).where(later.max(axis=1) > 0),
        },
        index=model.data["turbine"].rename("turbine"),
    ).astype({"repair_today_at": "Int64", "likeliest_later_day": "Int64"})
    tables = {"repairs": turbines.reset_index(), "yaw": yaw}
    return Outcome(summary, tables, {"yaw": yaw_figure(yaw, repairs)}, used, notes)


def _season(inputs: Inputs, request: Request, notes: list[str]) -> Outcome:
    """The first seed's seasons run here, since their days are shown. The others give only their totals."""
    from orlop.formulations.yaw_maintenance.plots import life_figure, losses_figure

    settings, began, first = inputs.settings, time.monotonic(), request.seed or 0
    inputs.check_season()
    logs, lives = {}, {}
    summary: dict[str, Any] = {"status": "unknown", "days": settings.days, "turbines": len(inputs.turbines)}
    for strategy in STRATEGIES:
        log, life = run_season(strategy, inputs, request, request.running(began)["time_limit"])
        if len(log) < settings.days:
            notes.append(
                f"Stopped after {len(log)} days of {strategy}; it and the later strategies are left out."
            )
            summary["interrupted"] = log.interrupted
            break
        logs[strategy], lives[strategy] = pd.DataFrame(log), life
    if not logs:
        return Outcome(summary, spec=request.spec or spec, notes=notes)
    runs = pd.DataFrame([{"seed": first, "policy": name, **measures(log)} for name, log in logs.items()])
    if len(logs) == len(STRATEGIES) and settings.seeds > 1:
        alone = replace(request, executor=None, progress=False, data=())
        policies = {name: partial(season_measures, name, inputs, alone) for name in STRATEGIES}
        running: dict[str, Any] = request.running(began) | {"checkpoint": None}
        more = ol.compare_policies(policies, range(first + 1, first + settings.seeds), **running)
        runs = pd.concat([runs, more.runs], ignore_index=True) if more.seeds else runs
        notes += [more.message] * bool(more.message)
        summary |= {"interrupted": True} if more.interrupted else {}

    compared = ol.Comparison(runs)
    cheapest, unproved = compared.best("total_cost"), int(runs["unproved_days"].sum())
    summary |= {"status": "feasible", "seeds": len(compared.seeds), "cheapest": cheapest}
    notes += ["No strategy is cheaper than all the others beyond the noise of these seeds."] * (
        cheapest is None
    )
    notes += [f"{unproved} daily plans did not reach the gap; runs.csv counts them."] * bool(unproved)
    days, life = (pd.concat(each, names=["strategy", None]).reset_index(0) for each in (logs, lives))
    strategies = compared.table.round(2).rename_axis("strategy").reset_index()
    tables = {
        "costs": costs_table(compared),
        "strategies": strategies,
        "runs": runs,
        "days": days,
        "life": life,
    }
    figures = {"remaining_life": life_figure(life), "losses": losses_figure(strategies)}
    return Outcome(summary, tables, figures, request.spec or spec, notes)


def costs_table(compared: ol.Comparison) -> pd.DataFrame:
    """The means that answer the study's question, with their units."""
    means, paired = compared.table, compared.against(STRATEGIES[0])
    columns = {
        "cost [$]": means["total_cost"],
        "over joint [$]": paired["total_cost"],
        "± 95% [$]": paired["total_cost_ci"],
        **{f"{cause.replace('_', ' ')} [$]": means[cause] for cause in CAUSES},
        "stopped [h]": means["stopped_hours"],
    }
    table = pd.DataFrame(columns).round().astype("Int64").assign(repairs=means["repairs"].round(1))
    return table.rename_axis("strategy").reset_index()


def copy(case: str) -> dict[str, Any]:
    """The study's inputs under data/, and under spec-data/ what they come to for spec.py on the first day."""
    tables = own_tables(case) | {"weather": metocean.own_weather()}
    data = spec.compile(todays_data(read_inputs([tables]))).data
    scalars = {name: value for name, value in data.items() if isinstance(value, float)}
    files: dict[str, Any] = {
        "spec.py": Path(__file__).with_name("spec.py"),
        "data/CREDIT.md": metocean.CREDIT,
    }
    files |= {f"data/{name}.csv": table for name, table in tables.items()}
    files["spec-data/settings.csv"] = pd.DataFrame({"name": list(scalars), "value": list(scalars.values())})
    for name, value in data.items():
        if name not in scalars:
            table = value.to_frame(index=False) if isinstance(value, pd.Index) else value.reset_index()
            files[f"spec-data/{name}.csv"] = table
    return files


STUDY = Study(
    "yaw-maintenance",
    "Steering turbines and scheduling their repairs together",
    {
        "short": "the four strategies for ten summer days: 5 turbines, 3 scenarios, three seeds",
        "today": "one day's repairs and yaw levels, with 5 turbines and 50 scenarios",
        "season": "the four strategies for the paper's 238 days: 5 turbines, 10 scenarios, five seeds",
        "today-50": "one day with 50 turbines and 50 scenarios",
        "season-50": "238 days, 50 turbines, 50 scenarios: cannot finish in two hours (days, extrapolated)",
    },
    run,
    copy,
    takes_weather=True,
    takes_spec=True,
)
