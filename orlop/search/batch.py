"""Scoring many points of a model at once, for heuristics that are written as solver functions."""

import math
from collections.abc import Mapping
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from orlop.errors import DataError
from orlop.model.arrays import Bools, Floats
from orlop.model.blocks import Block
from orlop.model.check import rounded
from orlop.model.definitions import complete
from orlop.model.matching import find_variable
from orlop.model.model import Model
from orlop.runtime.arguments import check_model
from orlop.search.limits import Limits

# A heuristic asks about one model thousands of times.
_LIMITS: WeakKeyDictionary[Model, Limits] = WeakKeyDictionary()


def evaluate_many(model: Model, values: Mapping[str, ArrayLike]) -> tuple[Floats, Bools]:
    """The objective of each point (NaN where it has none), and whether each is feasible.

    Each variable that is not fixed needs an array whose first axis runs over the points, and whose other
    axes are its sets, in order. Batch black boxes are called once. `model.evaluate` gives the Solution
    of the point that you keep.

    Examples:
        >>> from examples.knapsack.spec import spec
        >>> model = spec.compile("examples/knapsack/data")
        >>> objectives, feasible = ol.evaluate_many(model, {"take": [np.eye(8)[0], np.ones(8)]})
        >>> objectives.tolist(), feasible.tolist()
        ([44.0, 189.0], [True, False])
    """
    check_model("evaluate_many", model)
    columns = model.columns
    given = {name: entries_of(find_variable(columns.blocks, name), each) for name, each in values.items()}
    counts = {len(each) for each in given.values()}
    if len(counts) != 1:
        found = ", ".join(f"{len(each)} of {name!r}" for name, each in given.items()) or "none"
        raise DataError(f"evaluate_many needs the same number of points of every variable, but has {found}.")
    fixed = np.where(columns.lower == columns.upper, columns.lower, np.nan)
    for name in given:
        fixed[columns.blocks.span(name)] = 0.0
    if (missing := np.isnan(fixed) & columns.decisions()).any():
        raise DataError(f"No value is given for {columns.blocks.describe(int(np.argmax(missing)))}.")

    points = np.tile(fixed, (counts.pop(), 1))
    for name, entries in given.items():
        span = columns.blocks.span(name)
        points[:, span] = rounded(entries, columns.integer[span])
    complete(model.definitions if len(points) else (), points)
    defined = np.isfinite(points).all(axis=1)
    points[~defined] = 0.0
    integers = points[:, columns.integer]
    feasible = defined & (integers == np.round(integers)).all(axis=1)
    if model not in _LIMITS:
        _LIMITS[model] = Limits.of(model, np.ones(len(columns), bool))
    feasible &= _LIMITS[model].violation(points) == 0
    objective = points @ model.objective.coefficients + model.objective.constant
    return np.where(defined, objective, np.nan), feasible


def entries_of(block: Block, given: Any) -> Floats:
    if isinstance(given, pd.Series | pd.DataFrame | Mapping):
        raise DataError(
            f"The points of {block.name!r} are read by position, so they must be an array with no labels."
        )
    try:
        array = np.asarray(given, dtype=float)
    except (TypeError, ValueError) as cause:
        raise DataError(f"The values given for {block.name!r} are not numbers: {cause}") from None
    if array.ndim == 0 or array.shape[1:] != block.shape:
        wanted = ", ".join(["points", *map(str, block.shape)])
        raise DataError(f"{block.name!r} needs an array of shape ({wanted}), not {array.shape}.")
    flat = array.reshape(len(array), math.prod(block.shape))
    if block.positions is None:
        return flat
    return flat[:, np.ravel_multi_index(tuple(block.positions), block.shape)]
