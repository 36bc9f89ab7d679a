"""A user's programs. Each takes a checkpoint folder and returns the number that it found.

Names of functions and classes here enter the digests of what they stored.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

import orlop as ol


class Work:
    """The solves and black-box calls so far. The one after `limit` is met by Ctrl-C."""

    def __init__(self):
        self.start()

    def start(self, limit=None):
        self.done, self.limit = 0, limit

    def step(self):
        if self.done == self.limit:
            raise KeyboardInterrupt
        self.done += 1


WORK = Work()


def counted(model, **limits):
    WORK.step()
    return ol.solve(model, **limits)


def guess(model, level, **limits):
    """A solver function that proves nothing, so that its answers are stored under its name."""
    WORK.step()
    found = ol.solve(model, gap=level)
    return model.evaluate({name: found[name] for name in ("build", "sell")})


def plants():
    spec = ol.Spec("Plants")
    i = spec.set("plant", ["a", "b", "c", "d"])
    size, fee, price = spec.param("size", i), spec.param("fee", i), spec.param("price", i)
    build, sell = spec.binary("build", i), spec.var("sell", i, lb=0, ub=size[i])
    spec.constraint("built", ol.implies(build[i] == 0, sell[i] <= 0), forall=i)
    spec.constraint("market", ol.sum(sell[i], over=i) <= spec.param("demand"))
    spec.maximize("profit", ol.sum(price[i] * sell[i] - fee[i] * build[i], over=i))
    spec.minimize("plants", ol.sum(build[i], over=i))
    return spec.compile({"size": [4, 5, 6, 7], "fee": [7, 9, 10, 13], "price": [5, 4.5, 4, 4.25], "demand": 17})


DEMANDS = {"low": {"demand": 5}, "fair": {"demand": 11}, "high": {"demand": 21}}


def stock():
    """Every rewrite, whose helper columns and big-M rows must keep their order."""
    spec = ol.Spec("Stock")
    t = spec.set("week")
    need = spec.param("need", t)
    make = spec.var("make", t, lb=0, ub=12, before=0)
    held = spec.var("held", t, lb=0, ub=20, before=spec.param("on_hand", default=0))
    on, spare = spec.binary("on", t), spec.var("spare", t, lb=0, ub=2)
    spec.constraint("balance", held[t] == held[t - 1] + make[t] + spare[t] - need[t], forall=t)
    spec.constraint("idle", ol.implies(on[t] == 0, make[t] == 0), forall=t)
    spec.constraint("batch", ol.implies(on[t] == 1, ol.between(2, make[t], 11)), forall=t)
    making = ol.piecewise(make[t], [0, 4, 12], [0, 8, 16]) + 0.1 * abs(make[t] - make[t - 1])
    keeping = ol.max(held[t], 2 * held[t] - 5) + 0.25 * on[t] * held[t]
    spec.minimize("cost", ol.sum(5 * on[t] + making + keeping + 6 * spare[t], over=t))
    return spec.compile({"week": range(1, 7), "need": [3, 6, 2, 7, 4, 5]})


def bend(height, material, modulus):
    WORK.step()
    return {"sag": 0.04 / (material @ modulus) * np.sum(np.array([7, 3]) / height**3)}


@dataclass
class Bender:
    load: float

    def __call__(self, height, material, modulus):
        return {"sag": self.load * bend(height, material, modulus)["sag"]}


def beam(function=bend):
    spec = ol.Spec("Beam")
    s, m = spec.set("segment", [1, 2]), spec.set("stock", ["oak", "steel"])
    modulus, price = spec.param("modulus", m), spec.param("price", m)
    height, material = spec.var("height", s, lb=0.2, ub=1), spec.choice("material", of=m)
    box = spec.black_box("beam", function, inputs=[height, material, modulus], outputs={"sag": ()})
    spec.constraint("stiff", box["sag"] <= 0.5)
    spec.minimize("cost", ol.sum(price[m] * material[m], over=m) * ol.sum(np.sqrt(height[s]), over=s))
    spec.minimize("deflection", box["sag"])
    return spec.compile({"modulus": [11, 210], "price": [1, 4]})


def wear(speed, load):
    return {"worn": load * speed**2}


def machine():
    """A black box and nonlinear terms, over few enough points to try them all."""
    spec = ol.Spec("Machine")
    speed, load = spec.integer("speed", lb=1, ub=5), spec.param("load")
    box = spec.black_box("wear", wear, inputs=[speed, load], outputs={"worn": ()})
    spec.minimize("cost", box["worn"] + 20 / speed + np.exp(speed / 4) * speed)
    return spec.compile({"load": 1})


def try_all(model, **limits):
    WORK.step()
    tried = [model.evaluate({"speed": speed}) for speed in range(1, 6)]
    return min((each for each in tried if each.status == "feasible"), key=lambda each: each.objective)


def benders(folder):
    return ol.benders(plants(), ["build"], solver=counted, checkpoint=folder).objective


def combinatorial_benders(folder):
    return ol.combinatorial_benders(plants(), ["build"], solver=counted, checkpoint=folder).objective


def row_generation(folder):
    spec = ol.Spec("Disc")
    x, y = spec.var("x", lb=0, ub=2), spec.var("y", lb=0, ub=2)
    spec.maximize("height", x + 2 * y)

    def tangent(found):
        length = float(np.hypot(found["x"], found["y"]))
        return [found["x"] * x + found["y"] * y <= length] if length > 1.001 else []

    return ol.row_generation(spec.compile(), tangent, solver=counted, checkpoint=folder).objective


def front_on_a_grid(folder):
    return ol.epsilon_constraint(plants(), points=4, solver=counted, checkpoint=folder).table["profit"].sum()


def exact_front(folder):
    spec = ol.Spec("Projects")
    i = spec.set("project", range(4))
    price, benefit, build = spec.param("price", i), spec.param("benefit", i), spec.binary("build", i)
    spec.minimize("spent", ol.sum(price[i] * build[i], over=i))
    spec.maximize("gained", ol.sum(benefit[i] * build[i], over=i))
    model = spec.compile({"price": [4.5, 2.25, 1, 3], "benefit": [9, 3, 4, 5]})
    return ol.epsilon_constraint(model, exact=True, solver=counted, checkpoint=folder).table["gained"].sum()


def rolling_horizon(folder):
    return ol.rolling_horizon(stock(), "week", 3, 1, solver=counted, checkpoint=folder).objective


class Shop:
    def __init__(self):
        self.week, self.held = 1, 0.0

    def observe(self):
        weeks = range(self.week, self.week + 2)
        return {"week": weeks, "need": [3 + week % 3 for week in weeks], "on_hand": self.held}

    def apply(self, plan):
        made, self.held = plan["make"][self.week], plan["held"][self.week]
        self.week += 1
        return {"made": made}


def closed_loop(folder):
    return ol.closed_loop(stock(), Shop(), 4, resume="replay", solver=counted, checkpoint=folder)["made"].sum()


def two_stage(folder, **settings):
    return ol.two_stage(plants(), DEMANDS, ["build"], solver=counted, checkpoint=folder, **settings).objective


def regret(folder, solver=counted, **settings):
    return ol.minmax_regret(plants(), DEMANDS, ["build"], solver=solver, checkpoint=folder, **settings).regret


def regret_over_intervals(folder):
    spec = ol.Spec("Knapsack")
    i = spec.set("item", range(12))
    weight, profit, take = spec.param("weight", i), spec.param("profit", i), spec.binary("take", i)
    spec.constraint("fits", ol.sum(weight[i] * take[i], over=i) <= 90)
    spec.maximize("total", ol.sum(profit[i] * take[i], over=i))
    weights, lows = 10 + np.arange(12) * 7 % 23, 10 + np.arange(12) * 11 % 17
    ranges = ol.intervals({"profit": lows}, {"profit": lows + 9})
    model = spec.compile({"weight": weights, "profit": lows})
    return ol.minmax_regret(model, ranges, solver=counted, checkpoint=folder).regret


def regret_of_a_black_box(folder):
    loads = {"light": {"load": 0.1}, "usual": {}, "heavy": {"load": 9}}
    return ol.minmax_regret(machine(), loads, solver=try_all, checkpoint=folder).regret


def search(folder, solver, function=bend):
    options = {"budget": 24, "seed": 1, "checkpoint": folder}
    return ol.solve(beam(function), solver, objective="cost", options=options).objective


def surrogate_search(folder):
    model = beam().aimed_at("cost")
    ol.surrogate_search(model, "forest", 10, initial=10, validation=0, seed=1, checkpoint=folder)


def ask_and_tell(folder):
    search = ol.SurrogateSearch(beam(), "forest", 8, initial=8, validation=0, batch=4, checkpoint=folder)
    while len(designs := search.ask()):
        for row in range(len(designs)):
            WORK.step()
            search.tell(designs.iloc[[row]].assign(sag=0.1 + 0.01 * row))


# Each program, and the steps of work after which it was stopped. One solve can only be stored finished.
PROGRAMS = {
    "benders": (benders, 9),
    "combinatorial_benders": (combinatorial_benders, 9),
    "row_generation": (row_generation, 3),
    "front_on_a_grid": (front_on_a_grid, 5),
    "exact_front": (exact_front, 6),
    "rolling_horizon": (rolling_horizon, 2),
    "closed_loop": (closed_loop, 2),
    "two_stage": (two_stage, None),
    "two_stage_cvar": (partial(two_stage, cvar_weight=0.5, cvar_level=0.6), None),
    "two_stage_benders": (partial(two_stage, method="benders"), 15),
    "two_stage_benders_cvar": (partial(two_stage, method="benders", cvar_weight=0.5, cvar_level=0.6), 8),
    "regret": (regret, 7),
    "relative_regret": (partial(regret, relative=True), 2),
    "regret_by_a_heuristic": (partial(regret, solver=partial(guess, level=0.0)), 2),
    "regret_over_intervals": (regret_over_intervals, 5),
    "regret_of_a_black_box": (regret_of_a_black_box, 2),
    "anneal": (partial(search, solver="anneal"), 10),
    "ga": (partial(search, solver="ga", function=Bender(2.0)), 10),
    "surrogate_search": (surrogate_search, 6),
    "ask_and_tell": (ask_and_tell, 5),
}


def results():
    """A result of each kind."""
    regrets = ol.minmax_regret(plants(), DEMANDS, ["build"])
    return {
        "relaxation": ol.solve(stock().relax()),
        "infeasible": ol.solve(plants().with_data({"demand": -1})),
        "conflict": ol.explain_infeasible(plants().with_data({"demand": -1})),
        "benders": ol.benders(plants(), ["build"]),
        "rolling_horizon": ol.rolling_horizon(stock(), "week", 3, 2),
        "closed_loop": ol.closed_loop(stock(), Shop(), 2),
        "front": ol.epsilon_constraint(plants(), points=3),
        "two_stage": ol.two_stage(plants(), DEMANDS, ["build"], cvar_weight=0.5),
        "regret": regrets,
        "scores": ol.score_decisions(plants(), DEMANDS, {"robust": regrets.solution}, ["build"]),
        "search": ol.solve(machine(), "anneal", options={"budget": 20}),
        "search_front": ol.solve(beam(), "nsga2", options={"budget": 12, "population": 4}),
        "surrogate": ol.surrogate_search(beam(), "forest", 10),
    }
