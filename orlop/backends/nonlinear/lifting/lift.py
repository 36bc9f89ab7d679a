"""A model as a program: each term lifted, and each product put where its column stood."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from orlop.backends.nonlinear.convexity import with_cones
from orlop.backends.nonlinear.lifting.context import Lifting, Operand, Results
from orlop.backends.nonlinear.lifting.curve import curve
from orlop.backends.nonlinear.lifting.norm import norm
from orlop.backends.nonlinear.lifting.power import cube_root, power, root
from orlop.backends.nonlinear.lifting.product import FEW_TERMS, product, square
from orlop.backends.nonlinear.lifting.quotient import quotient
from orlop.backends.nonlinear.like_factors import with_like_factors_merged
from orlop.backends.nonlinear.pressure import Pressure
from orlop.backends.nonlinear.program import Affine, Products, Program
from orlop.backends.protocol import Outcome
from orlop.backends.sides import ranged
from orlop.errors import DataError
from orlop.model.arrays import Floats, Ints, Matrix, entry_rows, widen, with_columns
from orlop.model.definitions import Definition, Term, term_columns
from orlop.model.model import Model
from orlop.model.parts import Rows
from orlop.model.propagation import activity_bounds, propagate
from orlop.model.terms.function import Function

_LIFTS: dict[str, Callable[..., None]] = {
    "multiply": product,
    "square": square,
    "power": power,
    "sqrt": root,
    "cbrt": cube_root,
    "divide": quotient,
}


def lifted(model: Model, *, indicators: bool = False, big_m: bool = True, expand: int = FEW_TERMS) -> Program:
    """With `indicators`, an implication that has no finite big-M stays one. Without `big_m`, all do."""
    model = with_like_factors_merged(model)
    pressure = Pressure(_without_idle_sides(model))
    base = pressure.model.linearized(indicators=indicators, terms=True) if big_m else pressure.model
    lifting = Lifting(base, pressure, expand=expand)
    for definition in model.definitions:
        if isinstance(definition.rule, Term) and len(definition.outputs):
            lifting.source = str(definition.nonlinearity)
            _lift(lifting, definition, definition.rule)
    program = _substituted(lifting)
    program = _without_unread_curves(program, lifting) if lifting.bypassed else program
    return _with_roots(program, lifting) if lifting.roots else program


def _without_idle_sides(model: Model) -> Model:
    """In 0 ≤ x² ≤ 4 the lower side says nothing, and would make the row nonconvex."""
    rows, is_term = model.rows, term_columns(model.definitions, len(model.columns))
    at = ranged(rows.lower, rows.upper)
    if not len(at := at[abs(rows.matrix[at]) @ is_term > 0]):
        return model
    bounds = propagate(model.columns, Rows.none(len(is_term)), model.definitions)
    (least, most), lower, upper = (
        activity_bounds(rows.matrix[at], *bounds),
        rows.lower.copy(),
        rows.upper.copy(),
    )
    # The helper of a rewrite may rely on that very side to keep it from straying.
    only_terms = abs(rows.matrix[at]) @ ~(is_term | model.columns.decisions()) == 0
    lower[at[only_terms & (least >= lower[at])]], upper[at[only_terms & (most <= upper[at])]] = (
        -np.inf,
        np.inf,
    )
    return replace(model, rows=replace(rows, lower=lower, upper=upper))


def _lift(lifting: Lifting, definition: Definition, rule: Term) -> None:
    pressure, outputs, count = lifting.pressure, definition.outputs, len(definition.offsets)
    results = Results(outputs, pressure.floored[outputs], pressure.capped[outputs])
    if not np.isfinite(definition.operands.data.sum() + definition.offsets.sum()):
        raise DataError(f"{lifting.source}, and the data give that term an infinite or undefined number.")
    body = lifting.without_fixed(Affine(definition.operands, definition.offsets))
    operands = Operand(body, *pressure.on_operands(definition))
    if not (body.matrix.indptr[1:] > body.matrix.indptr[:-1]).all():
        owner = rule.owners(count)
        varies = np.bincount(owner, operands.lengths, len(outputs)) > 0
        if not varies.all():
            with np.errstate(all="ignore"):
                lifting.fix(outputs[~varies], rule.values(body.offsets[None])[0][~varies])
            results, operands = (
                results.take(np.flatnonzero(varies)),
                operands.take(np.flatnonzero(varies[owner])),
            )
            rule = rule.of(varies, count)
    if not len(results.columns):
        return
    if not isinstance(rule, Function) or rule.name == "hypot":
        norm(lifting, results, operands, rule.owners(len(operands.floored)))
    else:
        _LIFTS.get(rule.name, partial(curve, rule.name))(lifting, results, *operands.arguments(rule.arity))


def _substituted(lifting: Lifting) -> Program:
    model, switched = lifting.base, _keep_switched_products(lifting)
    wide, width = lifting.grown(), lifting.width
    is_product = np.pad(lifting.is_product, (0, width - len(lifting.is_product)))
    kept, place = np.flatnonzero(~is_product), np.empty(width, np.int32)
    place[kept] = np.arange(len(kept))
    terms, matrix, objective = Products.join(lifting.expansions), wide.rows.matrix, wide.objective
    costs, constant, shift = objective.coefficients, objective.constant, 0.0

    in_rows = [] if not is_product[matrix.indices].any() else [_spread(matrix, terms)]
    products = Products.join([*in_rows, *lifting.products])
    products = products.take((np.isfinite(wide.rows.lower) | np.isfinite(wide.rows.upper))[products.row])
    products = products._replace(first=place[products.first], second=place[products.second]).merged()
    weights = costs[terms.row]
    in_objective = Products(terms.row, place[terms.first], place[terms.second], terms.value * weights)
    hessian = (in_objective if weights.all() else in_objective.take(weights != 0)).symmetric(len(kept))
    other = is_product.copy()
    other[np.concatenate([np.empty(0, np.intp), *lifting.squares])] = False
    of_squares = not costs[other].any() and bool((objective.sign * costs[is_product] >= 0).all())
    if lifting.remainders:
        columns = np.concatenate([each for each, _ in lifting.remainders])
        rest = Affine.stacked([each for _, each in lifting.remainders], width)
        read, paid = matrix[:, columns], costs[columns]
        matrix, shift = matrix + read @ rest.matrix, read @ rest.offsets
        costs, constant = costs + paid @ rest.matrix, constant + float(paid @ rest.offsets)

    def narrow(matrix: Matrix) -> Matrix:
        narrowed: Matrix = widen(matrix, width)[:, kept] if len(kept) < width else widen(matrix, width)
        narrowed.sum_duplicates()
        return narrowed

    lower = wide.columns.lower.copy()
    for each in lifting.at_least_zero:
        lower[each] = np.maximum(lower[each], 0.0)
    rows, implied = wide.rows, wide.implications
    linear = Model(
        model.name,
        replace(wide.columns, lower=lower).take(kept),
        Rows(narrow(matrix), rows.lower - shift, rows.upper - shift, rows.blocks),
        (replace(objective, coefficients=costs[kept], constant=constant),),
        replace(implied, rows=replace(implied.rows, matrix=narrow(switched)), trigger=place[implied.trigger]),
    )
    curves = tuple(replace(c, outputs=place[c.outputs], inputs=place[c.inputs]) for c in lifting.curves)
    norms = tuple(
        replace(n, outputs=place[n.outputs], parts=Affine(narrow(n.parts.matrix), n.parts.offsets))
        for n in lifting.norms
    )
    ways = partial(_forth, lifting.values, width, kept), partial(_back, model, width, kept)
    return Program(model, linear, hessian, products, curves, norms, *ways, of_squares=of_squares)


def _keep_switched_products(lifting: Lifting) -> Matrix:
    """A solver's indicator holds a linear row, so a product in one needs a column. Gives their new matrix."""
    rows = lifting.base.implications.rows
    matrix = rows.matrix
    read = np.unique(matrix.indices[lifting.is_product[matrix.indices]])
    pressure, moved = lifting.pressure, matrix.indices.copy()
    if len(read):
        new = lifting.plain(Operand(lifting.of(read), pressure.floored[read], pressure.capped[read]))
        hit = lifting.is_product[moved]
        moved[hit] = new[np.searchsorted(read, moved[hit])]
    return with_columns(matrix, moved, lifting.width)


def _spread(matrix: Matrix, terms: Products) -> Products:
    """The terms of the products that each row reads."""
    count = len(terms.row)
    found = matrix @ sparse.csr_array((terms.value, (terms.row, np.arange(count))), (matrix.shape[1], count))
    return Products(entry_rows(found), terms.first[found.indices], terms.second[found.indices], found.data)


def _without_unread_curves(program: Program, lifting: Lifting) -> Program:
    """An exponential inside a logarithm may be far too large for a solver."""
    linear, unread = program.linear, np.zeros(lifting.width, bool)
    unread[np.concatenate(lifting.bypassed)] = True
    unread = unread[~np.pad(lifting.is_product, (0, lifting.width - len(lifting.is_product)))]
    unread &= linear.objective.coefficients == 0
    matrices = linear.rows.matrix, linear.implications.rows.matrix, program.hessian
    for read in (
        *(each.indices for each in matrices),
        *(each.parts.matrix.indices for each in program.norms),
        *(each.inputs for each in program.curves),
        program.products.first,
        program.products.second,
    ):
        unread[read] = False
    curves = (each.take(~unread[each.outputs]) for each in program.curves)
    return replace(program, curves=tuple(each for each in curves if len(each.outputs)))


def _with_roots(program: Program, lifting: Lifting) -> Program:
    """The root of a sum of squares is a cone. Any other keeps its operand from going negative by y² = q."""
    rows, safe = (np.concatenate(each) for each in zip(*lifting.roots, strict=True))
    program = with_cones(program, rows)
    risky = rows[~safe & program.quadratic_rows()[rows]]
    upper = program.linear.rows.upper.copy()
    upper[risky] = program.linear.rows.lower[risky]
    return replace(program, linear=replace(program.linear, rows=replace(program.linear.rows, upper=upper)))


def _forth(
    values: list[tuple[Ints, Callable[[Floats], Floats]]], width: int, kept: Ints, point: Floats
) -> Floats:
    wide = np.pad(point, (0, width - len(point)), constant_values=np.nan)
    for columns, value in values:
        wide[columns] = value(wide)
    return wide[kept]


def _back(model: Model, width: int, kept: Ints, outcome: Outcome) -> Outcome:
    def widened(values: Floats | None) -> Floats | None:
        if values is None:
            return None
        wide = np.zeros(width)
        wide[kept] = values
        return wide[: len(model.columns)]

    duals = None if outcome.duals is None else outcome.duals[: len(model.rows)]
    return replace(outcome, point=widened(outcome.point), duals=duals, ray=widened(outcome.ray))
