"""HiGHS, through highspy."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import highspy
import numpy as np

from orlop.backends.names import library_names
from orlop.backends.protocol import ABSOLUTE_GAP, TIGHT_TOLERANCE, Backend, Ending, Outcome, Request, Settings
from orlop.errors import SolverError
from orlop.model.arrays import Floats, Ints
from orlop.model.model import Model
from orlop.model.parts import Objective, Rows

if TYPE_CHECKING:
    from orlop.backends.nonlinear.program import Nonlinear

_Highs, _Status = highspy.Highs, highspy.HighsModelStatus
_ENDINGS: dict[Any, Ending] = {
    _Status.kOptimal: "optimal",
    _Status.kInfeasible: "infeasible",
    _Status.kUnbounded: "unbounded",
    _Status.kUnboundedOrInfeasible: "infeasible_or_unbounded",
}
_REASONS = {_Status.kTimeLimit: "time limit", _Status.kInterrupt: "interrupted"}
_TROUBLES = (_Status.kUnknown, _Status.kSolveError, _Status.kNotset, _Status.kPostsolveError)
_ROW_WISE, _FEASIBLE, _TRIANGLE = 2, 2, 1
_UNHEARD_SECONDS = 0.5
TOLERANCES = {"mip_abs_gap": ABSOLUTE_GAP}
TIGHT = {"mip_feasibility_tolerance": TIGHT_TOLERANCE, "primal_feasibility_tolerance": TIGHT_TOLERANCE}
CAREFUL = {"presolve": "off", "random_seed": 1}

if hasattr(os, "register_at_fork"):
    # A forked child would wait for ever on worker threads that only its parent has.
    os.register_at_fork(after_in_child=lambda: _Highs.resetGlobalScheduler(False))


class Highs(Backend):
    def __init__(self, model: Model, settings: Settings) -> None:
        self._highs = highs = _Highs()
        self._settings, self._is_mip = settings, bool(model.columns.integer.any())
        self._warm = False
        self._set({"output_flag": False})
        if not settings.exporting:
            self._set({**TOLERANCES, "threads": settings.threads or 0})
            self._set({**(TIGHT if settings.tight else {}), **settings.options})
            self._set(CAREFUL if settings.careful else {})
        columns, rows, objective = model.columns, model.rows, model.objective
        matrix = rows.matrix
        sizes = (len(columns), len(rows), matrix.nnz, _ROW_WISE, int(objective.sign), objective.constant)
        vectors = (objective.coefficients, columns.lower, columns.upper, rows.lower, rows.upper)
        status = highs.passModel(
            *sizes, *vectors, matrix.indptr, matrix.indices, matrix.data, columns.integer.astype(np.int32)
        )
        _accepted(status, "the model")
        if settings.names:
            for number, name in enumerate(library_names(columns.blocks)):
                highs.passColName(number, name)
            for number, name in enumerate(library_names(rows.blocks)):
                highs.passRowName(number, name)

    def _add_nonlinear(self, part: "Nonlinear") -> None:
        highs, size = self._highs, part.hessian.shape[0]
        if part.hessian.nnz:
            half = part.triangle(2.0, upper=True)
            entries = half.indptr, half.indices, half.data
            _accepted(highs.passHessian(size, half.nnz, _TRIANGLE, *entries), "the quadratic objective")
        if not self._settings.exporting:
            limits = qp_limits(part, highs.getNumRow())
            self._set({key: value for key, value in limits.items() if key not in self._settings.options})

    @property
    def native(self) -> Any:
        return self._highs

    def solve(self, request: Request) -> Outcome:
        highs = self._highs
        began, limit = highs.getRunTime(), np.inf if request.time_limit is None else request.time_limit
        threads = self._settings.options.get("threads", self._settings.threads)
        if self._warm and limit > _UNHEARD_SECONDS and "time_limit" not in self._settings.options:
            # Listening calls Python at every pivot, and most warm solves end before Ctrl-C could matter.
            self._set({"time_limit": began + _UNHEARD_SECONDS})
            use_threads(threads)
            _Highs.run(highs)
            if highs.getModelStatus() in _ENDINGS:
                return outcome_of(highs, is_mip=False)
        # The clock of an LP runs over the object's entire life, and that of a MIP over one solve.
        limits = {"time_limit": limit if self._is_mip else limit + began, "mip_rel_gap": request.gap}
        self._set({key: value for key, value in limits.items() if key not in self._settings.options})
        run(highs, request, self._is_mip, threads)
        self._warm = not self._is_mip and highs.getRunTime() - began < _UNHEARD_SECONDS
        return outcome_of(highs, self._is_mip)

    def set_column_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        _accepted(self._highs.changeColsBounds(len(columns), columns, lower, upper), "the bounds")

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        _accepted(self._highs.changeRowsBounds(len(rows), rows, lower, upper), "the right-hand sides")

    def set_objective(self, objective: Objective) -> None:
        costs, senses = objective.coefficients, highspy.ObjSense
        _accepted(self._highs.changeColsCost(len(costs), np.arange(len(costs)), costs), "the objective")
        self._highs.changeObjectiveOffset(objective.constant)
        self._highs.changeObjectiveSense(senses.kMinimize if objective.sign > 0 else senses.kMaximize)

    def add_rows(self, rows: Rows) -> None:
        matrix = rows.matrix
        entries = (matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        _accepted(self._highs.addRows(len(rows), rows.lower, rows.upper, *entries), "the new rows")

    def keep_rows(self, count: int) -> None:
        dropped = np.arange(count, self._highs.getNumRow())
        _accepted(self._highs.deleteRows(len(dropped), dropped), "to delete rows")

    def set_coefficients(self, rows: Ints, columns: Ints, values: Floats) -> None:
        for entry in zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True):
            _accepted(self._highs.changeCoeff(*entry), "a coefficient")

    def ray(self) -> Floats | None:
        _, exists, ray = self._highs.getDualRay()
        return np.array(ray) if exists else None

    def _set(self, options: Mapping[str, Any]) -> None:
        set_options(self._highs, options)


def run(highs: Any, request: Request, is_mip: bool, threads: int | None) -> None:
    if request.start is not None and is_mip:
        known = np.flatnonzero(~np.isnan(request.start))
        highs.setSolution(len(known), known.astype(np.int32), request.start[known])
    use_threads(threads)
    with listening(highs, request, is_mip):
        _Highs.run(highs)
        if highs.getModelStatus() in _TROUBLES:
            # An old basis, or presolve, can lead HiGHS into trouble that a plain solve avoids.
            presolve = highs.getOptionValue("presolve")[1]
            highs.clearSolver()
            set_options(highs, {"presolve": "off"})
            _Highs.run(highs)
            set_options(highs, {"presolve": presolve})


def outcome_of(highs: Any, is_mip: bool) -> Outcome:
    status = highs.getModelStatus()
    ending = _ENDINGS.get(status, "stopped")
    if ending not in ("optimal", "stopped"):
        return Outcome(ending)
    point = duals = None
    if ending == "optimal" or highs.getInfoValue("primal_solution_status")[1] == _FEASIBLE:
        solution = highs.getSolution()
        point = np.array(solution.col_value)
        duals = np.array(solution.row_dual) if ending == "optimal" and solution.dual_valid else None
    bound = highs.getInfoValue("mip_dual_bound")[1] if is_mip and status not in _TROUBLES else None
    reason = _REASONS.get(status) or f"HiGHS: {highs.modelStatusToString(status)}"
    return Outcome(ending, point, bound, duals, reason, status == _Status.kInterrupt)


def qp_limits(part: "Nonlinear", rows: int) -> dict[str, int]:
    """The active-set method can cycle, and it is far slower than cuts on a large sparse model."""
    size = part.hessian.shape[0]
    limits = {"qp_iteration_limit": 1000 + 20 * (size + rows)}
    return limits | ({"qp_nullspace_limit": 400} if part.hessian.nnz <= 3 * size else {})


def set_options(highs: Any, options: Mapping[str, Any]) -> None:
    for name, value in options.items():
        try:
            taken = highs.setOptionValue(name, value) != highspy.HighsStatus.kError
        except TypeError:
            taken = False
        if not taken:
            raise SolverError(f"HiGHS has no option {name!r} that takes {value!r}: see its list of options.")


def use_threads(threads: int | None) -> None:
    """Prepare for a solve with this many threads: the first solve fixes the number, and another fails."""
    if threads and _Highs.getThreadSchedulerNumThreads() != threads:
        _Highs.resetGlobalScheduler(True)


@contextmanager
def listening(highs: Any, request: Request, is_mip: bool) -> Iterator[None]:
    """Let a solve be stopped and watched. Python handles a signal only while such a callback runs."""

    def poll(event: Any) -> None:
        event.interrupt(request.stop())
        if is_mip and request.watch is not None:
            request.watch(event.data_out.mip_primal_bound, event.data_out.mip_dual_bound)

    def improved(event: Any) -> None:
        if request.incumbent is not None:
            request.incumbent(np.array(event.data_out.mip_solution), event.data_out.mip_dual_bound)

    def ask(event: Any) -> None:
        if request.offer is not None and (point := request.offer()) is not None:
            event.data_in.setSolution(point)

    polled = [highs.cbMipInterrupt] if is_mip else [highs.cbSimplexInterrupt, highs.cbIpmInterrupt]
    hooks = [(hook, poll) for hook in polled]
    if is_mip and request.incumbent is not None:
        hooks.append((highs.cbMipImprovingSolution, improved))
    if is_mip and request.offer is not None:
        hooks.append((highs.cbMipUserSolution, ask))
    for hook, listener in hooks:
        hook.subscribe(listener)
    try:
        yield
    finally:
        for hook, listener in hooks:
            hook.unsubscribe(listener)


def _accepted(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS refused {what}: look for a bound that is infinite on the wrong side.")
