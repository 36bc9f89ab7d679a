"""Solving scenarios one by one: each for itself, or each under a given plan."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from orlop.backends.solver import Solver, SolverLike
from orlop.backends.solving import solve
from orlop.backends.starts import start_point
from orlop.decomposition.common.run import Run, pack, unloaded
from orlop.decomposition.common.scenarios.compiled import Scenario, Scenarios, naming
from orlop.decomposition.common.units import column_units, holds_in_units
from orlop.model.arrays import Floats
from orlop.model.inputs import Start
from orlop.model.model import Model
from orlop.model.solution import Solution, checked_solution
from orlop.runtime.budget import Budget
from orlop.runtime.fingerprint import fingerprint

# A solve with no proof that took this share of its time was cut short, as against a heuristic's that ended.
_NEARLY_ALL = 0.8


@dataclass(frozen=True)
class _Task:
    """`scenario` is a number in the worker's own scenarios, or one that came later."""

    scenario: int | Scenario
    plan: Floats | None
    start: Floats | None
    seconds: float | None
    deadline: Budget


class ScenarioSolver:
    """Runs on the workers of a run. Solves are exact unless the run has a gap, since differences of
    their values are what counts. With `warm`, each worker keeps its last scenario loaded, at the price
    that ties then depend on the order of the solves."""

    def __init__(self, run: Run, scenarios: Scenarios, *, warm: bool = False) -> None:
        self._run = run
        self._numbers = {each: number for number, each in enumerate(scenarios)}
        solver = Solver(run.solver) if warm and isinstance(run.solver, str) else run.solver
        gap = run.gap if warm else run.gap or 0.0
        self._pool = run.pool(partial(_Worker, scenarios, solver, gap, run.threads, warm))

    def optima(self, scenarios: Sequence[Scenario], share: float = 1.0) -> list[Solution]:
        """Each scenario's own optimum, within that share of the time that is left."""
        run, found = self._run, {}
        for each in scenarios:
            if record := reusable(run, self._record_name(each)):
                found[each] = run.unpack(each.model, record)
        for each, solution, finished in self.solves([s for s in scenarios if s not in found], None, share):
            found[each] = solution
            run.log(step="optimum", scenario=each.name, status=solution.status, value=solution.objective)
            run.show(len(found), len(scenarios), "scenario optima")
            if finished and solution.point is not None:
                run.save(self._record_name(each), {**pack(solution), "by": solver_mark(run)})
        return self._in_order(scenarios, found)

    def outcomes(self, scenarios: Sequence[Scenario], plan: Floats, share: float = 1.0) -> list[Solution]:
        """The best that each scenario can do once the first stage is `plan`."""
        if not any(has_recourse(each) or each.model.nonlinearity for each in scenarios):
            return [_evaluated(each, plan) for each in scenarios]
        found = {each: solution for each, solution, _ in self.solves(scenarios, plan, share)}
        return self._in_order(scenarios, found)

    def solves(
        self, scenarios: Sequence[Scenario], plan: Floats | None, share: float, start: Start = None
    ) -> Iterator[tuple[Scenario, Solution, bool]]:
        """Each solution, and whether its solve ran to its own end.

        All scenarios get an even part of the time. Those that it cut short then share what the others left.
        """
        run, phase = self._run, self._run.budget.share(1 / share)
        waiting: dict[Scenario, Floats | None] = {}
        for each in scenarios:
            with naming(each.name):
                waiting[each] = start_point(each.model, start)
        while waiting and not phase.spent:
            listed, tasks, waiting = list(waiting), self._tasks(waiting, plan, phase), {}
            for position, record in run.each(self._pool, _Worker.solve, tasks):
                each = listed[position]
                solution = run.unpack(each.model, record)
                if record["cut_short"]:
                    waiting[each] = solution.point
                yield each, solution, not (record["cut_short"] or solution.interrupted)
            if len(waiting) == len(listed):
                return

    def _tasks(
        self, starts: dict[Scenario, Floats | None], plan: Floats | None, phase: Budget
    ) -> Iterator[_Task]:
        """Made as workers fall free, so that the time one solve leaves goes to the rest."""
        for position, (each, start) in enumerate(starts.items()):
            seconds = phase.share((len(starts) - position) / self._pool.size).left
            yield _Task(self._numbers.get(each, each), plan, start, seconds, phase)

    def _record_name(self, scenario: Scenario) -> str:
        number = self._numbers.get(scenario)
        return f"optimum {fingerprint(scenario.model) if number is None else number}"

    def _in_order(self, scenarios: Sequence[Scenario], found: dict[Scenario, Solution]) -> list[Solution]:
        reason = self._run.stopped or "The time limit was reached."
        return [found.get(each) or Solution(each.model, "unknown", message=reason) for each in scenarios]


@dataclass(frozen=True)
class _Worker:
    scenarios: Scenarios
    solver: SolverLike
    gap: float | None
    threads: int | None
    warm: bool

    def solve(self, task: _Task) -> dict[str, Any]:
        scenario = self.scenarios[task.scenario] if isinstance(task.scenario, int) else task.scenario
        if task.plan is not None and not has_recourse(scenario):
            return {**pack(_evaluated(scenario, task.plan)), "cut_short": False}
        # A worker may have taken a while to start, so the solve's own time runs from here.
        seconds = None if task.seconds is None else min(task.seconds, task.deadline.left or 0.0)
        limits = {"time_limit": seconds, "gap": self.gap, "threads": self.threads, "start": task.start}
        with naming(scenario.name):
            model = (
                scenario.model
                if task.plan is None
                else scenario.model.fix(self.scenarios.labelled(task.plan))
            )
            begun = time.monotonic()
            solution = solve_first_objective(model, self.solver, warm=self.warm, **limits)
        late = seconds is not None and time.monotonic() - begun >= _NEARLY_ALL * seconds
        return {**pack(solution), "cut_short": late and solution.status in ("feasible", "unknown")}


def reusable(run: Run, name: str) -> dict[str, Any] | None:
    """A saved solution's record. One with no proof is only as good as the solver that gave it."""
    record: dict[str, Any] | None = run.load(name)
    return record if record and (record["status"] == "optimal" or record["by"] == solver_mark(run)) else None


def solver_mark(run: Run) -> str:
    """What tells a run's solver, with any seed that is bound to it, from that of an earlier run."""
    solver = run.solver
    if isinstance(solver, Solver):
        return fingerprint((solver.name, solver.options) if solver.options else solver.name)
    return fingerprint(solver)


def solve_first_objective(model: Model, solver: SolverLike, *, warm: bool = False, **limits: Any) -> Solution:
    """Naming the objective keeps "nsga2" and "nsga3" from giving a front."""
    objective = model.objective.name if len(model.objectives) > 1 else None
    return replace(
        solve(model, solver if warm else unloaded(solver), objective=objective, **limits), model=model
    )


def has_recourse(scenario: Scenario) -> bool:
    """Whether anything is left to decide once the first stage is fixed."""
    model = scenario.model
    free = model.columns.lower != model.columns.upper
    if not model.relaxed:
        free &= model.columns.decisions()
    free[scenario.shared] = False
    return bool(free.any())


def is_proved(solution: Solution) -> bool:
    """Whether a value is the optimum itself, and not only within a gap of it."""
    return solution.status == "optimal" and (solution.gap or 0.0) <= 1e-8


def value_of(solution: Solution) -> float:
    """The objective, or NaN where there is no feasible point."""
    value = solution.objective
    return value if value is not None and solution.status in ("optimal", "feasible") else np.nan


def _evaluated(scenario: Scenario, plan: Floats) -> Solution:
    columns = scenario.model.columns
    point = np.where(columns.lower == columns.upper, columns.lower, np.nan)
    point[scenario.shared] = plan
    model = scenario.model
    found = checked_solution(model, point, "optimal", recompute="all")
    if found.point is None or not found.violation or holds_in_units(model, found.point, column_units(model)):
        return found
    return replace(found, status="infeasible", message=found.message or "A row of tiny numbers is violated.")
