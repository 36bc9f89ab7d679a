"""Runs of a simulator that lives elsewhere, as the two tables that its user keeps."""

from typing import Any

import pandas as pd

import orlop as ol
from orlop.formulations.calibration.spec import COEFFICIENTS, build

OUTPUTS = ("velocity", "turbulence")


def output_column(quantity: str, point: Any) -> str:
    """What a surrogate search's tables call one output."""
    return f"{quantity}[{point}]"


def spec_with_runs(edited: ol.Spec | None = None) -> ol.Spec:
    spec = build() if edited is None else edited.copy()
    r, p = spec.set("run"), spec.symbol("point")
    for name in COEFFICIENTS:
        spec.param(f"run_{name}", r)
    for quantity in OUTPUTS:
        spec.param(f"run_{quantity}", r, p, default=-1, lb=-1)
    return spec


def empty_tables() -> dict[str, pd.DataFrame]:
    return {
        "runs": pd.DataFrame(columns=["run", *(f"run_{name}" for name in COEFFICIENTS)]),
        "results": pd.DataFrame(columns=["run", "point", *(f"run_{name}" for name in OUTPUTS)]),
    }


def finished_runs(model: ol.Model) -> pd.DataFrame:
    """The runs in the form that `tell` takes. One that lacks results has failed."""
    runs = pd.DataFrame({name: model.data[f"run_{name}"] for name in COEFFICIENTS}, index=model.data["run"])
    for quantity in OUTPUTS if len(runs) else ():
        given = model.data[f"run_{quantity}"]
        wide = given.where(given >= 0).unstack("point")
        runs = runs.join(wide.rename(columns={point: output_column(quantity, point) for point in wide}))
    return runs


def next_runs(asked: pd.DataFrame, finished: pd.Index) -> pd.DataFrame:
    """The designs asked for, as rows to append to runs.csv, under numbers that are not yet taken."""
    taken = pd.to_numeric(finished.to_series(), errors="coerce").dropna()
    first = int(taken.max()) + 1 if len(taken) else 1
    numbered = asked[list(COEFFICIENTS)].add_prefix("run_").set_axis(range(first, first + len(asked)))
    return numbered.reset_index(names="run")
