"""A model's linear relaxation, for its bound and as a guide to plans."""

import time
from dataclasses import dataclass

import numpy as np

from orlop.decomposition.common.folding import fold
from orlop.decomposition.common.run import Run
from orlop.decomposition.common.standing import Standing
from orlop.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Relaxation:
    """`seconds` is what it takes unfolded, or a guess at that. The point of a `folded` one is an average."""

    point: Floats
    reduced_costs: Floats
    seconds: float
    folded: bool


def solve_relaxation(standing: Standing, run: Run, seconds: float | None) -> Relaxation | None:
    """Tell the standing what the relaxation proves. None if it has no optimum, or none in this time."""
    model = standing.model
    if len(model.implications) and len(model.big_m.unbounded):
        return None
    linear = model.linearized(terms=True).relax()
    folded, began = None if linear.nonlinearity else fold(linear), time.monotonic()
    found = run.solve(linear if folded is None else folded.model, time_limit=seconds, gap=None)
    if found.status == "infeasible":
        standing.refute("infeasible", "Even the relaxation has no point.")
    if found.status != "optimal" or found.point is None:
        return None
    standing.prove(found.bound, "relaxation")
    taken = time.monotonic() - began
    costs = np.zeros(len(found.point)) if found.reduced_costs is None else found.reduced_costs
    if folded is None:
        relaxation = Relaxation(
            found.point if standing.guide is None else standing.guide, costs, taken, False
        )
    else:
        shrinkage = len(folded.classes) / len(found.point)
        relaxation = Relaxation(
            found.point[folded.classes], folded.shared_out(costs), taken * min(shrinkage, 20) ** 2, True
        )
    standing.take(relaxation.point, "relaxation")
    return relaxation
