"""A model's matrix, with the rows and columns of each block together."""

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from orlop.decomposition.common.structure.partition import Partition
from orlop.model.arrays import Ints
from orlop.report.figures import house_style

_MOST_CELLS = 400
_PARTS = {"in a block": "C0", "linking rows": "C1", "columns of no block": "C2"}


@house_style()
def matrix_figure(partition: Partition) -> Figure:
    """A cell is coloured if it holds any entry, so the picture costs no more for a large model."""
    incidence = partition.incidence
    height, width = incidence.matrix.shape
    row, column = incidence.entry_rows, incidence.matrix.indices
    parts = np.where(partition.columns[column] < 0, 3, np.where(partition.rows[row] < 0, 2, 1))
    cells = np.zeros(np.clip([height, width], 1, _MOST_CELLS), int)
    places = _cells(partition.rows, len(cells))[row], _cells(partition.columns, cells.shape[1])[column]
    np.maximum.at(cells, places, parts)

    figure = Figure(figsize=(7, 6.5))
    axes = figure.subplots()
    colours, extent = ListedColormap(["white", *_PARTS.values()]), (0, width, max(height, 1), 0)
    axes.imshow(cells, colours, vmin=0, vmax=3, aspect="auto", interpolation="nearest", extent=extent)
    blocks = np.count_nonzero(partition.sizes)
    axes.set(
        xlabel="columns",
        ylabel="rows",
        title=f"{incidence.model.name}: {blocks:,} blocks by {partition.name}",
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, nbins=6))
    shown = [
        Patch(color=colour, label=label) for k, (label, colour) in enumerate(_PARTS.items(), 1) if k in parts
    ]
    figure.legend(handles=shown, loc="outside lower center", ncols=3)
    return figure


def _cells(members: Ints, count: int) -> Ints:
    """Each row's or column's cell, once they are sorted by member with those of none last."""
    ranks = np.empty(len(members), int)
    ranks[np.argsort(members.astype(np.uint32), kind="stable")] = np.arange(len(members))
    cells: Ints = ranks * count // max(len(members), 1)
    return cells
