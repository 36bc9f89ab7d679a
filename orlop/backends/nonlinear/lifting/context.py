"""What the lifting of one term needs: its operands, and columns that stand for them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orlop.backends.nonlinear.draft import Growing, sides
from orlop.backends.nonlinear.pressure import Pressure
from orlop.backends.nonlinear.program import Affine, CurveName, Curves, Norms, Products
from orlop.model.arrays import Bools, Floats, Ints, Matrix
from orlop.model.model import Model


@dataclass(frozen=True, eq=False)
class Operand:
    """One argument of each of some terms, and whether it is floored and capped."""

    body: Affine
    floored: Bools
    capped: Bools

    def take(self, which: Ints | slice) -> "Operand":
        return Operand(self.body.take(which), self.floored[which], self.capped[which])

    def arguments(self, arity: int) -> list["Operand"]:
        """The first operand of each term, then the second."""
        matrix, parts = self.body.matrix, [slice(k, None, arity) for k in range(arity)]
        if not self.is_bare:
            return [self.take(each) for each in parts]
        # With one entry in each row, as in w[i] * w[j], the arrays can be sliced as they are.
        shape, found = (matrix.shape[0] // arity, matrix.shape[1]), []
        for each in parts:
            entries = (
                matrix.data[each].copy(),
                matrix.indices[each].copy(),
                matrix.indptr[: shape[0] + 1].copy(),
            )
            body = Affine(Matrix(entries, shape=shape), np.zeros(shape[0]))
            found.append(Operand(body, self.floored[each], self.capped[each]))
        return found

    @property
    def is_bare(self) -> bool:
        """Whether each is a multiple of one column."""
        starts = self.body.matrix.indptr
        return bool(
            starts[-1] == len(starts) - 1 and (starts[1:] > starts[:-1]).all() and not self.body.offsets.any()
        )

    @cached_property
    def lengths(self) -> Ints:
        return np.asarray(np.diff(self.body.matrix.indptr))


@dataclass(frozen=True, eq=False)
class Results:
    """The outputs of some terms, and whether each is floored and capped."""

    columns: Ints
    floored: Bools
    capped: Bools

    def take(self, which: Ints) -> "Results":
        return Results(self.columns[which], self.floored[which], self.capped[which])

    @property
    def sides(self) -> tuple[Floats, Floats]:
        return sides(self.floored, self.capped)


class Lifting(Growing):
    """The columns of products take part in the new rows, until `substitution.py` puts their terms there.

    `expansions` has those terms, each with its product's column in the place of a row, and `remainders` the
    linear rest. `values` says how the new columns follow from a completed point, in order.
    """

    def __init__(self, model: Model, pressure: Pressure, *, expand: int) -> None:
        super().__init__(model)
        self.pressure, self.expand = pressure, expand
        self.is_product = np.zeros(self.width, bool)
        self._is_fixed = model.columns.lower == model.columns.upper
        self._fixed = np.where(self._is_fixed, model.columns.lower, 0.0)
        self.squares: list[Ints] = []
        self.expansions: list[Products] = []
        self.remainders: list[tuple[Ints, Affine]] = []
        self.products: list[Products] = []
        self.curves: list[Curves] = []
        self.norms: list[Norms] = []
        self.values: list[tuple[Ints, Callable[[Floats], Floats]]] = []
        # Outputs of curves that a term has read through, so that nothing may need them any more.
        self.bypassed: list[Ints] = []
        self.at_least_zero: list[Ints] = []
        # Rows y² ≥ q(x), which hold y to a root only where q cannot be negative.
        self.roots: list[tuple[Ints, Bools]] = []

    def without_fixed(self, body: Affine) -> Affine:
        """A column that is held is a number, so a product with it is linear."""
        matrix = body.matrix
        if not self._is_fixed.any() or not (hit := self._is_fixed[matrix.indices]).any():
            return body
        rest = matrix.copy()
        rest.data[hit] = 0.0
        rest.eliminate_zeros()
        return Affine(rest, body.offsets + matrix @ self._fixed[: matrix.shape[1]])

    def fix(self, columns: Ints, values: Floats) -> None:
        """An undefined term leaves the model no point, unless it is only infinite and nothing reads it."""
        read = (self.pressure.floored | self.pressure.capped)[columns]
        values = np.where(np.isinf(values) & ~read, 0.0, values)
        defined = np.isfinite(values)
        self._is_fixed[columns], self._fixed[columns] = True, np.where(defined, values, 0.0)
        self.rows(self.of(columns, defined * 1.0), *[np.where(defined, values, 1.0)] * 2)

    def reads_products(self, body: Affine) -> Bools:
        if not self.expansions:
            return np.zeros(len(body.offsets), bool)
        marked = np.pad(self.is_product, (0, self.width - len(self.is_product)))[: body.matrix.shape[1]]
        hit = marked[body.matrix.indices]
        if not hit.any():
            return np.zeros(len(body.offsets), bool)
        return np.asarray(np.diff(np.append(0, np.cumsum(hit))[body.matrix.indptr]) > 0)

    def plain(
        self, operand: Operand, lower: Floats | float = -np.inf, upper: Floats | float = np.inf
    ) -> Ints:
        """A column for each operand, within these bounds. It is a new one unless the operand is just that."""
        body, columns, count = operand.body, self.base.columns, len(operand.floored)
        lower, upper = np.broadcast_to(lower, count), np.broadcast_to(upper, count)
        found = np.full(count, -1)
        single = np.flatnonzero((operand.lengths == 1) & (body.offsets == 0) & ~self.reads_products(body))
        entry = body.matrix.indptr[single]
        own = (body.matrix.data[entry] == 1) & (body.matrix.indices[entry] < len(columns))
        single, column = single[own], body.matrix.indices[entry[own]]
        inside = (columns.lower[column] >= lower[single]) & (columns.upper[column] <= upper[single])
        found[single[inside]] = column[inside]
        rest = np.flatnonzero(found < 0)
        found[rest] = new = self.columns(len(rest), lower[rest], upper[rest])
        floored, capped = operand.floored[rest], operand.capped[rest]
        if (floored != capped).any():
            # A column that may overshoot its operand would hide that the operand has left the domain.
            least, most = self.pressure.ranges(body.take(rest))
            floored, capped = floored | (most > upper[rest]), capped | (least < lower[rest])
        self.rows(self.of(new).minus(body.take(rest)), *sides(floored, capped))
        self.values.append((new, body.take(rest).at))
        return found

    def multiple(self, results: Results, factors: Floats) -> Results:
        """New results z, with the given ones `factors` times z."""
        if (factors == 1).all():
            return results
        new, positive = self.columns(len(factors)), factors > 0
        self.rows(self.of(results.columns).minus(self.of(new, factors)), 0.0, 0.0)
        self.values.append((new, self.of(results.columns, 1 / np.where(factors == 0, np.inf, factors)).at))
        floored, capped = results.floored & (factors != 0), results.capped & (factors != 0)
        return Results(new, np.where(positive, floored, capped), np.where(positive, capped, floored))

    def curve(self, name: CurveName, results: Results, inputs: Ints, exponents: Floats | float = 1.0) -> None:
        used = np.flatnonzero(results.floored | results.capped)
        if len(used):
            own, powers = results.take(used), np.broadcast_to(exponents, len(inputs))[used]
            self.curves.append(
                Curves(name, own.columns, inputs[used], own.floored, own.capped, powers, self.source)
            )

    def quadratic_rows(self, first: Ints, second: Ints, body: Affine, lower: Floats, upper: Floats) -> Ints:
        """Limits on `x[first] * x[second] − body`."""
        rows = self.rows(body.scaled(-1.0), lower, upper)
        self.products.append(Products(rows, first, second, np.ones(len(rows))))
        return rows
