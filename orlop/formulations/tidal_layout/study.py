"""The experiments of the thesis's chapter 4."""

import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

import orlop as ol
from orlop.formulations.base import Outcome, Request, Study
from orlop.formulations.tidal_layout import results, thesis
from orlop.formulations.tidal_layout.annealing import greedy_then_anneal
from orlop.formulations.tidal_layout.greedy import greedy
from orlop.formulations.tidal_layout.spec import spec

HERE = Path(__file__).parent
_SMALL: dict[str, Any] = {"column": [1, 2, 3], "row": [1, 2, 3], "demand": 300_000}
_TWO_WAY = {"ebb_time": 0.5, "ebb_speed": 0.85, "demand": 4e6}
_RANDOM_TRIES = 20_000
_MOST_EXHAUSTED_CELLS = 16


def run(request: Request) -> Outcome:
    changes = {"small": _SMALL, "ebb-flood": _TWO_WAY}.get(request.case, {})
    model = (request.spec or spec).compile([HERE / "data", changes, *request.data])
    if (
        request.checkpoint
        and not request.spec
        and not model.data["ebb_time"]
        and "ebb_time" not in model.data["quantity"]
    ):
        model = _flood_only().compile(dict(model.data))
    return _grids(model, request) if request.case == "grids" else _robust(model, request)


def _flood_only() -> ol.Spec:
    """With no ebb among the wakes' inputs, as in the checkpoints of release 0.1.0."""
    plain: Any = spec.copy()
    plain.declarations = [
        replace(each, inputs=each.inputs[:-2]) if each.name == "wakes" else each
        for each in plain.declarations
    ]
    return cast(ol.Spec, plain)


def copy(case: str) -> dict[str, Any]:
    tables = {path.stem: pd.read_csv(path) for path in sorted((HERE / "data").glob("*.csv"))}
    if case == "small":
        tables |= {f"{name}s": tables[f"{name}s"].head(len(_SMALL[name])) for name in ("column", "row")}
        tables["farm"] = tables["farm"].assign(demand=_SMALL["demand"])
    if case == "ebb-flood":
        tables["farm"] = tables["farm"].assign(**_TWO_WAY)
    return {"spec.py": HERE / "spec.py", **{f"data/{name}.csv": table for name, table in tables.items()}}


def _robust(model: ol.Model, request: Request) -> Outcome:
    low, high = model.data["low"].to_dict(), model.data["high"].to_dict()
    result = ol.minmax_regret(
        model,
        ol.intervals(high, low),  # The thesis numbers its scenarios from the high ends.
        first_stage=["install"],
        relative=True,
        solver=_solver(request),
        **request.running(),
    )
    regret = results.regret_table(result, list(low))
    summary: dict[str, Any] = {"status": result.status, "scenarios": len(regret)}
    summary |= {"interrupted": True} if result.solution.interrupted else {}
    notes = [result.solution.message]
    if result.regret is None:
        return Outcome(summary, {"regret": regret}, spec=request.spec or spec, notes=notes)

    summary |= {
        "turbines": round(result.solution["install"].sum()),
        "regret": result.regret,
        "estimate": result.estimate,
        "worst_scenario": int(result.table["regret"].idxmax()),
    }
    if not (request.data or request.spec) and request.case in ("farm", "greedy"):
        regret["thesis_optimum"] = thesis.OPTIMA
        summary["regret_against_thesis"] = float((regret["value"] / regret["thesis_optimum"]).max() - 1)
    tables = {
        "overview": results.overview(regret, list(low)),
        "regret": regret,
        **results.layout_tables(model, result),
        "scores": results.scores_table(model, result),
    }
    return Outcome(summary, tables, results.figures(model, result, tables), request.spec or spec, notes)


def _solver(request: Request) -> Any:
    """One of the study's own two, or else any search of Orlop's."""
    seed = request.seed or 0
    own: dict[str, Any] = {"greedy": greedy, "greedy+anneal": partial(greedy_then_anneal, seed=seed)}
    name = request.solver or ("greedy+anneal" if request.case in ("farm", "ebb-flood") else "greedy")
    if name in own and request.options:
        raise ol.SolverError(f"The solver {name!r} is the study's own, and takes no --option.")
    return own.get(name) or partial(ol.solve, solver=name, options={"seed": seed, **request.options})


def _grids(model: ol.Model, request: Request) -> Outcome:
    """Table 4.2: each method on the square corners of the farm."""
    from orlop.formulations.tidal_layout.plots import grids_figure

    seed, columns, rows = request.seed or 0, model.data["column"], model.data["row"]
    methods: dict[str, Any] = {
        "greedy": greedy,
        "annealed": partial(greedy_then_anneal, seed=seed),
        "exhaustive": "exhaustive",
        "random": ol.Solver("random", options={"budget": _RANDOM_TRIES, "seed": seed}),
    }
    records, notes, began = [], [], time.monotonic()
    for side in range(2, min(len(columns), len(rows)) + 1):
        if request.running(began)["time_limit"] == 0:
            notes.append(f"The time limit was reached before the {side} × {side} grid.")
            break
        farm = model.with_data({"column": columns[:side], "row": rows[:side]})
        tried = [name for name in methods if name != "exhaustive" or side**2 <= _MOST_EXHAUSTED_CELLS]
        records.append({"side": side, **{name: ol.solve(farm, methods[name]).objective for name in tried}})
    grids = pd.DataFrame(records, columns=["side", *methods]).astype(dict.fromkeys(methods, float))
    if not (request.data or request.spec):
        grids["thesis"] = grids["side"].map(thesis.GREEDY)
    status = "feasible" if np.isfinite(grids[list(methods)]).any(axis=None) else "unknown"
    return Outcome(
        {"status": status, "grids": len(grids)},
        {"grids": grids},
        {"grids": grids_figure(grids)},
        request.spec or spec,
        notes,
    )


STUDY = Study(
    "tidal-layout",
    "Placing and cabling tidal turbines under ambiguous conditions",
    {
        "farm": "the 10 × 10 farm in 16 scenarios: greedy layouts, annealed, then the robust one",
        "greedy": "the same with the greedy heuristic alone (tables 4.6 to 4.13)",
        "ebb-flood": "the same farm where the current runs back for half the time, at 85% of the speed",
        "small": "a 3 × 3 farm that must give 300 kW (table 4.3)",
        "grids": "greedy, annealed, exhaustive and random search on grids of 2 × 2 to 10 × 10 (table 4.2)",
    },
    run,
    copy,
    takes_spec=True,
)
