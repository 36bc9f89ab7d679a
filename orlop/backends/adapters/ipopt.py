"""Ipopt, through CasADi, which supplies the derivatives. What it finds is a local optimum."""

import re
from collections.abc import Callable
from typing import Any

import casadi
import numpy as np
from scipy import sparse

from orlop.backends.nonlinear.classes import refuse_integers
from orlop.backends.nonlinear.draft import sides
from orlop.backends.nonlinear.program import Nonlinear
from orlop.backends.protocol import Backend, Ending, Outcome, Request, Settings
from orlop.errors import SolverError
from orlop.model.arrays import Floats, Ints, Matrix
from orlop.model.model import Model
from orlop.runtime.quiet import quiet

_ENDINGS: dict[str, Ending] = {
    "Solve_Succeeded": "optimal",
    "Solved_To_Acceptable_Level": "optimal",
    "Infeasible_Problem_Detected": "infeasible",
    "Diverging_Iterates": "unbounded",
}
_REASONS = {"Maximum_WallTime_Exceeded": "time limit", "User_Requested_Stop": "interrupted"}
# Ipopt may step this far outside a bound, and so outside a domain.
_OUTSIDE = 1e-10
_CURVES = {
    **{name: getattr(casadi, name) for name in ("exp", "log", "sin", "cos", "tan", "tanh")},
    **{f"arc{name}": getattr(casadi, f"a{name}") for name in ("sin", "cos", "tan")},
    "xlogx": lambda u: (u + 2 * _OUTSIDE) * casadi.log(u + 2 * _OUTSIDE),
}
# By default Ipopt widens every bound a little, and is content with rows that miss by 1e-4.
TOLERANCES = {
    "tol": 1e-9,
    "constr_viol_tol": 1e-8,
    "acceptable_constr_viol_tol": 1e-7,
    "bound_relax_factor": _OUTSIDE,
}
TIGHT = {"tol": 1e-11, "acceptable_tol": 1e-8, "mu_strategy": "adaptive"}
# A norm has no derivative at 0, so it is taken as √(Σu² + this).
_ROUNDED_TIP = 1e-18
# The root has a dense Hessian, which takes CasADi a minute for 600 parts. That of Σu²/y is sparse.
_LONG_NORM = 30


class Ipopt(Backend):
    def __init__(self, model: Model, settings: Settings) -> None:
        refuse_integers(model, "ipopt")
        self._model, self._settings, self._count = model, settings, len(model.rows)
        self._x = x = casadi.MX.sym("x", len(model.columns))
        self._objective = casadi.dot(casadi.DM(model.objective.coefficients), x) + model.objective.constant
        self._rows = [(_times(model.rows.matrix, x), model.rows.lower, model.rows.upper)]

    def _add_nonlinear(self, part: Nonlinear) -> None:
        x, rows, (row, first, second, value) = self._x, part.rows, part.products
        if part.hessian.nnz:
            self._objective += casadi.bilin(_sparse(part.hessian), x, x)
        if len(rows):
            products = _times(_totals(row, value, len(rows)), x[first.tolist()] * x[second.tolist()])
            self._rows.append((_times(rows.matrix, x) + products, rows.lower, rows.upper))
            self._count += len(rows)
        for each in part.curves:
            for p in np.unique(each.exponents).tolist():
                at = each.exponents == p
                u = x[each.inputs[at].tolist()]
                value = u**p if each.name == "power" else _CURVES[each.name](u)
                self._rows.append(
                    (x[each.outputs[at].tolist()] - value, *sides(each.floored[at], each.capped[at]))
                )
        for norms in part.norms:
            count, parts = len(norms.outputs), _times(norms.parts.matrix, x) + casadi.DM(norms.parts.offsets)
            owner = np.repeat(np.arange(count), norms.sizes)
            squares, y = (
                _times(_totals(owner, np.ones(len(owner)), count), parts**2),
                x[norms.outputs.tolist()],
            )
            long = norms.sizes.max() > _LONG_NORM
            lengths = squares / (y + 2 * _OUTSIDE) if long else casadi.sqrt(squares + _ROUNDED_TIP)
            self._rows.append((y - lengths, np.zeros(count), np.full(count, np.inf)))

    @property
    def native(self) -> Any:
        """The problem for `casadi.nlpsol`, as a minimisation, and the keywords for the call."""
        bodies, lower, upper = zip(*self._rows, strict=True)
        columns, objective = self._model.columns, self._model.objective.sign * self._objective
        problem = {"x": self._x, "f": objective, "g": casadi.densify(casadi.vertcat(*bodies))}
        limits = {"lbg": np.concatenate(lower), "ubg": np.concatenate(upper)}
        return problem, {"lbx": np.array(columns.lower), "ubx": np.array(columns.upper), **limits}

    def solve(self, request: Request) -> Outcome:
        (problem, limits), own, columns = self.native, self._settings, self._model.columns
        options: dict[str, Any] = {
            "print_level": 0,
            "sb": "yes",
            **TOLERANCES,
            **(TIGHT if own.tight else {}),
        }
        options |= {} if request.time_limit is None else {"max_wall_time": max(request.time_limit, 1e-6)}
        options |= own.options
        start = np.ones(len(columns)) if request.start is None else np.nan_to_num(request.start, nan=1.0)
        listener = _Listener(len(columns), len(limits["lbg"]), request.stop)
        general = {
            "print_time": False,
            "show_eval_warnings": False,
            "calc_lam_p": False,
            "iteration_callback": listener,
        }
        with quiet(not options["print_level"]):
            try:
                solver = casadi.nlpsol("orlop", "ipopt", problem, {**general, "ipopt": options})
                found = solver(x0=np.clip(start, columns.lower, columns.upper), **limits)
            except RuntimeError as cause:
                said = re.sub(r"^\S+:\d+: ", "", str(cause).strip().splitlines()[-1])
                raise SolverError(f"Ipopt failed: {said.rstrip('.')}. See its list of options.") from None
        status = solver.stats()["return_status"]
        ending, point = _ENDINGS.get(status, "stopped"), np.array(found["x"]).ravel()
        if ending not in ("optimal", "stopped"):
            return Outcome(ending)
        duals = -self._model.objective.sign * np.array(found["lam_g"]).ravel()[: self._count]
        reason = _REASONS.get(status, f"Ipopt: {status.replace('_', ' ').lower()}")
        known = point if np.isfinite(point).all() else None
        return Outcome(
            ending, known, None, duals if ending == "optimal" else None, reason, reason == "interrupted"
        )


class _Listener(casadi.Callback):  # type: ignore[misc]
    """Called at every iteration with what the solver would return."""

    def __init__(self, width: int, height: int, stop: Callable[[], bool]) -> None:
        super().__init__()
        self._sizes, self._stop = {"f": 1, "x": width, "lam_x": width, "g": height, "lam_g": height}, stop
        self.construct("listener", {})

    def get_n_in(self) -> Any:
        return casadi.nlpsol_n_out()

    def get_sparsity_in(self, number: int) -> Any:
        size = self._sizes.get(casadi.nlpsol_out(number))
        return casadi.Sparsity(0, 0) if size is None else casadi.Sparsity.dense(size)

    def eval(self, _: Any) -> list[int]:
        return [int(self._stop())]


def _sparse(matrix: Matrix) -> Any:
    by_column = sparse.csc_array(matrix)
    by_column.sum_duplicates()
    pattern = casadi.Sparsity(*matrix.shape, by_column.indptr.tolist(), by_column.indices.tolist())
    return casadi.DM(pattern, by_column.data)


def _times(matrix: Matrix, vector: Any) -> Any:
    return casadi.mtimes(_sparse(matrix), vector) if matrix.nnz else casadi.MX.zeros(matrix.shape[0])


def _totals(owner: Ints, weights: Floats, count: int) -> Matrix:
    return sparse.csr_array((weights, (owner, np.arange(len(owner)))), (count, len(owner)))
