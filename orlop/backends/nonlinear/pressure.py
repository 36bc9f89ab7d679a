"""Which way a solver could gain by cheating on each nonlinear term, and the rewrites inside such terms.

A column is *floored* if it must not lie below its true value, and *capped* if not above. The compiler
encodes `abs`, `max`, a product with a binary or a piecewise line only as far as linear rows use it. What
a nonlinear term asks of it is encoded here, so that a search, which needs none of it, never pays for it.
"""

from functools import cached_property

import numpy as np

from orlop.backends.nonlinear.draft import Growing, sides
from orlop.backends.nonlinear.program import Affine
from orlop.model.arrays import Bools, Floats, Ints, Matrix, entry_rows
from orlop.model.definitions import Definition, Term
from orlop.model.model import Model
from orlop.model.parts import Rows
from orlop.model.propagation import activity_bounds, propagate
from orlop.model.terms.piecewise_linear import Clipped, FirstLargest, Largest, Reaches, Switched


class Pressure:
    """`model` is the given one with the rewrites inside its terms encoded."""

    def __init__(self, model: Model) -> None:
        self._given, self._growing = model, Growing(model)
        width, costs = len(model.columns), model.objective.sign * model.objective.coefficients
        self.floored, self.capped = costs > 0, costs < 0
        self._inner = np.zeros(width, bool), np.zeros(width, bool)
        self._defined = np.zeros(width, bool)
        for definition in model.definitions:
            self._defined[definition.outputs] = True
        for rows in (model.rows, model.implications.rows):
            push_rows(rows, self.floored, self.capped)
        self._operands: dict[Definition, tuple[Bools, Bools]] = {}
        for definition in reversed(model.definitions):
            if isinstance(definition.rule, Term):
                self._through_term(definition, definition.rule)
            elif any(each[definition.outputs].any() for each in self._inner):
                self._encode(definition, *(each[definition.outputs] for each in self._inner))
        self.model = self._growing.grown()

    def on_operands(self, definition: Definition) -> tuple[Bools, Bools]:
        """Which operands of a term are floored, and which capped. One that is linear counts as both."""
        both = np.ones(len(definition.offsets), bool)
        return self._operands.get(definition, (both, both))

    def ranges(self, body: Affine) -> tuple[Floats, Floats]:
        least, most = activity_bounds(body.matrix, *self.bounds)
        return least + body.offsets, most + body.offsets

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        model = self._given
        return propagate(model.columns, model.rows, model.definitions)

    def _through_term(self, definition: Definition, rule: Term) -> None:
        matrix = definition.operands
        if (
            matrix.indices.max(initial=-1) < self._defined.argmax()
            or not (inside := self._defined[matrix.indices]).any()
        ):
            return
        owner = definition.outputs[rule.owners(matrix.shape[0])]
        least, most = self.ranges(Affine(matrix, definition.offsets))
        rising, falling = rule.trends(least, most)
        floored, capped = self.floored[owner], self.capped[owner]
        below = (floored & ~falling) | (capped & ~rising)
        above = (capped & ~falling) | (floored & ~rising)
        # An operand that could slip past 0 would reverse the trend that lets it slip.
        turns = rule.turns(least) & (below | above)
        below, above = below | (turns & (least >= 0)), above | (turns & (most <= 0))
        linear = np.bincount(entry_rows(matrix), inside, matrix.shape[0]) == 0
        self._operands[definition] = below | linear, above | linear
        self._push(matrix, below, above)

    def _push(self, matrix: Matrix, floored: Bools, capped: Bools) -> None:
        push(matrix, floored, capped, self.floored, self.capped)
        push(matrix, floored, capped, *self._inner)

    def _encode(self, definition: Definition, floored: Bools, capped: Bools) -> None:
        growing, rule, outputs = self._growing, definition.rule, definition.outputs
        operands = Affine(definition.operands, definition.offsets)
        if isinstance(rule, Largest):
            owner = np.repeat(np.arange(len(outputs)), np.diff(rule.starts, append=len(operands.offsets)))
            possible = np.isfinite(operands.offsets)
            excess = growing.of(outputs[owner]).minus(operands)
            growing.rows(excess.take(np.flatnonzero(floored[owner] & possible)), 0.0, np.inf)
            self._pick_one(operands, excess, owner, np.flatnonzero(capped[owner] & possible))
            self._push(operands.matrix, floored[owner], capped[owner])
        elif isinstance(rule, Switched):
            used = np.flatnonzero(floored | capped)
            switch, value = operands.take(2 * used).matrix.indices, operands.take(2 * used + 1)
            result, limits = growing.of(outputs[used]), sides(floored[used], capped[used])
            growing.implications(switch, True, result.minus(value), *limits)
            growing.implications(switch, False, result, *limits)
            self._push(value.matrix, floored[used], capped[used])
        elif isinstance(rule, Clipped) and isinstance(rule.open_above, np.ndarray):
            self._fill_in_order(operands, outputs, np.asarray(rule.most), rule.open_above, floored | capped)
        elif isinstance(rule, Clipped):
            self._push(operands.matrix, floored, capped)

    def _pick_one(self, operands: Affine, excess: Affine, owner: Ints, options: Ints) -> None:
        """The largest is no more than one of its options."""
        growing = self._growing
        picks = growing.columns(len(options), 0.0, 1.0, integer=True)
        starts = np.append(np.flatnonzero(np.diff(owner[options], prepend=-1)), len(options))
        totals = Matrix((np.ones(len(picks)), picks, starts), shape=(len(starts) - 1, growing.width))
        growing.rows(Affine(totals, np.zeros(len(starts) - 1)), 1.0, 1.0)
        if len(picks):
            growing.definitions.append(Definition(picks, *operands.take(options), FirstLargest(starts[:-1])))
        growing.implications(picks, True, excess.take(options), -np.inf, 0.0)

    def _fill_in_order(
        self, past: Affine, fills: Ints, widths: Floats, continues: Bools, pressed: Bools
    ) -> None:
        """On each line that is pressed anywhere, a segment is full before the next one opens."""
        growing, line = self._growing, np.cumsum(np.append(0, ~continues[:-1]))
        joints = np.flatnonzero(continues & (np.bincount(line, pressed) > 0)[line])
        reached = growing.columns(len(joints), 0.0, 1.0, integer=True)
        growing.definitions.append(Definition(reached, *past.take(joints + 1), Reaches(0.0)))
        for segment, limits in ((joints, (0.0, np.inf)), (joints + 1, (-np.inf, 0.0))):
            growing.rows(growing.of(fills[segment]).minus(growing.of(reached, widths[segment])), *limits)


def push_rows(rows: Rows, floored: Bools, capped: Bools) -> None:
    push(rows.matrix, np.isfinite(rows.upper), np.isfinite(rows.lower), floored, capped)


def push(matrix: Matrix, low: Bools, high: Bools, floored: Bools, capped: Bools) -> None:
    """Mark the columns of rows that must not seem too `low`, or too `high`."""
    counts, positive = np.diff(matrix.indptr), matrix.data > 0
    low, high = np.repeat(low, counts), np.repeat(high, counts)
    floored[matrix.indices[np.where(positive, low, high)]] = True
    capped[matrix.indices[np.where(positive, high, low)]] = True
