"""Plans from a fractional mixture: by diving, and by solving for what it leaves undecided."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from orlop.decomposition.column_generation.branching import branching
from orlop.decomposition.column_generation.context import Context, Stuck
from orlop.decomposition.column_generation.generation import Centre, Generation
from orlop.decomposition.column_generation.master import Mixture
from orlop.decomposition.column_generation.nodes import Node
from orlop.decomposition.column_generation.plans import INTEGER, Projection, project
from orlop.decomposition.common.lean import lean
from orlop.decomposition.common.submodel import Submodels
from orlop.model.arrays import Bools
from orlop.runtime.budget import Budget

_BACKTRACKS, _TRIES_AT_EACH_DEPTH = 4, 2
_DEEPEST = 5000


class Heuristics:
    def __init__(self, context: Context, generation: Generation) -> None:
        self._context, self._generation = context, generation
        self._random, self._dives, self._roundings = np.random.default_rng(0), 0, 0

    def dive(self, mixture: Mixture, centre: Centre, budget: Budget) -> None:
        """Settle the columns in most use, generate more for the rest, and so on. It backs up a few times."""
        trail, failures = [(self._steps(mixture, project(mixture)), centre)], 0
        self._dives += 1
        while trail and failures <= _BACKTRACKS and len(trail) < _DEEPEST and not budget.spent:
            steps, above = trail[-1]
            node = None if self._context.prunes(above.bound) else next(steps, None)
            if node is None:
                trail.pop()
                continue
            centre, found = replace(above), None
            with suppress(Stuck):
                found = self._generation.solve(node, centre, _near(centre), budget)
            if found is None:
                failures += 1
            elif (projection := project(found)).fractional.any():
                trail.append((self._steps(found, projection), centre))
            else:
                self.offer(projection, "diving")
                return

    def offer(self, projection: Projection, by: str) -> None:
        """A projection that is integer. If it fails the check, its continuous columns are found again."""
        context = self._context
        value = context.problem.model.objective
        better = value.sign * value.value(projection.point) < context.standing.value
        if not context.take(projection.point, by) and better:
            self.complete(projection, projection.fractional, None, by)

    def complete(self, projection: Projection, free: Bools, seconds: float | None, by: str) -> bool:
        """Solve for the free columns and the continuous ones. Whether that gave a plan, better or not."""
        context, integer = self._context, self._context.problem.model.columns.integer
        point, free = np.where(integer, np.round(projection.point), projection.point), free | ~integer
        if not free.any():
            return False
        found = context.solve(self._submodels.cut(np.flatnonzero(free), point), lean(context.solver), seconds)
        if found.point is not None:
            point[free] = found.point
            context.take(point, by)
        return found.point is not None

    def round(self, projection: Projection, seconds: float) -> None:
        """Solve for the fractional columns. By turns, add those in which the incumbent differs."""
        problem, plan = self._context.problem, self._context.standing.plan
        free, members = projection.fractional, problem.merged.partition.columns
        self._roundings += 1
        if plan is not None and plan.point is not None and self._roundings % 2 == 0:
            free = free | (np.round(projection.point) != problem.merged.shrunk(plan.point))
        if not self.complete(projection, free, seconds, "rounding"):
            self.complete(
                projection, free | np.isin(members, members[projection.fractional]), seconds, "rounding"
            )

    @cached_property
    def _submodels(self) -> Submodels:
        return Submodels(self._context.problem.model)

    def _steps(self, mixture: Mixture, projection: Projection) -> Iterator[Node]:
        """The ways down from a mixture, the likeliest first."""
        node = mixture.node
        numbers = {group.slot: number for number, group in enumerate(node.groups)}
        undecided = {
            group.slot
            for group in node.groups[1:]
            if (node.problem.kinds[group.kind].integer & (group.lower < group.upper)).any()
        }
        used = [(each, weight) for each, weight in mixture.used if not each.ray and each.slot in undecided]
        # Later dives keep only some of the columns that are in full use, so that they end elsewhere.
        kept = 1.0 if self._dives == 1 else self._random.uniform(0.5, 1.0)
        sure = node
        for column, weight in used:
            if copies := int(self._random.binomial(math.floor(weight + INTEGER), kept)):
                sure = sure.fixed(numbers[column.slot], column.values, copies)
        if sure is not node:
            yield sure
        noise = 0.0 if self._dives == 1 else 0.2
        used.sort(key=lambda each: -each[1] - noise * self._random.random())
        fractional = [column for column, weight in used if abs(weight - round(weight)) > INTEGER]
        for column in fractional[:_TRIES_AT_EACH_DEPTH]:
            yield node.fixed(numbers[column.slot], column.values, 1)
        if not fractional:
            branch = branching(mixture, projection)
            yield from (node.branched(branch._replace(up=up)) for up in (True, False))


def _near(centre: Centre) -> Callable[[Mixture], bool]:
    return lambda mixture: mixture.value - centre.bound <= 1e-4 * abs(mixture.value)
