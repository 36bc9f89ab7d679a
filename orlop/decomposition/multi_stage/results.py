"""What each method hands to the policy."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from orlop.decomposition.multi_stage.program import Outcome, Program
from orlop.decomposition.multi_stage.sddp.rule import DecisionRule
from orlop.decomposition.multi_stage.simulation import Simulation
from orlop.model.arrays import Floats
from orlop.model.check import check
from orlop.model.solution import Solution


@dataclass(frozen=True, eq=False)
class Found:
    solution: Solution
    history: pd.DataFrame
    interval: tuple[float, float] | None = None
    plan: Solution | None = None
    rule: DecisionRule | None = None
    simulate: Callable[[int, int], Simulation] | None = None


def first_stage(program: Program, point: Floats, objective: float) -> Solution:
    """A checked point of the first stage, as a solution with the objective of all the stages."""
    piece = program.piece(0, program.root)
    total = replace(piece.objective, constant=objective - float(piece.objective.coefficients @ point))
    return Solution(
        replace(piece, objectives=(total,)), "feasible", point, violation=check(piece, point).violation
    )


def simulation(
    program: Program, paths: Sequence[Sequence[Outcome]], values: Floats, points: Floats
) -> Simulation:
    table, calendar = {"objective": values}, program.layout.calendar
    if program.independent:
        uncertain = [each.stage for each in program.branchings if len(each.outcomes) > 1]
        named = {calendar.name(stage): [path[stage].name for path in paths] for stage in uncertain}
    else:
        named = {"scenario": [path[-1].name for path in paths]}
    frame = pd.DataFrame({**table, **named}, pd.RangeIndex(len(values), name="path"))
    return Simulation(frame, program.model.columns.blocks, points)
