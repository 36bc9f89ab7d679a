"""What a spec asks of its data, in terms that need no knowledge of the language."""

import enum
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Protocol

from orlop.model.arrays import Floats, Ints

# The position of something off an end of a set: further out than any lag can bring back.
FAR = 2**50


class End(enum.Enum):
    """Off one end of an ordered set. The value is the position that stands for it."""

    BEFORE = -FAR
    AFTER = FAR

    def __repr__(self) -> str:
        return f"ol.{self.name}"


BEFORE, AFTER = End.BEFORE, End.AFTER


@dataclass(frozen=True, eq=False)
class Field:
    """One input. `indices` are the names of its indices, which may be aliases, and `sets` their sets.

    A set has neither, and may have `members` from the spec, which data may replace. A map's values are
    members of `target`. `default` is a number for a parameter, and an `End` or a label for a map.
    """

    name: str
    kind: Literal["set", "relation", "map", "param"]
    indices: tuple[str, ...] = ()
    sets: tuple[str, ...] = ()
    target: str | None = None
    members: tuple[Any, ...] | None = None
    default: Any = None
    lb: float | None = None
    ub: float | None = None
    doc: str = ""
    unit: str = ""


class Derivation(Protocol):
    """Fields that follow from others. `origin` is the place in the spec that says how."""

    @property
    def origin(self) -> str: ...

    @property
    def reads(self) -> frozenset[str]: ...

    @property
    def fields(self) -> tuple[Field, ...]: ...

    def compute(self, dataset: Any) -> Mapping[str, Any]:
        """Each field as a `Table`, or in any form that a dict of data may hold."""


@dataclass(frozen=True, eq=False)
class Schema:
    """Every input by name, in the order declared, and the set of every index name (sets and aliases).

    `derivations` make the rest of the data, each after those that it needs. `lagged` names
    the sets along which the spec steps, as in `t - 1`.
    """

    fields: Mapping[str, Field]
    index_sets: Mapping[str, str]
    derivations: Sequence[Derivation] = ()
    lagged: frozenset[str] = frozenset()

    @cached_property
    def derived(self) -> Mapping[str, Field]:
        return {field.name: field for each in self.derivations for field in each.fields}

    def field(self, name: str) -> Field:
        """An input, or a field that is derived."""
        return self.fields[name] if name in self.fields else self.derived[name]


@dataclass(frozen=True, eq=False)
class Table:
    """The entries given for a relation, map or parameter, by position in their sets.

    `positions` has one integer array for each index, with no key twice, sorted with the first index
    slowest. It is None when every key of `shape` is present, in that same order. `values` has one
    element for each entry: a float (never NaN) for a parameter, a position in the target set (or an
    `End`'s value) for a map. A relation has none. Defaults are not filled in. A scalar parameter has
    the shape (), no positions, and one value if it was given or else none.
    """

    shape: tuple[int, ...]
    positions: Sequence[Ints] | None
    values: Floats | Ints | None = None
