"""The line through points (X₀, Y₀), …, (Xₙ, Yₙ), in incremental form.

    x = X₀ + Σ dₖ,   y = Y₀ + Σ slopeₖ · dₖ + Σ riseₖ · sₖ,   0 ≤ dₖ ≤ widthₖ

The segments must fill in order. A solver does that unasked when it pushes a convex line down or a
concave one up. Otherwise binaries see to it:  dₖ ≥ widthₖ · zₖ,  dₖ₊₁ ≤ widthₖ₊₁ · zₖ.

A segment of no width is a step, whose binary sₖ is also the z between its neighbours. At the step itself the
line has the higher of its two values where a solver only pushes it up, and otherwise the lower. Where it is
pushed both ways, the higher value starts a hair beyond the step.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from orlop.dsl.compiler.frames import Frame
from orlop.dsl.compiler.linear import Linear
from orlop.dsl.compiler.lookups import Lookup
from orlop.dsl.nodes import Piecewise, Read
from orlop.dsl.symbols import Param
from orlop.errors import DataError
from orlop.model.arrays import Bools, Floats, Ints
from orlop.model.terms.piecewise_linear import Clipped, Indicator, Reaches

if TYPE_CHECKING:
    from orlop.dsl.compiler.builder import Builder
    from orlop.dsl.compiler.scope import Scope

_AT_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class Stepped(Indicator):
    """1 where the operand is past 0, or at 0 where the step is `early`. Its encoding settles that."""

    early: Bools

    def values(self, operands: Floats) -> Floats:
        return np.asarray(operands >= np.where(self.early, -_AT_STEP, _AT_STEP), dtype=float)


@dataclass(frozen=True, eq=False)
class _Lines:
    """The segments of one line for each row of a frame. `owner` has the row, and `x` and `y` the start."""

    owner: Ints
    x: Floats
    y: Floats
    widths: Floats
    rises: Floats

    @cached_property
    def is_first(self) -> Bools:
        return np.diff(self.owner, prepend=-1) > 0

    @cached_property
    def is_last(self) -> Bools:
        return np.roll(self.is_first, -1)

    @cached_property
    def slopes(self) -> Floats:
        return np.where(self.widths > 0, self.rises / self.widths, 0.0)

    @cached_property
    def steps(self) -> Ints:
        return np.flatnonzero((self.widths == 0) & (self.rises != 0))

    def each(self, reduce: np.ufunc, values: Floats) -> Floats:
        found: Floats = reduce.reduceat(values, np.flatnonzero(self.is_first))
        return found

    def anywhere(self, segments: Bools | Ints) -> Bools:
        """The lines that have one of the segments."""
        return np.bincount(self.owner[segments], minlength=self.owner[-1] + 1) > 0


def piecewise(scope: "Scope", node: Piecewise, frame: Frame) -> Linear:
    lines, argument = _lines(scope, node, frame), scope.linear(node.argument, frame)
    if argument.terms or (scope.switch is not None and node.has_variables):
        assert scope.builder is not None
        return _rewritten(scope, scope.builder, node, argument, lines, frame)
    at, owner, steps = argument.constants(), lines.owner, lines.steps
    margin = 1e-5 * np.maximum(1.0, np.abs(at))
    outside = (at < lines.x[lines.is_first] - margin) | (
        at > (lines.x + lines.widths)[lines.is_last] + margin
    )
    if scope.point is None or not node.has_variables:
        scope.refuse(outside, frame, "ol.piecewise is read outside its breakpoints", DataError)
    gains = lines.slopes * np.clip(at[owner] - lines.x, 0.0, lines.widths)
    early = (lines.rises[steps] > 0) == any(node is each for each in scope.pushed_up)
    gains[steps] = lines.rises[steps] * Stepped(early).values(at[owner[steps]] - lines.x[steps])
    values = lines.y[lines.is_first] + np.bincount(owner, gains, frame.size)
    return Linear(frame.size, (), np.where(outside, np.nan, values))


def _lines(scope: "Scope", node: Piecewise, frame: Frame) -> _Lines:
    if node.over:
        points = _given(scope, node, frame, scope.over(node.over, node.where, frame))
        owner = points.rows_in(frame)
        x, y = (np.broadcast_to(scope.number(each[0], points), points.size) for each in (node.xs, node.ys))
    else:
        owner = np.repeat(np.arange(frame.size), len(node.xs))
        x, y = (
            np.stack([np.broadcast_to(scope.number(expr, frame), frame.size) for expr in each], 1).ravel()
            for each in (node.xs, node.ys)
        )
    start = np.flatnonzero(owner[1:] == owner[:-1])
    lines = _Lines(owner[start], x[start], y[start], np.diff(x)[start], np.diff(y)[start])
    usable = np.bincount(lines.owner, minlength=frame.size) > 0
    usable[lines.owner[~((lines.widths >= 0) & np.isfinite(lines.widths + lines.rises))]] = False
    scope.refuse(
        ~usable, frame, "ol.piecewise needs two or more finite breakpoints, in increasing order", DataError
    )
    # A short line may be padded with its last point.
    kept = (lines.widths > 0) | (lines.rises != 0)
    kept |= lines.is_first & ~lines.anywhere(kept)[lines.owner]
    lines = _Lines(lines.owner[kept], lines.x[kept], lines.y[kept], lines.widths[kept], lines.rises[kept])
    twice = lines.steps[1:][(np.diff(lines.steps) == 1) & ~lines.is_first[lines.steps[1:]]]
    scope.refuse(lines.anywhere(twice), frame, "ol.piecewise has three points with the same x", DataError)
    return lines


def _given(scope: "Scope", node: Piecewise, frame: Frame, points: Frame) -> Frame:
    """A line ends at the last point for which a table has either coordinate."""
    given = np.zeros(points.size, bool)
    for expr in (*node.xs, *node.ys):
        for read in expr.walk():
            if isinstance(read, Read) and isinstance(read.symbol, Param) and node.over[0].name in read.free:
                if read.symbol.default is not None or not read.free.keys() <= points.indices.keys():
                    return points
                if len(read.free) > 1:
                    given |= ~Lookup(scope, read.symbol, read.subscripts, points).gaps
    if given.all() or not given.any():
        return points
    owner, last = points.rows_in(frame), np.full(frame.size, -1)
    last[owner[given]] = np.flatnonzero(given)
    return points.take(np.flatnonzero((np.arange(points.size) <= last[owner]) | (last[owner] < 0)))


def _rewritten(
    scope: "Scope", builder: "Builder", node: Piecewise, argument: Linear, lines: _Lines, frame: Frame
) -> Linear:
    owner, widths, steps = lines.owner, lines.widths, lines.steps
    segments = frame.take(owner)
    past_start = argument.gathered(owner).plus(-lines.x)
    fills = builder.helpers(builder.helper_block(scope, "segment", segments), 0.0, widths)
    builder.define(fills, past_start, Clipped(0.0, widths, ~lines.is_first, ~lines.is_last))
    filled = Linear.of(fills).summed(owner, frame.size).plus(lines.x[lines.is_first])
    height = Linear.of(fills).scaled(lines.slopes).summed(owner, frame.size).plus(lines.y[lines.is_first])
    taken, stepped = steps, Stepped(lines.rises[steps] < 0)
    if len(steps):
        taken = builder.helpers(builder.helper_block(scope, "step", segments.take(steps)), binary=True)
        builder.define(taken, past_start.gathered(steps), stepped)
        height += Linear.of(taken).scaled(lines.rises[steps]).summed(owner[steps], frame.size)
    results = builder.helpers(builder.helper_block(scope, "piecewise", frame))
    ends = lines.y, lines.y + lines.rises
    extremes = (lines.each(extreme, extreme(*ends)) for extreme in (np.minimum, np.maximum))
    builder.define(results, height, Clipped(*extremes))  # type: ignore[arg-type]
    if scope.switch is not None:
        scope.switch.hold(frame, argument - filled)

    def in_order(joints: Ints, binaries: Ints, after: int) -> None:
        """The segment before a joint is full if its binary is 1, and otherwise the one after is empty."""
        for kind, edge, move, limits in (
            ("full", lines.is_first, -1, (0.0, np.inf)),
            ("open", lines.is_last & bool(after), after, (-np.inf, 0.0)),
        ):
            at = np.flatnonzero(~edge[joints])
            segment = joints[at] + move
            body = Linear.of(fills[segment]) - Linear.of(binaries[at]).scaled(widths[segment])
            builder.rows(builder.helper_block(scope, kind, segments.take(joints[at])), body, *limits)

    def beyond_the_step(at: Ints) -> None:
        """The higher value needs the argument to be clear of the step, on that value's side."""
        step, x = steps[at], lines.x[steps[at]]
        up, hair = lines.rises[step] > 0, np.maximum(20 * _AT_STEP, 1e-7 * np.abs(x))
        hair[builder.takes_integer_values(past_start.gathered(step))] = 1.0
        limits = np.where(up, x + hair, -np.inf), np.where(up, np.inf, x - hair)
        block = builder.helper_block(scope, "clear", segments.take(step))
        builder.implications(block, taken[at], up, filled.gathered(owner[step]), *limits)

    def encode(floored: Bools, capped: Bools) -> None:
        if scope.switch is None:
            block = builder.helper_block(scope, "within_breakpoints", frame)
            builder.rows(block, argument - filled, 0.0, 0.0)
        builder.rows(builder.helper_block(scope, "height", frame), Linear.of(results) - height, 0.0, 0.0)
        later = np.flatnonzero(~lines.is_first & (widths > 0) & (np.roll(widths, 1) > 0))
        bends = lines.slopes[later] - lines.slopes[later - 1]
        noise = 1e-12 * lines.each(np.maximum, np.abs(lines.slopes))[owner[later]]
        unruly = floored & lines.anywhere(later[bends < -noise]) | capped & lines.anywhere(
            later[bends > noise]
        )
        later = later[(unruly | lines.anywhere(steps))[owner[later]]]
        if len(later):
            reached = builder.helpers(
                builder.helper_block(scope, "reached", segments.take(later)), binary=True
            )
            builder.define(reached, past_start.gathered(later), Reaches(0.0))
            in_order(later, reached, 0)
        if len(steps):
            in_order(steps, taken, 1)
            higher = (capped & ~floored)[owner[steps]]
            stepped.early[higher] ^= True
            builder.pushed_up += [node] * bool(higher.any())
            if len(both := np.flatnonzero((capped & floored)[owner[steps]])):
                beyond_the_step(both)

    builder.encode_later(results, encode)
    return Linear.of(results)
