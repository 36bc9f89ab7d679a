"""Which of the products in an objective or a row keeps it from being convex."""

import numpy as np
from scipy import sparse

from orlop.backends.nonlinear.program import Program
from orlop.backends.nonlinear.squares import is_semidefinite
from orlop.model.arrays import Floats
from orlop.model.definitions import Definition
from orlop.model.terms.function import Function


def term_at_fault(program: Program, row: int | None) -> str:
    """In words, the first product or square that is not convex by itself. None stands for the objective."""
    model = program.model
    if row is None:
        weights = model.objective.sign * model.objective.coefficients
    elif row < len(model.rows):
        weights = model.rows.matrix[[row]].toarray()[0] * (1 if np.isfinite(model.rows.upper[row]) else -1)
    else:
        return program.source_of(row)
    weights = np.where(program.places() < 0, weights, 0.0)
    products = [each for each in model.definitions if weights[each.outputs].any()]
    if not products:
        return program.source_of(row)
    faulty = (each for each in products[:-1] if not _is_convex(each, weights[each.outputs]))
    return str(next(faulty, products[-1]).nonlinearity)


def _is_convex(definition: Definition, weights: Floats) -> bool:
    if not (isinstance(definition.rule, Function) and definition.rule.name == "multiply"):
        return bool((weights >= 0).all())
    half = definition.operands[::2].T @ sparse.diags_array(weights) @ definition.operands[1::2]
    return is_semidefinite(sparse.csr_array(half + half.T))
