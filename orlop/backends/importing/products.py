"""Quadratic terms: each product of two variables becomes a helper column, as it does in a spec."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from orlop.errors import DataError
from orlop.model.arrays import Floats, Ints
from orlop.model.definitions import Definition
from orlop.model.from_arrays import numbered_columns
from orlop.model.model import Model
from orlop.model.parts import Columns, Implications
from orlop.model.terms.function import Function

OBJECTIVE = -1
Product: TypeAlias = tuple[int, int, int, float]


class Products(NamedTuple):
    """Term k is `values[k] * x[left[k]] * x[right[k]]`, in the row `rows[k]` or in the first OBJECTIVE."""

    rows: Ints
    left: Ints
    right: Ints
    values: Floats

    @classmethod
    def of(cls, terms: Sequence[Product]) -> "Products":
        table = np.array(terms, float).reshape(-1, 4).T
        rows, left, right = table[:3].astype(np.intp)
        return cls(rows, left, right, table[3])


def with_products(model: Model, products: Products) -> Model:
    rows, left, right, values = (each[products.values != 0] for each in products)
    if not len(rows):
        return model

    def owner(term: int) -> str:
        return "The objective" if rows[term] == OBJECTIVE else model.rows.blocks.describe(int(rows[term]))

    if not (finite := np.isfinite(values)).all():
        raise DataError(f"{owner(int(finite.argmin()))} has a coefficient that is not a finite number.")
    width, in_row = len(model.columns), rows != OBJECTIVE
    keys, own = np.unique(
        np.minimum(left, right) * np.int64(width) + np.maximum(left, right), return_inverse=True
    )
    count, factors = len(keys), np.column_stack(np.divmod(keys, width)).ravel()
    operands = sparse.csr_array(
        (np.ones(2 * count), factors, np.arange(2 * count + 1)), (2 * count, width + count)
    )
    words = f"{owner(0)} has a nonlinear product of variables"
    definition = Definition(
        width + np.arange(count), operands, np.zeros(2 * count), Function("multiply", 2), words
    )

    terms = sparse.csr_array((values[in_row], (rows[in_row], own[in_row])), (len(model.rows), count))
    terms.eliminate_zeros()
    costs = np.bincount(own[~in_row], values[~in_row], count)
    objectives = [each.widened(width + count) for each in model.objectives]
    if objectives:
        objectives[0] = replace(objectives[0], coefficients=np.append(model.objective.coefficients, costs))
    return model.derive(
        columns=Columns.join([model.columns, numbered_columns("quadratic.product", count, role="helper")]),
        rows=replace(model.rows, matrix=sparse.hstack([model.rows.matrix, terms], format="csr")),
        objectives=tuple(objectives),
        implications=Implications.join([model.implications], width + count),
        definitions=(*model.definitions, definition),
    )
