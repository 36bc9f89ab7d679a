"""Along which set to decompose, and whether that is likely to pay."""

from collections.abc import Iterable

import numpy as np

from orlop.decomposition.column_generation.twins import merge_twins
from orlop.decomposition.common.structure.likeness import like_classes
from orlop.decomposition.common.structure.partition import Partition
from orlop.decomposition.common.structure.sets import partitions
from orlop.model.arrays import Ints
from orlop.model.model import Model

_LEAST_SHARE_IN_BLOCKS = 0.25
_MOST_LINKING_ROWS = 1200
# For blocks that go to a solver: the integers in one, and in one of each kind together.
_MOST_BLOCK_INTEGERS, _MOST_PRICED_INTEGERS = 400, 20_000


def decomposable(model: Model) -> bool:
    """Whether the model has a linear form."""
    return model.nonlinearity is None and not (len(model.implications) and len(model.big_m.unbounded))


def best_partition(candidates: Iterable[Partition]) -> Partition | None:
    """Blocks that can raise the bound come first, and then the fewest rows in the master."""
    fitting = [each for each in candidates if has_blocks(each)]
    return min(fitting, key=lambda each: (not _strong(each), (each.own_rows < 0).sum()), default=None)


def has_blocks(partition: Partition) -> bool:
    """Whether two or more members have rows of their own, which hold a fair share of the matrix."""
    own, lengths = partition.own_rows, np.diff(partition.incidence.matrix.indptr)
    counted = (own >= 0) & (lengths > 1)
    return (
        len(np.unique(own[counted])) > 1 and lengths[counted].sum() >= _LEAST_SHARE_IN_BLOCKS * lengths.sum()
    )


def promising(model: Model, candidates: Iterable[Partition] | None = None) -> Partition | None:
    """The partition along which Dantzig-Wolfe is likely to beat the linear relaxation within seconds."""
    if not (model.columns.integer.any() and decomposable(model)):
        return None
    best = best_partition(partitions(model).values() if candidates is None else candidates)
    if best is None or not _strong(best) or (best.own_rows < 0).sum() > 10 * _MOST_LINKING_ROWS:
        return None
    in_block = (best.columns >= 0) & best.incidence.free
    if not model.objective.coefficients[in_block].any() or not _quick_to_price(best):
        return None
    few = (best.own_rows < 0).sum() <= _MOST_LINKING_ROWS
    return best if few or (merge_twins(best).partition.own_rows < 0).sum() <= _MOST_LINKING_ROWS else None


def like_knapsacks(partition: Partition) -> bool:
    """Whether each block has integers only, in one long row."""
    own, lengths = partition.own_rows, np.diff(partition.incidence.matrix.indptr)
    long_rows = np.bincount(own[(own >= 0) & (lengths > 2)], minlength=len(partition))
    return bool((_integers(partition) == partition.sizes).all() and long_rows.max() <= 1)


def _integers(partition: Partition) -> Ints:
    incidence = partition.incidence
    counted = (partition.columns >= 0) & incidence.free & incidence.model.columns.integer
    return np.bincount(partition.columns[counted], minlength=len(partition))


def _quick_to_price(partition: Partition) -> bool:
    """Whether the blocks are small, or knapsacks."""
    if like_knapsacks(partition):
        return True
    incidence, own, count, integers = (
        partition.incidence,
        partition.own_rows,
        len(partition),
        _integers(partition),
    )
    # Many switched rows of several columns are a schedule, whose blocks are hard however small.
    if 2 * (np.diff(incidence.model.implications.rows.matrix.indptr) > 1).sum() > integers.sum():
        return False
    priced = integers[like_classes(incidence, partition.columns, own, count) == np.arange(count)]
    return bool(priced.max() <= _MOST_BLOCK_INTEGERS and priced.sum() <= _MOST_PRICED_INTEGERS)


def _strong(partition: Partition) -> bool:
    """Whether most blocks weigh an integer in a row, or switch one. Plain sums leave the bound as it is."""
    incidence, own = partition.incidence, partition.own_rows
    matrix, rows = incidence.matrix, incidence.entry_rows
    weighed = incidence.model.columns.integer[matrix.indices] & (np.abs(matrix.data) != 1)
    owners = own[rows[weighed & (np.diff(matrix.indptr) > 1)[rows]]]
    return 2 * len(np.unique(owners[owners >= 0])) >= len(np.unique(own[own >= 0]))
