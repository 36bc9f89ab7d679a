"""Where to solve the subproblems. The master's optima leap from corner to corner, where cuts say little."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from orlop.decomposition.benders.centre import analytic_centre
from orlop.decomposition.benders.cuts import DualCuts
from orlop.decomposition.common.cutting.cuts import Cuts
from orlop.decomposition.common.cutting.master import BendersMaster
from orlop.model.arrays import Floats

# The level's place between the bound and the best cost.
_LEVEL = 0.5
_BOX = 2.0


@dataclass
class InOut:
    """In-out separation: halfway to the master's optimum from a stable point, the `centre`.

    A `resumed` run's cuts have steadied the master already, so its first optimum is the centre.
    """

    cuts: DualCuts
    centre: Floats
    resumed: bool
    value: float = np.inf

    def __call__(self, point: Floats) -> Cuts:
        if self.resumed:
            self.centre, self.resumed = point[: len(self.centre)], False
        between = self.centre + (point[: len(self.centre)] - self.centre) / 2
        cuts, value = self.cuts.cuts_at(between)
        cuts = cuts.broken_at(point)
        if value < self.value or not len(cuts):
            self.centre, self.value = between, value
        return cuts


@dataclass
class Level:
    """The level method, at the analytic centre of the set where the master's cost is at most the level.

    That point does not depend on the units, and keeps away from the feasibility cuts. No proof rests on it.
    Where it gives no new cut, the loop goes on to the master's own optimum, which may then be exact.
    """

    master: BendersMaster
    cuts: DualCuts
    centre: Floats
    value: float = np.inf

    def __call__(self, point: Floats) -> Cuts:
        if (inner := self._interior(point)) is None:
            return self.master.no_cuts
        cuts, value = self.cuts.cuts_at(inner)
        if value < self.value:
            self.centre, self.value = inner[: len(self.centre)], value
        return cuts.take(cuts.sides > np.minimum(cuts.matrix @ point, cuts.matrix @ inner) + 1e-7)

    def _interior(self, point: Floats) -> Floats | None:
        incumbent, model, count = self.master.incumbent, self.master.model(relaxed=True), len(self.centre)
        value, bound = min(self.value, incumbent.value), model.objective.value(point)
        # Far above the bound, the best cost says nothing of where the optimum is.
        size = abs(bound - incumbent.constant)
        room = min(_LEVEL * (value - bound), size or np.inf) if value < np.inf else _LEVEL * size
        if not room > 0:
            return None
        # A column that neither costs nor cuts hold would drift away.
        reach = _BOX * np.abs([self.centre, point[:count]]).max() + 1.0
        lower, upper = model.columns.lower.copy(), model.columns.upper.copy()
        lower[:count], upper[:count] = np.maximum(lower[:count], -reach), np.minimum(upper[:count], reach)
        cost = sparse.csr_array(model.objective.coefficients[None])
        matrix = sparse.vstack([model.rows.matrix, sparse.eye_array(len(lower)), cost], format="csr")
        level = bound + room - incumbent.constant
        sides = (
            np.concatenate([model.rows.lower, lower, [-np.inf]]),
            np.concatenate([model.rows.upper, upper, [level]]),
        )
        inner = analytic_centre(matrix, *sides, point)
        return None if inner is None else np.clip(inner, lower, upper)
