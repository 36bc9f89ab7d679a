"""Laying out the blocks of many scenarios as one model's: a scenario axis goes in front of each."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from orlop.model.arrays import Ints, ranges
from orlop.model.blocks import Axis, Block, Blocks


@dataclass(frozen=True, eq=False)
class Stack:
    """`places[s][k]` is where row or column k of scenario s lies among `blocks`."""

    blocks: Blocks
    places: list[Ints]

    @property
    def size(self) -> int:
        return int(self.blocks.starts[-1])

    def gathered(self, parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
        """One array from an array for each scenario, which must agree on the blocks that appear once."""
        joint = np.empty(self.size, parts[0].dtype)
        for places, part in zip(self.places, parts, strict=True):
            joint[places] = part
        return joint


def scenario_axis(names: pd.Index, taken: Collection[str], name: str = "scenario") -> Axis:
    """The axis has that name unless the model has an index of it."""
    while name in taken:
        name += "_"
    return Axis(name, name, names.rename(name))


def stack_blocks(layouts: Sequence[Blocks], axis: Axis, once: Sequence[Block] = ()) -> Stack:
    """Every scenario's blocks, joined by name. Those in `once` appear once, as given there."""
    single = {block.name: block for block in once}
    copies: dict[str, dict[int, Block]] = {}
    for number, layout in enumerate(layouts):
        for block in layout:
            copies.setdefault(block.name, {})[number] = block
    blocks = Blocks(single[name] if name in single else stacked(each, axis) for name, each in copies.items())

    free = {block.name: span.start for block, span in blocks.spans()}
    places = []
    for layout in layouts:
        places.append(ranges(np.array([free[block.name] for block in layout], int), np.diff(layout.starts)))
        for block in layout:
            free[block.name] += 0 if block.name in single else block.size
    return Stack(blocks, places)


def stacked(copies: dict[int, Block], axis: Axis) -> Block:
    """One block of the copies' entries, scenario after scenario. Their sets may differ."""
    blocks = list(copies.values())
    if len({len(block.axes) for block in blocks}) > 1:
        # Only helpers can differ so, and nobody reads their labels.
        blocks = [replace(b, axes=Block.numbered(b.name, b.size).axes, positions=None) for b in blocks]
    first = blocks[0]
    agree = [
        all(block.axes[k].members.equals(own.members) for block in blocks) for k, own in enumerate(first.axes)
    ]
    if all(agree) and len(blocks) == len(axis.members) and all(block.positions is None for block in blocks):
        return replace(first, axes=(axis, *first.axes))

    axes, positions = [axis], [np.repeat(list(copies), [block.size for block in blocks])]
    for k, own in enumerate(first.axes):
        members, parts = own.members, [block.positions_on(k) for block in blocks]
        if not agree[k]:
            sets = [block.axes[k].members for block in blocks]
            members = members.append(sets).unique()
            parts = [members.get_indexer(each)[part] for each, part in zip(sets, parts, strict=True)]
        axes.append(replace(own, members=members))
        positions.append(np.concatenate(parts))
    return replace(first, axes=tuple(axes), positions=tuple(positions))
