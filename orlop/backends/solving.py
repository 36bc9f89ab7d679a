"""Solving a model, or handing it to a library."""

from collections.abc import Mapping
from typing import Any

from orlop.backends.delegated import Solver, search
from orlop.backends.live import LiveSolver
from orlop.backends.loaded import LoadedModel
from orlop.backends.protocol import Settings
from orlop.backends.registry import SEARCHES, choose
from orlop.errors import SolverError
from orlop.model.model import Model
from orlop.model.solution import Solution
from orlop.runtime.arguments import check_model, check_settings, checked_limit

_MOST_NAMED_IN_A_MATRIX_LOAD = 50_000


def solve(
    model: Model,
    solver: Solver = "highs",
    *,
    objective: str | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    threads: int | None = None,
    start: Any = None,
    options: Mapping[str, Any] | None = None,
    progress: bool = False,
) -> Solution:
    """Solve a model and check the answer.

    `solver` is a name ("highs", "pyomo:glpk", "ga") or a function `f(model, **limits) -> Solution`.
    `objective` names the one to optimise, by default the first. `time_limit` is in seconds. `gap` is
    |objective − bound| / |objective|, by default 1e-6. `start` is a Solution or `{variable: values}`, and
    may be partial. `options` go to the library under its own names. Ctrl-C returns the best point so far.

    "nsga2" and "nsga3" return a front, not a Solution, when there are several objectives and none is named.
    """
    check_model("solve", model)
    if solver in SEARCHES and objective is None:
        check_settings(threads, options)
        limits = {"time_limit": checked_limit("time_limit", time_limit), "start": start}
        found: Solution = search(model, str(solver), limits, options, progress)
        return found
    live = LiveSolver(
        model if objective is None else model.aimed_at(objective), solver, threads=threads, options=options
    )
    return live.solve(time_limit=time_limit, gap=gap, start=start, progress=progress)


def export(
    model: Model, solver: str = "highs", *, objective: str | None = None, names: bool | None = None
) -> Any:
    """The model as a library's own object, loaded and unsolved.

    Rows and columns are named like `make[bolts,3]`. Names cost more than the rest of a load into HiGHS or
    Gurobi, so there a model of over 50,000 rows and columns gets them only with `names=True`.
    """
    check_model("export", model)
    if solver in SEARCHES:
        raise SolverError(
            f'{solver!r} is a search method with no model of its own: export to one like "highs".'
        )
    choice = choose(solver)
    aimed = model if objective is None else model.aimed_at(objective)
    linear = aimed.linearized(indicators=choice.capabilities.indicators)
    if names is None:
        small = len(linear.rows) + len(linear.columns) <= _MOST_NAMED_IN_A_MATRIX_LOAD
        names = small or solver not in ("highs", "gurobi")
    return LoadedModel(choice, Settings(choice.inner, names=names, exporting=True)).load(linear).native
