"""Relations, evaluated to bodies and bounds."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, TypeGuard

import numpy as np
import pandas as pd

from orlop.dsl.compiler.frames import Frame
from orlop.dsl.compiler.linear import Linear, Numbers
from orlop.dsl.compiler.sums import MANY_TERMS
from orlop.dsl.nodes import Add, And, Between, Compare, Condition, Expr, Node, conjuncts
from orlop.model.blocks import Axis, Block

if TYPE_CHECKING:
    from orlop.dsl.compiler.scope import Scope

Term: TypeAlias = Callable[[Expr], Linear]


class Bounded(NamedTuple):
    """`lower <= body <= upper`, with `parts` consecutive rows for each row of the frame."""

    body: Linear
    lower: Numbers
    upper: Numbers
    parts: int = 1

    def labelled(self, block: Block) -> Block:
        """The frame's block, with a last axis for the parts if there are several."""
        if self.parts == 1:
            return block
        axes = (*block.axes, Axis("part", f"{block.name} part", pd.RangeIndex(1, self.parts + 1)))
        if block.positions is None:
            return replace(block, axes=axes)
        part = np.tile(np.arange(self.parts), block.size)
        return replace(
            block, axes=axes, positions=(*(np.repeat(p, self.parts) for p in block.positions), part)
        )


def bounded(scope: "Scope", relation: Condition, frame: Frame, term: Term | None = None) -> Bounded:
    """`term` evaluates each of the relation's `variable_terms`, in place of the scope."""

    def side(node: Expr) -> Linear:
        if term is None or not node.has_variables:
            return scope.linear(node, frame)
        if not _is_short_addition(node):
            return term(node)
        signed = zip(node.terms, node.signs, strict=True)
        return Linear.total([side(each).scaled(float(sign)) for each, sign in signed])

    if isinstance(relation, Between) and not (relation.lower.has_variables or relation.upper.has_variables):
        ends = scope.number(relation.lower, frame), scope.number(relation.upper, frame)
        return Bounded(side(relation.body), *ends)
    parts = [_comparison(part, side) for part in conjuncts(relation) if isinstance(part, Compare)]
    if len(parts) == 1:
        return parts[0]
    lower, upper = (np.tile([part[end] for part in parts], frame.size) for end in (1, 2))
    return Bounded(Linear.interleaved([part.body for part in parts]), lower, upper, len(parts))


def variable_terms(node: Node) -> Iterator[Node]:
    """The terms of a relation that hold variables. The others make only its right-hand side."""
    if isinstance(node, And | Between | Compare) or _is_short_addition(node):
        for child in node.children():
            yield from variable_terms(child)
    elif node.has_variables:
        yield node


def _is_short_addition(node: Node) -> TypeGuard[Add]:
    return isinstance(node, Add) and len(node.terms) < MANY_TERMS


def _comparison(node: Compare, side: Term) -> Bounded:
    left, right, comparator = node.left, node.right, node.comparator
    # A side with no variable is the right-hand side, wherever it stands: Python turns 4 >= x round too.
    if right.has_variables and not left.has_variables:
        left, right, comparator = (
            right,
            left,
            ">=" if comparator == "<=" else "<=" if comparator == ">=" else "==",
        )
    body = side(left) - side(right)
    return Bounded(body, -np.inf if comparator == "<=" else 0.0, np.inf if comparator == ">=" else 0.0)
