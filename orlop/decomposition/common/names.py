"""The names of a model's blocks, as a subproblem keeps them."""

from dataclasses import replace

import numpy as np

from orlop.model.blocks import Block, Blocks
from orlop.model.model import Model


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


def spelled_out(model: Model) -> Model:
    columns, rows = model.columns, model.rows
    return replace(
        model,
        columns=replace(columns, blocks=listed(columns.blocks)),
        rows=replace(rows, blocks=listed(rows.blocks)),
    )


def unused(name: str, blocks: Blocks) -> str:
    while name in blocks:
        name += "'"
    return name
