"""Seeded two-stage models small enough to enumerate, and the enumeration, which uses nothing of Orlop's."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

import orlop as ol
from examples.farmer.spec import spec as farmer_spec
from tests.cli.running import EXAMPLES

FARMER = EXAMPLES / "farmer"
HARVESTS = {
    "poor": {"harvest": [2, 2.4, 16]},
    "fair": {"harvest": [2.5, 3, 20]},
    "good": {"harvest": [3, 3.6, 24]},
}
PLANS = np.array(list(itertools.product([0, 1], repeat=4)))
_RECOURSES = np.array(list(itertools.product(range(4), repeat=2)))


def farmer():
    return farmer_spec.compile(FARMER / "data")


def _spec(sign):
    spec = ol.Spec("Random")
    i, j, r = spec.set("i", range(4)), spec.set("j", range(2)), spec.set("r", range(2))
    a, b, limit = spec.param("a", r, i), spec.param("b", r, j), spec.param("limit", r)
    c, d, target, fixed = spec.param("c", i), spec.param("d", j), spec.param("target"), spec.param("fixed")
    x, y = spec.binary("x", i), spec.integer("y", j, lb=0, ub=spec.param("most"))
    spec.constraint("few", ol.sum(x[i], over=i) <= 3)
    spec.constraint("mix", ol.sum(a[r, i] * x[i], over=i) + ol.sum(b[r, j] * y[j], over=j) <= limit[r], r)
    spec.constraint("gate", ol.implies(x[0] == 0, y[0] <= 1))
    miss = spec.expression("miss", abs(y[0] + y[1] - x[1] - target))
    loss = ol.sum(c[i] * x[i], over=i) + ol.sum(d[j] * y[j], over=j) + 2 * miss + fixed
    (spec.minimize if sign > 0 else spec.maximize)("value", sign * loss)
    return spec


_SPECS = {sign: _spec(sign) for sign in (1, -1)}


@dataclass(frozen=True)
class Case:
    """Odd seeds maximise. Every scenario is feasible alone, but not under every plan."""

    seed: int
    count: int = 4

    @property
    def sign(self):
        return -1 if self.seed % 2 else 1

    @cached_property
    def scenarios(self):
        draw = np.random.default_rng(self.seed).integers
        return {
            f"s{number}": {
                "a": draw(-2, 7, (2, 4)),
                "b": draw(-2, 4, (2, 2)),
                "limit": draw(0, 9, 2),
                "c": draw(-9, 6, 4),
                "d": draw(-5, 4, 2),
                "target": draw(0, 4),
                "most": draw(1, 4),
                "fixed": draw(-20, 40) + 0.5,
            }
            for number in range(self.count)
        }

    @cached_property
    def model(self):
        return _SPECS[self.sign].compile(self.scenarios["s0"])

    @cached_property
    def probabilities(self):
        return np.random.default_rng(self.seed).dirichlet(np.full(self.count, 2.0))

    @cached_property
    def losses(self):
        """Plans by scenarios, with the best recourse; infinite where there is none."""
        return np.array([[best_loss(plan, data) for data in self.scenarios.values()] for plan in PLANS])

    def regrets(self, relative):
        optima = self.losses.min(axis=0)
        return (self.losses - optima) / (np.abs(optima) if relative else 1)


def best_loss(x, data):
    y = _RECOURSES
    allowed = (data["a"] @ x + y @ data["b"].T <= data["limit"] + 1e-9).all(axis=1) & (x.sum() <= 3)
    allowed &= (y <= data["most"]).all(axis=1) & ((x[0] == 1) | (y[:, 0] <= 1))
    loss = data["c"] @ x + y @ data["d"] + 2 * abs(y.sum(axis=1) - x[1] - data["target"]) + data["fixed"]
    return loss[allowed].min(initial=np.inf)


def plan_number(solution):
    return int(solution["x"].to_numpy() @ [8, 4, 2, 1])


def tail_mean(losses, probabilities, level):
    """CVaR from its meaning: take probability from the worst outcome down until 1 - level is taken."""
    left, total = 1 - level, 0.0
    for loss, probability in sorted(zip(losses, probabilities, strict=True), reverse=True):
        taken = min(probability, left)
        total, left = total + (taken * loss if taken else 0), left - taken
    return total / (1 - level)
