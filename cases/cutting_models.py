"""The families of models on which the cutting drivers are measured and tested."""

import json
from collections.abc import Callable
from itertools import combinations
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from scipy.spatial.distance import cdist

import orlop as ol


def capacity_planning(plants: int, markets: int, scenarios: int, seed: int = 0) -> ol.Model:
    """Which plants to build before demand is known: a few binaries, over a transport LP for each scenario."""
    spec = ol.Spec("Capacity planning")
    i, j = spec.set("plant", range(plants)), spec.set("market", range(markets))
    s = spec.set("scenario", range(scenarios))
    price, distance, demand = spec.param("price", i), spec.param("distance", i, j), spec.param("demand", s, j)
    build, ship, short = (
        spec.binary("build", i),
        spec.var("ship", s, i, j, lb=0),
        spec.var("short", s, j, lb=0),
    )
    size = 3 * markets / plants
    spec.constraint("supply", ol.sum(ship[s, i, j], over=j) <= size * build[i], forall=(s, i))
    spec.constraint("meet", ol.sum(ship[s, i, j], over=i) + short[s, j] >= demand[s, j], forall=(s, j))
    running = ol.sum(distance[i, j] * ship[s, i, j], over=(s, i, j)) + ol.sum(3 * short[s, j], over=(s, j))
    spec.minimize("total", ol.sum(price[i] * build[i], over=i) + running / scenarios)
    rng = np.random.default_rng(seed)
    data = {
        "price": rng.uniform(0.4, 0.5, plants) * size,
        "distance": cdist(rng.random((plants, 2)), rng.random((markets, 2))),
        "demand": rng.gamma(2, 0.5, (scenarios, markets)),
    }
    return spec.compile(data)


def classification(samples: int, features: int, noise: float = 0.4, seed: int = 0) -> ol.Model:
    """The hyperplane that puts the fewest samples on the wrong side. Nothing but a big-M ties the two."""
    spec = ol.Spec("Fewest misclassifications")
    i, k = spec.set("sample", range(samples)), spec.set("feature", range(features))
    value, side = spec.param("value", i, k), spec.param("side", i)
    weight, shift = spec.var("weight", k, lb=-1000, ub=1000), spec.var("shift", lb=-1000, ub=1000)
    wrong = spec.binary("wrong", i)
    margin = side[i] * (ol.sum(value[i, k] * weight[k], over=k) + shift)
    spec.constraint("right", ol.implies(wrong[i] == 0, margin >= 1), forall=i)
    spec.minimize("errors", ol.sum(wrong[i], over=i))
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(samples, features))
    sides = np.sign(values.sum(axis=1) / np.sqrt(features) + noise * rng.normal(size=samples))
    return spec.compile({"value": values, "side": sides})


def travelling_salesman(
    distance: Any, *, listed: bool = False
) -> tuple[ol.Model, Callable[[ol.Solution], list[Any]]]:
    """The model with two edges at each city, and the separation of its subtours, unless all are `listed`."""
    spec = ol.Spec("Travelling salesman")
    i = spec.set("city", range(len(distance)))
    j = i.alias("other")
    edge = spec.binary("edge", i, j, where=i < j)
    spec.constraint("degree", ol.sum(edge[i, j], over=j) + ol.sum(edge[j, i], over=j) == 2, forall=i)
    spec.minimize("length", ol.sum(spec.param("distance", i, j)[i, j] * edge[i, j], over=(i, j)))
    data = {"distance": distance}
    if listed:
        sizes = range(3, len(distance) // 2 + 1)
        subsets = [each for size in sizes for each in combinations(range(len(distance)), size)]
        s = spec.set("subset", range(len(subsets)))
        member = spec.relation("member", s, i)
        inside = ol.sum(edge[i, j], over=(i, j), where=member[s, i] & member[s, j])
        spec.constraint("no_subtour", inside <= ol.sum(1, over=i, where=member[s, i]) - 1, forall=s)
        data["member"] = [(number, city) for number, each in enumerate(subsets) for city in each]

    def subtours(solution: ol.Solution) -> list[Any]:
        used = solution["edge"]
        tours = list(nx.connected_components(nx.Graph(list(used.index[used > 0.5]))))
        return [
            ol.sum(edge[i, j], over=(i, j), where=i.isin(tour) & j.isin(tour)) <= len(tour) - 1
            for tour in map(sorted, tours if len(tours) > 1 else [])
        ]

    return spec.compile(data), subtours


def server_location(path: Path) -> ol.Model:
    """The extensive form of an SSLP case."""
    case = json.loads(path.read_text())
    spec = ol.Spec("Server location")
    i, j = spec.set("client", range(case["clients"])), spec.set("server", range(case["servers"]))
    present, revenue, demand = (
        spec.param("present", i),
        spec.param("revenue", i, j),
        spec.param("demand", i, j),
    )
    is_open, serve, overflow = (
        spec.binary("open", j),
        spec.binary("serve", i, j),
        spec.var("overflow", j, lb=0),
    )
    load = ol.sum(demand[i, j] * serve[i, j], over=i)
    spec.constraint("fits", load <= case["capacity"] * is_open[j] + overflow[j], forall=j)
    spec.constraint("served", ol.sum(serve[i, j], over=j) == present[i], forall=i)
    costs = ol.sum(
        spec.param("fixed_cost", j)[j] * is_open[j] + case["overflow_penalty"] * overflow[j], over=j
    )
    spec.minimize("cost", costs - ol.sum(revenue[i, j] * serve[i, j], over=(i, j)))
    data = {name: case[name] for name in ("revenue", "demand", "fixed_cost")}
    scenarios = {f"s{number}": {"present": row} for number, row in enumerate(case["client_present"])}
    model = spec.compile(data | scenarios["s0"])
    return ol.extensive_form(
        model, scenarios, ["open"], dict(zip(scenarios, case["probability"], strict=True))
    )
