"""Like items merged, so that bin packing becomes cutting stock.

Two linking rows are twins if each adds up integer columns of its own, and those columns match in pairs in
every other respect. Twins merge into one row, and matching columns into one, with their bounds added. A plan
is dealt back to the twins in turn, like cards, which keeps each row and column within 1 of an even share.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from orlop.decomposition.common.structure.incidence import Incidence
from orlop.decomposition.common.structure.likeness import digest
from orlop.decomposition.common.structure.partition import Partition
from orlop.model.arrays import Floats, Ints
from orlop.model.model import Model
from orlop.model.parts import Implications


@dataclass(frozen=True, eq=False)
class Merged:
    """`partition` is that of the merged model. The arrays have an entry for each original column.

    `columns` is the merged column, `family` the class of its twin row (or -1), and `seat` which of the
    `twins` rows of that class it is.
    """

    partition: Partition
    columns: Ints
    family: Ints
    seat: Ints
    twins: Ints

    @property
    def model(self) -> Model:
        return self.partition.incidence.model

    def shrunk(self, point: Floats) -> Floats:
        return np.bincount(self.columns, point).astype(float)

    def dealt(self, merged: Floats) -> Floats:
        """The original columns' values, from those of a merged point that is integer."""
        point, mine = merged[self.columns], np.flatnonzero(self.family >= 0)
        if len(mine):
            _, firsts, places = np.unique(self.columns[mine], return_index=True, return_inverse=True)
            totals = pd.Series(np.round(point[mine[firsts]]))
            before = (totals.groupby(self.family[mine[firsts]]).cumsum() - totals).to_numpy()
            share, extra = np.divmod(totals.to_numpy()[places], self.twins[mine])
            point[mine] = share + ((self.seat[mine] - before[places]) % self.twins[mine] < extra)
        return point


def unmerged(partition: Partition) -> Merged:
    width = len(partition.columns)
    return Merged(partition, np.arange(width), np.full(width, -1), np.zeros(width, int), np.ones(width, int))


def merge_twins(partition: Partition) -> Merged:
    """Integer columns must have integer bounds. The merged model has no definitions."""
    model, incidence = partition.incidence.model, partition.incidence
    columns, rows, height = model.columns, model.rows, len(model.rows)
    own_row = _counting_rows(partition)
    counted = np.flatnonzero(own_row >= 0)
    row, column = incidence.entry_rows, incidence.matrix.indices
    keys = digest(1, partition.columns, columns.lower, columns.upper, model.objective.coefficients)
    np.add.at(keys, column, digest(2, row, incidence.matrix.data) * (row != own_row[column]))
    row_keys = digest(3, rows.lower, rows.upper)
    np.add.at(row_keys, own_row[counted], keys[counted])

    table = pd.DataFrame({"column": counted, "row": own_row[counted], "key": keys[counted]})
    table = table[~table["row"].isin(table["row"][table.duplicated(["row", "key"])])]
    table["family"] = pd.factorize(row_keys[table["row"].to_numpy()])[0]
    by_family = table.groupby("family")["row"]
    table["seat"], table["twins"] = by_family.rank("dense").astype(int) - 1, by_family.transform("nunique")
    table = table[table["twins"] > 1]
    result = unmerged(partition)
    if table.empty:
        return result

    at, first = table["column"].to_numpy(), np.arange(len(columns))
    first[at] = table.groupby(["family", "key"])["column"].transform("min")
    for name in ("family", "seat", "twins"):
        getattr(result, name)[at] = table[name]
    kept, numbers = np.unique(first, return_inverse=True)
    # The kept columns of a family may come from any of its rows, so its first row gathers them all.
    first_row, copies = np.arange(height), np.ones(height)
    first_row[table["row"].to_numpy()] = table.groupby("family")["row"].transform("min")
    copies[table["row"].to_numpy()] = table["twins"]
    entries = rows.matrix[:, kept].tocoo()
    matrix = type(rows.matrix)((entries.data, (first_row[entries.row], entries.col)), entries.shape)
    lower = np.where(copies > 1, np.ceil(rows.lower - 1e-6) * copies, rows.lower)
    upper = np.where(copies > 1, np.floor(rows.upper + 1e-6) * copies, rows.upper)
    taken, switched = columns.take(kept), model.implications
    merged = Model(
        model.name,
        replace(taken, lower=taken.lower * result.twins[kept], upper=taken.upper * result.twins[kept]),
        replace(rows, matrix=matrix, lower=lower, upper=upper).take(np.unique(first_row)),
        (replace(model.objective, coefficients=model.objective.coefficients[kept]),),
        Implications(
            replace(switched.rows, matrix=switched.rows.matrix[:, kept]),
            numbers[switched.trigger],
            switched.when,
        ),
    )
    smaller = Partition(partition.name, partition.members, partition.columns[kept], Incidence(merged))
    return replace(result, partition=smaller, columns=numbers)


def _counting_rows(partition: Partition) -> Ints:
    """For each column, the linking row that counts it, or -1.

    Such a row is a plain sum of integer columns, none of which is a trigger or is in another such row.
    """
    model, incidence = partition.incidence.model, partition.incidence
    row, column = incidence.entry_rows, incidence.matrix.indices
    counting = partition.linking_rows.copy()
    counting[len(model.rows) :] = False
    counting[row[(incidence.matrix.data != 1) | ~model.columns.integer[column]]] = False
    spoilt = np.bincount(column[counting[row]], minlength=len(model.columns)) > 1
    spoilt[model.implications.trigger] = True
    counting &= ~incidence.touching(spoilt)
    rows = np.full(len(model.columns), -1)
    rows[column[counting[row]]] = row[counting[row]]
    return rows
