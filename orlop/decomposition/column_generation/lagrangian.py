"""One round of pricing, and the Lagrangian bound that it proves.

For any duals π of the linking rows, no plan costs less than π·b plus each block's least reduced cost. So the
bound never rests on the master having been solved well.
"""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from orlop.decomposition.column_generation.context import Context
from orlop.decomposition.column_generation.knapsack import knapsacks
from orlop.decomposition.column_generation.master import Column
from orlop.decomposition.column_generation.nodes import Node
from orlop.decomposition.column_generation.pricing import Priced, Pricer, Task, by_dynamic_programming
from orlop.model.arrays import Floats
from orlop.runtime.workers import Pool

_COLUMNS_A_ROUND = 10
_JOBS_FOR_EACH_WORKER = 3
_FIRST_SECONDS = 2.0
# The master's own tolerance leaves reduced costs this far on the wrong side of 0.
_DUAL_TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Round:
    """`activity` is what the blocks' cheapest points put into the linking rows."""

    bound: float
    columns: list[Column]
    activity: Floats
    cut_short: bool = False


class Lagrangian:
    """A solver gets `seconds` for a block, since any good point will do until the last rounds."""

    def __init__(self, context: Context) -> None:
        self._context, self._problem = context, context.problem
        self._knapsacks = [
            None if kind.model is None or context.pricing is not None else knapsacks(kind.model)
            for kind in self._problem.kinds
        ]
        self.seconds = _FIRST_SECONDS
        self.quick = all(each is not None for each in self._knapsacks[1:])

    def at(self, node: Node, duals: Floats, weight: float = 1.0, exact: bool = True) -> Round:
        """`weight` multiplies the costs. Unless `exact`, the blocks go to the user's `pricing`."""
        problem, groups = self._problem, [group for group in node.groups[1:] if group.size]
        reduced = problem.reduced_costs(duals, weight)
        tasks = [Task(g.kind, reduced[g.kind] * problem.unit, g.lower, g.upper) for g in groups]
        lower, upper = node.sides
        bound = weight * node.cost + _least(duals, lower, upper, 0.0)
        bound += _least(reduced[0], node.groups[0].lower, node.groups[0].upper, _DUAL_TOLERANCE)
        columns, activity = [], np.zeros(len(duals))
        results = self._priced(tasks, exact)
        for group, priced in zip(groups, results, strict=True):
            if priced.bound == math.inf:
                return Round(math.inf, [], activity)
            kind = problem.kinds[group.kind]
            bound += group.size * priced.bound / problem.unit
            columns += [Column(group.slot, point) for point in priced.points]
            if priced.points:
                activity += group.size * (kind.link @ priced.points[0])
            if priced.ray is not None:
                size = np.abs(np.append(kind.link @ priced.ray, kind.costs @ priced.ray)).max()
                columns.append(Column(group.slot, priced.ray / (size or 1.0), ray=True))
        return Round(bound, columns, activity, any(each.cut_short for each in results))

    def _priced(self, tasks: list[Task], exact: bool) -> list[Priced]:
        context, found = self._context, {}
        context.check()
        for place, task in enumerate(tasks):
            if (cases := self._knapsacks[task.kind]) is not None:
                found[place] = by_dynamic_programming(cases, task, math.ceil(_COLUMNS_A_ROUND / len(tasks)))
        if left := [place for place in range(len(tasks)) if place not in found]:
            count = (
                len(left)
                if self._pool.in_process
                else min(len(left), _JOBS_FOR_EACH_WORKER * self._pool.size)
            )
            shares = [left[first::count] for first in range(count)]
            jobs = (
                ([tasks[place] for place in share], exact, self.seconds, context.budget) for share in shares
            )
            for number, results in context.run.each(self._pool, Pricer.price, jobs):
                context.run.interrupted |= any(each.interrupted for each in results)
                context.check()
                found.update(zip(shares[number], results, strict=True))
            context.check()
        return [found[place] for place in range(len(tasks))]

    @cached_property
    def _pool(self) -> Pool[Pricer]:
        context, blocks = self._context, [kind.model for kind in self._problem.kinds]
        return context.run.pool(partial(Pricer, blocks, context.solver, context.pricing, context.run.threads))


def _least(costs: Floats, lower: Floats, upper: Floats, tolerance: float) -> float:
    """The least of `costs @ x` within bounds."""
    ends = np.where(costs > 0, lower, upper)
    return float(costs @ np.where(np.isinf(ends) & (np.abs(costs) <= tolerance), 0.0, ends))
