"""What evaluating one declaration needs: the data, the columns, and the words for its errors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from orlop.data.dataset import Dataset
from orlop.dsl.compiler import conditions, expressions, joins, positions
from orlop.dsl.compiler.frames import Frame
from orlop.dsl.compiler.keys import Tuples, distinct
from orlop.dsl.compiler.linear import Linear, Numbers
from orlop.dsl.compiler.switches import Switch
from orlop.dsl.nodes import Condition, Expr, Piecewise, Position, Read
from orlop.dsl.symbols import Declaration, Index, Map, Param, Relation, Variable
from orlop.errors import DataError, OrlopError, SpecError, suggestion
from orlop.model.arrays import Bools, Floats, Ints
from orlop.model.blocks import Axis, Block, Role, label_text
from orlop.model.matching import member_positions

if TYPE_CHECKING:
    from orlop.dsl.compiler.builder import Builder


@dataclass(frozen=True, eq=False)
class Layout:
    """Which entries of a variable exist."""

    block: Block

    @cached_property
    def tuples(self) -> Tuples:
        return Tuples(self.block.shape, self.block.positions)


@dataclass(frozen=True, eq=False)
class Scope:
    """With a `builder`, variables evaluate to their columns; with a `point`, to their values there."""

    declaration: Declaration
    dataset: Dataset
    layouts: Mapping[str, Layout]
    starts: Mapping[str, int]
    tables: dict[Any, Tuples]
    builder: "Builder | None" = None
    point: Floats | None = None
    summing: bool = False
    switch: Switch | None = None
    pushed_up: Sequence[Piecewise] = ()
    # The declarations, by identity, whose use of dates has been checked.
    checked: set[int] = field(default_factory=set)

    def linear(self, expr: Expr, frame: Frame) -> Linear:
        return expressions.linear(self, expr, frame)

    def number(self, expr: Expr, frame: Frame) -> Numbers:
        """An expression in the data alone."""
        value = self.linear(expr, frame).constant
        self.refuse(np.isnan(value), frame, "the data give something undefined, such as inf − inf", DataError)
        return value

    def position(self, position: Position, frame: Frame) -> Ints:
        """Positions below 0 lie before the set, and those from its size on lie after it."""
        return positions.position(self, position, frame)

    def truth(self, condition: Condition, frame: Frame) -> Bools:
        return conditions.truth(self, condition, frame)

    def extend(
        self,
        frame: Frame,
        indices: Sequence[Index],
        where: Condition | None = None,
        factors: Sequence[Read] = (),
    ) -> Frame:
        """The frame with more indices, where the condition holds and none of the sparse factors is zero."""
        return joins.extend(self, frame, indices, where, factors)

    def over(
        self, indices: Sequence[Index], where: Condition | None = None, frame: Frame | None = None
    ) -> Frame:
        """Like `extend`, with the rows in set order."""
        return joins.in_order(self, Frame() if frame is None else frame, indices, where)

    def inside_sum(self) -> "Scope":
        return self if self.summing else replace(self, summing=True)

    def size(self, index: Index) -> int:
        return len(self.dataset.sets[index.set.name])

    def shape(self, indices: Sequence[Index]) -> tuple[int, ...]:
        return tuple(self.size(index) for index in indices)

    def tuples(self, symbol: Relation | Map | Param | Variable) -> Tuples:
        """The entries that a symbol has."""
        if isinstance(symbol, Variable):
            return self.layouts[symbol.name].tuples
        if symbol.name not in self.tables:
            table = self.dataset.tables[symbol.name]
            self.tables[symbol.name] = Tuples(table.shape, table.positions)
        return self.tables[symbol.name]

    def values(self, symbol: Map | Param) -> Any:
        """The values of the entries that a symbol has."""
        return self.dataset.tables[symbol.name].values

    def labels(self, of: Index, labels: Sequence[Any]) -> Ints:
        members = self.dataset.sets[of.set.name]
        found = member_positions(members, list(labels))
        if (found < 0).any():
            label = labels[int(np.argmin(found))]
            raise self.error(
                f"the set {of.set.name!r} has no member {label!r}.{suggestion(label, members)}", DataError
            )
        return found

    def narrowed(
        self, frame: Frame, indices: Sequence[Index], columns: Sequence[Ints]
    ) -> tuple[Frame, Ints | None]:
        """A frame of the distinct tuples, and the row in it of each row of `frame` (None: the same row)."""
        if self.switch is not None and frame.get(self.switch) is not None:
            # Rows under different switches cannot share a value.
            inner = Frame.binding(frame.size, indices, columns)
            inner.remember(self.switch, self.switch.owner(frame))
            return inner, None
        if not indices:
            return (Frame(), np.zeros(frame.size, np.intp)) if frame.size else (Frame(0), None)
        found = distinct(columns, self.shape(indices))
        if found is None:
            return Frame.binding(frame.size, indices, columns), None
        return Frame.binding(len(found[0]), indices, [column[found[0]] for column in columns]), found[1]

    def block(self, name: str, frame: Frame, indices: Sequence[Index], role: Role = "declared") -> Block:
        """A block with an entry for each row of the frame."""
        axes = tuple(Axis(index.name, index.set.name, self.dataset.sets[index.set.name]) for index in indices)
        names = tuple(index.name for index in indices)
        places: tuple[Ints, ...] | None = None
        if not axes and frame.size != 1:
            axes = Block.numbered(name, frame.size).axes
        elif frame.product != names and axes:
            places = tuple(frame[index] for index in names)
        if role == "helper":
            return Block(name, axes, places, role, origin=self.declaration.name)
        return Block(name, axes, places, role, doc=self.declaration.doc, unit=self.declaration.unit)

    def error(self, message: str, kind: type[OrlopError] = SpecError, at: str = "") -> OrlopError:
        return kind(f"{self.declaration.origin}: in {self.declaration.name!r}{at}, {message}")

    def error_at(
        self, frame: Frame, row: int, message: str, kind: type[OrlopError] = SpecError
    ) -> OrlopError:
        bound = [
            f"{name} = {label_text(self.dataset.sets[index.set.name][frame[name][row]])}"
            for name, index in frame.indices.items()
        ]
        return self.error(message, kind, f" at {', '.join(bound)}" if bound else "")

    def refuse(self, bad: Any, frame: Frame, message: str, kind: type[OrlopError] = SpecError) -> None:
        """Raise for the first row that is bad, if one is."""
        if frame.size and np.any(bad):
            raise self.error_at(frame, int(np.argmax(bad)), f"{message}.", kind)
