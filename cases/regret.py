"""The public knapsack and assignment cases of interval min-max regret."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import orlop as ol


def knapsack(path: Path) -> tuple[ol.Model, Any]:
    spec = ol.Spec("Knapsack")
    i = spec.set("item")
    weight, profit, take = spec.param("weight", i), spec.param("profit", i), spec.binary("take", i)
    spec.constraint("fits", ol.sum(weight[i] * take[i], over=i) <= spec.param("capacity"))
    spec.maximize("total", ol.sum(profit[i] * take[i], over=i))

    count, capacity, *rest = map(int, path.read_text().split())
    weights, low, high = np.reshape(rest, (3, count))
    model = spec.compile({"item": range(count), "capacity": capacity, "weight": weights, "profit": low})
    return model, ol.intervals({"profit": low}, {"profit": high})


def assignment(path: Path) -> tuple[ol.Model, Any]:
    spec = ol.Spec("Generalised assignment")
    i, j = spec.set("agent"), spec.set("job")
    cost, use, capacity = spec.param("cost", i, j), spec.param("use", i, j), spec.param("capacity", i)
    assign = spec.binary("assign", i, j)
    spec.constraint("done", ol.sum(assign[i, j], over=i) == 1, forall=j)
    spec.constraint("fits", ol.sum(use[i, j] * assign[i, j], over=j) <= capacity[i], forall=i)
    spec.minimize("total", ol.sum(cost[i, j] * assign[i, j], over=(i, j)))

    m, n, *rest = map(int, path.read_text().split())
    low, high, uses = np.reshape(rest[:-m], (3, m, n))
    model = spec.compile(
        {"agent": range(m), "job": range(n), "cost": low, "use": uses, "capacity": rest[-m:]}
    )
    return model, ol.intervals({"cost": low}, {"cost": high})


def load(folder: Path, instance: str) -> tuple[ol.Model, Any]:
    return (knapsack if instance.startswith("KP") else assignment)(folder / f"{instance}.txt")


def proved_optima(folder: Path) -> dict[str, float]:
    answers = pd.read_csv(folder / "answers.csv", index_col="instance")
    return answers.loc[answers["check"] == "proved", "published_optimum"].to_dict()
