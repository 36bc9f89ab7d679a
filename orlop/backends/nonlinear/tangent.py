"""A nonlinear model to first order at a point, from its own definitions and not from a solver's program.

It gives the test of the Karush-Kuhn-Tucker conditions, duals where a solver has none, and Newton's step
back to the feasible set.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from orlop.backends.certificates import complementary_prices
from orlop.backends.loaded import LoadedModel
from orlop.backends.protocol import Request, Settings
from orlop.backends.registry import choose
from orlop.backends.verdicts import confirmed_outcome
from orlop.model.arrays import Floats, Matrix, stack
from orlop.model.check import excess
from orlop.model.definitions import Definition, Term, complete
from orlop.model.from_arrays import linear_model, numbered_columns, numbered_rows
from orlop.model.model import Model
from orlop.model.parts import Objective, Rows

# A point that is off by this share of its numbers counts as the same point.
_BLUR, _DUAL_NOISE = 1e-6, 1e-7
_STATIONARY = 1e-3


class Tangent:
    """The model has its big-M rows. Its terms may differ from those that the point was checked with."""

    def __init__(self, model: Model, point: Floats) -> None:
        point = point.copy()
        complete((each for each in model.definitions if isinstance(each.rule, Term)), point[None])
        self._model, self._point = model, np.nan_to_num(point, posinf=0.0, neginf=0.0)
        self._terms = [
            (each, each.rule) for each in reversed(model.definitions) if isinstance(each.rule, Term)
        ]
        self._slopes = [_slopes(rule, each.operands @ point + each.offsets) for each, rule in self._terms]

    def reduced_costs(self, duals: Floats) -> Floats:
        reduced = self._model.objective.coefficients - self._model.rows.matrix.T @ duals
        for (definition, rule), slopes in zip(self._terms, self._slopes, strict=True):
            weights = reduced[definition.outputs][rule.owners(len(slopes))]
            reduced[definition.outputs] = 0.0
            reduced += definition.operands.T @ (weights * slopes)
        return np.asarray(reduced)

    def duality_gap(self, duals: Floats) -> float:
        """By how much a convex model's optimum may be better than the point, as for a linear one."""
        model, point, sign = self._model, self._point, self._model.objective.sign
        reduced, prices = sign * self.reduced_costs(duals), sign * duals
        reduced = np.where(np.abs(reduced) <= self._noise(duals), 0.0, reduced)
        prices = np.where(np.abs(prices) <= 1e-9 * np.abs(prices).max(initial=0.0), 0.0, prices)
        reach, gap = 1e3 * (1 + np.abs(point[model.columns.decisions()]).max(initial=0.0)), 0.0
        for weights, values, limits in (
            (prices, model.rows.matrix @ point, model.rows),
            (reduced, point, model.columns),
        ):
            distance = np.abs(values - np.where(weights > 0, limits.lower, limits.upper))
            gap += float(np.abs(weights) @ np.minimum(distance, reach))
        return gap

    def duals(self, request: Request) -> Floats | None:
        """The multipliers that come nearest to making the point stationary, if they come near."""
        model, (rows, costs) = self._model, self._linear()
        objective = replace(model.objective, coefficients=costs)
        prices = complementary_prices(linear_model("tangent", model.columns, rows, objective), self._point)
        count, width = len(prices.columns), len(prices.rows)
        residual = _least_change(prices.rows, prices.columns.lower, prices.columns.upper, request)
        if residual is None:
            return None
        duals = model.objective.sign * residual[:count]
        size = np.abs(costs) + abs(rows.matrix).T @ np.abs(duals) + self._noise(duals) / _BLUR
        missed = residual[count : count + width] + residual[count + width :]
        return duals if missed.sum() <= _STATIONARY * size.sum() else None

    def projected(self, request: Request) -> Floats | None:
        """The nearest point with the same integers that keeps the rows to first order."""
        model, point, (rows, _) = self._model, self._point, self._linear()
        columns, width = model.columns, len(point)
        switched = model.implications
        on = switched.rows.take(np.flatnonzero(point[switched.trigger] == switched.when))
        rows = Rows.join([rows, self._linear(on)[0]], width)
        values = rows.matrix @ point
        # In units of the violation, so that the LP's tolerance is a share of it.
        unit = max(excess(values, rows.lower, rows.upper).max(initial=0.0), 1e-9)
        room = [
            np.where(columns.integer, 0.0, np.maximum(each, 0.0) / unit)
            for each in (columns.upper - point, point - columns.lower)
        ]
        limits = [
            np.where(np.abs(each) > 1e9 * unit, np.copysign(np.inf, each), each / unit)
            for each in (rows.lower - values, rows.upper - values)
        ]
        moves = numbered_columns("move", 2 * width, 0.0, np.minimum(np.concatenate(room), 1e9))
        kept = numbered_rows("row", sparse.hstack([rows.matrix, -rows.matrix]), *limits)
        step = _solved(
            linear_model("step", moves, kept, Objective("length", "minimize", np.ones(2 * width))), request
        )
        return None if step is None else point + unit * (step[:width] - step[width:])

    def _linear(self, rows: Rows | None = None) -> tuple[Rows, Floats]:
        """Rows and costs with each term replaced by its tangent."""
        rows, point = self._model.rows if rows is None else rows, self._point
        matrix = stack([rows.matrix, sparse.csr_array(self._model.objective.coefficients[None])], len(point))
        for (definition, rule), slopes in zip(self._terms, self._slopes, strict=True):
            others = np.ones(len(point))
            others[definition.outputs] = 0.0
            inner = matrix[:, definition.outputs] @ _by_output(definition, rule, slopes) @ definition.operands
            matrix = sparse.csr_array(matrix * others + inner)
        shift = matrix[:-1] @ point - rows.matrix @ point
        return numbered_rows("row", matrix[:-1], rows.lower + shift, rows.upper + shift), matrix[
            [-1]
        ].toarray()[0]

    def _noise(self, duals: Floats) -> Floats:
        """How much of each reduced cost may be due to rounding in the duals and in the point."""
        model, point = self._model, self._point
        size = np.abs(model.objective.coefficients) + abs(model.rows.matrix).T @ np.abs(duals)
        noise = _DUAL_NOISE * size
        for (definition, rule), slopes in zip(self._terms, self._slopes, strict=True):
            operands, owner = abs(definition.operands), definition.outputs[rule.owners(len(slopes))]
            blur = _BLUR * (operands @ (np.abs(point) + 1e-2) + np.abs(definition.offsets))
            change = np.abs(_slopes(rule, definition.operands @ point + definition.offsets + blur) - slopes)
            # At a kink the slope jumps, and no stationary point need be near.
            change = np.minimum(change, 1e-3 * np.abs(slopes).max(initial=0.0) + 2 * blur)
            noise += operands.T @ (noise[owner] * np.abs(slopes) + size[owner] * change)
            size += operands.T @ (size[owner] * np.abs(slopes))
        return np.asarray(noise + 1e-2 * _DUAL_NOISE * size[model.columns.decisions()].max(initial=0.0))


def _slopes(rule: Term, operands: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return np.nan_to_num(rule.slopes(operands), nan=0.0, posinf=1e9, neginf=-1e9)


def _by_output(definition: Definition, rule: Term, slopes: Floats) -> Matrix:
    places = rule.owners(len(slopes)), np.arange(len(slopes))
    return sparse.csr_array((slopes, places), (len(definition.outputs), len(slopes)))


def _least_change(rows: Rows, lower: Floats, upper: Floats, request: Request) -> Floats | None:
    """A point, followed by how far it falls short of each row and how far it overshoots."""
    eye, extra = sparse.eye_array(len(rows)), 2 * len(rows)
    columns = numbered_columns(
        "x", len(lower) + extra, np.pad(lower, (0, extra)), np.pad(upper, (0, extra), constant_values=np.inf)
    )
    loose = numbered_rows("row", sparse.hstack([rows.matrix, eye, -eye]), rows.lower, rows.upper)
    missed = Objective("missed", "minimize", np.pad(np.ones(extra), (len(lower), 0)))
    return _solved(linear_model("least change", columns, loose, missed), request)


def _solved(linear: Model, request: Request) -> Floats | None:
    matrix = linear.rows.matrix.copy()
    # Slopes at a solver's zeros are noise, and would leave no scale that suits the row.
    matrix.data[np.abs(matrix.data) < 1e-12 * np.abs(matrix.data).max(initial=0.0)] = 0.0
    matrix.eliminate_zeros()
    linear = replace(linear, rows=replace(linear.rows, matrix=matrix))
    outcome = confirmed_outcome(linear, LoadedModel(choose("highs"), Settings()), request, duals=False)
    return outcome.point if outcome.ending == "optimal" else None
