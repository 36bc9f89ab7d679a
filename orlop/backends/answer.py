"""From what a solver says to a checked Solution, repairing the point where it fails.

A solver takes 1e-7 for an integer, which opens a row with a large coefficient. The bound of such a
solve still holds, since it solved a looser problem, but its point may not survive rounding. The repair
fixes the integers and solves for the rest; if that point does not meet the bound, it solves with tight
tolerances and, where even those leak, branches on the leaking column itself.
"""

import heapq
import re
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from orlop.backends.certificates import reduced_costs
from orlop.backends.loaded import LoadedModel
from orlop.backends.protocol import Outcome, Request
from orlop.backends.verdicts import GRACE_SECONDS, confirmed_outcome
from orlop.model.arrays import Floats
from orlop.model.display import unbounded_text
from orlop.model.model import Model
from orlop.model.parts import Columns
from orlop.model.solution import Solution, checked_solution

_CLEAN = 1e-9
_MOST_BRANCHES = 200
_GAP_OPTION = re.compile("gap|ratio|allow|increment|cutoff|stop|tol|param", re.IGNORECASE)


def answer(model: Model, loaded: LoadedModel, request: Request) -> Solution:
    if model.nonlinearity is not None:
        # Imported late, as a linear model needs none of it.
        from orlop.backends.nonlinear.answer import nonlinear_answer

        return nonlinear_answer(model, loaded, request)
    began, linear = time.monotonic(), loaded.linear_form(model)
    outcome = _to_the_gap(linear, loaded, request)
    if outcome.ending == "infeasible":
        return Solution(model, "infeasible", message=outcome.reason)
    if outcome.ending == "unbounded":
        return Solution(model, "unbounded", message=unbounded_text(model, outcome.ray))
    stopped = f"Stopped with {'no point' if outcome.point is None else 'no proof'} ({outcome.reason})."
    if outcome.point is None:
        return Solution(
            model, "unknown", bound=outcome.bound, message=stopped, interrupted=outcome.interrupted
        )
    search = _Search(model, linear, loaded, request, began)
    bound, allowed = search.take(outcome, linear.columns)
    if outcome.ending != "optimal":
        return search.unproved(bound, stopped, outcome.interrupted)
    if search.best is not None and bound == -np.inf and linear.columns.any_integer:
        return search.unproved(bound, "The solver stopped at a gap of its own, and gave no bound.", False)
    if not search.meets(bound, allowed):
        bound, outcome = search.repair(bound, outcome)
    if not search.meets(bound, allowed):
        message = "The solver's point failed the check, and the repaired one is not proved optimal."
        return search.unproved(bound, message, outcome.interrupted)
    return search.proved(bound, allowed, outcome.duals)


def _sets_a_gap(options: Mapping[str, Any]) -> bool:
    """Whether the user's options may end a solve before it has reached our gap."""
    return any(_GAP_OPTION.search(name) for name in options)


def _to_the_gap(linear: Model, loaded: LoadedModel, request: Request) -> Outcome:
    """Solve, and go on if the solver's gap was not ours: some leave out the objective's constant."""
    began, gap = time.monotonic(), request.gap
    outcome = confirmed_outcome(linear, loaded, request)
    while (
        gap
        and outcome.ending == "optimal"
        and linear.objective.constant
        and not _sets_a_gap(loaded.settings.options)
    ):
        if outcome.point is None or outcome.bound is None or not linear.columns.any_integer:
            break
        value = linear.objective.value(outcome.point)
        distance = abs(value - outcome.bound)
        if distance <= request.gap * abs(value) + 1e-6:
            break
        gap = min(gap / 2, request.gap * abs(value) / abs(value - linear.objective.constant or 1.0))
        gap = gap if gap > 1e-9 else 0.0
        again = confirmed_outcome(linear, loaded, replace(request.since(began), gap=gap, start=outcome.point))
        outcome = (
            again if again.point is not None else replace(outcome, ending="stopped", reason=again.reason)
        )
    return outcome


class _Search:
    """The best checked point so far. Values and bounds here are those of a minimisation."""

    def __init__(
        self, model: Model, linear: Model, loaded: LoadedModel, request: Request, began: float
    ) -> None:
        self.best: Solution | None = None
        self.value, self._fault = np.inf, ""
        self._model, self._linear, self._loaded, self._request = model, linear, loaded, request
        self._began = began

    def take(self, outcome: Outcome, columns: Columns) -> tuple[float, float]:
        """Keep what can be made of an outcome's point. Gives its bound and the gap that it left."""
        assert outcome.point is not None
        objective = self._model.objective
        claimed, is_mip = objective.sign * objective.value(outcome.point), columns.any_integer
        bound = -np.inf if outcome.bound is None else objective.sign * outcome.bound
        if not is_mip:
            bound = bound if outcome.duals is not None else -np.inf
        elif outcome.ending == "optimal" and not _sets_a_gap(self._loaded.settings.options):
            # Some solvers report no bound with their proof, and CBC may report one from before it.
            bound = max(bound, claimed - self._request.gap * abs(claimed))
        found = self._checked(outcome.point)
        exact = found.status == "feasible" and (found.violation or 0.0) <= _CLEAN
        if is_mip and not (exact and self._value(found) <= claimed + _CLEAN * (1 + abs(claimed))):
            polished = self._polished(outcome.point, columns)
            found = polished if polished is not None and polished.status == "feasible" else found
        if found.status != "feasible":
            self._fault = found.message
        elif self._value(found) < self.value:
            self.best, self.value = found, self._value(found)
        return bound, max(claimed - bound, 0.0) if outcome.ending == "optimal" and np.isfinite(bound) else 0.0

    def meets(self, bound: float, allowed: float = 0.0) -> bool:
        """Whether the best point is within the gap of a bound."""
        if self.best is None:
            return False
        beyond = self.value - bound - max(allowed, self._request.gap * abs(self.value))
        return beyond <= 0 or beyond <= self._slack(self.value)

    def proved(self, bound: float, allowed: float, duals: Floats | None) -> Solution:
        model, best = self._model, self.best
        assert best is not None and best.point is not None
        if not 0 <= self.value - bound <= max(allowed, self._request.gap * abs(self.value)):
            bound = self.value
        duals = None if model.columns.any_integer else duals
        costs = None if duals is None else reduced_costs(self._linear, duals)
        bound = model.objective.sign * bound + 0.0
        return Solution(model, "optimal", best.point, bound, best.violation, duals, costs)

    def unproved(self, bound: float, message: str, interrupted: bool) -> Solution:
        model, bound = self._model, min(bound, self.value)
        if bound == np.inf:
            return Solution(model, "infeasible", message=f"Only a tolerance admits a point: {self._fault}")
        known = model.objective.sign * bound if np.isfinite(bound) else None
        if self.best is not None:
            return replace(self.best, bound=known, message=message, interrupted=interrupted)
        message = f"The solver's point failed the check and could not be repaired: {self._fault}"
        return Solution(model, "unknown", bound=known, message=message, interrupted=interrupted)

    def repair(self, bound: float, outcome: Outcome) -> tuple[float, Outcome]:
        """Best-first branching over tight solves. Gives the proved bound and the last useful outcome."""
        linear, settings = self._linear, replace(self._loaded.settings, tight=True)
        nodes, closed = [(bound, 0, linear.columns)], np.inf
        for number in range(1, _MOST_BRANCHES):
            if not nodes or self.meets(nodes[0][0]):
                break
            inherited, _, columns = heapq.heappop(nodes)
            # Loaded afresh, or HiGHS would keep the leaking point as its incumbent.
            tight = replace(linear, columns=columns)
            result = confirmed_outcome(
                tight, LoadedModel(self._loaded.choice, settings), self._next_request(0.0)
            )
            if result.ending == "infeasible":
                continue
            bound = inherited
            if result.point is not None:
                bound, outcome = max(inherited, self.take(result, tight.columns)[0]), result
            if result.ending != "optimal" or result.point is None:
                closed, outcome = min(closed, bound), result
                break
            halves = [] if self.meets(bound) else _halves(tight, result.point)
            closed = closed if halves else min(closed, bound)
            for side, half in enumerate(halves):
                heapq.heappush(nodes, (bound, 3 * number + side, half))
        return min([closed, *(node[0] for node in nodes)]), outcome

    def _checked(self, point: Floats) -> Solution:
        columns = self._model.columns
        inside = np.minimum(np.maximum(point, columns.lower), columns.upper)
        found = checked_solution(
            self._model, np.where(columns.integer, point, inside) if columns.any_integer else inside
        )
        if found.status != "feasible" and (inside != point).any():
            return checked_solution(self._model, point)
        return found

    def _polished(self, point: Floats, columns: Columns) -> Solution | None:
        """The best point with the same integers."""
        if columns.integer.all():
            return None
        nearest, linear = np.round(point), self._linear
        fixed = Columns(
            np.where(columns.integer, nearest, columns.lower),
            np.where(columns.integer, nearest, columns.upper),
            columns.integer & bool(len(linear.implications)),
            columns.blocks,
        )
        settings = replace(self._loaded.settings, tight=bool(len(linear.implications)))
        fresh, request = LoadedModel(self._loaded.choice, settings), self._next_request(GRACE_SECONDS)
        held = replace(linear, columns=fixed, global_constraints=())
        outcome = confirmed_outcome(held, fresh, request, duals=False)
        return (
            self._checked(outcome.point)
            if outcome.ending == "optimal" and outcome.point is not None
            else None
        )

    def _next_request(self, at_least: float) -> Request:
        """What is left of the request. A short step gets a little time even after the limit or Ctrl-C."""
        if at_least and self._request.stop():
            return Request(at_least, self._request.gap)
        return replace(
            self._request.since(self._began, at_least),
            start=None,
            watch=None,
            lazy=None,
            incumbent=None,
            offer=None,
        )

    def _value(self, solution: Solution) -> float:
        return self._model.objective.sign * (solution.objective or 0.0)

    def _slack(self, value: float) -> float:
        """What feasibility tolerances alone can move an objective by. It stays well under one unit."""
        floor = 1e-5 * min(float(np.abs(self._model.objective.coefficients).max(initial=0.0)), 1.0)
        return floor + min(1e-6 * abs(value), 1e-2) + 1e-12 * abs(value)


def _halves(linear: Model, point: Floats) -> list[Columns]:
    """The bounds split around the integer column whose distance from an integer weighs most."""
    columns, nearest = linear.columns, np.round(point)
    weight = np.maximum(np.abs(linear.objective.coefficients), 1.0)
    np.maximum.at(weight, linear.rows.matrix.indices, np.abs(linear.rows.matrix.data))
    leak = np.where(columns.integer & (columns.lower < columns.upper), np.abs(point - nearest) * weight, 0.0)
    if not leak.any():
        return []
    at = int(np.argmax(leak))
    parts = []
    for low, high in ((-np.inf, nearest[at] - 1), (nearest[at], nearest[at]), (nearest[at] + 1, np.inf)):
        lower, upper = columns.lower.copy(), columns.upper.copy()
        lower[at], upper[at] = max(lower[at], low), min(upper[at], high)
        if lower[at] <= upper[at]:
            parts.append(replace(columns, lower=lower, upper=upper))
    return parts
