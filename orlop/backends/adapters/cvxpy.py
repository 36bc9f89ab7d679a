"""Any solver that CVXPY reaches.

CVXPY's own statuses mislead at a time limit, so wherever it can be they are read from the solver.
"""

import operator
import threading
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from itertools import product
from typing import TYPE_CHECKING, Any

import cvxpy as cp
import highspy
import numpy as np
from cvxpy.reductions.solvers.conic_solvers.cplex_conif import get_status as get_cplex_status

from orlop.backends.adapters import commercial, highs
from orlop.backends.adapters.inner import (
    as_far_as_proved,
    has_open_integers,
    native_options,
    nonlinear_options,
    plain_errors,
    without,
)
from orlop.backends.protocol import Backend, Ending, Outcome, Request, Settings
from orlop.errors import SolverError
from orlop.model.arrays import Floats, Ints
from orlop.model.blocks import Block, Blocks
from orlop.model.model import Model
from orlop.model.parts import Columns
from orlop.runtime.quiet import quiet

if TYPE_CHECKING:
    from orlop.backends.nonlinear.program import Nonlinear

_ENDINGS: dict[str, Ending] = {
    "optimal": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "infeasible_or_unbounded": "infeasible_or_unbounded",
}


class Cvxpy(Backend):
    def __init__(self, model: Model, settings: Settings) -> None:
        columns, rows, objective = model.columns, model.rows, model.objective
        if not len(columns) or (columns.lower > columns.upper).any():
            raise SolverError(
                "CVXPY takes no model without variables or with crossed bounds: export to another library."
            )
        self._settings, self._objective, self._is_mip = settings, objective, bool(columns.integer.any())
        self._open_integers = has_open_integers(columns)
        blocks = columns.blocks if settings.names else Blocks([Block.numbered("x", len(columns))])
        parts = [_variable(block, span, columns) for block, span in blocks.spans() if block.size]
        flat = [part if part.ndim == 1 else cp.vec(part, order="C") for part in parts]
        self._x = x = flat[0] if len(flat) == 1 else cp.hstack(flat)
        # Each constraint, with its rows and the sign that turns CVXPY's dual into ours under min.
        self._constraints: list[tuple[Any, Ints, float]] = []
        self._count, self._for_terms = len(rows), dict[str, Any]()
        equal = rows.lower == rows.upper
        kinds = (
            (equal, operator.eq, rows.upper, -1.0),
            (np.isfinite(rows.upper) & ~equal, operator.le, rows.upper, -1.0),
            (np.isfinite(rows.lower) & ~equal, operator.ge, rows.lower, 1.0),
        )
        row_blocks = rows.blocks if settings.names else Blocks([Block.numbered("row", len(rows))])
        for (block, span), (chosen, compare, side, sign) in product(row_blocks.spans(), kinds):
            at = span.start + np.flatnonzero(chosen[span])
            if len(at):
                body = (rows.matrix if len(at) == len(rows) else rows.matrix[at]) @ x
                self._constraints.append((compare(body, side[at]).set_label(block.name), at, sign))
        if settings.exporting:
            value = objective.coefficients @ x + objective.constant
            goal = cp.Minimize(value) if objective.sign > 0 else cp.Maximize(value)
        else:
            goal = cp.Minimize((objective.sign * objective.coefficients) @ x)
        self._problem = cp.Problem(goal, [constraint for constraint, _, _ in self._constraints])

    def _add_nonlinear(self, part: "Nonlinear") -> None:
        x, goal, more = self._x, self._problem.objective, []
        family = _family(str(self._settings.inner).upper())
        # CVXPY hands on each cone as Σu² ≤ t², which no solver may take for a convex function.
        self._for_terms = nonlinear_options(family, replace(part, convex=False), self._count, self._is_mip)
        if part.hessian.nnz:
            sign = self._objective.sign
            bowl = cp.quad_form(x, sign * part.hessian, assume_PSD=True)
            goal = (
                cp.Minimize(goal.expr + bowl)
                if isinstance(goal, cp.Minimize)
                else cp.Maximize(goal.expr - bowl)
            )
        for norms in part.norms:
            for size in np.unique(norms.sizes).tolist():
                at = np.flatnonzero(norms.sizes == size)
                parts = norms.parts.take((norms.starts[at, None] + np.arange(size)).ravel())
                columns = cp.reshape(parts.matrix @ x + parts.offsets, (size, len(at)), order="F")
                more.append(cp.SOC(x[norms.outputs[at]], columns))
        for curves in part.curves:
            for p in np.unique(curves.exponents).tolist():
                at = curves.exponents == p
                u, y = x[curves.inputs[at]], x[curves.outputs[at]]
                value = (
                    cp.power(u, p, approx=p % 2 in (0, 0.5))
                    if curves.name == "power"
                    else -cp.entr(u)
                    if curves.name == "xlogx"
                    else getattr(cp, curves.name)(u)
                )
                more.append(y >= value if curves.floored[at][0] else y <= value)
        self._problem = cp.Problem(goal, [*self._problem.constraints, *more])

    @property
    def native(self) -> Any:
        return self._problem

    def solve(self, request: Request) -> Outcome:
        inner, objective = str(self._settings.inner).upper(), self._objective
        verbose = bool(self._settings.options.get("verbose"))
        with quiet(not verbose), warnings.catch_warnings(action="ignore"), plain_errors(f"cvxpy:{inner}"):
            data, chain, inverse = self._compiled(inner)
            options = self._for_terms | without(
                native_options(_family(inner), self._settings, request, self._open_integers), "verbose"
            )
            run = partial(chain.solve_via_data, self._problem, data, False, verbose)
            if inner == "HIGHS":
                outcome, raw = _on_highs(run, options, self._in_cvxpy_terms(request), self._is_mip)
            elif inner in ("GUROBI", "SCIP"):
                outcome, raw = _on_gurobi_or_scip(run, options, inner)
            elif inner in ("CPLEX", "XPRESS"):
                outcome, raw = _on_cplex_or_xpress(run, options, inner, request, self._is_mip)
            else:
                raw = run({"scipy_options": options} if inner == "SCIPY" else options)
                status = chain.invert(raw, inverse).status
                outcome = Outcome(_ENDINGS.get(status, "stopped"), reason=f"CVXPY: {status}")
                if inner == "CLARABEL" and status == "optimal" and self._settings.nonlinear:
                    value = chain.invert(raw, inverse).opt_val
                    outcome = replace(outcome, bound=value - raw.obj_val + raw.obj_val_dual)
                raw = raw if status in cp.settings.SOLUTION_PRESENT else None
            solution = None if raw is None else chain.invert(raw, inverse)
        bound = None if outcome.bound is None else objective.sign * outcome.bound + objective.constant
        if solution is None:
            return replace(outcome, bound=bound)
        duals = self._duals(solution.dual_vars) if outcome.ending == "optimal" and not self._is_mip else None
        point = np.array(solution.primal_vars[self._x.id], float).ravel()
        return as_far_as_proved(replace(outcome, point=point, bound=bound, duals=duals), inner, self._is_mip)

    def _compiled(self, inner: str) -> Any:
        try:
            return self._problem.get_problem_data(inner, solver_opts={})
        except (cp.SolverError, KeyError, ValueError):
            if inner in cp.installed_solvers():
                raise SolverError(
                    f'cvxpy:{inner} cannot solve this kind of model: use solver="cvxpy" for HiGHS.'
                ) from None
            known = ", ".join(cp.installed_solvers())
            raise SolverError(
                f"CVXPY has no solver {inner!r}: install it, or choose one of {known}."
            ) from None

    def _in_cvxpy_terms(self, request: Request) -> Request:
        watch, incumbent, objective = request.watch, request.incumbent, self._objective

        def ours(value: float | None) -> float | None:
            return None if value is None else objective.sign * value + objective.constant

        return replace(
            request,
            watch=watch and (lambda best, bound: watch(ours(best), ours(bound))),
            incumbent=incumbent and (lambda point, bound: incumbent(point, ours(bound))),
        )

    def _duals(self, by_constraint: Any) -> Floats | None:
        duals = np.zeros(self._count)
        for constraint, at, sign in self._constraints:
            if constraint.id not in (by_constraint or {}):
                return None
            duals[at] += self._objective.sign * sign * np.ravel(by_constraint[constraint.id])
        return duals


def _family(inner: str) -> str:
    """CVXPY reaches CBC and GLPK through wrappers, whose options are not those of the programs."""
    return "" if inner in ("CBC", "GLPK") else inner.lower()


def _variable(block: Block, span: slice, columns: Columns) -> Any:
    """A scalar, a matrix over two entire sets, or else a vector in the order of the block's labels."""
    flags = columns.integer[span]
    shape = block.shape if block.positions is None and len(block.axes) <= 2 else (block.size,)
    integer = bool(flags.all()) if flags.all() or not flags.any() else np.nonzero(flags.reshape(shape))
    bounds = [np.array(side[span]).reshape(shape) for side in (columns.lower, columns.upper)]
    return cp.Variable(shape, name=block.name, integer=integer, bounds=bounds)


def _on_highs(
    run: Callable[[Any], Any], options: dict[str, Any], request: Request, is_mip: bool
) -> tuple[Outcome, Any]:
    """The outcome, and CVXPY's raw result if that holds a point.

    CVXPY makes its own Highs and offers no callback, so for one solve it gets a class with our `run`.
    """
    plain, thread, outcomes = highspy.Highs, threading.get_ident(), []

    def listened_run(native: Any) -> Any:
        if threading.get_ident() != thread:
            return plain.run(native)
        highs.run(native, request, is_mip, options.get("threads"))
        outcomes.append(highs.outcome_of(native, is_mip))
        return highspy.HighsStatus.kOk

    highspy.Highs = type("Highs", (plain,), {"run": listened_run})
    try:
        raw = run(options)
    finally:
        highspy.Highs = plain
    return outcomes[0], None if outcomes[0].point is None else {**raw, "model_status": "kOptimal"}


def _on_gurobi_or_scip(run: Callable[[Any], Any], options: dict[str, Any], inner: str) -> tuple[Outcome, Any]:
    """The outcome, and CVXPY's raw result if that holds a point."""
    adapter = import_module(f"orlop.backends.adapters.{inner.lower()}")
    raw = run({**options, "env": adapter.environment()} if inner == "GUROBI" else options)
    if inner == "SCIP":
        # CVXPY misreads SCIP's duals, and fails on them where there are bounds.
        raw.pop("eq_dual", None)
    elif raw["model"].Status == adapter.GRB.LOADED:
        # CVXPY swallowed an error, such as the licence's. This raises it again.
        raw["model"].optimize()
    outcome = adapter.status_of(raw["model"])
    found = "primal" in raw and outcome.ending in ("optimal", "stopped")
    return outcome, {**raw, "status": "optimal"} if found else None


def _on_cplex_or_xpress(
    run: Callable[[Any], Any], options: dict[str, Any], inner: str, request: Request, is_mip: bool
) -> tuple[Outcome, Any]:
    """The outcome, and CVXPY's raw result if that holds a point."""
    if inner == "CPLEX":
        raw = run(commercial.cplex_options_for_cvxpy(options))
        outcome, found = commercial.cplex_outcome(raw["model"], is_mip)
        found = found and get_cplex_status(raw["model"]) in cp.settings.SOLUTION_PRESENT
    else:
        with commercial.xpress_problems(request.stop) as made:
            raw = run(options)
        outcome, found = commercial.xpress_outcome(made[-1], is_mip)
    return outcome, raw if found else None
