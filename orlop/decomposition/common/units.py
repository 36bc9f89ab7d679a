"""Units for the rows and columns that a driver adds to count an objective.

A solver's tolerances are absolute, so such a row says nothing at 1e-6 and cannot be met at 1e12. Units
are powers of two, which change no digit, and are 1 for a model of ordinary size.
"""

import math

import numpy as np

from orlop.model.arrays import Floats, Ints, entry_rows
from orlop.model.model import Model
from orlop.model.parts import Objective

_ORDINARY = (1e-2, 1e6)
_TARGET = 1e3
_PASSES = 4


def moderate_unit(size: float) -> float:
    """The unit in which a quantity of about this size is neither tiny nor huge."""
    return 1.0 if _ORDINARY[0] <= size <= _ORDINARY[1] else 2.0 ** round(math.log2(size / _TARGET))


def objective_unit(model: Model) -> float:
    """The same for an objective that has not been solved for. It enters the digest of a CVaR model."""
    terms = _log_terms(model)
    typical, largest = math.exp(terms.mean()), math.exp(terms.max())
    return moderate_unit(typical if typical > 1 else min(largest, 1.0))


def typical_term(model: Model) -> float:
    return math.exp(_log_terms(model).mean())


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
    sides = np.fmax(_logs(rows.lower), _logs(rows.upper))
    bounds = np.fmax(_logs(columns.lower), _logs(columns.upper))
    caps = np.where(np.isfinite(columns.upper - columns.lower), bounds, np.nan)
    sizes = np.where(columns.integer, 0.0, np.nan)
    for _ in range(_PASSES):
        levels = _means(row, entries + sizes[column], sides)
        guesses = _means(column, levels[row] - entries, bounds)
        sizes = np.where(columns.integer, 0.0, np.where(guesses > caps, caps, guesses))
    return np.nan_to_num(sizes)


def _logs(values: Floats) -> Floats:
    """NaN for 0 and for infinity, which say nothing of a size."""
    size = np.abs(values)
    return np.log(np.where((size > 1e-200) & (size < 1e200), size, np.nan))


def _means(owner: Ints, values: Floats, own: Floats) -> Floats:
    """For each owner, the mean of its values and its `own` one, without the NaNs."""
    count = np.bincount(owner, ~np.isnan(values), len(own)) + ~np.isnan(own)
    total = np.bincount(owner, np.where(np.isnan(values), 0.0, values), len(own)) + np.nan_to_num(own)
    return np.asarray(total / np.where(count > 0, count, np.nan))
