"""Solves of all the scenarios, each with prices on its state, on the workers.

Linear scenarios go to the solver side by side as one model, which saves the overhead of many small solves.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from orlop.backends.solver import SolverLike, own_copy
from orlop.backends.solving import solve
from orlop.decomposition.common.lean import lean
from orlop.decomposition.common.run import Run, Stopped
from orlop.decomposition.hedging.problem import Hedged
from orlop.model.arrays import Floats, Ints
from orlop.model.from_arrays import linear_model, numbered_columns, numbered_rows
from orlop.model.model import Model
from orlop.model.parts import Objective
from orlop.model.solution import Status
from orlop.runtime.budget import Budget

_COLUMNS_IN_A_BUNDLE = 10_000


@dataclass(frozen=True, eq=False)
class Terms:
    """What is added to the scenarios, with a row for each. `held` are columns and their values.

    `box` bounds the state.
    """

    prices: Floats
    held: tuple[Ints, Floats] | None = None
    box: tuple[Floats, Floats] | None = None
    gap: float = 1e-6

    def of(self, rows: Ints) -> "Terms":
        held = self.held and (self.held[0][rows], self.held[1][rows])
        return replace(
            self, prices=self.prices[rows], held=held, box=self.box and (self.box[0][rows], self.box[1][rows])
        )


class Solved(NamedTuple):
    """`bound` is on the expected cost with the prices. `status` is the worst of any scenario."""

    status: Status
    points: list[Floats]
    bound: float


class _Bundle:
    def __init__(self, models: Sequence[Model], states: Ints, weights: Floats, solver: SolverLike) -> None:
        linear = [each.linearized() for each in models]
        self._starts = np.cumsum([0, *(len(each.columns) for each in linear)])
        self._states, self._weights = states + self._starts[:-1, None], weights
        sign = linear[0].objective.sign

        def joined(part: str, name: str) -> Floats:
            return np.concatenate([getattr(getattr(each, part), name) for each in linear])

        lower, upper, integer = (joined("columns", each) for each in ("lower", "upper", "integer"))
        self._columns = numbered_columns("x", self._starts[-1], lower, upper, integer)
        matrix = sparse.block_diag([each.rows.matrix for each in linear])
        self._rows = numbered_rows("rows", matrix, joined("rows", "lower"), joined("rows", "upper"))
        self._costs = sign * joined("objective", "coefficients")
        self._constants = sign * np.array([each.objective.constant for each in linear])
        solver = lean(solver) if self._columns.integer.any() else solver
        # Each kind of solve keeps a basis of its own.
        self._solvers = [own_copy(solver) for _ in range(2)]

    def solve(self, terms: Terms, threads: int | None, seconds: float | None) -> Solved:
        costs, lower, upper = self._costs.copy(), self._columns.lower.copy(), self._columns.upper.copy()
        costs[self._states] += terms.prices
        if terms.box is not None:
            at = self._states
            lower[at], upper[at] = (np.clip(each, lower[at], upper[at]) for each in terms.box)
        if terms.held is not None:
            at = terms.held[0] + self._starts[:-1, None]
            lower[at] = upper[at] = np.clip(terms.held[1], self._columns.lower[at], self._columns.upper[at])
        columns = replace(self._columns, lower=lower, upper=upper)
        objective = Objective("cost", "minimize", costs, self._constants.sum())
        model = linear_model("Scenarios", columns, self._rows, objective)
        solver = self._solvers[terms.held is not None]
        found = solve(model, solver, threads=threads, time_limit=seconds, gap=terms.gap)
        if found.interrupted:
            raise KeyboardInterrupt
        if found.point is None or found.objective is None:
            return Solved(found.status, [], -np.inf)
        values = np.add.reduceat(np.append(costs * found.point, 0.0), self._starts[:-1]) + self._constants
        slack = np.inf if found.bound is None else found.objective - found.bound
        bound = self._weights @ values - (self._weights.max() * slack if self._weights.any() else 0.0)
        return Solved(found.status, np.split(found.point, self._starts[1:-1]), float(bound))


class _Worker:
    def __init__(self, problem: Hedged, bundles: list[Ints], solver: SolverLike, threads: int | None) -> None:
        self._problem, self._members, self._solver, self._threads = problem, bundles, solver, threads
        self._bundles: dict[int, _Bundle] = {}

    def solve(self, job: tuple[list[tuple[int, Terms]], Budget]) -> list[Solved]:
        found = []
        for number, terms in job[0]:
            if number not in self._bundles:
                problem, members = self._problem, self._members[number]
                models = [problem.models[each] for each in members]
                parts = problem.states[members], problem.probabilities[members], self._solver
                self._bundles[number] = _Bundle(models, *parts)
            found.append(self._bundles[number].solve(terms, self._threads, job[1].left))
            if not found[-1].points:
                break
        return found


class Bundles:
    def __init__(self, problem: Hedged, run: Run) -> None:
        self._run, count = run, len(problem.models)
        columns = sum(len(each.columns) for each in problem.models)
        wanted = (
            count
            if problem.integer
            else min(max(-(-columns // _COLUMNS_IN_A_BUNDLE), 2 * run.parallel), count)
        )
        self._members = np.array_split(np.arange(count), wanted)
        bare = replace(problem, models=[replace(each, source=None) for each in problem.models])
        bare = replace(bare, extensive=replace(problem.extensive, source=None))
        self._pool = run.pool(partial(_Worker, bare, self._members, run.solver, run.threads))

    def solve(self, terms: Terms) -> Solved:
        numbered = [(number, terms.of(rows)) for number, rows in enumerate(self._members)]
        shares = np.array_split(np.arange(len(numbered)), min(self._pool.size, len(numbered)))
        jobs = [([numbered[k] for k in share], self._run.budget) for share in shares]
        done = dict(self._run.each(self._pool, _Worker.solve, jobs))
        if self._run.stopped:
            raise Stopped
        parts: list[Solved] = [each for position in sorted(done) for each in done[position]]
        if failed := [each for each in parts if not each.points]:
            return min(failed, key=lambda each: each.status != "infeasible")
        return Solved(
            "optimal", [point for each in parts for point in each.points], sum(each.bound for each in parts)
        )
