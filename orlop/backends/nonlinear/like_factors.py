"""A factor times a power or a logarithm of itself, as one term: a·(ka)ᵖ = (ka)ᵖ⁺¹/k, and a·log(ka) likewise.

As a product of two terms it would not be seen to be convex.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from orlop.backends.nonlinear.draft import Growing
from orlop.backends.nonlinear.program import Affine
from orlop.model.arrays import Matrix, entry_rows, widen
from orlop.model.definitions import Definition
from orlop.model.model import Model
from orlop.model.terms.function import Function

_EXPONENTS = {"sqrt": 0.5, "square": 2.0}
_BASES = {"log": np.e, "log2": 2.0, "log10": 10.0}
_PRODUCT = Function("multiply", 2)


def with_like_factors_merged(model: Model) -> Model:
    """The new terms get columns after the model's own. A product keeps what is left of it."""
    inner = [d for d in model.definitions if getattr(d.rule, "name", "") in ("power", *_EXPONENTS, *_BASES)]
    products = [k for k, each in enumerate(model.definitions) if each.rule == _PRODUCT]
    for place in reversed(products if inner else []):
        for curve in inner:
            for side in (0, 1):
                merged = _merged(model, place, curve, side)
                model, place = (model, place) if merged is None else (merged, place + 1)
    return model


def _merged(model: Model, place: int, curve: Definition, side: int) -> Model | None:
    """Where the factor on that side of a product reads the curve of the other factor."""
    product, rule, width = model.definitions[place], curve.rule, len(model.columns)
    assert isinstance(rule, Function)
    matrix, owner = product.operands, entry_rows(product.operands)
    entries = np.flatnonzero((owner % 2 == side) & np.isin(matrix.indices, curve.outputs))
    if not len(entries):
        return None
    order = np.argsort(curve.outputs)
    which = rule.arity * order[np.searchsorted(curve.outputs, matrix.indices[entries], sorter=order)]
    operands = Affine(widen(curve.operands, width), curve.offsets)
    base, factor = operands.take(which), Affine(matrix, product.offsets).take(owner[entries] ^ 1)
    with np.errstate(all="ignore"):
        k = base.matrix.multiply(factor.matrix).sum(axis=1) / factor.matrix.power(2).sum(axis=1)
        rest = base.minus(factor.scaled(k))
        error = abs(rest.matrix).sum(axis=1) + np.abs(rest.offsets)
        alike = (k != 0) & (error <= 1e-14 * (abs(base.matrix).sum(axis=1) + np.abs(base.offsets)))
    exponents = np.full(len(which), _EXPONENTS.get(rule.name, 0.0))
    if rule.name == "power":
        exponents = curve.offsets[which + 1]
        alike &= (np.diff(curve.operands.indptr)[which + 1] == 0) & (exponents >= 0)
    if not len(at := np.flatnonzero(alike)):
        return None

    growing, entries, base = Growing(model), entries[at], base.take(at)
    new, weights = growing.columns(len(at)), matrix.data[entries] / k[at]
    if rule.name in _BASES:
        weights /= np.log(_BASES[rule.name])
        added = Definition(new, *base, Function("xlogx", 1), product.nonlinearity)
    else:
        both = Affine.stacked([base, Affine(Matrix((len(at), width)), exponents[at] + 1)], width)
        woven = both.take(np.arange(2 * len(at)).reshape(2, -1).T.ravel())
        added = Definition(new, *woven, Function("power", 2), product.nonlinearity)
    left = matrix.copy()
    left.data[entries] = 0.0
    left.eliminate_zeros()
    growing.definitions[place : place + 1] = [added, replace(product, operands=left)]
    shares = weights, (product.outputs[owner[entries] // 2], new)
    return _reading(growing.grown(), sparse.csr_array(shares, (growing.width, growing.width)))


def _reading(model: Model, shares: Matrix) -> Model:
    """Whatever read a product now reads its shares of the new terms too."""

    def moved(matrix: Matrix) -> Matrix:
        return sparse.csr_array(matrix + matrix @ shares)

    switched = model.implications
    return replace(
        model,
        rows=replace(model.rows, matrix=moved(model.rows.matrix)),
        implications=replace(switched, rows=replace(switched.rows, matrix=moved(switched.rows.matrix))),
        objectives=tuple(
            replace(o, coefficients=o.coefficients + o.coefficients @ shares) for o in model.objectives
        ),
        definitions=tuple(replace(each, operands=moved(each.operands)) for each in model.definitions),
    )
