"""Where a local solver begins."""

import numpy as np

from orlop.model.arrays import Floats
from orlop.model.model import Model
from orlop.model.propagation import propagate

_WIDEST = 1e6


def inner_point(model: Model, start: Floats | None) -> Floats:
    """Where `start` gives no value: inside the bounds, and off any point of symmetry."""
    lower, upper = model.columns.lower, model.columns.upper
    share = np.random.default_rng(0).uniform(0.4, 0.6, len(lower))
    low = np.clip(-1.0, lower, np.maximum(upper - 2, lower))
    inner = low + np.minimum(upper - low, 2.0) * share + (np.isinf(lower) & np.isinf(upper))
    start = np.full(0, np.nan) if start is None else start
    start = np.pad(start, (0, len(lower) - len(start)), constant_values=np.nan)
    return np.where(np.isnan(start), inner, start)


def spread_points(model: Model, near: Floats | None, count: int) -> Floats:
    """A Latin hypercube in the ranges that the rows allow. `near` gives a column with none its size."""
    lower, upper = propagate(model.columns, model.rows, model.definitions)
    centre = inner_point(model, near)
    reach = 2 * np.maximum(np.abs(centre), 1.0)
    ranged = (upper - lower <= _WIDEST * reach) & (lower <= upper)
    low = np.where(ranged, lower, np.maximum(centre - reach, model.columns.lower))
    high = np.where(ranged, upper, np.minimum(centre + reach, model.columns.upper))
    random = np.random.default_rng(0)
    strata = random.permuted(np.broadcast_to(np.arange(count)[:, None], (count, len(low))), axis=0)
    points: Floats = low + (high - low) * (strata + random.random(strata.shape)) / count
    return points
