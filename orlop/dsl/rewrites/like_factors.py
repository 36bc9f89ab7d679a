"""A factor times a power or a logarithm of itself, as one term: x·(kx)ᵖ = (kx)ᵖ⁺¹/k, and x·log(kx) likewise.

As a product of two terms it would not be seen to be convex, and x·log(x) would have no value at 0.
"""

from collections.abc import Callable
from dataclasses import fields
from itertools import permutations

import numpy as np

from orlop.dsl.nodes import Add, Call, Expr, Node, Number, Product
from orlop.model.arrays import Floats

_ONE = Number(1.0)
_EXPONENTS = {"sqrt": 0.5, "square": 2.0}
_BASES = {"log": np.e, "log2": 2.0, "log10": 10.0}


def merged(node: Product, numbers: Callable[[Expr], Floats]) -> Expr | None:
    """None if the product is not of this kind. `numbers` evaluates an expression in data."""
    for pair in permutations(range(len(node.factors)), 2):
        core, scale = _split(node.factors[pair[0]])
        if (found := _times(core, node.factors[pair[1]], numbers)) is not None:
            return Product((scale, found, *(each for k, each in enumerate(node.factors) if k not in pair)))
    return None


def _times(core: Expr, other: Expr, numbers: Callable[[Expr], Floats]) -> Expr | None:
    inner, scale = _split(other)
    if isinstance(inner, Add):
        found = [_times(core, each, numbers) for each in inner.terms]
        if all(each is None for each in found):
            return None
        terms = (
            Product((core, old)) if new is None else new for old, new in zip(inner.terms, found, strict=True)
        )
        return Product((scale, Add(tuple(terms), inner.signs)))
    if not isinstance(inner, Call) or inner.function not in ("power", *_EXPONENTS, *_BASES):
        return None
    operand = inner.arguments[0]
    base, multiple = _split(operand)
    if not _same(base, core) or not (np.isfinite(k := numbers(multiple)) & (k != 0)).all():
        return None
    scale = Call("divide", (scale, multiple))
    if inner.function in _BASES:
        return Product((scale, Number(1 / np.log(_BASES[inner.function])), Call("xlogx", (operand,))))
    exponent = inner.arguments[1] if inner.function == "power" else Number(_EXPONENTS[inner.function])
    if exponent.has_variables or not (numbers(exponent) >= 0).all():
        return None
    return Product((scale, Call("power", (operand, Add((exponent, _ONE), (1, 1))))))


def _split(node: Expr) -> tuple[Expr, Expr]:
    """An expression as a core times data."""
    match node:
        case Add(terms=(only,)):
            core, scale = _split(only)
            return core, Add((scale,), node.signs)
        case Call(function="divide", arguments=(top, bottom)) if not bottom.has_variables:
            core, scale = _split(top)
            return core, Call("divide", (scale, bottom))
        case Product() if len(varying := [each for each in node.factors if each.has_variables]) == 1:
            core, scale = _split(varying[0])
            return core, Product((scale, *(each for each in node.factors if not each.has_variables)))
    return node, _ONE


def _same(one: object, other: object) -> bool:
    """Whether two parts of a tree are written alike. A symbol or an index is only like itself."""
    if one is other or type(one) is not type(other):
        return one is other
    if isinstance(one, tuple) and isinstance(other, tuple):
        return len(one) == len(other) and all(map(_same, one, other))
    if isinstance(one, Node) and type(one).__module__ == Node.__module__:
        return all(_same(getattr(one, each.name), getattr(other, each.name)) for each in fields(one))
    return isinstance(one, str | int | float) and one == other
