"""Arithmetic with no linear form, such as cost / power: y = f(a, b). No row encodes it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from orlop.dsl.compiler.frames import Frame
from orlop.dsl.compiler.linear import Linear
from orlop.model.terms.function import Function, in_words

if TYPE_CHECKING:
    from orlop.dsl.compiler.scope import Scope


def nonlinear(scope: "Scope", function: str, arguments: Sequence[Linear], frame: Frame) -> Linear:
    builder, declaration = scope.builder, scope.declaration
    assert builder is not None
    results = builder.helpers(builder.helper_block(scope, function, frame))
    nonlinearity = f"{declaration.origin}: {declaration.name!r} {in_words(function)}"
    builder.define(results, Linear.interleaved(arguments), Function(function, len(arguments)), nonlinearity)
    return Linear.of(results)
