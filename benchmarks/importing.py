"""Importing a transport model of a million variables: python -m benchmarks.importing"""

import tempfile
from collections.abc import Callable
from pathlib import Path

import linopy
import numpy as np
import pandas as pd
import pyomo.environ as pyo

import orlop as ol
from benchmarks.common import print_table, timed, touch_memory

SIDE = 1000
COSTS = np.random.default_rng(0).uniform(1, 9, (SIDE, SIDE))


def in_linopy() -> linopy.Model:
    m = linopy.Model()
    ship = m.add_variables(
        0, coords=[pd.RangeIndex(SIDE, name=each) for each in ("plant", "market")], name="ship"
    )
    m.add_constraints(ship.sum("market") <= 2, name="supply")
    m.add_constraints(ship.sum("plant") >= 1, name="demand")
    m.add_objective((ship * ship.labels.copy(data=COSTS)).sum())
    return m


def in_pyomo() -> pyo.ConcreteModel:
    m, costs = pyo.ConcreteModel(), COSTS.tolist()
    m.plant, m.market = pyo.RangeSet(0, SIDE - 1), pyo.RangeSet(0, SIDE - 1)
    m.ship = pyo.Var(m.plant, m.market, within=pyo.NonNegativeReals)
    m.supply = pyo.Constraint(m.plant, rule=lambda m, i: sum(m.ship[i, j] for j in m.market) <= 2)
    m.demand = pyo.Constraint(m.market, rule=lambda m, j: sum(m.ship[i, j] for i in m.plant) >= 1)
    m.cost = pyo.Objective(expr=sum(costs[i][j] * each for (i, j), each in m.ship.items()))
    return m


def from_linopy(load: Callable[[linopy.Model], object]) -> float:
    native = in_linopy()
    touch_memory()
    return timed(lambda: load(native))[1]


def row(name: str, ours: float, theirs: float) -> list[object]:
    return [name, f"{ours:.3g}", f"{theirs:.3g}", f"{ours / theirs:.2f}"]


if __name__ == "__main__":
    runs = [(from_linopy(ol.import_model), from_linopy(linopy.Model.to_highspy)) for _ in range(7)]
    rows = [row("linopy, against its load into HiGHS", *np.median(runs, axis=0))]
    native = in_pyomo()
    with tempfile.TemporaryDirectory() as folder:
        seconds = (
            timed(lambda: ol.import_model(native))[1],
            timed(lambda: native.write(str(Path(folder, "m.lp"))))[1],
        )
    print_table(
        ["From", "Orlop, s", "The library, s", "Ratio"],
        [*rows, row("Pyomo, against its LP writer", *seconds)],
    )
