"""Blocks that are alike: the same costs, bounds and rows, and the same part in the linking rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from orlop.decomposition.common.structure.incidence import Incidence
from orlop.model.arrays import Ints

_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def like_classes(incidence: Incidence, columns: Ints, rows: Ints, count: int) -> Ints:
    """For each member, the first one with the same 64-bit digest of all that it holds."""
    model, matrix = incidence.model, incidence.matrix
    column_places, row_places = _places(columns), _places(rows)
    digests = np.zeros(count + 1, np.uint64)  # The last gathers what belongs to no member.
    bounds = model.columns.lower, model.columns.upper, model.columns.integer
    costs = (objective.coefficients for objective in model.objectives)
    np.add.at(digests, columns, digest(1, column_places, *bounds, *costs))
    np.add.at(digests, rows, digest(2, row_places, incidence.lower, incidence.upper))

    row, column = incidence.entry_rows, matrix.indices
    owners = np.where(rows[row] >= 0, rows[row], columns[column])
    # Outside a member's own rows, a fixed column adds the same whichever member it is in.
    owners[(rows[row] < 0) & ~incidence.free[column]] = -1
    places = np.where(columns[column] == owners, column_places[column], -1 - column)
    np.add.at(digests, owners, digest(3, row_places[row], places, matrix.data))
    _, firsts, kinds = np.unique(digests[:count], return_index=True, return_inverse=True)
    return firsts[kinds]


def _places(members: Ints) -> Ints:
    """Each item's rank within its member. One of no member is known by its own number, made negative."""
    order = np.argsort(members, kind="stable")
    sizes = np.bincount(members + 1)
    ranks = np.empty(len(members), np.int64)
    ranks[order] = np.arange(len(members)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return np.where(members >= 0, ranks, -1 - np.arange(len(members)))


def digest(seed: int, *fields: NDArray[Any]) -> NDArray[np.uint64]:
    """64 well-mixed bits for each place in the fields. Their sum stands for a set, in any order."""
    state = np.full(len(fields[0]), seed, np.uint64)
    for field in fields:
        state ^= (field + 0.0).view(np.uint64)
        for shift in (32, 29):
            state ^= state >> np.uint64(shift)
            state *= _MULTIPLIER
    return state ^ (state >> np.uint64(32))
