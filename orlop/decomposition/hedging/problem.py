"""Scenarios that are solved apart, and the decisions on which they must agree."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orlop.model.arrays import Bools, Floats, Ints
from orlop.model.model import Model


class Means:
    """For each entry of an array with a row for each scenario, the mean of those in its column and node.

    `places` numbers the means, and `masses` has the probability of each.
    """

    def __init__(self, nodes: Ints, probabilities: Floats) -> None:
        # A node of probability 0 still needs a mean.
        self.probabilities = np.maximum(probabilities, 1e-14)
        keys = nodes * nodes.shape[1] + np.arange(nodes.shape[1])
        self.places = np.unique(keys, return_inverse=True)[1].reshape(nodes.shape)
        self.masses = self.sums(np.ones(nodes.shape))

    def sums(self, values: Floats) -> Floats:
        weighted = self.probabilities[:, None] * values
        return np.asarray(np.bincount(self.places.ravel(), weighted.ravel()), float)

    def __call__(self, values: Floats) -> Floats:
        return (self.sums(values) / self.masses)[self.places]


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

    @cached_property
    def means(self) -> Means:
        """Of an array of states."""
        nodes = [np.repeat(each.nodes[:, None], each.state.sum(), axis=1) for each in self.stages]
        return Means(np.hstack([self.states[:, :0], *nodes]), self.probabilities)

    def joined(self, points: Sequence[Floats]) -> Floats:
        joint = np.zeros(len(self.extensive.columns))
        for places, point in zip(self.places, points, strict=True):
            joint[places] = point
        return joint
