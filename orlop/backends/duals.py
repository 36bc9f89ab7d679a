"""Duals that are checked against complementary slackness, and the reduced costs that follow from them."""

import numpy as np

from orlop.backends.loaded import LoadedModel
from orlop.backends.protocol import Request
from orlop.model.arrays import Floats
from orlop.model.from_arrays import linear_model, numbered_columns, numbered_rows
from orlop.model.model import Model
from orlop.model.parts import Columns, Rows

_TOLERANCE = 1e-5
_RESTING = 1e-6


def marginals(
    linear: Model, loaded: LoadedModel, point: Floats, given: Floats | None, request: Request
) -> tuple[Floats, Floats] | None:
    """Duals and reduced costs that prove the point optimal, or None if none can be had.

    Some solvers give no duals, and SCIP gives wrong ones for rows with one variable. The same solver is
    then asked for any prices that are complementary to the point.
    """
    activity = linear.rows.matrix @ point
    checked = None if given is None else _checked(linear, point, activity, given)
    if checked is not None:
        return checked
    sign, costs = linear.objective.sign, linear.objective.sign * linear.objective.coefficients
    least, most = _price_limits(point, linear.columns)
    prices = linear_model(
        "prices",
        numbered_columns("dual", len(activity), *_price_limits(activity, linear.rows)),
        numbered_rows("cost", linear.rows.matrix.T, costs - most, costs - least),
    )
    found = LoadedModel(loaded.choice, loaded.settings).solve(prices, request)
    return None if found.point is None else _checked(linear, point, activity, sign * found.point)


def _checked(linear: Model, point: Floats, activity: Floats, duals: Floats) -> tuple[Floats, Floats] | None:
    objective, matrix = linear.objective, linear.rows.matrix
    pulls = matrix.data * np.repeat(duals, np.diff(matrix.indptr))
    costs = objective.coefficients - np.bincount(matrix.indices, pulls, len(point))
    size, sign = np.abs(objective.coefficients), objective.sign
    allowed = _TOLERANCE * (size @ np.abs(point) + size.max(initial=0.0)) + 1e-12
    shortfall = _shortfall(sign * duals, activity, linear.rows) + _shortfall(
        sign * costs, point, linear.columns
    )
    return (duals, costs) if shortfall <= allowed else None


def _shortfall(prices: Floats, values: Floats, limits: Columns | Rows) -> float:
    """How far prices are from complementary slackness. A positive one must rest on the lower limit."""
    distance = np.abs(values - np.where(prices > 0, limits.lower, limits.upper))
    return float(np.abs(prices) @ np.minimum(distance, 1 + np.abs(values)))


def _price_limits(values: Floats, limits: Columns | Rows) -> tuple[Floats, Floats]:
    near = _RESTING * (1 + np.abs(values))
    return np.where(limits.upper - values <= near, -np.inf, 0.0), np.where(
        values - limits.lower <= near, np.inf, 0.0
    )
