"""Outer approximation: a convex program solved by a linear solver (Kelley, 1960; Duran and Grossmann, 1986).

The master is the linear part with tangents, so its bound and its infeasibility hold for the program.
For each choice of integers, cutting planes solve the rest, and the cuts that bind there go to the master.
"""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from orlop.backends.loaded import LoadedModel
from orlop.backends.nonlinear.best import Best
from orlop.backends.nonlinear.convexity import without_products
from orlop.backends.nonlinear.cuts import Cuts
from orlop.backends.nonlinear.power_units import power_units
from orlop.backends.nonlinear.program import Program
from orlop.backends.nonlinear.units import rescaled
from orlop.backends.protocol import Outcome, Request, Settings
from orlop.backends.registry import choose
from orlop.backends.verdicts import confirmed_outcome
from orlop.model.arrays import Floats
from orlop.model.blocks import Block, Blocks
from orlop.model.model import Model
from orlop.model.parts import Columns, Rows

_EXACT, _ROUGH = 2e-9, 1e-4
_MOST_ROUNDS, _MOST_UNBOUNDED_ROUNDS = 400, 14
_MOST_STEEPER = 3
_FIRST_GAP = 1e-2


def outer_approximation(
    program: Program, best: Best, request: Request, settings: Settings, *, nearly: bool = False
) -> Outcome:
    """Points and bounds go to `best`. "unbounded" says only that the cuts did not bound the master.

    A plan that is `nearly` optimal shows the units to work in. Any other may mislead.
    """
    began = time.monotonic()
    near = None if best.plan is None or not nearly else program.forth(best.wide_point(program.model))
    near = None if near is None or np.isnan(near).any() else near
    search = _Search(program, near, best, request, settings)
    root = search.relaxation(_ROUGH if near is None or search.has_integers else _EXACT)
    if near is None and root.ending == "optimal" and root.point is not None:
        if not search.suits(root.point):
            search = _Search(program, search.unscaled(root.point), best, request.since(began), settings)
        root = search.relaxation(_ROUGH if search.has_integers else _EXACT)
    if root.ending != "optimal":
        return root
    return search.integer_rounds() if search.has_integers else root


class CuttingPlanes:
    """Kelley's method on a program with no product, in its own units."""

    def __init__(self, program: Program, request: Request, settings: Settings) -> None:
        self.cuts = Cuts(program)
        self.limit(request)
        self._loaded = LoadedModel(choose("highs"), replace(settings, tight=True))

    def limit(self, request: Request) -> None:
        self._request, self._began = request, time.monotonic()

    def left(self) -> Request:
        return Request(self._request.since(self._began).time_limit, stop=self._request.stop)

    def _is_over(self) -> bool:
        return self.left().time_limit == 0 or self._request.stop()

    def linear_outcome(self, linear: Model) -> Outcome:
        return confirmed_outcome(linear, self._loaded, self.left(), duals=False, steady=True)

    def solve(
        self, linear: Model, tolerance: float, heard: Callable[[Outcome], object] = bool
    ) -> tuple[Outcome, Rows]:
        """The last outcome and the rows that gave it. `heard` gets each optimum on the way."""
        rows, last, unbounded, steeper = linear.rows, None, 0, 0
        for _ in range(_MOST_ROUNDS):
            outcome = self.linear_outcome(replace(linear, rows=rows))
            point = outcome.point
            # A large LP that is unbounded may have no ray that passes the check.
            unsure = outcome.ending == "stopped" and last is None and not self._is_over()
            if (unsure or (outcome.ending == "unbounded" and unbounded)) and steeper < _MOST_STEEPER:
                steeper += 1
                if len(more := self.cuts.steeper()):
                    rows = extended(rows, more)
                    continue
            if (
                outcome.ending == "unbounded"
                and outcome.ray is not None
                and unbounded < _MOST_UNBOUNDED_ROUNDS
            ):
                point, unbounded = outcome.ray / np.abs(outcome.ray).max() * 1e15, unbounded + 1
            elif outcome.ending != "optimal" or point is None:
                return outcome, rows
            else:
                heard(outcome)
            new = self.cuts.at(point, tolerance)
            # A point that stays is one whose cuts lie within the LP's own tolerance.
            stalled = (
                last is not None
                and outcome.ending == "optimal"
                and np.array_equal(point, last[0])
                and _same(new, last[1])
            )
            if not len(new) or stalled:
                return outcome, rows
            rows, last = extended(rows, new), (point, new)
        return Outcome("stopped", reason="the cuts did not converge"), rows


class _Search:
    def __init__(
        self, program: Program, near: Floats | None, best: Best, request: Request, settings: Settings
    ) -> None:
        plain = replace(program, forth=lambda point: point, back=lambda outcome: outcome)
        self._program, self._best, self._request, self._settings = program, best, request, settings
        self._rescaled = rescaled(plain, near)
        self._scaled = without_products(self._rescaled, objective=True)
        self._planes = CuttingPlanes(self._scaled, request, settings)
        self._master = self._planes.cuts.linear
        self.has_integers = bool(self._master.columns.integer.any())

    def suits(self, point: Floats) -> bool:
        """Whether the units leave the objective and the powers well clear of the tolerances."""
        if (power_units(self._rescaled, point) != 1).any():
            return False
        return bool(8 <= abs(self._master.objective.value(point)) <= 1e6 and np.abs(point).max() <= 1e6)

    def unscaled(self, point: Floats) -> Floats:
        found = self._scaled.back(Outcome("optimal", point[: self._scaled.width])).point
        assert found is not None
        return found

    def relaxation(self, tolerance: float) -> Outcome:
        columns, master = self._master.columns, self._master
        last: list[Outcome] = []

        def heard(outcome: Outcome) -> None:
            last[:] = [outcome]
            assert outcome.point is not None
            self._prove(master.objective.value(outcome.point))

        relaxed = replace(master, columns=replace(columns, integer=np.zeros(len(columns), bool)))
        outcome, rows = self._planes.solve(relaxed, tolerance, heard)
        self._keep_binding(outcome, rows)
        if not self.has_integers and last and (tolerance == _EXACT or outcome.ending == "stopped"):
            self._best.take(self._in_model(last[0]), self._program.model, own_duals=True)
        return outcome

    def integer_rounds(self) -> Outcome:
        best, request, seen = self._best, self._request, set()
        loaded = LoadedModel(choose("highs"), replace(self._settings, tight=True))
        gap, start, lowest = max(_FIRST_GAP, request.gap / 2), None, np.inf
        while not best.meets(request.gap, strict=True):
            master = self._master
            outcome = confirmed_outcome(master, loaded, replace(self._planes.left(), gap=gap, start=start))
            self._prove(outcome.bound)
            if outcome.point is None:
                return outcome
            choice = np.round(outcome.point[master.columns.integer]) + 0.0
            again, new = choice.tobytes() in seen, self._planes.cuts.at(outcome.point, _EXACT)
            seen.add(choice.tobytes())
            if not again and not best.meets(request.gap, strict=True):
                rest, rows = self._planes.solve(_fixed(master, choice), _EXACT)
                self._keep_binding(rest, rows)
                if rest.ending == "unbounded":
                    return rest
                if rest.ending == "optimal" and rest.point is not None:
                    best.take(replace(self._in_model(rest), duals=None), self._program.model)
                    value = master.objective.sign * master.objective.value(rest.point)
                    start, lowest = (rest.point, value) if value < lowest else (start, lowest)
            if outcome.ending != "optimal" or request.stop():
                return replace(outcome, ending="stopped")
            if again and gap <= request.gap / 2 and (not len(new) or self._is_known(new)):
                return Outcome("stopped", reason="the cuts can do no more")
            self._master = replace(self._master, rows=extended(self._master.rows, new))
            gap = request.gap / 2 if again else max(min(gap, best.gap / 4), request.gap / 2)
        return Outcome("optimal")

    def _is_known(self, new: Rows) -> bool:
        rows = self._master.rows
        return _same(new, rows.take(np.arange(max(len(rows) - len(new), 0), len(rows))))

    def _keep_binding(self, outcome: Outcome, rows: Rows) -> None:
        """The master gets the new cuts that hold the optimum in place, or all if there is none."""
        new = np.arange(len(self._master.rows), len(rows))
        if outcome.ending == "optimal" and outcome.point is not None:
            slack = (rows.matrix @ outcome.point - rows.lower)[new]
            new = new[slack <= 1e-8 * (1 + np.abs(rows.lower[new]))]
        self._master = replace(self._master, rows=extended(self._master.rows, rows.take(new)))

    def _prove(self, bound: float | None) -> None:
        self._best.prove(self._in_model(Outcome("stopped", bound=bound)).bound)

    def _in_model(self, outcome: Outcome) -> Outcome:
        point = None if outcome.point is None else outcome.point[: self._scaled.width]
        duals = None if outcome.duals is None else outcome.duals[: len(self._scaled.linear.rows)]
        return self._program.back(self._scaled.back(replace(outcome, point=point, duals=duals)))


def extended(rows: Rows, new: Rows) -> Rows:
    both = Rows.join([rows, new], rows.matrix.shape[1])
    return replace(both, blocks=Blocks([Block.numbered("row", len(both), "helper")]))


def _same(one: Rows, other: Rows) -> bool:
    return np.array_equal(one.lower, other.lower) and np.array_equal(one.matrix.data, other.matrix.data)


def _fixed(master: Model, choice: Floats) -> Model:
    columns = master.columns
    lower, upper = columns.lower.copy(), columns.upper.copy()
    lower[columns.integer] = upper[columns.integer] = choice
    return replace(master, columns=Columns(lower, upper, np.zeros(len(columns), bool), columns.blocks))
