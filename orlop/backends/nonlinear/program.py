"""A nonlinear model in the form that solvers take: linear rows, products of columns, curves and norms.

Each step towards a solver makes a new program, and adds its inverse to the way back.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from orlop.backends.protocol import Outcome
from orlop.model.arrays import Bools, Floats, Ints, Matrix, stack, widen
from orlop.model.model import Model
from orlop.model.parts import Rows

CurveName: TypeAlias = Literal[
    "power", "exp", "log", "xlogx", "sin", "cos", "tan", "tanh", "arcsin", "arccos", "arctan"
]
# A sum under this share of its terms' sizes is zero. Otherwise convexity would depend on their order.
_CANCELLED = 1e-14


class Affine(NamedTuple):
    """`matrix @ x + offsets`."""

    matrix: Matrix
    offsets: Floats

    @classmethod
    def of(cls, columns: Ints, width: int, factors: Floats | float = 1.0) -> "Affine":
        """One column for each row."""
        count = len(columns)
        entries = np.broadcast_to(factors, count).astype(float), columns, np.arange(count + 1)
        return cls(sparse.csr_array(entries, shape=(count, width)), np.zeros(count))

    @classmethod
    def stacked(cls, parts: list["Affine"], width: int) -> "Affine":
        matrices, offsets = [each.matrix for each in parts], [each.offsets for each in parts]
        return cls(stack(matrices, width), np.concatenate([np.empty(0), *offsets]))

    def take(self, rows: Ints | slice) -> "Affine":
        return Affine(self.matrix[rows], self.offsets[rows])

    def scaled(self, factors: Floats | float) -> "Affine":
        matrix, each = self.matrix.copy(), np.broadcast_to(factors, len(self.offsets))
        matrix.data *= np.repeat(each, np.diff(matrix.indptr))
        return Affine(matrix, self.offsets * each)

    def minus(self, other: "Affine") -> "Affine":
        width = max(self.matrix.shape[1], other.matrix.shape[1])
        return Affine(widen(self.matrix, width) - widen(other.matrix, width), self.offsets - other.offsets)

    def at(self, point: Floats) -> Floats:
        values: Floats = self.matrix @ point[: self.matrix.shape[1]] + self.offsets
        return values


class Products(NamedTuple):
    """Terms `value * x[first] * x[second]`, each of which belongs to a row."""

    row: Ints
    first: Ints
    second: Ints
    value: Floats

    @classmethod
    def join(cls, parts: list["Products"]) -> "Products":
        nowhere = np.empty(0, np.intp)
        none = cls(nowhere, nowhere, nowhere, np.empty(0))
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, zip(none, *parts, strict=True)))

    def take(self, which: Bools | Ints) -> "Products":
        return Products(self.row[which], self.first[which], self.second[which], self.value[which])

    def merged(self) -> "Products":
        """In order, with `first <= second`, and each pair once in a row."""
        low, high = np.minimum(self.first, self.second), np.maximum(self.first, self.second)
        order = np.lexsort((high, low, self.row))
        keys, value = np.stack([self.row, low, high])[:, order], self.value[order]
        starts = np.flatnonzero(np.diff(keys, prepend=-1).any(axis=0))
        total, size = np.add.reduceat(value, starts), np.add.reduceat(np.abs(value), starts)
        row, first, second = keys[:, starts]
        return Products(row, first, second, total).take(np.abs(total) > _CANCELLED * size)

    def symmetric(self, width: int) -> Matrix:
        """The matrix Q for which x'Qx is the sum of all the terms."""
        half = sparse.csr_array((self.value / 2, (self.first, self.second)), (width, width))
        matrix = half + half.T
        if np.abs(matrix.data).min(initial=np.inf) > 100 * _CANCELLED * np.abs(self.value).max(initial=0.0):
            return matrix
        sizes = sparse.csr_array((np.abs(self.value) / 2, (self.first, self.second)), (width, width))
        return sparse.csr_array(matrix.multiply(abs(matrix) > _CANCELLED * (sizes + sizes.T)))

    @classmethod
    def of(cls, symmetric: Matrix) -> "Products":
        """x'Qx as the terms of row 0."""
        upper = sparse.triu(symmetric, format="coo")
        value = np.where(upper.row == upper.col, upper.data, 2 * upper.data)
        return cls(np.zeros(upper.nnz, np.intp), upper.row.astype(np.intp), upper.col.astype(np.intp), value)


@dataclass(frozen=True, eq=False)
class Curves:
    """x[outputs] is at least f(x[inputs]) where `floored`, and at most that where `capped`.

    The inputs' own bounds keep them in the domain. `source` names the term for the user.
    """

    name: CurveName
    outputs: Ints
    inputs: Ints
    floored: Bools
    capped: Bools
    exponents: Floats
    source: str

    def take(self, which: Bools) -> "Curves":
        ends, sides = (self.outputs[which], self.inputs[which]), (self.floored[which], self.capped[which])
        return Curves(self.name, *ends, *sides, self.exponents[which], self.source)

    def each(self) -> Iterator[tuple[int, int, float, bool, bool]]:
        """The output, the input, the exponent and the two sides of every curve."""
        arrays = self.outputs, self.inputs, self.exponents, self.floored, self.capped
        return zip(*(array.tolist() for array in arrays), strict=True)


@dataclass(frozen=True, eq=False)
class Norms:
    """x[outputs] is at least the norm of each group of consecutive `parts`, which begin at `starts`."""

    outputs: Ints
    parts: Affine
    starts: Ints
    source: str

    @property
    def sizes(self) -> Ints:
        return np.diff(self.starts, append=len(self.parts.offsets))


@dataclass(frozen=True, eq=False)
class Nonlinear:
    """What an adapter adds to the linear model that it has loaded.

    The objective gains x'Hx, with no half, for the symmetric `hessian`. `rows` come after the model's own,
    and each gains its `products`. `convex` is true where Orlop has shown it.
    """

    hessian: Matrix
    rows: Rows
    products: Products
    curves: tuple[Curves, ...]
    norms: tuple[Norms, ...]
    convex: bool

    def triangle(self, factor: float, *, upper: bool) -> Matrix:
        """Of the Hessian times a factor. One triangle by rows is the other by columns."""
        matrix, rows = self.hessian, np.arange(self.hessian.shape[0], dtype=self.hessian.indices.dtype)
        rows = rows.repeat(np.diff(matrix.indptr))
        kept = np.flatnonzero(matrix.indices >= rows if upper else matrix.indices <= rows)
        starts = np.searchsorted(kept, matrix.indptr).astype(matrix.indptr.dtype)
        return sparse.csr_array((matrix.data[kept] * factor, matrix.indices[kept], starts), matrix.shape)

    def products_by_row(self) -> Iterator[tuple[list[int], list[int], list[float]]]:
        starts = np.searchsorted(self.products.row, np.arange(len(self.rows) + 1)).tolist()
        first, second, value = (each.tolist() for each in self.products[1:])
        return ((first[a:b], second[a:b], value[a:b]) for a, b in pairwise(starts))


@dataclass(frozen=True, eq=False)
class Program:
    """`linear` has every row, without its `products`. It begins with the rows of `model`, in their order.

    `forth` turns a completed point of the model into one of the program, and `back` an outcome of the
    program into one of the model. `of_squares` says that the objective was written as a sum of squares.
    """

    model: Model
    linear: Model
    hessian: Matrix
    products: Products
    curves: tuple[Curves, ...]
    norms: tuple[Norms, ...]
    forth: Callable[[Floats], Floats]
    back: Callable[[Outcome], Outcome]
    convex: bool = False
    of_squares: bool = False

    @property
    def width(self) -> int:
        return len(self.linear.columns)

    def places(self) -> Ints:
        """Before any scaling, the column here of each of the model's, or -1 for that of a product."""
        numbers = self.back(Outcome("optimal", np.arange(1.0, self.width + 1))).point
        assert numbers is not None
        return numbers.astype(np.intp) - 1

    def quadratic_rows(self) -> Bools:
        return np.bincount(self.products.row, minlength=len(self.linear.rows)) > 0

    def value(self, point: Floats) -> float:
        return self.linear.objective.value(point) + float(point @ (self.hessian @ point))

    def for_adapter(self) -> tuple[Model, Nonlinear, Ints]:
        """The linear rows, the rest, and the number here of each row in the order that a solver has them."""
        quadratic, rows = self.quadratic_rows(), self.linear.rows
        plain, others = np.flatnonzero(~quadratic), np.flatnonzero(quadratic)
        products = self.products._replace(row=np.searchsorted(others, self.products.row))
        rest = Nonlinear(self.hessian, rows.take(others), products, self.curves, self.norms, self.convex)
        linear = replace(self.linear, rows=rows.take(plain)) if len(others) else self.linear
        return linear, rest, np.concatenate([plain, others])

    def source_of(self, row: int | None) -> str:
        """For the user, the nonlinear term behind a row, or behind the objective for None."""
        model = self.model
        if row is not None and row >= len(model.rows):
            return self.linear.rows.blocks.locate(row)[0].doc
        used = (
            np.flatnonzero(model.objective.coefficients) if row is None else model.rows.matrix[[row]].indices
        )
        terms = (d for d in model.definitions if d.nonlinearity and np.isin(d.outputs, used).any())
        return str(next((each.nonlinearity for each in terms), model.nonlinearity))


def squared(matrix: Matrix, width: int) -> Matrix:
    """A square matrix with empty rows and columns added."""
    starts = np.pad(matrix.indptr, (0, width - matrix.shape[0]), "edge")
    return sparse.csr_array((matrix.data, matrix.indices, starts), shape=(width, width))
