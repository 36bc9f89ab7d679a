"""What drivers share that solve one model after another, each with more rows than the last."""

from typing import Any

import numpy as np

from orlop.decomposition.common.run import Run, pack
from orlop.model.from_arrays import numbered_rows
from orlop.model.model import Model
from orlop.model.parts import Objective, Rows
from orlop.model.solution import Solution


class Solves:
    """Solves in a fixed order. A resumed run reads those that had finished, and so takes the same path."""

    def __init__(self, run: Run) -> None:
        self._run, self._count, self._repeatable = run, 0, True

    def __call__(self, model: Model, **limits: Any) -> Solution:
        self._count += 1
        name = f"solve {self._count:09d}"
        if self._repeatable and (record := self._run.load(name)) is not None:
            return self._run.unpack(model, record)
        found = self._run.solve(model, **limits)
        self._repeatable &= not self._run.stopped and found.status != "unknown"
        if self._repeatable:
            self._run.save(name, pack(found))
        return found


def no_worse_than(model: Model, objective: Objective, value: float, allowance: float) -> Model:
    """The model with a row that keeps an objective within an allowance of a value."""
    costs = objective.sign * objective.widened(len(model.columns)).coefficients
    most = objective.sign * (value - objective.constant) + allowance
    # In moderate units, or a solver's tolerance on the row would be a large part of a small objective.
    unit = min(float(np.abs(costs).max(initial=0.0)) or 1.0, 1.0)
    row = numbered_rows(f"{objective.name} kept", costs[None] / unit, upper=most / unit, role="helper")
    return model.derive(rows=Rows.join([model.rows, row], len(model.columns)))
