"""The usual measure of a front's quality."""

import math
from collections.abc import Mapping
from numbers import Real

import numpy as np
import pandas as pd

from orlop.errors import DataError, require, suggestion
from orlop.model.front import Front


def hypervolume(points: Front | pd.DataFrame, reference: Mapping[str, float]) -> float:
    """The volume that the points dominate, in the objectives that `reference` names and up to its values.

    A front knows the sense of each objective. The columns of a table are taken to be minimised.

    Examples:
        >>> points = pd.DataFrame({"cost": [1, 2], "delay": [3, 1]})
        >>> ol.hypervolume(points, {"cost": 4, "delay": 4})
        7.0
    """
    if not isinstance(points, Front | pd.DataFrame) or not isinstance(reference, Mapping) or not reference:
        raise DataError(
            "hypervolume takes a front or a DataFrame, and a dict with a limit for each objective."
        )
    table = points.table if isinstance(points, Front) else points
    for name, limit in reference.items():
        if name not in table:
            raise DataError(f"The points have no objective {name!r}.{suggestion(name, table.columns)}")
        if not isinstance(limit, Real) or not math.isfinite(limit):
            raise DataError(f"The reference of {name!r} must be a finite number, not {limit!r}.")
        if len(table) and not pd.api.types.is_numeric_dtype(table[name]):
            raise DataError(f"The column {name!r} must hold numbers.")
    senses = {each.name: each.sign for each in points.model.objectives} if isinstance(points, Front) else {}
    signs = np.array([senses.get(name, 1.0) for name in reference])
    margins = signs * (np.array([*reference.values()]) - table[list(reference)].to_numpy(float))
    inside = margins[(margins > 0).all(axis=1)]
    if not len(inside) or len(signs) == 1:
        return float(inside.max(initial=0.0))
    return float(require("pymoo.indicators.hv", "search").HV(ref_point=np.zeros(len(signs)))(-inside))
