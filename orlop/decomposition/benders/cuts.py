"""The cut generators of classical Benders, whose cuts come from the duals of linear subproblems."""

from dataclasses import replace
from functools import partial

import numpy as np

from orlop.decomposition.benders.linear import homogeneous
from orlop.decomposition.benders.recourse import Evaluation, Recourse
from orlop.decomposition.benders.subproblem import SubproblemSolver, bundled
from orlop.decomposition.common.cutting.cuts import Cuts
from orlop.decomposition.common.cutting.master import BendersMaster
from orlop.decomposition.common.cutting.part import Part
from orlop.model.arrays import Floats
from orlop.model.from_arrays import linear_model, numbered_rows
from orlop.model.solution import Solution


class DualCuts:
    """`recourse` has the subproblems, and `pieces` their relaxation into pieces, if they have one."""

    def __init__(self, master: BendersMaster, pieces: Part) -> None:
        self._master, self._parts, self._incumbent = master, master.parts, master.incumbent
        run, rest, self._none = master.incumbent.run, master.parts.rest, master.no_cuts
        entire, split = bundled(rest, run), bundled(pieces, run)
        pool = run.pool(partial(SubproblemSolver, entire + split, run.solver, run.threads))
        priced = not master.incumbent.model.columns.integer.any()
        self.recourse = Recourse(master, rest, entire, 0, pool, priced)
        self.pieces = Recourse(master, pieces, split, len(entire), pool, priced) if split else None

    def cuts_at(self, point: Floats) -> tuple[Cuts, float]:
        """Every relaxation's cut at a point, and the point's cost with them (inf if infeasible)."""
        y = point[: len(self._parts.numbers)]
        found = self.recourse.at(y)
        pieces = found and self.pieces and self.pieces.at(y)
        if found is None or self._incumbent.halted:
            return self._none, np.inf
        return Cuts.join([each.cuts for each in (found, pieces) if each], self._master.width), self._tried(
            y, found
        )

    def at(self, point: Floats) -> Cuts:
        """The cuts that a point breaks. The pieces are asked first, since they say more."""
        y = point[: len(self._parts.numbers)]
        if self.pieces and (found := self.pieces.at(y)) and len(cuts := found.cuts.broken_at(point)):
            return cuts
        if (found := self.recourse.at(y)) is None:
            return self._none
        self._tried(y, found)
        return found.cuts.broken_at(point)

    def near(self, point: Floats, core: Floats, share: float) -> Cuts:
        """The cuts that a point breaks, among those of a point that share of the way to `core`.

        A subproblem has many optimal duals at an integer point. A small step picks those that are best at
        the core, which give the Pareto-optimal cuts of Magnanti and Wong in a single solve.
        """
        y = point[: len(core)]
        found = (self.pieces or self.recourse).at(y + share * (core - y))
        return self._none if found is None else found.cuts.broken_at(point, 1e-5)

    def along_ray(self) -> Cuts:
        """Cuts that block a ray of the unbounded master, unless it is a ray of the full model."""
        incumbent, model = self._incumbent, self._master.live.model
        columns, rows = model.columns, model.rows
        lower, upper = np.maximum(homogeneous(columns.lower), -1), np.minimum(homogeneous(columns.upper), 1)
        cone = linear_model(
            "Rays of the master",
            replace(columns, lower=lower, upper=upper, integer=np.zeros(len(columns), bool)),
            numbered_rows("rows", rows.matrix, homogeneous(rows.lower), homogeneous(rows.upper)),
            model.objective,
        )
        found = incumbent.run.solve(cone)
        if found.point is None:
            incumbent.halt(f"The direction of the unbounded master was not found. {found.message}")
            return self._none
        direction = found.point[: len(self._parts.numbers)]
        direction = direction / (np.abs(direction).max(initial=0.0) or 1.0) * (np.abs(direction) > 1e-9)
        if (far := self.recourse.at(direction, far=True)) is None:
            return self._none
        noise = 1e-7 * max(float(np.abs(self._parts.costs) @ np.abs(direction)), 1.0)
        if self._parts.costs @ direction + far.values.sum() < -noise:
            # Implications with no big-M are in none of these relaxations, and may bound the model.
            incumbent.has_ray = bool(self._parts.rest.plain.all()) and not len(self._parts.implications)
            incumbent.needs_full_model = not incumbent.has_ray
        cuts = far.cuts
        cuts = cuts.take((cuts.matrix @ found.point < -1e-9) | (np.diff(cuts.matrix.indptr) == 0))
        if not len(cuts) and not incumbent.halted:
            incumbent.halt("The model may be unbounded. Give the master's variables bounds.")
        return cuts

    def _tried(self, y: Floats, found: Evaluation) -> float:
        """The cost of a point, which goes to the incumbent if it is integer."""
        parts, incumbent = self._parts, self._incumbent
        value = float(parts.costs @ y + found.values.sum() + incumbent.constant)
        values = np.append(y[parts.columns.integer], found.point[parts.rest.integer])
        if value < incumbent.value and np.abs(values - np.round(values)).max(initial=0.0) <= 1e-9:
            incumbent.offer(parts.joined(y, found.point))
        return value


def shadow_prices(master: BendersMaster, found: Solution) -> Floats | None:
    """Duals of a linear program's rows: those behind each cut, weighted by that cut's dual in the master.

    A subproblem's own duals at the best point would not do, for they need not agree with the master's costs.
    """
    parts, cuts = master.parts, master.cuts
    if (weights := found.duals) is None:
        return None
    duals = (
        np.zeros(len(parts.factors)) if cuts.duals is None else weights[len(master.bare.rows) :] @ cuts.duals
    )
    duals[parts.row_numbers] = weights[: len(parts.row_numbers)]
    return duals * parts.factors / master.incumbent.scale
