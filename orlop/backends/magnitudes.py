"""How large the continuous variables of a model are, read from its numbers alone.

Least squares on log |a| (Curtis and Reid, 1972) gives the columns' sizes relative to one another, within
each group that rows connect. Every right-hand side, bound and coefficient of an integer variable then
suggests a level for its group. A column gets a unit of its own only where all of them agree that it is
far from 1, so a big-M or a bound of 1e9 that stands for "none" changes nothing.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, cg

from orlop.model.arrays import Bools, Floats, Ints, Matrix, entry_rows
from orlop.model.model import Model
from orlop.model.propagation import INFINITE

# All sizes are in bits. Solvers do well with values from 2^-3 to 2^10.
_SMALL, _LARGE, _AIM = -3, 10, 4
# What a solver's rounding leaves of a zero says nothing of the units.
NOISE = 1e-8
# Enough for the sizes to spread through a model, and too few to compound along a chain of 0.9s.
_ITERATIONS = 12


class Magnitudes:
    """What follows from the matrix. It serves any bounds and costs, and rows that are added later."""

    def __init__(self, matrix: Matrix, integer: Bools) -> None:
        self.matrix, self.integer = matrix, integer
        (height, width), rows, columns = matrix.shape, entry_rows(matrix), matrix.indices
        logs, free = np.log2(np.abs(matrix.data)), ~integer[columns]
        entries = (rows[free], columns[free])
        self._row_sizes, self._sizes = _balanced(*entries, logs[free], height, width)
        links = sparse.coo_array(
            (np.ones(free.sum()), (entries[0] + width, entries[1])), (height + width,) * 2
        )
        self._count, groups = connected_components(links, directed=False)
        self._groups, self._row_groups = groups[:width], groups[width:]
        self._steps = self._range(self._row_groups[rows[~free]], logs[~free] - self._row_sizes[rows[~free]])

    def exponents(self, model: Model) -> Floats:
        """For each column, the power of two in which to count it."""
        height, columns = len(self._row_sizes), model.columns
        sides = self._levels(
            model.rows.lower[:height], model.rows.upper[:height], self._row_sizes, self._row_groups
        )
        bounds = self._levels(columns.lower, columns.upper, self._sizes, self._groups)
        least = np.minimum.reduce([sides[0], self._steps[0], bounds[0]])
        most = np.maximum(sides[1], self._steps[1])
        most = np.where(np.isfinite(most), most, bounds[1])
        low, high = self._sizes + least[self._groups], self._sizes + most[self._groups]
        known = np.isfinite(low) & ~self.integer
        exponents = np.select([known & (low > _LARGE), known & (high < _SMALL)], [low - _AIM, high], 0.0)
        if (adrift := ~known & ~self.integer).any():
            exponents = np.where(
                adrift, self._by_cost(model.objective.coefficients, exponents, adrift), exponents
            )
        return np.asarray(np.round(exponents), float)

    def _by_cost(self, costs: Floats, exponents: Floats, adrift: Bools) -> Floats:
        """Nothing sets the level of a cone. It gets the one at which it costs what the rest do."""
        priced = costs != 0
        logs = np.log2(np.abs(costs), where=priced, out=np.zeros(len(costs)))
        rest = (logs + exponents)[priced & ~adrift]
        dearest = self._range(self._groups[priced], (logs + self._sizes)[priced])[1][self._groups]
        sizes = self._sizes + np.where(
            np.isfinite(dearest), (rest.max() if len(rest) else 0.0) - dearest, 0.0
        )
        return np.where(np.abs(sizes) > _LARGE, sizes, 0.0)

    def _levels(self, lower: Floats, upper: Floats, sizes: Floats, groups: Ints) -> tuple[Floats, Floats]:
        limits = np.abs(np.concatenate([lower, upper]))
        at = np.flatnonzero((limits > NOISE) & (limits < INFINITE))
        owners = at % max(len(sizes), 1)
        return self._range(groups[owners], np.log2(limits[at]) - sizes[owners])

    def _range(self, groups: Ints, values: Floats) -> tuple[Floats, Floats]:
        least, most = np.full(self._count, np.inf), np.full(self._count, -np.inf)
        np.minimum.at(least, groups, values)
        np.maximum.at(most, groups, values)
        return least, most


def _balanced(rows: Ints, columns: Ints, logs: Floats, height: int, width: int) -> tuple[Floats, Floats]:
    """The r and c for which log |a_ij| + c_j is nearest to r_i."""
    if not len(logs):
        return np.zeros(height), np.zeros(width)
    pattern = sparse.csr_array((np.ones(len(logs)), (rows, columns)), (height, width))
    across, down = (np.maximum(np.bincount(at, None, n), 1) for at, n in ((rows, height), (columns, width)))
    means, transposed = np.bincount(rows, logs, height) / across, pattern.T
    wanted = transposed @ means - np.bincount(columns, logs, width)
    system = LinearOperator(
        (width, width), lambda c: down * c - transposed @ (pattern @ c / across), dtype=float
    )
    scale = LinearOperator((width, width), lambda c: c / down, dtype=float)
    sizes = cg(system, wanted, atol=0.05, maxiter=_ITERATIONS, M=scale)[0]
    return means + pattern @ sizes / across, sizes
