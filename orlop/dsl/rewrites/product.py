"""A binary b times an expression e.

    y ≥ b·e   is   b = 1 → y ≥ e   and   b = 0 → y ≥ 0
    y ≤ b·e   is   b = 1 → y ≤ e   and   b = 0 → y ≤ 0

With their big-Ms these are McCormick's inequalities. A sum of binaries is multiplied out term by term.
"""

from typing import TYPE_CHECKING

import numpy as np

from orlop.dsl.compiler.frames import Frame
from orlop.dsl.compiler.linear import Linear
from orlop.dsl.compiler.switches import Outside, switched
from orlop.dsl.nodes import Product
from orlop.dsl.rewrites.nonlinear import nonlinear
from orlop.model.arrays import Bools, entry_rows
from orlop.model.terms.piecewise_linear import Switched

if TYPE_CHECKING:
    from orlop.dsl.compiler.builder import Builder
    from orlop.dsl.compiler.scope import Scope


def product(scope: "Scope", node: Product, frame: Frame) -> Linear:
    builder = scope.builder
    assert builder is not None

    def is_switch(factor: Linear) -> bool:
        return all(builder.is_binary(terms.columns).all() for terms in factor.terms)

    def length(factor: Linear) -> int:
        return sum(len(terms.columns) for terms in factor.terms)

    factors, outside = [], []
    for factor in node.factors:
        own, found = switched(scope, factor, frame)
        factors.append(own.linear(factor, frame))
        outside += found
    for each in outside:
        # A line keeps to its breakpoints only while its binary factors are all other than 0.
        distance = each.distance
        for switch in (factor for factor in factors if factor.terms and is_switch(factor)):
            distance = _switched(scope, builder, switch.gathered(each.owner), distance, each.frame)
        for switch in (factor for factor in factors if not factor.terms):
            distance = distance.scaled(switch.constants()[each.owner])
        if scope.switch is None:
            builder.rows(builder.helper_block(scope, "within_breakpoints", each.frame), distance, 0.0, 0.0)
        else:
            scope.switch.outside.append(Outside(each.frame, scope.switch.owner(frame)[each.owner], distance))

    # What is not binary comes first, then the longest, so that the fewest helpers are made.
    result, *rest = sorted(factors, key=lambda f: (is_switch(f), -length(f)))
    for other in rest:
        if is_switch(other):
            result = _switched(scope, builder, other, result, frame)
        else:
            result = nonlinear(scope, "multiply", [result, other], frame)
    return result


def _switched(scope: "Scope", builder: "Builder", switches: Linear, value: Linear, frame: Frame) -> Linear:
    matrix = switches.matrix(builder.width)
    if not matrix.nnz:
        return value.scaled(switches.constant)
    owner, binaries = entry_rows(matrix), matrix.indices
    pairs, each = frame.take(owner), value.gathered(owner)
    products = builder.helpers(
        builder.helper_block(scope, "product", pairs), integer=builder.takes_integer_values(each)
    )
    builder.define(products, Linear.interleaved([Linear.of(binaries), each]), Switched())

    def encode(floored: Bools, capped: Bools) -> None:
        used = np.flatnonzero(floored | capped)
        limits = np.where(floored, 0.0, -np.inf)[used], np.where(capped, 0.0, np.inf)[used]
        result = Linear.of(products[used])
        for when, body in ((True, result - each.gathered(used)), (False, result)):
            block = builder.helper_block(scope, "on" if when else "off", pairs.take(used))
            builder.implications(block, binaries[used], when, body, *limits)

    builder.encode_later(products, encode)
    return Linear.of(products).scaled(matrix.data).summed(owner, frame.size) + value.scaled(switches.constant)
