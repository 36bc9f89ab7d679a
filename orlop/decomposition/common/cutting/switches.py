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


def switches(model: Model, parts: Split, wanted: Bools) -> Switches | str:
    """Switches for the `wanted` ones of the master's columns.

    If one cannot be written in binary, the result is a clause that names it and says why.
    """
    columns, numbers, count = model.columns, parts.numbers, len(parts.numbers)
    integer = columns.integer[numbers]
    lower, upper = solver_bounds(columns.lower[numbers], columns.upper[numbers], integer)
    binary = wanted & integer & (lower >= 0) & (upper <= 1)
    general = wanted & ~binary
    if (general & integer & (upper - lower > 1)).any():
        lower, upper = (each[numbers] for each in propagate(columns, model.rows, model.definitions))
        lower, upper = solver_bounds(lower, upper, integer)
    span = np.where(general, np.maximum(upper - lower, 0), 0)
    for bad, fault in (
        (~integer & (span > 0), "is continuous"),
        (np.isinf(span), "is not bounded on both sides"),
        (span >= 2**_MOST_DIGITS, "has over a million values"),
    ):
        if bad.any():
            return f"{columns.blocks.describe(int(numbers[np.argmax(bad)]))} {fault}"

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
