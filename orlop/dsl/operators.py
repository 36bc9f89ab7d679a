"""Python's operators on nodes. Each hands over to `grammar`, which builds the node, or to `habits`.

An operator builds subclasses of the class that has it, so it is attached here, once they all exist.
`nodes.py` declares the types.
"""

from collections.abc import Callable, Iterator
from functools import partial, partialmethod
from typing import Any, get_args

from orlop.dsl import grammar, habits, numpy_calls
from orlop.dsl.habits import refusal
from orlop.dsl.nodes import Comparator, Condition, Expr, Node, Part, Position

_BINARY: dict[str, Callable[[Any, Any], Node]] = {
    "add": partial(grammar.add, sign=1),
    "sub": partial(grammar.add, sign=-1),
    "mul": grammar.multiply,
    "truediv": partial(grammar.call, "divide"),
    "floordiv": partial(grammar.call, "floor_divide"),
    "mod": partial(grammar.call, "remainder"),
    "pow": partial(grammar.call, "power"),
    "and": grammar.both,
    "or": grammar.either,
}
_UNARY = {"abs": "absolute", "floor": "floor", "ceil": "ceil"}
_COMPARATORS: dict[str, Comparator] = {"le": "<=", "ge": ">=", "lt": "<", "gt": ">", "eq": "==", "ne": "!="}


def _method(build: Callable[..., Node], reflected: bool = False) -> Callable[..., Node]:
    return (lambda self, other: build(other, self)) if reflected else lambda *operands: build(*operands)


def _kinds(kind: type[Node]) -> Iterator[type[Node]]:
    yield kind
    for each in kind.__subclasses__():
        yield from _kinds(each)


_DATE_PARTS = {part: property(partial(grammar.date_part, part=part)) for part in get_args(Part)}
_SUBSCRIPTED = refusal("only a declared name takes subscripts, once and all together, as in x[i, t].")
_METHODS: dict[type, dict[str, object]] = {
    Node: {
        **{f"__{name}__": _method(build) for name, build in _BINARY.items()},
        **{f"__r{name}__": _method(build, reflected=True) for name, build in _BINARY.items()},
        **{f"__{name}__": _method(partial(grammar.call, ufunc)) for name, ufunc in _UNARY.items()},
        **{f"__{name}__": _method(partial(grammar.compare, sign)) for name, sign in _COMPARATORS.items()},
        **{f"__{name}__": refusal(message) for name, message in habits.OPERATORS.items()},
        "__neg__": grammar.negate,
        "__pos__": grammar.as_expr,
        "__round__": grammar.rounded,
        "__invert__": grammar.deny,
        "__format__": habits.formatted,
        "__call__": habits.called,
        "__getattr__": habits.node_attribute,
        "__array_ufunc__": numpy_calls.ufunc,
        "__array_function__": numpy_calls.array_function,
        "__pandas_priority__": 10_000,
        # Every walk asks each node for these. In the class itself they would be its subclasses' defaults.
        "over": (),
        "symbol": None,
        "of": None,
    },
    Expr: {"__getitem__": _SUBSCRIPTED, "isin": grammar.among, **_DATE_PARTS},
    Condition: {"__getitem__": _SUBSCRIPTED},
    Position: {
        **dict.fromkeys(("__add__", "__radd__"), partialmethod(grammar.shift, sign=1)),
        "__sub__": partialmethod(grammar.shift, sign=-1),
        "__getitem__": refusal(
            "a set has no members yet. Write t.first, t.last or t.first + 2, or a label as in x['nut']."
        ),
        "wrap": partialmethod(grammar.shift, sign=1, circular=True),
        "isin": grammar.among,
        "position": property(partial(grammar.numeral, kind="position")),
        "value": property(partial(grammar.numeral, kind="value")),
        **_DATE_PARTS,
    },
}
for _kind, _methods in _METHODS.items():
    for _name, _function in _methods.items():
        setattr(_kind, _name, _function)
for _kind in _kinds(Node):  # each frozen dataclass has one of its own
    _kind.__setattr__ = Node.__setattr__  # type: ignore[method-assign]
