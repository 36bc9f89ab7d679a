"""A relaxation of the subproblems in which they fall into pieces, each with an estimate of its own.

In network design only the arcs' capacities join the commodities. Without those rows each commodity gives
a cut of its own, and a round teaches the master as many times more.
"""

from dataclasses import replace

import numpy as np

from orlop.decomposition.common.cutting.part import Part, cheapest, components
from orlop.model.arrays import Ints


def pieces_of(rest: Part) -> tuple[Part, Ints]:
    """The pieces that remain without the rows that join the master to several columns, and each one's parent.

    A subproblem has pieces only if most of its columns are in small ones that have a row of their own and
    still depend on the master. Its other columns are one more piece.
    """
    several = np.diff(rest.matrix.indptr) > 1
    kept = np.flatnonzero(rest.plain & ~(several & rest.linked))
    count, rows, columns = components(rest.matrix[kept])
    parent = np.zeros(count, np.intp)
    parent[rows], parent[columns] = rest.row_owner[kept], rest.column_owner
    useful = (np.bincount(rows, rest.linked[kept], count) > 0) & (np.bincount(rows, several[kept], count) > 0)
    floored = np.isfinite(rest.each_sum(cheapest(rest.costs, rest.lower, rest.upper)))
    useful &= 2 * np.bincount(columns, minlength=count) <= np.bincount(rest.column_owner)[parent]
    covered = rest.each_sum(useful[columns]) > np.bincount(rest.column_owner) / 2
    split = (covered & floored)[parent]
    keys = np.where(useful, np.arange(count), count + parent)[split]
    piece = np.full(count, -1)
    _, firsts, piece[split] = np.unique(keys, return_index=True, return_inverse=True)
    row_owner = np.full(len(several), -1)
    row_owner[kept] = piece[rows]
    pieces = rest.regrouped(row_owner, piece[columns])
    return replace(pieces, first=rest.count), parent[split][firsts]
