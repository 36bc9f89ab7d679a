"""A node of the search: bounds on groups of like blocks, and the blocks that a dive has settled.

Branching counts blocks (Vanderbeck, 2011): of a group of n, either more than m have x > v, or at least n − m
have x <= v. Since they are alike, those may as well be ones that are split off as a group of their own.
Pricing problems change only in their bounds, so a knapsack stays a knapsack.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from orlop.decomposition.column_generation.reformulation import Reformulation
from orlop.model.arrays import Floats

Slot = tuple[int, int]


class Group(NamedTuple):
    """`size` blocks of one kind within the same bounds. `number` tells the groups of a kind apart."""

    kind: int
    number: int
    size: int
    lower: Floats
    upper: Floats

    @property
    def slot(self) -> Slot:
        return self.kind, self.number


class Branch(NamedTuple):
    """At most `blocks` of a group have a column above `floor`, or with `up` more of them do."""

    group: int
    column: int
    floor: int
    blocks: int
    up: bool


class Settled(NamedTuple):
    kind: int
    point: Floats
    copies: int


@dataclass(frozen=True, eq=False)
class Node:
    """The first group is the shared columns. `cost` and `activity` are those of the settled blocks."""

    problem: Reformulation
    groups: tuple[Group, ...]
    cost: float
    activity: Floats
    settled: tuple[Settled, ...] = ()

    @classmethod
    def root(cls, problem: Reformulation) -> "Node":
        groups = (
            Group(k, 0, len(each.columns), each.lower, each.upper) for k, each in enumerate(problem.kinds)
        )
        return cls(problem, tuple(groups), problem.constant, np.zeros(len(problem.lower)))

    @property
    def sides(self) -> tuple[Floats, Floats]:
        """What is left of the linking rows."""
        return self.problem.lower - self.activity, self.problem.upper - self.activity

    def branched(self, branch: Branch) -> "Node":
        group = self.groups[branch.group]
        lower, upper = group.lower.copy(), group.upper.copy()
        if branch.up:
            lower[branch.column] = branch.floor + 1
        else:
            upper[branch.column] = branch.floor
        size = branch.blocks + 1 if branch.up else group.size - branch.blocks
        return self._restricted(branch.group, size, lower, upper)

    def fixed(self, number: int, point: Floats, copies: int) -> "Node":
        """The node in which so many blocks of a group have this point's integers."""
        group = self.groups[number]
        kind = self.problem.kinds[group.kind]
        if not kind.integer.all():
            lower, upper = (np.where(kind.integer, point, side) for side in (group.lower, group.upper))
            return self._restricted(number, copies, lower, upper)
        return Node(
            self.problem,
            self._with(number, group._replace(size=group.size - copies)),
            self.cost + copies * float(kind.costs @ point),
            self.activity + copies * (kind.link @ point),
            (*self.settled, Settled(group.kind, point, copies)),
        )

    def tightened(self) -> "Node | None":
        """The node with the bounds that the linking rows imply for integers; None if it has no plan."""
        kinds = [self.problem.kinds[group.kind] for group in self.groups]
        starts = np.cumsum([0, *(len(kind.costs) for kind in kinds)])
        lower, upper = (
            np.concatenate([getattr(g, side) for g in self.groups]) for side in ("lower", "upper")
        )
        live = [k for k, group in enumerate(self.groups) if group.size]
        row = np.concatenate([kinds[k].link_rows for k in live])
        column = np.concatenate([kinds[k].link.indices + starts[k] for k in live])
        entries = np.concatenate([kinds[k].link.data for k in live])
        sizes = np.repeat([self.groups[k].size for k in live], [kinds[k].link.nnz for k in live])
        integer = np.concatenate([kind.integer for kind in kinds])[column]
        for values, limits in ((entries, self.sides[1]), (-entries, -self.sides[0])):
            rising = values > 0
            resting = np.where(rising, lower[column], upper[column])
            least = np.bincount(row, values * resting * sizes, len(limits))
            slack = limits - least + 1e-7 * (1 + np.abs(least))
            if (slack < 0).any():
                return None
            at = np.flatnonzero(integer & np.isfinite(slack)[row])
            reach, up = np.floor(slack[row[at]] / np.abs(values[at]) + 1e-6), rising[at]
            np.minimum.at(upper, column[at[up]], (resting[at] + reach)[up])
            np.maximum.at(lower, column[at[~up]], (resting[at] - reach)[~up])
        spans = map(slice, starts, starts[1:])
        groups = (g._replace(lower=lower[s], upper=upper[s]) for g, s in zip(self.groups, spans, strict=True))
        return replace(self, groups=tuple(groups))

    def _restricted(self, number: int, size: int, lower: Floats, upper: Floats) -> "Node":
        group = self.groups[number]
        if size == group.size:
            return replace(self, groups=self._with(number, group._replace(lower=lower, upper=upper)))
        part = Group(group.kind, sum(each.kind == group.kind for each in self.groups), size, lower, upper)
        return replace(self, groups=(*self._with(number, group._replace(size=group.size - size)), part))

    def _with(self, number: int, group: Group) -> tuple[Group, ...]:
        return (*self.groups[:number], group, *self.groups[number + 1 :])
