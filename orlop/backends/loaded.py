"""What a solver holds, and how it is brought from one model to the next."""

import time
from dataclasses import replace

import numpy as np

from orlop.backends.degenerate import Contradiction, contradiction, solver_bounds, uncrossed
from orlop.backends.protocol import Backend, Outcome, Request, Settings
from orlop.backends.registry import Choice
from orlop.backends.scaling import objective_factor, open_ended, scaled_objective, scaled_rows
from orlop.model.arrays import Floats, Ints, Matrix, stack
from orlop.model.blocks import Block, Blocks
from orlop.model.model import Model
from orlop.model.parts import Columns, Rows
from orlop.model.propagation import INFINITE


class LoadedModel:
    """One backend, with the model that it holds. It takes any other model by sending what differs."""

    def __init__(self, choice: Choice, settings: Settings) -> None:
        self.choice, self.settings = choice, settings
        self._held: tuple[Backend, Model] | None = None
        self._linearized: tuple[Model, Model] | None = None
        self._row_factors: Floats | None = None
        self._cost_factor = 1.0
        self._contradiction: Contradiction | None = None

    def linear_form(self, model: Model) -> Model:
        """The model with big-M rows. The last ones stay, and in their place, for as long as they hold."""
        if model.nonlinearity or not len(model.implications):
            return model.linearized()
        if self._linearized is None or not _big_ms_hold(self._linearized[0], model):
            self._linearized = model, model.linearized(indicators=self.choice.capabilities.indicators)
        basis, linear = self._linearized
        rows = linear.rows if model.rows is basis.rows else _around(model.rows, len(basis.rows), linear.rows)
        return replace(linear, columns=model.columns, rows=rows, objectives=model.objectives)

    def solve(self, linear: Model, request: Request) -> Outcome:
        """An outcome that is never "infeasible_or_unbounded", in the model's own units."""
        self._contradiction = contradiction(linear.columns, linear.rows)
        if self._contradiction is not None:
            return Outcome("infeasible", reason=self._contradiction.message)
        if not len(linear.columns):
            return Outcome("optimal", np.empty(0), linear.objective.constant, np.zeros(len(linear.rows)))
        began = time.monotonic()
        outcome = self._run(linear, request)
        if outcome.ending not in ("unbounded", "infeasible_or_unbounded"):
            return outcome
        if not linear.objective.coefficients.any():
            return Outcome("infeasible")
        # Some solvers say "unbounded" of any model with an improving ray, even one with no point.
        found = self._run(
            replace(linear, objectives=()), replace(request.since(began), watch=None, incumbent=None)
        )
        if found.ending == "stopped" and found.point is None:
            return replace(found, bound=None, reason=f"{found.reason}; it is infeasible or unbounded")
        return Outcome("unbounded" if found.ending in ("optimal", "stopped") else "infeasible")

    def ray(self) -> Floats | None:
        """Farkas multipliers for the rows after an infeasible solve, where they can be had."""
        if self._contradiction is not None:
            return self._contradiction.ray
        if self._held is None or self._held[1].columns.integer.any():
            return None
        ray = self._held[0].ray()
        return ray if ray is None or self._row_factors is None else ray * self._row_factors

    def load(self, linear: Model) -> Backend:
        """The backend, holding this model."""
        # If a change is refused halfway, the next solve must not take the backend for up to date.
        held, self._held = self._held, None
        backend = held[0] if held is not None and self._update(*held, linear) else self._new_backend(linear)
        self._held = backend, linear
        return backend

    def _run(self, linear: Model, request: Request) -> Outcome:
        began = time.monotonic()
        backend = self.load(linear)
        if request.stop():
            return Outcome("stopped", reason="interrupted", interrupted=True)
        request = request.since(began)
        factor, watch, lazy = self._cost_factor, request.watch, request.lazy
        if watch is not None and factor != 1.0:
            request = replace(request, watch=lambda *both: watch(*(each and each / factor for each in both)))
        if (incumbent := request.incumbent) is not None:
            request = replace(
                request,
                incumbent=lambda x, b: incumbent(
                    x, b / factor if b is not None and abs(b) < INFINITE else None
                ),
            )
        if lazy is not None:
            request = replace(
                request, lazy=lambda x: (rows := lazy(x)) and scaled_rows(rows, linear.columns)[0]
            )
        outcome = backend.solve(request)
        bound, duals = outcome.bound, outcome.duals
        if duals is not None:
            duals = duals / factor if self._row_factors is None else duals * self._row_factors / factor
        bound = bound / factor if bound is not None and abs(bound) < INFINITE else None
        return replace(outcome, bound=bound, duals=duals)

    def _new_backend(self, linear: Model) -> Backend:
        columns, switched, exporting = linear.columns, linear.implications, self.settings.exporting
        rows, self._row_factors = scaled_rows(linear.rows, columns)
        factor = objective_factor(linear.objective)
        self._cost_factor = 1.0 if exporting else factor
        lower, upper = open_ended(columns.lower), open_ended(columns.upper)
        if not exporting:
            lower, upper = solver_bounds(lower, upper, columns.integer)
        others = linear.objectives[1:] if exporting else ()
        prepared = replace(
            linear,
            columns=replace(columns, lower=lower, upper=upper),
            rows=replace(rows, upper=uncrossed(rows.lower, rows.upper)),
            objectives=(scaled_objective(linear.objective, self._cost_factor), *others),
            implications=replace(switched, rows=scaled_rows(switched.rows, columns)[0]),
        )
        return self.choice.adapter(prepared, self.settings)

    def _update(self, backend: Backend, old: Model, new: Model) -> bool:
        """Bring the backend up to date in place, or say that it has to be loaded again."""
        if new.columns is old.columns and new.rows is old.rows and new.objective is old.objective:
            return new.implications is old.implications
        if not self.choice.capabilities.in_place or not _extends(old, new):
            return False
        try:
            if new.columns is not old.columns:
                at = _moved(old.columns, new.columns)
                lower, upper = open_ended(new.columns.lower[at]), open_ended(new.columns.upper[at])
                backend.set_column_bounds(at, *solver_bounds(lower, upper, new.columns.integer[at]))
            if new.rows is not old.rows:
                self._update_rows(backend, old.rows, new)
            if new.objective is not old.objective:
                self._cost_factor = objective_factor(new.objective)
                backend.set_objective(scaled_objective(new.objective, self._cost_factor))
        except NotImplementedError:
            return False
        return True

    def _update_rows(self, backend: Backend, loaded: Rows, linear: Model) -> None:
        rows, count = linear.rows, len(loaded)
        at = _moved(loaded, rows)
        if len(at):
            scale = 1.0 if self._row_factors is None else self._row_factors[at]
            lower, upper = open_ended(rows.lower[at]) * scale, open_ended(rows.upper[at]) * scale
            backend.set_row_bounds(at, lower, uncrossed(lower, upper))
        if len(rows) > count:
            new, factors = scaled_rows(rows.take(np.arange(count, len(rows))), linear.columns)
            backend.add_rows(replace(new, upper=uncrossed(new.lower, new.upper)))
            if factors is not None or self._row_factors is not None:
                old = np.ones(count) if self._row_factors is None else self._row_factors
                self._row_factors = np.concatenate([old, np.ones(len(new)) if factors is None else factors])


def _moved(old: Columns | Rows, new: Columns | Rows) -> Ints:
    return np.flatnonzero((old.lower != new.lower[: len(old)]) | (old.upper != new.upper[: len(old)]))


def _extends(old: Model, new: Model) -> bool:
    """Whether two models differ only in their bounds, their objectives and rows added at the end."""
    return (
        np.array_equal(old.columns.integer, new.columns.integer)
        and (old.implications is new.implications or not len(old.implications) + len(new.implications))
        and _begins_with(new.rows.matrix, old.rows.matrix)
    )


def _begins_with(matrix: Matrix, top: Matrix) -> bool:
    pairs = ((top.indptr, matrix.indptr), (top.indices, matrix.indices), (top.data, matrix.data))
    return matrix is top or all(np.array_equal(first, second[: len(first)]) for first, second in pairs)


def _big_ms_hold(basis: Model, model: Model) -> bool:
    """Whether the big-Ms of `basis` serve `model`. In a relaxation, any change alters what they mean."""
    if not _extends(basis, model):
        return False
    if not model.columns.integer[model.implications.trigger].all():
        return model.columns is basis.columns and model.rows is basis.rows
    return all(
        (new.lower[: len(old)] >= old.lower).all() and (new.upper[: len(old)] <= old.upper).all()
        for old, new in ((basis.columns, model.columns), (basis.rows, model.rows))
    )


def _around(rows: Rows, count: int, linear: Rows) -> Rows:
    """`linear`, with the present bounds of its first `count` rows, followed by the rest of `rows`."""
    lower = np.concatenate([rows.lower[:count], linear.lower[count:], rows.lower[count:]])
    upper = np.concatenate([rows.upper[:count], linear.upper[count:], rows.upper[count:]])
    if len(rows) == count:
        return Rows(linear.matrix, lower, upper, linear.blocks)
    matrix = stack([linear.matrix, rows.matrix[count:]], rows.matrix.shape[1])
    return Rows(
        matrix, lower, upper, linear.blocks + Blocks([Block.numbered("added", len(rows) - count, "helper")])
    )
