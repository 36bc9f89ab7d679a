"""The best checked point of a nonlinear solve, its duals, and the best bound."""

import math
import time
from dataclasses import replace

import numpy as np

from orlop.backends.nonlinear.forms import Forms
from orlop.backends.nonlinear.tangent import Tangent
from orlop.backends.protocol import Outcome, Request
from orlop.backends.verdicts import GRACE_SECONDS
from orlop.model.arrays import Floats
from orlop.model.definitions import complete, recomputed
from orlop.model.model import Model
from orlop.model.solution import Solution, checked_solution

_NEWTON_STEPS = 4
# A point that misses its rows by less is not worth a step.
_CLEAN = 1e-7


class Best:
    """`value` and `bound` are those of a minimisation. `fault` is that of the last point that failed."""

    def __init__(self, forms: Forms, request: Request) -> None:
        self._forms, self._model, self._request = forms, forms.model, request
        self._began, self._sign = time.monotonic(), forms.model.objective.sign
        self.plan: Solution | None = None
        self.duals: Floats | None = None
        self.value, self.bound, self.fault = math.inf, -math.inf, ""
        self._rows_of = forms.exact.model

    @property
    def gap(self) -> float:
        distance = self.value - self.bound
        return distance / abs(self.value) if math.isfinite(distance) and self.value else math.inf

    def allowed(self, gap: float, *, strict: bool = False) -> float:
        """The gap, and what feasibility tolerances alone can move the objective by.

        Where the value is small that is much of it, so it counts only once the solver has done its best.
        """
        largest = float(np.abs(self._model.objective.coefficients).max(initial=0.0))
        return (gap + 1e-7) * abs(self.value) + (1e-11 if strict else 1e-7) * min(largest, 1.0)

    def meets(self, gap: float, *, strict: bool = False) -> bool:
        return self.plan is not None and self.value - self.bound <= self.allowed(gap, strict=strict)

    def prove(self, bound: float | None) -> None:
        """`bound` is in the objective's own sense. One that the plan refutes proves nothing."""
        if bound is not None and self.bound < self._sign * bound <= self.value + 10 * self._leeway():
            self.bound = self._sign * bound
            if self._request.watch is not None:
                self._request.watch(None if self.plan is None else self.plan.objective, bound)

    def take(self, outcome: Outcome, rows_of: Model, *, own_duals: bool = False) -> bool:
        """Whether its point became the plan, which with `own_duals` it does on a tie.

        `rows_of` is the model that the outcome speaks of.
        """
        if outcome.point is None:
            return False
        found = self._repaired(outcome.point, rows_of)
        if found.status != "feasible":
            self.fault = found.message
            return False
        value = self._sign * (found.objective or 0.0)
        if not value < self.value + (self._leeway() if own_duals else 0.0):
            return False
        self.plan, self.value, self.duals, self._rows_of = found, value, outcome.duals, rows_of
        if self.bound > value + 10 * self._leeway():
            self.bound = -math.inf
        if self._request.incumbent is not None and found.point is not None:
            self._request.incumbent(found.point, self._own_sense(self.bound))
        return True

    def wide_point(self, rows_of: Model) -> Floats:
        """The plan's point, and NaN for the binaries of the rewrites inside its terms."""
        assert self.plan is not None and self.plan.point is not None
        return np.pad(
            self.plan.point, (0, len(rows_of.columns) - len(self.plan.point)), constant_values=np.nan
        )

    def prove_by_duals(self) -> None:
        """For a convex model with no integers."""
        if self.plan is None:
            return
        tangent = Tangent(self._rows_of, self.wide_point(self._rows_of))
        if (duals := tangent.duals(self._left()) if self.duals is None else self.duals) is not None:
            gap = tangent.duality_gap(duals)
            self.prove(self._sign * (self.value - gap) if gap <= self.allowed(self._request.gap) else None)

    def solution(self, message: str = "", *, stationary: bool = False, interrupted: bool = False) -> Solution:
        """Optimal if the bound shows it. A `stationary` point gets its duals in any case."""
        proved, bound = self.meets(self._request.gap), min(self.bound, self.value)
        if self.plan is None:
            return Solution(
                self._model, "unknown", bound=self._own_sense(bound), message=message, interrupted=interrupted
            )
        if proved and self.value - bound > self._request.gap * abs(self.value):
            bound = self.value
        found = replace(self.plan, bound=self._own_sense(bound))
        found = (
            replace(found, status="optimal")
            if proved
            else replace(found, message=message, interrupted=interrupted)
        )
        if self._forms.has_integers or not (proved or stationary):
            return found
        tangent = Tangent(self._rows_of, self.wide_point(self._rows_of))
        duals = tangent.duals(self._left()) if self.duals is None else self.duals
        return (
            found
            if duals is None
            else replace(
                found, duals=duals, reduced_costs=tangent.reduced_costs(duals)[: len(self._model.columns)]
            )
        )

    def _repaired(self, point: Floats, rows_of: Model) -> Solution:
        columns, width = rows_of.columns, len(self._model.columns)
        point = np.where(columns.integer, np.round(point), np.clip(point, columns.lower, columns.upper))
        found = self._checked(point[:width], rows_of)
        for _ in range(_NEWTON_STEPS):
            assert found.point is not None
            if (found.violation or 0.0) <= _CLEAN or (
                found.status == "feasible" and (found.violation or 0.0) > 1e-5
            ):
                break
            point = np.concatenate([found.point, point[width:]])
            if (
                not np.isfinite(point).all()
                or (moved := Tangent(rows_of, point).projected(self._left())) is None
            ):
                break
            again = self._checked(np.clip(moved, columns.lower, columns.upper)[:width], rows_of)
            if not (again.violation or 0.0) < (found.violation or 0.0):
                break
            found = again
        return found

    def _checked(self, point: Floats, rows_of: Model) -> Solution:
        if rows_of is not self._forms.exact.model and self._forms.named.steps:
            point = point.copy()
            complete(recomputed(self._model.definitions, relaxed=self._model.relaxed), point[None])
            point = self._forms.named.tightened(point)
        return checked_solution(self._model, point)

    def _leeway(self) -> float:
        return self.allowed(1e-6) if self.plan is not None else 0.0

    def _left(self) -> Request:
        return Request(self._request.since(self._began, GRACE_SECONDS).time_limit)

    def _own_sense(self, value: float) -> float | None:
        return self._sign * value + 0.0 if math.isfinite(value) else None
