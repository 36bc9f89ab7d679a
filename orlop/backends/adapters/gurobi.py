"""Gurobi, through gurobipy's matrix load."""

import os
import threading
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import gurobipy as gp
import numpy as np

from orlop.backends.adapters.inner import has_open_integers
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
from orlop.backends.sides import Sides, ranged, row_entries, senses
from orlop.errors import SolverError
from orlop.model.arrays import Floats, Ints
from orlop.model.model import Model
from orlop.model.parts import Implications, Objective, Rows

if TYPE_CHECKING:
    from orlop.backends.nonlinear.program import Nonlinear

GRB = gp.GRB
_ENDINGS: dict[int, Ending] = {
    GRB.OPTIMAL: "optimal",
    GRB.INFEASIBLE: "infeasible",
    GRB.UNBOUNDED: "unbounded",
    GRB.INF_OR_UNBD: "infeasible_or_unbounded",
}
_REASONS = {GRB.TIME_LIMIT: "time limit", GRB.INTERRUPTED: "interrupted"}
TOLERANCES = {"MIPGapAbs": ABSOLUTE_GAP, "IntFeasTol": 1e-6}
TIGHT = {"IntFeasTol": TIGHT_TOLERANCE, "FeasibilityTol": TIGHT_TOLERANCE, "IntegralityFocus": 1}
CAREFUL = {"Presolve": 0, "DualReductions": 0, "NumericFocus": 3}
# Without this, Gurobi 14 proves wrong optima of some models whose integers have no bound.
FOR_OPEN_INTEGERS = {"NumericFocus": 3}
FOR_NONLINEAR = {"BarQCPConvTol": 1e-9, "BarConvTol": 1e-10, "MIPGapAbs": NONLINEAR_ABSOLUTE_GAP}
_local = threading.local()


class Gurobi(Backend):
    def __init__(self, model: Model, settings: Settings) -> None:
        columns, objective, sides = model.columns, model.objective, Sides.of(model.rows)
        self._is_mip, self._count = bool(columns.integer.any() or model.global_constraints), len(model.rows)
        self._integer, self._named = columns.integer, settings.names
        self._quadratic_owners: Ints = np.empty(0, np.intp)
        self._overridden = {name.replace("_", "").lower() for name in settings.options}
        binary = (columns.lower >= 0) & (columns.upper <= 1) & settings.exporting if self._is_mip else False
        by_column = sides.matrix.tocsc()
        self._model = gp.loadModel(
            env=environment(),
            name=shortened(readable(model.name)),
            numvars=len(columns),
            numconstrs=len(sides.rhs),
            modelsense=int(objective.sign),
            objcon=objective.constant,
            obj=objective.coefficients,
            lb=columns.lower,
            ub=columns.upper,
            vtype=np.where(columns.integer, np.where(binary, b"B", b"I"), b"C") if self._is_mip else None,
            constr_csc=(by_column.data, by_column.indices, by_column.indptr),
            sense=sides.sense,
            rhs=sides.rhs,
        )
        if settings.names:
            self._model.setAttr("VarName", self._model.getVars(), library_names(columns.blocks))
            self._model.setAttr(
                "ConstrName", self._model.getConstrs(), sides.names(library_names(model.rows.blocks))
            )
        if len(model.implications):
            self._add_indicators(model.implications)
        variables = self._model.getVars() if model.global_constraints else []
        for _, order, members in ordered_sets(model):
            self._model.addSOS(order, [variables[k] for k in members], list(range(1, len(members) + 1)))
        self._model.update()
        if settings.exporting:
            return
        # For each of Gurobi's constraints, the row that it serves; a range has two.
        self._owners = np.concatenate([np.arange(self._count), sides.ranges])
        self._variables = self._model.getVars()
        self._set({**TOLERANCES, "Threads": settings.threads or 0})
        self._set(TIGHT if settings.tight else {})
        self._set(FOR_OPEN_INTEGERS if has_open_integers(columns) else {})
        set_parameters(self._model, settings.options)
        set_parameters(self._model, CAREFUL if settings.careful else {})

    def _add_nonlinear(self, part: "Nonlinear") -> None:
        model, x = self._model, self._model.getVars()
        if part.hessian.nnz:
            costs = np.array(model.getAttr("Obj", x))
            model.setMObjective(part.hessian, costs, model.ObjCon, sense=model.ModelSense)
        self._add_quadratic_rows(part, x)
        for curves in part.curves:
            for y, u, p, _, _ in curves.each():
                if curves.name == "xlogx":
                    # The logarithm alone would rule out 0.
                    value = x[u] * gp.nlfunc.log(x[u] + 1e-9)
                else:
                    value = x[u] ** p if curves.name == "power" else getattr(gp.nlfunc, curves.name)(x[u])
                model.addConstr(x[y] == value)
        model.update()
        if hasattr(self, "_variables"):
            self._set({**FOR_NONLINEAR, "QCPDual": int(part.convex and not part.curves and not self._is_mip)})
            self._set({"NodeLimit": CONVEX_NODES} if part.convex and part.curves and not self._is_mip else {})

    @property
    def native(self) -> Any:
        return self._model

    def solve(self, request: Request) -> Outcome:
        model, limit = self._model, np.inf if request.time_limit is None else request.time_limit
        self._set(
            {"TimeLimit": limit, "MIPGap": request.gap, "LazyConstraints": int(request.lazy is not None)}
        )
        if self._is_mip:
            model.NumStart = 0
            if request.start is not None:
                model.update()
                model.setAttr(
                    "Start", self._variables, np.nan_to_num(request.start, nan=GRB.UNDEFINED).tolist()
                )
        heard = request.lazy or request.watch or request.incumbent
        listener = _Listener(request, self._variables) if heard else None
        if request.lazy is not None:
            # Gurobi would not search again in a model that it has solved and that has not changed.
            model.reset()
        try:
            model.optimize(listener)
        except gp.GurobiError as cause:
            raise explained(cause) from None
        if listener is not None and listener.error is not None:
            raise listener.error
        outcome = status_of(model)
        if outcome.ending not in ("optimal", "stopped") or not model.SolCount:
            return outcome
        duals = self._by_row("Pi") if outcome.ending == "optimal" and not model.IsMIP else None
        if duals is not None and len(self._quadratic_owners):
            duals = self._with_quadratic_rows(duals)
        point = np.array(model.getAttr("X", self._variables))
        return Outcome(outcome.ending, point, outcome.bound, duals, outcome.reason, outcome.interrupted)

    def set_column_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        chosen = [self._variables[column] for column in columns.tolist()]
        self._model.setAttr("LB", chosen, lower.tolist())
        self._model.setAttr("UB", chosen, upper.tolist())
        if self._is_mip and (np.isinf(upper - lower) & self._integer[columns]).any():
            self._set(FOR_OPEN_INTEGERS)

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        model = self._model
        model.update()
        constraints = model.getConstrs()
        first = np.unique(self._owners, return_index=True)[1]
        chosen = [constraints[number] for number in first[rows].tolist()]
        sense, rhs = senses(lower, upper)
        model.setAttr("Sense", chosen, sense.astype(str).tolist())
        model.setAttr("RHS", chosen, rhs.tolist())
        seconds = np.setdiff1d(np.flatnonzero(np.isin(self._owners, rows)), first)
        second = dict(zip(self._owners[seconds].tolist(), seconds.tolist(), strict=True))
        for number in second.values():
            constraints[number].RHS = -np.inf
        for k in ranged(lower, upper).tolist():
            if rows[k] in second:
                constraints[second[rows[k]]].RHS = lower[k]
            else:
                model.addLConstr(model.getRow(chosen[k]), ">", lower[k])
                self._owners = np.append(self._owners, rows[k])

    def set_objective(self, objective: Objective) -> None:
        self._model.setAttr("Obj", self._variables, objective.coefficients.tolist())
        self._model.ObjCon, self._model.ModelSense = objective.constant, int(objective.sign)

    def add_rows(self, rows: Rows) -> None:
        sides = Sides.of(rows)
        for expression, sense, rhs in _constraints(sides, self._variables):
            self._model.addLConstr(expression, sense, rhs)
        new = self._count + np.concatenate([np.arange(len(rows)), sides.ranges])
        self._owners, self._count = np.concatenate([self._owners, new]), self._count + len(rows)

    def keep_rows(self, count: int) -> None:
        self._model.update()
        constraints, kept = self._model.getConstrs(), self._owners < count
        self._model.remove([constraints[number] for number in np.flatnonzero(~kept).tolist()])
        self._owners, self._count = self._owners[kept], count

    def set_coefficients(self, rows: Ints, columns: Ints, values: Floats) -> None:
        self._model.update()
        constraints, order = self._model.getConstrs(), np.argsort(self._owners, kind="stable")
        firsts, lasts = (np.searchsorted(self._owners[order], rows, side) for side in ("left", "right"))
        for first, last, column, value in zip(firsts, lasts, columns.tolist(), values.tolist(), strict=True):
            for number in order[first:last].tolist():
                self._model.chgCoeff(constraints[number], self._variables[column], value)

    def ray(self) -> Floats | None:
        if not self._model.Params.InfUnbdInfo:
            # This switches off part of presolve, so only those who want rays pay for it.
            self._model.Params.InfUnbdInfo = 1
            self._model.reset()
            self._model.optimize()
        duals = self._by_row("FarkasDual")
        return None if duals is None else -duals

    def _by_row(self, attribute: str) -> Floats | None:
        try:
            values = self._model.getAttr(attribute, self._model.getConstrs())
        except gp.GurobiError:
            return None
        return np.bincount(self._owners, values, self._count).astype(float)

    def _add_quadratic_rows(self, part: "Nonlinear", x: list[Any]) -> None:
        """Gurobi takes them one a call, so all else is done before the loop."""
        sides, products, add = Sides.of(part.rows), part.products, self._model.addQConstr
        self._quadratic_owners = owners = np.concatenate([np.arange(len(part.rows)), sides.ranges])
        names = sides.names(library_names(part.rows.blocks)) if self._named else [""] * len(owners)
        first, second, linear = (
            [x[k] for k in each.tolist()] for each in (products.first, products.second, sides.matrix.indices)
        )
        values, factors, starts = (
            products.value.tolist(),
            sides.matrix.data.tolist(),
            sides.matrix.indptr.tolist(),
        )
        spans = (np.searchsorted(products.row, owners, side).tolist() for side in ("left", "right"))
        for a, b, c, d, sense, rhs, name in zip(
            *spans,
            starts[:-1],
            starts[1:],
            sides.sense.astype(str).tolist(),
            sides.rhs.tolist(),
            names,
            strict=True,
        ):
            body = gp.QuadExpr()
            body.addTerms(values[a:b], first[a:b], second[a:b])
            if c < d:
                body.addTerms(factors[c:d], linear[c:d])
            add(body, sense, rhs, name)

    def _with_quadratic_rows(self, duals: Floats) -> Floats | None:
        try:
            values = self._model.getAttr("QCPi", self._model.getQConstrs())
        except gp.GurobiError:
            return None
        return np.append(duals, np.bincount(self._quadratic_owners, values))

    def _add_indicators(self, implications: Implications) -> None:
        sides, variables = Sides.of(implications.rows), self._model.getVars()
        owners = np.concatenate([np.arange(len(implications)), sides.ranges]).tolist()
        names = sides.names(library_names(implications.rows.blocks))
        for k, name, constraint in zip(owners, names, _constraints(sides, variables), strict=True):
            trigger = variables[implications.trigger[k]]
            self._model.addGenConstrIndicator(trigger, bool(implications.when[k]), *constraint, name=name)

    def _set(self, parameters: Mapping[str, Any]) -> None:
        for name, value in parameters.items():
            if name.lower() not in self._overridden:
                self._model.setParam(name, value)


class _Listener:
    """Gurobi prints an exception in a callback and carries on, so this one stops the solve and keeps it."""

    def __init__(self, request: Request, variables: list[Any]) -> None:
        self._request, self._variables = request, variables
        self.error: BaseException | None = None

    def __call__(self, model: Any, where: int) -> None:
        request = self._request
        try:
            if where == GRB.Callback.MIP and request.watch is not None:
                request.watch(model.cbGet(GRB.Callback.MIP_OBJBST), model.cbGet(GRB.Callback.MIP_OBJBND))
            if where == GRB.Callback.MIPNODE and request.offer and (offered := request.offer()) is not None:
                model.cbSetSolution(self._variables[: len(offered)], offered.tolist())
            if where == GRB.Callback.MIPSOL and self.error is None:
                point = np.array(model.cbGetSolution(self._variables))
                rows = None if request.lazy is None else request.lazy(point)
                for constraint in _constraints(Sides.of(rows), self._variables) if rows else []:
                    model.cbLazy(*constraint)
                if request.incumbent is not None and not rows:
                    request.incumbent(point, model.cbGet(GRB.Callback.MIPSOL_OBJBND))
        except BaseException as error:
            self.error = error
        if self.error is not None or request.stop():
            model.terminate()


def environment() -> Any:
    """A silent environment of this thread's own. Starting one checks the licence."""
    if getattr(_local, "process", None) != os.getpid():
        try:
            _local.environment = gp.Env(params={"OutputFlag": 0})
        except gp.GurobiError as cause:
            raise SolverError(
                f"Gurobi has no usable licence ({str(cause).strip()}): point GRB_LICENSE_FILE at one, "
                'or use solver="highs", which needs none.'
            ) from None
        _local.process = os.getpid()
    return _local.environment


def explained(cause: Any) -> SolverError:
    if cause.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
        return SolverError(
            "The model is too large for Gurobi's size-limited licence, which takes 2,000 rows and "
            "2,000 columns (200 with nonlinear terms): "
            'use solver="highs", which has no limit, or a full licence.'
        )
    return SolverError(f"Gurobi failed: {cause}.")


def set_parameters(model: Any, parameters: Mapping[str, Any]) -> None:
    for name, value in parameters.items():
        try:
            known = model.getParamInfo(name) is not None
            model.setParam(name, value)
        except (gp.GurobiError, TypeError, ValueError):
            known = False
        if not known:
            raise SolverError(
                f"Gurobi has no parameter {name!r} that takes {value!r}: see its list of parameters."
            )


def status_of(model: Any) -> Outcome:
    """How a solve ended, and its bound."""
    status = model.Status
    ending = _ENDINGS.get(status, "stopped")
    if ending not in ("optimal", "stopped"):
        return Outcome(ending)
    bound = getattr(model, "ObjBound", None) if _has_bound(model) else None
    reason = _REASONS.get(status, f"Gurobi status {status}")
    return Outcome(ending, bound=bound, reason=reason, interrupted=status == GRB.INTERRUPTED)


def _constraints(sides: Sides, variables: list[Any]) -> list[tuple[Any, str, float]]:
    expressions = [gp.LinExpr(values, [variables[k] for k in at]) for at, values in row_entries(sides.matrix)]
    return list(zip(expressions, sides.sense.astype(str).tolist(), sides.rhs.tolist(), strict=True))


def _has_bound(model: Any) -> bool:
    counts = ("IsMIP", "IsQP", "IsQCP", "NumGenConstrs", "NumNLConstrs")
    return any(getattr(model, name, 0) for name in counts)
