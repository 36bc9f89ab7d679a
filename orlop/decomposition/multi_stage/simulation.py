"""What a policy does along many paths."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from orlop.decomposition.common.scenarios.stacking import scenario_axis, stacked
from orlop.model.arrays import Floats
from orlop.model.blocks import Blocks
from orlop.model.inputs import Name
from orlop.model.matching import find_variable


def mean_and_interval(values: Floats) -> tuple[float, tuple[float, float]]:
    """A sample's mean, and the 95% confidence interval of that."""
    if not np.isfinite(values).all():
        worst = float(values[~np.isfinite(values)][0])
        return worst, (worst, worst)
    mean = float(values.mean())
    reach = 1.96 * float(values.std(ddof=1)) / math.sqrt(len(values)) if len(values) > 1 else math.inf
    return mean, (mean - reach, mean + reach)


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """`table` has each path's `objective`, and its outcome in each stage. `simulation[name]` gives a variable
    on every path. A path on which the policy finds no feasible decision has an infinite objective.
    """

    table: pd.DataFrame
    _blocks: Blocks
    _points: Floats

    def __repr__(self) -> str:
        low, high = self.interval
        return f"<Simulation of {len(self.table):,} paths, mean {self.mean:.8g} ({low:.8g} to {high:.8g})>"

    @property
    def mean(self) -> float:
        return mean_and_interval(self.table["objective"].to_numpy())[0]

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% confidence interval of the mean."""
        return mean_and_interval(self.table["objective"].to_numpy())[1]

    def __getitem__(self, name: Name) -> pd.Series:
        block = find_variable(self._blocks, name)
        axis = scenario_axis(self.table.index, {each.name for each in block.axes}, "path")
        copies = stacked(dict.fromkeys(range(len(self.table)), block), axis)
        return copies.labelled(self._points[:, self._blocks.span(block.name)].ravel())
