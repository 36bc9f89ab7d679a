"""The loop of the thesis's figure 3.3, with the swarm and with the genetic algorithm."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import orlop as ol
from orlop.errors import require
from orlop.formulations.base import Outcome, Request, Study
from orlop.formulations.calibration import runs
from orlop.formulations.calibration.measurements import MEASURED, compile_model, twin_measurements
from orlop.formulations.calibration.spec import COEFFICIENTS, build
from orlop.formulations.calibration.wake import simulate

_HERE = Path(__file__).parent
_CASES = {
    "twin": "recover hidden coefficients from the stand-in simulator's own output, or fit your --data",
    "thesis": "the thesis's settings: cross-validated network, 1,000 iterations, stop within 10%",
    "table": "your own finished runs in runs.csv and results.csv; writes the runs to make next",
}
_BUDGET = 110


def _settings(request: Request, solver: str) -> dict[str, Any]:
    """Table 3.1's grid of 81 runs and its 16 midpoints, a ReLU network, and the thesis's populations."""
    options: dict[str, Any] = {} if solver == "anneal" else {"population": 50 if solver == "pso" else 100}
    if solver == "ga":
        options |= {"crossover_rate": 0.7, "mutation_rate": 0.2}
    common = {
        "budget": _BUDGET,
        "design": "factorial",
        "batch": 1,
        "solver": solver,
        "seed": request.seed or 0,
    }
    if request.case != "thesis":
        return {
            **common,
            "surrogate": "network",
            "tolerance": 0.005,
            "options": {**options, "budget": 3000, **request.options},
        }
    network = require("sklearn.neural_network", "search").MLPRegressor(
        solver="lbfgs", alpha=1e-3, max_iter=500
    )
    selection = require("sklearn.model_selection", "search")
    folds = selection.KFold(5, shuffle=True, random_state=0)
    chosen = selection.GridSearchCV(network, {"hidden_layer_sizes": [(16,), (32,), (64,)]}, cv=folds)
    iterations = {"budget": 1000 * options.get("population", 100)}
    return {
        **common,
        "surrogate": chosen,
        "tolerance": 0.1,
        "options": {**options, **iterations, **request.options},
    }


def run(request: Request, simulator: Any = simulate) -> Outcome:
    """`simulator` replaces the stand-in: a function or a command, as for `spec.black_box`."""
    if request.case == "table":
        return _extend_table(request)
    spec = request.spec or build(simulator)
    model = compile_model(spec, request.data)
    before = model.evaluate(model.data["uncalibrated"].to_dict())
    found: dict[str, Any] = {}
    begun = time.monotonic()
    for solver in [request.solver] if request.solver else ["pso", "ga"]:
        if not any(each.interrupted for each in found.values()):
            found[solver] = ol.surrogate_search(
                model,
                **request.running(begun),
                **_settings(request, solver),
            )
    stand_in = ["The simulator is a stand-in: a small axisymmetric k-ε wake, not OpenFOAM."]
    return _outcome(
        model, found, before, spec, stand_in if simulator is simulate and not request.spec else []
    )


def _extend_table(request: Request) -> Outcome:
    model = compile_model(runs.spec_with_runs(request.spec), [runs.empty_tables(), *request.data])
    finished = runs.finished_runs(model)
    solver = request.solver or "pso"
    search = ol.SurrogateSearch(model, **_settings(request, solver))
    if len(finished):
        search.tell(finished)
    asked = runs.next_runs(search.ask(), finished.index)
    advice = f"Make the {len(asked)} runs of next_runs.csv, add them to runs.csv and results.csv, and repeat."
    outcome = _outcome(
        model, {solver: search.result()}, None, request.spec or build(), [advice] if len(asked) else []
    )
    summary = {**outcome.summary, "next_runs": len(asked), **({} if len(finished) else {"status": "waiting"})}
    return Outcome(
        summary, {**outcome.tables, "next_runs": asked}, outcome.figures, outcome.spec, outcome.notes
    )


def _outcome(model: ol.Model, found: dict[str, Any], before: Any, spec: ol.Spec, notes: list[str]) -> Outcome:
    from orlop.formulations.calibration import plots

    points = pd.concat([model.data[name].rename(name) for name in MEASURED], axis=1)
    twin = twin_measurements()["u_over_Uinf"]
    if len(points) == len(twin) and np.allclose(points["u_over_Uinf"], twin):
        points.attrs["source"] = "synthetic"
        notes = [
            *notes,
            "The points are synthetic: the stand-in's own output. Give measurements with --data.",
        ]
    fits = {name: each for name, each in found.items() if each.status == "feasible"}
    shown = fits if before is None else {"uncalibrated": before, **fits}
    summary: dict[str, Any] = {"status": "feasible" if fits else "unknown"}
    if before is not None:
        summary["error_before_pct"] = before.objective
    for name, each in found.items():
        summary |= {f"error_{name}_pct": each.objective, f"runs_{name}": len(each.history)}
    summary["interrupted"] = any(each.interrupted for each in found.values())
    notes = [*notes, *(f"{name}: {each.message}" for name, each in fits.items() if each.message)]
    if not fits:
        return Outcome(summary, spec=spec, notes=notes)
    profiles = pd.concat(
        points.assign(method=name, velocity=each["velocity"], turbulence=each["turbulence"]).reset_index()
        for name, each in shown.items()
    )
    fitted = pd.DataFrame([_row(name, each, points) for name, each in shown.items()])
    tables = {
        "overview": fitted[["method", *COEFFICIENTS, "error", "runs"]]
        .round(2)
        .rename(columns={"error": "error [%]"}),
        "calibration": fitted,
        "profiles": profiles,
        "accuracy": pd.concat(each.accuracy.assign(method=name) for name, each in fits.items()),
        "history": pd.concat(each.history.reset_index().assign(method=name) for name, each in fits.items()),
    }
    history = next(iter(fits.values())).history
    sample = history[history["round"] == 0] if before is not None else history
    samples = {
        quantity: pd.DataFrame({point: sample[runs.output_column(quantity, point)] for point in points.index})
        for quantity in runs.OUTPUTS
    }
    figures = {
        "profiles": plots.profiles_figure(points, profiles),
        "coverage": plots.coverage_figure(points, samples),
    }
    return Outcome(summary, tables, figures, spec, notes)


def _row(method: str, solution: Any, points: pd.DataFrame) -> dict[str, Any]:
    """The coefficients, and in per cent the errors (3.7) and, on validation and at the optimum, (3.5)."""
    misses = pd.concat(
        [solution["velocity"] / points["u_over_Uinf"], solution["turbulence"] / points["ti_pct"]]
    )
    row = {"method": method, **{name: solution[name] for name in COEFFICIENTS}, "error": solution.objective}
    row["error_all_points"] = 100 * (misses - 1).abs().mean()
    history = solution.history
    if history is None:
        return row
    errors = 100 * history["surrogate_error"]
    optima = errors[history["purpose"] == "best"]
    return {
        **row,
        "runs": len(history),
        "validation_fit": errors[history["purpose"] == "validation"].mean(),
        "optimum_fit": optima.iloc[-1] if len(optima) else np.nan,
    }


def copy(case: str) -> Mapping[str, Any]:
    files: dict[str, Any] = {
        "spec.py": _HERE / "spec.py",
        "data/coefficients.csv": _HERE / "data" / "coefficients.csv",
        "data/measurements.csv": twin_measurements().assign(used=1),
    }
    if case == "table":
        files |= {f"data/{name}.csv": table for name, table in runs.empty_tables().items()}
    return files


STUDY = Study(
    "calibration",
    "Fitting a wake simulator to measurements through a surrogate",
    _CASES,
    run,
    copy,
    takes_spec=True,
)
