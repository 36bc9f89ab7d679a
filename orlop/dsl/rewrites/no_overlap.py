"""Tasks that share a machine. For every two, with starts s, lengths l and presences p:

sₐ + lₐ ≤ s_b   or   s_b + l_b ≤ sₐ,   wherever pₐ + p_b = 2
"""

from typing import TYPE_CHECKING

import numpy as np

from orlop.dsl.compiler.frames import Frame
from orlop.dsl.compiler.linear import Linear
from orlop.dsl.nodes import And, Compare, NoOverlap, Number, conjuncts
from orlop.dsl.rewrites.disjunction import Limited, choose, two_options
from orlop.dsl.rewrites.pairs import pairs
from orlop.errors import DataError
from orlop.model.propagation import activity_bounds

if TYPE_CHECKING:
    from orlop.dsl.compiler.builder import Builder
    from orlop.dsl.compiler.scope import Scope


def no_overlap(scope: "Scope", builder: "Builder", node: NoOverlap, frame: Frame) -> None:
    where, optional = node.where, node.present is not None and node.present.has_variables
    if node.present is not None and not optional:
        where = And((*conjuncts(where), Compare("!=", node.present, Number(0.0))))
    tasks = scope.over(node.over, where, frame)
    owner, start, length = (
        tasks.rows_in(frame),
        scope.linear(node.start, tasks),
        scope.linear(node.length, tasks),
    )
    if not length.terms:
        scope.refuse(
            length.constants() < 0, tasks, "a task of ol.no_overlap has a negative length", DataError
        )
    present = Linear(tasks.size, (), 1.0)
    if node.present is not None and optional:
        present = scope.linear(node.present, tasks)
        matrix = present.matrix(builder.width)
        binary = builder.is_binary(matrix.indices).all() and builder.takes_integer_values(present)
        # A sum of binaries passes, as a row elsewhere may keep it to 1. It is the check that holds it there.
        most = (
            activity_bounds(matrix, np.zeros(builder.width), np.ones(builder.width))[1] + present.constants()
        )
        scope.refuse(~np.asarray(binary), tasks, "present= of ol.no_overlap must be a binary variable")
        if len(wide := np.flatnonzero(most > 1)):
            block = builder.helper_block(scope, "present", tasks.take(wide))
            builder.rows(block, present.gathered(wide), upper=1.0)
    with builder.remembering("no_overlap", owner, frame.size, Linear.stacked([start, length, present])):
        both, a, b = pairs(tasks, owner, node.over)
        group, a_first, b_first = two_options(both.size)
        end = start + length
        orders = [
            Limited(a_first, end.gathered(a) - start.gathered(b), upper=0.0),
            Limited(b_first, end.gathered(b) - start.gathered(a), upper=0.0),
        ]
        needed = (present.gathered(a) + present.gathered(b)).plus(-1.0) if optional else None
        choose(scope, builder, both, group, orders, needed)
