"""What a spec declares. `origin` is the file and line of the declaration."""

import datetime
import numbers
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np

from orlop.dsl.nodes import (
    Condition,
    Edge,
    Expr,
    Holds,
    Label,
    Mapped,
    Member,
    Node,
    Number,
    Position,
    Range,
    Read,
    Size,
    Sum,
)
from orlop.dsl.origin import here, mistake

# For each index by name, what lies off that end of it.
Beyond: TypeAlias = Mapping[str, Expr]
Subscripts: TypeAlias = "Member | Relation | tuple[Member | Relation, ...]"


@dataclass(frozen=True, eq=False, repr=False)
class Declaration:
    name: str
    doc: str = field(default="", kw_only=True)
    unit: str = field(default="", kw_only=True)
    origin: str = field(default_factory=here, kw_only=True)

    def parts(self) -> Iterator[Node]:
        """The indices and trees that the declaration holds."""
        for name in self.__dataclass_fields__:
            value = getattr(self, name)
            values = value.values() if isinstance(value, Mapping) else value
            several = isinstance(value, Mapping | tuple)
            yield from (each for each in (values if several else (value,)) if isinstance(each, Node))

    def __repr__(self) -> str:
        indices = ", ".join(index.name for index in vars(self).get("indices", ()))
        return f"<{type(self).__name__} {self.name}{f'[{indices}]' if indices else ''}>"


class Symbol(Declaration):
    """A declaration that is also a leaf of expressions."""

    def children(self) -> Iterator[Node]:
        return iter(())


@dataclass(frozen=True, eq=False, repr=False)
class Index(Symbol, Position):
    """A set, which is its own index, or an alias of the set `of`."""

    members: tuple[Any, ...] | None = None
    of: "Index | None" = None
    computed: Range | None = None
    aliases: dict[str, "Index"] = field(default_factory=dict, init=False)

    @property
    def set(self) -> "Index":
        return self if self.of is None else self.of

    @cached_property
    def free(self) -> dict[str, "Index"]:
        return {self.name: self}

    def parts(self) -> Iterator[Node]:
        return iter(() if self.computed is None else (self.computed,))

    def alias(self, name: str) -> "Index":
        """A second index over the same set.

        Examples:
            >>> spec = ol.Spec("Pairs")
            >>> i = spec.set("team", ["a", "b", "c"])
            >>> j = i.alias("rival")
            >>> match = spec.binary("match", i, j, where=i < j)
            >>> spec.compile().size.columns
            3
        """
        if not isinstance(name, str) or not name.strip() or name == self.set.name:
            raise mistake(f"an alias of {self.set.name!r} needs a name of its own, not {name!r}.")
        return self.set.aliases.setdefault(name, Index(name, of=self.set))

    @property
    def first(self) -> Position:
        """The set's first member."""
        return Edge(self.set, "first")

    @property
    def last(self) -> Position:
        """The set's last member."""
        return Edge(self.set, "last")

    @property
    def size(self) -> Expr:
        """The number of members."""
        return Size(self.set)


@dataclass(frozen=True, eq=False, repr=False)
class Relation(Symbol, Condition):
    """With `where` it is derived: it holds the tuples that meet that condition."""

    indices: tuple[Index, ...]
    where: Condition | None = None

    def __getitem__(self, at: Subscripts) -> Condition:
        return Holds(self, subscripts(self, at))

    @property
    def size(self) -> Expr:
        """The number of tuples."""
        # Indices of its own, so that it can stand where the relation's are bound.
        own = tuple(Index(f"{index.name}″", of=index.set) for index in self.indices)
        return Sum(Number(1.0), own, Holds(self, own))


# A relation stands for its indices and its condition.
Domain: TypeAlias = Index | Relation
Indices: TypeAlias = Domain | Sequence[Domain]


@dataclass(frozen=True, eq=False, repr=False)
class Map(Symbol, Position):
    """What `spec.map` returns: members of the set `to`, for use as a subscript."""

    indices: tuple[Index, ...]
    to: Index
    default: Any = None

    @property
    def set(self) -> Index:
        return self.to.set

    def __getitem__(self, at: Subscripts) -> Position:
        return Mapped(self, subscripts(self, at))


@dataclass(frozen=True, eq=False, repr=False)
class Param(Symbol, Expr):
    """With a `formula` it is derived, at the tuples `where` the condition holds."""

    indices: tuple[Index, ...]
    default: float | None = None
    lb: float | None = None
    ub: float | None = None
    before: Beyond = field(default_factory=dict)
    after: Beyond = field(default_factory=dict)
    formula: Expr | None = None
    where: Condition | None = None

    def __getitem__(self, at: Subscripts) -> Expr:
        return Read(self, subscripts(self, at))


@dataclass(frozen=True, eq=False, repr=False)
class Variable(Symbol, Expr):
    """A choice has its options as its last index. An output is computed by a black box."""

    indices: tuple[Index, ...]
    kind: Literal["continuous", "integer", "binary", "choice", "output"]
    lb: Expr | None = None
    ub: Expr | None = None
    where: Condition | None = None
    absent: Expr | None = None
    before: Beyond = field(default_factory=dict)
    after: Beyond = field(default_factory=dict)
    semicontinuous: bool = False

    @cached_property
    def has_variables(self) -> bool:
        return True

    def __getitem__(self, at: Subscripts) -> Expr:
        return Read(self, subscripts(self, at))


@dataclass(frozen=True, eq=False, repr=False)
class NamedExpression(Symbol, Expr):
    """What `spec.expression` returns: a quantity to use again, and to read from a solution."""

    indices: tuple[Index, ...]
    body: Expr
    where: Condition | None = None

    @cached_property
    def has_variables(self) -> bool:
        return self.body.has_variables

    def __getitem__(self, at: Subscripts) -> Expr:
        return Read(self, subscripts(self, at))


@dataclass(frozen=True, eq=False, repr=False)
class Constraint(Declaration):
    indices: tuple[Index, ...]
    relation: Condition
    where: Condition | None = None
    penalty: Expr | None = None


@dataclass(frozen=True, eq=False, repr=False)
class AddedRows(Declaration):
    """Relations added to a compiled model, as one numbered block. Each holds for all its free indices."""

    relations: tuple[Condition, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Goal(Declaration):
    """An objective."""

    sense: Literal["minimize", "maximize"]
    body: Expr


@dataclass(frozen=True, eq=False, repr=False)
class BlackBox(Declaration):
    function: Callable[..., Mapping[str, Any]]
    inputs: tuple[Param | Variable | NamedExpression, ...]
    outputs: tuple[Variable, ...]
    batch: bool


Input: TypeAlias = Index | Relation | Map | Param


@dataclass(frozen=True, eq=False, repr=False)
class Preparation(Declaration):
    """Data that a function of the user's computes from other data."""

    function: Callable[..., Mapping[Any, Any]]
    inputs: tuple[Input, ...]
    outputs: tuple[Input, ...]


def as_position(value: object, of: Index, role: str) -> Position:
    if isinstance(value, Map):
        value = value[()]
    if isinstance(value, Position):
        if value.set is not of:
            raise mistake(f"{role} needs a member of {of.name!r}, but got a member of {value.set.name!r}.")
        return value
    if isinstance(value, Node):
        raise mistake(
            f"{role} needs a member of {of.name!r}, but got a number. To look a member up, declare a "
            f"spec.map(..., to={of.name}); to use a member as a number, write .position or .value."
        )
    if isinstance(value, slice):
        raise mistake(
            f"{role} needs an index or a label, not a slice. Write ol.sum(x[i, t], over=t) for a sum."
        )
    if not isinstance(value, str | numbers.Real | datetime.date | np.datetime64):
        raise mistake(f"{role} needs an index or a label of {of.name!r}, not {type(value).__name__}.")
    return Label(of, value)


def subscripts(
    symbol: Relation | Map | Param | Variable | NamedExpression, given: Any
) -> tuple[Position, ...]:
    given = given if isinstance(given, tuple) else (given,)
    if any(isinstance(each, Relation) for each in given):
        given = tuple(
            one for each in given for one in (each.indices if isinstance(each, Relation) else [each])
        )
    written = f"{symbol.name}[{', '.join(index.name for index in symbol.indices)}]"
    if len(given) != len(symbol.indices):
        needs = f"is {written}" if symbol.indices else "takes no subscript"
        raise mistake(f"{symbol.name!r} {needs}, but has {len(given)} subscript(s) here.")
    return tuple(
        as_position(value, index.set, f"subscript {place} of {written}")
        for place, (value, index) in enumerate(zip(given, symbol.indices, strict=True), 1)
    )
