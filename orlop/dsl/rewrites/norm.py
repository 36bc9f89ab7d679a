"""The Euclidean norm of some expressions: y = √(Σ eₖ²), which is 0 over nothing. No row encodes it."""

from typing import TYPE_CHECKING

import numpy as np

from orlop.dsl.compiler.frames import Frame
from orlop.dsl.compiler.linear import Linear
from orlop.dsl.nodes import Norm
from orlop.model.terms.norm import Length

if TYPE_CHECKING:
    from orlop.dsl.compiler.scope import Scope


def norm(scope: "Scope", node: Norm, frame: Frame) -> Linear:
    if node.over:
        inner = scope.over(node.over, node.where, frame)
        owner, parts = inner.rows_in(frame), scope.inside_sum().linear(node.parts[0], inner)
    else:
        owner = np.repeat(np.arange(frame.size), len(node.parts))
        parts = Linear.interleaved([scope.linear(part, frame) for part in node.parts])
    if not parts.terms:
        return Linear(frame.size, (), np.sqrt(np.bincount(owner, parts.constants() ** 2, frame.size)))
    builder, declaration = scope.builder, scope.declaration
    assert builder is not None
    starts = np.flatnonzero(np.diff(owner, prepend=-1))
    everywhere = len(starts) == frame.size
    block = builder.helper_block(scope, "norm", frame if everywhere else frame.take(owner[starts]))
    results = builder.helpers(block)
    words = f"{declaration.origin}: {declaration.name!r} is nonlinear: it takes the norm of variables"
    builder.define(results, parts, Length(starts), words)
    return Linear.of(results) if everywhere else Linear.of(results).summed(owner[starts], frame.size)
