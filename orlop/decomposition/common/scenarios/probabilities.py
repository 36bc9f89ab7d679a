"""Checking the probabilities of scenarios."""

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from orlop.errors import DataError, suggestion
from orlop.model.arrays import Floats

# Lets thirds be written as 0.333.
_ROUNDING = 1.001e-3


def checked_probabilities(given: Any, names: Sequence[Any]) -> Floats:
    """One probability for each name. None means all alike, and integers are counts."""
    if given is None:
        return np.full(len(names), 1 / len(names))
    if not isinstance(given, Mapping | pd.Series):
        raise DataError(
            f"probabilities must map each scenario's name to a number, not be a {type(given).__name__}."
        )
    if isinstance(given, pd.Series) and given.index.has_duplicates:
        raise DataError(
            f"Scenario {given.index[given.index.duplicated()].tolist()[0]!r} has two probabilities."
        )
    by_name, known = dict(given.items()), set(names)
    for name, weight in by_name.items():
        if name not in known:
            raise DataError(f"probabilities names {name!r}, which is no scenario.{suggestion(name, names)}")
        if not isinstance(weight, numbers.Real) or not 0 <= float(weight) < math.inf:
            raise DataError(
                f"The probability of scenario {name!r} must be a number, 0 or more, not {weight!r}."
            )
    for name in names:
        if name not in by_name:
            raise DataError(f"Scenario {name!r} has no probability.")
    weights: Floats = np.array([by_name[name] for name in names], float)
    total = math.fsum(weights)
    if abs(total - 1) > _ROUNDING and (total == 0 or (weights % 1).any()):
        raise DataError(
            f"The probabilities add up to {total:.6g}. They must add up to 1, or be integer counts."
        )
    return weights / total
