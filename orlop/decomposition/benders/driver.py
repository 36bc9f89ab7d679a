"""Classical Benders decomposition, with the integer L-shaped method for integer subproblems."""

from collections.abc import Callable
from functools import partial

import numpy as np

from orlop.backends.solver import SolverLike
from orlop.decomposition.benders.cuts import DualCuts, shadow_prices
from orlop.decomposition.benders.integer import IntegerCuts, inexact
from orlop.decomposition.benders.pieces import pieces_of
from orlop.decomposition.benders.stabilisation import InOut, Level
from orlop.decomposition.common.cutting import searches
from orlop.decomposition.common.cutting.cuts import Cuts
from orlop.decomposition.common.cutting.incumbent import Incumbent
from orlop.decomposition.common.cutting.loop import CutLoop
from orlop.decomposition.common.cutting.master import BendersMaster
from orlop.decomposition.common.cutting.part import cheapest
from orlop.decomposition.common.cutting.relations import Extensible, Separate
from orlop.decomposition.common.cutting.split import Split, master_columns, split
from orlop.decomposition.common.cutting.switches import switchable, switches
from orlop.decomposition.common.cutting.tree import BranchAndCut
from orlop.decomposition.common.cutting.users_cuts import UsersCuts
from orlop.decomposition.common.inputs import Executor, Variables
from orlop.decomposition.common.run import Run
from orlop.model.arrays import Bools, Floats
from orlop.model.inputs import Callback, FilePath, Start
from orlop.model.model import Model
from orlop.model.solution import Solution
from orlop.runtime.arguments import check_model, for_one_objective

# The share of the way from the master's point to the core at which Pareto-optimal cuts are sought.
_PARETO_STEP = 0.01


@for_one_objective
def benders(
    model: Model,
    master: Variables | None = None,
    *,
    separate: Separate | None = None,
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
) -> Solution:
    """Solve a model by Benders decomposition.

    `master` names the variables of the master problem, by default the integer ones; a dict gives the
    labels of each. The rest fall into independent subproblems, which `workers` or `executor` solve in
    parallel, and which each give their own cuts. A subproblem may hold integer variables. For a
    linear program, the result has duals. `separate(solution)` sees each integer point of the master
    first, and may return cuts of your own in the spec's symbols.

    Examples:
        >>> from examples.facility_location.spec import spec
        >>> model = spec.compile("examples/facility_location/data")
        >>> plan = ol.benders(model, master=["open"])
        >>> plan.status, round(plan.objective)
        ('optimal', 17474)
    """
    check_model("benders", model)
    in_master = master_columns(model, master)
    if separate is not None:
        Extensible(model, separate, "benders")
    run = Run(
        "benders",
        model,
        solver=solver,
        time_limit=time_limit,
        gap=gap,
        threads=threads,
        progress=progress,
        callback=callback,
        checkpoint=checkpoint,
        workers=workers,
        executor=executor,
        settings={"master": in_master, **({} if separate is None else {"separate": True})},
    )
    return Incumbent(model, run, start).solve(partial(_search, in_master, separate))


def _search(in_master: Bools, separate: Separate | None, incumbent: Incumbent) -> None:
    if in_master.all() or not in_master.any():
        incumbent.solve_undecomposed()
        return
    if incumbent.model.nonlinearity is not None and separate is None:
        from orlop.decomposition.benders.convex import search_convex

        search_convex(in_master, incumbent)
        return
    model, run = incumbent.model.linearized(indicators=True), incumbent.run
    parts, read = _decomposed(model, in_master, incumbent)
    if switchable(model, parts, read)[read].all():
        _cut(incumbent, separate, model, parts, read, "search")
        return
    _cut(incumbent, separate, model, parts, np.zeros_like(read), "search")
    if incumbent.done:
        return
    if incumbent.best is not None:
        # What a plan costs may bound the integers that had no bound. The digits of saved cuts rest on it.
        cutoff = (None if incumbent.probe else run.load("cut-off")) or {"value": incumbent.value}
        bounded = incumbent.within_cutoff(cutoff["value"], model)
        if switchable(bounded, parts, read)[read].all():
            if not incumbent.probe:
                run.save("cut-off", cutoff)
            _cut(incumbent, separate, bounded, parts, read, "bounded search")
            return
    incumbent.solve_undecomposed()


def _cut(
    incumbent: Incumbent, separate: Separate | None, model: Model, parts: Split, switched: Bools, record: str
) -> None:
    """Cut until the gap closes or no cut moves the master. The `switched` columns are written in binary."""
    binaries, (pieces, parents) = switches(model, parts, switched), pieces_of(parts.rest)
    least = [each.each_sum(cheapest(each.costs, each.lower, each.upper)) for each in (parts.rest, pieces)]
    with BendersMaster(
        incumbent, parts, binaries, np.concatenate(least), parents=parents, record=record
    ) as master:
        dual, centre = DualCuts(master, pieces), _middle(incumbent, parts)
        exact = IntegerCuts(master, binaries, switched, dual.recourse)
        loop, integer = CutLoop(master, dual.along_ray), bool(parts.columns.integer.any())
        resumed = len(master.cuts)
        relaxation = searches.linear_relaxation(master, resumed, integer or bool(exact.members))
        if not (incumbent.done or resumed):
            master.add(dual.recourse.implied())
            master.add(dual.cuts_at(centre)[0])
        stable = InOut(dual, centre, bool(resumed)) if integer else Level(master, dual, centre)
        own = [] if separate is None else [UsersCuts(master, separate, "benders")]
        loop.run(relaxation, [*own, stable, dual.at])

        near = [partial(dual.near, core=stable.centre, share=_PARETO_STEP)] if integer else []
        generators: list[Callable[[Floats], Cuts]] = [*own, exact.early_plan, *near, dual.at, exact.at]
        loop.run(searches.warm_start(master), generators)
        if integer and not incumbent.done and not master.load().native_lazy:
            loop.run(iter(BranchAndCut(master, fractional=dual.pieces is not None)), generators)
        loop.run(searches.master_optima(master, loop.lazy), generators)
        if exact.complete and exact.tighten():
            loop.run(searches.master_optima(master, loop.lazy), generators)
        if not incumbent.model.columns.integer.any() and incumbent.best is not None:
            _finish_linear(master, dual)


def _finish_linear(master: BendersMaster, dual: DualCuts) -> None:
    """Try the master's last vertex, which is often the exact optimum, and read the duals."""
    if not master.incumbent.halted:
        master.load(relaxed=True)
        found = master.learn(master.solve())
        master.incumbent.duals = shadow_prices(master, found)
        if found.point is not None:
            dual.at(found.point)


def _decomposed(model: Model, in_master: Bools, incumbent: Incumbent) -> tuple[Split, Bools]:
    """The split, and the master's columns that subproblems with integers or implications read."""
    parts = split(model, in_master, incumbent.costs, incumbent.units, incumbent.run.solver)
    rest, read = parts.rest, np.zeros(len(parts.numbers), bool)
    read[rest.link[np.flatnonzero(inexact(rest)[rest.row_owner])].indices] = True
    read[rest.trigger[rest.trigger >= 0]] = True
    integers = rest.numbers[rest.integer & (rest.each_row_sum(rest.linked) > 0)[rest.column_owner]]
    if (
        switchable(model, parts, read)[read].all()
        or not len(integers)
        or model.columns.decisions()[integers].any()
    ):
        return parts, read
    # The integers are only the helpers of rewrites, which the user could not have named.
    widened = in_master.copy()
    widened[integers] = True
    return (parts, read) if widened.all() else _decomposed(model, widened, incumbent)


def _middle(incumbent: Incumbent, parts: Split) -> Floats:
    """A first stable point: the best one known, or else one well within the master's bounds."""
    if incumbent.best is not None and incumbent.best.point is not None and not parts.columns.integer.any():
        return parts.own(incumbent.best.point)
    lower, upper = parts.columns.lower, parts.columns.upper
    nearest = np.clip(0.0, lower, upper)
    middle: Floats = (np.maximum(lower, nearest - 1e3) + np.minimum(upper, nearest + 1e3)) / 2
    return middle
