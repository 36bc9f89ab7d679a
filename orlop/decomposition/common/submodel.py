"""The model that is left of a larger one when all but some columns are held at values."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from orlop.decomposition.common.names import spelled_out, with_absent
from orlop.decomposition.common.terms import cut_terms
from orlop.model.arrays import Bools, Floats, Ints
from orlop.model.definitions import term_columns
from orlop.model.model import Model
from orlop.model.parts import Columns, Implications, Rows
from orlop.model.propagation import propagate


class Submodels:
    """Cuts submodels that keep their names, labels and implications. Rows with no free column are left out.

    A term that reads a free column must be free. The other helpers are plain columns there, so
    check a submodel's point on the full model.
    """

    def __init__(self, model: Model) -> None:
        self._model = model = spelled_out(model)
        self._columns = _with_bounded_helpers(model)
        self._by_column = [sparse.csc_array(rows.matrix) for rows in (model.rows, model.implications.rows)]

    def cut(self, free: Ints, point: Floats, integer: Bools | None = None) -> Model:
        """`free` is in increasing order. `integer` says which of all the columns stay so."""
        model, switched = self._model, self._model.implications
        held = point.copy()
        held[free] = 0.0
        place = np.full(len(point), -1)
        place[free] = np.arange(len(free))
        plain, touched = (_touched(matrix, free) for matrix in self._by_column)
        undecided = place[switched.trigger] >= 0
        on = touched & ~undecided & (np.round(held[switched.trigger]) == switched.when)
        rows = [_rest(model.rows, plain, free, held), _rest(switched.rows, on, free, held)]
        implications = Implications(
            _rest(switched.rows, undecided, free, held),
            place[switched.trigger[undecided]],
            switched.when[undecided],
        )
        columns = self._columns.take(free)
        columns = replace(columns, blocks=with_absent(columns.blocks, model.columns.blocks))
        if integer is not None:
            columns = replace(columns, integer=integer[free])
        objective = model.objective
        objective = replace(
            objective, coefficients=objective.coefficients[free], constant=objective.value(held)
        )
        parts = columns, Rows.join(rows, len(free)), (objective,), implications
        return Model(model.name, *parts, cut_terms(model, free, held))


def _touched(matrix: sparse.csc_array, columns: Ints) -> Bools:
    touched = np.zeros(matrix.shape[0], bool)
    touched[matrix[:, columns].indices] = True
    return touched


def _rest(rows: Rows, chosen: Bools, free: Ints, held: Floats) -> Rows:
    taken = rows.take(np.flatnonzero(chosen))
    used = taken.matrix @ held
    return Rows(taken.matrix[:, free], taken.lower - used, taken.upper - used, taken.blocks)


def _with_bounded_helpers(model: Model) -> Columns:
    """A big-M may rest on what a helper's definition says of it, and a submodel has only its terms."""
    columns = model.columns
    if not (len(model.implications) and model.definitions):
        return columns
    helper = ~columns.decisions()
    lower, upper = propagate(columns, model.rows, model.definitions, helper)
    helper &= (lower <= upper) & ~term_columns(model.definitions, len(columns))
    return replace(
        columns,
        lower=np.where(helper & np.isinf(columns.lower), lower, columns.lower),
        upper=np.where(helper & np.isinf(columns.upper), upper, columns.upper),
    )
