"""Deciding whether a choice of a model's parts is feasible."""

import time
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from orlop.backends.conflict.members import Parts
from orlop.backends.live import LiveSolver
from orlop.backends.solver import SolverLike
from orlop.errors import FormError
from orlop.model.arrays import Bools, Ints
from orlop.model.check import TOLERANCE, excess
from orlop.model.model import Model
from orlop.model.parts import Columns, Implications
from orlop.model.solution import Solution

Verdict: TypeAlias = Literal["feasible", "infeasible", "unknown"]

_MOST_BRANCHES = 500
_BOX = 100.0


class Clock:
    """The time for all trials, and for each: with its bounds dropped, an integer model may never end."""

    def __init__(self, time_limit: float | None) -> None:
        self._deadline = np.inf if time_limit is None else time.monotonic() + time_limit
        self.each = np.inf

    @property
    def expired(self) -> bool:
        return time.monotonic() >= self._deadline

    def solve(self, live: LiveSolver) -> Solution:
        limit = max(min(self.each, self._deadline - time.monotonic()), 0.0)
        found = live.solve(time_limit=limit if np.isfinite(limit) else None)
        if found.interrupted:
            raise KeyboardInterrupt
        return found


class LinearTrials:
    """Trials without the implications, on one live solver that shrinks with the candidates."""

    def __init__(self, parts: Parts, solver: SolverLike, clock: Clock, *, relaxed: bool) -> None:
        self._parts, self._solver, self._clock = parts, solver, clock
        model = parts.model
        self._integer = model.columns.integer & (not relaxed)
        self._live: LiveSolver | None = None
        self._rows: Ints = np.empty(0, np.intp)
        self._columns: Ints = np.empty(0, np.intp)

    def narrow(self, kept: Bools) -> None:
        """No later trial holds more than these parts."""
        model, (chosen, _, _, _) = self._parts.model, self._parts.split(kept)
        if self._live is not None and len(self._rows) < 2 * np.count_nonzero(chosen) + 100:
            return
        self._rows = np.flatnonzero(chosen)
        rows = model.rows.take(self._rows)
        lower, upper = self._parts.column_bounds(kept)
        used = np.where(self._integer, np.ceil(lower), lower) > upper
        used[rows.matrix.indices] = True
        self._columns = np.flatnonzero(used)
        columns = replace(model.columns, integer=self._integer).take(self._columns)
        rows = replace(rows, matrix=rows.matrix[:, self._columns])
        self._live = LiveSolver(
            Model(model.name, columns, rows, (), Implications.none(len(columns))), self._solver
        )

    def __call__(self, kept: Bools) -> Verdict:
        assert self._live is not None
        rows, on = self._parts.model.rows, self._parts.split(kept)[0][self._rows]
        lower, upper = self._parts.column_bounds(kept)
        self._live.set_column_bounds(slice(None), lower[self._columns], upper[self._columns])
        sides = np.where(on, rows.lower[self._rows], -np.inf), np.where(on, rows.upper[self._rows], np.inf)
        self._live.set_row_bounds(slice(None), *sides)
        return _verdict(self._clock.solve(self._live))

    def support(self) -> Bools | None:
        """The parts that the proof of the last, infeasible trial rests on, where the solver gives one."""
        assert self._live is not None
        ray, model = self._live.farkas_ray(), self._parts.model
        if ray is None or not ray.any():
            return None
        ray = np.where(np.abs(ray) > 1e-11 * np.abs(ray).max(), ray, 0.0)
        matrix = self._live.model.rows.matrix
        pull, noise = np.zeros((2, len(model.columns)))
        pull[self._columns], noise[self._columns] = ray @ matrix, 1e-9 * (np.abs(ray) @ abs(matrix))
        rows = np.zeros(len(model.rows) + len(model.implications), bool)
        rows[self._rows] = ray != 0
        return np.concatenate([rows, np.abs(pull) > noise, np.abs(pull) > noise])


class SwitchedTrials:
    """Trials with implications. Each derives its big-Ms afresh, from the parts that it keeps and no other."""

    def __init__(self, parts: Parts, solver: SolverLike, clock: Clock) -> None:
        self._parts, self._solver, self._clock = parts, solver, clock

    def narrow(self, kept: Bools) -> None:
        pass

    def support(self) -> Bools | None:
        return None

    def __call__(self, kept: Bools) -> Verdict:
        # A helper whose rows are dropped has no defined value left to check or to take bounds from.
        model = replace(self._parts.submodel(kept), definitions=())
        if not len(model.big_m.unbounded):
            return _verdict(self._solve(model))
        boxed = _boxed(model, self._parts.model)
        if not len(boxed.big_m.unbounded) and _verdict(self._solve(boxed)) == "feasible":
            return "feasible"
        return self._by_branching(model)

    def _by_branching(self, model: Model) -> Verdict:
        """Leave out the implications with no finite big-M, and branch on the trigger of one that breaks."""
        nodes = [model.columns]
        for _ in range(_MOST_BRANCHES):
            node = model.derive(columns=nodes.pop())
            left_out = node.implications.take(node.big_m.unbounded)
            rest = np.setdiff1d(np.arange(len(node.implications)), node.big_m.unbounded)
            found = self._solve(node.derive(implications=node.implications.take(rest)))
            if _verdict(found) == "unknown":
                return "unknown"
            if found.point is not None:
                rows, on = left_out.rows, found.point[left_out.trigger] == left_out.when
                amounts = excess(rows.matrix @ found.point, rows.lower, rows.upper) * on
                if amounts.max(initial=0.0) <= TOLERANCE:
                    return "feasible"
                trigger = int(left_out.trigger[np.argmax(amounts)])
                nodes += [_fixed(node.columns, trigger, value) for value in (0.0, 1.0)]
            if not nodes:
                return "infeasible"
        return "unknown"

    def _solve(self, model: Model) -> Solution:
        return self._clock.solve(LiveSolver(model, self._solver))


class NonlinearTrials(SwitchedTrials):
    """Dropping a bound can take a model out of a solver's class, so HiGHS gives way to whichever suits."""

    def __call__(self, kept: Bools) -> Verdict:
        solver = "auto" if self._solver == "highs" else self._solver
        try:
            return _verdict(self._clock.solve(LiveSolver(self._parts.submodel(kept), solver)))
        except FormError:
            if kept.all():
                raise
            return "unknown"


def _verdict(solution: Solution) -> Verdict:
    if solution.status == "infeasible":
        return "infeasible"
    return "feasible" if solution.point is not None else "unknown"


def _boxed(model: Model, full: Model) -> Model:
    """The model within a box far wider than its data, which can prove it feasible but never infeasible."""
    parts = (full.columns, full.rows, full.implications.rows)
    sides = np.abs(np.concatenate([side for part in parts for side in (part.lower, part.upper)]))
    reach = _BOX * sides[sides < 1e12].max(initial=1.0)
    columns = model.columns
    lower, upper = np.maximum(columns.lower, -reach), np.minimum(columns.upper, reach)
    return model.derive(columns=replace(columns, lower=lower, upper=upper))


def _fixed(columns: Columns, column: int, value: float) -> Columns:
    lower, upper = columns.lower.copy(), columns.upper.copy()
    lower[column], upper[column] = max(lower[column], value), min(upper[column], value)
    return replace(columns, lower=lower, upper=upper)
