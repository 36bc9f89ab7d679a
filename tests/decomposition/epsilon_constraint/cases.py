"""Small models whose fronts can be enumerated, and solver functions that watch or spoil a run."""

import itertools

import numpy as np

import orlop as ol
from cases.knapsacks import knapsack, points


def nondominated(values, signs):
    """The rows that no other beats, where a sign of 1 means that less is better."""
    scores = np.unique(np.round(np.asarray(values, float) * signs, 6), axis=0)
    kept = [row for row in scores if (scores <= row).all(axis=1).sum() == 1]
    return {tuple(row * signs + 0.0) for row in kept}


def random_knapsack(seed=3, items=10, objectives=2):
    """A model and its front. The first two profits pull against each other."""
    random = np.random.default_rng(seed)
    profits, weights = random.integers(1, 60, (objectives, items)), random.integers(20, 24, (1, items))
    profits[1] = 70 - profits[0] + random.integers(-9, 9, items)
    picks = np.array(list(itertools.product((0, 1), repeat=items)))
    fits = picks[picks @ weights[0] <= weights.sum() // 3]
    return knapsack(profits, weights, np.array([weights.sum() // 3])), nondominated(fits @ profits.T, -1)


def choose_one(options):
    """A model that picks one of the given points, all of whose objectives are minimised."""
    spec = ol.Spec()
    x = [spec.binary(f"x{k}") for k in range(len(options))]
    spec.constraint("one", sum(x) == 1)
    for number, column in enumerate(zip(*options, strict=True)):
        spec.minimize(f"z{number}", sum(value * each for value, each in zip(column, x, strict=True)))
    return spec.compile()


def found(front):
    assert len(points(front.table)) == len(front.table) == len(front.solutions)
    return points(front.table)


def plain(model, **limits):
    return ol.solve(model, **limits)


class Spoiling:
    """Solves as usual, except that `spoil(model, solution)` answers the calls numbered in `at`."""

    def __init__(self, at=(), spoil=None):
        self.at, self.spoil, self.calls = at, spoil, []

    def __call__(self, model, **limits):
        self.calls.append(limits)
        solution = ol.solve(model, **limits)
        return self.spoil(model, solution) if len(self.calls) in self.at else solution
