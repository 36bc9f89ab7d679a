"""What Pyomo and CVXPY need to know of the solvers that they reach."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from orlop.backends.adapters import commercial, highs
from orlop.backends.protocol import CONVEX_NODES, Outcome, Request, Settings
from orlop.errors import OrlopError, SolverError, require
from orlop.model.parts import Columns

if TYPE_CHECKING:
    from orlop.backends.nonlinear.program import Nonlinear

# Each solver's own names for the time limit, the relative gap and the threads.
_NAMES = {
    "highs": ("time_limit", "mip_rel_gap", "threads"),
    "gurobi": ("TimeLimit", "MIPGap", "Threads"),
    "scip": ("limits/time", "limits/gap", None),
    "cplex": ("timelimit", "mip.tolerances.mipgap", "threads"),
    "xpress": ("timelimit", "miprelstop", "threads"),
    "cbc": ("sec", "ratio", "threads"),
    "glpk": ("tmlim", "mipgap", None),
    "scipy": ("time_limit", "mip_rel_gap", None),
    "clarabel": ("time_limit", None, None),
    "scs": ("time_limit_secs", None, None),
    "osqp": ("time_limit", None, None),
}
# First-order methods stop far outside the tolerance of our check.
_ACCURACY = {
    "clarabel": {"tol_gap_abs": 1e-9, "tol_gap_rel": 1e-9},
    "scs": {"eps_abs": 1e-9, "eps_rel": 1e-9},
    "osqp": {"eps_abs": 1e-9, "eps_rel": 1e-9, "max_iter": 200_000},
}


def has_open_integers(columns: Columns) -> bool:
    return bool((columns.integer & np.isinf(columns.upper - columns.lower)).any())


def as_far_as_proved(outcome: Outcome, inner: str, is_mip: bool) -> Outcome:
    """A solver that we could not tell our gap may say "optimal" at its own. CBC and GLPK close theirs."""
    known = any(family in inner.lower() for family in _NAMES)
    if known or not is_mip or outcome.ending != "optimal" or outcome.bound is not None:
        return outcome
    return replace(
        outcome, ending="stopped", reason=f"{inner} stopped at a gap of its own, and gave no bound"
    )


def native_options(family: str, settings: Settings, request: Request, open_integers: bool) -> dict[str, Any]:
    """The limits under the inner solver's own names, followed by the user's options."""
    if family not in _NAMES and request.time_limit is not None:
        raise SolverError(
            f"Orlop does not know what {settings.inner} calls its time limit: pass that in options=."
        )
    limit = request.time_limit
    if family == "glpk" and limit is not None:
        limit = math.ceil(limit)
    pairs = zip(_NAMES.get(family, ()), (limit, request.gap, settings.threads), strict=False)
    options = {name: value for name, value in pairs if name is not None and value is not None}
    if family in ("highs", "gurobi", "scip"):
        adapter = import_module(f"orlop.backends.adapters.{family}")
        options |= adapter.TOLERANCES | (adapter.TIGHT if settings.tight else {})
        options |= adapter.FOR_OPEN_INTEGERS if family == "gurobi" and open_integers else {}
    if family in commercial.TOLERANCES:
        options |= commercial.TOLERANCES[family] | (commercial.TIGHT[family] if settings.tight else {})
        return options | commercial.in_own_spelling(family, settings.options)
    return options | _ACCURACY.get(family, {}) | dict(settings.options)


def nonlinear_options(family: str, part: "Nonlinear", rows: int, has_integers: bool) -> dict[str, Any]:
    """What the inner solver's own adapter would set for these terms."""
    if family == "highs":
        return highs.qp_limits(part, rows)
    if family == "clarabel":
        return dict(import_module("orlop.backends.adapters.clarabel").nonlinear_options(part))
    if family == "scip":
        require("pyscipopt", "scip")
        return dict(import_module("orlop.backends.adapters.scip").nonlinear_options(part, has_integers))
    return {"NodeLimit": CONVEX_NODES} if family == "gurobi" and part.convex and not has_integers else {}


def without(options: Mapping[str, Any], name: str) -> dict[str, Any]:
    return {key: value for key, value in options.items() if key != name}


@contextmanager
def plain_errors(solver: str) -> Iterator[None]:
    """Turn whatever a library raises during a solve into a SolverError."""
    try:
        yield
    except OrlopError:
        raise
    except Exception as cause:
        if type(cause).__name__ == "GurobiError":
            raise import_module("orlop.backends.adapters.gurobi").explained(cause) from None
        if (refusal := commercial.too_large(cause)) is not None:
            raise refusal from None
        raise SolverError(f"{solver} failed: {' '.join(str(cause).split()).rstrip('.')}.") from cause
