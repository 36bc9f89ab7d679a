"""Clarabel, an interior-point solver for cones: Ax + s = b, with s in each cone in turn."""

from functools import cached_property
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from orlop.backends.nonlinear.classes import refuse_integers
from orlop.backends.nonlinear.program import Affine, Curves, Nonlinear, Norms
from orlop.backends.protocol import Backend, Ending, Outcome, Request, Settings
from orlop.errors import SolverError
from orlop.model.arrays import Bools, Floats, Ints
from orlop.model.model import Model

_ENDINGS: dict[str, Ending] = {
    "Solved": "optimal",
    "PrimalInfeasible": "infeasible",
    "DualInfeasible": "infeasible_or_unbounded",
}
_REASONS = {"MaxTime": "time limit", "CallbackTerminated": "interrupted"}
TOLERANCES = {"tol_gap_abs": 1e-9, "tol_gap_rel": 1e-9}
TIGHT = {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-10}
# "AlmostSolved" still has a bound that counts, if its dual residual is this small.
_DUAL_FEASIBLE = 1e-8


class Clarabel(Backend):
    def __init__(self, model: Model, settings: Settings) -> None:
        refuse_integers(model, "clarabel")
        rows, width = model.rows, len(model.columns)
        self._model, self._settings, self._lower = model, settings, model.columns.lower.copy()
        self._hessian = sparse.csc_array((width, width))
        equal = rows.lower == rows.upper
        # Each kind of row, with the sign that makes its slack.
        self._rows = [
            (np.flatnonzero(equal), -1.0),
            (np.flatnonzero(np.isfinite(rows.upper) & ~equal), -1.0),
            (np.flatnonzero(np.isfinite(rows.lower) & ~equal), 1.0),
        ]
        self._slacks: list[Affine] = []
        self._cones: list[Any] = []
        self._for_terms: dict[str, float] = {}

    def _add_nonlinear(self, part: Nonlinear) -> None:
        self._for_terms = nonlinear_options(part)
        lower = part.triangle(2 * self._model.objective.sign, upper=False)
        self._hessian = sparse.csc_array((lower.data, lower.indices, lower.indptr), lower.shape)
        for norms in part.norms:
            self._add_norms(norms)
        for curves in part.curves:
            self._add_curves(curves)

    @cached_property
    def native(self) -> Any:
        return self._solver(None)

    def solve(self, request: Request) -> Outcome:
        solver, objective = self._solver(request.time_limit), self._model.objective
        solver.set_termination_callback(lambda _: bool(request.stop()))
        found = solver.solve()
        status = str(found.status)
        nearly = status == "AlmostSolved" and found.r_dual <= _DUAL_FEASIBLE
        ending = "optimal" if nearly else _ENDINGS.get(status, "stopped")
        if ending not in ("optimal", "stopped"):
            return Outcome(ending)
        point = np.array(found.x)
        if ending == "stopped":
            reason = _REASONS.get(status, f"Clarabel: {status}")
            usable = np.isfinite(point).all() and found.r_prim <= 1e-6
            return Outcome(
                ending, point if usable else None, reason=reason, interrupted=reason == "interrupted"
            )
        duals, prices = np.zeros(len(self._model.rows)), np.array(found.z)
        first = int((self._model.columns.lower == self._model.columns.upper).sum())
        for at, sign in self._rows:
            duals[at] += objective.sign * sign * prices[first : first + len(at)]
            first += len(at)
        return Outcome(ending, point, objective.sign * found.obj_val_dual + objective.constant, duals)

    def _solver(self, time_limit: float | None) -> Any:
        own, settings = self._settings, clarabel.DefaultSettings()
        limits = {
            "verbose": False,
            "max_threads": own.threads or 0,
            "time_limit": np.inf if time_limit is None else time_limit,
        }
        objective, (linear, cones) = self._model.objective, self._linear_slacks()
        slacks = Affine.stacked(linear + self._slacks, len(self._model.columns))
        ours = TOLERANCES | (TIGHT if own.tight else {}) | self._for_terms
        for name, value in {**limits, **ours, **own.options}.items():
            try:
                setattr(settings, name, value)
            except (AttributeError, TypeError, ValueError, OverflowError):
                raise SolverError(
                    f"Clarabel has no setting {name!r} that takes {value!r}: see its list of settings."
                ) from None
        matrix = slacks.matrix.tocsc()
        matrix.data *= -1
        try:
            costs = objective.sign * objective.coefficients
            return clarabel.DefaultSolver(
                self._hessian, costs, matrix, slacks.offsets, cones + self._cones, settings
            )
        except Exception as cause:
            raise SolverError(f"Clarabel refused the model or its settings: {cause}.") from None

    def _linear_slacks(self) -> tuple[list[Affine], list[Any]]:
        """Those of the fixed columns, the rows and the bounds, in that order, and their two cones."""
        columns, rows = self._model.columns, self._model.rows
        fixed = columns.lower == columns.upper

        def bounds(side: Floats, sign: float, chosen: Bools) -> Affine:
            at = np.flatnonzero(chosen & np.isfinite(side))
            return Affine(Affine.of(at, len(columns), sign).matrix, -sign * side[at])

        slacks = [bounds(columns.lower, 1.0, fixed)]
        for at, sign in self._rows:
            slacks.append(Affine(rows.matrix[at], -(rows.lower if sign > 0 else rows.upper)[at]).scaled(sign))
        slacks += [bounds(self._lower, 1.0, ~fixed), bounds(columns.upper, -1.0, ~fixed)]
        sizes = [len(each.offsets) for each in slacks]
        return slacks, [clarabel.ZeroConeT(sum(sizes[:2])), clarabel.NonnegativeConeT(sum(sizes[2:]))]

    def _add_norms(self, norms: Norms) -> None:
        # A bound is a row here, and the cone implies this one.
        self._lower[norms.outputs[self._lower[norms.outputs] == 0]] = -np.inf
        width, sizes = len(self._model.columns), norms.sizes
        both = Affine.stacked([Affine.of(norms.outputs, width), norms.parts], width)
        order = np.insert(len(sizes) + np.arange(sizes.sum()), norms.starts, np.arange(len(sizes)))
        self._slacks.append(both.take(order))
        kinds = {size: clarabel.SecondOrderConeT(size + 1) for size in np.unique(sizes).tolist()}
        self._cones += map(kinds.__getitem__, sizes.tolist())

    def _add_curves(self, curves: Curves) -> None:
        width, count, p = len(self._model.columns), len(curves.outputs), curves.exponents
        u, y = Affine.of(curves.inputs, width), Affine.of(curves.outputs, width)
        one = Affine(sparse.csr_array((count, width)), np.ones(count))

        def add(which: Ints, *three: Affine) -> None:
            order = (which[:, None] + count * np.arange(3)).ravel()
            self._slacks.append(Affine.stacked(list(three), width).take(order))

        if curves.name != "power":
            # b·exp(a / b) ≤ c
            cones = {"exp": (u, one, y), "log": (y, one, u), "xlogx": (y.scaled(-1.0), u, one)}
            add(np.arange(count), *cones[curves.name])
            self._cones += [clarabel.ExponentialConeT()] * count
            return
        add(np.flatnonzero(p == 2), y.minus(one.scaled(-1.0)), y.minus(one), u.scaled(2.0))
        self._cones += [clarabel.SecondOrderConeT(3)] * int((p == 2).sum())
        # a^α · b^(1−α) ≥ |c|
        for chosen, three, alpha in (
            ((p > 1) & (p != 2), (y, one, u), 1 / p),
            ((p > 0) & (p < 1), (u, one, y), p),
            (p < 0, (y, u, one), 1 / (1 - p)),
        ):
            add(np.flatnonzero(chosen), *three)
            self._cones += map(clarabel.PowerConeT, alpha[chosen].tolist())


def nonlinear_options(part: Nonlinear) -> dict[str, float]:
    """With its usual long steps, Clarabel stalls on a few hundred logarithms."""
    lopsided = any(each.name != "power" or (each.exponents != 2).any() for each in part.curves)
    return {"max_step_fraction": 0.8} if lopsided else {}
