"""The inputs of a model as pandas objects, made when they are read."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from orlop.data import keys
from orlop.data.entries import default_position, everywhere, objects
from orlop.data.schema import End, Schema, Table
from orlop.errors import DataError, suggestion
from orlop.model.blocks import Axis, Block, plain
from orlop.model.inputs import Name
from orlop.model.matching import name_of

# Over more keys than this, a parameter shows only the entries that were given.
_MOST_FILLED = 100_000_000


class UnknownInput(DataError, KeyError):
    """Also a KeyError, as a mapping's `get` expects."""

    __str__ = DataError.__str__


class ByName(Mapping[str, Any]):
    """It lists the inputs alone, so it can be given as data again. Derived data is read by name."""

    def __init__(self, schema: Schema, sets: Mapping[str, pd.Index], tables: Mapping[str, Table]) -> None:
        self._schema, self._fields, self._sets, self._tables = schema, schema.fields, sets, tables

    def __repr__(self) -> str:
        return f"<Data: {', '.join(self)}>"

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __contains__(self, name: object) -> bool:
        return name_of(name) in self._fields or name_of(name) in self._schema.derived

    def __getitem__(self, name: Name) -> Any:
        name = str(name_of(name))
        if name not in self:
            known = [*self._fields, *self._schema.derived]
            raise UnknownInput(f"The spec has no input {name!r}.{suggestion(name, known)}")
        field = self._schema.field(name)
        if field.kind == "set":
            return self._sets[name].copy()
        table = self._tables[name]
        target = None if field.target is None else self._sets[field.target]
        if field.default is not None and math.prod(table.shape) <= _MOST_FILLED:
            default = float(field.default) if target is None else default_position(field, target)
            table = keys.overlaid(everywhere(field, table.shape, default), table)
        axes = tuple(
            Axis(index, of, self._sets[of]) for index, of in zip(field.indices, field.sets, strict=True)
        )
        block = Block(name, axes, table.positions)
        if table.values is None:
            return block.index()
        values = table.values if target is None else _labels(table.values, target)
        if axes:
            return block.labelled(values)
        if not len(values):
            raise DataError(f"No value is given for {name!r}, and it has no default.")
        return plain(values[0])


def _labels(positions: Any, target: pd.Index) -> Any:
    inside = (positions >= 0) & (positions < len(target))
    if inside.all():
        return target.take(positions).array
    labels = objects([End.BEFORE, *target, End.AFTER])
    return labels[np.clip(positions, -1, len(target)) + 1]
