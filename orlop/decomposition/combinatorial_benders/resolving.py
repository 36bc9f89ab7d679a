"""A subproblem that is solved again and again with other bounds on its rows."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orlop.backends.live import LiveSolver
from orlop.backends.protocol import Request, Settings
from orlop.backends.registry import choose
from orlop.backends.session import Session
from orlop.decomposition.common.cutting.incumbent import Incumbent
from orlop.decomposition.common.cutting.split import Part
from orlop.model.arrays import Floats
from orlop.runtime.interrupts import Interrupt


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
    """The linear relaxation in HiGHS, which is always there and gives rays.

    A conflict takes several of these solves. They leave out the check of the point, which would cost more
    than they do, since the record checks any point that it is offered.
    """

    def __init__(self, record: Incumbent, part: Part) -> None:
        self._record, self._costs = record, part.costs
        self._session = Session(part.model(whole=False), choose("highs"), Settings())

    def __call__(self, lower: Floats, upper: Floats) -> Answer:
        run, session = self._record.run, self._session
        if run.stopped:
            self._record.halt("a subproblem", "")
        session.rows = replace(session.rows, lower=lower, upper=upper)
        with Interrupt() as interrupt:
            outcome = session.solve(Request(run.budget.left, stop=interrupt))
        run.interrupted |= interrupt()
        if outcome.ending == "infeasible":
            return Answer(np.inf, multipliers=session.ray())
        if outcome.ending == "unbounded":
            return Answer(-np.inf)
        if outcome.ending != "optimal" or outcome.point is None:
            self._record.halt("a subproblem", outcome.reason)
        return Answer(float(self._costs @ outcome.point), outcome.point, outcome.duals)
