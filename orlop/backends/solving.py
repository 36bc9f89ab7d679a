"""Solving a model, or handing it to a library."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from orlop.backends.as_written import load, native_form
from orlop.backends.delegated import delegate
from orlop.backends.protocol import Settings
from orlop.backends.registry import SEARCHES, choose
from orlop.backends.scaling import Scaled, exported
from orlop.backends.solver import Solver, SolverLike, solver_name
from orlop.backends.terms import Terms
from orlop.errors import SolverError
from orlop.model.inputs import Callback, Name, Start
from orlop.model.model import Model
from orlop.model.solution import Solution
from orlop.runtime.arguments import check_model, check_settings, for_one_objective

_MOST_NAMED_IN_A_MATRIX_LOAD = 50_000


def solve(
    model: Model,
    solver: SolverLike = "highs",
    *,
    objective: Name | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    threads: int | None = None,
    start: Start = None,
    options: Mapping[str, Any] | None = None,
    progress: bool = False,
    callback: Callback | None = None,
) -> Solution:
    """Solve a model and check the answer.

    `solver` is a name ("highs", "pyomo:glpk", "ga"), an `ol.Solver` or a function
    `f(model, **limits) -> Solution`. `objective` names the one to optimise, by default the first.
    `time_limit` is in seconds. `gap` is |objective − bound| / |objective|, by default 1e-6. `start` is a
    Solution or `{variable: values}`, and may be partial. `options` go to the library under its own names.
    `callback(solution)` gets each new checked incumbent, and stops the solve by returning true. Ctrl-C
    returns the best point so far.

    "nsga2" and "nsga3" return a front, not a Solution, when there are several objectives and none is named.

    Examples:
        >>> from examples.knapsack.spec import spec
        >>> model = spec.compile("examples/knapsack/data")
        >>> plan = ol.solve(model, "highs", time_limit=10)
        >>> plan.status, plan.objective
        ('optimal', 122.0)
    """
    check_model("solve", model)
    if solver_name(solver) is not None:
        named = solver if isinstance(solver, Solver) else Solver(str(solver))
        limits: dict[str, Any] = {"time_limit": time_limit, "gap": gap, "threads": threads, "start": start}
        return named.solve(
            model, objective=objective, options=options, progress=progress, callback=callback, **limits
        )
    assert callable(solver)
    check_settings(threads, options)
    terms = Terms.checked(time_limit, gap, start, progress, callback)
    return for_one_objective(delegate)(
        model if objective is None else model.aimed_at(objective), solver, terms, threads, options
    )


def export(
    model: Model, solver: str | Solver = "highs", *, objective: Name | None = None, names: bool | None = None
) -> Any:
    """The model as a library's own object, loaded and unsolved.

    Rows and columns are named like `make[bolts,3]`. Names cost more than the rest of a load into HiGHS or
    Gurobi, so there a model of over 50,000 rows and columns gets them only with `names=True`.

    Examples:
        >>> from examples.transport.spec import spec
        >>> model = spec.compile("examples/transport/data")
        >>> highs = ol.export(model, "highs")
        >>> highs.getLp().col_names_[:2]
        ['ship[Bergen,Dublin]', 'ship[Bergen,Lyon]']
    """
    check_model("export", model)
    solver = solver.name if isinstance(solver, Solver) else solver
    if solver in SEARCHES:
        raise SolverError(
            f'{solver!r} is a search method with no model of its own: export to one like "highs".'
        )
    choice = choose(solver)
    aimed = model if objective is None else model.aimed_at(objective)
    # Pyomo gets every objective, for the user to switch between, and so the rewrites of all.
    aimed = aimed if solver.startswith("pyomo") else aimed.focused()
    if aimed.nonlinearity is not None:
        from orlop.backends.nonlinear import handover

        small = len(aimed.rows) + int(aimed.columns.decisions().sum()) <= _MOST_NAMED_IN_A_MATRIX_LOAD
        by_default = small or solver not in ("highs", "gurobi")
        return handover.exported(aimed.focused(), choice, names=by_default if names is None else names)
    able = choice.capabilities
    linear = native_form(aimed, able) or aimed.linearized(indicators=able.indicators)
    if names is None:
        small = len(linear.rows) + len(linear.columns) <= _MOST_NAMED_IN_A_MATRIX_LOAD
        names = small or solver not in ("highs", "gurobi")
    linear = (
        replace(Scaled.in_own_units(linear).model, objectives=linear.objectives)
        if able.integer_only
        else exported(linear)
    )
    return load(choice.adapter, able, linear, Settings(choice.inner, names=names, exporting=True)).native
