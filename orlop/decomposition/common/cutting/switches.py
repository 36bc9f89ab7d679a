"""Master columns as binaries, since only those let one row forbid a combination of values.

A bounded integer column y is `lower + Σ 2^k z_k` over new binary columns z. A binary is its own switch.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from orlop.backends.degenerate import solver_bounds
from orlop.decomposition.common.cutting.split import Split
from orlop.model.arrays import Bools, Floats, Ints, Matrix, ranges
from orlop.model.from_arrays import numbered_rows
from orlop.model.model import Model
from orlop.model.parts import Rows
from orlop.model.propagation import propagate

# With more digits, the solvers' tolerance on the highest one would move the column by a full unit.
_MOST_DIGITS = 20


@dataclass(frozen=True, eq=False)
class Switches:
    """On the columns that were asked for, `y = offset + expansion @ z`, where `z = point[columns]`.

    The `added` digits follow the master's own columns, and `rows` tie them to those.
    """

    columns: Ints
    offset: Floats
    expansion: Matrix
    added: int
    rows: Rows

    def at(self, point: Floats) -> Bools:
        return point[self.columns] > 0.5

    def distance(self, values: Bools, weights: Floats, width: int) -> tuple[Matrix, float]:
        """The row and the constant of Σ weight · |z − value|, in a master with `width` columns."""
        used = np.flatnonzero(weights)
        used = used[np.argsort(self.columns[used])]
        entries = np.where(values[used], -1.0, 1.0) * weights[used]
        row = sparse.csr_array((entries, self.columns[used], [0, len(used)]), shape=(1, width))
        return row, float(weights[values].sum())


def switchable(model: Model, parts: Split, wanted: Bools) -> Bools:
    """Which of the `wanted` ones of the master's columns can be written in binary."""
    lower, upper = _bounds(model, parts, wanted)
    able: Bools = wanted & np.where(parts.columns.integer, upper - lower < 2**_MOST_DIGITS, upper <= lower)
    return able


def switches(model: Model, parts: Split, wanted: Bools) -> Switches:
    """Switches for the `wanted` ones of the master's columns, which must be `switchable`."""
    numbers, count = parts.numbers, len(parts.numbers)
    lower, upper = _bounds(model, parts, wanted)
    binary = wanted & _binary(model, numbers)
    general = wanted & ~binary
    span = np.where(general, np.maximum(upper - lower, 0), 0)
    own, digits = np.flatnonzero(binary), np.ceil(np.log2(span + 1)).astype(np.intp)
    owner, powers = np.repeat(np.arange(count), digits), 2.0 ** ranges(np.zeros(count, np.intp), digits)
    added = len(owner)
    where = (np.concatenate([own, owner]), np.arange(len(own) + added))
    expansion = sparse.csr_array((np.concatenate([np.ones(len(own)), powers]), where), (count, len(where[1])))
    offset = np.where(general, lower / parts.units[numbers], 0.0)
    rows = Rows.none(count)
    if general.any():
        tied = np.flatnonzero(general)
        ties = sparse.hstack([sparse.eye_array(count, format="csr")[tied], -expansion[tied][:, len(own) :]])
        rows = numbered_rows("digits", ties, offset[tied], offset[tied])
    return Switches(np.concatenate([own, count + np.arange(added)]), offset, expansion, added, rows)


def _binary(model: Model, numbers: Ints) -> Bools:
    columns = model.columns
    lower, upper = solver_bounds(columns.lower[numbers], columns.upper[numbers], columns.integer[numbers])
    binary: Bools = columns.integer[numbers] & (lower >= 0) & (upper <= 1)
    return binary


def _bounds(model: Model, parts: Split, wanted: Bools) -> tuple[Floats, Floats]:
    columns, numbers, integer = model.columns, parts.numbers, parts.columns.integer
    lower, upper = solver_bounds(columns.lower[numbers], columns.upper[numbers], integer)
    if (wanted & integer & (upper - lower > 1)).any():
        lower, upper = (each[numbers] for each in propagate(columns, model.rows, model.definitions))
    return solver_bounds(lower, upper, integer)
