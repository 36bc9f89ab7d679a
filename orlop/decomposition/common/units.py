"""Units for the problems that a driver makes, and for the rows and columns that count an objective.

A solver's tolerances are absolute, so a row says nothing at 1e-6 and cannot be met at 1e12. Units
are powers of two, which change no digit, and are 1 for a model of ordinary size.
"""

import math

import numpy as np

from orlop.model.arrays import Floats, Ints, entry_rows
from orlop.model.check import excess
from orlop.model.model import Model
from orlop.model.parts import Objective, Rows

_ORDINARY = (1e-2, 1e6)
_TARGET = 1e3
_PASSES = 4
_SCALED_TOLERANCE = 1e-5


def moderate_unit(size: float, least: float = _ORDINARY[0]) -> float:
    """The unit in which a quantity of about this size is neither tiny nor huge."""
    return 1.0 if least <= size <= _ORDINARY[1] else 2.0 ** round(math.log2(size / _TARGET))


def objective_unit(model: Model, least: float = _ORDINARY[0]) -> float:
    """The same for an objective that has not been solved for. It enters the digest of a CVaR model."""
    terms = _log_terms(model)
    typical, largest = math.exp(terms.mean()), math.exp(terms.max())
    return moderate_unit(typical if typical > 1 else min(largest, 1.0), least)


def typical_term(model: Model) -> float:
    return math.exp(_log_terms(model).mean())


def column_units(model: Model) -> Floats | None:
    """A unit for each column, or None where every row and column is of an ordinary size."""
    sizes = _log_sizes(model)
    both = np.exp(np.append(sizes, _log_levels(model.rows, sizes)))
    if not ((both < _ORDINARY[0] / 10) | (both > _ORDINARY[1])).any():
        return None
    return np.where(model.columns.integer, 1.0, _power_of_two(sizes))


def natural_units(model: Model) -> tuple[Floats, Floats]:
    """A unit for each column and each row, near the size of its values, however ordinary that is."""
    sizes = _log_sizes(model)
    return _power_of_two(sizes), _power_of_two(np.nan_to_num(_log_levels(model.rows, sizes)))


def row_factors(rows: Rows, units: Floats) -> Floats:
    """What brings each row's terms near 10, over columns in these units."""
    return 8 / _power_of_two(np.nan_to_num(_log_levels(rows, np.log(units))))


def in_units(rows: Rows, units: Floats) -> Rows:
    factors = row_factors(rows, units)
    matrix = rows.matrix.copy()
    matrix.data = matrix.data * units[matrix.indices] * factors[entry_rows(matrix)]
    return Rows(matrix, rows.lower * factors, rows.upper * factors, rows.blocks)


def holds_in_units(model: Model, point: Floats, units: Floats | None) -> bool:
    """The check's tolerance is absolute, so a row of tiny numbers would let a driver's mere guess pass."""
    if units is None:
        return True
    rows, scaled = in_units(model.rows, units), point / units
    room = _SCALED_TOLERANCE * (1 + abs(rows.matrix) @ np.abs(scaled))
    return bool((excess(rows.matrix @ scaled, rows.lower, rows.upper) <= room).all())


def cost_factor(objective: Objective) -> float:
    """The factor that lifts small coefficients. Checkpoints with no units hold their cuts in it."""
    size = np.abs(objective.coefficients)
    size = size[(size > 1e-200) & np.isfinite(size)]
    if not len(size):
        return 1.0
    smallest, largest = float(size.min()), float(size.max())
    wanted = max(1 / largest if largest < 1e-3 else 1.0, min(1e-5 / smallest, 1e4 / largest))
    return 2.0 ** math.ceil(math.log2(wanted))


def _log_terms(model: Model) -> Floats:
    """The logarithm of a guess at each term of the objective."""
    costs = _logs(model.objective.coefficients)
    terms = (costs + _log_sizes(model))[~np.isnan(costs)]
    return terms if len(terms) else np.zeros(1)


def _log_sizes(model: Model) -> Floats:
    """A guess at each column's size: that at which its terms are like the other terms and sides of its rows.

    An integer column has the size 1. A bound counts as one more row, and as a cap.
    """
    columns, rows = model.columns, model.rows
    row, column, entries = entry_rows(rows.matrix), rows.matrix.indices, _logs(rows.matrix.data)
    bounds = np.fmax(_logs(columns.lower), _logs(columns.upper))
    caps = np.where(np.isfinite(columns.upper - columns.lower), bounds, np.nan)
    sizes = np.where(columns.integer, 0.0, np.nan)
    for _ in range(_PASSES):
        guesses = _means(column, _log_levels(rows, sizes)[row] - entries, bounds)
        sizes = np.where(columns.integer, 0.0, np.where(guesses > caps, caps, guesses))
    return np.nan_to_num(sizes)


def _log_levels(rows: Rows, sizes: Floats) -> Floats:
    """The size of each row's terms and sides, where its columns have these sizes."""
    terms = _logs(rows.matrix.data) + sizes[rows.matrix.indices]
    return _means(entry_rows(rows.matrix), terms, np.fmax(_logs(rows.lower), _logs(rows.upper)))


def _power_of_two(logarithms: Floats) -> Floats:
    return np.asarray(np.exp2(np.round(logarithms / math.log(2))))


def _logs(values: Floats) -> Floats:
    """NaN for 0 and for infinity, which say nothing of a size."""
    size = np.abs(values)
    return np.log(np.where((size > 1e-200) & (size < 1e200), size, np.nan))


def _means(owner: Ints, values: Floats, own: Floats) -> Floats:
    """For each owner, the mean of its values and its `own` one, without the NaNs."""
    count = np.bincount(owner, ~np.isnan(values), len(own)) + ~np.isnan(own)
    total = np.bincount(owner, np.where(np.isnan(values), 0.0, values), len(own)) + np.nan_to_num(own)
    return np.asarray(total / np.where(count > 0, count, np.nan))
