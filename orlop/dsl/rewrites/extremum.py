"""The largest of some options e₁, …, eₙ, and through it the smallest and the absolute value.

    y ≥ max eₖ   is   y ≥ eₖ for every k
    y ≤ max eₖ   is   zₖ = 1 → y ≤ eₖ,  Σ zₖ = 1,  z binary

min eₖ is −max −eₖ, and |e| is max(e, −e).
"""

from typing import TYPE_CHECKING

import numpy as np

from orlop.dsl.compiler.frames import Frame
from orlop.dsl.compiler.linear import Linear
from orlop.dsl.nodes import Abs, Extremum
from orlop.errors import DataError
from orlop.model.arrays import Bools, Ints
from orlop.model.terms.piecewise_linear import FirstLargest, Largest

if TYPE_CHECKING:
    from orlop.dsl.compiler.scope import Scope


def absolute(scope: "Scope", node: Abs, frame: Frame) -> Linear:
    value = scope.linear(node.argument, frame)
    if not value.terms:
        return Linear(frame.size, (), np.abs(value.constants()))
    options = Linear.interleaved([value, value.scaled(-1.0)])
    return _largest(scope, "abs", options, frame, frame.grown(2, 2 * frame.size), least=0.0)


def extremum(scope: "Scope", node: Extremum, frame: Frame) -> Linear:
    if node.over:
        inner = scope.over(node.over, node.where, frame)
        empty = np.bincount(inner.rows_in(frame), minlength=frame.size) == 0
        scope.refuse(empty, frame, f"ol.{node.kind} is taken over nothing", DataError)
        options = scope.linear(node.options[0], inner)
    else:
        inner = frame.grown(len(node.options), len(node.options) * frame.size)
        options = Linear.interleaved([scope.linear(option, frame) for option in node.options])
    sign = 1.0 if node.kind == "max" else -1.0
    return _largest(scope, node.kind, options.scaled(sign), frame, inner).scaled(sign)


def _largest(
    scope: "Scope", kind: str, options: Linear, frame: Frame, inner: Frame, least: float = -np.inf
) -> Linear:
    owner = inner.rows_in(frame)
    rule = Largest(np.searchsorted(owner, np.arange(frame.size)))
    if not options.terms:
        return Linear(frame.size, (), rule.values(options.constants()))
    builder = scope.builder
    assert builder is not None
    possible = options.constants() > -np.inf  # ol.min(x, cap) with an infinite cap is x
    integer = np.logical_and.reduceat(builder.takes_integer_values(options), rule.starts)
    results = builder.helpers(builder.helper_block(scope, kind, frame), least, integer=integer)
    builder.define(results, options, rule)

    def excess(rows: Ints) -> Linear:
        return Linear.of(results[owner[rows]]) - options.gathered(rows)

    def encode(floored: Bools, capped: Bools) -> None:
        rows = np.flatnonzero(floored[owner] & possible)
        if len(rows):
            builder.rows(builder.helper_block(scope, "above", inner.take(rows)), excess(rows), lower=0.0)
        rows = np.flatnonzero(capped[owner] & possible)
        if len(rows):
            groups, starts, group = np.unique(owner[rows], return_index=True, return_inverse=True)
            picks = builder.helpers(builder.helper_block(scope, "pick", inner.take(rows)), binary=True)
            builder.define(picks, options.gathered(rows), FirstLargest(starts))
            one = Linear.of(picks).summed(group, len(groups))
            builder.rows(builder.helper_block(scope, "one", frame.take(groups)), one, 1.0, 1.0)
            block = builder.helper_block(scope, "below", inner.take(rows))
            builder.implications(block, picks, True, excess(rows), upper=0.0)

    builder.encode_later(results, encode)
    return Linear.of(results)
