"""Building nodes from what a user wrote, and refusing what has no meaning."""

import datetime
import inspect
import math
import numbers
import re
import reprlib
from collections.abc import Iterable, Iterator
from typing import Any, Literal

import numpy as np

from orlop.dsl import nodes
from orlop.dsl.nodes import Comparator, Condition, Expr, Node, Part, Position
from orlop.dsl.origin import mistake
from orlop.dsl.symbols import Index, NamedExpression, Param, Relation, Variable, as_position, subscripts

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_INSTEAD = {
    "function": "Write the expression itself, in the spec's indices.",
    "generator": "Write ol.sum(x[i], over=i), with no loop.",
    "str": "A label is compared with an index, as in i == 'nut', and a date is a pd.Timestamp.",
    "DateOffset": "Write a pd.Timedelta: months and years have no fixed length.",
}


def as_expr(value: Any) -> Expr:
    if isinstance(value, NamedExpression):
        return nodes.Read(value, value.indices)
    if isinstance(value, Param | Variable):
        return nodes.Read(value, subscripts(value, ()))
    if isinstance(value, Expr):
        return value
    if isinstance(value, Position):
        name = value.name if isinstance(value, Index) else value.set.name
        raise mistake(
            f"a member of {value.set.name!r} is not a number. Write {name}.position (from 0) or {name}.value."
        )
    if isinstance(value, Condition):
        return nodes.Truth(data_condition(value, "a condition used as a number"))
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, datetime.date | datetime.timedelta | np.datetime64 | np.timedelta64):
        return _moment(value)
    if not isinstance(value, numbers.Real | np.bool_):
        raise mistake(
            f"expected a number or an expression, not {type(value).__name__}. "
            + _INSTEAD.get(
                type(value).__name__,
                "A spec holds no data: declare a spec.param and give its values to compile.",
            )
        )
    if math.isnan(value):
        raise mistake("NaN is not a number that a model can use.")
    return nodes.Number(float(value))


def data_expr(value: Any, role: str) -> Expr:
    expr = as_expr(value)
    if expr.has_variables:
        raise mistake(f"{role} may read parameters only, not variables.")
    return expr


def as_condition(value: Any, role: str) -> Condition:
    if isinstance(value, Relation):
        return nodes.Holds(value, value.indices)
    if isinstance(value, Condition):
        return value
    if isinstance(value, list | tuple | Iterator) or inspect.isfunction(value):
        raise mistake(
            f"{role} is one relation, not a {type(value).__name__}. Write it in indices, with forall=i for a "
            "family, ol.between(lo, expr, hi) for two limits, and & to join several."
        )
    if isinstance(value, bool | np.bool_):
        raise mistake(f"{role} is already {value} in Python, so it speaks of no symbol of the spec.")
    raise mistake(
        f"{role} must be a comparison or a relation, such as x[i] <= 5 or arc[i, j]. "
        "Around &, | and ~, put each comparison in brackets: (u <= t) & (u > t - 3)."
    )


def plain_condition(value: Any, role: str) -> Condition:
    """A condition that is true or false at a point, as against a kind of constraint."""
    condition = as_condition(value, role)
    if isinstance(condition, nodes.AnyOf) and not condition.over and condition.where is None:
        return nodes.Or(tuple(plain_condition(option, role) for option in condition.options))
    if isinstance(condition, nodes.AnyOf) and not condition.has_variables:
        found = nodes.Sum(as_expr(condition.options[0]), condition.over, condition.where)
        return nodes.Compare(">=", found, nodes.Number(1.0))
    if isinstance(condition, nodes.STATEMENTS):
        raise mistake(
            "ol.implies, ol.any_of over indices, ol.all_different, ol.no_overlap and ol.sos are constraints "
            f"of their own, and cannot be {role}."
        )
    return condition


def data_condition(value: Any, role: str) -> Condition:
    condition = plain_condition(value, role)
    if condition.has_variables:
        raise mistake(f"{role} may read data only. For a condition on variables write ol.implies.")
    return condition


def as_domain(given: Any, role: str, where: Any = None) -> tuple[tuple[Index, ...], Condition | None]:
    """Indices and a condition on them. A relation brings its own, and may share indices with the rest."""
    listed = () if given is None else tuple(given) if isinstance(given, tuple | list) else (given,)
    indices: dict[str, Index] = {}
    conditions: list[Condition] = []
    bare = set()
    for each in listed:
        if isinstance(each, Relation):
            indices |= {index.name: index for index in each.indices}
            conditions.append(nodes.Holds(each, each.indices))
        elif not isinstance(each, Index):
            remedy = (
                "A condition goes in where="
                if isinstance(each, Condition)
                else "Declare a set with spec.set(name, members), and give numbers to compile"
            )
            raise mistake(f"{role} takes sets, aliases and relations, not {reprlib.repr(each)}. {remedy}.")
        elif each.name in bare:
            raise mistake(
                f"{role} has {each.name!r} twice. A second index over a set is an alias: .alias(name)."
            )
        else:
            bare.add(each.name)
            indices[each.name] = each
    if where is not None:
        conditions.append(data_condition(where, "where="))
    condition = nodes.And(tuple(conditions)) if len(conditions) > 1 else next(iter(conditions), None)
    return tuple(indices.values()), condition


def add(left: Any, right: Any, sign: int) -> Expr:
    first, second = as_expr(left), as_expr(right)
    if isinstance(first, nodes.Number) and first.value == 0:  # where Python's sum starts
        return second if sign > 0 else negate(second)
    if isinstance(first, nodes.Add):
        return nodes.Add((*first.terms, second), (*first.signs, sign))
    return nodes.Add((first, second), (1, sign))


def negate(value: Any) -> Expr:
    return nodes.Add((as_expr(value),), (-1,))


def multiply(left: Any, right: Any) -> Expr:
    sides = as_expr(left), as_expr(right)
    return nodes.Product(
        tuple(
            factor
            for side in sides
            for factor in (side.factors if isinstance(side, nodes.Product) else (side,))
        )
    )


def call(function: str, *arguments: Any) -> Expr:
    exprs = tuple(as_expr(argument) for argument in arguments)
    return nodes.Abs(exprs[0]) if function == "absolute" else nodes.Call(function, exprs)


def compare(comparator: Comparator, left: Any, right: Any) -> Condition:
    member = next((side for side in (left, right) if isinstance(side, Position)), None)
    if isinstance(left, nodes.Dated) or isinstance(right, nodes.Dated):
        # By date, so that it need not be a member's.
        left, right = (
            numeral(side, "value") if isinstance(side, Position) else side for side in (left, right)
        )
        member = None
    if member is None:
        if isinstance(right, str) and _ISO_DATE.match(right):
            right = _moment(right)
        return nodes.Compare(comparator, as_expr(left), as_expr(right))
    role = f"a comparison with a member of {member.set.name!r}"
    return nodes.Order(comparator, as_position(left, member.set, role), as_position(right, member.set, role))


def both(left: Any, right: Any) -> Condition:
    return nodes.And(_chained(nodes.And, "a side of &", left, right))


def either(left: Any, right: Any) -> Condition:
    return nodes.Or(_chained(nodes.Or, "a side of |", left, right))


def _chained(kind: type[nodes.And | nodes.Or], role: str, left: Any, right: Any) -> tuple[Condition, ...]:
    first, second = plain_condition(left, role), plain_condition(right, role)
    return (*first.parts, second) if isinstance(first, kind) else (first, second)


def deny(value: Any) -> Condition:
    return nodes.Not(plain_condition(value, "what follows ~"))


def shift(base: Any, steps: Any, sign: int, circular: bool = False) -> Position:
    lag = data_expr(steps, "a lag")
    if _is_duration(lag) and not circular:
        return nodes.Dated(base.set, add(numeral(base, "value"), lag, sign))
    if isinstance(lag, nodes.Number) and not lag.value.is_integer():
        raise mistake(
            f"a lag counts members of a set, so it must be an integer, not fractional as {lag.value:g} is."
        )
    return nodes.Shift(as_position(base, base.set, "a lag"), lag, sign, circular)


def numeral(member: Any, kind: Literal["position", "value"]) -> Expr:
    if isinstance(member, nodes.Dated) and kind == "value":
        return member.moment
    return nodes.Numeral(as_position(member, member.set, f".{kind}"), kind)


def among(member: Position | Expr, labels: Iterable[object]) -> Condition:
    """The condition that the member, or the number, is one of those listed.

    Examples:
        >>> spec = ol.Spec("Weekend")
        >>> d = spec.set("day", ["fri", "sat", "sun"])
        >>> extra = spec.var("extra", d, where=d.isin(["sat", "sun"]))
        >>> spec.compile().size.columns
        2
    """
    if isinstance(labels, str | Node) or not isinstance(labels, Iterable):
        raise mistake(
            "isin takes a list of labels. For a subset that comes from data, declare a spec.relation."
        )
    if isinstance(member, Position):
        return nodes.Among(as_position(member, member.set, "isin"), tuple(labels))
    tests = tuple(compare("==", member, value) for value in labels)
    if not tests:
        raise mistake("isin needs at least one value.")
    return nodes.Or(tests)


def choose(condition: Any, a: Any, b: Any) -> Expr:
    return nodes.Where(data_condition(condition, "the condition of ol.where"), as_expr(a), as_expr(b))


def rounded(value: Any, decimals: Any = None) -> Expr:
    if not decimals:
        return call("rint", value)
    if not isinstance(decimals, numbers.Integral):
        raise mistake("round takes an integer number of decimals.")
    scale = 10.0 ** int(decimals)
    return call("divide", call("rint", multiply(value, scale)), scale)


def date_part(value: Any, part: Part) -> Expr:
    moment = numeral(value, "value") if isinstance(value, Position) else data_expr(value, f".{part}")
    return nodes.DatePart(moment, part)


def _moment(value: Any) -> Expr:
    import pandas as pd

    span = isinstance(value, datetime.timedelta | np.timedelta64)
    try:
        time = pd.Timedelta(value) if span else pd.Timestamp(value)
    except ValueError as cause:
        raise mistake(f"{value!r} is no date or fixed duration: {cause}") from None
    if time is pd.NaT:
        raise mistake("NaT is not a date that a model can use.")
    return nodes.Moment(time)


def _is_duration(expr: Expr) -> bool:
    """Whether an expression is a duration on its face, such as `hours[i] * pd.Timedelta(hours=1)`."""
    match expr:
        case nodes.Moment(time):
            return isinstance(time, datetime.timedelta)
        case nodes.Add(parts) | nodes.Product(parts):
            return any(map(_is_duration, parts))
        case nodes.Call("divide", (above, below)):
            return _is_duration(above) and not _is_duration(below)
    return False
