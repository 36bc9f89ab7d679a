"""Blocks found from the matrix alone: take out a few likely linking rows, and see what falls apart."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from orlop.decomposition.common.structure.incidence import Incidence
from orlop.model.arrays import Bools, Ints

_TRIES_OF_EACH_KIND = 5


def matrix_blocks(incidence: Incidence) -> Ints | None:
    """Each column's block, or -1; None where no split that was tried leaves much of the matrix empty."""
    best, best_score, tried = None, 0.1, set()
    for linking, weight in _candidates(incidence):
        if linking.all() or (key := linking.tobytes()) in tried:
            continue
        tried.add(key)
        blocks, empty = _split(incidence, linking)
        if blocks.max(initial=-1) > 0 and weight * empty > best_score:
            best, best_score = blocks, weight * empty
    return best


def _candidates(incidence: Incidence) -> Iterator[tuple[Bools, float]]:
    """Choices of linking rows, each with the weight of its score."""
    matrix = incidence.matrix
    lengths = np.diff(matrix.indptr)
    yield np.zeros(len(lengths), bool), 10.0
    # Rows that hand each job to somebody leave the blocks that give the strongest bounds.
    counting = np.bincount(incidence.entry_rows[np.abs(matrix.data) != 1], minlength=len(lengths)) == 0
    ones = counting & (np.bincount(incidence.entry_rows[matrix.data < 0], minlength=len(lengths)) == 0)
    yield ones & (lengths > 1), 3.0
    yield ones & (lengths > 1) & (incidence.lower > 0), 3.0
    # The longest rows, down to where the lengths drop most.
    distinct = np.unique(lengths[lengths > 0])
    drops = np.argsort(distinct[:-1] / distinct[1:])
    for shortest in distinct[1:][drops[:_TRIES_OF_EACH_KIND]]:
        yield lengths >= shortest, 1.0
    sizes = np.bincount(incidence.families)
    means = np.bincount(incidence.families, lengths) / np.maximum(sizes, 1) * (sizes > 1)
    for family in np.argsort(-means)[: min(_TRIES_OF_EACH_KIND, np.count_nonzero(means))]:
        yield incidence.families == family, 1.0


def _split(incidence: Incidence, linking: Bools) -> tuple[Ints, float]:
    """The blocks left without those rows, and the share of the matrix outside them and the border."""
    matrix = incidence.matrix
    height, width = matrix.shape
    kept = ~linking[incidence.entry_rows] & incidence.free[matrix.indices]
    counts = np.bincount(incidence.entry_rows[kept], minlength=height)
    starts = np.concatenate([np.zeros(width + 1, int), np.cumsum(counts)])
    graph = sparse.csr_array((np.ones(starts[-1]), matrix.indices[kept], starts), (width + height,) * 2)
    count, parts = connected_components(graph, directed=False)
    # A row counts by its length, so that many short linking rows weigh no more than a few long ones.
    columns, rows = np.bincount(parts[:width], minlength=count), np.bincount(parts[width:], counts, count)
    real = (columns > 1) & (rows > 0)
    numbers: Ints = np.where(real, np.cumsum(real) - 1, -1)
    empty = rows[real].sum() * columns[real].sum() - rows[real] @ columns[real]
    return numbers[parts[:width]], float(empty / max(matrix.nnz * width, 1))
