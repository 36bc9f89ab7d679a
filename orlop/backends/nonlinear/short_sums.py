"""Long quadratic functions and norms, written as several short ones.

SCIP finds each function's curvature from the eigenvalues of a dense matrix. With 4,000 variables that takes
half a minute, in which it heeds neither its time limit nor Ctrl-C.
"""

import numpy as np
from scipy import sparse

from orlop.backends.nonlinear.convexity import without_products
from orlop.backends.nonlinear.draft import Draft, sides
from orlop.backends.nonlinear.program import Affine, Norms, Products, Program
from orlop.model.arrays import Bools, Ints, Matrix

# A function of more variables than the first is cut into pieces of about the second.
_LONG, _SHORT = 500, 50


def is_long(hessian: Matrix) -> bool:
    return bool(np.count_nonzero(np.diff(hessian.indptr)) > _LONG)


def shortened(program: Program, *, objective: bool) -> Program:
    """The rows and norms in pieces, and with `objective` that too."""
    in_rows, objective = _long_terms(program.products), objective and is_long(program.hessian)
    if program.convex and (in_rows.any() or objective):
        # Pieces of a convex function need not be convex, but its squares are.
        program = without_products(program, objective=objective)
    elif in_rows.any() or objective:
        program = _with_pieces(program, in_rows, objective=objective)
    while any((each.sizes > _LONG).any() for each in program.norms):
        draft = Draft(program)
        draft.norms = []
        for norms in program.norms:
            _nest(draft, norms)
        program = draft.finished()
    return program


def _long_terms(products: Products) -> Bools:
    """Which terms belong to a function of too many variables."""
    ends = np.tile(products.row, 2), np.concatenate([products.first, products.second])
    if len(ends[0]) <= _LONG:
        return np.zeros(len(products.row), bool)
    long: Bools = np.diff(sparse.csr_array((np.ones(len(ends[0])), ends)).indptr) > _LONG
    return long[products.row]


def _with_pieces(program: Program, in_rows: Bools, *, objective: bool) -> Program:
    draft, rows = Draft(program), program.linear.rows
    draft.products = [program.products.take(~in_rows)]
    if in_rows.any():
        terms = program.products.take(in_rows)
        draft.source = program.source_of(int(terms.row[0]))
        owner, pieces = _pieces(draft, terms, np.isfinite(rows.upper), np.isfinite(rows.lower))
        draft.add_to_rows(sparse.csr_array((np.ones(len(owner)), (owner, pieces)), (len(rows), draft.width)))
    if objective:
        draft.source, low = program.source_of(None), np.array([program.linear.objective.sign > 0])
        _, pieces = _pieces(draft, Products.of(program.hessian), low, ~low)
        draft.costs = np.pad(draft.costs, (0, draft.width - len(draft.costs)))
        draft.costs[pieces], draft.hessian = 1.0, sparse.csr_array((0, 0))
    return draft.finished()


def _pieces(draft: Draft, terms: Products, kept_low: Bools, kept_high: Bools) -> tuple[Ints, Ints]:
    """A column for each tile of each function's matrix, and the function that it is a piece of."""
    _, ranks = np.unique(np.concatenate([terms.first, terms.second]), return_inverse=True)
    keys = np.stack([terms.row, *np.split(ranks // _SHORT, 2)])
    (owner, *_), tile = np.unique(keys, axis=1, return_inverse=True)
    pieces = draft.columns(len(owner))
    rows = draft.rows(draft.of(pieces), *sides(kept_low[owner], kept_high[owner]))
    draft.products.append(Products(rows[tile.ravel()], terms.first, terms.second, -terms.value).merged())
    return owner, pieces


def _nest(draft: Draft, norms: Norms) -> None:
    """A long norm is the norm of its pieces' norms."""
    owner = np.repeat(np.arange(len(norms.outputs)), norms.sizes)
    long, draft.source = (norms.sizes > _LONG)[owner], norms.source
    opens = (np.arange(len(owner)) - norms.starts[owner]) % _SHORT == 0
    lengths = draft.norm(norms.parts.take(np.flatnonzero(long)), np.cumsum(opens)[long])
    owner = np.concatenate([owner[~long], owner[long & opens]])
    parts = Affine.stacked([norms.parts.take(np.flatnonzero(~long)), draft.of(lengths)], draft.width)
    order = np.argsort(owner, kind="stable")
    starts = np.flatnonzero(np.diff(owner[order], prepend=-1))
    draft.norms.append(Norms(norms.outputs, parts.take(order), starts, norms.source))
