"""Benders decomposition with combinatorial cuts, which name conflicts of binaries and need no big-M."""

from functools import partial
from typing import Literal

import numpy as np

from orlop.backends.solver import SolverLike
from orlop.decomposition.combinatorial_benders.conditions import Conditions, one_hot_groups
from orlop.decomposition.combinatorial_benders.cuts import CombinatorialCuts, Subproblem
from orlop.decomposition.common.cutting.incumbent import Incumbent
from orlop.decomposition.common.cutting.loop import CutLoop
from orlop.decomposition.common.cutting.master import BendersMaster
from orlop.decomposition.common.cutting.searches import master_optima, warm_start
from orlop.decomposition.common.cutting.split import Split, master_columns, split
from orlop.decomposition.common.cutting.switches import Switches, switches
from orlop.decomposition.common.inputs import Variables
from orlop.decomposition.common.run import Run
from orlop.errors import SolverError, suggestion
from orlop.model.arrays import Bools
from orlop.model.inputs import Callback, FilePath, Start
from orlop.model.model import Model
from orlop.model.solution import Solution
from orlop.runtime.arguments import check_model, for_one_objective

CUTS = ("irreducible", "no_good")


@for_one_objective
def combinatorial_benders(
    model: Model,
    master: Variables | None = None,
    cuts: Literal["irreducible", "no_good"] = "irreducible",
    *,
    solver: SolverLike = "highs",
    time_limit: float | None = None,
    gap: float | None = None,
    threads: int | None = None,
    start: Start = None,
    progress: bool = False,
    callback: Callback | None = None,
    checkpoint: FilePath | None = None,
) -> Solution:
    """Solve a model by combinatorial Benders cuts.

    `master` names the variables of the master problem, by default the integer ones. Those that reach a
    subproblem must be binary or bounded integers. With `cuts="irreducible"` each cut forbids a smallest set
    of values that conflict; with `cuts="no_good"` it forbids only the one assignment that was tried.
    """
    check_model("combinatorial_benders", model)
    if not isinstance(cuts, str) or cuts not in CUTS:
        raise SolverError(f"There are no cuts {cuts!r}.{suggestion(cuts, CUTS)}")
    in_master = master_columns(model, master)
    run = Run(
        "combinatorial_benders",
        model,
        solver=solver,
        time_limit=time_limit,
        gap=gap,
        threads=threads,
        progress=progress,
        callback=callback,
        checkpoint=checkpoint,
        settings={"master": in_master, "cuts": cuts},
    )
    return Incumbent(model, run, start).solve(partial(_search, in_master, cuts == "no_good"))


def _search(in_master: Bools, no_good: bool, incumbent: Incumbent) -> None:
    if in_master.all() or not in_master.any():
        incumbent.solve_undecomposed()
        return
    parts = split(incumbent.model, in_master, incumbent.costs, incumbent.units)
    costly = np.count_nonzero(parts.rest.each_sum(parts.rest.costs != 0))
    cutoff = bool(costly and (no_good or (costly == 1 and not parts.costs.any())))
    if not cutoff:
        binaries, subproblems = _subproblems(incumbent, parts, no_good, cutoff)
        # An estimate that has no floor would need the very big-M that this method does without.
        cutoff = any(each.least == -np.inf for each in subproblems)
    if cutoff:
        parts = split(incumbent.model, in_master, incumbent.costs, incumbent.units, merged=True)
        binaries, subproblems = _subproblems(incumbent, parts, no_good, cutoff)
    least = np.array([each.least for each in subproblems])
    if incumbent.halted or (least == np.inf).any():
        incumbent.prove(-np.inf if incumbent.halted else np.inf)
        return
    blind = (least == -np.inf).any()
    with BendersMaster(incumbent, parts, binaries, np.zeros(1) if blind else least, blind=blind) as master:
        cuts = CombinatorialCuts(master, binaries, subproblems, no_good)
        loop, generators = CutLoop(master, cuts.ray_cuts), [cuts.by_cutoff if cutoff else cuts.by_estimates]
        loop.run(warm_start(master), generators)
        loop.run(master_optima(master, loop.lazy), generators)


def _subproblems(
    incumbent: Incumbent, parts: Split, no_good: bool, cutoff: bool
) -> tuple[Switches, list[Subproblem]]:
    """A cut-off counts the master's cost too, so there the columns with a cost also need switches."""
    rest = parts.rest
    read = (parts.binary & no_good) | ((parts.costs != 0) & cutoff)
    read[rest.link.indices] = read[rest.trigger[rest.trigger >= 0]] = True
    binaries = switches(incumbent.model, parts, read)
    if isinstance(binaries, str):
        raise SolverError(
            f"Combinatorial cuts need master variables that are binary or bounded integers, but {binaries}. "
            "Bound it, leave it out of master, or use ol.benders."
        )
    groups, costs = one_hot_groups(parts), (parts.costs * cutoff) @ binaries.expansion
    pieces = (rest.take(number, number + 1) for number in range(rest.count))
    return binaries, [Subproblem(incumbent, p, Conditions(p, binaries, groups), costs) for p in pieces]
