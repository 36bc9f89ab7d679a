"""Pareto fronts by the epsilon-constraint method. It searches a `grid`, or the `exact` front."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from orlop.backends.solver import SolverLike, solver_name
from orlop.backends.starts import start_point
from orlop.decomposition.common.inputs import Executor
from orlop.decomposition.common.run import Run
from orlop.decomposition.common.units import objective_unit
from orlop.decomposition.epsilon_constraint import neighbours
from orlop.decomposition.epsilon_constraint.exact import ExactSearch
from orlop.decomposition.epsilon_constraint.grid import GridSearch
from orlop.decomposition.epsilon_constraint.region import is_complete
from orlop.decomposition.epsilon_constraint.scores import Scores
from orlop.decomposition.epsilon_constraint.solves import Answer, Solves
from orlop.decomposition.epsilon_constraint.subproblem import Subproblem, is_exact
from orlop.errors import SolverError
from orlop.model.front import Front
from orlop.model.inputs import Callback, FilePath, Name, Start
from orlop.model.matching import names_in
from orlop.model.model import Model
from orlop.model.solution import Status, checked_solution
from orlop.runtime.arguments import check_count, check_model

# Under a time limit, a solve first gets this part of what is left, so that a hard one cannot starve the
# rest. Those that were cut short then share nothing: each may take all that remains.
_PARTS_OF_THE_TIME = (4.0, 1.0)


def epsilon_constraint(
    model: Model,
    points: int = 8,
    *,
    exact: bool = False,
    objectives: Sequence[Name] | None = None,
    solver: SolverLike = "highs",
    time_limit: float | None = None,
    gap: float | None = None,
    threads: int | None = None,
    start: Start = None,
    progress: bool = False,
    callback: Callback | None = None,
    checkpoint: FilePath | None = None,
    workers: int | None = 1,
    executor: Executor | None = None,
) -> Front:
    """The trade-offs between a model's objectives.

    The first objective is optimised with each of the others held to `points` levels, and each solve goes
    to `gap` (by default 0). With `exact`, the result is instead the complete front, proved: all objectives
    but one must then move in steps, and `points` and `gap` play no part. `objectives` names those to
    trade, in order; by default all. `start` is a warm start for each objective's own optimum, and `callback`
    gets each point that none found before it dominates.

    Examples:
        >>> from examples.facility_location.spec import spec
        >>> model = spec.compile("examples/facility_location/data")
        >>> ol.epsilon_constraint(model, points=3).table.round()
              cost  haulage
        0  17474.0  27095.0
        1  20821.0  21285.0
        2  26894.0  15975.0
    """
    check_model("epsilon_constraint", model)
    check_count("points", points, 2)
    traded = _with_objectives(model, objectives)
    scores = Scores(traded)
    if exact and len(scores.stepless) > 1:
        raise SolverError(
            f"An exact front needs objectives that take integer or scaled integer values, but "
            f"{' and '.join(scores.stepless)}. Use integer variables and rounded coefficients, or ask "
            "for a grid of points."
        )
    run = Run(
        "epsilon_constraint",
        traded,
        solver=solver,
        time_limit=time_limit,
        gap=gap,
        threads=threads,
        progress=progress,
        callback=callback,
        checkpoint=checkpoint,
        workers=workers,
        executor=executor,
        settings={"exact": bool(exact), "points": None if exact else points, "gap": 0 if exact else gap or 0},
    )
    scores = _in_moderate_units(traded, scores, run)
    seeded = bool(exact and is_exact(solver) and scores.integer.all() and neighbours.suits(traded))
    # HiGHS can end on another point when it has more threads.
    threads = run.threads or (1 if solver_name(solver) == "highs" else None)
    subproblem = Subproblem(traded, scores, run.solver, 0.0 if exact else gap or 0.0, threads, seeded)
    given = start_point(model, start)
    solves = Solves(run, subproblem, model)
    local_search = neighbours.Neighbours(traded, scores) if seeded else None
    search = ExactSearch(solves, local_search) if exact else GridSearch(solves, points)
    ideal: list[Answer] = []
    with run:
        for solves.parts in _PARTS_OF_THE_TIME:
            ideal = solves.best_of_each(given)
            if _has_no_front(ideal) or run.stopped:
                break
            search.search(ideal)
            if run.stopped or not any(each.cut_short and not each.proved for each in solves.answers):
                break
    if verdict := _has_no_front(ideal):
        status, message = verdict
        complete = status == "infeasible"
        return Front(traded, status, (), complete, _hole_table(solves, []), message, run.history)
    front = _front(model, traded, solves, search)
    return (
        replace(front, complete=False, message=subproblem.doubt)
        if front.complete and subproblem.doubt
        else front
    )


def _with_objectives(model: Model, names: Sequence[Name] | None) -> Model:
    if isinstance(names, Mapping):
        raise SolverError("objectives takes a list of names, not a dict: each has its sense from the model.")
    if names is not None:
        names = names_in(names)
        if len(set(names)) < len(names):
            raise SolverError(f"objectives names one twice: {', '.join(names)}.")
        model = model.aimed_at(names[0]).focused(keep=names) if names else model
        model = replace(model, objectives=tuple(model.aimed_at(name).objective for name in names))
    if len(model.objectives) < 2:
        have = f"only {model.objective.name!r}" if model.objectives else "none"
        raise SolverError(f"A Pareto front needs two or more objectives, but there is {have}.")
    return model


def _in_moderate_units(model: Model, scores: Scores, run: Run) -> Scores:
    """Costs near 1 are not enough, where the variables themselves are huge or tiny."""
    aims = (replace(model, objectives=(replace(model.objective, coefficients=row),)) for row in scores.matrix)
    # Scores within 1e-6 count as equal, so here even terms a little under 1 are small.
    wanted = [1.0 if each else objective_unit(aim, 1) for each, aim in zip(scores.integer, aims, strict=True)]
    sizes = run.units({"objectives": wanted}).get("objectives", [1.0])
    return scores if set(sizes) == {1.0} else Scores(model, sizes)


def _has_no_front(ideal: Sequence[Answer]) -> tuple[Status, str] | None:
    if any(each.status == "infeasible" for each in ideal) and all(each.point is None for each in ideal):
        return "infeasible", "The model has no feasible point: ol.explain_infeasible says why."
    for each in ideal:
        if each.status == "unbounded":
            return "unbounded", each.message
    return None


def _front(model: Model, traded: Model, solves: Solves, search: ExactSearch | GridSearch) -> Front:
    run, scores = solves.run, solves.scores
    found, holes = search.result()
    values = np.array([scores.at(point) for point, _ in found]).reshape(-1, len(scores))
    kept = scores.nondominated(values)
    solutions = tuple(
        checked_solution(model, found[k][0], "optimal" if found[k][1] else "feasible") for k in kept
    )
    for solution in solutions:
        if solution.status == "infeasible":
            raise SolverError(f"A point of the front failed the check: {solution.message}")
    complete = not holes and (
        isinstance(search, ExactSearch) or is_complete(scores, values[kept], solves.answers)
    )
    status: Status = "unknown" if not solutions else "feasible" if holes else "optimal"
    message = ""
    if holes:
        reason = run.stopped or holes[0].message
        message = f"The front has {len(holes)} hole{'s' * (len(holes) > 1)} with no proof. {reason}".strip()
    table = _hole_table(solves, holes)
    return Front(traded, status, solutions, complete, table, message, run.history, run.interrupted)


def _hole_table(solves: Solves, holes: Sequence[Answer]) -> pd.DataFrame:
    rows = [
        {
            **solves.labelled(np.array(each.query.limits), "limit"),
            "status": each.status,
            "message": each.message,
        }
        for each in sorted(holes, key=lambda each: each.query)
    ]
    return pd.DataFrame(rows, columns=[*solves.labelled(None, "limit"), "status", "message"])
