"""Scenarios that are solved apart, and the decisions on which they must agree."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orlop.model.arrays import Bools, Floats, Ints
from orlop.model.model import Model


@dataclass(frozen=True, eq=False)
class Shared:
    """One stage. Scenarios at one node share their `columns`. They are priced on the `state`."""

    nodes: Ints
    columns: Ints
    state: Bools


@dataclass(frozen=True, eq=False)
class Hedged:
    """`places[s]` gives the extensive form's column for each column of scenario s.

    An array of states has a row for each scenario, with the state columns of all the stages side by side.
    """

    extensive: Model
    models: Sequence[Model]
    probabilities: Floats
    places: Sequence[Ints]
    stages: Sequence[Shared]

    @cached_property
    def states(self) -> Ints:
        """Each scenario's own columns that are state."""
        return np.hstack(
            [np.empty((len(self.models), 0), np.intp), *(each.columns[:, each.state] for each in self.stages)]
        )

    @cached_property
    def integer(self) -> bool:
        return bool(self.extensive.columns.integer.any())

    def means(self, states: Floats) -> Floats:
        """For each scenario, the mean of all that share its node in each stage."""
        if len(self.stages) == 1:
            return self.mean_at(self.stages[0].nodes, states)
        ends = np.cumsum([each.state.sum() for each in self.stages], dtype=int)
        parts = np.split(states, ends, axis=1)
        return np.hstack(
            [
                parts[-1],
                *(self.mean_at(each.nodes, part) for each, part in zip(self.stages, parts, strict=False)),
            ]
        )

    def mean_at(self, nodes: Ints, values: Floats) -> Floats:
        # A node of probability 0 still needs a mean.
        weights = np.maximum(self.probabilities, 1e-14)
        if not nodes.any():
            return np.broadcast_to(weights @ values / weights.sum(), values.shape)
        sums = np.zeros((nodes.max() + 1, values.shape[1]))
        np.add.at(sums, nodes, weights[:, None] * values)
        means: Floats = (sums / np.bincount(nodes, weights)[:, None])[nodes]
        return means

    def joined(self, points: Sequence[Floats]) -> Floats:
        joint = np.zeros(len(self.extensive.columns))
        for places, point in zip(self.places, points, strict=True):
            joint[places] = point
        return joint
