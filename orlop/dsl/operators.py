"""Python's operators on nodes. Each hands over to `grammar`, which builds the node or names the mistake.

An operator builds subclasses of the class that has it, so it is attached here, once they all exist.
`nodes.py` declares the types.
"""

from collections.abc import Callable
from functools import partial, partialmethod
from typing import Any, NoReturn

from orlop.dsl import grammar
from orlop.dsl.nodes import Comparator, Expr, Node, Position
from orlop.dsl.origin import mistake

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
_COMPARATORS: dict[str, Comparator] = {"le": "<=", "ge": ">=", "lt": "<", "gt": ">", "eq": "==", "ne": "!="}
_REFUSED = {
    "bool": "a relation has no truth value before it is solved. For a chain such as 0 <= x <= 5 write "
    "ol.between(0, x, 5). For and, or, not write &, |, ~ with each comparison in brackets. For if "
    "write where= or ol.implies, and for Python's max and min write ol.max and ol.min.",
    "iter": "a spec has no members to loop over. Write ol.sum(x[i], over=i) for a sum, and forall=i "
    "for a family of constraints.",
    **dict.fromkeys(
        ("float", "index"),
        "an expression has no value yet. NumPy's functions, such as np.sqrt, take expressions.",
    ),
}


def _method(build: Callable[..., Node], reflected: bool = False) -> Callable[..., Node]:
    return (lambda self, other: build(other, self)) if reflected else lambda *operands: build(*operands)


def _refusal(message: str) -> Callable[..., NoReturn]:
    def refuse(*_: object) -> NoReturn:
        raise mistake(message)

    return refuse


def _ufunc(self: Node, ufunc: Any, method: str, *inputs: Any, **keywords: Any) -> Node:
    return grammar.ufunc(ufunc.__name__ if method == "__call__" and not keywords else method, *inputs)


_METHODS: dict[type, dict[str, object]] = {
    Node: {
        **{f"__{name}__": _method(build) for name, build in _BINARY.items()},
        **{f"__r{name}__": _method(build, reflected=True) for name, build in _BINARY.items()},
        **{f"__{name}__": _method(partial(grammar.compare, sign)) for name, sign in _COMPARATORS.items()},
        **{f"__{name}__": _refusal(message) for name, message in _REFUSED.items()},
        "__neg__": grammar.negate,
        "__pos__": grammar.as_expr,
        "__abs__": _method(partial(grammar.call, "absolute")),
        "__invert__": grammar.deny,
        "__array_ufunc__": _ufunc,
        "__pandas_priority__": 10_000,
    },
    Expr: {
        "__getitem__": _refusal(
            "only a declared name takes subscripts, once and all together, as in x[i, t]."
        )
    },
    Position: {
        **dict.fromkeys(("__add__", "__radd__"), partialmethod(grammar.shift, sign=1)),
        "__sub__": partialmethod(grammar.shift, sign=-1),
        "wrap": partialmethod(grammar.shift, sign=1, circular=True),
        "isin": grammar.among,
        "position": property(partial(grammar.numeral, kind="position")),
        "value": property(partial(grammar.numeral, kind="value")),
    },
}
for _kind, _methods in _METHODS.items():
    for _name, _function in _methods.items():
        setattr(_kind, _name, _function)
