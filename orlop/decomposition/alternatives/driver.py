"""Several good solutions of one model."""

from dataclasses import replace

from orlop.backends.solver import SolverLike
from orlop.decomposition.alternatives.next_best import next_best
from orlop.decomposition.alternatives.spread import far_apart
from orlop.decomposition.common.run import Run
from orlop.decomposition.common.sequence import Solves, no_worse_than
from orlop.errors import SolverError
from orlop.model.inputs import Callback, FilePath, Start
from orlop.model.model import Model
from orlop.model.solution import Solution, checked_solution
from orlop.runtime.arguments import check_count, check_model, checked_limit


def alternatives(
    model: Model,
    count: int,
    within: float = 0.05,
    *,
    solver: SolverLike = "highs",
    time_limit: float | None = None,
    gap: float | None = None,
    threads: int | None = None,
    start: Start = None,
    progress: bool = False,
    callback: Callback | None = None,
    checkpoint: FilePath | None = None,
) -> list[Solution]:
    """Up to `count` solutions within that fraction of the best objective, best first.

    Any two differ in a declared integer variable, and none that is left out beats the last. Where no such
    variable is free, they lie far apart instead. An infeasible model gives an empty list.

    Examples:
        >>> from examples.knapsack.spec import spec
        >>> model = spec.compile("examples/knapsack/data")
        >>> [each.objective for each in ol.alternatives(model, 3, within=0.1)]
        [122.0, 117.0, 111.0]
    """
    check_model("alternatives", model)
    check_count("count", count, 1)
    within = checked_limit("within", within) or 0.0
    run = Run(
        "alternatives",
        model,
        solver=solver,
        time_limit=time_limit,
        gap=gap,
        threads=threads,
        progress=progress,
        callback=callback,
        checkpoint=checkpoint,
        settings={"within": within, "gap": gap or 0},
    )
    found: list[Solution] = []
    best, doubt = Solution(model, "unknown"), ""
    with run:
        solve, aimed = Solves(run), model.focused()
        best = solve(aimed, start=start)
        if best.point is not None and best.objective is not None:
            size = abs(best.objective)
            good = no_worse_than(
                aimed, aimed.objective, best.objective, within * size + 1e-9 * max(size, 1.0)
            )
            good, columns = good if within < 1e15 else aimed.derive(), aimed.columns
            integer = columns.integer & columns.decisions() & (columns.lower < columns.upper)
            others = (
                next_best(solve, good, best.point, integer)
                if integer.any()
                else far_apart(solve, good, best.point)
            )
            more, logged = best, len(run.history)
            while more.point is not None:
                found.append(checked_solution(model, more.point[: len(columns)], bound=best.bound))
                if len(found) > logged:
                    run.log(number=len(found), objective=found[-1].objective)
                run.show(len(found), count)
                if run.announce(found[-1]) or len(found) == count:
                    break
                more = next(others, Solution(model, "infeasible"))
                doubt = doubt or more.message * (more.status in ("feasible", "unknown"))
    if not found:
        if best.status == "infeasible":
            return []
        raise SolverError(f"There is no best solution, so none near it: {best.message or run.stopped}")
    why = run.stopped * (len(found) < count) or doubt
    message = f"Better or further alternatives may exist. {why}" * bool(why)
    found.sort(key=lambda each: model.objective.sign * (each.objective or 0.0))
    found[0] = replace(found[0], status=best.status, message=best.message)
    facts = {"history": run.history, "interrupted": run.interrupted}
    return [replace(each, message=each.message or message, **facts) for each in found]
