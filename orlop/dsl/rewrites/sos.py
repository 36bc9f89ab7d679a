"""Special ordered sets over expressions e₁, …, eₙ, with a binary zₖ = 0 → eₖ = 0 for each.

SOS1:  Σ zₖ ≤ 1
SOS2:  zₖ ≤ sₖ₋₁ + sₖ,  Σ sₖ ≤ 1,  s ≥ 0,  where sₖ marks the pair of neighbours (k, k + 1)
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from orlop.dsl.compiler.frames import Frame
from orlop.dsl.compiler.linear import Linear
from orlop.dsl.nodes import Sos
from orlop.dsl.rewrites.extremum import FirstLargest
from orlop.dsl.rewrites.rules import Indicator
from orlop.model.arrays import Floats, Ints
from orlop.model.check import TOLERANCE

if TYPE_CHECKING:
    from orlop.dsl.compiler.builder import Builder
    from orlop.dsl.compiler.scope import Scope


@dataclass(frozen=True)
class Nonzero(Indicator):
    def values(self, operands: Floats) -> Floats:
        return np.asarray(np.abs(operands) > TOLERANCE, dtype=float)


def special_ordered_set(scope: "Scope", builder: "Builder", node: Sos, frame: Frame) -> None:
    block = scope.block(scope.declaration.name, frame, list(frame.indices.values()))
    members = scope.over(node.over, node.where, frame)
    if not members.size:
        builder.rows(block, Linear(frame.size), upper=1.0)
        return
    owner, values = members.rows_in(frame), scope.linear(node.body, members)
    with builder.remembering(f"sos{node.order}", owner, frame.size, values):
        counted = _counted(scope, builder, node.order, members, owner, values)
        builder.rows(block, Linear.of(counted).summed(owner, frame.size), upper=1.0)


def _counted(
    scope: "Scope", builder: "Builder", order: int, members: Frame, owner: Ints, values: Linear
) -> Ints:
    """The columns of which each set may have one."""
    used = builder.helpers(builder.helper_block(scope, "nonzero", members), binary=True)
    builder.define(used, values, Nonzero())
    builder.implications(builder.helper_block(scope, "zero", members), used, False, values, 0.0, 0.0)
    counted = used
    if order == 2:
        counted = builder.helpers(builder.helper_block(scope, "pair", members), 0.0, 1.0)
        builder.define(counted, Linear.of(used), FirstLargest(np.unique(owner, return_index=True)[1]))
        following = np.flatnonzero(owner[1:] == owner[:-1]) + 1
        covering = Linear.of(counted) + Linear.of(counted[following - 1]).summed(following, members.size)
        builder.rows(
            builder.helper_block(scope, "neighbours", members), Linear.of(used) - covering, upper=0.0
        )
    return counted
