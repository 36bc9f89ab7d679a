"""Benders decomposition of a convex nonlinear model (Geoffrion, 1972).

A subproblem is solved by cutting planes, and its cut comes from the duals of its last linear program. That
is a relaxation of it for every point of the master, so the cut holds however roughly it was solved.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from orlop.backends.nonlinear.best import Best
from orlop.backends.nonlinear.classes import classes_of
from orlop.backends.nonlinear.convexity import without_products
from orlop.backends.nonlinear.forms import Forms
from orlop.backends.nonlinear.program import Affine
from orlop.backends.nonlinear.units import rescaled
from orlop.backends.protocol import Level, Outcome, Request
from orlop.backends.solver import solver_name
from orlop.decomposition.benders.convex_subproblem import Answer, Bundle, bundles, solve_bundle
from orlop.decomposition.common.cutting.incumbent import Incumbent, proved_bound
from orlop.errors import FormError
from orlop.model.arrays import Bools, Floats
from orlop.model.from_arrays import linear_model, numbered_columns
from orlop.model.parts import Columns, Objective, Rows
from orlop.runtime.workers import Pool

# The relaxation's rounds end at this gap, or after so many.
_RELAXED_GAP, _RELAXED_ROUNDS = 1e-3, 50
_BROKEN = 1e-9


def search_convex(in_master: Bools, incumbent: Incumbent) -> None:
    forms = Forms(incumbent.model)
    if isinstance(forms.convex, str):
        raise FormError(
            f"{forms.convex}. Benders' cuts would not hold for it: solve the model undecomposed, "
            'with solver="scip" or "gurobi".'
        )
    columns = incumbent.model.columns
    if (loose := columns.integer & columns.decisions() & ~in_master).any():
        raise FormError(
            f"{columns.blocks.describe(int(loose.argmax()))} is integer, and Benders needs the "
            "subproblems of a nonlinear model to be convex: put it in master=."
        )
    _Search(forms, in_master, incumbent).run()


class _Search:
    """Values here are those of the scaled program, as a minimisation."""

    def __init__(self, forms: Forms, in_master: Bools, incumbent: Incumbent) -> None:
        program, run = forms.convex, incumbent.run
        assert not isinstance(program, str)
        places = program.places()
        self._program = program = without_products(rescaled(program), objective=True)
        self._incumbent, self._best = incumbent, Best(forms, Request())
        linear, chosen = program.linear, program.linear.columns.integer.copy()
        chosen[places[: len(in_master)][in_master]] = True
        self._columns, (self._bundles, own_rows) = (
            np.flatnonzero(chosen),
            bundles(program, chosen, run.parallel),
        )
        self._pool: Pool[list[Bundle]] = run.pool(partial(list, self._bundles))
        self._firsts = len(self._columns) + np.cumsum([0, *(each.count for each in self._bundles)])
        width, objective = int(self._firsts[-1]), linear.objective
        estimates = numbered_columns("estimate", width - len(self._columns), role="helper")
        rows = linear.rows.take(own_rows)
        costs = np.append(objective.sign * objective.coefficients[self._columns], np.ones(len(estimates)))
        self._master = linear_model(
            f"{linear.name} master",
            Columns.join([linear.columns.take(self._columns), estimates]),
            Rows.join([replace(rows, matrix=rows.matrix[:, self._columns])], width),
            Objective("estimate", "minimize", costs, objective.sign * objective.constant),
        )
        self._cuts = [Affine(sparse.csr_array((0, width)), np.empty(0))]
        for name in run.saved("convex cuts"):
            saved = run.load(name)
            self._cuts.append(
                Affine(
                    sparse.csr_array(tuple(saved["matrix"]), (len(saved["offsets"]), width)), saved["offsets"]
                )
            )
        incumbent.cuts = sum(len(each.offsets) for each in self._cuts)
        if (saved := run.load("convex plan")) is not None:
            incumbent.offer(saved["point"])

    def run(self) -> None:
        integer = bool(self._master.columns.integer.any())
        if len(self._cuts) == 1:
            self._add(self._evaluated(None)[0])
        if integer:
            self._rounds(relaxed=True)
        self._rounds(relaxed=not integer, last=True)

    def _rounds(self, *, relaxed: bool, last: bool = False) -> None:
        """A relaxed master is cut halfway to the best point that was seen, which steadies it."""
        incumbent, run, count = self._incumbent, self._incumbent.run, len(self._columns)
        name = solver_name(run.solver)
        suits = name is None or classes_of(name).integer > Level.NONE
        live = run.live(self._master.relax() if relaxed else self._master, run.solver if suits else "highs")
        sent, centre, lowest, rounds = 0, None, np.inf, 0
        before = np.full(len(self._master.columns), np.nan)
        while not incumbent.done and (last or rounds < _RELAXED_ROUNDS):
            new, sent = Affine.stacked(self._cuts[sent:], len(self._master.columns)), len(self._cuts)
            live.add_rows(new.matrix, -new.offsets, np.inf)
            found, rounds = run.solve(live, gap=incumbent.gap / 2), rounds + 1
            if found.status == "unbounded":
                incumbent.needs_full_model = True
                return
            bound = proved_bound(found)
            incumbent.prove(self._in_model(bound))
            incumbent.require(found.status, found.message, "the master")
            if (
                found.point is None
                or incumbent.done
                or (not last and lowest - bound <= _RELAXED_GAP * abs(bound))
            ):
                return
            # A point that comes back breaks its cuts by less than the master's own tolerance.
            y, stalled, before = (
                found.point[:count],
                np.allclose(found.point, before, 1e-9, 1e-9),
                found.point,
            )
            for trial in [y] if centre is None or not relaxed else [(y + centre) / 2, y]:
                cuts, value = self._evaluated(trial)
                centre, lowest = (trial, value) if value < lowest else (centre, lowest)
                broken = cuts.at(found.point) < -_BROKEN * (1 + abs(cuts.matrix) @ np.abs(found.point))
                if broken.any() or incumbent.halted:
                    break
            self._add(cuts.take(np.flatnonzero(broken)))
            incumbent.log()
            if stalled or not broken.any():
                incumbent.needs_full_model |= last and not incumbent.done
                return

    def _evaluated(self, y: Floats | None) -> tuple[Affine, float]:
        """The cuts at a point of the master, and its cost. With none, a bound on each bundle."""
        incumbent, run, master = self._incumbent, self._incumbent.run, self._master
        tasks = [(number, y, run.budget) for number in range(len(self._bundles))]
        answers: dict[int, Answer] = dict(run.each(self._pool, solve_bundle, tasks))
        if run.stopped or len(answers) < len(tasks):
            incumbent.halt(run.stopped)
        elif y is not None and any(each.slopes is None for each in answers.values()):
            incumbent.needs_full_model = True
        width, cuts = len(master.columns), []
        for number, each in sorted(answers.items()):
            if each.slopes is not None:
                before, after = (
                    int(self._firsts[number]) - len(self._columns),
                    width - int(self._firsts[number + 1]),
                )
                gaps = (sparse.csr_array((len(each.offsets), size)) for size in (before, after))
                matrix = sparse.hstack([each.slopes, next(gaps), each.estimates, next(gaps)], format="csr")
                cuts.append(Affine(matrix, each.offsets))
        if y is None or incumbent.halted or any(each.point is None for each in answers.values()):
            return Affine.stacked([self._cuts[0], *cuts], width), np.inf
        point = np.zeros(self._program.width)
        for number, each in answers.items():
            point[self._bundles[number].columns] = each.point
        point[self._columns] = y
        if np.abs(y - np.round(y))[master.columns.integer[: len(y)]].max(initial=0.0) <= 1e-6:
            self._offer(point)
        objective = self._program.linear.objective
        return Affine.stacked([self._cuts[0], *cuts], width), objective.sign * objective.value(point)

    def _offer(self, point: Floats) -> None:
        before = self._best.plan
        self._best.take(self._program.back(Outcome("optimal", point)), self._program.model)
        if (plan := self._best.plan) is not before and plan is not None and plan.point is not None:
            self._incumbent.offer(plan.point)
            self._incumbent.run.save("convex plan", {"point": plan.point})

    def _add(self, cuts: Affine) -> None:
        matrix = cuts.matrix
        # A slope that is only noise would leave no scale that suits its row.
        matrix.data[np.abs(matrix.data) < 1e-11] = 0.0
        record = {"matrix": [matrix.data, matrix.indices, matrix.indptr], "offsets": cuts.offsets}
        self._incumbent.run.save(f"convex cuts {len(self._cuts):06}", record)
        self._incumbent.cuts += len(cuts.offsets)
        self._cuts.append(cuts)

    def _in_model(self, bound: float) -> float:
        sign = self._program.linear.objective.sign
        found = self._program.back(Outcome("stopped", bound=sign * bound)).bound
        return bound if found is None else self._incumbent.scale * found
