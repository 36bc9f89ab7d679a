"""The convex subproblems of Benders decomposition, in bundles that are each solved as one program."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from orlop.backends.nonlinear.outer import CuttingPlanes
from orlop.backends.nonlinear.program import Affine, Curves, Norms, Program
from orlop.backends.protocol import Request, Settings
from orlop.decomposition.common.cutting.part import components
from orlop.model.arrays import Bools, Floats, Ints, Matrix, entry_rows, ranges, stack, with_columns
from orlop.model.from_arrays import linear_model
from orlop.model.model import Model
from orlop.model.parts import Objective, Rows
from orlop.runtime.budget import Budget

_BUNDLE_COLUMNS, _PARALLEL_BUNDLES = 2000, 8
_MOST_FEASIBILITY_CUTS = 50
_TOLERANCE = 2e-9


class Answer(NamedTuple):
    """The cuts `slopes @ y + estimates @ θ + offsets >= 0`. Without `slopes` there is no verdict."""

    slopes: Matrix | None
    estimates: Matrix
    offsets: Floats
    point: Floats | None = None


@dataclass(eq=False)
class Bundle:
    """`program` has some `columns` of the full one, and `owner` the subproblem of each.

    That is -1 for the master's, and `links` has their places among the master's `width` columns.
    """

    program: Program
    columns: Ints
    owner: Ints
    links: Ints
    width: int

    @property
    def count(self) -> int:
        return int(self.owner.max(initial=-1)) + 1

    @cached_property
    def _planes(self) -> CuttingPlanes:
        return CuttingPlanes(self.program, Request(), Settings(threads=1))

    @cached_property
    def _linear(self) -> Model:
        """With the tangents that held its last optimum."""
        return self._planes.cuts.linear

    def solve(self, y: Floats | None, budget: Budget) -> Answer:
        linear, linked, planes = self._linear, np.flatnonzero(self.owner < 0), self._planes
        lower, upper = linear.columns.lower.copy(), linear.columns.upper.copy()
        if y is not None:
            lower[linked] = upper[linked] = y[self.links]
        planes.limit(Request(budget.left))
        held = replace(linear, columns=replace(linear.columns, lower=lower, upper=upper))
        outcome, rows = planes.solve(held, _TOLERANCE if y is not None else 1e-3)
        nothing = sparse.csr_array((1, self.count))
        if outcome.ending == "infeasible" and outcome.ray is not None:
            self._linear = replace(linear, rows=rows)
            return self._feasibility_cuts(replace(held, rows=rows), outcome.ray, linked)
        if outcome.ending != "optimal" or outcome.point is None or outcome.duals is None:
            return Answer(None, nothing, np.empty(0))
        point, costs, first = outcome.point, linear.objective.coefficients, len(planes.cuts.linear.rows)
        self._linear = replace(
            linear, rows=rows.take(np.flatnonzero((np.arange(len(rows)) < first) | (outcome.duals != 0)))
        )
        if y is None:
            total = sparse.csr_array(np.ones((1, self.count)))
            return Answer(sparse.csr_array((1, self.width)), total, np.array([-costs @ point]))
        owner = self._row_owners(rows)
        weights = sparse.csr_array((outcome.duals, (owner, np.arange(len(rows)))), (self.count, len(rows)))
        slopes = weights @ rows.matrix[:, linked]
        own = np.flatnonzero(self.owner >= 0)
        values = np.bincount(self.owner[own], (costs * point)[own], self.count)
        estimates = sparse.eye_array(self.count, format="csr")
        return Answer(
            self._for_master(slopes), estimates, -values - slopes @ point[linked], point[: len(self.owner)]
        )

    def _feasibility_cuts(self, held: Model, ray: Floats | None, linked: Ints) -> Answer:
        """A ray shows one conflict. Its rows are then set aside, to find the next."""
        rows, cuts = held.rows, list[tuple[Matrix, float]]()
        while ray is not None and len(cuts) < _MOST_FEASIBILITY_CUTS:
            cuts.append(self._feasibility_cut(rows, ray, linked))
            rows = replace(
                rows,
                lower=np.where(ray != 0, -np.inf, rows.lower),
                upper=np.where(ray != 0, np.inf, rows.upper),
            )
            outcome = self._planes.linear_outcome(replace(held, rows=rows, objectives=()))
            ray = outcome.ray if outcome.ending == "infeasible" else None
        slopes, offsets = zip(*cuts, strict=True)
        return Answer(
            self._for_master(sparse.vstack(slopes)),
            sparse.csr_array((len(cuts), self.count)),
            np.array(offsets),
        )

    def _feasibility_cut(self, rows: Rows, ray: Floats, linked: Ints) -> tuple[Matrix, float]:
        """The weighted rows must be able to reach their weighted sides."""
        sides = np.where(ray > 0, rows.lower, rows.upper)
        ray = np.where(np.isfinite(sides), ray, 0.0)
        pull, columns = rows.matrix.T @ ray, self._linear.columns
        slopes, ends = pull[linked].copy(), np.where(pull > 0, columns.upper, columns.lower)
        ends[linked] = 0.0
        most = pull[np.isfinite(ends)] @ ends[np.isfinite(ends)]
        size = np.abs(slopes).max(initial=0.0) or 1.0
        return sparse.csr_array(slopes[None] / size), float(most - ray[ray != 0] @ sides[ray != 0]) / size

    def _row_owners(self, rows: Rows) -> Ints:
        """The columns that the cuts added belong with those that they first shared a row with."""
        owner = np.pad(self.owner, (0, rows.matrix.shape[1] - len(self.owner)), constant_values=-1)
        found, entries = np.full(len(rows), -1), entry_rows(rows.matrix)
        added = rows.matrix.indices >= len(self.owner)
        for _ in range(2):
            np.maximum.at(found, entries, owner[rows.matrix.indices])
            np.maximum.at(owner, rows.matrix.indices[added], found[entries[added]])
        np.maximum.at(found, entries, owner[rows.matrix.indices])
        return np.asarray(np.maximum(found, 0))

    def _for_master(self, slopes: Matrix) -> Matrix:
        slopes = sparse.csr_array(slopes)
        return with_columns(slopes, self.links[slopes.indices], self.width)


def solve_bundle(held: list[Bundle], task: tuple[int, Floats | None, Budget]) -> Answer:
    return held[task[0]].solve(*task[1:])


def bundles(program: Program, in_master: Bools, parallel: bool) -> tuple[list[Bundle], Ints]:
    """The bundles of a program with no product, and the rows that are the master's alone."""
    rows, width = program.linear.rows, program.width
    ties = [abs(rows.matrix)]
    for curves in program.curves:
        ties.append(Affine.of(curves.outputs, width).matrix + Affine.of(curves.inputs, width).matrix)
    for norms in program.norms:
        ties.append(abs(norms.parts.matrix) + Affine.of(np.repeat(norms.outputs, norms.sizes), width).matrix)
    pattern, others = stack(ties, width), np.flatnonzero(~in_master)
    inner = pattern[:, others]
    below = np.diff(inner.indptr) > 0
    _, of_rows, of_columns = components(inner)
    labels, part = np.unique(of_columns, return_inverse=True)
    sizes = np.bincount(part)
    most = min(_BUNDLE_COLUMNS, max(sizes.sum() / _PARALLEL_BUNDLES, 1)) if parallel else _BUNDLE_COLUMNS
    group = ((np.cumsum(sizes) - sizes) // most).astype(np.intp)
    group_of_row = np.where(below, group[np.minimum(np.searchsorted(labels, of_rows), len(labels) - 1)], -1)
    found, master = [], np.flatnonzero(in_master)
    for number in np.unique(group).tolist():
        own, tied = group[part] == number, np.flatnonzero(group_of_row == number)
        columns = np.union1d(others[own], pattern[tied].indices)
        owner = np.full(len(columns), -1)
        owner[np.searchsorted(columns, others[own])] = part[own] - part[own].min()
        links = np.searchsorted(master, columns[owner < 0])
        found.append(
            Bundle(
                _part(program, columns, tied[tied < len(rows)], owner >= 0),
                columns,
                owner,
                links,
                len(master),
            )
        )
    return found, np.flatnonzero(~below[: len(rows)])


def _part(program: Program, columns: Ints, rows: Ints, own: Bools) -> Program:
    linear, place = program.linear, np.full(program.width, -1)
    place[columns] = np.arange(len(columns))
    taken, objective = linear.rows.take(rows), linear.objective
    model = linear_model(
        linear.name,
        replace(linear.columns.take(columns), integer=np.zeros(len(columns), bool)),
        replace(taken, matrix=taken.matrix[:, columns]),
        Objective("cost", "minimize", objective.sign * objective.coefficients[columns] * own),
    )
    curves, norms = [], []
    for c in program.curves:
        if (at := place[c.outputs] >= 0).any():
            sides = c.floored[at], c.capped[at]
            curves.append(
                Curves(c.name, place[c.outputs[at]], place[c.inputs[at]], *sides, c.exponents[at], c.source)
            )
    for n in program.norms:
        if (at := place[n.outputs] >= 0).any():
            parts, sizes = n.parts.take(ranges(n.starts[at], n.sizes[at])), n.sizes[at]
            parts = Affine(parts.matrix[:, columns], parts.offsets)
            norms.append(Norms(place[n.outputs[at]], parts, np.cumsum(sizes) - sizes, n.source))
    return replace(
        program,
        linear=model,
        model=model,
        hessian=sparse.csr_array((0, 0)),
        curves=tuple(curves),
        norms=tuple(norms),
        forth=np.copy,
        back=replace,
    )
