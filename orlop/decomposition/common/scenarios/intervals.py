"""Scenarios as intervals on parameters, and the corners of the box that they span."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from orlop.decomposition.common.scenarios.compiled import scenario_model
from orlop.decomposition.common.scenarios.differences import as_data, differing_parameters
from orlop.errors import DataError
from orlop.model.arrays import Bools
from orlop.model.inputs import Data
from orlop.model.model import Model

_MOST_LISTED = 12


@dataclass(frozen=True, eq=False)
class Intervals:
    """What `ol.intervals` gives."""

    low: Data
    high: Data


def intervals(low: Data, high: Data) -> Intervals:
    """Scenarios in which each entry of the data is at its `low` or `high` value, whatever the rest are.

    Both are data in any form, layered over the model's own. The corners are numbered from 1, which is
    `low`, with the last entry of the last parameter in the spec changing fastest.

    Examples:
        >>> from examples.farmer.spec import spec
        >>> model = spec.compile("examples/farmer/data")
        >>> low, high = {"price": {"wheat": 120}, "land": 400}, {"price": {"wheat": 200}, "land": 500}
        >>> ol.sweep(model, ol.intervals(low, high), report=["land"]).table["land"].tolist()
        [400.0, 400.0, 500.0, 500.0]
    """
    return Intervals(low, high)


class Box:
    """Intervals on one model. A corner says, for each uncertain entry, whether it is at its high end."""

    def __init__(self, model: Model, ends: Intervals) -> None:
        self.low = scenario_model(model, "low", ends.low)
        self.high = scenario_model(model, "high", ends.high)
        try:
            self._frames = differing_parameters({"low": self.low, "high": self.high})
        except DataError as cause:
            raise DataError(f"Intervals need two numbers for each uncertain entry. {cause}") from None
        self._layers: list[Any] = (
            list(ends.low) if isinstance(ends.low, list | tuple) else [{} if ends.low is None else ends.low]
        )
        self.size = sum(len(frame) for frame in self._frames.values())

    def changes(self, corner: Bools) -> dict[str, Any]:
        """What turns the low model into that of a corner."""
        changes, start = {}, 0
        for name, frame in self._frames.items():
            high = corner[start : start + len(frame)]
            changes[name] = as_data(frame, np.where(high, frame[1], frame[0]))
            start += len(frame)
        return changes

    def data(self, corner: Bools) -> list[Any]:
        """A corner as layers of data over the model's own."""
        return [*self._layers, self.changes(corner)]

    def corners(self, advice: str = "") -> dict[int, Any]:
        if self.size > _MOST_LISTED:
            raise DataError(
                f"The intervals cover {self.size:,} entries (of {', '.join(self._frames)}), and corners are "
                f"listed for at most {_MOST_LISTED}. {advice}Give chosen or sampled scenarios instead."
            )
        every = itertools.product([False, True], repeat=self.size)
        return {number: self.data(np.array(corner, bool)) for number, corner in enumerate(every, 1)}
