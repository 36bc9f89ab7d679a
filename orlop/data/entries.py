"""What one layer of data says about one input, still by label, and its checked table by position."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from orlop.data import keys
from orlop.data.cells.labels import locate
from orlop.data.cells.numbers import blanks, numbers
from orlop.data.origin import Cells, Origin, shown
from orlop.data.schema import End, Field, Table
from orlop.errors import DataError
from orlop.model.arrays import Ints
from orlop.model.blocks import plain, subscripted

_ENDS = {spelling: end for end in End for spelling in (end, end.name, repr(end))}


@dataclass(frozen=True, eq=False)
class Entries:
    """`keys` has the labels of each index; for a set it has the members. The forms are:

    "long": the keys run beside the values. "everywhere": one value for every key. "grid": the values fill
    the product of the keys and then of `shape`, which stands for the remaining indices, in set order.
    A relation's values, if it has any, are 0 or 1. `table` is the name that the user gave the table.
    A matrix `may_turn` if nothing but its labels says which index runs down. A list of keys made of
    0 and 1 alone has its other reading in `marks`. `headings` has, for each index, labels that may make
    its set if nothing else does. `ground` is the value of the keys that are left out.
    """

    field: Field
    origin: Origin
    keys: Sequence[Cells] = ()
    values: Cells | None = None
    form: Literal["long", "grid", "everywhere"] = "long"
    shape: tuple[int, ...] = ()
    table: str = ""
    may_turn: bool = False
    marks: "Entries | None" = None
    headings: Sequence[Cells] = ()
    ground: "Entries | None" = None


def tabulated(entries: Entries, sets: Mapping[str, pd.Index], hints: Mapping[str, str]) -> Table:
    """Match the labels and check the values. `hints` adds to the message for a stranger to a set."""
    field = entries.field
    shape = tuple(len(sets[name]) for name in field.sets)
    if entries.marks is not None and entries.marks.shape == shape:
        return _marked_or_listed(entries, entries.marks, sets)
    if entries.form == "grid" and entries.shape != shape[len(entries.keys) :]:
        raise DataError(
            f"{entries.origin.name}: unlabelled values for {subscripted(field.name, field.indices)} "
            f"need the shape {shape[len(entries.keys) :]}, not {entries.shape}."
        )
    if entries.may_turn and _lies_turned(entries, sets):
        entries = _turned(entries)
    positions = [
        locate(cells, sets[name], hints.get(name, ""))
        for cells, name in zip(entries.keys, field.sets, strict=False)
    ]
    if entries.form == "grid":
        table = _grid(_spotted(entries, sets), sets, shape, positions)
    elif entries.form == "long":
        table = _long(entries, sets, shape, positions)
    else:
        table = everywhere(field, shape, _values(entries, sets)[0])
    return _where_true(table) if field.kind == "relation" and table.values is not None else table


def _marked_or_listed(entries: Entries, marks: Entries, sets: Mapping[str, pd.Index]) -> Table:
    marked = tabulated(marks, sets, {})
    try:
        listed = tabulated(replace(entries, marks=None), sets, {})
    except DataError:
        return marked
    if keys.same(marked, listed):
        return marked
    raise DataError(
        f"{entries.origin.name}: these 0s and 1s may be labels or marks. Give labels as a list of tuples, "
        "and marks as True and False."
    )


def everywhere(field: Field, shape: tuple[int, ...], value: Any) -> Table:
    """One value for every key, which takes no memory."""
    if math.prod(shape) >= 2**59:
        raise DataError(f"{field.name!r} has too many keys to give each one value: use default= instead.")
    return keys.made(shape, None, np.broadcast_to(value, math.prod(shape)))


def holds(known: pd.Index, cells: Cells) -> bool:
    """Whether the first label is a member of the set."""
    try:
        return len(cells) > 0 and len(locate(cells.take(np.arange(1)), known)) > 0
    except DataError:
        return False


def _lies_turned(entries: Entries, sets: Mapping[str, pd.Index]) -> bool:
    """Whether each side's first label is a member of the other side's set and not of its own."""
    (down, across), (first, second) = entries.keys, (sets[name] for name in entries.field.sets)
    return (
        not holds(first, down) and not holds(second, across) and holds(second, down) and holds(first, across)
    )


def _turned(entries: Entries) -> Entries:
    assert entries.values is not None
    down, across = entries.keys
    order = np.arange(len(entries.values)).reshape(len(down), len(across)).T.ravel()
    return replace(entries, keys=[across, down], values=entries.values.take(order))


def _spotted(entries: Entries, sets: Mapping[str, pd.Index]) -> Entries:
    """An unlabelled array whose cells are named by the labels that they stand for."""
    if not entries.shape:
        return entries
    axes = [*entries.keys, *(sets[name] for name in entries.field.sets[len(entries.keys) :])]

    def spot(entry: int) -> str:
        places = np.unravel_index(entry, [len(axis) for axis in axes])
        labels = [plain(axis[int(k)]) for axis, k in zip(axes, places, strict=True)]
        return f"at {subscripted(entries.field.name, labels)}"

    assert entries.values is not None
    return replace(entries, values=replace(entries.values, spot=spot))


def _long(
    entries: Entries, sets: Mapping[str, pd.Index], shape: tuple[int, ...], positions: list[Ints]
) -> Table:
    def twice(first: int, second: int) -> DataError:
        key = subscripted(entries.field.name, (plain(cells[second]) for cells in entries.keys))
        cells = entries.keys[-1]
        return cells.error(second, f"{key} is given twice (duplicate of {cells.spot(first)}).")

    values = None if entries.values is None else _values(entries, sets)
    return keys.ordered(shape, positions, values, twice)


def _grid(entries: Entries, sets: Mapping[str, pd.Index], shape: tuple[int, ...], axes: list[Ints]) -> Table:
    assert entries.values is not None
    for cells, axis in zip(entries.keys, axes, strict=True):
        if len(axis) and np.bincount(axis).max() > 1:
            entry = int(np.argmax(pd.Index(axis).duplicated()))
            raise cells.error(entry, f"the label {shown(cells[entry])} is given twice (a duplicate).")
    if not axes:
        return keys.made(shape, None, _values(entries, sets))
    axes = [*axes, *map(np.arange, entries.shape)]
    sizes = tuple(len(axis) for axis in axes)
    empty = blanks(entries.values)
    if sizes == shape and not empty.any():
        values = _values(entries, sets).reshape(shape)
        for k, axis in enumerate(axes):
            if (axis[1:] < axis[:-1]).any():
                values = values.take(np.argsort(axis), axis=k)
        return keys.made(shape, None, values.ravel())
    filled = np.flatnonzero(~empty)
    values = _values(replace(entries, values=entries.values.take(filled)), sets)
    positions = [axis[places] for axis, places in zip(axes, np.unravel_index(filled, sizes), strict=True)]
    return keys.ordered(shape, positions, values, lambda *_: DataError("A key is given twice."))


def _values(entries: Entries, sets: Mapping[str, pd.Index]) -> Any:
    field, cells = entries.field, entries.values
    assert cells is not None
    if entries.form == "long":
        cells = _keyed(cells, entries)
    if field.target is not None:
        return _targets(cells, field, sets[field.target])
    values = numbers(cells, field.name)
    if field.kind == "relation":
        _refuse(cells, (values != 0) & (values != 1), f"the relation {field.name!r} takes 0 or 1")
    if field.lb is not None:
        _refuse(cells, values < field.lb, f"{field.name!r} must be at least {field.lb:g} (its lb)")
    if field.ub is not None:
        _refuse(cells, values > field.ub, f"{field.name!r} must be at most {field.ub:g} (its ub)")
    return values


def _keyed(cells: Cells, entries: Entries) -> Cells:
    """The values, each named by its key as well as its place."""

    def spot(entry: int) -> str:
        key = subscripted(entries.field.name, (plain(labels[entry]) for labels in entries.keys))
        return f"{cells.spot(entry)} ({key})"

    return replace(cells, spot=spot)


def _refuse(cells: Cells, bad: Any, rule: str) -> None:
    if bad.any():
        entry = int(np.argmax(bad))
        raise cells.error(entry, f"{rule}, not {shown(cells[entry])}.")


def _targets(cells: Cells, field: Field, target: pd.Index) -> Ints:
    """A map's values as positions. An empty cell stands for the default, where there is one."""
    if isinstance(cells.items.dtype, np.dtype) and cells.items.dtype.kind in "iu":
        return locate(cells, target)
    try:
        codes, distinct = pd.factorize(np.asarray(cells.items))
    except TypeError:
        return locate(cells, target)
    # The last place is for NaN and None, whose code is -1.
    meanings = np.array([_meaning(label, field, target) for label in (*distinct, None)], dtype=np.int64)
    values: Ints = meanings[codes]
    rest = np.flatnonzero(values == -1)
    values[rest] = locate(cells.take(rest), target)
    return values


def _meaning(label: Any, field: Field, target: pd.Index) -> int:
    """The position that an end or an empty cell stands for, or -1 for an ordinary label."""
    if label in _ENDS and (isinstance(label, End) or label not in target):
        return int(_ENDS[label].value)
    is_empty = label is None or (
        isinstance(label, str) and label in ("", "~", "null") and label not in target
    )
    return default_position(field, target) if is_empty and field.default is not None else -1


def default_position(field: Field, target: pd.Index) -> int:
    if isinstance(field.default, End):
        return int(field.default.value)
    default = Cells(objects([field.default]), Origin(f"The default of {field.name!r}"))
    return int(locate(default, target)[0])


def objects(items: Any) -> Any:
    """A flat array of the very objects in a sized collection."""
    return np.fromiter(items, dtype=object, count=len(items))


def _where_true(table: Table) -> Table:
    assert table.values is not None
    true = np.flatnonzero(table.values)
    if table.positions is None:
        return keys.made(table.shape, np.unravel_index(true, table.shape), None)
    return keys.made(table.shape, [column[true] for column in table.positions], None)
