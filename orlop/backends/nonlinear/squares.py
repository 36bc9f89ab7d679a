"""Quadratic functions as sums and differences of squares, many at once.

The functions are the blocks of one symmetric matrix. It is scaled to a unit diagonal first, so what is
found does not depend on the units, and then each connected part is factorised by itself.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from orlop.backends.nonlinear.program import Affine, Products
from orlop.model.arrays import Floats, Ints, Matrix, entry_rows, with_columns

# An eigenvalue of the scaled matrix within this of 0 is 0.
FLAT = 1e-10
_ROUNDING = 1e-15
_BATCHED, _DENSE = 64, 4000


class Squares(NamedTuple):
    """Each function is Σ sign·root² + rest, over the `roots` that it owns, which come in its order."""

    owner: Ints
    signs: Floats
    roots: Affine
    rest: Affine


def completed(products: Products, linear: Affine, *, shift: bool = True) -> Squares:
    """With `shift`, the roots take up as much of the linear terms as they can."""
    count, width = linear.matrix.shape
    ends = [products.row.astype(np.int64) * width + each for each in (products.first, products.second)]
    keys, places = np.unique(np.concatenate(ends), return_inverse=True)
    row, column = np.divmod(keys, width)
    first, second = np.split(places, 2)
    symmetric = products._replace(first=first, second=second).symmetric(len(keys))
    slopes = np.asarray(linear.matrix[row, column]).ravel() if shift and len(keys) else np.zeros(len(keys))
    node, signs, factor, offsets = _diagonalised(symmetric, slopes)
    order = np.argsort(row[node], kind="stable")
    owner, signs, factor, offsets = row[node][order], signs[order], factor[order], offsets[order]
    roots = with_columns(factor, column[factor.indices], width)
    taken = 2 * (factor.T @ (signs * offsets))
    taken = np.where(np.abs(taken - slopes) <= 1e-12 * (abs(factor).T @ np.abs(offsets)), slopes, taken)
    rest = linear.matrix - sparse.csr_array((taken, (row, column)), (count, width))
    moved = np.bincount(owner, signs * offsets**2, count)
    constant = linear.offsets - moved
    constant[np.abs(constant) <= 1e-13 * np.bincount(owner, offsets**2, count)] = 0.0
    return Squares(owner, signs, Affine(roots, offsets), Affine(rest, constant))


def is_semidefinite(symmetric: Matrix) -> bool:
    diagonal, used = symmetric.diagonal(), np.diff(symmetric.indptr) > 0
    if (diagonal[used] <= 0).any():
        return False
    if (2 * diagonal >= (1 - 1e-14) * abs(symmetric).sum(axis=1)).all():
        return True
    if not used.all():
        symmetric, diagonal = symmetric[used][:, used], diagonal[used]
    if len(diagonal) <= _DENSE and _is_dense(symmetric):
        scale = diagonal**-0.5
        return _cholesky(symmetric.toarray() * scale * scale[:, None], FLAT) is not None
    return bool((_diagonalised(symmetric, np.zeros(len(diagonal)))[1] > 0).all())


def _diagonalised(symmetric: Matrix, slopes: Floats) -> tuple[Ints, Floats, Matrix, Floats]:
    """For each square: one of its variables, its sign, its coefficients and its constant."""
    size, rows = symmetric.shape[0], entry_rows(symmetric)
    scale, largest = np.abs(symmetric.diagonal()), np.zeros(size)
    np.maximum.at(largest, rows, np.abs(symmetric.data))
    scale = np.sqrt(np.where(scale > 0, scale, np.where(largest > 0, largest, 1.0)))
    scaled = symmetric.copy()
    scaled.data /= scale[rows] * scale[symmetric.indices]
    parts = list(_factorised(scaled, slopes / scale))
    node, signs, offsets = (np.concatenate([np.empty(0), *(each[k] for each in parts)]) for k in (0, 1, 3))
    factor = sparse.vstack([sparse.csr_array((0, size)), *(each[2] for each in parts)], format="csr")
    factor.data *= scale[factor.indices]
    factor.eliminate_zeros()
    return node.astype(np.intp), signs.astype(float), factor, offsets.astype(float)


def _factorised(matrix: Matrix, slopes: Floats) -> Iterator[tuple[Ints, Floats, Matrix, Floats]]:
    _, part = connected_components(matrix, directed=False)
    sizes = np.bincount(part)[part]
    for size in np.unique(sizes).tolist():
        alike = np.flatnonzero(sizes == size)
        members: Ints = alike[np.argsort(part[alike], kind="stable")].reshape(-1, size)
        if size <= _BATCHED:
            yield _by_eigenvectors(matrix, members, slopes)
            continue
        for own in members:
            block = matrix[own][:, own]
            found = _by_elimination(block, slopes[own])
            if found is not None:
                signs, factor, offsets = found
                factor = with_columns(factor, own[factor.indices], len(part))
                yield np.full(len(signs), own[0]), signs, factor, offsets
            else:
                yield _by_eigenvectors(matrix, own[None], slopes)


def _by_eigenvectors(matrix: Matrix, members: Ints, slopes: Floats) -> tuple[Ints, Floats, Matrix, Floats]:
    count, size = members.shape
    own, place = matrix[members.ravel()], np.empty(matrix.shape[0], np.intp)
    place[members] = np.arange(size)
    blocks = np.zeros((count * size, size))
    blocks[entry_rows(own), place[own.indices]] = own.data
    if size == 1:
        values, vectors = blocks, np.ones((count, 1, 1))
    else:
        values, vectors = np.linalg.eigh(blocks.reshape(count, size, size))
    part, which = np.nonzero(np.abs(values) > FLAT)
    values, vectors = values[part, which], vectors[part, :, which]
    vectors[np.abs(vectors) < 1e-14] = 0.0
    roots, signs = np.sqrt(np.abs(values)), np.sign(values)
    offsets = signs * (vectors * slopes[members[part]]).sum(axis=1) / (2 * roots)
    entries = (vectors * roots[:, None]).ravel(), members[part].ravel(), np.arange(len(part) + 1) * size
    return members[part, 0], signs, Matrix(entries, (len(part), matrix.shape[0])), offsets


def _by_elimination(block: Matrix, slopes: Floats) -> tuple[Floats, Matrix, Floats] | None:
    """A triangular factor, which is sparser than the eigenvectors. None where those serve better."""
    size = block.shape[0]
    if size <= _DENSE and _is_dense(block):
        upper = _cholesky(block.toarray(), 0.0)
        if upper is None or np.diagonal(upper).min() < 1e-4:
            return None
        return np.ones(size), sparse.csr_array(upper), linalg.solve_triangular(upper, slopes / 2, trans="T")
    if (factor := _sparse_factor(block, _ROUNDING)) is None and size > _DENSE:
        factor = _sparse_factor(block, FLAT)
    if factor is not None:
        return np.ones(factor.shape[0]), factor, np.zeros(factor.shape[0])
    # Too large to look into: two negative squares stand for "neither convex nor a cone".
    return None if size <= _DENSE else (-np.ones(2), sparse.eye_array(2, size, format="csr"), np.zeros(2))


def _sparse_factor(block: Matrix, shift: float) -> Matrix | None:
    """The shift keeps a pivot from being 0.

    Far from the origin it would cut off feasible points, so the squares that hold little else are left out.
    """
    shifted = sparse.csc_array(block + shift * sparse.eye_array(block.shape[0]))
    try:
        found = splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return None
    pivots = found.U.diagonal()
    if (found.perm_r != found.perm_c).any() or not (pivots > 0).all():
        return None
    factor = sparse.csr_array(sparse.diags_array(pivots**-0.5) @ sparse.csc_array(found.U)[:, found.perm_c])
    return factor[np.flatnonzero(factor.power(2).sum(axis=1) > max(FLAT, 2 * len(pivots) * shift))]


def _is_dense(matrix: Matrix) -> bool:
    return bool(matrix.shape[0] <= 300 or matrix.nnz > 5 * matrix.shape[0])


def _cholesky(dense: Floats, shift: float) -> Floats | None:
    dense[np.diag_indices_from(dense)] += shift
    try:
        upper: Floats = linalg.cholesky(dense.T, overwrite_a=True, check_finite=False)
    except linalg.LinAlgError:
        return None
    return upper
