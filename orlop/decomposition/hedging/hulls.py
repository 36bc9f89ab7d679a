"""The quadratic step over the convex hull of each scenario's known plans (FW-PH, Boland and others 2018).

It needs no MIQP, and its prices converge to those of the Lagrangian dual, which plain hedging's need not.
"""

import numpy as np

from orlop.decomposition.hedging.problem import Means
from orlop.decomposition.hedging.quadratic import best_mixtures
from orlop.model.arrays import Floats

_MOST_VERTICES = 30


class Hulls:
    """Each array has a row for each scenario, and then one for each of its vertices."""

    def __init__(self, states: Floats, costs: Floats) -> None:
        self.states, self.costs = states[:, None].copy(), costs[:, None].copy()
        self.weights: Floats = np.ones((len(costs), 1))
        # Places that only fill the arrays, for scenarios with fewer vertices than others.
        self._copies = np.zeros((len(costs), 1), bool)

    def add(self, states: Floats, costs: Floats) -> None:
        """A vertex takes the place of one with the same state, or else of the one in least use."""
        same = np.asarray(np.isclose(self.states, states[:, None], rtol=1e-9, atol=1e-9).all(axis=2))
        idle = np.where(same, -3.0, np.where(self._copies, -2.0, self.weights))
        if (idle.min(axis=1) >= 0).any() and self.costs.shape[1] < _MOST_VERTICES:
            self.states = np.concatenate([self.states, self.states[:, :1]], axis=1)
            self.costs = np.column_stack([self.costs, self.costs[:, 0]])
            self.weights = np.pad(self.weights, ((0, 0), (0, 1)))
            self._copies = np.pad(self._copies, ((0, 0), (0, 1)), constant_values=True)
            return self.add(states, costs)
        at = np.arange(len(costs)), idle.argmin(axis=1)
        self.costs[at] = np.where(same[at], np.minimum(self.costs[at], costs), costs)
        self.states[at], self._copies[at] = states, self._copies[at] & same[at]
        return None

    def nearest(self, prices: Floats, penalty: Floats, means: Means) -> Floats:
        """The states that minimise cost + prices · state + penalty · (state − its mean)² / 2."""
        self.weights = best_mixtures(self._priced(prices), self.states * np.sqrt(penalty), means)
        found: Floats = (self.weights[:, None] @ self.states)[:, 0]
        return found

    def least(self, prices: Floats) -> Floats:
        """Each scenario's least cost at these prices, as far as its known plans tell."""
        found: Floats = self._priced(prices).min(axis=1)
        return found

    def _priced(self, prices: Floats) -> Floats:
        costs: Floats = self.costs + np.einsum("skd,sd->sk", self.states, prices)
        return costs
