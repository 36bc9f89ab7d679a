"""Which column, level or axis of a table stands for which index."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from orlop.data.cells.numbers import blanks
from orlop.data.entries import Entries
from orlop.data.origin import Cells, Origin, shown
from orlop.data.schema import Field, Schema
from orlop.errors import DataError
from orlop.model.blocks import subscripted


def key_columns(
    schema: Schema, field: Field, named: Sequence[str | None], spare: Sequence[int], origin: Origin
) -> list[int | None]:
    """The column of each index: the one with its name, else one with another name for its set, else
    the next of `spare`, if exactly as many are left as are needed."""
    sets = [schema.index_sets.get(name or "") for name in named]
    found = [named.index(index) if index in named else None for index in field.indices]
    for set_name in dict.fromkeys(field.sets):
        slots = [k for k, each in enumerate(field.sets) if each == set_name]
        open_slots = [k for k in slots if found[k] is None]
        others = [column for column, each in enumerate(sets) if each == set_name and column not in found]
        if not open_slots or not others:
            continue
        for slot, column in zip(open_slots, others, strict=False):
            found[slot] = column
        placed = [at for k in slots if (at := found[k]) is not None]
        if len(others) > len(open_slots) or placed != sorted(placed):
            raise DataError(
                f"{origin.name}: it is not clear which of {[name for name in named if name]} is which index "
                f"of {subscripted(field.name, field.indices)}. Use those names."
            )
    left = [column for column in spare if column not in found and sets[column] is None]
    if len(left) == found.count(None):
        return [left.pop(0) if column is None else column for column in found]
    return found


def axis_order(schema: Schema, field: Field, named: Sequence[str | None], origin: Origin) -> list[int]:
    """The axis of each index, where every axis is one: by name, and in order for those with none."""
    found = key_columns(schema, field, named, range(len(named)), origin)
    if None in found or len(named) != len(found):
        raise DataError(
            f"{origin.name}: {subscripted(field.name, field.indices)} needs labels for each of its indices, "
            f"but the table has {len(named)} level(s): {', '.join(name or 'unnamed' for name in named)}."
        )
    return [axis for axis in found if axis is not None]


def matrix(
    schema: Schema, field: Field, labels: Sequence[Cells], named: Sequence[str | None], values: Any, rows: Any
) -> Entries:
    """A matrix whose last labels run across and whose others run down."""
    *down, across = labels
    origin, order = down[0].origin, axis_order(schema, field, named, across.origin)
    height, width = values.shape

    def spot(row: int, column: int) -> str:
        label = f" ({', '.join(shown(cells[row]) for cells in down)})" if origin.typed else ""
        return f"row {shown(rows[row])}{label}, column {shown(across[column])}"

    if order == [1, 0]:
        cells = Cells(values.T.ravel(), origin, lambda k: spot(k % height, k // height))
        return Entries(field, origin, [across, *down], cells, "grid", headings=[across, *down])
    cells = Cells(values.ravel(), origin, lambda k: spot(k // width, k % width))
    if order == [0, 1]:
        return Entries(field, origin, labels, cells, "grid", may_turn=not any(named), headings=labels)
    filled = np.flatnonzero(~blanks(cells))
    keys = [*(each.take(filled // width) for each in down), across.take(filled % width)]
    return Entries(
        field,
        origin,
        [keys[axis] for axis in order],
        cells.take(filled),
        headings=[labels[axis] for axis in order],
    )
