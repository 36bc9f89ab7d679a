"""Implications, each brought to one binary trigger.

Every condition is reduced to "e ≥ k" on an integer e. Where e is one binary, that is the trigger.
Otherwise a new binary z is, with  z = 0 → e ≤ k − 1.  Of n conditions with such triggers, "all" is
Σ z ≥ n and "any" is Σ z ≥ 1. A trigger may be 1 while its condition is false, which only constrains more.
"""

from typing import TYPE_CHECKING

import numpy as np

from orlop.dsl.compiler.conditions import COMPARE, OPPOSITE, alternatives
from orlop.dsl.compiler.frames import Frame
from orlop.dsl.compiler.linear import Linear, Terms
from orlop.dsl.compiler.relations import bounded
from orlop.dsl.compiler.switches import switched
from orlop.dsl.nodes import And, Between, Comparator, Compare, Condition, Implies, Not, Or, conjuncts
from orlop.dsl.symbols import Index
from orlop.errors import DataError
from orlop.model.arrays import Bools, Floats, Ints, entry_rows
from orlop.model.terms.piecewise_linear import Reaches

if TYPE_CHECKING:
    from orlop.dsl.compiler.builder import Builder
    from orlop.dsl.compiler.scope import Scope


def implication(
    scope: "Scope", builder: "Builder", node: Implies, indices: tuple[Index, ...], where: Condition | None
) -> None:
    parts = conjuncts(node.condition)
    on_data = [*conjuncts(where), *(part for part in parts if not part.has_variables)]
    on_variables = tuple(part for part in parts if part.has_variables)
    frame = scope.over(indices, And(tuple(on_data)))
    if not on_variables or not frame.size:
        rows = bounded(scope, node.consequence, frame)
        block = scope.block(scope.declaration.name, frame, indices)
        builder.rows(rows.labelled(block), rows.body, rows.lower, rows.upper)
        return
    literal = _Literals(scope, builder).of(And(on_variables), frame)
    frame, trigger, when = _triggers(scope, builder, literal, frame)
    inner, outside = switched(scope, node.consequence, frame)
    rows = bounded(inner, node.consequence, frame)
    for each in outside:
        block = builder.helper_block(scope, "within_breakpoints", each.frame)
        builder.implications(block, trigger[each.owner], when[each.owner], each.distance, 0.0, 0.0)
    block = rows.labelled(scope.block(scope.declaration.name, frame, indices))
    if rows.parts > 1:
        trigger, when = np.repeat(trigger, rows.parts), np.repeat(when, rows.parts)
    builder.implications(block, trigger, when, rows.body, rows.lower, rows.upper)


def _triggers(scope: "Scope", builder: "Builder", literal: Linear, frame: Frame) -> tuple[Frame, Ints, Bools]:
    """The rows where the literal can be 1, each with its trigger and the value that switches it on."""
    if (lone := _lone_column(literal)) is not None and abs(lone[1]) == 1:
        return frame, lone[0], np.full(frame.size, lone[2] == 0)
    matrix, constant = literal.matrix(builder.width), literal.constants()
    has_column = np.diff(matrix.indptr) > 0
    trigger = np.zeros(frame.size, np.intp)
    trigger[has_column] = matrix.indices
    always = ~has_column & (constant == 1)
    if always.any():  # as where before= settles the condition: a trigger fixed at 1 keeps one block
        trigger[always] = _one(scope, builder)
    live = np.flatnonzero(has_column | always)
    when = always | (constant == 0)
    return frame if len(live) == frame.size else frame.take(live), trigger[live], when[live]


def _lone_column(value: Linear) -> tuple[Ints, float, float] | None:
    """The columns, a and b, if every row is a × its column + b."""
    match value:
        case Linear(_, (Terms(None, columns, float(factor)),), float(constant)):
            return columns, factor, constant
    return None


def _one(scope: "Scope", builder: "Builder") -> Ints:
    column = builder.helpers(builder.helper_block(scope, "always", Frame()), 1.0, binary=True)
    builder.define(column, Linear(1), Reaches(0.0))
    return column


class _Literals:
    """Conditions as 0, 1, z or 1 − z for each row."""

    def __init__(self, scope: "Scope", builder: "Builder") -> None:
        self.scope, self.builder = scope, builder

    def of(self, node: Condition, frame: Frame, negated: bool = False) -> Linear:
        if not node.has_variables:
            return Linear(frame.size, (), (self.scope.truth(node, frame) != negated).astype(float))
        if isinstance(node, Not):
            return self.of(node.part, frame, not negated)
        if isinstance(node, Compare):
            return self._comparison(node, OPPOSITE[node.comparator] if negated else node.comparator, frame)
        assert isinstance(node, And | Or | Between)
        parts = alternatives(node) if isinstance(node, Or) else conjuncts(node)
        return self._joined(
            [self.of(part, frame, negated) for part in parts], isinstance(node, Or) == negated, frame
        )

    def _joined(self, literals: list[Linear], every: bool, frame: Frame) -> Linear:
        if len(literals) == 1:
            return literals[0]
        return self._nonnegative(Linear.total(literals).plus(-float(len(literals) if every else 1)), frame)

    def _comparison(self, node: Compare, comparator: Comparator, frame: Frame) -> Linear:
        excess = self.scope.linear(node.left, frame) - self.scope.linear(node.right, frame)
        if (literal := self._of_one_binary(excess, comparator)) is not None:
            return literal
        self.scope.refuse(np.isnan(excess.constant), frame, "the condition is undefined", DataError)
        self.scope.refuse(
            ~self.builder.integer_rows(excess.matrix(self.builder.width)),
            frame,
            "the condition of ol.implies must compare integer expressions: integer or binary variables "
            "with integer coefficients. Turn it round, or add a binary that stands for it",
        )
        strict = comparator in ("<", ">", "!=")
        signs = {">=": [1.0], ">": [1.0], "<=": [-1.0], "<": [-1.0]}.get(comparator, [1.0, -1.0])
        sides = []
        for sign in signs:
            side = excess.scaled(sign)
            rounded: Floats = (
                np.ceil(side.constants() - 1e-9) - 1 if strict else np.floor(side.constants() + 1e-9)
            )
            sides.append(self._nonnegative(Linear(frame.size, side.terms, rounded), frame))
        return self._joined(sides, comparator == "==", frame)

    def _of_one_binary(self, excess: Linear, comparator: Comparator) -> Linear | None:
        """The literal of a test such as `z[i] == 1`, which is worked out once for all rows."""
        if (lone := _lone_column(excess)) is None:
            return None
        columns, factor, constant = lone
        at_0, at_1 = (COMPARE[comparator](factor * z + constant, 0) for z in (0, 1))
        if at_0 == at_1 or factor % 1 or constant % 1 or not self.builder.is_binary(columns).all():
            return None
        return Linear(excess.size, (Terms(None, columns, 1.0 if at_1 else -1.0),), float(at_0))

    def _nonnegative(self, value: Linear, frame: Frame) -> Linear:
        """The literal of `value >= 0`, for an integer expression."""
        scope, builder = self.scope, self.builder
        matrix, constant = value.matrix(builder.width), value.constants()
        owner, counts = entry_rows(matrix), np.diff(matrix.indptr)
        binary = np.bincount(owner, ~builder.is_binary(matrix.indices), frame.size) == 0
        least = constant + np.bincount(owner, np.minimum(matrix.data, 0.0), frame.size)
        most = constant + np.bincount(owner, np.maximum(matrix.data, 0.0), frame.size)
        decided = binary | np.isinf(constant)
        always, never = decided & (least >= 0), decided & (most < 0)
        direct = np.flatnonzero(binary & (counts == 1) & ~always & ~never)
        signs = np.sign(matrix.data[matrix.indptr[direct]])
        own = Linear.of(matrix.indices[matrix.indptr[direct]]).scaled(signs).plus((signs < 0).astype(float))
        literal = own.summed(direct, frame.size).plus(always.astype(float))
        rest = np.flatnonzero(~(binary & (counts == 1)) & ~always & ~never)
        if not len(rest):
            return literal
        inner, tested = frame.take(rest), value.gathered(rest)
        triggers = builder.helpers(builder.helper_block(scope, "condition", inner), binary=True)
        builder.define(triggers, tested, Reaches(-0.5))
        builder.implications(
            builder.helper_block(scope, "unless", inner), triggers, False, tested, upper=-1.0
        )
        return literal + Linear.of(triggers).summed(rest, frame.size)
