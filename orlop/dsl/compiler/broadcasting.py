"""A formula in the data over a full product of sets, by NumPy's broadcasting.

Each part is worked out only over the indices that it uses, and no column of positions is ever made.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from orlop.dsl.nodes import Abs, Add, Call, Expr, Extremum, Product
from orlop.dsl.symbols import Index
from orlop.model.arrays import Floats

if TYPE_CHECKING:
    from orlop.dsl.compiler.scope import Scope


def on_product(scope: "Scope", formula: Expr, indices: Sequence[Index]) -> Floats | None:
    """The values in set order, or None if some may be undefined, which only a frame can place."""
    shape = scope.shape(indices)
    if not math.prod(shape) or not indices:
        return None
    try:
        return np.broadcast_to(_values(scope, formula, indices)[0], shape).reshape(-1)
    except FloatingPointError:
        return None


def _values(scope: "Scope", node: Expr, indices: Sequence[Index]) -> tuple[Floats, bool]:
    """With an axis for each index, of length 1 where unused, and whether the array is ours to change."""
    steps: list[tuple[np.ufunc, Expr | None]]
    match node:
        case Add((first, *rest), (sign, *signs)):
            steps = [(np.negative, None)] * (sign < 0)
            steps += [(np.add if s > 0 else np.subtract, term) for term, s in zip(rest, signs, strict=True)]
        case Product((first, *rest)):
            steps = [(np.multiply, factor) for factor in rest]
        case Call(function, (first, *rest)):
            steps = [(getattr(np, function), rest[0] if rest else None)]
        case Abs(first):
            steps = [(np.absolute, None)]
        case Extremum(kind, (first, *rest), ()):
            steps = [(np.maximum if kind == "max" else np.minimum, option) for option in rest]
        case _:
            frame = scope.over([index for index in indices if index.name in node.free])
            shape = [scope.size(index) if index.name in node.free else 1 for index in indices]
            return np.broadcast_to(scope.number(node, frame), frame.size).reshape(shape), False
    total, ours = _values(scope, first, indices)
    for ufunc, operand in steps:
        operands = [(total, ours), *([] if operand is None else [_values(scope, operand, indices)])]
        full = np.broadcast_shapes(*(array.shape for array, _ in operands))
        spare = next((array for array, free in operands if free and array.shape == full), None)
        with np.errstate(all="raise", under="ignore"):
            total, ours = ufunc(*(array for array, _ in operands), out=spare), True
    return total, ours
