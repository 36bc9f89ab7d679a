"""What a reader takes from a library's model, and the model that this makes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from orlop.backends.files.semicontinuous import with_semicontinuous
from orlop.errors import DataError, FormError
from orlop.model.arrays import Bools, Floats, Ints
from orlop.model.blocks import Blocks
from orlop.model.from_arrays import linear_model, numbered_columns, numbered_rows
from orlop.model.model import Model
from orlop.model.parts import Columns, Implications, Objective, Rows

RelationRows: TypeAlias = Callable[[Any, Blocks], Rows]


class OrderedSet(NamedTuple):
    """At most `order` of the columns are not 0, and those are neighbours."""

    order: int
    columns: Ints


@dataclass(frozen=True, eq=False)
class Reading:
    """`load(point, duals, proved)` writes to the library's model.

    `relation_rows(relation, columns)` gives the rows of a relation in the library's own symbols. It holds
    nothing of the library's model, since it travels to workers.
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

    def model(self) -> Model:
        for part in (self.columns, self.rows):
            check_numbers(part)
        model = linear_model(self.name, self.columns, self.rows, *self.objectives)
        if self.semi is not None:
            model = with_semicontinuous(model, self.semi)
        switched = [model.implications, *([self.implications] if self.implications else [])]
        model = model.derive(implications=Implications.join(switched, len(model.columns)))
        return replace(_with_sets(model, self.sets), _derived=False)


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


def _with_sets(model: Model, sets: Sequence[OrderedSet]) -> Model:
    """A binary for each member switches it on. Each set chooses one run of neighbours that may be on."""
    if not sets:
        return model
    members, width = np.concatenate([each.columns for each in sets]), len(model.columns)
    sizes = [(len(each.columns), max(len(each.columns) - each.order + 1, 1), each.order) for each in sets]
    covers = sparse.block_diag(
        [sum(sparse.eye_array(n, runs, k=-k) for k in range(min(order, n))) for n, runs, order in sizes]
    )
    choices = sparse.block_diag([np.ones((1, runs)) for _, runs, _ in sizes])
    count, runs = covers.shape
    added = [
        numbered_columns("sos.nonzero", count, 0, 1, True, "helper"),
        numbered_columns("sos.run", runs, 0, 1, False, "helper"),
    ]
    matrix = sparse.block_array(
        [[sparse.csr_array((count, width)), sparse.eye_array(count), -covers], [None, None, choices]]
    )
    rows = numbered_rows("sos", matrix, upper=np.repeat([0.0, 1.0], [count, len(sets)]), role="helper")
    zero = numbered_rows("sos.zero", sparse.eye_array(width, format="csr")[members], 0, 0, "helper")
    off, total = Implications(zero, width + np.arange(count), np.zeros(count, bool)), width + count + runs
    return model.derive(
        columns=Columns.join([model.columns, *added]),
        rows=Rows.join([model.rows, rows], total),
        implications=Implications.join([model.implications, off], total),
    )
