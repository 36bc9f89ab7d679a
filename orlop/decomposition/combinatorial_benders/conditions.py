"""The rows of a subproblem as the master's switches set them.

A switch that is *held* has its value. One that is let go takes, in each row, whichever value loosens that
row, and turns its implications off. The subproblem then relaxes that of every master point with the held
values, which is what a combinatorial cut needs to know. Implications, hand-written big-M rows and rows
with several binaries are all one case.
"""

import numpy as np

from orlop.decomposition.common.cutting.part import Part
from orlop.decomposition.common.cutting.split import Split
from orlop.decomposition.common.cutting.switches import Switches
from orlop.model.arrays import Bools, Floats, Ints, Matrix, entry_rows, with_entries


class Conditions:
    def __init__(self, part: Part, switches: Switches, groups: Ints) -> None:
        link, constant = _without_constants(part, groups)
        constant = constant + link @ switches.offset
        self._lower, self._upper = part.row_lower - constant, part.row_upper - constant
        link = link @ switches.expansion
        self._row, self._switch, self._entry = entry_rows(link), link.indices, link.data
        self._count = len(switches.columns)
        self._switched = np.flatnonzero(part.trigger >= 0)
        trigger, self._when = part.trigger[self._switched], part.when[self._switched]
        self._trigger = np.searchsorted(switches.columns, trigger)
        self.read = np.zeros(self._count, bool)
        self.read[self._switch] = self.read[self._trigger] = True

    def sides(self, values: Bools, held: Bools) -> tuple[Floats, Floats]:
        """The bounds of the subproblem's rows."""
        fixed, terms = held[self._switch], self._entry * values[self._switch]
        rows = len(self._lower)
        most = np.bincount(self._row, np.where(fixed, terms, np.maximum(self._entry, 0.0)), rows)
        least = np.bincount(self._row, np.where(fixed, terms, np.minimum(self._entry, 0.0)), rows)
        lower, upper = self._lower - most, self._upper - least
        off = self._switched[~held[self._trigger] | (values[self._trigger] != self._when)]
        lower[off], upper[off] = -np.inf, np.inf
        return lower, upper

    def gains(self, values: Bools, duals: Floats) -> Floats:
        """The most that letting each switch go can take off the dual objective."""
        duals = np.where(np.abs(duals) > 1e-11, duals, 0.0)
        flips = np.where(values[self._switch], -self._entry, self._entry) * duals[self._row]
        gains = np.bincount(self._switch, np.maximum(flips, 0.0), self._count).astype(float)
        gains[self._trigger[(values[self._trigger] == self._when) & (duals[self._switched] != 0)]] = np.inf
        return gains

    def binding(self, values: Bools) -> Bools:
        """The switches whose other value would loosen some row."""
        lower, upper = np.isfinite(self._lower) * 1.0, np.isfinite(self._upper) * -1.0
        return (self.gains(values, lower) > 0) | (self.gains(values, upper) > 0)


def one_hot_groups(parts: Split) -> Ints:
    """For each master column, a row that makes it one of several binaries with sum 1, or else -1."""
    rows, matrix, binary = parts.rows, parts.rows.matrix, parts.binary
    odd = np.bincount(entry_rows(matrix), (matrix.data != 1) | ~binary[matrix.indices], len(rows))
    groups = np.full(len(binary), -1)
    for row in np.flatnonzero((odd == 0) & (rows.lower == 1) & (rows.upper == 1)):
        members = matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]
        if (groups[members] < 0).all():
            groups[members] = row
    return groups


def _without_constants(part: Part, groups: Ints) -> tuple[Matrix, Floats]:
    """The link, less what a one-hot group adds to a row whichever member is chosen; and that constant.

    In `end = start + Σ duration · assigned` the shortest duration is owed in any case, so a conflict that
    needs no more than that does not depend on the assignment.
    """
    link, rows = part.link, entry_rows(part.link)
    grouped = np.flatnonzero(groups[link.indices] >= 0)
    if not len(grouped):
        return link, np.zeros(link.shape[0])
    sizes = np.bincount(groups[groups >= 0])
    keys = rows[grouped].astype(np.int64) * len(sizes) + groups[link.indices[grouped]]
    keys, slot, counts = np.unique(keys, return_inverse=True, return_counts=True)
    row, group = np.divmod(keys, len(sizes))
    sign = np.where(np.isfinite(part.row_lower[row]), 1.0, -1.0)
    loosest = np.full(len(keys), -np.inf)
    np.maximum.at(loosest, slot, sign[slot] * link.data[grouped])
    common = np.where(counts == sizes[group], sign * loosest, 0.0)
    entries = link.data.copy()
    entries[grouped] -= common[slot]
    constant = np.bincount(row, common, link.shape[0]).astype(float)
    return with_entries(link, entries), constant
