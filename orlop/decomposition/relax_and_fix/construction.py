"""Chooses how to build a first plan."""

from orlop.decomposition.common.relaxation import Relaxation
from orlop.decomposition.common.run import Run
from orlop.decomposition.common.standing import Standing
from orlop.decomposition.common.structure.partition import Partition
from orlop.decomposition.relax_and_fix.by_members import build, routes
from orlop.decomposition.relax_and_fix.by_rounding import round_off
from orlop.decomposition.relax_and_fix.stages import STAGE_GAP
from orlop.model.inputs import Start
from orlop.model.solution import Solution
from orlop.runtime.budget import Budget

_SECONDS_WITH_NO_LIMIT = 60.0
# A plan this close to the bound is not worth building again.
_CLOSE = 0.01


def planned_seconds(run: Run) -> float:
    """The time that sizes of subproblems are chosen for. With no limit it is an aim, and may be overrun."""
    return _SECONDS_WITH_NO_LIMIT if run.budget.left is None else run.budget.left


def construct(
    standing: Standing, run: Run, sets: list[Partition], relaxation: Relaxation | None, seconds: float
) -> str:
    """Round the relaxation, and go through sets until one gives a plan. Gives the reason if none does."""
    budget, model, reason = Budget(seconds), standing.model, ""
    if relaxation is not None and not relaxation.folded:
        share = Budget(min(max(seconds / 8, 2 * relaxation.seconds), seconds))
        round_off(standing, run, relaxation.point, model.columns.integer, share, STAGE_GAP)
    if len(model.implications) and len(model.big_m.unbounded):
        return "An implication has no big-M, so no part of the model can be relaxed."
    for way in routes(sets, relaxation, budget.left or 0.0):
        if standing.over or standing.gap < _CLOSE:
            break
        reason = build(standing, run, way, budget)
        if standing.plan is not None:
            break
    return reason


def first_plan(standing: Standing, run: Run, start: Start) -> Solution:
    """The solver's first plan for the undecomposed model."""
    found = run.solve(standing.model, start=start, callback=lambda _: True)
    standing.hear(found, "solver")
    return found
