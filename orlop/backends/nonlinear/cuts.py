"""Tangents to a convex program's curves and norms, which every feasible point keeps.

A norm is split up first, y ≥ Σ sₖ with sₖ ≥ uₖ²/y, so that a few cuts for each part stand for a great many
for the whole (Vielma, Dunning, Huchette and Lubin, 2017).
"""

import numpy as np
from scipy import sparse

from orlop.backends.nonlinear.draft import Growing
from orlop.backends.nonlinear.program import Affine, Curves, Norms, Program
from orlop.model.arrays import Floats, Ints
from orlop.model.from_arrays import numbered_rows
from orlop.model.parts import Rows

# A solver drops a smaller coefficient.
_LEAST_SLOPE = 1e-8


class Cuts:
    """For a program with no product. `linear` is its linear part, with the first cuts."""

    def __init__(self, program: Program) -> None:
        growing, columns = Growing(program.linear), program.linear.columns
        self._sources: list[_CurveCuts | _NormCuts] = [
            *(
                _CurveCuts(each, columns.lower[each.inputs], columns.upper[each.inputs])
                for each in program.curves
            ),
            *(_NormCuts(each, growing) for each in program.norms),
        ]
        self._width = growing.width
        for source in self._sources:
            for body in source.first(self._width):
                growing.rows(body, 0.0, np.inf)
        self.linear = growing.grown()

    def at(self, point: Floats, tolerance: float) -> Rows:
        """A cut for each term that the point misses by more than the tolerance."""
        with np.errstate(all="ignore"):
            body = Affine.stacked([each.at(point, tolerance) for each in self._sources], self._width)
        return numbered_rows("cut", body.matrix, -body.offsets, np.inf, "helper")

    def steeper(self) -> Rows:
        """A cut further out on each side of every square, where a ray shows only one at a time."""
        curves = [each for each in self._sources if isinstance(each, _CurveCuts)]
        body = Affine.stacked([cut for each in curves for cut in each.steeper(self._width)], self._width)
        return numbered_rows("steeper", body.matrix, -body.offsets, np.inf, "helper")


class _CurveCuts:
    """The points of contact move outwards step by step, so that no cut is far steeper than it need be."""

    def __init__(self, curves: Curves, lower: Floats, upper: Floats) -> None:
        self._curves, self._sign = curves, np.where(curves.floored, 1.0, -1.0)
        p = curves.exponents
        self._positive = (curves.name in ("log", "xlogx")) | (
            (curves.name == "power") & ((p < 0) | (p % 2 != 0))
        )
        self._lower, self._upper = lower, upper
        self._low = np.clip(np.where(self._positive, 0.25, -1.0), lower, upper)
        self._high = np.clip(np.where(self._positive, 4.0, 1.0), lower, upper)
        self._low, self._high = (
            np.where(self._positive, np.maximum(each, 1e-9), each) for each in (self._low, self._high)
        )

    def first(self, width: int) -> list[Affine]:
        every = np.arange(len(self._low))
        with np.errstate(all="ignore"):
            return [
                self._tangents(every, u, width) for u in (self._low, (self._low + self._high) / 2, self._high)
            ]

    def at(self, point: Floats, tolerance: float) -> Affine:
        curves = self._curves
        u, y = np.clip(point[curves.inputs], self._lower, self._upper), point[curves.outputs]
        value = self._function(u)[0]
        missed = np.flatnonzero(~(self._sign * (value - y) <= tolerance * (1 + 1e-2 * np.abs(y))))
        if curves.name == "exp":
            low, high = self._low - 3, self._high + 3
        else:
            high = self._high + 8 * np.abs(self._high) + 1
            low = np.where(
                self._positive, np.maximum(self._low / 8, 1e-14), self._low - 8 * np.abs(self._low) - 1
            )
        contact = np.clip(u, low, high)
        self._low[missed] = np.minimum(self._low, contact)[missed]
        self._high[missed] = np.maximum(self._high, contact)[missed]
        return self._tangents(missed, contact, len(point))

    def steeper(self, width: int) -> list[Affine]:
        if self._curves.name != "power":
            return []
        squares = np.flatnonzero(self._curves.exponents == 2)
        reach = 8 * np.maximum(-self._low, self._high)
        for ends, side in ((self._low, -1), (self._high, 1)):
            ends[squares] = np.clip(side * reach, self._lower, self._upper)[squares]
        with np.errstate(all="ignore"):
            return [self._tangents(squares, u, width) for u in (self._low, self._high)]

    def _function(self, u: Floats) -> tuple[Floats, Floats]:
        p = self._curves.exponents
        if self._curves.name == "power":
            return u**p, p * u ** (p - 1)
        if self._curves.name == "xlogx":
            return np.where(u > 0, u * np.log(u), 0.0), np.log(u) + 1
        return (np.exp(u), np.exp(u)) if self._curves.name == "exp" else (np.log(u), 1 / u)

    def _tangents(self, which: Ints, u: Floats, width: int) -> Affine:
        value, slope = self._function(u)
        which = which[np.isfinite(value + slope)[which] & (np.abs(slope[which]) < 1 / _LEAST_SLOPE**1.5)]
        which = which[(np.abs(slope[which]) > _LEAST_SLOPE**1.5) | (slope[which] == 0)]
        line = Affine.of(self._curves.inputs[which], width, slope[which])
        line = Affine(line.matrix, (value - slope * u)[which])
        return Affine.of(self._curves.outputs[which], width).minus(line).scaled(self._sign[which])


class _NormCuts:
    """sₖ ≥ 2γuₖ − γ²y, for any γ. It touches where γ = uₖ/y."""

    def __init__(self, norms: Norms, growing: Growing) -> None:
        self._norms, count = norms, len(norms.parts.offsets)
        self._owner = np.repeat(np.arange(len(norms.outputs)), norms.sizes)
        self._parts, self._shares = growing.columns(count), growing.columns(count, 0.0)
        growing.rows(growing.of(self._parts).minus(norms.parts), 0.0, 0.0)
        totals = sparse.csr_array(
            (np.ones(count), (self._owner, self._shares)), (len(norms.outputs), growing.width)
        )
        growing.rows(
            growing.of(norms.outputs).minus(Affine(totals, np.zeros(len(norms.outputs)))), 0.0, np.inf
        )

    def first(self, width: int) -> list[Affine]:
        every, even = np.arange(len(self._owner)), self._norms.sizes[self._owner] ** -0.5
        return [self._tangents(every, side * each, width) for side in (-1, 1) for each in (even, even**0)]

    def at(self, point: Floats, tolerance: float) -> Affine:
        u, y = point[self._parts], point[self._norms.outputs][self._owner]
        length = np.sqrt(np.add.reduceat(u**2, self._norms.starts))[self._owner]
        ratio = u / length
        short = (2 * ratio * u - ratio**2 * y - point[self._shares]) * self._norms.sizes[
            self._owner
        ] > tolerance
        missed = np.flatnonzero(
            short & (length - y > tolerance * (1 + 1e-2 * y)) & (ratio**2 > _LEAST_SLOPE**1.5)
        )
        return self._tangents(missed, ratio, len(point))

    def _tangents(self, which: Ints, ratio: Floats, width: int) -> Affine:
        ratio, outputs = ratio[which], self._norms.outputs[self._owner[which]]
        body = Affine.of(self._shares[which], width).minus(Affine.of(self._parts[which], width, 2 * ratio))
        return body.minus(Affine.of(outputs, width, -(ratio**2)))
