"""NumPy's functions on nodes. Each builds the node that it means, or names the spelling that does."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from orlop.dsl import grammar, nodes
from orlop.dsl.habits import numpy_function
from orlop.dsl.nodes import Comparator, Expr, Node, Position

_FUNCTIONS = (
    *("divide", "power", "floor_divide", "remainder", "floor", "ceil", "rint", "sign", "absolute"),
    *("sqrt", "cbrt", "square", "hypot", "exp", "log", "log2", "log10"),
    *("sin", "cos", "tan", "arcsin", "arccos", "arctan", "arctan2", "tanh"),
)
_COMPARATORS: dict[str, Comparator] = {
    "less_equal": "<=",
    "greater_equal": ">=",
    "equal": "==",
    "less": "<",
    "greater": ">",
    "not_equal": "!=",
}
# pandas asks these of whatever it is given.
_QUESTIONS = {"ndim": 0, "shape": ()}


def _add(left: Any, right: Any) -> Node:
    return grammar.shift(right, left, 1) if isinstance(right, Position) else grammar.add(left, right, 1)


def _extremum(kind: Any, *options: Any) -> Expr:
    return nodes.Extremum(kind, tuple(map(grammar.as_expr, options)))


def _clip(a: Any, a_min: Any = None, a_max: Any = None) -> Expr:
    floored = grammar.as_expr(a) if a_min is None else _extremum("max", a, a_min)
    return floored if a_max is None else _extremum("min", floored, a_max)


def _radians(degrees: Any) -> Expr:
    return grammar.multiply(degrees, np.pi / 180)


def _log_of_sum(left: Any, right: Any) -> Expr:
    return grammar.call("log", grammar.add(left, right, 1))


_exp = partial(grammar.call, "exp")
_BUILDERS: dict[str, Callable[..., Node]] = {
    **{name: partial(grammar.call, name) for name in _FUNCTIONS},
    **{name: partial(grammar.compare, sign) for name, sign in _COMPARATORS.items()},
    **dict.fromkeys(("logical_and", "bitwise_and"), grammar.both),
    **dict.fromkeys(("logical_or", "bitwise_or"), grammar.either),
    **dict.fromkeys(("logical_not", "invert"), grammar.deny),
    **dict.fromkeys(("round", "around"), grammar.rounded),
    **dict.fromkeys(("radians", "deg2rad"), _radians),
    "log1p": partial(_log_of_sum, 1),
    "expm1": lambda a: grammar.add(_exp(a), 1, -1),
    "logaddexp": lambda a, b: _log_of_sum(_exp(a), _exp(b)),
    "add": _add,
    "subtract": partial(grammar.add, sign=-1),
    "multiply": grammar.multiply,
    "negative": grammar.negate,
    "fabs": partial(grammar.call, "absolute"),
    "maximum": partial(_extremum, "max"),
    "minimum": partial(_extremum, "min"),
    "clip": _clip,
    "where": grammar.choose,
    "isin": grammar.among,
}


def ufunc(_: Node, function: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
    """Also Python's operators with a NumPy scalar on the left."""
    if method != "__call__" or keywords:
        raise numpy_function(method if method != "__call__" else function.__name__)
    plain = [each[()] if isinstance(each, np.ndarray) and not each.ndim else each for each in inputs]
    return _built(function.__name__, plain, {})


def array_function(
    _: Node, function: Callable[..., Any], types: object, inputs: Sequence[Any], keywords: Mapping[str, Any]
) -> Any:
    name = function.__name__
    return _QUESTIONS[name] if name in _QUESTIONS else _built(name, inputs, keywords)


def _built(name: str, inputs: Sequence[Any], keywords: Mapping[str, Any]) -> Node:
    if name not in _BUILDERS:
        raise numpy_function(name)
    try:
        return _BUILDERS[name](*inputs, **keywords)
    except TypeError:
        raise numpy_function(f"{name}, with these arguments,") from None
