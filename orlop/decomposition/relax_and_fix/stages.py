"""What every way of building a plan needs."""

import numpy as np

from orlop.backends.solver import SolverLike
from orlop.decomposition.common.run import Run
from orlop.decomposition.common.standing import Standing
from orlop.decomposition.common.submodel import Submodels
from orlop.model.arrays import Floats
from orlop.model.inputs import Start
from orlop.model.model import Model
from orlop.model.solution import Solution
from orlop.runtime.budget import Budget
from orlop.runtime.interrupts import calling_off

# What follows a stage is a guess, so a closer optimum is not worth its time.
STAGE_GAP = 1e-3
_POOR = 0.02


def some_plan(
    run: Run,
    stage: Model,
    solver: SolverLike,
    seconds: float | None,
    gap: float,
    start: Start = None,
    most: float | None = None,
) -> Solution:
    """The best point within `seconds`. It goes on for a first one, and up to `most` if that is poor."""
    share, overtime, seen = Budget(seconds), Budget(most or seconds), list[Solution]()

    def enough() -> bool:
        if not (share.spent and seen):
            return False
        return (seen[-1].gap is not None and seen[-1].gap < _POOR) or overtime.spent

    with calling_off(enough):
        return run.solve(stage, solver=solver, gap=gap, start=start, callback=seen.append)


def polish(standing: Standing, run: Run, point: Floats, by: str) -> None:
    """Solve for all the continuous columns at once, which stages have chosen in turn."""
    integer = standing.model.columns.integer
    if not (integer.all() or standing.over):
        free, held = np.flatnonzero(~integer), np.where(integer, np.round(point), point)
        found = run.solve(Submodels(standing.model).cut(free, held))
        if found.point is not None:
            held[free] = found.point
            standing.take(held, by)
