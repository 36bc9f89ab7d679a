"""The measure by which searches are compared: the area that their feasible designs dominate."""

import pandas as pd

import orlop as ol

# Dollars, and a lifetime damage of 1, at which a line fails.
REFERENCE = {"cost": 2.0e6, "log_damage": 0.0}


def hypervolume_curve(history: pd.DataFrame, every: int) -> pd.DataFrame:
    """After every so many simulator calls, in millions of dollars times decades of damage."""
    feasible = history[history["outcome"] == "feasible"]
    calls = sorted({*range(every, len(history), every), len(history)})
    areas = [ol.hypervolume(feasible.loc[:n], REFERENCE) / 1e6 for n in calls]
    return pd.DataFrame({"calls": calls, "hypervolume": areas})
