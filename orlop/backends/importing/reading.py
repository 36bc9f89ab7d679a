"""What a reader takes from a library's model, and the model that this makes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from orlop.backends.files.semicontinuous import with_semicontinuous
from orlop.backends.files.terms import Terms, with_terms
from orlop.errors import DataError, FormError
from orlop.model.arrays import Bools, Floats
from orlop.model.blocks import Blocks
from orlop.model.from_arrays import linear_model
from orlop.model.model import Model
from orlop.model.ordered_sets import OrderedSet, with_ordered_sets
from orlop.model.parts import Columns, Implications, Objective, Rows

RelationRows: TypeAlias = Callable[[Iterable[Any], Blocks], tuple[Rows, Terms | None]]


@dataclass(frozen=True, eq=False)
class Reading:
    """`load(point, duals, proved)` writes to the library's model.

    `relation_rows(relations, columns)` gives the rows and terms of relations in the library's own symbols. It
    holds nothing of the library's model, since it travels to workers.
    """

    name: str
    columns: Columns
    rows: Rows
    objectives: tuple[Objective, ...]
    load: Callable[[Floats, Floats | None, bool], None]
    implications: Implications | None = None
    sets: Sequence[OrderedSet] = ()
    semi: Bools | None = None
    relation_rows: RelationRows | None = None
    terms: Terms | None = None

    def model(self) -> Model:
        for part in (self.columns, self.rows):
            check_numbers(part)
        model = linear_model(self.name, self.columns, self.rows, *self.objectives)
        if self.semi is not None:
            model = with_semicontinuous(model, self.semi)
        model = with_terms(model, self.terms, self.name)
        switched = [model.implications, *([self.implications] if self.implications else [])]
        model = model.derive(implications=Implications.join(switched, len(model.columns)))
        return replace(with_ordered_sets(model, self.sets), _derived=False)


def check_numbers(part: Columns | Rows) -> None:
    if (missing := np.isnan(part.lower) | np.isnan(part.upper)).any():
        raise DataError(f"A limit of {part.blocks.describe(int(missing.argmax()))} is not a number.")
    if isinstance(part, Rows) and not (finite := np.isfinite(part.matrix.data)).all():
        row = int(part.matrix.indptr.searchsorted(finite.argmin(), "right")) - 1
        raise DataError(f"A coefficient of {part.blocks.describe(row)} is not a finite number.")


def not_a_relation(value: object, library: str) -> DataError:
    return DataError(
        f"A row for a model from {library} is a comparison of its own expressions, such as x + y <= 1, "
        f"and not a {type(value).__name__}."
    )


def refusal(what: str, kind: str) -> FormError:
    return FormError(f"{what} is {kind}, which Orlop cannot import.")
