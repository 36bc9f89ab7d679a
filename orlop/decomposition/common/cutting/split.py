"""A model as a master problem and independent subproblems."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import repeat

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from orlop.decomposition.common.inputs import Variables
from orlop.decomposition.common.labels import picked_entries
from orlop.decomposition.common.units import in_units
from orlop.errors import DataError, FormError, suggestion
from orlop.model.arrays import Bools, Floats, Ints, Matrix, entry_rows
from orlop.model.from_arrays import linear_model, numbered_columns, numbered_rows
from orlop.model.matching import names_in
from orlop.model.model import Model
from orlop.model.parts import Columns, Objective, Rows


@dataclass(frozen=True, eq=False)
class Part:
    """Subproblems side by side: min `costs @ x` with `row_lower <= matrix @ x + link @ y <= row_upper`.

    y is the master's columns. A row with a `trigger` (-1 for none) holds only where that column of y
    equals `when`. Rows and columns are sorted by their subproblem, which `first` numbers from.
    """

    first: int
    count: int
    numbers: Ints
    column_owner: Ints
    lower: Floats
    upper: Floats
    integer: Bools
    costs: Floats
    row_owner: Ints
    matrix: Matrix
    link: Matrix
    row_lower: Floats
    row_upper: Floats
    trigger: Ints
    when: Bools

    def take(self, first: int, last: int) -> "Part":
        """The subproblems from `first` up to, and not including, `last`."""
        if last - first == self.count:
            return self
        c = slice(*np.searchsorted(self.column_owner, [first, last]))
        r = slice(*np.searchsorted(self.row_owner, [first, last]))
        columns = {name: getattr(self, name)[c] for name in ("numbers", "lower", "upper", "integer", "costs")}
        rows = {key: getattr(self, key)[r] for key in ("link", "row_lower", "row_upper", "trigger", "when")}
        columns["column_owner"], rows["row_owner"] = self.column_owner[c] - first, self.row_owner[r] - first
        return Part(self.first + first, last - first, matrix=self.matrix[r, c], **columns, **rows)

    def each_sum(self, values: Floats | Bools) -> Floats:
        """A value for each column, summed over each subproblem."""
        return np.bincount(self.column_owner, values, self.count).astype(float)

    def model(self, *, integer: bool) -> Model:
        """The subproblems at y = 0, with their integer columns kept or relaxed."""
        columns = numbered_columns("x", len(self.costs), self.lower, self.upper, self.integer & integer)
        rows = numbered_rows("rows", self.matrix, self.row_lower, self.row_upper)
        return linear_model("Subproblem", columns, rows, Objective("cost", "minimize", self.costs))


@dataclass(frozen=True, eq=False)
class Split:
    """`numbers` places the master's `columns` in the model; `rows` are those that hold no other column.

    A value here is one of the model's divided by that column's entry in `units`.
    """

    numbers: Ints
    columns: Columns
    rows: Rows
    costs: Floats
    rest: Part
    units: Floats

    @property
    def binary(self) -> Bools:
        binary: Bools = self.columns.integer & (self.columns.lower >= 0) & (self.columns.upper <= 1)
        return binary

    def joined(self, master_point: Floats, pieces: Iterable[tuple[Part, Floats]]) -> Floats:
        """A point of the full model."""
        point = np.zeros(len(self.numbers) + len(self.rest.numbers))
        point[self.numbers] = master_point[: len(self.numbers)]
        for part, values in pieces:
            point[part.numbers] = values
        return point * self.units

    def own(self, point: Floats) -> Floats:
        """The master's part of a point of the full model."""
        return (point / self.units)[self.numbers]


def cheapest(costs: Floats, lower: Floats, upper: Floats) -> Floats:
    """The least that each column can cost within its bounds."""
    return costs * np.where(costs > 0, lower, np.where(costs < 0, upper, 0.0))


def master_columns(model: Model, master: Variables | None) -> Bools:
    """The named variables, with the helpers that follow from them alone; by default the integer columns."""
    columns = model.columns
    if master is None:
        return columns.integer.copy()
    if not isinstance(master, Iterable):
        raise DataError(f'master takes a list of variable names such as ["open"], not {master!r}.')
    chosen = np.zeros(len(columns), bool)
    names = names_in(master)
    for name, labels in zip(
        names, master.values() if isinstance(master, Mapping) else repeat(None), strict=False
    ):
        if not isinstance(name, str):
            raise DataError(f"master takes the names of variables as text, not {type(name).__name__}.")
        if name not in columns.blocks:
            known = [block.name for block in columns.blocks if block.role != "helper"]
            raise DataError(f"The model has no variable {name!r} for the master.{suggestion(name, known)}")
        chosen[columns.blocks.span(name)][picked_entries("master", columns.blocks[name], labels)] = True
    for definition in model.definitions:
        if chosen[definition.operands.indices].all():
            chosen[definition.outputs] |= columns.integer[definition.outputs]
    return chosen


def split(
    model: Model, in_master: Bools, costs: Floats, units: Floats | None, *, merged: bool = False
) -> Split:
    """The subproblems are the connected parts of the matrix without the master's columns, unless `merged`.

    An implication that the master switches on in a subproblem stays one, and needs no big-M.
    """
    numbers, others = np.flatnonzero(in_master), np.flatnonzero(~in_master)
    rows, trigger, when = _switched_rows(model, in_master)
    columns = model.columns
    if units is not None:
        columns = replace(columns, lower=columns.lower / units, upper=columns.upper / units)
        rows, costs = in_units(rows, units), costs * units
    below = _holds_any(rows.matrix, ~in_master)
    kept = rows.take(np.flatnonzero(~below))
    master_rows = numbered_rows("rows", kept.matrix[:, numbers], kept.lower, kept.upper)

    at = np.flatnonzero(below)
    linked = (_holds_any(rows.matrix, in_master) | (trigger >= 0))[at]
    if merged:
        row_owner, column_owner = np.zeros(len(at), np.intp), np.zeros(len(others), np.intp)
    else:
        row_owner, column_owner = _owners(rows.matrix[at][:, others], linked)
    at, others = at[np.argsort(row_owner, kind="stable")], others[np.argsort(column_owner, kind="stable")]
    matrix = rows.matrix[at]
    rest = Part(
        0,
        int(column_owner.max(initial=-1)) + 1,
        others,
        np.sort(column_owner),
        columns.lower[others],
        columns.upper[others],
        columns.integer[others],
        costs[others],
        np.sort(row_owner),
        matrix[:, others],
        matrix[:, numbers],
        rows.lower[at],
        rows.upper[at],
        np.where(trigger[at] >= 0, np.searchsorted(numbers, trigger[at]), -1),
        when[at],
    )
    units = np.ones(len(columns)) if units is None else units
    return Split(numbers, columns.take(numbers), master_rows, costs[numbers], rest, units)


def _switched_rows(model: Model, in_master: Bools) -> tuple[Rows, Ints, Bools]:
    """All rows, each with its trigger or -1. Implications that do not join the two sides are big-M rows."""
    if model.nonlinearity is not None:
        model.linearized()  # raises the error that names the nonlinearity
    implications, parts = model.implications, [model.rows]
    stays = (in_master & model.columns.integer)[implications.trigger]
    stays &= _holds_any(implications.rows.matrix, ~in_master)
    if not stays.all():
        big_m = model.big_m
        if not stays[big_m.unbounded].all():
            raise FormError(big_m.complaint)
        parts.append(big_m.rows.take(np.flatnonzero(~stays[big_m.origin])))
    kept = implications.take(np.flatnonzero(stays))
    rows = Rows.join([*parts, kept.rows], len(model.columns))
    plain = (len(rows) - len(kept), 0)
    return rows, np.pad(kept.trigger, plain, constant_values=-1), np.pad(kept.when, plain)


def _holds_any(matrix: Matrix, chosen: Bools) -> Bools:
    holds: Bools = np.bincount(entry_rows(matrix), chosen[matrix.indices], matrix.shape[0]) > 0
    return holds


def _owners(matrix: Matrix, linked: Bools) -> tuple[Ints, Ints]:
    """The subproblem of each row and column. Parts that the master never touches make one together."""
    rows, columns = matrix.shape
    pointers = np.pad(matrix.indptr, (0, columns), mode="edge")
    graph = sparse.csr_array((np.ones(matrix.nnz), matrix.indices + rows, pointers), (rows + columns,) * 2)
    count, labels = connected_components(graph, directed=False)
    touched = np.bincount(labels[:rows], linked, count) > 0
    owners = np.unique(np.where(touched[labels], labels, count), return_inverse=True)[1]
    return owners[:rows], owners[rows:]
