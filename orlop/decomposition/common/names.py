"""The names of a model's blocks, as a subproblem keeps them."""

import numpy as np

from orlop.model.blocks import Block, Blocks


def with_absent(blocks: Blocks, known: Blocks) -> Blocks:
    """The blocks, and an empty one for each known name that they lack.

    A driver inside a driver can then name any variable, whichever part of the model it is handed.
    """
    none = np.empty(0, np.intp)
    return blocks + (
        block.take(none) if block.axes else Block.numbered(block.name, 0, block.role)
        for block in known
        if block.name not in blocks and block.role != "helper"
    )


def listed(blocks: Blocks) -> Blocks:
    """The blocks with their positions listed, so that taking a few entries does not list them all."""
    return Blocks(block.take(np.arange(block.size)) for block in blocks)


def unused(name: str, blocks: Blocks) -> str:
    while name in blocks:
        name += "'"
    return name
