"""The measure by which searches are compared: the area that their feasible designs dominate."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from orlop.errors import require

# Dollars, and a lifetime damage of 1, at which a line fails.
REFERENCE = (2.0e6, 0.0)


def hypervolume(points: NDArray[np.float64]) -> float:
    """For rows of (cost, log damage), in millions of dollars times decades of damage."""
    indicator = require("pymoo.indicators.hv", "mooring").HV(ref_point=np.array(REFERENCE))
    return float(indicator(points) / 1e6) if len(points) else 0.0


def hypervolume_curve(history: pd.DataFrame, every: int) -> pd.DataFrame:
    """The hypervolume of a search's feasible designs after every so many simulator calls."""
    feasible = history[history["outcome"] == "feasible"][["cost", "log_damage"]]
    calls = sorted({*range(every, len(history), every), len(history)})
    return pd.DataFrame(
        {"calls": calls, "hypervolume": [hypervolume(feasible.loc[:n].to_numpy()) for n in calls]}
    )
