"""Proofs about a linear model that can be checked without trusting whoever found them.

The model is scaled, so the tolerances here need no units.
"""

import numpy as np

from orlop.model.arrays import Floats
from orlop.model.from_arrays import linear_model, numbered_columns, numbered_rows
from orlop.model.model import Model
from orlop.model.parts import Columns, Rows

# A sum under this share of its terms' sizes is zero, but for rounding.
_CANCELLED = 1e-9
_DUAL_NOISE = 1e-7
_RESTING = 1e-6


def proves_infeasible(model: Model, ray: Floats) -> bool:
    """Farkas: the rows, weighted by the ray, ask for more than the bounds allow."""
    rows, columns = model.rows, model.columns
    sides = np.where(ray > 0, rows.lower, rows.upper)
    used = np.isfinite(sides) & (np.abs(ray) > 1e-12 * np.abs(ray).max(initial=0.0))
    terms = _terms(rows, np.where(used, ray, 0.0))
    pull, size = _by_column(rows, terms), _by_column(rows, np.abs(terms))
    pulled = np.abs(pull) > _CANCELLED * size
    asked, most = (
        ray[used] * sides[used],
        pull[pulled] * np.where(pull > 0, columns.upper, columns.lower)[pulled],
    )
    return bool(asked.sum() - most.sum() > 1e-13 * (np.abs(asked).sum() + np.abs(most).sum()))


def recession_cone(model: Model) -> Model:
    """The directions in which a point can move for ever, within a box. Every implication is taken as on."""
    rows, columns = Rows.join([model.rows, model.implications.rows], len(model.columns)), model.columns
    box = (np.where(np.isinf(columns.lower), -1.0, 0.0), np.where(np.isinf(columns.upper), 1.0, 0.0))
    lower, upper = (np.where(np.isinf(each), each, 0.0) for each in (rows.lower, rows.upper))
    cone = numbered_columns("direction", len(columns), *box), numbered_rows("row", rows.matrix, lower, upper)
    return linear_model("directions", *cone, model.objective)


def improves_for_ever(cone: Model, direction: Floats) -> bool:
    """Whether a direction lies in the recession cone and improves the objective."""
    rows, costs = cone.rows, cone.objective.sign * cone.objective.coefficients
    direction = np.clip(direction, cone.columns.lower, cone.columns.upper)
    direction[np.abs(direction) < 1e-13] = 0.0
    change, noise = rows.matrix @ direction, _CANCELLED * (abs(rows.matrix) @ np.abs(direction))
    inside = ((change >= rows.lower - noise) & (change <= rows.upper + noise)).all()
    return bool(inside and costs @ direction < -_CANCELLED * (np.abs(costs) @ np.abs(direction)))


def duality_gap(model: Model, point: Floats, duals: Floats, enough: float = 0.0) -> float:
    """By how much an LP's optimum may be better than a point, as far as these duals show.

    Where a price rests on a limit that is far away or missing, a better point is taken to lie within a
    thousand times the size of this one: no solver's prices are exact enough to show more. A cheaper
    overestimate is given if that is within `enough`.
    """
    rows, columns, costs, prices = model.rows, model.columns, model.objective.coefficients, duals
    if model.objective.sign < 0:
        costs, prices = -costs, -prices
    terms = _terms(rows, prices)
    reduced, reach = costs - _by_column(rows, terms), 1e3 * (1 + np.abs(point).max())
    of_rows = _shortfall(prices, rows.matrix @ point, rows, reach)
    if (rough := of_rows + _shortfall(reduced, point, columns, reach)) <= enough:
        return rough
    rounding = np.abs(reduced) <= _DUAL_NOISE * (np.abs(costs) + _by_column(rows, np.abs(terms)))
    return of_rows + _shortfall(reduced, point, columns, np.where(rounding, np.abs(point), reach))


def complementary_prices(model: Model, point: Floats) -> Model:
    """A model whose points are the duals, as of a minimisation, that prove this point optimal."""
    costs, activity = model.objective.sign * model.objective.coefficients, model.rows.matrix @ point
    least, most = _price_limits(point, model.columns)
    return linear_model(
        "prices",
        numbered_columns("dual", len(activity), *_price_limits(activity, model.rows)),
        numbered_rows("cost", model.rows.matrix.T, costs - most, costs - least),
    )


def reduced_costs(model: Model, duals: Floats) -> Floats:
    return model.objective.coefficients - _by_column(model.rows, _terms(model.rows, duals))


def _terms(rows: Rows, weights: Floats) -> Floats:
    """Each entry times the weight of its row."""
    starts = rows.matrix.indptr
    terms: Floats = rows.matrix.data * weights.repeat(starts[1:] - starts[:-1])
    return terms


def _by_column(rows: Rows, terms: Floats) -> Floats:
    return np.asarray(np.bincount(rows.matrix.indices, terms, rows.matrix.shape[1]), float)


def _shortfall(prices: Floats, values: Floats, limits: Columns | Rows, reach: Floats | float) -> float:
    """How far prices are from complementary slackness. A positive one must rest on the lower limit."""
    distance = np.abs(values - np.where(prices > 0, limits.lower, limits.upper))
    return float(np.abs(prices).dot(np.minimum(distance, reach)))


def _price_limits(values: Floats, limits: Columns | Rows) -> tuple[Floats, Floats]:
    near = _RESTING * (1 + np.abs(values))
    at_lower, at_upper = values - limits.lower <= near, limits.upper - values <= near
    return np.where(at_upper, -np.inf, 0.0), np.where(at_lower, np.inf, 0.0)
