"""Finding, for each row of a frame, the entry of a table or variable that its subscripts name."""

import math
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

from orlop.dsl.compiler.frames import Frame
from orlop.dsl.nodes import Position
from orlop.dsl.symbols import Index, Map, Param, Relation, Variable
from orlop.errors import DataError, OrlopError
from orlop.model.arrays import Bools, Ints
from orlop.model.blocks import label_text, subscripted

if TYPE_CHECKING:
    from orlop.dsl.compiler.scope import Scope

Fall = tuple[int, Literal["before", "after"], Bools]


def entry_key(name: str, subscripts: Sequence[Position]) -> Hashable | None:
    """The key under which a frame keeps a symbol's entries, where the subscripts are plain indices."""
    names = [subscript.name for subscript in subscripts if isinstance(subscript, Index)]
    return (name, *names) if names and len(names) == len(subscripts) else None


def falls_off(scope: "Scope", subscripts: Sequence[Position], places: Sequence[Ints]) -> list[Fall]:
    """Each subscript and end that some rows fall off, with those rows."""
    falls: list[Fall] = []
    for slot, (subscript, column) in enumerate(zip(subscripts, places, strict=True)):
        if not isinstance(subscript, Index) and len(column):
            size = scope.size(subscript.set)
            if column.min() < 0:
                falls.append((slot, "before", column < 0))
            if column.max() >= size:
                falls.append((slot, "after", column >= size))
    return falls


class Lookup:
    """`entries` is each row's entry, or -1 where the row `falls` off an end or lands in one of the `gaps`."""

    def __init__(
        self,
        scope: "Scope",
        symbol: Relation | Map | Param | Variable,
        subscripts: Sequence[Position],
        frame: Frame,
    ) -> None:
        self.scope, self.symbol, self.subscripts, self.frame = scope, symbol, subscripts, frame
        self.falls: list[Fall] = []
        self._tuples, self._key = scope.tuples(symbol), entry_key(symbol.name, subscripts)
        full = self._tuples.positions is None and self._key is not None
        # Whether the rows are the symbol's entries, one for one.
        self.aligned = full and self._key == (symbol.name, *(frame.product or ()))
        self.complete = full or not frame.size or (self.entries.min() >= 0 and not self.falls)

    @cached_property
    def places(self) -> list[Ints]:
        return [self.scope.position(subscript, self.frame) for subscript in self.subscripts]

    @cached_property
    def found(self) -> Bools:
        return self.entries >= 0

    @cached_property
    def fallen(self) -> Bools:
        rows = np.zeros(self.frame.size, bool)
        for _, _, some in self.falls:
            rows |= some
        return rows

    @cached_property
    def gaps(self) -> Bools:
        return ~(self.found | self.fallen)

    def labels(self, row: int) -> list[object]:
        sets = self.scope.dataset.sets
        return [
            sets[index.set.name][place[row]]
            for index, place in zip(self.symbol.indices, self.places, strict=True)
        ]

    @cached_property
    def entries(self) -> Ints:
        symbol, frame, tuples, key = self.symbol, self.frame, self._tuples, self._key
        if not self.subscripts:
            given = tuples.size if isinstance(symbol, Variable | Relation) else len(self.scope.values(symbol))
            return np.full(frame.size, 0 if given else -1)
        if self.aligned:
            return np.arange(frame.size)
        if key is not None:
            known = frame.get(key)
            return tuples.find(self.places) if known is None else known
        self.falls = falls_off(self.scope, self.subscripts, self.places)
        if not self.falls:
            return tuples.find(self.places)
        if tuples.positions is None and math.prod(tuples.shape) < 2**63:
            return np.where(self.fallen, -1, tuples.find(self.places))
        inside = list(self.places)
        for slot, _, rows in self.falls:
            inside[slot] = np.where(rows, 0, inside[slot])
        return np.where(self.fallen, -1, tuples.find(inside))


def missing(lookup: Lookup) -> OrlopError:
    """The error for the first entry that the data lack."""
    scope, symbol = lookup.scope, lookup.symbol
    labels = lookup.labels(int(np.argmax(lookup.gaps)))
    declaration = scope.declaration
    reader = f"{declaration.name!r} ({declaration.origin}) reads"
    remedy = f"or declare a default= for {symbol.name!r}"
    if symbol.name in scope.dataset.schema.derived:
        return DataError(
            f"{reader} {subscripted(symbol.name, labels)}, which is not among the entries that the spec "
            f"derives. Leave that row out with where=, {remedy}."
        )
    if not symbol.indices or not scope.tuples(symbol).size:
        entry = subscripted(symbol.name, labels)
        return DataError(f"No data is given for {symbol.name!r}, and {reader} {entry}. Give it, {remedy}.")
    source = scope.dataset.where(symbol.name)
    row = ", ".join(
        f"{index.name} = {label_text(label)}" for index, label in zip(symbol.indices, labels, strict=True)
    )
    return DataError(
        f"{source + ': ' if source else ''}{symbol.name!r} has no value for {row}, which {reader}. "
        f"Add that row, {remedy}."
    )


def fell_off(
    scope: "Scope", frame: Frame, name: str, of: Index, fall: Fall, can_say: bool = True
) -> OrlopError:
    _, end, rows = fall
    side, edge = ("start", "first") if end == "before" else ("end", "last")
    remedy = f", or say what lies there with {end}= on {name!r}" if can_say else ""
    return scope.error_at(
        frame,
        int(np.argmax(rows)),
        f"{name!r} is read off the {side} of {of.set.name!r}. Leave that row out with where= "
        f"(such as t != t.{edge}){remedy}.",
    )
