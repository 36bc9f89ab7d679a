"""One solve: minimise a sum of scores, with a limit on each score."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from orlop.backends.registry import SEARCHES
from orlop.backends.solver import Solver, SolverLike, solver_name
from orlop.backends.solving import solve
from orlop.decomposition.common.run import pack, unloaded
from orlop.decomposition.epsilon_constraint.enumeration import enumerated
from orlop.decomposition.epsilon_constraint.neighbours import HIGHS_OPTIONS
from orlop.decomposition.epsilon_constraint.scores import Scores
from orlop.model.arrays import Floats
from orlop.model.from_arrays import numbered_rows
from orlop.model.inputs import Start
from orlop.model.model import Model
from orlop.model.parts import Objective, Rows
from orlop.model.solution import Solution, checked_solution
from orlop.runtime.budget import Budget


class Query(NamedTuple):
    """Minimise the sum of the scores in `aims`, plus any small `extra` weight on each score.

    A score with no limit has an infinite one.
    """

    aims: tuple[int, ...]
    limits: tuple[float, ...]
    extra: tuple[float, ...] = ()

    @classmethod
    def of(cls, aims: Any, limits: Floats) -> "Query":
        return cls(tuple(int(k) for k in np.atleast_1d(aims)), tuple(limits.tolist()))


@dataclass(frozen=True, eq=False)
class Subproblem:
    """What a worker holds. Each solve loads afresh, so its answer does not depend on the worker's past."""

    model: Model
    scores: Scores
    solver: SolverLike
    gap: float
    threads: int | None
    seeded: bool

    @property
    def doubt(self) -> str:
        """Why this solver's proofs cannot be trusted to the last step, if they cannot."""
        trusted = 1e8 if solver_name(self.solver) == "highs" else 1e7
        if self.scores.most_steps <= trusted:
            return ""
        return (
            f"A coefficient is over {trusted:,.0f} times its objective's step, which is finer than the "
            "solver's tolerances, so the front is not proved complete. Round the coefficients for a proof."
        )

    def answer(self, task: tuple[Query, Floats | None, Budget, float]) -> dict[str, Any]:
        query, start, run_budget, parts = task
        budget = run_budget.share(parts)
        limits = np.array(query.limits)
        found = self._solve(query, limits, start, budget)
        eased = limits + self.scores.noise(limits) / 2
        if (
            start is not None
            and "infeasible" in f"{found.status} {found.message}"
            and (eased != limits).any()
        ):
            # A limit taken from a point that leans on the solver's tolerance can shut out that very point.
            found = self._solve(query, eased, start, budget)
        bound = None if found.bound is None else found.bound - found.model.objective.constant
        cut_short = parts > 1 and budget.left is not None and budget.left < 0.1 * budget.elapsed
        record = pack(replace(found, bound=bound, duals=None, reduced_costs=None))
        return {**record, "took": budget.elapsed, "cut_short": cut_short}

    def _solve(self, query: Query, limits: Floats, start: Floats | None, budget: Budget) -> Solution:
        model = self._restricted(query, limits)
        if budget.spent:
            return Solution(model, "unknown", message="The time limit was reached.")
        known: Start = start
        if start is not None and not np.isnan(start).any():
            known = checked if (checked := checked_solution(model, start)).status == "feasible" else None
        plain = solver_name(self.solver) == "highs" and not getattr(self.solver, "options", None)
        if self.seeded and plain and isinstance(known, Solution) and (found := enumerated(model, known)):
            return found
        return solve(
            model,
            unloaded(self.solver),
            time_limit=budget.left,
            gap=self.gap,
            threads=self.threads,
            start=known,
            options=self._options(start is not None),
        )

    def _options(self, has_start: bool) -> dict[str, Any] | None:
        if solver_name(self.solver) != "highs":
            return None
        # Presolve merges columns that differ by one step in millions, and then proves the wrong optimum.
        options = {"presolve": "off"} if self.scores.most_steps > 1e6 and not self.gap else {}
        ours = options | (HIGHS_OPTIONS if self.seeded and has_start else {})
        return {**ours, **(self.solver.options or {})} if isinstance(self.solver, Solver) else ours

    def _restricted(self, query: Query, limits: Floats) -> Model:
        model, scores, aims = self.model, self.scores, query.aims
        limited = np.isfinite(limits)
        # Halfway to the next integer score, a limit is as far as can be from any rounding.
        sides = np.where(scores.integer, limits + 0.5, limits)[limited]
        rows = numbered_rows("limit on an objective", scores.matrix[limited], upper=sides, role="helper")
        # A gap is a share of the first objective as the user wrote it. Of an objective such as
        # 1 - downtime it would be a share of the 1, and leave the grid's range to chance.
        constant = scores.constants[0] / scores.units[0] if self.gap and aims == (0,) else 0.0
        name = " + ".join(scores.names[k] for k in aims)
        weights = np.isin(np.arange(len(scores)), aims) + np.array(query.extra or 0.0)
        objective = Objective(name, "minimize", weights @ scores.matrix, float(constant))
        joined = Rows.join([model.rows, rows], len(model.columns)) if len(rows) else model.rows
        return model.derive(rows=joined, objectives=(objective,))


def is_exact(solver: SolverLike) -> bool:
    """Whether this is a library that solves the model as it stands. A function may know of more rows."""
    return solver_name(solver) not in (None, *SEARCHES)
