"""MPS files, in free format. Short names also fall in the fixed columns.

No bound is left to a default on which readers differ.
"""

import warnings
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from orlop.backends.files.terms import OBJECTIVE
from orlop.backends.files.text import (
    as_written,
    choose,
    joined,
    listed_sets,
    numerals,
    premises,
    texts,
    written_products,
)
from orlop.backends.files.words import Texts, run_starts
from orlop.backends.names import distinct, escaped, file_names, file_word
from orlop.backends.nonlinear.program import Products
from orlop.backends.sides import Sides, ranged, senses
from orlop.model.arrays import Bools, Floats, Matrix
from orlop.model.model import Model
from orlop.model.parts import Columns

_LONGEST_NAME = 150  # CBC crashes from 160 on.
_MARKER = "    MARKER    'MARKER'                 '{}'\n"


def mps_text(model: Model, products: Products) -> Iterator[str]:
    names, columns, rows, objective = as_written(model, _LONGEST_NAME)
    row_names, (sense, rhs) = file_names(rows.blocks, _LONGEST_NAME), senses(rows.lower, rows.upper)
    matrix, spanned = rows.matrix, ranged(rows.lower, rows.upper)
    spans = rows.upper[spanned] - rows.lower[spanned]
    switches = premises(model, names, "  ", spanned) if len(model.implications) else texts([])
    products = written_products(model, products, spanned)
    if (
        len(switches)
        or (products.row >= len(rows)).any()
        or (rows.upper[spanned] - np.abs(spans) != rows.lower[spanned]).any()
    ):
        # RANGES cannot cross, be switched or hold products, and would round a narrow side next to a far one.
        sides = Sides.of(rows)
        matrix, sense, rhs, row_names = sides.matrix, sides.sense, sides.rhs, sides.names(row_names)
        spanned = spanned[:0]
    if len(switches) and len(products.row):
        # Gurobi misreads an indicator whose row comes after a quadratic one.
        down = np.argsort(np.isin(np.arange(len(rhs)), products.row), kind="stable")
        matrix, sense, rhs, switches = matrix[down], sense[down], rhs[down], switches[down]
        row_names = texts(row_names)[down].tolist()
        products = products._replace(row=np.append(np.argsort(down), OBJECTIVE)[products.row])
    every_row = texts(distinct([file_word(objective.name), *row_names], _LONGEST_NAME))
    column_fields, row_fields = _padded(names), "  " + _padded(every_row)
    yield f"NAME          {escaped(model.name)[:_LONGEST_NAME]}\n"
    if objective.sign < 0:
        warnings.warn(
            "An MPS file maximises by OBJSENSE, which cbc ignores and glpsol refuses. Give them an LP file.",
            stacklevel=3,
        )
        yield "OBJSENSE\n    MAX\n"
    yield f"ROWS\n N  {every_row[0]}\n"
    yield from joined(
        texts([" L  ", " E  ", " G  "])[np.searchsorted([b"<", b"=", b">"], sense)], every_row[1:], "\n"
    )
    yield "COLUMNS\n"
    yield from _entries(column_fields, row_fields, objective.coefficients, matrix, columns.integer)
    yield "RHS\n"
    yield from joined("    RHS     ", row_fields[1:][rhs != 0], _values(rhs[rhs != 0]))
    if len(spanned):
        yield "RANGES\n"
        # HiGHS misreads a set that is named as a row is, and no row's name ends in #.
        yield from joined("    RANGE#  ", row_fields[1:][spanned], _values(spans))
    yield "BOUNDS\n"
    yield from _bounds(column_fields, columns)
    for number, (name, order, members, weights) in enumerate(listed_sets(model, column_fields)):
        yield "" if number else "SOS\n"
        yield f" S{order} {name}\n"
        yield from joined("    ", members, "  ", weights, "\n")
    yield from _quadratic(products, column_fields, every_row[1:])
    if len(switched := np.flatnonzero(switches != "")):
        yield "INDICATORS\n"
        yield from joined(" IF ", _padded(every_row[1:][switched]), "  ", switches[switched], "\n")
    yield "ENDATA\n"


def _entries(names: Texts, row_names: Texts, costs: Floats, matrix: Matrix, integer: Bools) -> Iterator[str]:
    # A column with no entry at all is declared by a cost of 0.
    listed = np.flatnonzero((costs != 0) | (np.bincount(matrix.indices, minlength=len(names)) == 0))
    objective = sparse.csr_array((costs[listed], listed, [0, len(listed)]), (1, len(names)))
    table = sparse.vstack([objective, matrix], "csr").tocsc()
    indents = texts(["    "]).repeat(table.nnz)
    turns = np.flatnonzero(run_starts(np.append(False, integer))[1:])
    opening, closing = _MARKER.format("INTORG"), _MARKER.format("INTEND")
    indents[table.indptr[turns]] = choose(integer[turns], f"{opening}    ", f"{closing}    ")
    yield from joined(
        indents, names.repeat(np.diff(table.indptr)), row_names[table.indices], _values(table.data)
    )
    yield closing if integer[-1] else ""


def _quadratic(products: Products, names: Texts, row_names: Texts) -> Iterator[str]:
    """One triangle of the objective's ½ x'Qx, and all of each row's x'Qx."""
    goal, own = products.take(products.row == OBJECTIVE), products.take(products.row != OBJECTIVE)
    if len(goal.row):
        yield "QUADOBJ\n"
        values = np.where(goal.first == goal.second, 2 * goal.value, goal.value)
        yield from joined("    ", names[goal.first], "  ", names[goal.second], _values(values))
    if len(own.row):
        apart = own.first != own.second
        own = own._replace(value=np.where(apart, own.value / 2, own.value))
        both = Products.join([own, own._replace(first=own.second, second=own.first).take(apart)])
        rows, first, second, values = both.take(np.lexsort(both[2::-1]))
        indents, opening = texts(["    "]).repeat(len(rows)), run_starts(rows)
        indents[opening] = "QCMATRIX   " + row_names[rows[opening]] + "\n    "
        yield from joined(indents, names[first], "  ", names[second], _values(values))


def _bounds(names: Texts, columns: Columns) -> Iterator[str]:
    lower, upper = columns.lower, columns.upper
    fixed, capped, bottomless = lower == upper, upper < np.inf, lower == -np.inf
    for kind, chosen, values in (
        ("FX", fixed, lower),
        ("FR", bottomless & ~capped, None),
        ("MI", bottomless & capped & ~fixed, None),
        ("LO", ~fixed & ~bottomless & ((lower != 0) | (upper < 0)), lower),
        ("UP", ~fixed & capped, upper),
        ("PL", ~fixed & ~bottomless & ~capped & columns.integer, None),
    ):
        yield from joined(
            f" {kind} BOUND     ", names[chosen], "\n" if values is None else _values(values[chosen])
        )


def _values(values: Floats) -> Texts:
    return numerals(values, "  {}\n")


def _padded(names: Texts) -> Texts:
    missing = 8 - np.fromiter(map(len, names), np.intp, len(names))
    short, padded = missing > 0, names.copy()
    padded[short] += texts([" " * count for count in range(9)])[missing[short]]
    return padded
