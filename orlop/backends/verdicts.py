"""Solving a linear model, and taking none of the solver's verdicts on trust.

"Infeasible" needs a Farkas ray or a second solve that agrees. "Unbounded" needs a point and an improving
ray. The optimum of an LP needs duals that close the gap. What cannot be confirmed ends as "stopped".
"""

import time
from dataclasses import replace

import numpy as np

from orlop.backends import certificates
from orlop.backends.degenerate import contradiction
from orlop.backends.loaded import LoadedModel
from orlop.backends.protocol import DEFAULT_GAP, Outcome, Request
from orlop.model.arrays import Floats
from orlop.model.check import check, rounded
from orlop.model.model import Model

# Checking an answer that came just in time may take this long past the limit.
GRACE_SECONDS = 1.0
# Without presolve, or on another solver, a proof may never end. Each second opinion gets these seconds,
# and this many times those of the first solve.
_PATIENCE = ((0.25, 2), (10.0, 20))
_BRIEF = (0.05, 0.05)
_STEEP = 1e8


def confirmed_outcome(
    linear: Model, loaded: LoadedModel, request: Request, *, duals: bool = True, steady: bool = False
) -> Outcome:
    """An outcome in the model's own units, which is never "infeasible_or_unbounded".

    Its point is not checked. Without `duals`, neither is the optimum of an LP. `steady` is for a driver's
    subproblem, whose bounds move but whose units need no new look.
    """
    began = time.monotonic()
    if (settled := contradiction(linear.columns, linear.rows)) is not None:
        outcome = Outcome("infeasible", reason=settled.message, ray=settled.ray)
    elif not len(linear.columns):
        outcome = Outcome("optimal", np.empty(0), linear.objective.constant, np.zeros(len(linear.rows)))
    else:
        scaled = loaded.scaled(linear, steady=steady)
        outcome = scaled.outcome(
            _Review(scaled.model, loaded, scaled.request(request.since(began)), duals).outcome()
        )
    loaded.farkas_ray = outcome.ray if outcome.ending == "infeasible" else None
    return outcome


class _Review:
    def __init__(self, model: Model, loaded: LoadedModel, request: Request, duals: bool) -> None:
        self._model, self._loaded, self._request = model, loaded, request
        self._is_lp = not model.columns.any_integer
        self._needs_duals = duals and self._is_lp
        self._began, self._first_seconds = time.monotonic(), 0.0

    def outcome(self) -> Outcome:
        first = self._first()
        if first.ending == "stopped" and self._gave_up(first):
            tries = (each.run(self._model, self._request.since(self._began)) for each in self._checkers())
            first = next(
                (each for each in tries if each.ending != "stopped" or not self._gave_up(each)), first
            )
        if first.ending == "stopped":
            return first
        if first.ending == "optimal":
            return self._optimum(first)
        if first.ending == "infeasible" and (ray := self._farkas_ray(self._loaded, self._model)) is not None:
            return Outcome("infeasible", ray=ray)
        found = self._any_point(first)
        if found.point is None:
            return found
        return self._unbounded() or self._solved_again(first, found.point)

    def _first(self) -> Outcome:
        first = self._loaded.run(self._model, self._request)
        self._first_seconds = time.monotonic() - self._began
        return first

    def _gave_up(self, outcome: Outcome) -> bool:
        """Whether a solve stopped of numerical trouble, and not at a limit that the user set."""
        limited = outcome.reason == "time limit" or self._request.since(self._began).time_limit == 0
        return not (limited or outcome.interrupted or self._loaded.settings.options)

    def _optimum(self, first: Outcome) -> Outcome:
        if first.point is None or (self._is_lp and not self._needs_duals):
            return first
        if not self._is_lp:
            return self._integer_optimum(first, first.point)
        proved = self._with_duals(first)
        if proved is not None:
            return proved
        if not self._is_feasible(first.point):
            return replace(first, duals=None)
        return self._unbounded() or self._solved_again(first, first.point)

    def _integer_optimum(self, first: Outcome, point: Floats) -> Outcome:
        """A search tree leaves no certificate. These are the two kinds of model on which trees go wrong."""
        model = self._model
        if _may_be_unbounded(model) and self._request.lazy is None and (unbounded := self._unbounded()):
            found = first if self._is_feasible(point) else self._any_point(unbounded)
            return found if found.point is None else unbounded
        if not _has_a_steep_row(model):
            return first
        request = replace(self._next(_BRIEF), gap=self._request.gap)
        second = self._loaded.checker(highs=False, careful=True).run(model, request)
        if second.point is None or not self._is_feasible(second.point):
            return first
        values = [model.objective.sign * model.objective.value(each) for each in (point, second.point)]
        refuted = values[1] < values[0] - max(self._request.gap, DEFAULT_GAP) * abs(values[0]) - 1e-6
        return (
            replace(second, bound=None if second.ending != "optimal" else second.bound) if refuted else first
        )

    def _with_duals(self, outcome: Outcome) -> Outcome | None:
        """Some solvers give no duals, and SCIP gives wrong ones for rows with one variable."""
        model, point = self._model, outcome.point
        assert point is not None
        value, duals = model.objective.value(point), outcome.duals
        allowed = max(self._request.gap, DEFAULT_GAP) * abs(value)
        gap = np.inf if duals is None else certificates.duality_gap(model, point, duals, allowed)
        if not gap <= allowed:
            size = np.abs(model.objective.coefficients)
            allowed += 1e-8 * (size @ np.abs(point) + size.max())
        if gap <= allowed:
            return Outcome("optimal", point, value, duals, outcome.reason, outcome.interrupted)
        prices = self._auxiliary(certificates.complementary_prices(model, point))
        if prices is None or certificates.duality_gap(model, point, model.objective.sign * prices) > allowed:
            return None
        return replace(outcome, bound=value, duals=model.objective.sign * prices)

    def _any_point(self, first: Outcome) -> Outcome:
        """A point, or else "infeasible" or "stopped". With no objective, no dual reduction can mislead."""
        bare, says = replace(self._model, objectives=()), first.ending
        if says != "infeasible":
            # Some solvers say "unbounded" of any model with an improving ray, even one with no point.
            found = self._loaded.run(bare, self._next(None))
            if found.point is not None and self._is_feasible(found.point):
                return found
            says = found.ending
        for checker, patience in zip(self._checkers(), _PATIENCE, strict=False):
            found = checker.run(bare, self._next(patience))
            if found.point is not None and self._is_feasible(found.point):
                return found
            if found.ending in ("infeasible", "infeasible_or_unbounded"):
                ray = self._farkas_ray(checker, bare)
                if ray is not None or says != "stopped":
                    return Outcome("infeasible", ray=ray)
                says = "infeasible"
            elif found.point is not None:
                says = "stopped"
        return self._unconfirmed(first, None, found)

    def _unbounded(self) -> Outcome | None:
        """For a model that has a point. An improving ray of the relaxation serves an integer model too."""
        cone = certificates.recession_cone(self._model)
        direction = self._auxiliary(cone)
        if direction is None or not certificates.improves_for_ever(cone, direction):
            return None
        return Outcome("unbounded", ray=direction)

    def _solved_again(self, first: Outcome, point: Floats) -> Outcome:
        """The model has a point and no improving ray, so it has an optimum that the first solve missed."""
        for checker in self._checkers():
            again = checker.run(self._model, replace(self._request.since(self._began), start=point))
            if again.ending in ("unbounded", "infeasible_or_unbounded") and len(self._model.implications):
                return Outcome("unbounded")
            if again.point is None:
                continue
            if again.ending != "optimal" or not self._needs_duals:
                return again
            if (proved := self._with_duals(again)) is not None:
                return proved
        return self._unconfirmed(first, point, again)

    def _checkers(self) -> list[LoadedModel]:
        """The solver itself with careful settings, where it has any, and then HiGHS."""
        loaded = self._loaded
        own = loaded.checker(highs=False, careful=True)
        if self._request.lazy is not None or len(self._model.implications):
            return [own, loaded.checker(highs=False, careful=False)]
        if loaded.choice.capabilities.careful and (loaded.choice.capabilities.rays or not self._is_lp):
            return [own, loaded.checker(highs=True, careful=False)]
        return [loaded.checker(highs=True, careful=True), loaded.checker(highs=True, careful=False)]

    def _farkas_ray(self, loaded: LoadedModel, model: Model) -> Floats | None:
        ray = loaded.backend(model).ray() if self._is_lp and loaded.choice.capabilities.rays else None
        return ray if ray is not None and certificates.proves_infeasible(model, ray) else None

    def _auxiliary(self, program: Model) -> Floats | None:
        """A point of an LP whose answer is checked afterwards."""
        if not len(program.columns):
            return np.empty(0)
        return self._loaded.auxiliary().run(program, replace(self._next(None), lazy=None)).point

    def _is_feasible(self, point: Floats) -> bool:
        return check(self._model, rounded(point, self._model.columns.integer)).fault is None

    def _next(self, patience: tuple[float, float] | None) -> Request:
        left = self._request.since(self._began, GRACE_SECONDS).time_limit
        if patience is not None:
            left = min(patience[0] + patience[1] * self._first_seconds, np.inf if left is None else left)
        return Request(left, stop=self._request.stop, lazy=self._request.lazy)

    def _unconfirmed(self, first: Outcome, point: Floats | None, last: Outcome) -> Outcome:
        claim = f"{self._loaded.choice.name} says {first.ending.replace('_', ' ')}"
        doubt = (
            "that is not so" if point is not None and first.ending == "infeasible" else "no check confirms it"
        )
        why = f"{last.reason}: " if last.ending == "stopped" else ""
        return Outcome("stopped", point, reason=f"{why}{claim}, but {doubt}", interrupted=last.interrupted)


def _may_be_unbounded(model: Model) -> bool:
    """Whether an integer has no bound, and the bounds alone do not limit the objective."""
    columns, costs = model.columns, model.objective.sign * model.objective.coefficients
    falls, rises = np.isinf(columns.lower), np.isinf(columns.upper)
    return bool(
        ((falls | rises) & columns.integer).any() and ((falls & (costs > 0)) | (rises & (costs < 0))).any()
    )


def _has_a_steep_row(model: Model) -> bool:
    """Whether a solver's tolerance on an integer outweighs another term of its row."""
    matrix = model.rows.matrix
    size = np.abs(matrix.data)
    if not len(size) or size.max() < _STEEP * size.min():
        return False
    starts = matrix.indptr[:-1][np.diff(matrix.indptr) > 0]
    heaviest = np.maximum.reduceat(size * model.columns.integer[matrix.indices], starts)
    return bool((heaviest >= _STEEP * np.minimum.reduceat(size, starts)).any())
