"""A stage for all the outcomes that share one future."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orlop.backends.protocol import Settings
from orlop.backends.solver import Solver, SolverLike, own_copy
from orlop.backends.solving import solve
from orlop.decomposition.common.lean import lean
from orlop.decomposition.multi_stage.program import Outcome, Program
from orlop.decomposition.multi_stage.sddp import stage_problem as problems
from orlop.decomposition.multi_stage.sddp.cuts import Cuts
from orlop.decomposition.multi_stage.sddp.loaded import LoadedStage, Solved, is_plain
from orlop.model.arrays import Floats
from orlop.model.model import Model
from orlop.model.solution import Solution

_MOST_WIDENINGS = 150


class NoPolicy(Exception):
    """Training cannot go on. The arguments are the status and the reason."""


@dataclass(frozen=True)
class Setup:
    """`scale` turns the objective into a cost in moderate units."""

    solver: SolverLike
    threads: int | None
    scale: float


class Subproblem:
    def __init__(
        self, program: Program, number: int, outcomes: Sequence[Outcome], cuts: Cuts, setup: Setup
    ) -> None:
        self._program, self._number, self._cuts, self._setup = program, number, cuts, setup
        self.stage = stage = program.layout.stages[number]
        nominal = program.nominal[number].model
        self._incoming, self._last = np.flatnonzero(stage.incoming), outcomes[0].future is None
        self.integer = bool(nominal.columns.integer[~stage.incoming].any())
        self._solver = base = own_copy(setup.solver)
        self._linear: dict[Outcome, Model] = {}
        self._reach, self._widenings = 0.0, 0
        self._loaded = None
        if isinstance(base, Solver) and base.name == "highs" and not self.integer and is_plain(nominal):
            settings = Settings(threads=base.threads or setup.threads or 1, options=base.options or {})
            self._loaded = LoadedStage(program, number, outcomes, cuts, setup.scale, settings)

    @property
    def ready(self) -> bool:
        """Whether anything is known of the future cost, without which a value proves nothing."""
        return self._last or bool(self._cuts.table[:, 0].any())

    def solve(
        self, outcome: Outcome, state: Floats, *, relax: bool = False, checked: bool = False
    ) -> Solved | None:
        """None if the state is infeasible. The slopes are those of a linear program only."""
        if self._loaded is not None and not checked and (quick := self._loaded.solve(outcome, state, relax)):
            return quick
        problem = problems.at_state(self._problem(outcome), self.stage, state)
        problem = problems.relaxed(problem) if relax or not self.integer else problem
        found, proves = self._solve(problem), self.ready
        if found.status == "unbounded":
            found, proves = self._solve(problems.boxed(problem, self._widen(problem, outcome))), False
        if found.status == "infeasible":
            return None
        if found.point is None or found.objective is None or (relax and found.reduced_costs is None):
            raise NoPolicy(
                "unknown", f"{self._name(outcome)} ended {found.status} with no duals. {found.message}"
            )
        bound = found.bound if proves and found.bound is not None else -np.inf
        slopes = np.empty(0) if found.reduced_costs is None else found.reduced_costs[self._incoming]
        return Solved(found.objective, bound, found.point, slopes)

    def least(self, outcome: Outcome, slopes: Floats | None = None) -> float:
        """A bound on the value less `slopes` · state, at whichever state makes that least."""
        if self._loaded is not None and slopes is None and (quick := self._loaded.solve(outcome, None, True)):
            return quick.bound
        problem = self._problem(outcome)
        if slopes is None:
            problem = problems.relaxed(problem)
        else:
            costs = problem.objective.coefficients.copy()
            costs[self._incoming] -= slopes
            problem = replace(problem, objectives=(replace(problem.objective, coefficients=costs),))
        found = self._solve(problem)
        if found.status == "infeasible":
            raise NoPolicy("infeasible", f"{self._name(outcome)} is infeasible whatever was decided before.")
        return found.bound if found.bound is not None and self.ready else -np.inf

    def feasibility_cut(self, outcome: Outcome, state: Floats) -> Floats | None:
        """A cut that the state breaks, or None if only integrality makes it infeasible."""
        found = self._solve(problems.distance_to_feasible(self._problem(outcome), self.stage, state))
        if found.status == "infeasible":
            raise NoPolicy("infeasible", f"{self._name(outcome)} is infeasible whatever was decided before.")
        if found.duals is not None and found.objective is not None and found.objective > 1e-9:
            slopes = found.duals[len(found.duals) - len(state) :]
            return np.concatenate([[0.0, found.objective - slopes @ state], slopes])
        columns, at = self._program.nominal[self._number].model.columns, self._incoming
        if (columns.integer[at] & (columns.lower[at] >= 0) & (columns.upper[at] <= 1)).all() and self.integer:
            return np.concatenate([[0.0, 1 - state.sum()], 2 * state - 1])
        return None

    def _problem(self, outcome: Outcome) -> Model:
        if outcome not in self._linear:
            self._linear[outcome] = self._program.piece(self._number, outcome).linearized()
        cuts = self._cuts.table[self._cuts.selected]
        return problems.with_future(self._linear[outcome], self.stage, cuts, self._setup.scale)

    def _solve(self, problem: Model) -> Solution:
        solver = lean(self._solver) if problem.columns.integer.any() else self._solver
        found = solve(problem, solver, threads=self._setup.threads)
        if found.interrupted:
            raise KeyboardInterrupt
        return found

    def _widen(self, problem: Model, outcome: Outcome) -> float:
        """Early cuts can leave a stage unbounded. A far point then gives the cut that is missing."""
        limits = np.abs(
            np.concatenate(
                [problem.rows.lower, problem.rows.upper, problem.columns.lower, problem.columns.upper]
            )
        )
        self._reach = self._reach or 10 * limits[np.isfinite(limits)].max(initial=1.0)
        self._widenings += 1
        if self._last or self._widenings > _MOST_WIDENINGS:
            raise NoPolicy("unknown", f"{self._name(outcome)} is unbounded, so the model may be too.")
        return float(self._reach * 1.1**self._widenings)

    def _name(self, outcome: Outcome) -> str:
        name = self._program.layout.calendar.name(self._number)
        return f"The stage of {name}" + ("" if outcome.name is None else f", in {outcome.name!r},")
