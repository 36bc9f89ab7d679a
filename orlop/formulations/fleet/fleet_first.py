"""The order in which the study decides: the fleet and its trip totals first, and the days second."""

from typing import Any

import orlop as ol

ORDER = [["fleet", "all_trips"]]


def fleet_first(model: ol.Model, solver: str | ol.Solver = "highs", **limits: Any) -> ol.Solution:
    return ol.relax_and_fix(
        model, order=ORDER, prove=True, solver=solver, threads=1, **{"gap": 0.0, **limits}
    )
