"""How a model falls into blocks along each of its sets, and which drivers can use that."""

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from orlop.decomposition.column_generation.choice import best_partition, decomposable, promising
from orlop.decomposition.common.inputs import Named
from orlop.decomposition.common.structure.partition import Partition
from orlop.decomposition.common.structure.sets import find_partition, partitions
from orlop.errors import SolverError
from orlop.model.display import NO_MATHJAX, table_html
from orlop.model.model import Model
from orlop.runtime.arguments import check_model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = ["set", "blocks", "alike", "largest", "linking_rows", "linking_columns", "lagged", "drivers"]
_NONE = "No set splits this model, so the drivers solve it undecomposed."


@dataclass(frozen=True, eq=False, repr=False)
class Structure:
    """`table` has a row for each set, the likeliest to be of use first."""

    model: Model
    table: pd.DataFrame

    def __repr__(self) -> str:
        return self.table.to_string() if len(self.table) else _NONE

    def _repr_html_(self) -> str:
        body = table_html(self.table.reset_index()) if len(self.table) else f"<p>{_NONE}</p>"
        return f'<div class="{NO_MATHJAX}"><b>{escape(self.model.name)}</b>{body}</div>'

    def figure(self, by: str | Named | None = None) -> "Figure":
        """The matrix with its rows and columns in the order of a set, by default the table's first.

        Examples:
            >>> from examples.lot_sizing.spec import spec
            >>> model = spec.compile("examples/lot_sizing/data")
            >>> ol.structure(model).figure(by="week").savefig("matrix.png")
        """
        from orlop.report.plots.matrix import matrix_figure

        if by is None and not len(self.table):
            raise SolverError(f"There is no order to draw the matrix in. {_NONE}")
        return matrix_figure(find_partition(self.model, self.table.index[0] if by is None else by, "by"))


def structure(model: Model) -> Structure:
    """For each set: the blocks that the model falls into along it, how many are alike, the rows and columns
    that link them, and the drivers that fit. A model from a file also gets the blocks that its matrix shows.

    Examples:
        >>> from examples.lot_sizing.spec import spec
        >>> model = spec.compile("examples/lot_sizing/data")
        >>> ol.structure(model).table["blocks"].to_dict()
        {'product': 3, 'week': 10}
    """
    check_model("structure", model)
    found = [each for each in partitions(model).values() if np.count_nonzero(each.sizes) > 1]
    priced = promising(model, found)
    found.sort(key=lambda each: (each is not priced, each.linking_rows.sum() + each.shared_columns.sum()))
    rows = [_facts(each, list(_drivers(model, each, each is priced))) for each in found]
    rows.sort(key=lambda row: not row[-1])
    return Structure(model, pd.DataFrame(rows, columns=_COLUMNS).set_index("set"))


def _facts(partition: Partition, drivers: list[str]) -> list[object]:
    copies = np.bincount(partition.classes[partition.classes >= 0])
    counts = copies.sum(), copies[copies > 1].sum(), partition.sizes.max()
    links = partition.linking_rows.sum(), partition.linking_columns.sum()
    return [
        partition.name,
        *map(int, counts + links),
        partition.lagged,
        ", ".join(drivers),
    ]


def _drivers(model: Model, partition: Partition, priced: bool) -> Iterator[str]:
    if model.nonlinearity is not None:
        return
    integer = model.columns.integer & partition.incidence.free
    mostly_in_blocks = 2 * partition.shared_columns.sum() < partition.incidence.free.sum()
    unlinked = mostly_in_blocks and not partition.linking_rows.any() and decomposable(model)
    if unlinked and partition.linking_columns.any():
        yield "benders"
    elif (unlinked and best_partition([partition])) or priced:
        yield "column_generation"
    if partition.lagged:
        yield "rolling_horizon"
    if 2 * (partition.columns[integer] >= 0).sum() > integer.sum():
        yield from ("relax_and_fix", "fix_and_optimize")
