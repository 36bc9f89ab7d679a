"""A plan built a group of variables at a time."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from orlop.decomposition.common.folding import fold
from orlop.decomposition.common.inputs import Named
from orlop.decomposition.common.lean import lean
from orlop.decomposition.common.relaxation import solve_relaxation
from orlop.decomposition.common.run import Run
from orlop.decomposition.common.standing import Standing
from orlop.decomposition.common.submodel import Submodels
from orlop.decomposition.relax_and_fix.by_rounding import round_off
from orlop.decomposition.relax_and_fix.stages import STAGE_GAP, some_plan
from orlop.errors import SolverError
from orlop.model.arrays import Bools, Floats
from orlop.model.matching import find_variable
from orlop.model.model import Model
from orlop.runtime.budget import Budget

Order = Iterable[str | Named | Sequence[str | Named]]
_BY = "relax_and_fix: order"


def named_groups(model: Model, order: Order) -> list[list[str]]:
    complaint = f'order must list groups of variables, as in [["build"], ["run"]], not {order!r}.'
    if isinstance(order, str) or not isinstance(order, Iterable):
        raise SolverError(complaint)
    groups, blocks = [], model.columns.blocks
    for group in order:
        given = list(group) if isinstance(group, list | tuple | set) else [group]
        if not all(isinstance(getattr(each, "name", each), str) for each in given):
            raise SolverError(complaint)
        groups.append([find_variable(blocks, str(getattr(each, "name", each))).name for each in given])
    names = [name for group in groups for name in group]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise SolverError(f"order names {twice!r} twice: each variable is decided once.")
    return [group for group in groups if group]


class Groups:
    """The integer variables that no group names are decided last."""

    def __init__(self, standing: Standing, run: Run, groups: list[list[str]]) -> None:
        self._standing, self._run, self._groups = standing, run, groups
        self._model = model = standing.model
        self._submodels, self._integer = Submodels(model), model.columns.integer
        self._staged = False
        # The bound and the plan each take a part of the gap.
        self._gap = STAGE_GAP if run.gap is None else run.gap / 2

    def build(self, budget: Budget) -> str:
        """Tell the standing of the plan and the bound. Gives the reason where there is no plan."""
        standing, stages = self._standing, [self._columns(group) for group in self._groups]
        if stages and 2 * stages[0].sum() > self._integer.sum():
            # With so much of the model in it, the first stage is no easier than the model.
            relaxation = solve_relaxation(standing, self._run, budget.share(3).left)
            if relaxation is not None:
                round_off(standing, self._run, relaxation.point, stages[0], budget.share(2), self._gap / 2)
            if standing.plan is not None:
                return ""
        return self._in_turn([*stages, self._integer & ~self._columns([*chain(*self._groups)])], budget)

    def reopen(self) -> None:
        """Free the named variables one at a time, from the last, until the plan is within the gap."""
        standing, names = self._standing, [*chain(*self._groups)]
        while self._staged and len(names) > 1 and standing.plan is not None and not standing.over:
            names.pop()
            held, point = self._columns(names), standing.plan.point
            assert point is not None
            free, point = np.flatnonzero(~held), point.copy()
            seconds = self._run.budget.share(2).left
            part = self._submodels.cut(free, point)
            found = self._run.solve(part, start=point[free], gap=self._gap / 2, time_limit=seconds)
            point[free] = point[free] if found.point is None else found.point
            standing.take(point, _BY)

    def _in_turn(self, stages: list[Bools], budget: Budget) -> str:
        standing, stages = self._standing, [each for each in stages if each.any()] or stages[:1]
        point: Floats = np.zeros(len(self._integer))
        done: list[Bools] = []
        self._staged = True
        while stages and not standing.over:
            free = np.flatnonzero(~np.any([np.zeros(len(point), bool), *done], axis=0))
            folded = None
            if not done:
                linear = self._model.linearized(terms=True)
                part = linear.derive(columns=replace(linear.columns, integer=stages[0]), relaxed=True)
                folded = fold(part) if len(stages) > 1 and part.nonlinearity is None else None
            else:
                part = self._submodels.cut(free, point, stages[0])
            solver = lean(self._run.solver, for_bound=len(stages) > 1)
            seconds, gap = budget.share(len(stages) / 1.5).left, self._gap / (2 if done else 1)
            start = None if done or folded else standing.plan
            found = some_plan(self._run, folded.model if folded else part, solver, seconds, gap, start)
            if not done:
                standing.prove(found.bound, _BY)
            if found.point is not None:
                point[free] = found.point[folded.classes] if folded else found.point
                done.append(stages.pop(0))
                standing.take(point, _BY)
            elif found.status == "infeasible" and done:
                stages[0] = stages[0] | done.pop()
            elif found.status == "infeasible":
                standing.refute("infeasible", "There is no plan even with the later groups relaxed.")
            else:
                return f"No plan was found for group {len(done) + 1}: its model is {found.status}."
        return ""

    def _columns(self, names: Iterable[str]) -> Bools:
        chosen = np.zeros(len(self._integer), bool)
        for name in names:
            chosen[self._model.columns.blocks.span(name)] = True
        return chosen & self._integer
