"""LP files, in the dialect that all common readers agree on. The format has no ranges, so one is two rows."""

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
from orlop.backends.sides import Sides
from orlop.model.arrays import Ints, Matrix
from orlop.model.model import Model
from orlop.model.parts import Columns

_LONGEST_NAME = 240
# CPLEX reads lines of 560 characters: a label, and then a longest term or several short ones.
_TERMS_WIDTH, _NUMBER_WIDTH = 280, 28


def lp_text(model: Model, products: Products) -> Iterator[str]:
    names, columns, rows, objective = as_written(model, _LONGEST_NAME)
    sides = Sides.of(rows)
    goal, *row_names = distinct([file_word(objective.name), *sides.names(file_names(rows.blocks))])
    terms_a_line = max(_TERMS_WIDTH // (max(map(len, names)) + _NUMBER_WIDTH), 1)
    # A column that no row holds is named here, or some readers would refuse its bounds.
    unused = np.bincount(sides.matrix.indices, minlength=len(names)) == 0
    listed = np.flatnonzero((objective.coefficients != 0) | unused)
    costs = sparse.csr_array((objective.coefficients[listed], listed, [0, len(listed)]), (1, len(names)))
    yield f"\\ {escaped(model.name)[:_LONGEST_NAME]}\n{objective.sense.capitalize()}\n"
    quadratic, brackets = _brackets(written_products(model, products, sides.ranges), names, terms_a_line)
    in_rows = quadratic != OBJECTIVE
    ending = "".join(brackets[~in_rows] + " / 2") + "\n"
    yield from _expressions(texts([f"{goal}:"]), costs, texts([ending]), names, terms_a_line)
    yield "Subject To\n"
    comparisons = texts([" <= ", " = ", " >= "])[np.searchsorted([b"<", b"=", b">"], sides.sense)]
    endings = comparisons + numerals(sides.rhs, "{}\n")
    endings[quadratic[in_rows]] = brackets[in_rows] + endings[quadratic[in_rows]]
    labels = texts(row_names) + ":"
    if len(model.implications):
        switches = premises(model, names, " = ", sides.ranges)
        labels += np.where(switches == "", "", " " + switches + " ->")
    yield from _expressions(labels, sides.matrix, endings, names, terms_a_line)
    if not row_names:
        yield f" {goal}.no_row: 0 {names[0]} >= 0\n"  # GLPK needs a row.
    yield "Bounds\n"
    yield from _bounds(names, columns)
    if columns.integer.any():
        yield "General\n"
        yield from joined(" ", names[columns.integer], "\n")
    for number, (name, order, members, weights) in enumerate(listed_sets(model, names)):
        yield "" if number else "SOS\n"
        yield f" {name}: S{order} ::\n"
        yield from joined("  ", members, " : ", weights, "\n")
    yield "End\n"


def _expressions(
    labels: Texts, matrix: Matrix, endings: Texts, names: Texts, terms_a_line: int
) -> Iterator[str]:
    if not len(labels):
        return
    # An empty row gets the term 0 x.
    sizes = np.diff(matrix.indptr)
    empty = matrix.indptr[:-1][sizes == 0]
    values, columns = np.insert(matrix.data, empty, 0.0), np.insert(matrix.indices, empty, 0)
    sizes = np.maximum(sizes, 1)
    firsts = np.cumsum(sizes) - sizes
    before = choose((np.arange(len(values)) - np.repeat(firsts, sizes)) % terms_a_line == 0, "\n ", "")
    before[firsts] = np.append(" ", endings[:-1] + " ") + labels
    yield from joined(before, numerals(values, "{} ", signed=True), names[columns])
    yield endings[-1]


def _brackets(products: Products, names: Texts, terms_a_line: int) -> tuple[Ints, Texts]:
    """The rows that have products, and the text of each one's. The objective's is to be halved."""
    rows, first, second, values = products
    if not len(rows):
        return rows, texts([])
    opening = run_starts(rows)
    place = np.arange(len(rows)) - np.flatnonzero(opening)[np.cumsum(opening) - 1]
    before = choose(place % max(terms_a_line // 2, 1) == 0, "\n ", "")
    before[opening] = " ]\0\n  + ["
    factors = numerals(np.where(rows == OBJECTIVE, 2 * values, values), "{} ", signed=True)
    partners = np.where(first == second, " ^2", (" * " + names)[second])
    return rows[opening], texts(
        "".join([*joined(before, factors, names[first], partners), " ]"]).split("\0")[1:]
    )


def _bounds(names: Texts, columns: Columns) -> Iterator[str]:
    lower, upper = columns.lower, columns.upper
    fixed, capped, bottomless = lower == upper, upper < np.inf, lower == -np.inf
    yield from joined(" ", names[fixed], numerals(lower[fixed], " = {}\n"))
    yield from joined(" ", names[bottomless & ~capped], " free\n")
    below = ~fixed & ~capped & ~bottomless & (lower != 0)
    yield from joined(" ", names[below], numerals(lower[below], " >= {}\n"))
    both = ~fixed & capped
    least = np.where(bottomless[both], " -inf <= ", numerals(lower[both], " {} <= "))
    yield from joined(least, names[both], numerals(upper[both], " <= {}\n"))
