"""Putting a file's text together from arrays of pieces, with no Python step for each line or term."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from orlop.backends.as_written import ordered_sets
from orlop.backends.degenerate import solver_bounds
from orlop.backends.files.listing import CONSTANT
from orlop.backends.files.terms import OBJECTIVE
from orlop.backends.files.words import Texts
from orlop.backends.names import file_names
from orlop.backends.nonlinear.program import Products
from orlop.backends.scaling import open_ended
from orlop.model.arrays import Bools, Floats, Ints
from orlop.model.blocks import Block, Blocks
from orlop.model.model import Model
from orlop.model.parts import Columns, Objective, Rows

_LINES_AT_ONCE = 20_000


def texts(words: list[str]) -> Texts:
    return np.fromiter(words, object, len(words))


def numerals(values: Floats, form: str = "{}", signed: bool = False) -> Texts:
    """Each number with every digit, in place of the `{}` of `form`. Each distinct one is spelled once."""
    places, seen = pd.factorize(np.clip(values, -1e30, 1e30) + 0.0)
    before, after = form.split("{}")
    # A list's repr spells all its numbers in one call.
    listed = f"{(np.abs(seen) if signed else seen).tolist()!r}"[1:-1] + ", "
    spelled = (before + listed.replace(".0, ", ", ").replace(", ", f"{after}\0{before}")).split("\0")
    words: Texts = texts(spelled[: len(seen)])
    if signed:
        words = choose(seen < 0, " - ", " + ") + words
    return words[np.asarray(places, np.intp)]


def choose(condition: np.ndarray, if_true: str, if_false: str) -> Texts:
    return texts([if_false, if_true])[condition.astype(np.intp)]


def joined(*columns: Texts | str) -> Iterator[str]:
    """The pieces side by side, row after row. A plain string is the same in every row."""
    count = max(len(column) for column in columns if not isinstance(column, str))
    for first in range(0, count, _LINES_AT_ONCE):
        size = min(_LINES_AT_ONCE, count - first)
        pieces = [""] * (size * len(columns))
        for place, column in enumerate(columns):
            part = [column] * size if isinstance(column, str) else column[first : first + size].tolist()
            pieces[place :: len(columns)] = part
        yield "".join(pieces)


def as_written(model: Model, longest: int) -> tuple[Texts, Columns, Rows, Objective]:
    """The columns' names and the model's parts, in the form that every reader takes.

    The constant is a column, free rows are left out, and integer columns have integer bounds. The rows of
    the implications come last.
    """
    columns, rows, objective = model.columns, model.rows, model.objective
    names = file_names(columns.blocks, longest)
    rows = Rows.join([rows, model.implications.rows], len(columns)) if len(model.implications) else rows
    binding = _binding(rows)
    rows = rows if binding.all() else rows.take(np.flatnonzero(binding))
    lower, upper = solver_bounds(open_ended(columns.lower), open_ended(columns.upper), columns.integer)
    columns = replace(columns, lower=lower, upper=upper)
    if objective.constant or not names:
        names.append(CONSTANT)
        one = Columns(np.ones(1), np.ones(1), np.zeros(1, bool), Blocks([Block(CONSTANT)]))
        columns, rows = Columns.join([columns, one]), Rows.join([rows], len(names))
        costs = np.append(objective.coefficients, objective.constant)
        objective = replace(objective, coefficients=costs, constant=0.0)
    return texts(names), columns, rows, objective


def premises(model: Model, names: Texts, between: str, ranges: Ints) -> Texts:
    """For each written row, and then again for these `ranges`: its trigger and value, or ""."""
    switched = model.implications
    own = names[switched.trigger] + choose(switched.when, f"{between}1", f"{between}0")
    each = np.append(texts([""]).repeat(_binding(model.rows).sum()), own[_binding(switched.rows)])
    return np.append(each, each[ranges])


def written_products(model: Model, products: Products, ranges: Ints) -> Products:
    """The products in order of the written rows, in which these `ranges` come again at the end."""
    if not len(products.row):
        return products
    binding = _binding(model.rows)
    products = products.take(np.append(binding, True)[products.row])
    products = products._replace(row=np.append(np.cumsum(binding) - 1, OBJECTIVE)[products.row])
    again, count = (
        products.take(np.isin(products.row, ranges)),
        binding.sum() + _binding(model.implications.rows).sum(),
    )
    return Products.join([products, again._replace(row=count + np.searchsorted(ranges, again.row))])


def listed_sets(model: Model, names: Texts) -> Iterator[tuple[str, int, Texts, Texts]]:
    """The name, order, members and weights of each special ordered set."""
    for number, (_, order, members) in enumerate(ordered_sets(model), start=1):
        yield f"set#{number}", order, names[members], numerals(np.arange(1.0, len(members) + 1))


def _binding(rows: Rows) -> Bools:
    return (rows.lower > -np.inf) | (rows.upper < np.inf)
