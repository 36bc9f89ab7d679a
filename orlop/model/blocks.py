"""Named blocks of rows or columns, and the labels of their entries."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from orlop.model.arrays import Ints

# "declared": written in the spec. "choice": declared binaries, one-hot along the last axis.
# "helper": made by a rewrite or a driver. "output": computed by a black box.
Role: TypeAlias = Literal["declared", "choice", "helper", "output"]
DECIDED: tuple[Role, ...] = ("declared", "choice")
# The last axis of a constraint that its rewrite states as several rows: for each case, or for each value.
CASE, VALUE = INNER = "case number", "taken value"


@dataclass(frozen=True, eq=False)
class Axis:
    """One index of a block. `name` differs from `set_name` for an alias."""

    name: str
    set_name: str
    members: pd.Index


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive rows or columns that one declaration made.

    `positions` holds, for each axis, each entry's position in that axis's set. It is None when the
    block is the full product of its axes, last axis fastest. A helper block may repeat a label.
    `origin` names the declaration that a helper block serves.
    """

    name: str
    axes: tuple[Axis, ...] = ()
    positions: Sequence[Ints] | None = None
    role: Role = "declared"
    origin: str | None = None
    doc: str = ""
    unit: str = ""

    @classmethod
    def numbered(cls, name: str, size: int, role: Role = "declared") -> "Block":
        """A block whose entries are labelled 0, 1, 2 and so on."""
        return cls(name, (Axis("number", f"{name} number", pd.RangeIndex(size)),), role=role)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.members) for axis in self.axes)

    @cached_property
    def size(self) -> int:
        return math.prod(self.shape) if self.positions is None else len(self.positions[0])

    def positions_on(self, axis: int) -> Ints:
        """Each entry's position in the set of the given axis."""
        if self.positions is not None:
            return self.positions[axis]
        run = np.repeat(np.arange(self.shape[axis]), math.prod(self.shape[axis + 1 :]))
        return np.tile(run, math.prod(self.shape[:axis]))

    def take(self, entries: Ints) -> "Block":
        """The block of the given entries only. A block with no axis must keep its one entry."""
        if not self.axes:
            return self
        return replace(self, positions=tuple(self.positions_on(k)[entries] for k in range(len(self.axes))))

    def index(self) -> pd.Index:
        """The labels of all entries, for a block with at least one axis."""
        if len(self.axes) == 1:
            members = self.axes[0].members
            labels = members if self.positions is None else members.take(self.positions[0])
            return labels.rename(self.axes[0].name)
        return pd.MultiIndex(
            levels=[axis.members for axis in self.axes],
            codes=[self.positions_on(k) for k in range(len(self.axes))],
            names=[axis.name for axis in self.axes],
            verify_integrity=False,
        )

    def labelled(self, values: Any) -> Any:
        """One value for each entry as a Series, or as a float where there is no axis."""
        if not self.axes:
            return float(values[0])
        return pd.Series(values, index=self.index(), name=self.name, copy=True)

    def labels(self, entry: int) -> tuple[Any, ...]:
        if self.positions is None:
            places = [int(place) for place in np.unravel_index(entry, self.shape)] if self.axes else []
        else:
            places = [int(column[entry]) for column in self.positions]
        return tuple(plain(axis.members[place]) for axis, place in zip(self.axes, places, strict=True))

    def describe(self, entry: int) -> str:
        """An entry as a person would write it: `balance[bolts, 3]`."""
        return subscripted(self.name, self.labels(entry))


def plain(label: Any) -> Any:
    """A label as a Python value rather than a NumPy scalar."""
    return label.item() if isinstance(label, np.generic) else label


def label_text(label: Any) -> str:
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return str(label.date())
    return str(label)


def subscripted(name: str, labels: Iterable[Any]) -> str:
    inside = [label_text(label) for label in labels]
    return f"{name}[{', '.join(inside)}]" if inside else name


class Blocks:
    """The blocks that tile a model's rows or columns, in order. Their names are unique."""

    def __init__(self, blocks: Iterable[Block] = ()) -> None:
        self._blocks = tuple(blocks)
        self._numbers = {block.name: number for number, block in enumerate(self._blocks)}
        self.starts: Ints = np.cumsum([0, *(block.size for block in self._blocks)])

    def __iter__(self) -> Iterator[Block]:
        return iter(self._blocks)

    def __contains__(self, name: object) -> bool:
        return name in self._numbers

    def __getitem__(self, name: str) -> Block:
        return self._blocks[self._numbers[name]]

    def __add__(self, other: Iterable[Block]) -> "Blocks":
        return Blocks((*self._blocks, *other))

    def span(self, name: str) -> slice:
        number = self._numbers[name]
        return slice(int(self.starts[number]), int(self.starts[number + 1]))

    def spans(self) -> Iterator[tuple[Block, slice]]:
        for number, block in enumerate(self._blocks):
            yield block, slice(int(self.starts[number]), int(self.starts[number + 1]))

    def locate(self, number: int) -> tuple[Block, int]:
        """The block that holds a row or column, and the entry within it."""
        found = int(np.searchsorted(self.starts, number, side="right")) - 1
        return self._blocks[found], int(number - self.starts[found])

    def describe(self, number: int) -> str:
        block, entry = self.locate(number)
        return block.describe(entry)

    def take(self, numbers: Ints) -> "Blocks":
        """The blocks of the given rows or columns, which must be in increasing order."""
        cuts = np.searchsorted(numbers, self.starts)
        return Blocks(
            block if last - first == block.size else block.take(numbers[first:last] - start)
            for block, start, first, last in zip(self._blocks, self.starts, cuts, cuts[1:], strict=False)
            if last > first
        )
