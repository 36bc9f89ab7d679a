"""Which of the Benders drivers suits a model, if any does."""

from collections.abc import Iterable
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from orlop.decomposition.benders.driver import benders
from orlop.decomposition.combinatorial_benders.driver import combinatorial_benders
from orlop.decomposition.common.structure.partition import Partition
from orlop.model.arrays import with_entries
from orlop.model.model import Model
from orlop.model.solution import Solution

_MOST_IN_THE_MASTER, _LEAST_SUBPROBLEMS = 2000, 3


def cutting_driver(model: Model, sets: Iterable[Partition]) -> partial[Solution] | None:
    for along in sets:
        if master := _master(along):
            return partial(benders, model, master)
    if _is_a_schedule(model):
        return partial(combinatorial_benders, model)
    few = 0 < model.columns.integer.sum() <= min(_MOST_IN_THE_MASTER, len(model.columns) / 20)
    return partial(benders, model) if few else None


def _master(along: Partition) -> list[str]:
    """The variables that lack the set's index, if they are few and the rest falls apart without them."""
    incidence, blocks = along.incidence, along.incidence.model.columns.blocks
    shared, own = along.shared_columns, incidence.free & ~along.shared_columns
    if not 0 < shared.sum() <= min(_MOST_IN_THE_MASTER, own.sum() / 10):
        return []
    matrix = incidence.matrix
    pattern = with_entries(matrix, np.ones(matrix.nnz, bool))[:, own]
    _, parts = connected_components(sparse.block_array([[None, pattern.T], [pattern, None]]), directed=False)
    if _LEAST_SUBPROBLEMS * np.bincount(parts[: own.sum()]).max() > 1.1 * own.sum():
        return []
    return [block.name for block, span in blocks.spans() if block.role != "helper" and shared[span].any()]


def is_logic(model: Model) -> bool:
    return any(
        each.kind in ("no_overlap", "all_different") for each in model.global_constraints
    ) or _is_a_schedule(model)


def _is_a_schedule(model: Model) -> bool:
    """Whether most integer columns only switch rows that tie continuous ones together."""
    integer, switched = model.columns.integer, model.implications
    ties = np.diff(switched.rows.matrix[:, ~integer].indptr) > 1
    return bool(2 * len(np.unique(switched.trigger[ties])) > integer.sum())
