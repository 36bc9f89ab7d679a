"""Which columns follow from which."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from orlop.model.arrays import Bools, Floats
from orlop.model.definitions import Definition, Rule
from orlop.model.model import Model
from orlop.model.simulator import Simulator


class _Identity(Rule):
    def values(self, operands: Floats) -> Floats:
        return operands


def defined_columns(definitions: Sequence[Definition], width: int) -> Bools:
    marked = np.zeros(width, bool)
    for definition in definitions:
        marked[definition.outputs] = True
    return marked


def downstream(definitions: Sequence[Definition], columns: Bools) -> Bools:
    """The given columns, and all that are computed from them."""
    reached = columns.copy()
    for definition in definitions:
        if reached[definition.operands.indices].any():
            reached[definition.outputs] = True
    return reached


def simulated_columns(definitions: Sequence[Definition], width: int) -> Bools:
    """The columns that are not known until a black box has been called."""
    boxes = [each for each in definitions if isinstance(each.rule, Simulator)]
    return downstream(definitions, defined_columns(boxes, width))


def with_solved_equalities(model: Model, unbounded: Bools) -> list[Definition]:
    """The model's definitions, and one more for each variable that an equality only gives a name to.

    A search would never hit `y == output` by moving y, and cannot move an unbounded y at all. Such a
    continuous variable is computed from its row instead.
    """
    columns, rows, definitions = model.columns, model.rows, list(model.definitions)
    width = len(columns)
    loose = ~defined_columns(definitions, width) & ~columns.integer & (columns.lower < columns.upper)
    simulated = simulated_columns(definitions, width)
    for row in np.flatnonzero(rows.lower == rows.upper):
        span = slice(rows.matrix.indptr[row], rows.matrix.indptr[row + 1])
        read, weights = rows.matrix.indices[span], rows.matrix.data[span]
        wanted = loose[read] & (unbounded[read] | simulated[read].any())
        for entry in sorted(np.flatnonzero(wanted), key=lambda k: (not unbounded[read[k]], -read[k])):
            column, others = read[entry], np.delete(read, entry)
            place = max(
                (k + 1 for k, d in enumerate(definitions) if np.isin(d.outputs, others).any()), default=0
            )
            if any(column in each.operands.indices for each in definitions[:place]):
                continue
            entries = (-np.delete(weights, entry) / weights[entry], others, [0, len(others)])
            offset = np.array([rows.lower[row] / weights[entry]])
            operands = sparse.csr_array(entries, shape=(1, width))
            definitions.insert(place, Definition(np.array([column]), operands, offset, _Identity()))
            loose[column] = False
            simulated = simulated_columns(definitions, width)
            break
    return definitions
