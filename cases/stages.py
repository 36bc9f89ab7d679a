"""Models in stages: the Brazilian hydrothermal system, many farmers, and seeded small trees."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

import orlop as ol
from examples.farmer.spec import spec as farmer_spec

# The first inflows behind the published value, from the saved output of msppy's introduction.
NOTEBOOK = [39717.564, 6632.5141, 15897.183, 2525.2938]


def hydrothermal() -> ol.Spec:
    """Shapiro, Tekaya, da Costa and Soares (2013). A node with no plant and no demand passes energy on."""
    spec = ol.Spec("Brazilian hydrothermal system")
    t, r, g, d = spec.set("month"), spec.set("region"), spec.set("plant"), spec.set("tier")
    s = r.alias("other")
    home, line = spec.map("home", g, to=r), spec.relation("line", r, s)
    inflow, demand = spec.param("inflow", r, t), spec.param("demand", r, t)
    room, opening, turbines = (spec.param(name, r) for name in ("room", "opening", "turbines"))
    least, most, fuel = (spec.param(name, g) for name in ("least", "most", "fuel"))
    depth, penalty = spec.param("depth", d), spec.param("penalty", d)
    limit, toll = spec.param("limit", r, s), spec.param("toll", r, s)

    stored = spec.var("stored", r, t, lb=0, ub=room[r], before=opening[r])
    hydro, spill = spec.var("hydro", r, t, lb=0, ub=turbines[r]), spec.var("spill", r, t, lb=0)
    thermal = spec.var("thermal", g, t, lb=least[g], ub=most[g])
    deficit = spec.var("deficit", r, d, t, lb=0, ub=depth[d] * demand[r, t])
    flow = spec.var("flow", r, s, t, lb=0, ub=limit[r, s], where=line[r, s])

    water = stored[r, t - 1] + inflow[r, t]
    spec.constraint("water", stored[r, t] + spill[r, t] + hydro[r, t] == water, forall=(r, t))
    made = hydro[r, t] + ol.sum(thermal[g, t], over=g, where=home[g] == r) + ol.sum(deficit[r, d, t], over=d)
    spec.constraint("power", made + ol.sum(flow[s, r, t] - flow[r, s, t], over=s) == demand[r, t], (r, t))
    cost = ol.sum(fuel[g] * thermal[g, t], over=g) + ol.sum(penalty[d] * deficit[r, d, t], over=(r, d))
    cost += ol.sum(toll[r, s] * flow[r, s, t], over=(r, s), where=line[r, s]) + 0.001 * ol.sum(
        spill[r, t], over=r
    )
    spec.minimize("cost", ol.sum(0.9906**t.position * cost, over=t))
    return spec


def brazil(folder: Path, stages: int, years: int = 82, notebook: bool = True) -> dict:
    """The keyword arguments of `multi_stage`. Region 4 is the node that only passes energy on."""

    def table(name: str, **options) -> pd.DataFrame:
        return pd.read_csv(folder / f"{name}.csv", index_col=0, encoding="utf-8-sig", **options)

    history = [table(f"hist_{r}", sep=";").drop(1983).head(years) for r in range(4)]
    inflows = np.pad(np.array(history, float), ((0, 1), (0, 0), (0, 0)))
    lakes, tiers, months = table("hydro"), table("deficit"), np.arange(stages) % 12
    plants = pd.concat([table(f"thermal_{r}").assign(home=r) for r in range(4)], ignore_index=True)
    limits, nominal = table("exchange").to_numpy(), inflows.mean(axis=1)[:, months]
    nominal[:4, 0] = NOTEBOOK if notebook else lakes["INITIAL"][4:8]
    data = {"month": range(stages), "region": range(5), "plant": plants.index, "tier": tiers.index}
    data |= {
        "room": [*lakes["UB"][:4], 0],
        "opening": [*lakes["INITIAL"][:4], 0],
        "turbines": [*lakes["UB"][8:], 0],
    }
    data |= {
        name: plants[column].to_numpy()
        for name, column in (("least", "LB"), ("most", "UB"), ("fuel", "OBJ"), ("home", "home"))
    }
    data |= {"depth": tiers["DEPTH"].to_numpy(), "penalty": tiers["OBJ"].to_numpy(), "inflow": nominal}
    data |= {"demand": np.pad(table("demand").to_numpy()[months].T, ((0, 1), (0, 0))), "limit": limits}
    data |= {
        "line": [tuple(each) for each in np.argwhere(limits > 0).tolist()],
        "toll": table("exchange_cost").to_numpy(),
    }
    outcomes = {
        t: {
            year: {"inflow": {(r, t): inflows[r, k, t % 12] for r in range(4)}}
            for k, year in enumerate(history[0].index)
        }
        for t in range(1, stages)
    }
    return {"model": hydrothermal().compile(data), "over": "month", "outcomes": outcomes}


def farmers(count: int, seed: int = 0) -> tuple[ol.Model, dict]:
    """The farmer with `count` harvests: the book's three in turn, after the first three with noise."""
    model = farmer_spec.compile(Path(__file__).resolve().parents[1] / "examples" / "farmer" / "data")
    usual, random = model.data["harvest"], np.random.default_rng(seed)
    return model, {
        k: {"harvest": usual * (0.8, 1.0, 1.2)[k % 3] + (k > 2) * random.random(3)} for k in range(count)
    }


def reservoir_by_recursion(data: Mapping, inflows: Mapping, weight: float = 0.0) -> float:
    """The example's reservoir by dynamic programming. All its data are integers, and so is some best plan.

    `inflows` has each month's equally likely values, and `weight` is that of the mean of the worse half.
    """
    levels = np.arange(data["room"] + 1)
    future = np.zeros(len(levels))
    for t in data["month"][::-1]:
        values = []
        for inflow in inflows.get(t, [data["inflow"][t]]):
            released = levels[:, None] + inflow - levels
            lacking = np.maximum(data["demand"][t] - released, 0)
            gas = np.minimum(lacking, data["gas_limit"])
            cost = data["gas_price"][t] * gas + data["shortage_price"] * (lacking - gas)
            values.append(np.where(released >= 0, cost + future, np.inf).min(axis=1))
        worse = np.sort(np.repeat(values, 2, axis=0), axis=0)[len(values) :]
        future = (1 - weight) * np.mean(values, axis=0) + weight * worse.mean(axis=0)
    return future[int(data["opening"])]


def random_tree(seed: int, integer: bool = False) -> dict:
    """A plant with a store, a lead time of two weeks, a size chosen once, and a cost of changing pace.

    The seed decides the sense, the units, what is uncertain, whether demand must be met, and whether the
    uncertainty comes as outcomes or as paths.
    """
    random = np.random.default_rng(seed)
    weeks, must_meet, unit = (
        int(random.integers(2, 5)),
        random.random() < 0.4,
        10.0 ** random.choice([0, 0, 0, 7]),
    )
    spec = ol.Spec("Plant")
    t = spec.set("week", range(weeks))
    demand, price, kept, most = (spec.param(name, t) for name in ("demand", "price", "kept", "most"))
    size = spec.var("size", lb=0, ub=None if random.random() < 0.5 else 30)
    make, order = spec.var("make", t, lb=0, ub=most[t], before=2), spec.var("order", t, lb=0, ub=6, before=0)
    stock = spec.var("stock", t, lb=0, ub=None if random.random() < 0.5 else 12, before=8)
    lost = spec.var("lost", t, lb=0, ub=0 if must_meet else demand[t])
    supply = kept[t] * stock[t - 1] + make[t] + order[t - 2] + lost[t]
    spec.constraint("balance", stock[t] + spec.var("waste", t, lb=0)[t] == supply - demand[t], forall=t)
    spec.constraint("fits", make[t] <= size, forall=t)
    cost = (
        price[t] * make[t] + 2 * order[t] + 0.3 * stock[t] + 15 * lost[t] + 0.4 * abs(make[t] - make[t - 1])
    )
    if integer:
        on = spec.binary("on", t)
        spec.constraint("needs_on", ol.implies(on[t] == 0, make[t] <= 0), forall=t)
        cost += 6 * on[t]
    total = unit * (1.5 * size + ol.sum(cost + 0.1 * demand[t], over=t) - 2 * stock[t.last])
    spec.maximize("value", -total) if random.random() < 0.5 else spec.minimize("value", total)
    model = spec.compile(
        {"demand": [6] * weeks, "price": [3] * weeks, "kept": [0.9] * weeks, "most": [9] * weeks}
    )
    draws = {"demand": (2, 13), "price": (1, 7), "kept": (0.4, 1), "most": (5, 11)}
    uncertain = ["demand", *(name for name in list(draws)[1:] if random.random() < 0.4)]

    def outcomes(week: int) -> list[dict]:
        count = random.integers(1, 4)
        return [
            {name: {week: round(random.uniform(*draws[name]), 1)} for name in uncertain} for _ in range(count)
        ]

    def weighed(listed: list[dict]) -> dict:
        return {f"s{k}": each | {"probability": int(random.integers(1, 5))} for k, each in enumerate(listed)}

    first = int(random.random() < 0.7)
    if random.random() < 0.5:
        return {
            "model": model,
            "over": "week",
            "outcomes": {w: weighed(outcomes(w)) for w in range(first, weeks)},
        }
    paths: list[dict] = [{name: {} for name in uncertain}]
    for week in range(first, weeks):
        paths = [{n: path[n] | each[n] for n in uncertain} for path in paths for each in outcomes(week)]
    return {"model": model, "over": "week", "scenarios": weighed(paths)}
