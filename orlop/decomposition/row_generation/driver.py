"""Row generation: solve without a large family of constraints, and add those that a point breaks."""

from dataclasses import replace
from functools import partial

import numpy as np

from orlop.backends.protocol import Lazy
from orlop.backends.solver import SolverLike
from orlop.decomposition.common.cutting.incumbent import Incumbent, proved_bound
from orlop.decomposition.common.cutting.loop import CutLoop, Master, Search
from orlop.decomposition.common.cutting.relations import Extensible, Separate, separated
from orlop.decomposition.common.run import Run
from orlop.errors import SolverError
from orlop.model.arrays import Floats
from orlop.model.check import TOLERANCE, check, excess
from orlop.model.inputs import Callback, FilePath, Start
from orlop.model.model import Model
from orlop.model.parts import Rows
from orlop.model.solution import Solution, checked_solution
from orlop.runtime.arguments import check_model, for_one_objective

# The boxes in which a model that is unbounded without its rows is solved, to have points to separate.
_REACHES = (1e3, 1e6, 1e9)


@for_one_objective
def row_generation(
    model: Model,
    separate: Separate,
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
    """Solve a model together with constraints that `separate` supplies as they are needed.

    `separate(solution)` returns what the point breaks, as a relation in the spec's symbols or a list of
    them. None or an empty list accepts the point, and only an accepted point is ever returned.

    Examples:
        >>> from examples.knapsack.spec import spec, take
        >>> def not_both(plan):
        ...     if plan["take"]["food"] + plan["take"]["water"] > 1.5:
        ...         return take["food"] + take["water"] <= 1
        >>> ol.row_generation(spec.compile("examples/knapsack/data"), not_both).objective
        117.0
    """
    check_model("row_generation", model)
    relaxation = Extensible(model, separate, "row_generation")
    run = Run(
        "row_generation",
        model,
        solver=solver,
        time_limit=time_limit,
        gap=gap,
        threads=threads,
        progress=progress,
        callback=callback,
        checkpoint=checkpoint,
    )
    incumbent = Incumbent(model, run)
    master = _RowMaster(incumbent, relaxation, separate)
    return master.with_duals(incumbent.solve(lambda _: master.converge(start)))


class _RowMaster(Master[list[Rows]]):
    """The model with its rows so far. It is `_stale` while the solver lacks the columns of a rewrite."""

    def __init__(self, incumbent: Incumbent, relaxation: Extensible, separate: Separate) -> None:
        self.incumbent, self._run, self.pending = incumbent, incumbent.run, []
        self._relaxation, self._separate = relaxation, separate
        self._stale, self._reaches = True, list(_REACHES)
        self._last: Solution | None = None
        self._accepted: set[bytes] = set()
        self._rejected: set[bytes] = set()

    def add(self, cuts: list[Rows]) -> None:
        self.pending += cuts

    def converge(self, start: Start) -> None:
        # Points are saved rather than rows, so rows are never those of some earlier `separate`.
        for name in self._run.saved("point"):
            if not self._run.stopped:
                self._user_cuts(self._run.load(name)["point"], save=False)
        if (known := self.incumbent.feasible_start(start)) is not None:
            self._user_cuts(known)
        loop = CutLoop(self, self._cuts_within_box)
        loop.run(self._optima(start, partial(self._in_tree, loop.lazy)), [self._user_cuts])

    def with_duals(self, found: Solution) -> Solution:
        """The last solve of a linear program has the duals of the model's own rows, which come first."""
        last, model = self._last, found.model
        if found.status != "optimal" or last is None or last.duals is None or last.reduced_costs is None:
            return found
        duals, costs = last.duals[: len(model.rows)], last.reduced_costs[: len(model.columns)]
        return replace(found, duals=duals, reduced_costs=costs)

    def _optima(self, start: Start, lazy: Lazy) -> Search:
        incumbent = self.incumbent
        while not incumbent.done:
            if self._stale:
                self.live, self.pending = self._run.live(self._relaxation.model), []
            self._stale, in_tree = False, self.live.native_lazy and incumbent.bounded(self.live.model)
            tree = {"lazy": lazy, "callback": lambda _: incumbent.done or self._stale} if in_tree else {}
            found = self._last = self.solve(start=incumbent.best or start, **tree)
            incumbent.prove(proved_bound(found, incumbent.scale))
            if found.point is None and found.status != "unbounded":
                return incumbent.require(found.status, found.message, "the model")
            if not self._stale:
                yield found.point
                if found.point is not None and not self.pending:
                    return

    def _in_tree(self, lazy: Lazy, point: Floats) -> Rows | None:
        if self._stale:
            return None  # A tree cannot take new columns, so this one is left to end.
        rows = self._relaxation.model.rows
        broken = np.flatnonzero(excess(rows.matrix @ point, rows.lower, rows.upper) > TOLERANCE)
        if len(broken):
            return rows.take(broken)  # A tree may come back to points that break rows it was given.
        # A point that fails the check is for the solver to refuse.
        return lazy(point) if check(self._relaxation.model, point).fault is None else None

    def _cuts_within_box(self) -> list[Rows]:
        if not self._reaches:
            self.incumbent.halt(
                f"The model is probably unbounded: separate cuts off nothing within ±{_REACHES[-1]:g} that "
                "would bound it. Give its variables bounds."
            )
            return []
        columns, boxed = self._relaxation.model.columns, self._run.live(self._relaxation.model)
        middle, reach = np.clip(0.0, columns.lower, columns.upper), self._reaches[0]
        lower, upper = np.maximum(columns.lower, middle - reach), np.minimum(columns.upper, middle + reach)
        boxed.set_column_bounds(slice(None), lower, upper)
        found = self._run.solve(boxed)
        if found.point is None:
            self.incumbent.require(found.status, found.message, "the model")
        cuts = [] if found.point is None else self._user_cuts(found.point)
        if not cuts:
            del self._reaches[0]
        return cuts

    def _user_cuts(self, point: Floats, *, save: bool = True) -> list[Rows]:
        """Nothing if `separate` accepts the point, and otherwise one batch: the plain rows that it gave."""
        incumbent, own = self.incumbent, point[: len(self.incumbent.model.columns)]
        solution, key = checked_solution(incumbent.model, own), own.tobytes()
        if solution.status != "feasible":
            incumbent.halt(f"The solver's point failed the check: {solution.message}")
        if incumbent.halted or key in self._accepted:
            return []
        # A window cannot always keep a row that later windows share, so there a point is refused only once.
        deferred = self._relaxation.partial and key in self._rejected
        relations = None if deferred else separated(self._separate, self._relaxation.shown(solution))
        if save:
            number = len(self._accepted) + len(self._rejected)
            self._run.save(f"point {number:09d}", {"point": own})
        if relations is None:
            self._accepted.add(key)
            incumbent.offer(own)
            return []
        before = self._relaxation.model.size.rows
        rows, model = self._relaxation.add(relations), self._relaxation.model
        incumbent.cuts += model.size.rows - before
        if rows is None:
            self._stale, rows = True, Rows.none(len(point))
            cut_off = checked_solution(model, self._relaxation.padded(own)).status != "feasible"
        else:
            cut_off = (
                excess(rows.matrix @ self._relaxation.padded(own), rows.lower, rows.upper).max(initial=0.0)
                > 1e-9
            )
        if not (cut_off or self._relaxation.partial) or (key in self._rejected and save):
            raise SolverError(
                "separate returned rows that the point does not break, so it would come back for ever. "
                f"Return the rows that it breaks by more than {TOLERANCE:g}, and None when there is none."
            )
        self._rejected.add(key)
        return [rows]
