"""A subproblem that is solved again and again with other bounds on its rows."""

from typing import NamedTuple

import numpy as np

from orlop.backends.live import LiveSolver
from orlop.decomposition.common.cutting.incumbent import Incumbent
from orlop.decomposition.common.cutting.split import Part
from orlop.model.arrays import Floats


class Answer(NamedTuple):
    """`least` is the proved cost: inf if infeasible, -inf if unbounded. `multipliers` are duals or a ray."""

    least: float
    point: Floats | None = None
    multipliers: Floats | None = None


class Exact:
    """The subproblem itself, in the run's solver."""

    def __init__(self, record: Incumbent, part: Part) -> None:
        self._record, self._live = record, LiveSolver(part.model(whole=True), record.run.solver)

    def __call__(self, lower: Floats, upper: Floats) -> Answer:
        self._live.set_row_bounds(slice(None), lower, upper)
        found = self._record.run.solve(self._live, gap=0.0)
        if found.status in ("infeasible", "unbounded"):
            return Answer(np.inf if found.status == "infeasible" else -np.inf)
        if found.status != "optimal" or found.objective is None:
            self._record.halt("a subproblem", found.message)
        return Answer(found.objective if found.bound is None else found.bound, found.point, found.duals)


class Relaxed:
    """The linear relaxation in HiGHS, which is always there and gives rays."""

    def __init__(self, record: Incumbent, part: Part) -> None:
        self._record, self._live = record, LiveSolver(part.model(whole=False), "highs")

    def __call__(self, lower: Floats, upper: Floats) -> Answer:
        self._live.set_row_bounds(slice(None), lower, upper)
        found = self._record.run.solve(self._live)
        if found.status == "infeasible":
            return Answer(np.inf, multipliers=self._live.farkas_ray())
        if found.status == "unbounded":
            return Answer(-np.inf)
        if found.status != "optimal" or found.objective is None:
            self._record.halt("a subproblem", found.message)
        return Answer(found.objective, found.point, found.duals)
