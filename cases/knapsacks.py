"""The public multi-objective knapsacks, with their published fronts."""

from pathlib import Path

import numpy as np
import pandas as pd

import orlop as ol

Points = set[tuple[float, ...]]


def knapsack(profits: np.ndarray, weights: np.ndarray, capacities: np.ndarray) -> ol.Model:
    """Maximise each row of `profits`, within a capacity for each row of `weights`."""
    spec = ol.Spec("Knapsack")
    i, r = spec.set("item", range(weights.shape[1])), spec.set("resource", range(len(weights)))
    k = spec.set("kind", range(len(profits)))
    profit, weight, capacity = (
        spec.param("profit", k, i),
        spec.param("weight", r, i),
        spec.param("capacity", r),
    )
    pick = spec.binary("pick", i)
    spec.constraint("fits", ol.sum(weight[r, i] * pick[i], over=i) <= capacity[r], forall=r)
    for kind in range(len(profits)):
        spec.maximize(f"z{kind + 1}", ol.sum(profit[kind, i] * pick[i], over=i))
    return spec.compile({"profit": profits, "weight": weights, "capacity": capacities})


def arrays(folder: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The profits, weights and capacities of one of Mavrotas and Florios's cases."""
    return *_items(folder / "items.csv"), pd.read_csv(folder / "capacities.csv")["capacity"].to_numpy(float)


def mavrotas(folder: Path) -> tuple[ol.Model, Points]:
    return knapsack(*arrays(folder)), points(pd.read_csv(folder / "pareto.csv"))


def kirlik(folder: Path, name: str) -> tuple[ol.Model, Points]:
    capacity = pd.read_csv(folder / "answers.csv", index_col="instance").loc[[name], "capacity"]
    model = knapsack(*_items(folder / f"{name}.csv"), capacity.to_numpy(float))
    return model, points(pd.read_csv(folder / f"{name}.pareto.csv"))


def points(table: pd.DataFrame) -> Points:
    return {tuple(row) for row in table.to_numpy(float).round(6).tolist()}


def _items(path: Path) -> tuple[np.ndarray, np.ndarray]:
    items = pd.read_csv(path)
    return items.filter(like="profit").to_numpy(float).T, items.filter(like="weight").to_numpy(float).T
