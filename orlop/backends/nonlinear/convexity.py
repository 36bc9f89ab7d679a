"""Whether a program is convex, and its quadratic rows in the forms that convex solvers take."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from orlop.backends.nonlinear.blame import term_at_fault
from orlop.backends.nonlinear.draft import Draft
from orlop.backends.nonlinear.program import Affine, Curves, Products, Program
from orlop.backends.nonlinear.squares import Squares, completed, is_semidefinite
from orlop.model.arrays import Bools, Floats, Ints, Matrix
from orlop.model.propagation import activity_bounds, propagate


def convexified(program: Program) -> Program | str:
    """The program with each cone written as one, or else the term that is not convex, in words."""
    objective, rows = program.linear.objective, program.linear.rows
    if not (program.of_squares or is_semidefinite(objective.sign * program.hessian)):
        shape = "convex" if objective.sign > 0 else "concave"
        term = term_at_fault(program, None)
        return f"{term}, and as an objective to {objective.sense} it is not provably {shape}"
    for curves in program.curves:
        if not _is_convex(curves, program.linear.columns.lower[curves.inputs]).all():
            return f"{curves.source}, in a way that is not provably convex"
    if len(numbers := np.flatnonzero(program.quadratic_rows())):
        squares, _ = _one_sided(program, numbers)
        wrong = np.isfinite(rows.upper - rows.lower)[numbers]
        indefinite = ~wrong & (np.bincount(squares.owner, squares.signs < 0, len(numbers)) > 0)
        if indefinite.any():
            program = with_cones(program, numbers[indefinite])
            wrong |= indefinite & program.quadratic_rows()[numbers]
        if wrong.any():
            row = int(numbers[np.argmax(wrong)])
            named = row < len(program.model.rows)
            place = f"and {rows.blocks.describe(row)} is" if named else "in a way that is"
            return f"{term_at_fault(program, row)}, {place} not provably convex"
    return replace(program, convex=True)


def with_cones(program: Program, numbers: Ints) -> Program:
    """Those of the given rows that say Σ uₖ² ≤ t², for a t of known sign, become ‖u‖ ≤ |t|."""
    squares, signs = _one_sided(program, numbers)
    negative, count = squares.signs < 0, len(numbers)
    cone = (np.bincount(squares.owner, negative, count) == 1) & (squares.rest.offsets >= 0)
    cone &= np.diff(squares.rest.matrix.indptr) == 0
    at = np.flatnonzero(negative & cone[squares.owner])
    tops, side = squares.roots.take(at), _known_signs(program, squares.roots.take(at))
    cone[squares.owner[at[side == 0]]] = False
    if not cone.any():
        return program
    draft, chosen = Draft(program), np.flatnonzero(cone)
    draft.source = program.source_of(int(numbers[chosen[0]]))
    inside = np.flatnonzero(~negative & cone[squares.owner])
    constant = squares.rest.offsets[chosen]
    bare = np.bincount(squares.owner[inside], minlength=count)[chosen] == 0
    extra = np.flatnonzero((constant > 0) | bare)
    constants = Affine(sparse.csr_array((len(extra), draft.width)), np.sqrt(constant[extra]))
    owner = np.concatenate([squares.owner[inside], chosen[extra]])
    order = np.argsort(owner, kind="stable")
    parts = Affine.stacked([squares.roots.take(inside), constants], draft.width).take(order)
    lengths = draft.norm(parts, owner[order])
    body = draft.of(lengths).minus(tops.scaled(side).take(np.flatnonzero(side)))
    draft.replace_rows(numbers[chosen], body, lengths, signs[chosen])
    return draft.finished()


def without_products(program: Program, *, objective: bool) -> Program:
    """A convex program whose quadratic rows, and with `objective` that too, are norms and single squares."""
    draft, numbers = Draft(program), np.flatnonzero(program.quadratic_rows())
    if len(numbers):
        draft.source = program.source_of(int(numbers[0]))
        whole, signs = _one_sided(program, numbers)
        ball = (np.diff(whole.rest.matrix.indptr) == 0) & (whole.rest.offsets <= 0)
        ball &= np.bincount(whole.owner, minlength=len(numbers)) > 0
        inside, at = np.flatnonzero(ball[whole.owner]), np.flatnonzero(ball)
        lengths = draft.norm(whole.roots.take(inside), whole.owner[inside])
        body = Affine(draft.of(lengths).matrix, -np.sqrt(-whole.rest.offsets[at]))
        draft.replace_rows(numbers[at], body, lengths, signs[at])
        if len(others := numbers[~ball]):
            squares, signs = _one_sided(program, others, shift=False)
            total = _summed(draft, squares, len(others))
            draft.replace_rows(others, squares.rest.minus(Affine(-total, np.zeros(len(others)))), None, signs)
    if objective and program.hessian.nnz:
        sign, nothing = program.linear.objective.sign, sparse.csr_array((1, program.width))
        draft.source = program.source_of(None)
        squares = completed(Products.of(sign * program.hessian), Affine(nothing, np.zeros(1)), shift=False)
        total = sign * _summed(draft, squares, 1).toarray()[0]
        draft.costs = np.pad(draft.costs, (0, draft.width - len(draft.costs))) + total
        draft.hessian = sparse.csr_array((0, 0))
    return draft.finished()


def without_norms(program: Program) -> Program:
    """Each norm as the row Σ uₖ² ≤ y², in which a quadratic solver sees the cone, and each root as y² ≤ u."""
    if not (program.norms or program.curves):
        return program
    draft = Draft(program)
    for norms in program.norms:
        draft.source, count = norms.source, len(norms.outputs)
        parts = draft.columns(len(norms.parts.offsets))
        draft.rows(draft.of(parts).minus(norms.parts), 0.0, 0.0)
        rows = draft.rows(Affine(sparse.csr_array((count, draft.width)), np.zeros(count)), -np.inf, 0.0)
        draft.products.append(Products(np.repeat(rows, norms.sizes), parts, parts, np.ones(len(parts))))
        draft.products.append(Products(rows, norms.outputs, norms.outputs, -np.ones(count)))
    draft.norms, draft.curves = [], []
    for curves in program.curves:
        if curves.name == "power" and (curves.exponents == 0.5).all() and not curves.floored.any():
            draft.source, roots = curves.source, draft.columns(len(curves.outputs), 0.0)
            draft.rows(draft.of(curves.outputs).minus(draft.of(roots)), -np.inf, 0.0)
            rows = draft.rows(draft.of(curves.inputs, -1.0), -np.inf, 0.0)
            draft.products.append(Products(rows, roots, roots, np.ones(len(rows))))
        else:
            draft.curves.append(curves)
    found = draft.finished()
    return replace(found, products=found.products.merged())


def _summed(draft: Draft, squares: Squares, count: int) -> Matrix:
    """For each function, the sum of columns that are at least its squares."""
    kept = np.flatnonzero(squares.signs > 0)
    roots, outputs = draft.columns(len(kept)), draft.columns(len(kept), 0.0)
    draft.rows(draft.of(roots).minus(squares.roots.take(kept)), 0.0, 0.0)
    floored = np.ones(len(kept), bool)
    draft.curves.append(
        Curves("power", outputs, roots, floored, ~floored, np.full(len(kept), 2.0), draft.source)
    )
    return sparse.csr_array((np.ones(len(kept)), (squares.owner[kept], outputs)), (count, draft.width))


def _one_sided(program: Program, numbers: Ints, *, shift: bool = True) -> tuple[Squares, Floats]:
    """Each row as a function that is at most 0, and the sign that it was multiplied by."""
    rows, products = program.linear.rows, program.products
    signs = np.where(np.isfinite(rows.upper[numbers]), 1.0, -1.0)
    limit = np.nan_to_num(np.where(signs > 0, rows.upper[numbers], rows.lower[numbers]), neginf=0.0)
    place = np.full(len(rows), -1)
    place[numbers] = np.arange(len(numbers))
    own = products.take(place[products.row] >= 0)
    own = own._replace(row=place[own.row], value=own.value * signs[place[own.row]])
    return completed(own, Affine(rows.matrix[numbers], -limit).scaled(signs), shift=shift), signs


def _known_signs(program: Program, bodies: Affine) -> Floats:
    """1 for a body that the bounds and linear rows keep from being negative, −1 for the reverse, else 0."""
    linear = program.linear

    def within(lower: Floats, upper: Floats) -> Floats:
        least, most = activity_bounds(bodies.matrix, lower, upper)
        noise = 1e-9 * np.abs(bodies.offsets)
        return np.select([least + bodies.offsets >= -noise, most + bodies.offsets <= noise], [1.0, -1.0], 0.0)

    signs = within(linear.columns.lower, linear.columns.upper)
    if signs.all():
        return signs
    return within(*propagate(linear.columns, linear.rows.take(np.flatnonzero(~program.quadratic_rows()))))


def _is_convex(curves: Curves, lower: Floats) -> Bools:
    p, positive = curves.exponents, lower >= 0
    if curves.name == "power":
        convex = ((p > 0) & (p % 2 == 0)) | (positive & ((p > 1) | (p < 0)))
        concave = positive & (p > 0) & (p < 1)
    else:
        convex, concave = (np.full(len(p), curves.name in names) for names in (("exp", "xlogx"), ("log",)))
    held: Bools = (convex | ~curves.floored) & (concave | ~curves.capped)
    return held
