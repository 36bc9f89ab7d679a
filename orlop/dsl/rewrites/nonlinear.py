"""Arithmetic with no linear form, such as cost / power: y = f(a, b), which only a search can honour."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from orlop.dsl.compiler.frames import Frame
from orlop.dsl.compiler.linear import Linear
from orlop.model.arrays import Floats
from orlop.model.definitions import Rule

if TYPE_CHECKING:
    from orlop.dsl.compiler.scope import Scope

_WORDS = {
    "multiply": "has a nonlinear product: it multiplies two variables of which neither is binary",
    "divide": "is nonlinear: it divides by a variable",
    "power": "is nonlinear: it has a variable in a power",
}


@dataclass(frozen=True)
class Function(Rule):
    """A NumPy ufunc of each group of `arity` operands."""

    name: str
    arity: int

    def values(self, operands: Floats) -> Floats:
        values: Floats = getattr(np, self.name)(*(operands[:, k :: self.arity] for k in range(self.arity)))
        return values


def nonlinear(scope: "Scope", function: str, arguments: Sequence[Linear], frame: Frame) -> Linear:
    builder, declaration = scope.builder, scope.declaration
    assert builder is not None
    words = _WORDS.get(function, f"is nonlinear: it takes the {function} of a variable")
    results = builder.helpers(builder.helper_block(scope, function, frame))
    nonlinearity = f"{declaration.origin}: {declaration.name!r} {words}"
    builder.define(results, Linear.interleaved(arguments), Function(function, len(arguments)), nonlinearity)
    return Linear.of(results)
