"""CPLEX and Xpress, through CVXPY and Pyomo. Those misreport a limit, so the solver itself is asked."""

import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import reduce
from importlib import import_module, util
from typing import Any

from orlop.backends.protocol import ABSOLUTE_GAP, TIGHT_TOLERANCE, Ending, Outcome
from orlop.errors import SolverError

TOLERANCES: dict[str, dict[str, Any]] = {
    "cplex": {"mip.tolerances.absmipgap": ABSOLUTE_GAP, "mip.tolerances.integrality": 1e-6},
    # By default Xpress looks only for points that are better by a share of the objective.
    "xpress": {
        "mipabsstop": ABSOLUTE_GAP,
        "miptol": 1e-6,
        "miprelcutoff": 0.0,
        "mipaddcutoff": -ABSOLUTE_GAP,
    },
}
TIGHT: dict[str, dict[str, Any]] = {
    "cplex": {"mip.tolerances.integrality": 0.0, "simplex.tolerances.feasibility": TIGHT_TOLERANCE},
    "xpress": {"miptol": TIGHT_TOLERANCE, "feastol": TIGHT_TOLERANCE},
}
# What CVXPY takes for itself, beside the solver's own options.
_FOR_CVXPY = {"cplex": ("cplex_params", "cplex_filename", "reoptimize"), "xpress": ("write_mps", "save_iis")}
_CPLEX_ENDINGS: dict[int, Ending] = {
    **dict.fromkeys((1, 101, 102), "optimal"),
    **dict.fromkeys((2, 118), "unbounded"),
    **dict.fromkeys((3, 103), "infeasible"),
    **dict.fromkeys((4, 119), "infeasible_or_unbounded"),
}
_CPLEX_REASONS = {
    **dict.fromkeys((11, 107, 108), "time limit"),
    **dict.fromkeys((13, 113, 114), "interrupted"),
}
_XPRESS_ENDINGS: dict[str, Ending] = {
    "OPTIMAL": "optimal",
    "INFEASIBLE": "infeasible",
    "UNBOUNDED": "unbounded",
}
_XPRESS_REASONS = {"TIMELIMIT": "time limit", "CTRLC": "interrupted"}
_SIZE_LIMITS = {
    "Error  1016": "CPLEX's Community Edition, which takes 1,000 rows and 1,000 columns",
    "?120": "Xpress's Community licence, which takes 5,000 rows and columns together, or 200 if not linear",
}


def too_large(cause: Exception) -> SolverError | None:
    licence = next((words for code, words in _SIZE_LIMITS.items() if code in str(cause)), None)
    if licence is None:
        return None
    return SolverError(
        f'The model is too large for {licence}: use solver="highs", which has no limit, or a full licence.'
    )


def in_own_spelling(family: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The user's options as the solver names them, so that they replace ours."""
    spelled = {}
    for name, value in {**options, **options.get("cplex_params", {})}.items():
        if name in ("verbose", "tee", *_FOR_CVXPY[family]):
            spelled[name] = value
        elif family == "cplex":
            dotted = "mip.tolerances.mipgap" if name == "mipgap" else name.replace("_", ".").replace(" ", ".")
            if util.find_spec("cplex") and not _is_cplex_parameter(dotted):
                raise SolverError(f"CPLEX has no parameter {name!r}: see its list of parameters.")
            spelled[dotted] = value
        elif name.lower() in vars(import_module("xpress").controls):
            spelled[name.lower()] = value
        else:
            raise SolverError(f"Xpress has no control {name!r}: see its list of controls.")
    return spelled


def _is_cplex_parameter(name: str) -> bool:
    with import_module("cplex").Cplex() as empty:
        found = reduce(lambda group, part: getattr(group, part, None), name.split("."), empty.parameters)
        return hasattr(found, "set")


def cplex_options_for_cvxpy(options: Mapping[str, Any]) -> dict[str, Any]:
    own = {name: value for name, value in options.items() if name in _FOR_CVXPY["cplex"]}
    return own | {"cplex_params": {name: value for name, value in options.items() if name not in own}}


def cplex_outcome(native: Any, is_mip: bool) -> tuple[Outcome, bool]:
    """How a solve ended, and whether it left a point."""
    solution = native.solution
    if not solution.get_status():
        native.solve()  # CVXPY swallowed an error, such as the licence's. This raises it again.
    status = solution.get_status()
    ending = _CPLEX_ENDINGS.get(status, "stopped")
    if ending not in ("optimal", "stopped"):
        return Outcome(ending), False
    found = solution.get_solution_type() != solution.type.none and solution.is_primal_feasible()
    reason = _CPLEX_REASONS.get(status, f"CPLEX: {solution.get_status_string()}")
    bound = solution.MIP.get_best_objective() if is_mip and found else None
    return Outcome(ending, bound=bound, reason=reason, interrupted=reason == "interrupted"), found


def xpress_outcome(native: Any, is_mip: bool) -> tuple[Outcome, bool]:
    """How a solve ended, and whether it left a point."""
    xpress, said = import_module("xpress"), native.attributes
    status, stop = xpress.SolStatus(said.solstatus).name, xpress.StopType(said.stopstatus).name
    ending = (
        "optimal" if status == "FEASIBLE" and stop == "MIPGAP" else _XPRESS_ENDINGS.get(status, "stopped")
    )
    if ending not in ("optimal", "stopped"):
        return Outcome(ending), False
    found, reason = status in ("OPTIMAL", "FEASIBLE"), _XPRESS_REASONS.get(stop, f"Xpress: {stop.lower()}")
    bound = said.bestbound if is_mip and found else None
    return Outcome(ending, bound=bound, reason=reason, interrupted=reason == "interrupted"), found


@contextmanager
def xpress_problems(stop: Callable[[], bool]) -> Iterator[list[Any]]:
    """The problems that are made meanwhile, which CVXPY does not hand back. Each obeys `stop`."""
    xpress, made = import_module("xpress"), []
    plain = xpress.problem

    def poll(problem: Any, _: object) -> None:
        # Xpress puts in a handler of its own, with which Ctrl-C ends the process.
        handler = signal.getsignal(signal.SIGINT)
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, handler)
        if stop():
            problem.interrupt(xpress.StopType.CTRLC)

    def recorded(*arguments: Any, **keywords: Any) -> Any:
        made.append(problem := plain(*arguments, **keywords))
        problem.addCheckTimeCallback(poll, None, 0)
        return problem

    vars(xpress)["problem"] = recorded
    try:
        yield made
    finally:
        vars(xpress)["problem"] = plain
