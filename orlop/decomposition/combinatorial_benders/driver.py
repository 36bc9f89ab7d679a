"""Benders decomposition with combinatorial cuts, which name conflicts of binaries and need no big-M."""

from functools import partial
from typing import Literal

import numpy as np

from orlop.backends.solver import SolverLike
from orlop.decomposition.combinatorial_benders.cuts import CombinatorialCuts
from orlop.decomposition.combinatorial_benders.decomposed import decomposed
from orlop.decomposition.combinatorial_benders.machines import energy_rows
from orlop.decomposition.common.cutting.incumbent import Incumbent
from orlop.decomposition.common.cutting.loop import CutLoop, Search
from orlop.decomposition.common.cutting.master import BendersMaster
from orlop.decomposition.common.cutting.relations import Extensible, Separate
from orlop.decomposition.common.cutting.searches import master_optima, warm_start
from orlop.decomposition.common.cutting.split import master_columns
from orlop.decomposition.common.cutting.users_cuts import UsersCuts
from orlop.decomposition.common.inputs import Variables
from orlop.decomposition.common.run import Run
from orlop.errors import SolverError, suggestion
from orlop.model.arrays import Bools
from orlop.model.inputs import Callback, FilePath, Start
from orlop.model.model import Model
from orlop.model.parts import Rows
from orlop.model.solution import Solution
from orlop.runtime.arguments import check_model, for_one_objective

CUTS = ("irreducible", "no_good")


@for_one_objective
def combinatorial_benders(
    model: Model,
    master: Variables | None = None,
    cuts: Literal["irreducible", "no_good"] = "irreducible",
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
) -> Solution:
    """Solve a model by combinatorial Benders cuts.

    `master` names the variables of the master problem, by default the integer ones. With
    `cuts="irreducible"` each cut forbids a smallest set of values that conflict; with `cuts="no_good"` it
    forbids only the one assignment that was tried. `separate(solution)` sees each point of the master first,
    and may return cuts of your own in the spec's symbols.

    Examples:
        >>> from examples.strip_packing.spec import spec
        >>> model = spec.compile("examples/strip_packing/data")
        >>> plan = ol.combinatorial_benders(model)
        >>> plan.status, round(plan.objective)
        ('optimal', 7)
    """
    check_model("combinatorial_benders", model)
    if not isinstance(cuts, str) or cuts not in CUTS:
        raise SolverError(f"There are no cuts {cuts!r}.{suggestion(cuts, CUTS)}")
    in_master = master_columns(model, master)
    if separate is not None:
        Extensible(model, separate, "combinatorial_benders")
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
        settings={"master": in_master, "cuts": cuts, **({} if separate is None else {"separate": True})},
    )
    return Incumbent(model, run, start).solve(partial(_search, in_master, cuts == "no_good", separate))


def _search(in_master: Bools, no_good: bool, separate: Separate | None, incumbent: Incumbent) -> None:
    # The cuts of a "search" record are for a master with no limits, over the model's own rows.
    plain = no_good or "search" in incumbent.run.saved()
    model, energy = incumbent.model, None if plain else energy_rows(incumbent.model)
    if energy is not None:
        model = model.derive(rows=Rows.join([model.rows, energy], len(model.columns)))
    if (found := decomposed(model, in_master, incumbent, no_good=no_good, limited=not plain)) is None:
        incumbent.solve_undecomposed()
        return
    parts, binaries, subproblems, limits, cutoff = found
    least = np.array([each.least for each in subproblems])
    if incumbent.halted or (least == np.inf).any():
        incumbent.prove(-np.inf if incumbent.halted else np.inf)
        return
    blind, limited = (least == -np.inf).any(), limits.columns >= 0
    record = "search" if energy is None and not limited.any() else "search with relaxations"
    floors = np.zeros(1) if blind else np.where(limited, 0.0, least)
    with BendersMaster(incumbent, parts, binaries, floors, blind=blind, record=record) as master:
        cuts = CombinatorialCuts(master, binaries, subproblems, limits, no_good)
        loop, generators = CutLoop(master, cuts.ray_cuts), [cuts.by_cutoff if cutoff else cuts.by_estimates]
        if separate is not None:
            generators.insert(0, UsersCuts(master, separate, "combinatorial_benders"))
        loop.run(warm_start(master), generators)
        if energy is not None and separate is None and not parts.rest.integer.any():
            # The master orders the tasks itself, so each conflict is one path among very many.
            loop.run(_while_improving(master), generators)
            bounded = model if incumbent.best is None else incumbent.within_cutoff(incumbent.value, model)
            if not (incumbent.done or (len(bounded.implications) and len(bounded.big_m.unbounded))):
                incumbent.solve_undecomposed(bounded)
                return
        loop.run(master_optima(master, loop.lazy), generators)


def _while_improving(master: BendersMaster) -> Search:
    """The master's optima, until one leads to no better point."""
    incumbent = master.incumbent
    for point in master_optima(master, None):
        before = incumbent.value
        yield point
        if incumbent.value >= before:
            return
