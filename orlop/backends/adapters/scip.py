"""SCIP, through PySCIPOpt."""

import threading
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyscipopt
from pyscipopt.scip import Expr, ExprCons, Term

from orlop.backends.adapters.scip_handlers import Events, LazyRows
from orlop.backends.as_written import ordered_sets
from orlop.backends.names import library_names, readable, shortened
from orlop.backends.protocol import (
    ABSOLUTE_GAP,
    CONVEX_NODES,
    NONLINEAR_ABSOLUTE_GAP,
    TIGHT_TOLERANCE,
    Backend,
    Ending,
    Outcome,
    Request,
    Settings,
)
from orlop.backends.sides import row_entries
from orlop.errors import SolverError
from orlop.model.arrays import Floats, Ints, Matrix
from orlop.model.model import Model
from orlop.model.parts import Implications, Objective, Rows
from orlop.model.propagation import INFINITE
from orlop.runtime.quiet import flush_output

if TYPE_CHECKING:
    from orlop.backends.nonlinear.program import Nonlinear

_ENDINGS: dict[str, Ending] = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "infeasible_or_unbounded",
}
_REASONS = {"timelimit": "time limit", "userinterrupt": "interrupted"}
_CURVES = {
    **{name: getattr(pyscipopt, name) for name in ("exp", "log", "sin", "cos")},
    "xlogx": lambda u: u * pyscipopt.log(u),
    "tan": lambda u: pyscipopt.sin(u) / pyscipopt.cos(u),
    "tanh": lambda u: 1 - 2 / (pyscipopt.exp(2 * u) + 1),
}
TOLERANCES = {"limits/absgap": ABSOLUTE_GAP}
FOR_NONLINEAR = {"limits/absgap": NONLINEAR_ABSOLUTE_GAP}
# With nothing to branch on, symmetry is of no use, and the search for it heeds no time limit.
_FOR_CONVEX = {"limits/nodes": CONVEX_NODES, "misc/usesymmetry": 0}
# Its cuts would take minutes. The Ipopt inside it finds the point at the root, and the duals prove that.
_FOR_LONG_AND_CONVEX = {
    "constraints/nonlinear/assumeconvex": True,
    "limits/nodes": 1,
    "separating/maxroundsroot": 1,
}
# The LP solver inside SCIP goes no lower than 1e-10, and prints a line each time it is asked to.
TIGHT = {"numerics/feastol": 100 * TIGHT_TOLERANCE}


class Scip(Backend):
    def __init__(self, model: Model, settings: Settings) -> None:
        self._model = scip = pyscipopt.Model(shortened(readable(model.name)))
        self._options, self._is_mip = (
            settings.options,
            bool(model.columns.integer.any() or model.global_constraints) or settings.nonlinear,
        )
        self._lazy_rows: LazyRows | None = None
        self._events: Events | None = None
        scip.hideOutput("display/verblevel" not in settings.options)
        columns, objective = model.columns, model.objective
        names = library_names(columns.blocks) if settings.names else [""] * len(columns)
        kinds = np.where(columns.integer, "I", "C").tolist()
        numbers = (_clipped(columns.lower), _clipped(columns.upper), objective.coefficients.tolist())
        self._variables = list(map(scip.addVar, names, kinds, *numbers))
        self._terms = list(map(Term, self._variables))
        self._constraints: list[Any] = []
        self._add(model.rows, library_names(model.rows.blocks) if settings.names else [""] * len(model.rows))
        self._add_indicators(model.implications)
        for name, order, members in ordered_sets(model):
            add = scip.addConsSOS1 if order == 1 else scip.addConsSOS2
            add([self._variables[k] for k in members], list(range(1, len(members) + 1)), readable(name))
        scip.addObjoffset(objective.constant)
        (scip.setMinimize if objective.sign > 0 else scip.setMaximize)()
        if settings.exporting:
            return
        if settings.careful:
            scip.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
            scip.setParams({"misc/allowstrongdualreds": False, "misc/allowweakdualreds": False})
        if not self._is_mip:
            # With any of these, or a point kept from the last solve, SCIP may give zeros for the duals.
            scip.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
            scip.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
            scip.disablePropagation()
            scip.setParam("limits/maxorigsol", 0)
        own = TOLERANCES | (FOR_NONLINEAR if settings.nonlinear else {}) | (TIGHT if settings.tight else {})
        set_parameters(scip, {**own, **settings.options})

    def _add_nonlinear(self, part: "Nonlinear") -> None:
        """SCIP's objective is linear, so a variable stands for the quadratic part."""
        scip, x, rows = self._model, self._variables, part.rows

        def quadratic(first: list[int], second: list[int], values: list[float]) -> Any:
            return Expr({Term(x[i], x[j]): v for i, j, v in zip(first, second, values, strict=True)})

        own = nonlinear_options(part, bool(scip.getNIntVars() + scip.getNBinVars()))
        set_parameters(scip, {name: value for name, value in own.items() if name not in self._options})
        if part.hessian.nnz:
            body = quadratic(*(each.tolist() for each in type(part.products).of(part.hessian)[1:]))
            body -= scip.addVar("quadratic objective", lb=None, obj=1.0)
            scip.addCons(body <= 0 if scip.getObjectiveSense() == "minimize" else body >= 0)
        for name, linear, terms, lower, upper in zip(
            library_names(rows.blocks),
            self._bodies(rows.matrix),
            part.products_by_row(),
            _clipped(rows.lower),
            _clipped(rows.upper),
            strict=True,
        ):
            scip.addCons(ExprCons(linear + quadratic(*terms), lower, upper), name)
        for curves in part.curves:
            for y, u, p, floored, capped in curves.each():
                body = x[y] - (x[u] ** p if curves.name == "power" else _CURVES[curves.name](x[u]))
                scip.addCons(body == 0 if floored and capped else body >= 0 if floored else body <= 0)
        for norms in part.norms:
            parts = [scip.addVar(lb=None) for _ in norms.parts.offsets]
            for own, body, offset in zip(
                parts, self._bodies(norms.parts.matrix), norms.parts.offsets.tolist(), strict=True
            ):
                scip.addCons(own - body == offset)
            for y, first, size in zip(
                norms.outputs.tolist(), norms.starts.tolist(), norms.sizes.tolist(), strict=True
            ):
                scip.addCons(
                    pyscipopt.sqrt(pyscipopt.quicksum(u * u for u in parts[first : first + size])) <= x[y]
                )

    @property
    def native(self) -> Any:
        return self._model

    def solve(self, request: Request) -> Outcome:
        scip = self._model
        scip.freeTransform()
        limits = {
            "limits/time": INFINITE if request.time_limit is None else request.time_limit,
            "limits/gap": request.gap,
        }
        set_parameters(scip, {name: value for name, value in limits.items() if name not in self._options})
        if request.start is not None and self._is_mip:
            self._start_from(request.start)
        self._listen(request)
        try:
            scip.optimizeNogil()
        except Exception as cause:
            return Outcome("stopped", reason=str(cause))
        if self._lazy_rows is not None and self._lazy_rows.error is not None:
            raise self._lazy_rows.error
        outcome = status_of(scip)
        if outcome.ending not in ("optimal", "stopped") or not scip.getNSols():
            return outcome
        best, duals = scip.getBestSol(), None
        if outcome.ending == "optimal" and not self._is_mip:
            duals = np.array([scip.getDualSolVal(constraint) for constraint in self._constraints])
        return replace(outcome, point=np.array([best[variable] for variable in self._variables]), duals=duals)

    def set_column_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        scip = self._model
        scip.freeTransform()
        for column, least, most in zip(columns.tolist(), _clipped(lower), _clipped(upper), strict=True):
            variable = self._variables[column]
            if variable.vtype() == "BINARY" and (least < 0 or most > 1):
                scip.chgVarType(variable, "I")
            scip.chgVarUb(variable, max(most, variable.getUbOriginal()))
            scip.chgVarLb(variable, least)
            scip.chgVarUb(variable, most)

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        scip = self._model
        scip.freeTransform()
        for row, least, most in zip(rows.tolist(), _clipped(lower), _clipped(upper), strict=True):
            scip.chgRhs(self._constraints[row], INFINITE)
            scip.chgLhs(self._constraints[row], least)
            scip.chgRhs(self._constraints[row], most)

    def set_objective(self, objective: Objective) -> None:
        self._model.freeTransform()
        terms = dict(zip(self._terms, objective.coefficients.tolist(), strict=True))
        self._model.setObjective(Expr({**terms, Term(): objective.constant}), objective.sense)

    def add_rows(self, rows: Rows) -> None:
        self._model.freeTransform()
        self._add(rows, [""] * len(rows))

    def keep_rows(self, count: int) -> None:
        self._model.freeTransform()
        while len(self._constraints) > count:
            self._model.delCons(self._constraints.pop())

    def set_coefficients(self, rows: Ints, columns: Ints, values: Floats) -> None:
        self._model.freeTransform()
        for row, column, value in zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True):
            self._model.chgCoefLinear(self._constraints[row], self._variables[column], value)

    def _add(self, rows: Rows, names: list[str]) -> None:
        self._constraints += map(self._model.addCons, self._relations(rows), names)

    def _relations(self, rows: Rows) -> Any:
        return map(ExprCons, self._bodies(rows.matrix), _clipped(rows.lower), _clipped(rows.upper))

    def _bodies(self, matrix: Matrix) -> Any:
        term = self._terms.__getitem__
        return (Expr(dict(zip(map(term, at), values, strict=True))) for at, values in row_entries(matrix))

    def _add_indicators(self, implications: Implications) -> None:
        rows, names = implications.rows, library_names(implications.rows.blocks)
        for k, (at, values) in enumerate(row_entries(rows.matrix)):
            body = Expr({self._terms[column]: value for column, value in zip(at, values, strict=True)})
            switch = {
                "binvar": self._variables[implications.trigger[k]],
                "activeone": bool(implications.when[k]),
            }
            if np.isfinite(rows.upper[k]):
                self._model.addConsIndicator(ExprCons(body, rhs=rows.upper[k]), name=names[k], **switch)
            if np.isfinite(rows.lower[k]):
                self._model.addConsIndicator(
                    ExprCons(-body, rhs=-rows.lower[k]), name=f"{names[k]}.lower", **switch
                )

    def _start_from(self, start: Floats) -> None:
        scip, known = self._model, np.flatnonzero(~np.isnan(start)).tolist()
        complete = len(known) == scip.getNVars()
        # SCIP keeps every partial start in its store, and raises once that is full.
        scip.setParam("limits/maxorigsol", scip.getParam("limits/maxorigsol") + (not complete))
        solution = scip.createSol() if complete else scip.createPartialSol()
        for column in known:
            scip.setSolVal(solution, self._variables[column], start[column])
        scip.addSol(solution)

    def _listen(self, request: Request) -> None:
        if request.lazy is not None and self._lazy_rows is None:
            self._lazy_rows = LazyRows(self._model, self._variables, self._relations)
        if self._lazy_rows is not None:
            self._lazy_rows.lazy, self._lazy_rows.error = request.lazy, None
        # SCIP takes Ctrl-C for the entire process, so another thread must leave it to the main one.
        on_main = threading.current_thread() is threading.main_thread()
        self._model.setParam("misc/catchctrlc", on_main)
        if self._events is None and (request.lazy or request.watch or request.incumbent):
            self._events = Events(self._model, self._variables)
        if self._events is not None:
            self._events.request = request


def nonlinear_options(part: "Nonlinear", has_integers: bool) -> dict[str, Any]:
    if has_integers or not part.convex:
        return _ipopt_options()
    from orlop.backends.nonlinear.short_sums import is_long

    return {**_FOR_CONVEX, **(_FOR_LONG_AND_CONVEX if is_long(part.hessian) else {}), **_ipopt_options()}


@cache
def _ipopt_options() -> dict[str, str]:
    name = "nlpi/ipopt/optfile"
    return (
        {name: str(Path(__file__).with_name("scip_ipopt.opt"))}
        if name in pyscipopt.Model().getParams()
        else {}
    )


def set_parameters(scip: Any, parameters: Mapping[str, Any]) -> None:
    for name, value in parameters.items():
        try:
            scip.setParam(name, value)
        except (LookupError, TypeError, ValueError):
            raise SolverError(
                f"SCIP has no parameter {name!r} that takes {value!r}: see its list of parameters."
            ) from None


def status_of(scip: Any) -> Outcome:
    """How a solve ended, and its bound."""
    status = scip.getStatus()
    ending = _ENDINGS.get(status, "stopped")
    if ending not in ("optimal", "stopped"):
        return Outcome(ending)
    if status == "userinterrupt":
        # SCIP prints a line on Ctrl-C, which must not surface later amid the caller's own output.
        flush_output()
    reason = _REASONS.get(status, f"SCIP: {status}")
    return Outcome(ending, bound=scip.getDualbound(), reason=reason, interrupted=status == "userinterrupt")


def _clipped(bounds: Floats) -> list[float]:
    values: list[float] = np.clip(bounds, -INFINITE, INFINITE).tolist()
    return values
