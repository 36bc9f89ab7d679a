"""A model as a file can hold it: linear rows, products of columns, indicators and sets."""

from dataclasses import replace

import numpy as np

from orlop.backends.as_written import SETS, Unwritten, in_rewrites, keeping, takeable
from orlop.backends.files.terms import OBJECTIVE
from orlop.backends.nonlinear.convexity import without_norms
from orlop.backends.nonlinear.lifting.lift import lifted
from orlop.backends.nonlinear.program import Products
from orlop.errors import FormError
from orlop.model.arrays import with_columns
from orlop.model.model import Model


def file_form(model: Model, objective: str | None, native: bool) -> tuple[Model, Products]:
    """The linear part, whose implications and global constraints are written as such, and the products."""
    model = (model if objective is None else model.aimed_at(objective)).focused()
    linear, switched = model.linearized(indicators=True, terms=True), model.implications
    if native or len(linear.implications):
        left, is_term = linear.implications.rows.blocks, np.zeros(len(model.columns), bool)
        for each in model.definitions:
            is_term[each.outputs] = each.nonlinearity is not None
        sets = [
            each
            for each in takeable(model, SETS)
            if (native or in_rewrites(left, [each]).any()) and not is_term[each.operands.indices].any()
        ]
        linear = Unwritten.of(keeping(model, sets, model.columns.integer[switched.trigger] & native)).model
    else:
        linear = replace(linear, global_constraints=())
    return _quadratic(linear) if linear.nonlinearity else (linear, Products.join([]))


def _quadratic(model: Model) -> tuple[Model, Products]:
    program = lifted(model, indicators=True, big_m=not len(model.implications))
    for curves in program.curves:
        raise FormError(
            f"{curves.source}, and a file holds only products, squares and cones. "
            'ol.export(model, "pyomo") keeps such terms.'
        )
    program = without_norms(program)
    places, goal = program.places(), Products.of(program.hessian)
    sets = []
    for each in model.global_constraints:
        members = with_columns(each.operands, places[each.operands.indices], program.width)
        sets.append(replace(each, operands=members))
    products = Products.join([goal._replace(row=np.full(len(goal.row), OBJECTIVE)), program.products])
    return replace(program.linear, global_constraints=tuple(sets)), products.merged()
