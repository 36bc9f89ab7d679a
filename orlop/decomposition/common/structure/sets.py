"""The partition along each of a model's sets."""

import re
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from orlop.decomposition.common.structure.incidence import Incidence
from orlop.decomposition.common.structure.matrix import matrix_blocks
from orlop.decomposition.common.structure.partition import Partition
from orlop.errors import SolverError, suggestion
from orlop.model.arrays import Bools, Ints
from orlop.model.blocks import Axis, Block
from orlop.model.model import Model

MATRIX = "(matrix)"
_Use = tuple[Block, slice, int]


def partitions(model: Model) -> dict[str, Partition]:
    """A partition for each set of two or more members that indexes a variable, by the set's name.

    A model with no sets of its own, as from a file, gains one named `MATRIX` if its matrix has blocks.
    """
    incidence = Incidence(model)
    helpers = ~model.columns.decisions()
    uses = _uses(model)
    found = {name: _along(name, each, incidence, helpers) for name, each in uses.items()}
    if all(_from_file(block.axes[k]) for each in uses.values() for block, _, k in each):
        blocks = matrix_blocks(incidence)
        if blocks is not None:
            found[MATRIX] = Partition(MATRIX, pd.RangeIndex(1, blocks.max() + 2), blocks, incidence)
    return {name: each for name, each in found.items() if len(each) > 1}


def find_partition(model: Model, over: Any, keyword: str = "over") -> Partition:
    """The partition that `over` stands for: a set's name, an alias's name, or the spec's own index."""
    name = over if isinstance(over, str) else getattr(over, "name", None)
    if not isinstance(name, str):
        raise SolverError(f"{keyword} must name one of the model's sets, not {over!r}.")
    if name == MATRIX and name in (found := partitions(model)):
        return found[name]
    uses = _uses(model)
    wanted = {name, getattr(getattr(over, "set", None), "name", name)}
    for set_name, each in uses.items():
        if any(wanted & {block.axes[k].name, block.axes[k].set_name} for block, _, k in each):
            return _along(set_name, each, Incidence(model), ~model.columns.decisions())
    raise SolverError(f"No variable has an index over a set named {name!r}.{suggestion(name, uses)}")


def _uses(model: Model) -> dict[str, list[_Use]]:
    """For each set that indexes a declared variable, the blocks of columns and axes where it appears."""
    uses: dict[str, list[_Use]] = defaultdict(list)
    # A file names no sets, so indices with the same labels are taken for one.
    by_labels: dict[frozenset[Any], str] = {}
    for block, span in model.columns.blocks.spans():
        for k, axis in enumerate(block.axes):
            name = axis.set_name
            if _from_file(axis):
                name = by_labels.setdefault(frozenset(axis.members), name)
            if name != f"{block.name} number":
                uses[name].append((block, span, k))
    return {name: each for name, each in uses.items() if any(use[0].role != "helper" for use in each)}


def _from_file(axis: Axis) -> bool:
    return bool(re.fullmatch(r"index\d+", axis.name)) and axis.set_name.endswith(f" {axis.name}")


def _along(name: str, uses: list[_Use], incidence: Incidence, helpers: Bools) -> Partition:
    block, _, k = uses[0]
    members = block.axes[k].members
    first, second = np.full((2, len(helpers)), -1)
    seen = set()
    for block, span, k in uses:
        positions, labels = block.positions_on(k), block.axes[k].members
        if labels is not members and not labels.equals(members):
            positions = members.get_indexer(labels)[positions]
        (second if block.name in seen else first)[span] = positions
        seen.add(block.name)
    _place_helpers(first, helpers, incidence)
    return Partition(name, members, first, incidence, second if len(seen) < len(uses) else None)


def _place_helpers(members: Ints, helpers: Bools, incidence: Incidence) -> None:
    """Give each helper that lacks the index the one member that its rows touch, if there is but one."""
    for _ in range(3):
        loose = helpers & (members < 0)
        if not loose.any():
            return
        first, last = incidence.spans(members)
        entries = np.flatnonzero(loose[incidence.matrix.indices])
        entries = entries[last[incidence.entry_rows[entries]] >= 0]
        rows, columns = incidence.entry_rows[entries], incidence.matrix.indices[entries]
        least, most = (
            np.full(len(members), np.iinfo(np.int32).max, np.int32),
            np.full(len(members), -1, np.int32),
        )
        np.minimum.at(least, columns, first[rows])
        np.maximum.at(most, columns, last[rows])
        placed = least == most
        if not placed.any():
            return
        members[placed] = most[placed]
