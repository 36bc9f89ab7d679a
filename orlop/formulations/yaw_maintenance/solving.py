"""The order in which the study decides: the yaw levels first, which the relaxation nearly settles."""

from dataclasses import dataclass
from typing import Any

import orlop as ol

GAP = 1e-3
ORDER = [["yaw_level", "yaw_later"]]


@dataclass(frozen=True)
class PlanFirst:
    solver: str | ol.Solver = "highs"

    def __call__(self, model: ol.Model, **limits: Any) -> ol.Solution:
        return ol.relax_and_fix(model, order=ORDER, prove=True, solver=self.solver, **{"gap": GAP, **limits})
