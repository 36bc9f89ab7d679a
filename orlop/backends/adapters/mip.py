"""CBC, through python-mip.

CBC's lazy constraints give wrong optima and its SOS sets are not safe either, so neither is used.
"""

import ctypes
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import mip
import mip.cbc
import numpy as np

from orlop.backends.names import library_names, readable, shortened
from orlop.backends.protocol import ABSOLUTE_GAP, TIGHT_TOLERANCE, Backend, Ending, Outcome, Request, Settings
from orlop.backends.sides import Sides, ranged, row_entries
from orlop.errors import SolverError, suggestion
from orlop.model.arrays import Floats, Ints
from orlop.model.model import Model
from orlop.model.parts import Objective, Rows
from orlop.runtime.quiet import quiet

_Status = mip.OptimizationStatus
_ENDINGS: dict[Any, Ending] = {
    _Status.OPTIMAL: "optimal",
    _Status.INFEASIBLE: "infeasible",
    _Status.INT_INFEASIBLE: "infeasible",
    _Status.UNBOUNDED: "unbounded",
}
_NO_LIMIT = 1e15

# Collecting an old model looks this function up under cffi's lock, which the same thread may hold just then.
getattr(getattr(mip.cbc, "cbclib", None), "Cbc_deleteModel", None)


class Mip(Backend):
    def __init__(self, model: Model, settings: Settings) -> None:
        if not mip.cbc.has_cbc:
            raise SolverError(
                "python-mip cannot load CBC, which happens after ortools: import mip.cbc before it."
            )
        columns, objective = model.columns, model.objective
        self._options, self._is_mip = settings.options, bool(columns.integer.any())
        self._exporting = settings.exporting
        sense = mip.MINIMIZE if objective.sign > 0 else mip.MAXIMIZE
        self._model = cbc = mip.Model(shortened(readable(model.name)), sense, mip.CBC)
        cbc.verbose = 0
        names = library_names(columns.blocks) if settings.names else [f"x{k}" for k in range(len(columns))]
        numbers = (columns.lower.tolist(), columns.upper.tolist(), objective.coefficients.tolist())
        self._variables = list(
            map(cbc.vars.add, names, *numbers, np.where(columns.integer, "I", "C").tolist())
        )
        self._set_constant(objective.constant)
        # CBC's constraint for each row's lower and upper side: one for both in an equation, -1 for none.
        self._sides: Ints = np.empty((0, 2), np.intp)
        self._add(model.rows, library_names(model.rows.blocks) if settings.names else None)
        if not settings.exporting:
            tight = {"integer_tol": TIGHT_TOLERANCE, "infeas_tol": TIGHT_TOLERANCE}
            self._set({"max_mip_gap_abs": ABSOLUTE_GAP, "threads": settings.threads or 0, "infeas_tol": 1e-7})
            # CBC's preprocessing proves wrong optima, even of four variables in one row.
            self._set({"preprocess": 0})
            if (columns.integer & np.isinf(columns.upper - columns.lower)).any():
                # With an unbounded integer, the pump can outrun any time limit and probing cuts off optima.
                for method in ("feasibilityPump", "probingCuts"):
                    mip.cbc.cbc_set_parameter(cbc.solver, method, "off")
            self._set({**(tight if settings.tight else {}), **settings.options})
            self._tighten_for(model.rows)

    @property
    def native(self) -> Any:
        return self._model

    def solve(self, request: Request) -> Outcome:
        cbc = self._model
        if request.time_limit == 0:
            return Outcome("stopped", reason="time limit")
        # CBC divides by the larger of objective and bound.
        self._set({"max_mip_gap": self._options.get("max_mip_gap", request.gap / (1 + request.gap))})
        limit = self._options.get("max_seconds", request.time_limit or _NO_LIMIT)
        if request.start is not None and self._is_mip:
            self._start_from(request.start)
        began = time.monotonic()
        with quiet(not cbc.verbose), _listening(cbc, request):
            status = cbc.optimize(max_seconds=limit)
        ending = _ENDINGS.get(status, "stopped")
        if ending == "infeasible" and (request.stop() or time.monotonic() - began >= limit):
            # CBC says so of a search that was cut short in its preprocessing.
            ending = "stopped"
        if ending not in ("optimal", "stopped"):
            return Outcome(ending)
        point = duals = None
        if status in (_Status.OPTIMAL, _Status.FEASIBLE):
            point = np.array([variable.x for variable in self._variables], float)
        if status == _Status.OPTIMAL and not self._is_mip:
            prices = np.array([*(constraint.pi for constraint in cbc.constrs), 0.0], float)
            low, high = self._sides.T
            duals = prices[low] + np.where(low == high, 0.0, prices[high])
        bound = (
            cbc.objective_bound
            if self._is_mip and status in (_Status.OPTIMAL, _Status.FEASIBLE, _Status.NO_SOLUTION_FOUND)
            else None
        )
        reason = (
            "interrupted" if request.stop() else "time limit" if limit < _NO_LIMIT else f"CBC: {status.name}"
        )
        return Outcome(ending, point, bound, duals, reason, request.stop())

    def set_column_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        for column, least, most in zip(columns.tolist(), lower.tolist(), upper.tolist(), strict=True):
            self._variables[column].lb, self._variables[column].ub = least, most

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        low, high = self._sides[rows].T
        same_shape = ((low >= 0) == np.isfinite(lower)) & ((high >= 0) == np.isfinite(upper))
        if not same_shape.all() or (low == high)[ranged(lower, upper)].any():
            raise NotImplementedError("python-mip cannot change the sense of a constraint")
        for number, rhs in zip(
            [*low.tolist(), *high.tolist()], [*lower.tolist(), *upper.tolist()], strict=True
        ):
            if number >= 0:
                self._model.constrs[number].rhs = rhs

    def set_objective(self, objective: Objective) -> None:
        if self._is_mip:
            raise NotImplementedError("CBC would prune by what it learned of the last objective")
        for variable, cost in zip(self._variables, objective.coefficients.tolist(), strict=True):
            variable.obj = cost
        self._set_constant(objective.constant)
        self._model.sense = mip.MINIMIZE if objective.sign > 0 else mip.MAXIMIZE

    def add_rows(self, rows: Rows) -> None:
        self._add(rows, None)
        self._tighten_for(rows)

    def _add(self, rows: Rows, row_names: list[str] | None) -> None:
        sides, variable, add = Sides.of(rows), self._variables.__getitem__, self._model.constrs.add
        names = [""] * len(sides.rhs) if row_names is None else sides.names(row_names)
        # An empty row was settled before it came here, and CBC crashes on a matrix of nothing else.
        made = np.isfinite(sides.rhs) & ((np.diff(sides.matrix.indptr) > 0) | self._exporting)
        numbers = np.where(made, len(self._model.constrs) + np.cumsum(made) - 1, -1)
        each = zip(
            made.tolist(),
            row_entries(sides.matrix),
            sides.sense.astype(str).tolist(),
            sides.rhs.tolist(),
            names,
            strict=True,
        )
        for finite, (at, values), sense, rhs, name in each:
            if finite:
                add(
                    mip.LinExpr(
                        expr=dict(zip(map(variable, at), values, strict=True)), const=-rhs, sense=sense
                    ),
                    name,
                )
        own = numbers[: len(rows)]
        pairs = np.stack([np.where(np.isfinite(side), own, -1) for side in (rows.lower, rows.upper)], axis=1)
        pairs[sides.ranges, 0] = numbers[len(rows) :]
        self._sides = np.concatenate([self._sides, pairs])

    def _set_constant(self, constant: float) -> None:
        # Setting `objective_const` does nothing on CBC.
        self._model.solver._objconst = constant

    def _start_from(self, start: Floats) -> None:
        """By name: `Model.start` fills a partial start with zeros, and CBC's call by number can crash."""
        known = np.flatnonzero(~np.isnan(start)).tolist()
        names = [mip.cbc.ffi.new("char[]", f"x{column}".encode()) for column in known]
        mip.cbc.cbclib.Cbc_setMIPStart(self._model.solver._model, len(known), names, start[known].tolist())

    def _tighten_for(self, rows: Rows) -> None:
        """CBC drops a node whose nearly integer point fails its own check, optimum and all.

        So nothing may pass for an integer that is large enough to move a row.
        """
        size, starts = np.abs(rows.matrix.data), rows.matrix.indptr
        if self._is_mip and len(size) and "integer_tol" not in self._options:
            starts = starts[:-1][np.diff(starts) > 0]
            spread = (
                np.maximum.reduceat(size, starts) / np.minimum(np.minimum.reduceat(size, starts), 1)
            ).max()
            self._model.integer_tol = min(self._model.integer_tol, max(1e-6 / spread, 1e-13))

    def _set(self, options: Mapping[str, Any]) -> None:
        for name, value in options.items():
            if getattr(getattr(mip.Model, name, None), "fset", None) is None:
                known = [key for key, member in vars(mip.Model).items() if getattr(member, "fset", None)]
                raise SolverError(
                    f"A python-mip Model has no attribute {name!r} to set.{suggestion(name, known)}"
                )
            try:
                setattr(self._model, name, value)
            except (TypeError, ValueError) as cause:
                raise SolverError(f"python-mip does not take {value!r} for {name!r}: {cause}.") from None


class _Progress(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int) for name in ("size", "kind")),
        *((name, ctypes.c_double) for name in ("seconds", "primal", "dual", "gap")),
        *((name, ctypes.c_int) for name in ("nodes", "has_incumbent", "has_bound")),
    )


_Callback = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.POINTER(_Progress), ctypes.c_void_p)
_register = (
    getattr(ctypes.CDLL(mip.cbc.libfile), "Cbc_setProgressCallback", None) if mip.cbc.has_cbc else None
)


@contextmanager
def _listening(cbc: Any, request: Request) -> Iterator[None]:
    """Let a solve be stopped and watched, through a callback of CBC's that python-mip does not wrap."""
    if _register is None:
        yield
        return

    def poll(_model: int, progress: Any, _data: int) -> int:
        now = progress.contents
        if request.watch is not None:
            request.watch(now.primal if now.has_incumbent else None, now.dual if now.has_bound else None)
        return int(request.stop())

    handle, callback = ctypes.c_void_p(int(mip.cbc.ffi.cast("uintptr_t", cbc.solver._model))), _Callback(poll)
    mip.cbc.cbc_set_parameter(cbc.solver, "progressInterval", "0.2")
    _register(handle, callback, None)
    try:
        yield
    finally:
        _register(handle, None, None)
