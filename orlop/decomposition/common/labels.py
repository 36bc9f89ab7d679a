"""The entries of a variable that labels pick, as in `first_stage={"make": [0, 1]}`."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from orlop.errors import DataError, suggestion
from orlop.model.arrays import Bools, Ints
from orlop.model.blocks import Block, plain
from orlop.model.matching import match, member_positions


def picked_entries(argument: str, block: Block, labels: Any) -> Ints:
    """In increasing order. Plain labels belong to the one index of the variable that has them all."""
    if labels is None or labels is True:
        return np.arange(block.size)
    where, names = f"{argument} gives labels for {block.name!r}", [axis.name for axis in block.axes]
    if not names:
        raise DataError(f"{where}, which has no index: give None for it.")
    if isinstance(labels, pd.Series | pd.DataFrame | bool):
        raise DataError(f"{where} as a {type(labels).__name__}: give a list of them.")
    if not isinstance(labels, Mapping):
        labels = _listed(labels)
        if len(names) > 1 and labels and all(isinstance(each, tuple) for each in labels):
            return np.sort(match(block, dict.fromkeys(labels, 0.0))[0])
        fits = [axis.name for axis in block.axes if (member_positions(axis.members, labels) >= 0).all()]
        if len(names) > 1 and len(fits) != 1:
            raise DataError(
                f"{where}, and they fit {' and '.join(fits) or 'none'} of its indices. Name the index, as in "
                f"{{{block.name!r}: {{{names[0]!r}: [...]}}}}, or give tuples."
            )
        labels = {(fits or names)[0]: labels}
    picked: Bools = np.ones(block.size, bool)
    for name, members in labels.items():
        if name not in names:
            raise DataError(f"{where}, which has no index {name!r}.{suggestion(name, names)}")
        axis, members = names.index(name), _listed(members)
        positions = member_positions(block.axes[axis].members, members)
        if (positions < 0).any():
            raise DataError(
                f"{where}, but {name} has no member {plain(members[int(np.argmin(positions))])!r}."
            )
        picked &= np.isin(block.positions_on(axis), positions)
    return np.flatnonzero(picked)


def _listed(labels: Any) -> list[Any]:
    return list(labels) if isinstance(labels, Iterable) and not isinstance(labels, str) else [labels]
