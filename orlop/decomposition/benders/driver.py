"""Classical Benders decomposition, with the integer L-shaped method for integer subproblems."""

from functools import partial

import numpy as np

from orlop.backends.solver import SolverLike
from orlop.decomposition.benders.cuts import BendersCuts, InOut
from orlop.decomposition.common.cutting import searches
from orlop.decomposition.common.cutting.incumbent import Incumbent
from orlop.decomposition.common.cutting.loop import CutLoop
from orlop.decomposition.common.cutting.master import BendersMaster
from orlop.decomposition.common.cutting.split import Split, cheapest, master_columns, split
from orlop.decomposition.common.cutting.switches import Switches, switches
from orlop.decomposition.common.inputs import Executor, Variables
from orlop.decomposition.common.run import Run
from orlop.errors import SolverError
from orlop.model.arrays import Bools, Floats
from orlop.model.inputs import Callback, FilePath, Start
from orlop.model.model import Model
from orlop.model.solution import Solution
from orlop.runtime.arguments import check_model, for_one_objective


@for_one_objective
def benders(
    model: Model,
    master: Variables | None = None,
    *,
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
    parallel, and which each give their own cuts. A subproblem may hold integer variables if the master
    variables in its rows are bounded integers.
    """
    check_model("benders", model)
    in_master = master_columns(model, master)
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
        settings={"master": in_master},
    )
    return Incumbent(model, run, start).solve(partial(_search, in_master))


def _search(in_master: Bools, incumbent: Incumbent) -> None:
    if in_master.all() or not in_master.any():
        incumbent.solve_undecomposed()
        return
    parts, binaries = _decomposed(incumbent.model.linearized(), in_master, incumbent)
    rest = parts.rest
    least_costs = rest.each_sum(cheapest(rest.costs, rest.lower, rest.upper))
    with BendersMaster(incumbent, parts, binaries, least_costs) as master:
        cuts, centre = BendersCuts(master, binaries), _middle(incumbent, parts)
        loop, integer = CutLoop(master, cuts.ray_cuts), bool(parts.columns.integer.any())
        generators = [cuts.early_plan, cuts.dual_cuts, cuts.integer_cuts]
        relaxation = searches.linear_relaxation(master, len(master.cuts), integer or bool(cuts.integer))
        if not incumbent.done:
            master.add(cuts.cuts_at(centre)[0])
        loop.run(relaxation, [InOut(cuts, centre), cuts.dual_cuts])
        loop.run(searches.warm_start(master), generators)
        if integer and not master.load().native_lazy:
            loop.run(searches.branch_and_bound(master), generators)
        loop.run(searches.master_optima(master, loop.lazy), generators)
        if cuts.tighten():
            loop.run(searches.master_optima(master, loop.lazy), generators)


def _decomposed(model: Model, in_master: Bools, incumbent: Incumbent) -> tuple[Split, Switches]:
    """The split, and switches for the master columns that integer subproblems read."""
    parts = split(model, in_master, incumbent.costs, incumbent.units)
    rest = parts.rest
    has_integers = rest.each_sum(rest.integer) > 0
    read = np.zeros(len(parts.numbers), bool)
    read[rest.link[np.flatnonzero(has_integers[rest.row_owner])].indices] = True
    binaries = switches(model, parts, read)
    if isinstance(binaries, Switches):
        return parts, binaries
    linked = np.bincount(rest.row_owner, np.diff(rest.link.indptr), rest.count) > 0
    integers = rest.numbers[rest.integer & linked[rest.column_owner]]
    declared = integers[model.columns.decisions()[integers]]
    if len(declared):
        block, entry = model.columns.blocks.locate(int(declared[0]))
        raise SolverError(
            f"A subproblem holds the integer variable {block.describe(entry)}, so the master variables in "
            f"its rows must be binary or bounded integers, but {binaries}. Add {block.name!r} to master, "
            "or leave master out."
        )
    # The integers are only the helpers of rewrites, which the user could not have named.
    widened = in_master.copy()
    widened[integers] = True
    return _decomposed(model, widened, incumbent)


def _middle(incumbent: Incumbent, parts: Split) -> Floats:
    """A first stable point: the best one known, or else one well within the master's bounds."""
    if incumbent.best is not None and incumbent.best.point is not None and not parts.columns.integer.any():
        return parts.own(incumbent.best.point)
    lower, upper = parts.columns.lower, parts.columns.upper
    nearest = np.clip(0.0, lower, upper)
    middle: Floats = (np.maximum(lower, nearest - 1e3) + np.minimum(upper, nearest + 1e3)) / 2
    return middle
