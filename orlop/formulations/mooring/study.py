"""A surrogate search for the mooring's front, beside plain NSGA-II on the simulator."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import orlop as ol
from orlop.errors import require
from orlop.formulations.base import Outcome, Request, Study
from orlop.formulations.metocean import SHIPPED, WEATHER, Site, own_weather
from orlop.formulations.mooring import catalogue
from orlop.formulations.mooring.catenary import Lines
from orlop.formulations.mooring.designs import offset_of
from orlop.formulations.mooring.hypervolume import hypervolume_curve
from orlop.formulations.mooring.sea import sea_states
from orlop.formulations.mooring.simulator import ABSENT, simulate
from orlop.formulations.mooring.spec import build

_HERE = Path(__file__).parent
_SURROGATE, _DIRECT = "surrogate search", "NSGA-II"
_OPERATORS = {"crossover": "uniform", "mutation": "gaussian"}


@dataclass(frozen=True)
class _Case:
    about: str
    surrogate_calls: int
    direct_calls: int
    seeds: int = 1


_CASES = {
    "oc4": _Case("the OC4 platform: 400 simulator calls with a forest, and 1,200 without", 400, 1200),
    "comparison": _Case("five seeds: 1,500 calls with a forest against 4,500 without", 1500, 4500, seeds=5),
    "paper": _Case(
        "the paper's method: a first sample of 2,500, then 50 generations with outliers", 3200, 3200
    ),
}


def own_tables() -> dict[str, pd.DataFrame]:
    return {"line_types": catalogue.line_types(), "sea_states": sea_states(pd.read_csv(WEATHER))}


def compile_model(data: Any = (), simulator: Any = simulate, spec: ol.Spec | None = None) -> ol.Model:
    model = (spec or build(simulator)).compile([_HERE / "data", own_tables(), *data])
    total = model.data["probability"].sum()
    if not 0 < total <= 1.001:
        raise ol.DataError(
            f"The probabilities of the sea states add up to {total:g}; they must add up to 1 or less."
        )
    return model


def _with_weather(request: Request, spec: ol.Spec) -> tuple[ol.Model, list[str]]:
    """The model with the sea states of the user's weather, if there is any, and an account of it."""
    site = Site.of(spec, request.data, request)
    weather = site.weather or ol.Weather(own_weather().set_index("hour"), SHIPPED)
    states = sea_states(weather.table)
    model = compile_model([*site.data, {"sea_states": states}] if site.weather else site.data, spec=spec)
    if not np.array_equal(model.data["wave_height"], states["wave_height"]):
        mean = np.average(model.data["wave_height"], weights=model.data["probability"])
        return model, [f"Weather: your sea states; mean wave height {mean:.2f} m."]
    return model, [str(weather), *weather.notes]


def baseline(model: ol.Model) -> dict[str, Any]:
    """The OC4 mooring, as a start. With other line types the search chooses them."""
    data = model.data
    values = {
        "distance": catalogue.OC4_DISTANCE,
        "bearing": data["heading"],
        "length": catalogue.OC4_LENGTH / len(data["section"]),
        "slack": catalogue.OC4_LENGTH - catalogue.OC4_DISTANCE,
    }
    shape = (len(data["line"]), len(data["section"]), len(data["line_type"]))
    chosen = np.broadcast_to(data["line_type"] == catalogue.OC4_TYPE, shape)
    return {**values, "kind": chosen} if chosen.any() else values


def pretension() -> tuple[float, float]:
    """The fairlead tension of the OC4 baseline at rest, in kN: by the default simulator, and by MoorPy."""
    span, height = catalogue.OC4_DISTANCE - 40.868, 200.0 - 14.0
    length, weight, stiffness = (
        np.array([[each]]) for each in (catalogue.OC4_LENGTH, catalogue.OC4_WEIGHT, catalogue.OC4_STIFFNESS)
    )
    pull, lift, _ = Lines(length, weight, stiffness, height).forces(np.array([[span]]))
    return float(np.hypot(pull, lift).item()) / 1e3, catalogue.moorpy_pretension(span, height) / 1e3


def run(request: Request, simulator: Any = simulate) -> Outcome:
    """`simulator` replaces the default one: a function or a command, as for `spec.black_box`."""
    from orlop.formulations.mooring import plots

    require("rainflow", "mooring")
    spec = request.spec or build(simulator)
    model, weather = _with_weather(request, spec)
    first_seed = 1 if request.seed is None else request.seed
    found = _searches(model, request, range(first_seed, first_seed + _CASES[request.case].seeds))
    main = found[_SURROGATE, first_seed]
    curves = pd.concat(
        hypervolume_curve(each.history, 50).assign(method=method, seed=seed)
        for (method, seed), each in found.items()
    )[["method", "seed", "calls", "hypervolume"]]
    finals = curves.groupby(["method", "seed"], sort=False).last().reset_index()
    medians = finals.groupby("method")["hypervolume"].median()
    own, by_moorpy = pretension()
    summary = {
        "status": main.status,
        "points": len(main.solutions),
        "simulator_calls": len(main.history),
        "hypervolume": float(medians[_SURROGATE]),
        "direct_hypervolume": float(medians[_DIRECT]) if _DIRECT in medians else None,
        "oc4_pretension_kN": round(own, 1),
        "oc4_pretension_moorpy_kN": round(by_moorpy, 1),
        "interrupted": any(each.interrupted for each in found.values()),
    }
    front = _annotated(main.table).assign(offset=[offset_of(each) for each in main.solutions])
    start = baseline(model)
    oc4 = model.evaluate(start) if "kind" in start else None
    oc4 = None if oc4 is None or oc4.point is None else oc4
    tables = {
        "overview": _overview(front, oc4),
        "front": front.reset_index(names="design"),
        "designs": _sections(main.solutions),
        "searches": finals,
        "accuracy": main.accuracy,
        "hypervolume": curves,
        "runs": main.history.reset_index(),
    }
    fronts = {
        f"{method}, {len(each.history):,} calls": each.table
        for (method, seed), each in found.items()
        if seed == first_seed
    }
    figures = {"hypervolume": plots.hypervolume_figure(curves)}
    if main.solutions:
        figures |= {
            "front": plots.front_figure(main.history, front, oc4),
            "design": plots.design_figure(main.solutions[front["note"].str.contains("knee").argmax()]),
            "comparison": plots.comparison_figure(fronts),
        }
    notes = [main.message, "Every design on the front was simulated. A search proves no optimum.", *weather]
    return Outcome(summary, tables, figures, spec, [note for note in notes if note])


def _searches(model: ol.Model, request: Request, seeds: range) -> dict[tuple[str, int], Any]:
    """Both searches for each seed, from the same start and with the same operators."""
    solver, case, begun = request.solver or "nsga2", _CASES[request.case], time.monotonic()
    if solver not in ("nsga2", "nsga3"):
        raise ol.SolverError(
            f'The mooring study has two objectives: its solver is "nsga2" or "nsga3", not {solver!r}.'
        )
    running = {"workers": request.workers, "executor": request.executor, "checkpoint": request.checkpoint}
    found: dict[tuple[str, int], Any] = {}
    for seed, method in ((seed, method) for seed in seeds for method in (_SURROGATE, _DIRECT)):
        left = None if request.time_limit is None else max(request.time_limit - time.monotonic() + begun, 0.0)
        if found and (left == 0 or any(each.interrupted for each in found.values())):
            break
        common: dict[str, Any] = {"start": baseline(model), "time_limit": left, "progress": request.progress}
        if method == _SURROGATE:
            settings = {**_method(request.case), **common, **running}
            settings["options"] = {**settings["options"], **request.options}
            found[method, seed] = ol.surrogate_search(
                model, budget=case.surrogate_calls, solver=solver, seed=seed, **settings
            )
        else:
            options = {"budget": case.direct_calls, "population": 100, "seed": seed, **_OPERATORS, **running}
            found[method, seed] = ol.solve(model, solver, options={**options, **request.options}, **common)
    return found


def _method(case: str) -> dict[str, Any]:
    forests = require("sklearn.ensemble", "mooring")
    if case != "paper":
        # Small forests with random splits: growing the ready-made ones takes longer than this simulator.
        for_each_output = require("sklearn.multioutput", "mooring").MultiOutputRegressor
        return {
            "surrogate": for_each_output(forests.ExtraTreesRegressor(16, max_features=1 / 3)),
            "classifier": forests.ExtraTreesClassifier(32),
            "initial": 100,
            "validation": 20,
            "batch": 30,
            "options": {"population": 100, "budget": 600, **_OPERATORS},
        }
    selection = require("sklearn.model_selection", "mooring")
    # The folds are not stratified, since a random sample may hold only one feasible design.
    trees, folds = {"n_estimators": [64, 96, 128]}, selection.KFold(3, shuffle=True, random_state=0)
    return {
        "surrogate": selection.GridSearchCV(
            forests.RandomForestRegressor(max_features="sqrt"), trees, cv=folds
        ),
        "classifier": selection.GridSearchCV(forests.RandomForestClassifier(), trees, cv=folds),
        "design": "random",
        "initial": 2500,
        "validation": 0,
        "refine": "outliers",
        "batch": 100,
        "options": {"population": 100, "budget": 100 * 50, **_OPERATORS},
    }


def _annotated(front: pd.DataFrame) -> pd.DataFrame:
    """The front with its ends named, and its knee: the point nearest the ideal, with both ranges as 1."""
    notes: list[list[str]] = [[] for _ in front.index]
    if len(front):
        scaled = (front - front.min()) / (front.max() - front.min()).replace(0, 1)
        notes[front["cost"].argmin()].append("cheapest")
        notes[(scaled**2).sum(axis=1).argmin()].append("knee")
        notes[front["log_damage"].argmin()].append("least damage")
    return front.assign(damage=10 ** front["log_damage"], note=[", ".join(each) for each in notes])


def _overview(front: pd.DataFrame, oc4: ol.Solution | None) -> pd.DataFrame:
    """The front's ends and its knee, beside the OC4 mooring."""
    rows = [(row.note, row.cost, row.damage, row.offset) for row in front.itertuples() if row.note]
    rows += [] if oc4 is None else [("OC4 baseline", oc4["cost"], 10 ** oc4["log_damage"], offset_of(oc4))]
    rounded = [
        (name, round(cost), float(f"{damage:.3g}"), round(offset, 1)) for name, cost, damage, offset in rows
    ]
    return pd.DataFrame(rounded, columns=["design", "cost [$]", "lifetime damage", "offset [m]"])


def _sections(solutions: Any) -> pd.DataFrame:
    """A row for each section of each design on the front."""
    tables = []
    for number, each in enumerate(solutions):
        kind = each["kind"]
        sections = kind[kind > 0.5].index.to_frame(index=False).merge(each["length"].reset_index())
        sections = sections[sections["length"] >= ABSENT]
        lines = pd.concat([each["distance"], each["bearing"]], axis=1).reset_index()
        tables.append(lines.merge(sections).assign(design=number))
    columns = ["design", "line", "distance", "bearing", "section", "line_type", "length"]
    return pd.concat(tables)[columns] if tables else pd.DataFrame(columns=columns)


def copy(case: str) -> Mapping[str, Any]:
    files = {f"data/{path.name}": path for path in sorted((_HERE / "data").iterdir())}
    return {
        "spec.py": _HERE / "spec.py",
        **files,
        **{f"data/{name}.csv": table for name, table in own_tables().items()},
    }


STUDY = Study(
    "mooring",
    "Cost against fatigue for a floating turbine's mooring lines",
    {name: case.about for name, case in _CASES.items()},
    run,
    copy,
    takes_weather=True,
    takes_spec=True,
)
