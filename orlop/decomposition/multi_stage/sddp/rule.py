"""Decisions from cuts. They need no outcomes, so they can be saved and used on any data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from orlop.backends.solver import SolverLike
from orlop.backends.solving import solve
from orlop.backends.starts import start_point
from orlop.decomposition.common.names import spelled_out
from orlop.decomposition.common.run import unloaded
from orlop.decomposition.common.scenarios.numbers import Numbers
from orlop.decomposition.multi_stage.layout import Stage, self_contained
from orlop.decomposition.multi_stage.sddp.stage_problem import at_state, with_future
from orlop.errors import DataError
from orlop.model.arrays import Floats, Ints
from orlop.model.blocks import plain
from orlop.model.inputs import Start
from orlop.model.matching import member_positions
from orlop.model.model import Model
from orlop.model.solution import Solution, checked_solution
from orlop.runtime.budget import Budget
from orlop.runtime.fingerprint import fingerprint

_STAGE = ("label", "columns", "rows", "incoming", "outgoing")


def shape_of(model: Model) -> str:
    sizes = [len(model.columns), len(model.rows), len(model.implications)]
    return fingerprint([model.columns.blocks, sizes, model.objective.sense])


@dataclass(frozen=True, eq=False)
class DecisionRule:
    """`cuts[t]` bound the cost after stage t. `shape` is a digest of the model's labels and sizes."""

    over: str
    members: pd.Index
    stage_of_member: Ints
    stages: Sequence[Stage]
    cuts: Sequence[Floats]
    scale: float
    shape: str

    def parts(self) -> dict[str, Any]:
        """What a saved policy holds of it."""
        stages = [{name: getattr(stage, name) for name in _STAGE} for stage in self.stages]
        return {**vars(self), "stages": stages, "cuts": list(self.cuts)}

    @classmethod
    def from_parts(cls, parts: Mapping[str, Any]) -> "DecisionRule":
        return cls(**{**parts, "stages": [Stage(**each) for each in parts["stages"]]})

    def decide(self, model: Model, member: Any, state: Start, solver: SolverLike) -> Solution:
        (position,) = member_positions(self.members, [member])
        if position < 0:
            raise DataError(f"{member!r} is no member of {self.over}.")
        number, model = int(self.stage_of_member[position]), self._prepared(model)
        stage, given = self.stages[number], start_point(model, state)
        columns = model.columns
        point = np.where(columns.lower == columns.upper, columns.lower, np.nan if given is None else given)
        needed = stage.columns[stage.incoming]
        if len(missing := needed[np.isnan(point[needed])]):
            entry = columns.blocks.describe(int(missing[0]))
            raise DataError(f"To decide {self.over} {plain(member)}, state needs a value of {entry}.")
        return self._solve(model, number, point[needed], solver, None)

    def plan(self, model: Model, solver: SolverLike, time_limit: float | None) -> Solution:
        """Decide each stage in turn, on the model's own data."""
        prepared, point, budget = self._prepared(model), np.zeros(len(model.columns)), Budget(time_limit)
        for number, stage in enumerate(self.stages):
            found = self._solve(prepared, number, point[stage.columns[stage.incoming]], solver, budget.left)
            if found.point is None:
                message = (
                    f"The policy has no decision for {self.over} {stage.label}: the stage is {found.status}."
                )
                return Solution(model, "unknown", message=message, interrupted=found.interrupted)
            point[stage.columns] = found.point
        found = checked_solution(model, point, message="The policy's decisions, made with no foresight.")
        return Solution(model, "unknown", message=found.message) if found.status == "infeasible" else found

    def _prepared(self, model: Model) -> Model:
        model = model.focused()
        if shape_of(model) != self.shape:
            raise DataError("The policy is for a model with other variables, rows or sense.")
        # An entry that is 0 in all the outcomes could here tie a row to a column that its stage lacks.
        matrix = Numbers.of(model).matrix
        for stage in self.stages:
            if len(odd := np.setdiff1d(matrix[stage.rows].indices, stage.columns)):
                entry = model.columns.blocks.describe(int(odd[0]))
                raise DataError(
                    f"With this data {self.over} {stage.label} needs {entry}, which is not in its state."
                )
        return spelled_out(model)

    def _solve(
        self, model: Model, number: int, state: Floats, solver: SolverLike, seconds: float | None
    ) -> Solution:
        """The solution's objective is the stage's own, plus what the cuts say of the future."""
        stage = self.stages[number]
        lower, upper = model.columns.lower.copy(), model.columns.upper.copy()
        lower[stage.columns[stage.incoming]] = upper[stage.columns[stage.incoming]] = state
        piece = stage.piece(self_contained(model, lower, upper), first=number == 0)
        problem = at_state(with_future(piece, stage, self.cuts[number], self.scale), stage, state)
        return stage_solution(piece, self.scale, solve(problem, unloaded(solver), time_limit=seconds))


def stage_solution(piece: Model, scale: float, found: Solution) -> Solution:
    if found.point is None:
        return Solution(piece, found.status, message=found.message, interrupted=found.interrupted)
    objective = replace(piece.objective, constant=piece.objective.constant + found.point[-1] / scale)
    bound = None if found.bound is None else found.bound / scale
    return Solution(
        replace(piece, objectives=(objective,)), found.status, found.point[:-1], bound, found.violation
    )
