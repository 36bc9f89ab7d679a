"""From the flat lists of a file to a model with blocks."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from orlop.backends.files.families import blocks_of, unescaped
from orlop.backends.files.semicontinuous import with_semicontinuous
from orlop.backends.files.words import Texts, Vocabulary
from orlop.backends.names import distinct
from orlop.backends.scaling import open_ended
from orlop.model.arrays import Bools, Floats, Ints, Matrix
from orlop.model.from_arrays import linear_model
from orlop.model.model import Model
from orlop.model.parts import Columns, Objective, Rows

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
    """What a file says, in its own order. A `semi` column is either 0 or within its bounds."""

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


def model_from(listing: Listing, name: str) -> Model:
    listing = _without_constant_column(listing)
    column_blocks, across = blocks_of(listing.column_names.tolist())
    row_blocks, down = blocks_of(distinct(listing.row_names.tolist(), longest=None))
    matrix = listing.matrix[down][:, across]
    matrix.sort_indices()
    matrix.eliminate_zeros()
    lower, upper = open_ended(listing.lower[across]), open_ended(listing.upper[across])
    goal = unescaped(listing.objective.name) or "objective"
    while goal in column_blocks:
        goal += "_"
    model = linear_model(
        name,
        Columns(lower, upper, listing.integer[across], column_blocks),
        Rows(matrix, open_ended(listing.row_lower[down]), open_ended(listing.row_upper[down]), row_blocks),
        replace(listing.objective, name=goal, coefficients=listing.objective.coefficients[across]),
    )
    return with_semicontinuous(model, listing.semi[across])


def _without_constant_column(listing: Listing) -> Listing:
    ones = np.flatnonzero((listing.lower == 1) & (listing.upper == 1) & ~listing.semi)
    found = ones[listing.column_names[ones] == CONSTANT]
    if not len(found) or found[0] in listing.matrix.indices:
        return listing
    at, objective = found[0], listing.objective
    rest = np.arange(len(listing.lower)) != at
    constant = objective.constant + float(objective.coefficients[at])
    return replace(
        listing,
        column_names=listing.column_names[rest],
        matrix=listing.matrix[:, rest],
        objective=replace(objective, coefficients=objective.coefficients[rest], constant=constant),
        **{name: getattr(listing, name)[rest] for name in ("lower", "upper", "integer", "semi")},
    )
