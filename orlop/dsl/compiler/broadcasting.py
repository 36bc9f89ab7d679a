"""A formula in the data over a full product of sets, by NumPy's broadcasting.

Each part is worked out only over the indices that it uses, and no column of positions is ever made.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from orlop.dsl.nodes import Abs, Add, Call, Expr, Extremum, Number, Product
from orlop.dsl.symbols import Index
from orlop.model.arrays import Floats

if TYPE_CHECKING:
    from orlop.dsl.compiler.scope import Scope

# Entries at a time: so many stay in the cache from one operation to the next.
_CHUNK = 32_768
# An array has an axis for each index, of length 1 where it does not use it.
_Plan: TypeAlias = "Floats | _Step"


class _Step(NamedTuple):
    ufunc: np.ufunc
    operands: Sequence[_Plan]


def on_product(scope: "Scope", formula: Expr, indices: Sequence[Index]) -> Floats | None:
    """The values in set order, or None if some may be undefined, which only a frame can place."""
    shape = scope.shape(indices)
    if not math.prod(shape) or not indices:
        return None
    plan, values = _planned(scope, formula, indices), np.empty(shape)
    rows = max(1, _CHUNK // math.prod(shape[1:]))
    try:
        with np.errstate(all="raise", under="ignore"):
            for part in (slice(start, start + rows) for start in range(0, shape[0], rows)):
                _values(plan, part, values[part])
    except (FloatingPointError, RecursionError):
        return None
    return values.reshape(-1)


def _planned(scope: "Scope", node: Expr, indices: Sequence[Index]) -> _Plan:
    def chain(ufunc: np.ufunc, operands: Sequence[Expr]) -> _Plan:
        plans = [_planned(scope, each, indices) for each in operands]
        return _Step(ufunc, plans) if ufunc.nin == 1 else reduce(lambda a, b: _Step(ufunc, (a, b)), plans)

    match node if len(node.free) == len(indices) else None:
        case Add((first, *rest), (sign, *signs)):
            total = _planned(scope, first, indices) if sign > 0 else chain(np.negative, [first])
            for term, sign in zip(rest, signs, strict=True):
                total = _Step(np.add if sign > 0 else np.subtract, (total, _planned(scope, term, indices)))
            return total
        case Product(factors):
            return chain(np.multiply, factors)
        case Call("power", (base, Number(2))):
            return chain(np.square, [base])
        case Call(function, arguments):
            return chain(getattr(np, function), arguments)
        case Abs(argument):
            return chain(np.absolute, [argument])
        case Extremum(kind, options, ()):
            return chain(np.maximum if kind == "max" else np.minimum, options)
    frame = scope.over([index for index in indices if index.name in node.free])
    shape = [scope.size(index) if index.name in node.free else 1 for index in indices]
    return np.broadcast_to(scope.number(node, frame), frame.size).reshape(shape)


def _values(plan: _Plan, part: slice, out: Floats | None = None) -> Floats:
    if isinstance(plan, _Step):
        values: Floats = plan.ufunc(*(_values(each, part) for each in plan.operands), out=out)
        return values
    values = plan[part] if len(plan) > 1 else plan
    if out is not None:
        out[...] = values
    return values
