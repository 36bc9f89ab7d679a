"""A model as blocks, shared columns and the rows that link them: what Dantzig-Wolfe works on."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from orlop.decomposition.column_generation.knapsack import common_step
from orlop.decomposition.column_generation.ordering import without_ordering
from orlop.decomposition.column_generation.twins import Merged, merge_twins, unmerged
from orlop.decomposition.common.structure.incidence import Incidence
from orlop.decomposition.common.structure.likeness import like_classes
from orlop.decomposition.common.structure.partition import Partition
from orlop.decomposition.common.submodel import Submodels
from orlop.decomposition.common.units import natural_units, typical_term
from orlop.model.arrays import Bools, Floats, Ints, Matrix, entry_rows
from orlop.model.check import excess
from orlop.model.from_arrays import linear_model, numbered_columns, numbered_rows
from orlop.model.model import Model
from orlop.model.parts import Objective, Rows
from orlop.model.propagation import INFINITE, propagate

_MODERATE = 1e6


@dataclass(frozen=True, eq=False)
class Kind:
    """Like blocks. `columns` has a row for each, and the rest describes any one of them.

    `link` holds its entries in the master's rows. `model` is its pricing problem.
    """

    columns: Ints
    costs: Floats
    link: Matrix
    lower: Floats
    upper: Floats
    integer: Bools
    model: Model | None = None

    @cached_property
    def link_rows(self) -> Ints:
        return entry_rows(self.link)


class Reformulation:
    """A minimisation whose costs are in `unit`, and whose linking rows are in units of their own.

    The first of `kinds` is no block: it holds the columns that stay in the master, in `shared_units`.
    """

    def __init__(self, partition: Partition, *, merge: bool = True) -> None:
        partition, self._ordering = without_ordering(partition)
        partition = replace(partition, incidence=Incidence(_prepared(partition)))
        self.merged: Merged = merge_twins(partition) if merge else unmerged(partition)
        partition, model = self.merged.partition, self.merged.model
        self.model, columns, height = model, model.columns, len(model.rows)
        own, sign = partition.own_rows, model.objective.sign
        held = np.where(partition.incidence.free, 0.0, columns.lower)
        broken = excess(model.rows.matrix @ held, model.rows.lower, model.rows.upper) > 0
        matters = broken | partition.incidence.touching(partition.incidence.free)[:height]
        in_master = np.flatnonzero((own[:height] < 0) & matters)
        column_units, row_units = natural_units(model)
        rows, factors = model.rows.take(in_master), 1 / row_units[in_master]
        self.lower, self.upper = _open_ended(rows.lower) * factors, _open_ended(rows.upper) * factors
        self.unit = 2.0 ** round(math.log2(typical_term(model)))
        self.constant = sign * model.objective.constant / self.unit
        link = sparse.csc_array(sparse.diags_array(factors) @ rows.matrix)
        costs = sign * model.objective.coefficients / self.unit

        def kind(numbers: Ints, units: Floats, block: Model | None) -> Kind:
            first = numbers[0]
            entries = sparse.csr_array(link[:, first] @ sparse.diags_array(units, shape=(len(units),) * 2))
            bounds = columns.lower[first] / units, columns.upper[first] / units
            return Kind(numbers, costs[first] * units, entries, *bounds, columns.integer[first], block)

        has_rows = np.bincount(own[own >= 0], minlength=len(partition) + 1) > 0
        # A fixed column may be in any block's rows, where it is a number.
        members = np.where(has_rows[partition.columns] & partition.incidence.free, partition.columns, -1)
        by_member = np.split(np.argsort(members, kind="stable"), np.cumsum(np.bincount(members + 1))[:-1])
        shared = by_member[0]
        self.shared_units = np.where(columns.integer[shared], 1.0, column_units[shared])
        self.kinds = [kind(shared[None], self.shared_units, None)]
        blocks = Submodels(
            model.derive(
                rows=model.rows.take(np.flatnonzero(own[:height] >= 0)),
                objectives=(Objective("reduced_cost", "minimize", np.zeros(len(columns))),),
            )
        )
        # Blocks that each have a row in the master may be alike, but cannot share their columns.
        classes = like_classes(partition.incidence, partition.columns, own, len(partition))
        for first in np.unique(classes[has_rows[:-1]]):
            numbers = np.array([by_member[member + 1] for member in np.flatnonzero(classes == first)])
            self.kinds.append(kind(numbers, np.ones(numbers.shape[1]), blocks.cut(numbers[0], held)))

    def original(self, point: Floats) -> Floats:
        """The user's model's point, from an integer one of `model`."""
        point = self.merged.dealt(point)
        return point if self._ordering is None else self._ordering.sorted(point)

    @cached_property
    def step(self) -> float:
        """What every plan's cost is a multiple of, but for the constant; 0 where nothing is known."""
        costs = self.model.objective.coefficients
        return 0.0 if costs[~self.model.columns.integer].any() else common_step(costs) / self.unit

    def rounded(self, bound: float) -> float:
        """The least that a plan can cost, given a bound."""
        if not self.step or math.isinf(bound):
            return bound
        steps = (bound - self.constant) / self.step
        return max(bound, math.ceil(steps - 1e-5 - 1e-8 * abs(steps)) * self.step + self.constant)

    def reduced_costs(self, duals: Floats, weight: float) -> list[Floats]:
        """For each kind, `weight` times its costs less what its columns earn at these duals."""
        costs, transposed, sizes, ends = self._side_by_side
        reduced = weight * costs - transposed @ duals
        reduced[np.abs(reduced) <= 1e-11 * (sizes @ np.abs(duals)) + 1e-13] = 0.0
        return [reduced[start:end] for start, end in zip([0, *ends], ends, strict=False)]

    def linear_relaxation(self) -> Model:
        """One block of each kind, standing for them all. The linking rows come first."""
        own = [
            Rows.none(len(each.costs)) if each.model is None else each.model.linearized().rows
            for each in self.kinds
        ]
        linking = sparse.hstack([each.link * len(each.columns) for each in self.kinds])
        matrix = sparse.vstack([linking, sparse.block_diag([rows.matrix for rows in own])])
        lower = np.concatenate([self.lower, *(rows.lower for rows in own)])
        upper = np.concatenate([self.upper, *(rows.upper for rows in own)])
        costs = np.concatenate([each.costs * len(each.columns) for each in self.kinds])
        least, most = np.concatenate([(each.lower, each.upper) for each in self.kinds], axis=1)
        return linear_model(
            self.model.name,
            numbered_columns("x", len(costs), least, most),
            numbered_rows("rows", matrix, lower, upper),
            Objective("cost", "minimize", costs, self.constant),
        )

    @cached_property
    def _side_by_side(self) -> tuple[Floats, Matrix, Matrix, list[int]]:
        transposed = sparse.csr_array(sparse.hstack([each.link for each in self.kinds]).T)
        ends = np.cumsum([len(each.costs) for each in self.kinds]).tolist()
        return np.concatenate([each.costs for each in self.kinds]), transposed, abs(transposed), ends


def _prepared(partition: Partition) -> Model:
    """The model with big-M rows for its linking implications, and with the bounds that the rest rely on."""
    model = partition.incidence.model
    columns, rows, switched = model.columns, model.rows, model.implications
    lower, upper = _open_ended(columns.lower), _open_ended(columns.upper)
    own = (partition.own_rows[len(rows) :] >= 0) & columns.integer[switched.trigger] & (not model.relaxed)
    switched = switched.take(np.flatnonzero(own))
    needed = np.bincount(switched.rows.matrix.indices, minlength=len(columns)) > 0
    # A block that the linking rows bound needs no rays.
    wanted = needed | (np.isinf(upper - lower) & (partition.columns >= 0))
    if wanted.any():
        least, most = propagate(columns, rows, () if model.relaxed else model.definitions, wanted)
        lower = np.where(needed | (wanted & np.isinf(lower) & (least > -_MODERATE)), least, lower)
        upper = np.where(needed | (wanted & np.isinf(upper) & (most < _MODERATE)), most, upper)
    if not own.all():
        rows = Rows.join(
            [rows, model.big_m.rows.take(np.flatnonzero(~own[model.big_m.origin]))], len(columns)
        )
    lower = np.where(columns.integer, np.ceil(lower - 1e-6), lower) + 0.0
    upper = np.where(columns.integer, np.floor(upper + 1e-6), upper)
    prepared = Model(
        model.name, replace(columns, lower=lower, upper=upper), rows, (model.objective,), switched
    )
    stray = replace(partition, incidence=Incidence(prepared)).own_rows[len(rows) :] < 0
    if not stray.any():
        return prepared
    # The new bounds have fixed every column of these, so they belong to no block.
    big_m = prepared.big_m
    rows = Rows.join([rows, big_m.rows.take(np.flatnonzero(stray[big_m.origin]))], len(columns))
    return replace(prepared, rows=rows, implications=switched.take(np.flatnonzero(~stray)))


def _open_ended(limits: Floats) -> Floats:
    return np.where(np.abs(limits) < INFINITE, limits, np.copysign(np.inf, limits))
