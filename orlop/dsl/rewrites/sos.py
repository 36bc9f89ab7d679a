"""`ol.sos`, by the rewrite of `model/ordered_sets.py`, with labels and for any expressions."""

from typing import TYPE_CHECKING

from orlop.dsl.compiler.frames import Frame
from orlop.dsl.compiler.linear import Linear
from orlop.dsl.nodes import Sos
from orlop.model.arrays import Ints
from orlop.model.ordered_sets import FirstPair, Nonzero

if TYPE_CHECKING:
    from orlop.dsl.compiler.builder import Builder
    from orlop.dsl.compiler.scope import Scope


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
        builder.define(counted, Linear.of(used), rule := FirstPair(owner))
        following = rule.following()
        covering = Linear.of(counted) + Linear.of(counted[following - 1]).summed(following, members.size)
        builder.rows(
            builder.helper_block(scope, "neighbours", members), Linear.of(used) - covering, upper=0.0
        )
    return counted
