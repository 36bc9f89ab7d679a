"""The loop of the search: choose a neighbourhood, solve it, keep what is better, and learn."""

import time
from dataclasses import dataclass
from functools import partial

import numpy as np

from orlop.backends.protocol import DEFAULT_GAP
from orlop.backends.solver import SolverLike
from orlop.backends.solving import solve
from orlop.decomposition.common.lean import lean
from orlop.decomposition.common.run import Run, unloaded
from orlop.decomposition.common.standing import Standing
from orlop.decomposition.common.submodel import Submodels
from orlop.decomposition.common.terms import with_their_terms
from orlop.decomposition.fix_and_optimize.bandit import Arm, Bandit
from orlop.decomposition.fix_and_optimize.neighbourhoods import Neighbourhood
from orlop.model.arrays import Floats, Ints
from orlop.model.model import Model
from orlop.model.solution import Status
from orlop.runtime.budget import Budget

_SUBPROBLEM_GAP = 1e-5


@dataclass(frozen=True, eq=False)
class _Job:
    free: Ints
    point: Floats
    seconds: float
    budget: Budget
    gap: float
    entire: bool = False


@dataclass(frozen=True, eq=False)
class _Done:
    status: Status
    values: Floats | None
    bound: float | None
    seconds: float
    interrupted: bool


class _Worker:
    def __init__(self, model: Model, solver: SolverLike, threads: int | None) -> None:
        self._submodels, self._solver, self._threads = Submodels(model), solver, threads

    def solve(self, job: _Job) -> _Done:
        began, left = time.monotonic(), job.budget.left
        found = solve(
            self._submodels.cut(job.free, job.point),
            unloaded(self._solver if job.entire else lean(self._solver)),
            time_limit=job.seconds if left is None else min(job.seconds, left),
            gap=job.gap,
            threads=self._threads,
            start=job.point[job.free],
        )
        return _Done(found.status, found.point, found.bound, time.monotonic() - began, found.interrupted)


class Search:
    """Improves the standing's plan, whoever found it. `seconds` is a subproblem's first time limit."""

    def __init__(
        self, standing: Standing, run: Run, neighbourhoods: list[Neighbourhood], seconds: float
    ) -> None:
        self._standing, self._run = standing, run
        columns = standing.model.columns
        self._movable = np.flatnonzero(columns.lower != columns.upper)
        self._bandit = Bandit(neighbourhoods, int(columns.integer[self._movable].sum()), seconds)
        self._pool = run.pool(partial(_Worker, standing.model, run.solver, run.threads))

    def improve(self, budget: Budget, patience: int | None = None) -> None:
        """Until the time is up, or so many subproblems in a row have gained nothing."""
        standing, pool, bandit = self._standing, self._pool, self._bandit
        bandit.failures = 0
        while standing.plan is not None and not (standing.over or budget.spent):
            if patience is not None and bandit.failures >= patience:
                return
            while pool.pending < pool.size:
                arm = bandit.next()
                job = self._job(arm, budget)
                pool.submit(_Worker.solve, job, (arm, job))
            if (finished := self._run.collect(pool)) is not None:
                self._take(*finished)
        while not standing.settled and (finished := self._run.collect(pool)) is not None:
            self._take(*finished)

    def _job(self, arm: Arm, budget: Budget) -> _Job:
        plan, gap = self._standing.plan, self._run.gap
        assert plan is not None and plan.point is not None
        free = np.flatnonzero(with_their_terms(plan.model, arm.neighbourhood.choose(plan.point, arm.share)))
        if arm.share >= 1 or len(free) in (0, len(self._movable)):
            return _Job(
                self._movable,
                plan.point,
                self._bandit.seconds,
                budget,
                DEFAULT_GAP if gap is None else gap,
                True,
            )
        return _Job(free, plan.point, self._bandit.seconds, budget, _SUBPROBLEM_GAP)

    def _take(self, sent: tuple[Arm, _Job], done: _Done) -> None:
        arm, job = sent
        standing, by = self._standing, f"fix_and_optimize: {arm.neighbourhood.name}"
        self._run.interrupted |= done.interrupted
        gain = 0.0
        if done.status == "unbounded":
            standing.refute("unbounded", "The model is unbounded even with some of its variables held.")
        if done.values is not None:
            assert standing.plan is not None and standing.plan.point is not None
            objective, point = standing.model.objective, job.point.copy()
            point[job.free] = done.values
            gain = objective.sign * (objective.value(job.point) - objective.value(point))
            # Another may have found a plan meanwhile, which the same changes may improve too.
            if standing.plan.point is not job.point:
                standing.take(np.where(point != job.point, point, standing.plan.point), by)
            standing.take(point, by)
            gain = gain if gain > 1e-8 * abs(standing.value) and standing.plan_by == by else 0.0
            if job.entire:
                standing.prove(done.bound, "solver")
        self._bandit.learn(arm, gain, done.seconds, exhausted=done.status == "optimal")
