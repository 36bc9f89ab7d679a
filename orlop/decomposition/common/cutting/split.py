"""A model as a master problem and independent subproblems."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import repeat

import numpy as np
from scipy import sparse

from orlop.backends.registry import SEARCHES, choose
from orlop.backends.solver import SolverLike, solver_name
from orlop.decomposition.common.cutting.part import Part, components
from orlop.decomposition.common.inputs import Variables
from orlop.decomposition.common.labels import picked_entries
from orlop.decomposition.common.names import listed, with_absent
from orlop.decomposition.common.units import in_units, row_factors
from orlop.errors import DataError, FormError, suggestion
from orlop.model.arrays import Bools, Floats, Ints, Matrix, entry_rows
from orlop.model.matching import names_in
from orlop.model.model import Model
from orlop.model.parts import Columns, Implications, Rows


@dataclass(frozen=True, eq=False)
class Split:
    """`numbers` places the master's `columns` in the model. `rows` and `implications` hold no other column.

    A value here is one of the model's divided by that column's entry in `units`, and a row is the model's
    times its entry in `factors`. `row_numbers` places the master's rows among those.
    """

    numbers: Ints
    columns: Columns
    rows: Rows
    row_numbers: Ints
    implications: Implications
    costs: Floats
    rest: Part
    units: Floats
    factors: Floats

    @property
    def binary(self) -> Bools:
        binary: Bools = self.columns.integer & (self.columns.lower >= 0) & (self.columns.upper <= 1)
        return binary

    def joined(self, master_point: Floats, values: Floats) -> Floats:
        """A point of the full model, from the master's and from values for all of `rest`."""
        point = np.zeros(len(self.units))
        point[self.numbers], point[self.rest.numbers] = master_point[: len(self.numbers)], values
        return point * self.units

    def own(self, point: Floats) -> Floats:
        """The master's part of a point of the full model."""
        return (point / self.units)[self.numbers]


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
    model: Model,
    in_master: Bools,
    costs: Floats,
    units: Floats | None,
    solver: SolverLike,
    *,
    merged: bool = False,
) -> Split:
    """The subproblems are the connected parts of the matrix without the master's columns, unless `merged`.

    An implication that the master switches on in a subproblem stays one, and needs no big-M. For a solver
    function, the subproblems keep their names.
    """
    numbers, others = np.flatnonzero(in_master), np.flatnonzero(~in_master)
    rows, trigger, when = _switched_rows(model, in_master, solver)
    columns, factors = model.columns, np.ones(len(rows))
    if units is not None:
        columns = replace(columns, lower=columns.lower / units, upper=columns.upper / units)
        rows, factors, costs = in_units(rows, units), row_factors(rows, units), costs * units
    gate = np.where((trigger >= 0) & ~in_master[trigger], trigger, -1)
    trigger = np.where(gate == trigger, -1, np.searchsorted(numbers, trigger))
    below = holds_any(rows.matrix, ~in_master) | (gate >= 0)

    def above(chosen: Ints) -> Rows:
        taken = rows.take(chosen)
        return replace(taken, matrix=taken.matrix[:, numbers])

    plain, switched = (np.flatnonzero(~below & each) for each in (trigger < 0, trigger >= 0))
    at = np.flatnonzero(below)
    matrix = rows.matrix[at]
    rest = Part(
        0,
        1,
        np.zeros(len(others), np.intp),
        np.zeros(len(at), np.intp),
        matrix[:, others],
        others,
        columns.lower[others],
        columns.upper[others],
        columns.integer[others],
        costs[others],
        at,
        matrix[:, numbers],
        rows.lower[at],
        rows.upper[at],
        trigger[at],
        gate[at],
        when[at],
        None if solver_name(solver) else (listed(columns.blocks), listed(rows.blocks)),
    )
    own = columns.take(numbers)
    return Split(
        numbers,
        replace(own, blocks=with_absent(own.blocks, columns.blocks)),
        above(plain),
        plain,
        Implications(above(switched), trigger[switched], when[switched]),
        costs[numbers],
        rest if merged else rest.regrouped(*_owners(rest)),
        np.ones(len(columns)) if units is None else units,
        factors,
    )


def holds_any(matrix: Matrix, chosen: Bools) -> Bools:
    holds: Bools = np.bincount(entry_rows(matrix), chosen[matrix.indices], matrix.shape[0]) > 0
    return holds


def takes_indicators(solver: SolverLike) -> bool:
    """A function is taken to, since it can speak for itself."""
    name = solver_name(solver)
    return name is None or name in SEARCHES or choose(name).capabilities.indicators


def _switched_rows(model: Model, in_master: Bools, solver: SolverLike) -> tuple[Rows, Ints, Bools]:
    """All rows, each with its trigger or -1.

    An implication that does not join the two sides is a big-M row, or failing that is left to the solver.
    """
    if model.nonlinearity is not None:
        model.linearized()  # raises the error that names the nonlinearity
    implications, parts = model.implications, [model.rows]
    integer = model.columns.integer[implications.trigger]
    stays = in_master[implications.trigger] & integer & holds_any(implications.rows.matrix, ~in_master)
    if not stays.all():
        big_m = model.big_m
        if not (stays | (integer & takes_indicators(solver)))[big_m.unbounded].all():
            raise FormError(big_m.complaint)
        stays[big_m.unbounded] = True
        parts.append(big_m.rows.take(np.flatnonzero(~stays[big_m.origin])))
    kept = implications.take(np.flatnonzero(stays))
    rows = Rows.join([*parts, kept.rows], len(model.columns))
    plain = (len(rows) - len(kept), 0)
    return rows, np.pad(kept.trigger, plain, constant_values=-1), np.pad(kept.when, plain)


def _owners(rest: Part) -> tuple[Ints, Ints]:
    """The subproblem of each row and column. Parts that the master never touches make one together."""
    pattern = abs(rest.matrix)
    if len(gated := np.flatnonzero(rest.gate >= 0)):
        where = gated, rest.numbers.searchsorted(rest.gate[gated])
        pattern = pattern + sparse.csr_array((np.ones(len(gated)), where), pattern.shape)
    count, rows, columns = components(pattern)
    labels, touched = np.append(rows, columns), np.bincount(rows, rest.linked, count) > 0
    owners = np.unique(np.where(touched[labels], labels, count), return_inverse=True)[1]
    return owners[: len(rows)], owners[len(rows) :]
