"""From the flat lists of a file to a model with blocks."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from orlop.backends.files.discrete import Indicators, ListedSet
from orlop.backends.files.families import blocks_of, unescaped
from orlop.backends.files.semicontinuous import with_semicontinuous
from orlop.backends.files.terms import OBJECTIVE, Terms, with_terms
from orlop.backends.files.words import Texts, Vocabulary, refuse
from orlop.backends.names import distinct
from orlop.backends.nonlinear.program import Products
from orlop.backends.scaling import open_ended
from orlop.model.arrays import Bools, Floats, Ints, Matrix
from orlop.model.blocks import Blocks
from orlop.model.from_arrays import linear_model
from orlop.model.model import Model
from orlop.model.ordered_sets import with_ordered_sets
from orlop.model.parts import Columns, Implications, Objective, Rows

# Gurobi reads a bare number in an LP objective as a variable. It writes the constant as the cost of this
# column, fixed at 1, and so does Orlop: in MPS too, where readers disagree on a constant's sign.
CONSTANT = "Constant"


class Numbering:
    """The rows or the columns of a file: words of its vocabulary, numbered as they first appear."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary, self._numbers = vocabulary, np.full(len(vocabulary), -1)
        self.codes: Ints = np.empty(0, np.intp)

    def __len__(self) -> int:
        return len(self.codes)

    def add(self, codes: Ints) -> Ints:
        """The number of each word, with new numbers for those that have none."""
        new = pd.unique(codes[self._numbers[codes] < 0])
        self._numbers[new] = len(self) + np.arange(len(new))
        self.codes = np.append(self.codes, new)
        return self._numbers[codes]

    def find(self, codes: Ints) -> Ints:
        """The number of each word, or -1."""
        return self._numbers[codes]

    def names(self) -> Texts:
        return self._vocabulary.texts[self.codes]


@dataclass(frozen=True, eq=False)
class Listing:
    """What a file says, in its own order. A `semi` column is either 0 or within its bounds.

    The objective's `products` have the row `OBJECTIVE`.
    """

    column_names: Texts
    lower: Floats
    upper: Floats
    integer: Bools
    semi: Bools
    row_names: Texts
    matrix: Matrix
    row_lower: Floats
    row_upper: Floats
    objective: Objective
    right_sides: Floats | None = None
    indicators: Indicators = field(default_factory=Indicators.none)
    sets: Sequence[ListedSet] = ()
    products: Products = field(default_factory=lambda: Products.join([]))


def model_from(listing: Listing, file_name: str) -> Model:
    listing = _without_constant_column(listing)
    column_blocks, across = blocks_of(listing.column_names.tolist())
    row_names = np.array(distinct(listing.row_names.tolist(), longest=None), object)
    plain = np.delete(np.arange(len(row_names)), listing.indicators.rows)
    rows, down = _rows(listing, row_names, plain, across)
    lower, upper = open_ended(listing.lower[across]), open_ended(listing.upper[across])
    goal = unescaped(listing.objective.name) or "objective"
    while goal in column_blocks:
        goal += "_"
    model = linear_model(
        file_name.partition(".")[0] or file_name,
        Columns(lower, upper, listing.integer[across], column_blocks),
        rows,
        replace(listing.objective, name=goal, coefficients=listing.objective.coefficients[across]),
    )
    model = with_semicontinuous(model, listing.semi[across])
    model = with_terms(model, reordered(listing.products, plain[down], across), file_name)
    if not (listing.sets or len(listing.indicators.rows)):
        return model
    numbers = {column: number for number, column in enumerate(listing.column_names[across])}
    body, order = _rows(listing, row_names, listing.indicators.rows, across)
    model = _with_indicators(model, body, listing.indicators.take(order), numbers)
    return with_ordered_sets(model, [each.ordered(numbers) for each in listing.sets])


def reordered(products: Products, down: Ints, across: Ints) -> Terms | None:
    """The products as terms of a model whose rows are the listed ones `down`, and its columns `across`."""
    if not len(products.row):
        return None
    rows, columns = np.full(down.max(initial=0) + 2, OBJECTIVE), np.argsort(across)
    rows[down] = np.arange(len(down))
    moved = Products(rows[products.row], columns[products.first], columns[products.second], products.value)
    return Terms.of(moved, len(across))


def _rows(listing: Listing, names: Texts, chosen: Ints, across: Ints) -> tuple[Rows, Ints]:
    """Some of the rows, by family, and the place of each in `chosen`."""
    blocks, order = blocks_of(names[chosen].tolist())
    down = chosen[order]
    matrix = listing.matrix[down][:, across]
    matrix.sort_indices()
    matrix.eliminate_zeros()
    return Rows(
        matrix, open_ended(listing.row_lower[down]), open_ended(listing.row_upper[down]), blocks
    ), order


def _with_indicators(model: Model, body: Rows, listed: Indicators, numbers: dict[str, int]) -> Model:
    columns, triggers = model.columns, np.array([numbers.get(name, -1) for name in listed.triggers], np.intp)
    binary = np.append(columns.integer & (columns.lower >= 0) & (columns.upper <= 1), False)
    refuse(
        ~binary[triggers],
        listed.lines,
        lambda k: f"{listed.triggers[k]!r} switches a row, so it must be binary",
    )
    # A family may have both plain rows and switched ones.
    blocks = Blocks(
        replace(block, name=f"{block.name}.if") if block.name in model.rows.blocks else block
        for block in body.blocks
    )
    switched = Implications(replace(body, blocks=blocks), triggers, listed.when)
    return model.derive(implications=Implications.join([model.implications, switched], len(columns)))


def _without_constant_column(listing: Listing) -> Listing:
    ones = np.flatnonzero((listing.lower == 1) & (listing.upper == 1) & ~listing.semi)
    found = ones[listing.column_names[ones] == CONSTANT]
    named = {*listing.indicators.triggers, *(member.name for each in listing.sets for member in each.members)}
    _, first, second, _ = products = listing.products
    if (
        not len(found)
        or CONSTANT in named
        or any(found[0] in each for each in (listing.matrix.indices, first, second))
    ):
        return listing
    at, objective = found[0], listing.objective
    rest = np.arange(len(listing.lower)) != at
    constant = objective.constant + float(objective.coefficients[at])
    return replace(
        listing,
        column_names=listing.column_names[rest],
        matrix=listing.matrix[:, rest],
        objective=replace(objective, coefficients=objective.coefficients[rest], constant=constant),
        products=products._replace(first=first - (first > at), second=second - (second > at)),
        **{name: getattr(listing, name)[rest] for name in ("lower", "upper", "integer", "semi")},
    )
