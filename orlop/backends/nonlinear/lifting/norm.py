"""y ≥ ‖e‖ is a second-order cone. Where y must also be at most the norm, it is the row y² = Σ eₖ², y ≥ 0."""

import numpy as np
from scipy import sparse

from orlop.backends.nonlinear.lifting.context import Lifting, Operand, Results
from orlop.backends.nonlinear.program import Affine, Norms, Products
from orlop.model.arrays import Ints


def norm(lifting: Lifting, results: Results, parts: Operand, owner: Ints) -> None:
    conic = results.floored & ~results.capped
    if conic.any():
        own = parts if conic.all() else parts.take(np.flatnonzero(conic[owner]))
        body = lifting.of(lifting.plain(own)) if lifting.reads_products(own.body).any() else own.body
        starts = np.flatnonzero(np.diff(owner[conic[owner]], prepend=-1))
        lifting.norms.append(Norms(results.columns[conic], body, starts, lifting.source))
    if len(at := np.flatnonzero(results.capped)):
        inside = np.flatnonzero(results.capped[owner])
        y, e = results.columns[at], lifting.plain(parts.take(inside))
        nothing = Affine(sparse.csr_array((len(at), lifting.width)), np.zeros(len(at)))
        rows = lifting.quadratic_rows(y, y, nothing, *results.take(at).sides)
        lifting.products.append(Products(rows[np.searchsorted(at, owner[inside])], e, e, -np.ones(len(e))))
    lifting.at_least_zero.append(results.columns)
