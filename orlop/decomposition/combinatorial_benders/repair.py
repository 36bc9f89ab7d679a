"""A first plan from a point of the master that some subproblems refuse."""

from dataclasses import replace

import numpy as np

from orlop.decomposition.common.cutting.incumbent import Incumbent
from orlop.model.arrays import Floats, Ints

_FIRST_ROUND = 2
_LEAST_SECONDS, _SHARE_OF_THE_RUN = 0.2, 0.5
_GAP = 0.02


class Repair:
    """Holds the master's choices that are in no conflict, and lets HiGHS make the others on the full model.

    It is tried while there is no plan, in ever fewer rounds, and for a share of the time so far.
    """

    def __init__(self, incumbent: Incumbent) -> None:
        self._incumbent, self._rounds, self._due = incumbent, 0, _FIRST_ROUND

    def __call__(self, columns: Ints, values: Floats) -> None:
        incumbent, model, run = self._incumbent, self._incumbent.model, self._incumbent.run
        self._rounds += 1
        if incumbent.best is not None or incumbent.halted or self._rounds < self._due:
            return
        self._due *= 2
        lower, upper = model.columns.lower.copy(), model.columns.upper.copy()
        lower[columns] = upper[columns] = values
        held = model.derive(columns=replace(model.columns, lower=lower, upper=upper))
        if len(held.implications) and len(held.big_m.unbounded):
            return
        seconds = min(max(_LEAST_SECONDS, _SHARE_OF_THE_RUN * run.budget.elapsed), run.budget.left or np.inf)
        if (point := run.solve(run.live(held, "highs"), time_limit=seconds, gap=_GAP).point) is not None:
            incumbent.offer(point)
