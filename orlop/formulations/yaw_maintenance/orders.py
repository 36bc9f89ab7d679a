"""From a day's plan to the orders that the farm carries out."""

import numpy as np
import pandas as pd

import orlop as ol
from orlop.formulations.yaw_maintenance.farm import STOPPED, Orders


def orders_of(plan: ol.Solution, angles: pd.Index) -> Orders:
    """A turbine faces the wind in each hour about which the plan has no opinion.

    Where no scenario lets it produce, every level earns nothing, and so does a stop. The true wind may
    differ, so only a stop that gives up forecast power is taken for a decision.
    """
    data = plan.model.data
    turbines, aligned = data["turbine"], angles.get_loc(0)
    on, starts = (plan[name].loc[lambda value: value > 0.5].reset_index() for name in ("yaw_level", "repair"))
    levels = np.full((24, len(turbines)), STOPPED)
    levels[on["hour"], turbines.get_indexer(on["turbine"])] = angles.get_indexer(on["yaw"])

    start = starts.set_index("turbine")["hour"].reindex(turbines).to_numpy(float)
    alive = plan["alive"].xs(0, level="day").groupby("turbine").max().reindex(turbines) > 0.5
    works = (alive & (data["ongoing"].reindex(turbines) == 0)).to_numpy()
    # From the start of a repair on there is no old blade to spare, and the crew may finish early.
    no_life_to_save = ~works | (np.arange(24)[:, None] >= start)
    levels[no_life_to_save & (levels == STOPPED)] = aligned
    levels[data["power"].groupby("hour").max().to_numpy() == 0] = aligned
    return Orders(levels, {number: int(hour) for number, hour in enumerate(start) if not np.isnan(hour)})
