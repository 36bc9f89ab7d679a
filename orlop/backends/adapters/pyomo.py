"""Any solver that Pyomo reaches: by `pyomo.contrib.solver` where that has it, else by the older interface."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, redirect_stderr
from dataclasses import replace
from importlib import import_module, util
from typing import TYPE_CHECKING, Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory

from orlop.backends.adapters import commercial, highs
from orlop.backends.adapters.inner import (
    as_far_as_proved,
    has_open_integers,
    native_options,
    nonlinear_options,
    plain_errors,
    without,
)
from orlop.backends.adapters.pyomo_model import Components, open_ends, relation
from orlop.backends.protocol import Backend, Ending, Outcome, Request, Settings
from orlop.errors import SolverError, require
from orlop.model.arrays import Floats, Ints
from orlop.model.model import Model
from orlop.model.parts import Objective, Rows
from orlop.model.propagation import INFINITE
from orlop.runtime.quiet import quiet

if TYPE_CHECKING:
    from orlop.backends.nonlinear.program import Nonlinear

_INTERFACES = {"gurobi": "gurobi_persistent", "scip": "scip_direct", "appsi_highs": "highs"}
_INTERFACES["xpress"] = "xpress_direct"
if util.find_spec("cplex"):  # Otherwise the name is that of the command.
    _INTERFACES["cplex"] = "cplex_direct"
_ENDINGS: dict[str, Ending] = {
    "convergenceCriteriaSatisfied": "optimal",
    "optimal": "optimal",
    "provenInfeasible": "infeasible",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "infeasibleOrUnbounded": "infeasible_or_unbounded",
}
_LIBRARIES = {"gurobi": "gurobipy", "scip": "pyscipopt"}


class Pyomo(Backend):
    def __init__(self, model: Model, settings: Settings) -> None:
        self._parts = Components(model, settings.names)
        self._settings, self._is_mip = settings, bool(model.columns.integer.any())
        self._name = _INTERFACES.get(str(settings.inner).lower(), str(settings.inner).lower())
        self._family = self._name.partition("_")[0]
        self._open_integers = has_open_integers(model.columns)
        self._has_duals = not self._is_mip and self._family != "scip"
        self._solver: Any = None
        self._added: Any = None
        self._for_terms: dict[str, Any] = {}
        self._empty = np.diff(model.rows.matrix.indptr) == 0

    def _add_nonlinear(self, part: "Nonlinear") -> None:
        self._parts.add_nonlinear(part, self._settings.names)
        self._for_terms = nonlinear_options(self._family, part, len(self._empty), self._is_mip)
        # Only HiGHS's duals are needed, and the other interfaces raise where they have none.
        self._has_duals &= self._family == "highs"
        if self._family == "gurobi" and part.curves:
            self._name = "gurobi_direct_minlp"

    @property
    def native(self) -> Any:
        return self._parts.block

    def solve(self, request: Request) -> Outcome:
        tee = bool(self._settings.options.get("tee"))
        with quiet(not tee), _no_warnings(), plain_errors(f"pyomo:{self._settings.inner}"):
            self._solver = self._solver or self._connect()
            options = without(
                native_options(self._family, self._settings, request, self._open_integers), "tee"
            )
            start = np.full(len(self._parts.variables), np.inf) if request.start is None else request.start
            for variable, value in zip(
                self._parts.variables, open_ends(np.nan_to_num(start, nan=np.inf, posinf=np.inf)), strict=True
            ):
                variable.set_value(value, skip_validation=True)
            solve = self._solve_new if self._name in SolverFactory else self._solve_old
            return as_far_as_proved(solve(request, self._for_terms | options, tee), self._name, self._is_mip)

    def set_column_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._open_integers |= bool(np.isinf(upper - lower).any()) and self._is_mip
        for column, least, most in zip(columns.tolist(), open_ends(lower), open_ends(upper), strict=True):
            self._parts.variables[column].bounds = (least, most)

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        for row, least, most in zip(rows.tolist(), lower.tolist(), upper.tolist(), strict=True):
            constraint = self._parts.constraints[row]
            if self._empty[row] or (least == -np.inf and most == np.inf):
                constraint.deactivate()
            else:
                constraint.set_value(relation(least, constraint.body, most))
                constraint.activate()

    def set_objective(self, objective: Objective) -> None:
        self._parts.objectives[0].set_value(self._parts.expression(objective, every_variable=True))
        self._parts.objectives[0].set_sense(int(objective.sign))

    def add_rows(self, rows: Rows) -> None:
        parts = self._parts
        if self._added is None:
            self._added = parts.block.added = pyo.ConstraintList()
        parts.constraints += map(self._added.add, parts.relations(rows))
        parts.deactivate_idle(rows, len(self._empty))
        self._empty = np.concatenate([self._empty, np.diff(rows.matrix.indptr) == 0])

    def _connect(self) -> Any:
        if self._family in _LIBRARIES:
            require(_LIBRARIES[self._family], self._family)
        if self._family == "gurobi":
            import_module("orlop.backends.adapters.gurobi").environment()
        new = self._name in SolverFactory
        solver = SolverFactory(self._name) if new else pyo.SolverFactory(self._name)
        if not (solver.available() if new else solver.available(exception_flag=False)):
            raise SolverError(
                f"Pyomo cannot find the solver {self._settings.inner!r}: install it and put it on the PATH, "
                'or use solver="pyomo" for HiGHS.'
            )
        if self._family == "highs":
            solver.set_instance(self._parts.block)
        return solver

    def _solve_new(self, request: Request, options: dict[str, Any], tee: bool) -> Outcome:
        # A persistent solver would keep the last limit where none is given.
        endless = {"highs": "time_limit", "gurobi": "TimeLimit"}.get(self._family)
        options = options if endless is None else {endless: INFINITE, **options}
        keywords = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False, "tee": tee}
        if "warmstart_discrete_vars" in self._solver.config:
            keywords["warmstart_discrete_vars"] = request.start is not None and self._is_mip
        with ExitStack() as stack:
            if self._family == "highs":
                native = self._solver._solver_model
                options["time_limit"] += 0.0 if self._is_mip else native.getRunTime()
                # Pyomo does not look at whether HiGHS took an option.
                highs.set_options(native, options)
                highs.use_threads(options.get("threads"))
                stack.enter_context(highs.listening(native, self._in_our_order(request), self._is_mip))
            if self._family == "scip" and not tee:
                # SCIP keeps Python's lock, so nothing would empty Pyomo's pipe, and a long log would hang it.
                options = {"display/verblevel": 0, **options}
            if self._family == "xpress":
                stack.enter_context(commercial.xpress_problems(request.stop))
            results = self._solver.solve(self._parts.block, solver_options=options, **keywords)
        condition = results.termination_condition.name
        outcome = _outcome(condition, results.objective_bound, request.stop() or condition == "interrupted")
        if outcome.ending not in ("optimal", "stopped") or results.solution_status.name not in (
            "optimal",
            "feasible",
        ):
            return outcome
        results.solution_loader.load_vars()
        duals = None
        if outcome.ending == "optimal" and self._has_duals:
            # Xpress raises where there is no row.
            has_rows = any(each.active for each in self._parts.constraints)
            duals = self._duals(results.solution_loader.get_duals() if has_rows else {})
        return replace(outcome, point=self._point(), duals=duals)

    def _solve_old(self, request: Request, options: dict[str, Any], tee: bool) -> Outcome:
        block = self._parts.block
        if not self._is_mip and not hasattr(block, "dual"):
            block.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        warm = request.start is not None and self._is_mip and self._solver.warm_start_capable()
        if self._family == "cplex":
            options = {name.replace(".", "_"): value for name, value in options.items()}
        # CPLEX prints each error as well as raising it.
        with redirect_stderr(io.StringIO()) if self._name == "cplex_direct" and not tee else nullcontext():
            results = self._solver.solve(
                block, options=options, load_solutions=False, tee=tee, **({"warmstart": True} if warm else {})
            )
        # The bounds that this interface reports have unreliable signs, so none is passed on.
        outcome = _outcome(results.solver.termination_condition.name, None, request.stop())
        found = len(results.solution) > 0
        if self._name == "cplex_direct":
            outcome, found = commercial.cplex_outcome(self._solver._solver_model, self._is_mip)
        if outcome.ending not in ("optimal", "stopped") or not found:
            return outcome
        results.solver.status = pyo.SolverStatus.ok
        block.solutions.load_from(results)
        duals = self._duals(block.dual) if outcome.ending == "optimal" and not self._is_mip else None
        return replace(outcome, point=self._point(), duals=duals)

    def _in_our_order(self, request: Request) -> Request:
        incumbent = request.incumbent
        if incumbent is None:
            return request
        columns = self._solver._pyomo_var_to_solver_var_map

        def reordered(point: Floats, bound: float | None) -> object:
            return incumbent(point[[columns[id(each)] for each in self._parts.variables]], bound)

        return replace(request, incumbent=reordered)

    def _point(self) -> Floats:
        return np.array([_value(variable) for variable in self._parts.variables])

    def _duals(self, by_constraint: Any) -> Floats:
        return np.array(
            [by_constraint.get(each, 0.0) if each.active else 0.0 for each in self._parts.constraints]
        )


def _outcome(condition: str, bound: float | None, interrupted: bool) -> Outcome:
    reason = (
        "interrupted"
        if interrupted
        else "time limit"
        if condition == "maxTimeLimit"
        else f"Pyomo: {condition}"
    )
    ending = _ENDINGS.get(condition, "stopped")
    if ending not in ("optimal", "stopped"):
        return Outcome(ending)
    return Outcome(ending, bound=bound, reason=reason, interrupted=interrupted)


def _value(variable: Any) -> float:
    """A variable's value. One that the solver never saw may be anywhere within its bounds."""
    if variable.value is not None and not variable.stale:
        return float(variable.value)
    lower, upper = variable.bounds
    return float(min(max(0.0, -np.inf if lower is None else lower), np.inf if upper is None else upper))


@contextmanager
def _no_warnings() -> Iterator[None]:
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "(?s).*Community license")  # Xpress's greeting
            yield
    finally:
        logger.setLevel(level)
