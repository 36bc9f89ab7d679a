"""The tree of a spec: plain, immutable, picklable nodes.

There are three kinds. An `Expr` is a number, a `Position` is a member of a set, and a `Condition` is
true or false. `operators.py` attaches their operators, whose types are declared here.
"""

import datetime
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

if TYPE_CHECKING:
    from orlop.dsl.symbols import Index, Map, NamedExpression, Param, Relation, Variable

Comparator: TypeAlias = Literal["<=", ">=", "==", "<", ">", "!="]
Part: TypeAlias = Literal["year", "month", "week", "day", "dayofyear", "weekday", "hour", "minute"]


@cache
def _operand_fields(kind: type) -> tuple[str, ...]:
    return tuple(field.name for field in fields(kind) if field.name not in ("symbol", "over", "of"))


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    def children(self) -> Iterator["Node"]:
        """The operands. The symbol that a node reads, and the indices that it binds, are not among them."""
        return iter(self._operands)

    @cached_property
    def _operands(self) -> list["Node"]:
        kind: type = type(self)
        values = (getattr(self, name) for name in _operand_fields(kind))
        listed = (each for value in values for each in (value if isinstance(value, tuple) else (value,)))
        return [each for each in listed if isinstance(each, Node)]

    def walk(self) -> Iterator["Node"]:
        """This node and all inside it, as they are written."""
        waiting = [self]
        while waiting:
            yield (node := waiting.pop())
            waiting += reversed([*node.children()])

    @cached_property
    def free(self) -> dict[str, "Index"]:
        """The indices that nothing inside this node binds, by name, in order of appearance."""
        found: dict[str, Index] = {}
        for child in self.children():
            found |= child.free
        for index in getattr(self, "over", ()):
            found.pop(index.name, None)
        return found

    @cached_property
    def has_variables(self) -> bool:
        return any(child.has_variables for child in self.children())

    def __repr__(self) -> str:
        return f"<{type(self).__name__} over ({', '.join(self.free)})>"


class _Dated(Node):
    """The parts of a date. Monday is weekday 0, and `week` is ISO's."""

    if TYPE_CHECKING:

        @property
        def year(self) -> "Expr": ...

        month = week = day = dayofyear = weekday = hour = minute = year


class _Arithmetic(Node):
    if TYPE_CHECKING:

        def __add__(self, other: "Operand") -> "Expr": ...
        def __neg__(self) -> "Expr": ...
        def __round__(self, decimals: int = 0) -> "Expr": ...
        def __eq__(self, other: "Operand") -> "Condition": ...  # type: ignore[override]
        def __hash__(self) -> int: ...
        def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any: ...

        __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = __rtruediv__ = __add__
        __floordiv__ = __rfloordiv__ = __mod__ = __rmod__ = __pow__ = __rpow__ = __add__
        __pos__ = __abs__ = __neg__
        __le__ = __ge__ = __lt__ = __gt__ = __ne__ = __eq__  # type: ignore[assignment]


class Expr(_Arithmetic, _Dated):
    """A number that may depend on indices, data and variables."""

    if TYPE_CHECKING:

        def isin(self, values: Iterable[float]) -> "Condition":
            """The condition that this number is one of the values."""


class Position(_Dated):
    """A member of a set, or a place off one of its ends."""

    @property
    def set(self) -> "Index":
        raise NotImplementedError

    if TYPE_CHECKING:

        def __add__(self, steps: "Operand") -> "Position": ...
        def __eq__(self, other: "Member") -> "Condition": ...  # type: ignore[override]
        def __hash__(self) -> int: ...

        __radd__ = __sub__ = __add__
        __le__ = __ge__ = __lt__ = __gt__ = __ne__ = __eq__  # type: ignore[assignment]

        def wrap(self, steps: "Operand") -> "Position":
            """The member `steps` further on, going round from the last to the first."""

        def isin(self, labels: Iterable[object]) -> "Condition":
            """The condition that this member is one of the labels."""

        @property
        def position(self) -> Expr:
            """The member's place in its set, from 0."""

        @property
        def value(self) -> Expr:
            """The member's label, which must be a number or a date."""


class Condition(_Arithmetic):
    """A statement about data, or a relation that variables must satisfy."""

    if TYPE_CHECKING:

        def __and__(self, other: "Condition") -> "Condition": ...
        def __or__(self, other: "Condition") -> "Condition": ...
        def __invert__(self) -> "Condition": ...


Time: TypeAlias = datetime.date | datetime.timedelta | np.datetime64 | np.timedelta64
# A condition on data counts as 1 or 0.
Operand: TypeAlias = Expr | Condition | float | np.integer[Any] | np.floating[Any] | Time
Member: TypeAlias = Position | str | float | np.integer[Any] | datetime.date | np.datetime64


@dataclass(frozen=True, eq=False, repr=False)
class Shift(Position):
    """`base + sign * steps` along the set's order."""

    base: Position
    steps: Expr
    sign: int
    circular: bool = False

    @property
    def set(self) -> "Index":
        return self.base.set


@dataclass(frozen=True, eq=False, repr=False)
class Dated(Position):
    """The member whose label is the date `moment`."""

    of: "Index"
    moment: Expr

    @property
    def set(self) -> "Index":
        return self.of


@dataclass(frozen=True, eq=False, repr=False)
class Edge(Position):
    of: "Index"
    end: Literal["first", "last"]

    @property
    def set(self) -> "Index":
        return self.of


@dataclass(frozen=True, eq=False, repr=False)
class Label(Position):
    of: "Index"
    label: Any

    @property
    def set(self) -> "Index":
        return self.of


@dataclass(frozen=True, eq=False, repr=False)
class Mapped(Position):
    symbol: "Map"
    subscripts: tuple[Position, ...]

    @property
    def set(self) -> "Index":
        return self.symbol.set


@dataclass(frozen=True, eq=False, repr=False)
class Number(Expr):
    value: float


@dataclass(frozen=True, eq=False, repr=False)
class Moment(Expr):
    """A pandas Timestamp or Timedelta."""

    time: Any


@dataclass(frozen=True, eq=False, repr=False)
class DatePart(Expr):
    moment: Expr
    part: Part


@dataclass(frozen=True, eq=False, repr=False)
class Size(Expr):
    """The number of members of a set."""

    of: "Index"


@dataclass(frozen=True, eq=False, repr=False)
class Where(Expr):
    """One expression or the other, by a condition on data."""

    condition: Condition
    then: Expr
    otherwise: Expr


@dataclass(frozen=True, eq=False, repr=False)
class Range(Node):
    """The integers from `start` up to but not including `stop`."""

    start: Expr
    stop: Expr
    step: Expr


@dataclass(frozen=True, eq=False, repr=False)
class Read(Expr):
    symbol: "Param | Variable | NamedExpression"
    subscripts: tuple[Position, ...]

    @cached_property
    def has_variables(self) -> bool:
        return self.symbol.has_variables


@dataclass(frozen=True, eq=False, repr=False)
class Numeral(Expr):
    """A member as a number: its position from 0, or its own label."""

    member: Position
    kind: Literal["position", "value"]


@dataclass(frozen=True, eq=False, repr=False)
class Truth(Expr):
    """1 where a condition on data holds, and 0 elsewhere."""

    condition: Condition


@dataclass(frozen=True, eq=False, repr=False)
class Add(Expr):
    """Each term times its sign, 1 or −1. A negation is an `Add` of one term."""

    terms: tuple[Expr, ...]
    signs: tuple[int, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Product(Expr):
    factors: tuple[Expr, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Call(Expr):
    """A NumPy ufunc by name: "divide", "power", "floor_divide", "remainder", "sqrt" and so on."""

    function: str
    arguments: tuple[Expr, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Abs(Expr):
    argument: Expr


@dataclass(frozen=True, eq=False, repr=False)
class Sum(Expr):
    body: Expr
    over: tuple["Index", ...]
    where: Condition | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Extremum(Expr):
    """The largest or smallest of several options, or of one option `over` indices."""

    kind: Literal["max", "min"]
    options: tuple[Expr, ...]
    over: tuple["Index", ...] = ()
    where: Condition | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Norm(Expr):
    """The Euclidean norm of several parts, or of one part `over` indices."""

    parts: tuple[Expr, ...]
    over: tuple["Index", ...] = ()
    where: Condition | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Piecewise(Expr):
    """The line through the points (xs, ys). With `over`, each holds one expression in that index."""

    argument: Expr
    xs: tuple[Expr, ...]
    ys: tuple[Expr, ...]
    over: tuple["Index", ...] = ()
    where: Condition | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Compare(Condition):
    comparator: Comparator
    left: Expr
    right: Expr


@dataclass(frozen=True, eq=False, repr=False)
class Between(Condition):
    lower: Expr
    body: Expr
    upper: Expr


@dataclass(frozen=True, eq=False, repr=False)
class Order(Condition):
    """Two members of one set, compared by their positions."""

    comparator: Comparator
    left: Position
    right: Position


@dataclass(frozen=True, eq=False, repr=False)
class Holds(Condition):
    symbol: "Relation"
    subscripts: tuple[Position, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Among(Condition):
    member: Position
    labels: tuple[Any, ...]


@dataclass(frozen=True, eq=False, repr=False)
class And(Condition):
    parts: tuple[Condition, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Or(Condition):
    parts: tuple[Condition, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Not(Condition):
    part: Condition


@dataclass(frozen=True, eq=False, repr=False)
class Implies(Condition):
    condition: Condition
    consequence: Condition


@dataclass(frozen=True, eq=False, repr=False)
class Sos(Condition):
    """At most `order` of the body's values are nonzero, and two must be neighbours."""

    order: Literal[1, 2]
    body: Expr
    over: tuple["Index", ...]
    where: Condition | None = None


@dataclass(frozen=True, eq=False, repr=False)
class AnyOf(Condition):
    """At least one of several options holds, or one option does somewhere `over` indices."""

    options: tuple[Condition, ...]
    over: tuple["Index", ...] = ()
    where: Condition | None = None


@dataclass(frozen=True, eq=False, repr=False)
class AllDifferent(Condition):
    body: Expr
    over: tuple["Index", ...]
    where: Condition | None = None


@dataclass(frozen=True, eq=False, repr=False)
class NoOverlap(Condition):
    """Of any two tasks that are present, one ends by the time that the other starts."""

    start: Expr
    length: Expr
    over: tuple["Index", ...]
    where: Condition | None = None
    present: Expr | None = None


# Constraints that are not simply true or false of each row, and so cannot be joined by &, | and ~.
STATEMENTS = (Implies, Sos, AnyOf, AllDifferent, NoOverlap)


def conjuncts(condition: Condition | None) -> list[Condition]:
    """The conditions that must all hold, with `&` and `between` taken apart."""
    if condition is None:
        return []
    if isinstance(condition, And):
        return [each for part in condition.parts for each in conjuncts(part)]
    if isinstance(condition, Between):
        return [
            Compare(">=", condition.body, condition.lower),
            Compare("<=", condition.body, condition.upper),
        ]
    return [condition]
