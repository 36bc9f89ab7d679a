"""Building nodes from what a user wrote, and refusing what has no meaning."""

import math
import numbers
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np

from orlop.dsl import nodes
from orlop.dsl.nodes import Comparator, Condition, Expr, Node, Position
from orlop.dsl.origin import mistake
from orlop.dsl.symbols import Index, NamedExpression, Param, Relation, Variable, as_position, subscripts

_FUNCTIONS = {
    *("divide", "power", "floor_divide", "remainder", "floor", "ceil", "rint", "sign"),
    *("sqrt", "cbrt", "square", "hypot", "exp", "log", "log2", "log10"),
    *("sin", "cos", "tan", "arcsin", "arccos", "arctan", "arctan2", "tanh"),
}
_COMPARATORS: dict[str, Comparator] = {
    "less_equal": "<=",
    "greater_equal": ">=",
    "equal": "==",
    "less": "<",
    "greater": ">",
    "not_equal": "!=",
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
        value = value.item()
    if not isinstance(value, numbers.Real | np.bool_):
        raise mistake(
            f"expected a number or an expression, not {type(value).__name__}. "
            "A spec holds no data: declare a spec.param and give its values to compile."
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
        subscripts(value, ())
    if isinstance(value, Condition):
        return value
    if isinstance(value, bool | np.bool_):
        raise mistake(f"{role} is already {value} in Python, so it speaks of no symbol of the spec.")
    raise mistake(
        f"{role} must be a comparison or a relation, such as x[i] <= 5 or arc[i, j]. "
        "Around &, | and ~, put each comparison in brackets: (u <= t) & (u > t - 3)."
    )


def plain_condition(value: Any, role: str) -> Condition:
    """A condition that is true or false at a point, as against a kind of constraint."""
    condition = as_condition(value, role)
    if isinstance(condition, nodes.Implies | nodes.Sos):
        raise mistake(f"ol.implies and ol.sos are constraints of their own, and cannot be {role}.")
    return condition


def data_condition(value: Any, role: str) -> Condition:
    condition = plain_condition(value, role)
    if condition.has_variables:
        raise mistake(f"{role} may read data only. For a condition on variables write ol.implies.")
    return condition


def as_indices(given: Any, role: str) -> tuple[Index, ...]:
    indices = () if given is None else tuple(given) if isinstance(given, tuple | list) else (given,)
    seen = set()
    for index in indices:
        if not isinstance(index, Index):
            raise mistake(f"{role} takes sets and aliases, not {index!r}. A relation goes in where=.")
        if index.name in seen:
            raise mistake(
                f"{role} has {index.name!r} twice. A second index over a set is an alias: .alias(name)."
            )
        seen.add(index.name)
    return indices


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
    if member is None:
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
    if isinstance(lag, nodes.Number) and not lag.value.is_integer():
        raise mistake(
            f"a lag counts members of a set, so it must be an integer, not fractional as {lag.value:g} is."
        )
    return nodes.Shift(as_position(base, base.set, "a lag"), lag, sign, circular)


def numeral(member: Any, kind: Literal["position", "value"]) -> Expr:
    return nodes.Numeral(as_position(member, member.set, f".{kind}"), kind)


def among(member: Any, labels: Iterable[Any]) -> Condition:
    if isinstance(labels, str | Node) or not isinstance(labels, Iterable):
        raise mistake(
            "isin takes a list of labels. For a subset that comes from data, declare a spec.relation."
        )
    return nodes.Among(as_position(member, member.set, "isin"), tuple(labels))


def ufunc(name: str, *inputs: Any) -> Node:
    """NumPy's functions on expressions, and Python's operators with a NumPy scalar on the left."""
    inputs = tuple(each.item() if isinstance(each, np.ndarray) and not each.ndim else each for each in inputs)
    if name in _COMPARATORS:
        return compare(_COMPARATORS[name], *inputs)
    if name == "add" and isinstance(inputs[1], Position):
        return shift(inputs[1], inputs[0], 1)
    if name in ("add", "subtract"):
        return add(inputs[0], inputs[1], 1 if name == "add" else -1)
    if name == "multiply":
        return multiply(*inputs)
    if name == "negative":
        return negate(*inputs)
    if name in ("maximum", "minimum"):
        return nodes.Extremum("max" if name == "maximum" else "min", tuple(as_expr(each) for each in inputs))
    if name in _FUNCTIONS or name == "absolute":
        return call(name, *inputs)
    raise mistake(f"NumPy's {name} is not part of the language. For a sum write ol.sum(..., over=).")
