"""A plan that keeps what the relaxation leaves integer, and solves for the rest (RENS, Berthold 2014)."""

import numpy as np

from orlop.decomposition.common.lean import lean
from orlop.decomposition.common.run import Run
from orlop.decomposition.common.standing import Standing
from orlop.decomposition.common.structure.incidence import Incidence
from orlop.decomposition.common.submodel import Submodels
from orlop.model.arrays import Bools, Floats
from orlop.runtime.budget import Budget

_LEAST_SETTLED, _WIDENINGS = 0.6, 3


def round_off(
    standing: Standing, run: Run, relaxed: Floats, group: Bools, budget: Budget, gap: float
) -> None:
    """Hold the columns of `group` that are integer in `relaxed`. At a dead end, free their neighbours too."""
    model, point = standing.model, np.round(relaxed)
    held = group & (np.abs(relaxed - point) < 1e-6)
    incidence, submodels = Incidence(model), Submodels(model)
    lengths = np.diff(incidence.matrix.indptr)
    for _ in range(_WIDENINGS):
        if held.sum() < _LEAST_SETTLED * group.sum() or held.all() or standing.over or budget.spent:
            return
        free = np.flatnonzero(~held)
        found = run.solve(
            submodels.cut(free, point), solver=lean(run.solver), time_limit=budget.left, gap=gap
        )
        if found.point is not None:
            point[free] = found.point
            standing.take(point, "relax_and_fix: rounding")
        if found.status != "infeasible":
            return
        rows = incidence.touching(~held & model.columns.integer)
        held &= ~incidence.touched(rows & (lengths <= np.median(lengths[rows] if rows.any() else 0)))
