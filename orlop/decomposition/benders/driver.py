"""Classical Benders decomposition, with the integer L-shaped method for integer subproblems."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from orlop.decomposition.benders.subproblems import Subproblems
from orlop.decomposition.benders.tree import branch_and_cut
from orlop.decomposition.common.cutting.incumbent import Incumbent
from orlop.decomposition.common.cutting.master import Master
from orlop.decomposition.common.cutting.split import Split, cheapest, master_columns, split
from orlop.decomposition.common.cutting.switches import NoSwitch, Switches, switches
from orlop.decomposition.common.run import Run
from orlop.errors import SolverError
from orlop.model.arrays import Bools, Floats
from orlop.model.model import Model
from orlop.model.solution import Solution
from orlop.runtime.arguments import check_model

# How far from the stable point towards the master's answer the subproblems are solved.
_STEP = 0.5
# Rounds without a better bound, after which cuts on an integer master's relaxation no longer pay.
_PATIENCE = 5


def benders(
    model: Model,
    master: Sequence[str] | None = None,
    *,
    solver: Any = "highs",
    time_limit: float | None = None,
    gap: float | None = None,
    start: Any = None,
    progress: bool = False,
    checkpoint: Any = None,
    workers: int = 1,
    executor: Any = None,
) -> Solution:
    """Solve a model by Benders decomposition.

    `master` names the variables of the master problem, by default the integer ones. The rest fall into
    independent subproblems, which `workers` or `executor` solve in parallel, and which each give their own
    cuts. A subproblem may hold integer variables if the master variables in its rows are bounded integers.
    """
    check_model("benders", model)
    in_master = master_columns(model, master)
    run = Run(
        "benders",
        model,
        solver=solver,
        time_limit=time_limit,
        gap=gap,
        progress=progress,
        checkpoint=checkpoint,
        workers=workers,
        executor=executor,
        settings={"master": in_master},
    )
    record = Incumbent(model, run, start)
    with run:
        record.carry_out(partial(_search, in_master))
    return record.solution()


def _search(in_master: Bools, record: Incumbent) -> None:
    if in_master.all() or not in_master.any():
        return record.solve_whole()
    parts, binaries = _decomposed(record.model.linearized(), in_master, record.costs)
    rest = parts.rest
    least_costs = rest.each_sum(cheapest(rest.costs, rest.lower, rest.upper))
    with Master(record, parts, binaries, least_costs) as master:
        subproblems = Subproblems(master, parts, binaries)
        _cut_relaxation(master, subproblems, _middle(record, parts))
        master.try_start(subproblems.separate)
        live = master.load()
        if not live.native_lazy and parts.columns.integer.any():
            branch_and_cut(master, subproblems.separate)
            live = master.load()
        master.converge(live, subproblems.separate, subproblems.ray_cuts)
        if not record.closed and subproblems.tighten():
            master.converge(live, subproblems.separate, subproblems.ray_cuts)
        return record.finish()


def _decomposed(model: Model, in_master: Bools, costs: Floats) -> tuple[Split, Switches]:
    """The split, and switches for the master columns that integer subproblems read."""
    parts = split(model, in_master, costs)
    rest = parts.rest
    whole = rest.each_sum(rest.integer) > 0
    read = np.zeros(len(parts.numbers), bool)
    read[rest.link[np.flatnonzero(whole[rest.row_owner])].indices] = True
    if not read.any():
        return parts, switches(model, parts.numbers, read)
    linked = np.bincount(rest.row_owner, np.diff(rest.link.indptr), rest.count) > 0
    integers = rest.numbers[rest.integer & linked[rest.column_owner]]
    declared = integers[model.columns.decisions()[integers]]
    block, entry = model.columns.blocks.locate(int((declared if len(declared) else integers)[0]))
    try:
        return parts, switches(model, parts.numbers, read)
    except NoSwitch as fault:
        if len(declared):
            raise SolverError(
                f"A subproblem holds the integer variable {block.describe(entry)}, so the master variables "
                f"in its rows must be binary or bounded integers, but {fault}. Add {block.name!r} to master, "
                "or leave master out."
            ) from None
    # The integers are only the helpers of rewrites, which the user could not have named.
    widened = in_master.copy()
    widened[integers] = True
    return _decomposed(model, widened, costs)


def _middle(record: Incumbent, parts: Split) -> Floats:
    """A first stable point: the best one known, or else one well within the master's bounds."""
    if record.best is not None and record.best.point is not None and not parts.columns.integer.any():
        return record.best.point[parts.numbers]
    lower, upper = parts.columns.lower, parts.columns.upper
    nearest = np.clip(0.0, lower, upper)
    middle: Floats = (np.maximum(lower, nearest - 1e3) + np.minimum(upper, nearest + 1e3)) / 2
    return middle


def _cut_relaxation(master: Master, subproblems: Subproblems, stable: Floats) -> None:
    """Cut the master's linear relaxation, stabilised by in-out separation.

    The master's answers leap from corner to corner, where cuts say little. The subproblems are therefore
    solved part of the way there from a stable point, and at the answer itself only if that cuts nothing.
    """
    record, budget = master.record, master.record.run.budget
    if record.closed:
        return
    whole = master.bare.columns.integer.any() or subproblems.whole
    allowed = budget.share(2 if whole else 1)
    resumed, stable_value = len(master.cuts), np.inf
    master.keep(subproblems.relaxed_cuts(stable)[0])
    live = master.load(relaxed=True)
    point, idle = None, 0
    while not record.closed and not allowed.spent and not (whole and idle >= _PATIENCE):
        found, before = record.run.solve(live), record.bound
        master.learn(found)
        if found.status == "unbounded":
            master.keep(subproblems.ray_cuts(live), live)
            continue
        if found.point is None or record.closed or (point is not None and np.array_equal(point, found.point)):
            break
        point = found.point
        idle = idle + 1 if record.bound - before <= 1e-5 * abs(record.bound) else 0
        between = stable + _STEP * (point[: len(stable)] - stable)
        cuts, value = subproblems.relaxed_cuts(between)
        cuts = cuts.broken_at(point)
        if value < stable_value or not len(cuts):
            stable, stable_value = between, value
        if not len(cuts):
            cuts = subproblems.relaxed_cuts(point)[0].broken_at(point)
        master.keep(cuts, live)
        master.end_round()
        if not len(cuts):
            break
    if point is not None and whole:
        master.drop_slack(point, resumed)
