"""The restricted master problem: one linear program that serves every node.

Its columns are two artificials for each linking row, the shared columns, and then the generated ones. The
artificials' costs hold the duals within a box (Marsten and others, 1975). Each group of blocks has a
convexity row. A column that does not suit the present node is held at 0.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from orlop.backends.growing import GrowingProgram
from orlop.decomposition.column_generation.nodes import Group, Node, Slot
from orlop.decomposition.column_generation.reformulation import Reformulation
from orlop.model.arrays import Bools, Floats, Ints

_NEGLIGIBLE = 1e-9
_FEWEST_KEPT, _KEPT_FOR_EACH_ROW = 300, 4


class Column(NamedTuple):
    """A point of a block, or a ray."""

    slot: Slot
    values: Floats
    ray: bool = False

    @property
    def key(self) -> tuple[Slot, bool, int]:
        return self.slot, self.ray, hash((self.values.round(11) + 0.0).tobytes())


@dataclass(frozen=True, eq=False)
class Mixture:
    """An optimum of the master. It is `feasible` if it uses no artificial."""

    node: Node
    value: float
    feasible: bool
    duals: Floats
    convexity_duals: Floats
    shared: Floats
    used: list[tuple[Column, float]]

    @cached_property
    def by_slot(self) -> dict[Slot, list[tuple[Column, float]]]:
        found = defaultdict(list)
        for column, weight in self.used:
            found[column.slot].append((column, weight))
        return found


class Master:
    def __init__(self, problem: Reformulation, threads: int | None) -> None:
        self._problem, self._program = problem, GrowingProgram(threads)
        self._height, shared = len(problem.lower), problem.kinds[0]
        self._first = 2 * self._height + len(shared.costs)
        self.columns: list[Column] = []
        self._keys: set[tuple[Slot, bool, int]] = set()
        self._slots: dict[Slot, int] = {}
        self._costs = np.concatenate([np.zeros(2 * self._height), shared.costs])
        self._slot_of: Ints = np.empty(0, int)
        self._usable: Bools = np.empty(0, bool)
        self._weight, self._node = 1.0, Node.root(problem)
        identity = sparse.eye_array(self._height)
        matrix = sparse.csc_array(sparse.hstack([identity, -identity, shared.link]))
        spans = map(slice, matrix.indptr, matrix.indptr[1:])
        self._program.add_empty_rows(self._height)
        self._program.add_columns(self._costs, [(matrix.indices[s], matrix.data[s]) for s in spans])

    def move_to(self, node: Node) -> bool:
        """Whether each of the node's groups already has a point."""
        self._node, shared = node, node.groups[0]
        groups = {self._slot(group.slot): group for group in node.groups[1:] if group.size}
        usable, stocked = np.zeros(len(self.columns), bool), True
        for slot, group in groups.items():
            own = np.flatnonzero(self._slot_of == slot)
            columns = [self.columns[number] for number in own.tolist()]
            usable[own] = suited = suits(columns, group)
            stocked &= any(fits and not each.ray for each, fits in zip(columns, suited.tolist(), strict=True))
        changed = np.flatnonzero(usable != self._usable)
        self._usable, limits = usable, np.where(usable[changed], np.inf, 0.0)
        self._program.set_column_bounds(changed + self._first, np.zeros(len(changed)), limits)
        self._program.set_column_bounds(np.arange(2 * self._height, self._first), shared.lower, shared.upper)
        sizes = np.zeros(len(self._slots))
        sizes[list(groups)] = [group.size for group in groups.values()]
        self._program.set_row_bounds(*(np.concatenate([side, sizes]) for side in node.sides))
        return stocked

    def set_box(self, centre: Floats, widths: Floats) -> None:
        count = 2 * self._height
        self._costs[:count] = np.concatenate([centre + widths, widths - centre])
        self._program.set_costs(np.arange(count), self._costs[:count])

    def set_weight(self, weight: float) -> None:
        """Count the true costs this much: 0 in the search for any feasible mixture, and otherwise 1."""
        self._weight, first = weight, 2 * self._height
        self._program.set_costs(np.arange(first, len(self._costs)), weight * self._costs[first:])

    def add(self, columns: Iterable[Column], against: Mixture | None = None) -> int:
        """Add the new ones, or only those that would improve `against`, and say how many."""
        costs, entries, slots = [], [], []
        reduced = None if against is None else self._problem.reduced_costs(against.duals, self._weight)
        for column in columns:
            kind, slot = self._problem.kinds[column.slot[0]], self._slot(column.slot)
            if against is not None and reduced is not None:
                earned = 0.0 if column.ray else against.convexity_duals[slot]
                if reduced[column.slot[0]] @ column.values - earned > -_NEGLIGIBLE:
                    continue
            if (key := column.key) in self._keys:
                continue
            self._keys.add(key)
            self.columns.append(column)
            activity = kind.link @ column.values
            rows = np.flatnonzero(activity)
            entries.append(
                (np.append(rows, self._height + slot), np.append(activity[rows], 1.0 - column.ray))
            )
            costs.append(float(kind.costs @ column.values))
            slots.append(slot)
        self._program.add_columns(self._weight * np.array(costs), entries)
        self._costs = np.append(self._costs, costs)
        self._slot_of = np.append(self._slot_of, np.array(slots, int))
        self._usable = np.append(self._usable, np.ones(len(slots), bool))
        return len(slots)

    def solve(self, time_limit: float | None) -> Mixture | None:
        outcome = self._program.solve(time_limit)
        if outcome.ending != "optimal" or outcome.point is None or outcome.duals is None:
            return None
        point, count, lower, upper = outcome.point, 2 * self._height, *self._node.sides
        value = self._costs[:count] @ point[:count]
        value += self._weight * (self._costs[count:] @ point[count:] + self._node.cost)
        weights = point[self._first :]
        used = [(self.columns[k], float(weights[k])) for k in np.flatnonzero(weights > _NEGLIGIBLE).tolist()]
        duals = signed(outcome.duals[: self._height], lower, upper)
        feasible = bool(point[:count].max(initial=0.0) <= _NEGLIGIBLE)
        shared = point[count : self._first]
        return Mixture(self._node, float(value), feasible, duals, outcome.duals[self._height :], shared, used)

    def purge(self) -> None:
        """Just after a solve, drop the columns of highest reduced cost if there are too many."""
        kept = max(_FEWEST_KEPT, _KEPT_FOR_EACH_ROW * (self._height + len(self._node.groups)))
        if len(self.columns) < 2 * kept:
            return
        reduced = np.abs(self._program.reduced_costs()[self._first :])
        dropped = reduced > max(np.sort(reduced)[kept], _NEGLIGIBLE)
        self._program.delete_columns(np.flatnonzero(dropped) + self._first)
        self._keys -= {self.columns[k].key for k in np.flatnonzero(dropped).tolist()}
        self.columns = [self.columns[k] for k in np.flatnonzero(~dropped).tolist()]
        self._costs = np.append(self._costs[: self._first], self._costs[self._first :][~dropped])
        self._slot_of, self._usable = self._slot_of[~dropped], self._usable[~dropped]

    def _slot(self, slot: Slot) -> int:
        if slot not in self._slots:
            self._slots[slot] = len(self._slots)
            self._program.add_empty_rows(1)
        return self._slots[slot]


def suits(columns: list[Column], group: Group) -> Bools:
    """Which columns keep to the group's bounds."""
    if not columns:
        return np.empty(0, bool)
    values, rays = np.array([each.values for each in columns]), np.array([each.ray for each in columns])
    room = 1e-5 + 1e-8 * np.abs(values)
    suited: Bools = ((values >= group.lower - room) & (values <= group.upper + room)).all(axis=1)
    if rays.any():
        falls, rises = values[rays] < -_NEGLIGIBLE, values[rays] > _NEGLIGIBLE
        suited[rays] = ~((falls & np.isfinite(group.lower)) | (rises & np.isfinite(group.upper))).any(axis=1)
    return suited


def signed(duals: Floats, lower: Floats, upper: Floats) -> Floats:
    """The duals with no sign that a row lacks the side for."""
    return np.where(np.isinf(np.where(duals > 0, lower, upper)), 0.0, duals)
