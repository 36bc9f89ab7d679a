"""Joins with the entries of a table: a relation, a sparse variable or parameter, or a map."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from orlop.data.schema import End
from orlop.dsl.compiler.conditions import COMPARE, alternatives
from orlop.dsl.compiler.frames import Frame
from orlop.dsl.compiler.keys import flatten, flatten_both, is_small, stable_order
from orlop.dsl.compiler.limits import make_room
from orlop.dsl.compiler.lookups import Lookup, entry_key, falls_off
from orlop.dsl.compiler.steps import Need, Step
from orlop.dsl.nodes import Among, And, Compare, Holds, Mapped, Or, Order, Position, Read
from orlop.dsl.symbols import Index, Param, Variable
from orlop.errors import OrlopError
from orlop.model.arrays import Bools, Ints

if TYPE_CHECKING:
    from orlop.dsl.compiler.scope import Scope


@dataclass(frozen=True)
class _Table:
    """The tuples at which a need holds. Off an end it does not, or if `open_ended` only a test can tell."""

    subscripts: Sequence[Position]
    columns: Sequence[Ints]
    open_ended: bool = False
    entries_key: Hashable | None = None

    def only(self, keep: Bools) -> "_Table":
        return (
            self if keep.all() else _Table(self.subscripts, [c[keep] for c in self.columns], self.open_ended)
        )


def nonzero_rows(scope: "Scope", factor: Read, frame: Frame) -> Bools:
    """The rows at which a sparse factor may be other than zero."""
    symbol = factor.symbol
    assert isinstance(symbol, Param | Variable)
    lookup = Lookup(scope, symbol, factor.subscripts, frame)
    keep = lookup.found | lookup.fallen
    if isinstance(symbol, Param):
        keep[lookup.found] = scope.values(symbol)[lookup.entries[lookup.found]] != 0
    return keep


def _small_relations(scope: "Scope", frame: Frame, needs: Sequence[Need]) -> Iterator[Step]:
    """Relations that are small beside the frame, joined with each other so that it is passed over once."""
    small, product = [], 1
    for need in needs:
        if isinstance(need, Holds) and entry_key("", need.subscripts):
            size = scope.tuples(need.symbol).size
            if need.free.keys() - frame.indices.keys() and product * max(size, 1) < frame.size:
                small.append(need)
                product *= max(size, 1)
    if len(small) > 1:
        together = And(tuple(small))
        joined = scope.over(list(together.free.values()), together)
        table = _Table(list(together.free.values()), [joined[name] for name in together.free])
        step = _step(scope, frame, table, together)
        assert step is not None
        yield replace(step, meets=small)


def table_steps(
    scope: "Scope", frame: Frame, unbound: Sequence[Index], needs: Sequence[Need]
) -> Iterator[Step]:
    together = list(_small_relations(scope, frame, needs))
    yield from together
    for need in needs:
        if any(need is met for step in together for met in step.meets):
            continue
        if not any(index.name in need.free for index in unbound):
            continue
        try:
            table = _table(scope, need)
            step = None if table is None else _step(scope, frame, table, need)
        except OrlopError:
            continue  # as a filter it will say why, if its bad rows are still there by then
        if step is not None:
            yield step


def _table(scope: "Scope", need: Need) -> _Table | None:
    match need:
        case Holds(symbol, subscripts):
            return _Table(subscripts, scope.tuples(symbol).columns)
        case Among():
            return _Table((need.member,), (np.unique(scope.labels(need.member.set, need.labels)),))
        case Read(Variable() | Param() as symbol, subscripts):
            table = _Table(subscripts, scope.tuples(symbol).columns, True, entry_key(symbol.name, subscripts))
            return table.only(scope.values(symbol) != 0) if isinstance(symbol, Param) else table
        case Order("==", Mapped() as mapped, other) | Order("==", other, Mapped() as mapped):
            return _map_table(scope, mapped, other)
        case Compare(_, Read(Param()), other) | Compare(_, other, Read(Param())) if not other.free:
            return _comparison_table(scope, need)
        case Or():
            return _union_table(scope, need)
    return None


def _map_table(scope: "Scope", mapped: Mapped, other: Position) -> _Table | None:
    tuples, values = scope.tuples(mapped.symbol), scope.values(mapped.symbol)
    if not mapped.subscripts or not (
        tuples.size == math.prod(tuples.shape) or isinstance(mapped.symbol.default, End)
    ):
        return None
    table = _Table((*mapped.subscripts, other), (*tuples.columns, values), open_ended=True)
    return table.only((values >= 0) & (values < scope.size(mapped.set)))


def _comparison_table(scope: "Scope", need: Compare) -> _Table | None:
    on_left = bool(need.left.free)
    read = need.left if on_left else need.right
    assert isinstance(read, Read)
    assert isinstance(read.symbol, Param)
    level = scope.number(need.right if on_left else need.left, Frame())

    def holds(values: object) -> Bools:
        return np.asarray(COMPARE[need.comparator](*((values, level) if on_left else (level, values))))

    tuples, default = scope.tuples(read.symbol), read.symbol.default
    if tuples.size < math.prod(tuples.shape) and (default is None or holds(default).any()):
        return None
    return _Table(read.subscripts, tuples.columns, open_ended=True).only(holds(scope.values(read.symbol)))


def _union_table(scope: "Scope", need: Or) -> _Table | None:
    parts, indices = alternatives(need), list(need.free.values())
    if not all(part.free.keys() == need.free.keys() and _table(scope, part) is not None for part in parts):
        return None
    frames = [scope.extend(Frame(), indices, part) for part in parts]
    columns = [np.concatenate([frame[index.name] for frame in frames]) for index in indices]
    first = np.unique(flatten(columns, scope.shape(indices))[0], return_index=True)[1]
    return _Table(indices, [column[first] for column in columns])


def _step(scope: "Scope", frame: Frame, table: _Table, need: Need) -> Step | None:
    new: dict[str, int] = {}
    known = []
    for slot, subscript in enumerate(table.subscripts):
        if subscript.free.keys() <= frame.indices.keys():
            known.append(slot)
        elif not isinstance(subscript, Index):
            return None
        elif new.setdefault(subscript.name, slot) != slot:
            table = table.only(table.columns[slot] == table.columns[new[subscript.name]])
    subscripts = [table.subscripts[slot] for slot in known]
    places = [scope.position(subscript, frame) for subscript in subscripts]
    falls = falls_off(scope, subscripts, places)
    if falls and table.open_ended:
        return None
    if falls:
        inside = np.flatnonzero(~np.any([rows for _, _, rows in falls], axis=0))
        frame, places = frame.take(inside), [place[inside] for place in places]
    shape = [scope.size(subscript.set) for subscript in subscripts]
    fan_out = len(table.columns[0]) / max(math.prod(shape), 1)
    return Step(
        tuple(new), fan_out, partial(_joined, frame, table, places, known, shape, list(new.values())), [need]
    )


def _joined(
    frame: Frame, table: _Table, places: list[Ints], known: list[int], shape: list[int], new: list[int]
) -> Frame:
    length = len(table.columns[0])
    indices = [subscript for slot in new if isinstance(subscript := table.subscripts[slot], Index)]
    if known:
        starts, counts, order = _runs(places, [table.columns[slot] for slot in known], shape)
    else:
        starts, counts, order = np.zeros(frame.size, np.intp), np.full(frame.size, length), None
    size = int(counts.sum())
    make_room(size)
    grown = frame.grown(counts, size, indices)
    entire_table = order is None and size == length and np.array_equal(starts, np.cumsum(counts) - counts)
    entries = None if entire_table else grown.along(starts, counts)
    if order is not None:
        entries = order[entries]
    for index, slot in zip(indices, new, strict=True):
        column = table.columns[slot]
        grown.remember(index.name, column if entries is None else partial(np.take, column, entries))
    if table.entries_key is not None:
        grown.remember(table.entries_key, partial(np.arange, size) if entries is None else entries)
    return grown


def _runs(wanted: list[Ints], offered: list[Ints], shape: list[int]) -> tuple[Ints, Ints, Ints | None]:
    """For each wanted tuple, the start and length of its run among the offered ones, and what sorts those."""
    left, right, span = flatten_both(wanted, offered, shape)
    order = stable_order(right, span)
    if is_small(span, len(left) + len(right)):
        sizes = np.bincount(right, minlength=span)
        return (np.cumsum(sizes) - sizes)[left], sizes[left], order
    right = right if order is None else right[order]
    starts = np.searchsorted(right, left)
    return starts, np.searchsorted(right, left, side="right") - starts, order
