"""Models over time."""

import numpy as np

import orlop as ol


def storage(prices, final=None, budget=None, initial=0.0):
    """Buy and sell through a store of 10, at most 2 an hour."""
    spec = ol.Spec("Storage")
    t = spec.set("hour")
    price = spec.param("price", t)
    charge, discharge = spec.var("charge", t, lb=0, ub=2), spec.var("discharge", t, lb=0, ub=2)
    level = spec.var("level", t, lb=0, ub=10, before=spec.param("initial", default=initial))
    spec.constraint("balance", level[t] == level[t - 1] + 0.9 * charge[t] - discharge[t], forall=t)
    if final is not None:
        spec.constraint("final", level[t.last] >= final)
    if budget is not None:
        spec.constraint("budget", ol.sum(charge[t], over=t) <= budget)
    spec.maximize("profit", ol.sum(price[t] * (discharge[t] - charge[t]), over=t) + 7)
    return spec.compile({"hour": list(range(len(prices))), "price": list(prices)})


def prices(hours, seed=0):
    return 30 + 10 * np.sin(np.arange(hours) / 2) + np.random.default_rng(seed).normal(0, 4, hours)


def lot_sizing(weeks=8, seed=0):
    spec = ol.Spec("Lot sizing")
    p, t = spec.set("product"), spec.set("week")
    demand = spec.param("demand", p, t)
    make = spec.var("make", p, t, lb=0, ub=30)
    stock = spec.var("stock", p, t, lb=0, before=0)
    setup = spec.binary("setup", p, t)
    spec.constraint("balance", stock[p, t - 1] + make[p, t] == demand[p, t] + stock[p, t], forall=(p, t))
    spec.constraint("line", ol.sum(make[p, t], over=p) <= 30, forall=t)
    spec.constraint("needs_setup", ol.implies(setup[p, t] == 0, make[p, t] <= 0), forall=(p, t))
    spec.minimize("cost", ol.sum(25 * setup[p, t] + stock[p, t], over=(p, t)))
    demands = np.random.default_rng(seed).integers(1, 12, (2, weeks))
    return spec.compile({"product": ["a", "b"], "week": [f"w{k}" for k in range(weeks)], "demand": demands})


def rush(peak=30):
    """Two products share a line of 10 a week, and both are wanted in week 4, which no bound shows."""
    spec = ol.Spec("Rush")
    p, t = spec.set("product", ["a", "b"]), spec.set("week", [1, 2, 3, 4])
    demand = spec.param("demand", p, t, default=0)
    make, stock = spec.var("make", p, t, lb=0), spec.var("stock", p, t, lb=0, before=0)
    spec.constraint("balance", stock[p, t - 1] + make[p, t] == demand[p, t] + stock[p, t], forall=(p, t))
    spec.constraint("line", ol.sum(make[p, t], over=p) <= 10, forall=t)
    spec.minimize("cost", ol.sum(stock[p, t], over=(p, t)))
    return spec.compile({"demand": {("a", 4): peak / 2, ("b", 4): peak / 2}})


def random_model(seed):
    """Lags and leads, a budget, a final condition, helpers, a wrap, and variables with no or two periods."""
    random = np.random.default_rng(seed)
    count = int(random.integers(3, 7))
    spec = ol.Spec("Random")
    t = spec.set("period", range(count))
    u = t.alias("later")
    cost, need = spec.param("cost", t), spec.param("need", t)
    x = spec.integer("x", t, lb=0, ub=4, before=0, after=0)
    on = spec.binary("on", t, before=0)
    size = spec.var("size", lb=0, ub=int(random.integers(2, 5)))
    ship = spec.var("ship", t, u, lb=0, where=(u >= t) & (u <= t + 2))
    spec.constraint("supply", ol.sum(ship[t, u], over=u) <= x[t], forall=t)
    spec.constraint("demand", ol.sum(ship[u, t], over=u) >= need[t], forall=t)
    optional = {
        "sized": lambda: (x[t] <= size, t),
        "switched": lambda: (ol.implies(on[t] == 0, x[t] <= 1), t),
        "ramp": lambda: (abs(x[t + 1] - x[t]) <= 2, t),
        "rest": lambda: (on[t] + on[t - 1] <= 1, t),
        "cycle": lambda: (x[t] + x[t.wrap(-1)] <= 5, t),
        "budget": lambda: (ol.sum(x[t], over=t) <= 2 * count, None),
        "wear": lambda: (ol.sum(abs(x[t] - x[t - 1]), over=t) <= count, None),
        "final": lambda: (x[t.last] == 1, None),
    }
    for name, make in optional.items():
        if random.random() < 0.5:
            relation, forall = make()
            spec.constraint(name, relation, forall=forall)
    total = ol.sum(cost[t] * x[t] + on[t], over=t) + size + ol.max(x[t], over=t) + 3
    spec.minimize("total", total) if seed % 2 else spec.maximize("total", -total)
    return spec.compile({"cost": random.integers(-1, 6, count), "need": random.integers(0, 4, count) * 0.9})
