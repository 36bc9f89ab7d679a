"""The subproblems as a worker holds them."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from orlop.backends.solver import SolverLike, solver_name
from orlop.backends.solving import solve
from orlop.decomposition.benders.linear import LinearSubproblems, Relaxed
from orlop.decomposition.common.cutting.incumbent import proved_bound
from orlop.decomposition.common.cutting.part import Part
from orlop.decomposition.common.lean import prompt, warm
from orlop.decomposition.common.run import Run, unloaded
from orlop.model.arrays import Floats
from orlop.runtime.budget import Budget

# Small LPs are solved side by side as one, since each solve has a fixed cost. This many columns and
# rows, each row counted twice for the widened form, still fit within a size-limited licence.
_BUNDLE_SIZE = 2000
_PARALLEL_BUNDLES = 8


class Exact(NamedTuple):
    """An integer subproblem's answer. `bound` is inf where it is infeasible, and `gap` is what was left."""

    status: str
    bound: float
    point: Floats | None
    gap: float = 0.0
    message: str = ""
    interrupted: bool = False


def bundled(rest: Part, run: Run) -> list[Part]:
    """The subproblems in runs of about equal size. A solver function gets each alone."""
    sizes = rest.each_sum(np.ones(len(rest.costs))) + 2 * rest.each_row_sum(np.diff(rest.matrix.indptr) != 1)
    most = min(_BUNDLE_SIZE, sizes.sum() / _PARALLEL_BUNDLES) if run.parallel else _BUNDLE_SIZE
    starts, filled = [], np.inf
    for number, size in enumerate(sizes.tolist()):
        filled += size
        if filled > most or solver_name(run.solver) is None:
            starts.append(number)
            filled = size
    return [rest.take(first, last) for first, last in zip(starts, [*starts[1:], rest.count], strict=False)]


class SubproblemSolver:
    """Each bundle is loaded into the solver when it is first needed."""

    def __init__(self, bundles: Sequence[Part], solver: SolverLike, threads: int | None) -> None:
        self._solver, self._threads = solver, threads
        self._linear = cache(
            lambda bundle, far: LinearSubproblems(bundles[bundle], warm(solver), threads, far=far)
        )
        self._member = cache(lambda bundle, member: bundles[bundle].take(member, member + 1))

    def relaxed(self, task: tuple[int, Floats, bool, Budget]) -> Relaxed:
        bundle, y, far, budget = task
        return self._linear(bundle, far).solve(y, budget)

    def exact(self, task: tuple[int, int, Floats, float, Budget]) -> Exact:
        bundle, member, y, gap, budget = task
        part = self._member(bundle, member)
        model = part.model(*part.sides_at(y), integer=True)
        solver = unloaded(prompt(self._solver))
        found = solve(model, solver, time_limit=budget.left, gap=gap, threads=self._threads)
        return Exact(
            found.status,
            proved_bound(found),
            found.point,
            min(found.gap or 0.0, gap),
            found.message,
            found.interrupted,
        )
