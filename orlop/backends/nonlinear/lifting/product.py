"""y = a·b and y = a², multiplied out into products of columns.

(Σ aᵢxᵢ + a₀)(Σ bⱼxⱼ + b₀) = Σ aᵢbⱼ xᵢxⱼ + b₀ Σ aᵢxᵢ + a₀ Σ bⱼxⱼ + a₀b₀. A factor gets a column of its own
where that would make many terms, where its constant would cancel their digits, or where it holds a product.
"""

import numpy as np

from orlop.backends.nonlinear.lifting.context import Lifting, Operand, Results
from orlop.backends.nonlinear.program import Affine, Products
from orlop.model.arrays import Bools, Ints, ranges

# The most terms that one product is multiplied out to. Where more are allowed, so is a far constant.
FEW_TERMS = 64
FAR_FROM_ZERO = 100.0


def product(lifting: Lifting, results: Results, a: Operand, b: Operand) -> None:
    if a.is_bare and b.is_bare:
        left, right = a.body.matrix, b.body.matrix
        if not (lifting.reads_products(a.body).any() or lifting.reads_products(b.body).any()):
            lifting.expansions.append(
                Products(results.columns, left.indices, right.indices, left.data * right.data)
            )
            lifting.is_product[results.columns] = True
            return
    same = (np.diff(a.body.minus(b.body).matrix.indptr) == 0) & (a.body.offsets == b.body.offsets)
    if same.any():
        square(lifting, results.take(np.flatnonzero(same)), a.take(np.flatnonzero(same)))
    rest = np.flatnonzero(~same)
    results, a, b = results.take(rest), a.take(rest), b.take(rest)
    long = a.lengths * b.lengths > lifting.expand
    _multiplied(lifting, results.columns, _short(lifting, a, long), _short(lifting, b, long))


def square(lifting: Lifting, results: Results, a: Operand) -> None:
    matrix, single = a.body.matrix, np.flatnonzero(a.lengths > 0)
    far = np.zeros(len(a.floored), bool)
    far[single] = np.abs(a.body.offsets[single]) > FAR_FROM_ZERO * np.abs(matrix.data[matrix.indptr[single]])
    body = _short(lifting, a, (a.lengths**2 > lifting.expand) | (far & (lifting.expand <= FEW_TERMS)))
    _multiplied(lifting, results.columns, body, body)
    lifting.squares.append(results.columns)


def _short(lifting: Lifting, factor: Operand, unwieldy: Bools) -> Affine:
    named = unwieldy | lifting.reads_products(factor.body)
    if not named.any():
        return factor.body
    at, rest = np.flatnonzero(named), np.flatnonzero(~named)
    columns = lifting.plain(factor.take(at))
    both = Affine.stacked([lifting.of(columns), factor.body.take(rest)], lifting.width)
    return both.take(np.argsort(np.concatenate([at, rest])))


def _multiplied(lifting: Lifting, outputs: Ints, a: Affine, b: Affine) -> None:
    left, right = a.matrix, b.matrix
    owner = np.repeat(np.arange(len(outputs)), np.diff(left.indptr))
    counts = np.diff(right.indptr)[owner]
    one, other = np.repeat(np.arange(left.nnz), counts), ranges(right.indptr[owner], counts)
    values = left.data[one] * right.data[other]
    lifting.expansions.append(Products(outputs[owner[one]], left.indices[one], right.indices[other], values))
    if a.offsets.any() or b.offsets.any():
        rest = a.scaled(b.offsets).minus(b.scaled(-a.offsets))
        lifting.remainders.append((outputs, Affine(rest.matrix, a.offsets * b.offsets)))
    lifting.is_product[outputs] = True
