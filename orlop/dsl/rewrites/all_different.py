"""Integer expressions e₁, …, eₙ of which no two are equal.

Where each has few values v, it is an assignment, which is far the stronger form:

    eₖ = Σᵥ v · zₖᵥ,   Σᵥ zₖᵥ = 1,   Σₖ zₖᵥ ≤ 1,   z binary

Otherwise eₐ ≠ e_b is a choice for every two.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from orlop.dsl.compiler.frames import Frame
from orlop.dsl.compiler.limits import make_room
from orlop.dsl.compiler.linear import Linear
from orlop.dsl.nodes import AllDifferent
from orlop.dsl.rewrites.disjunction import choose, need_integers, strictly, two_options
from orlop.dsl.rewrites.pairs import pair_counts, pairs
from orlop.model.arrays import Floats, Ints, ranges
from orlop.model.blocks import VALUE, Axis
from orlop.model.terms.piecewise_linear import Indicator

if TYPE_CHECKING:
    from orlop.dsl.compiler.builder import Builder
    from orlop.dsl.compiler.scope import Scope

# An assignment may have this many binaries for each that the pairs would.
_BINARIES_PER_PAIR = 20


@dataclass(frozen=True, eq=False)
class Equals(Indicator):
    """1 where the operand of each output, by its number in `member`, rounds to that output's value."""

    member: Ints
    value: Floats

    def values(self, operands: Floats) -> Floats:
        return np.asarray(np.rint(operands[:, self.member]) == self.value, dtype=float)


def all_different(scope: "Scope", builder: "Builder", node: AllDifferent, frame: Frame) -> None:
    members = scope.over(node.over, node.where, frame)
    owner, values = members.rows_in(frame), scope.linear(node.body, members)
    need_integers(scope, builder, values, members, "ol.all_different")
    least, most = builder.bounds(values)
    few = (most - least + 1).sum() <= _BINARIES_PER_PAIR * max(pair_counts(owner).sum(), members.size)
    with builder.remembering("all_different", owner, frame.size, values):
        if members.size and few and (least <= most).all() and builder.takes_integer_values(values).all():
            ends = np.ceil(least - 1e-9).astype(np.int64), np.floor(most + 1e-9).astype(np.int64)
            _assignment(scope, builder, frame, members, values, *ends)
            return
        both, a, b = pairs(members, owner, node.over)
        difference, (group, below, above) = values.gathered(a) - values.gathered(b), two_options(both.size)
        sides = [
            strictly(scope, builder, difference, sign, both, option, "ol.all_different")
            for sign, option in ((-1.0, below), (1.0, above))
        ]
        choose(scope, builder, both, group, sides)


def _assignment(
    scope: "Scope", builder: "Builder", frame: Frame, members: Frame, values: Linear, least: Ints, most: Ints
) -> None:
    counts = most - least + 1
    make_room(4 * int(counts.sum()))
    member, value = np.repeat(np.arange(members.size), counts), ranges(least, counts)
    takes = builder.helpers(builder.helper_block(scope, "takes", members.take(member)), binary=True)
    builder.define(takes, values, Equals(member, value.astype(float)))
    taken = Linear.of(takes)
    builder.rows(builder.helper_block(scope, "one", members), taken.summed(member, members.size), 1.0, 1.0)
    # Counted from each member's least value, so that large values bring no large coefficients.
    above = taken.scaled((value - least[member]).astype(float)).summed(member, members.size)
    ends = least.astype(float)
    builder.rows(builder.helper_block(scope, "value", members), values - above, ends, ends)
    labels, place = np.unique(value, return_inverse=True)
    keys, row = np.unique(members.rows_in(frame)[member] * len(labels) + place, return_inverse=True)
    name, indices = scope.declaration.name, list(frame.indices.values())
    block = scope.block(name, frame.take(keys // len(labels)), indices)
    block = replace(
        block,
        axes=(*block.axes[: len(indices)], Axis(VALUE, f"{name} {VALUE}", pd.Index(labels))),
        positions=(*(block.positions or ()), keys % len(labels)),
    )
    builder.rows(block, taken.summed(row, len(keys)), upper=1.0)
