"""Branch and price: the best node first, with plunges, and with heuristics for a share of the time."""

import heapq
import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import reduce

from orlop.decomposition.column_generation import records
from orlop.decomposition.column_generation.branching import branching
from orlop.decomposition.column_generation.context import Context, Stuck
from orlop.decomposition.column_generation.generation import Centre, Generation
from orlop.decomposition.column_generation.heuristics import Heuristics
from orlop.decomposition.column_generation.master import Column, Mixture, signed
from orlop.decomposition.column_generation.nodes import Branch, Node
from orlop.decomposition.column_generation.plans import Projection, project
from orlop.decomposition.column_generation.pricing import linear_solver
from orlop.decomposition.common.run import Stopped
from orlop.runtime.budget import Budget

_HEURISTIC_SHARE = 0.3
_PATIENCE = 100
_FIRST_PAUSE_SECONDS, _SAVE_SECONDS = 3.0, 5.0
# Branching on an unbounded integer may go on for ever.
_MOST_BRANCHES_ON_A_COLUMN = 40


@dataclass(eq=False)
class Open:
    """A node that is still to be solved. A `strict` one is solved to the last column."""

    centre: Centre
    path: tuple[Branch, ...] = ()
    strict: bool = False

    def __lt__(self, other: "Open") -> bool:
        return (self.centre.bound, -len(self.path)) < (other.centre.bound, -len(other.path))


@dataclass(eq=False)
class Frontier:
    """`floor` is the least bound of the closed nodes. `current` is being solved, or is next in a plunge."""

    waiting: list[Open] = field(default_factory=list)
    current: Open | None = None
    floor: float = math.inf

    @property
    def bound(self) -> float:
        nodes = [*self.waiting[:1], *([self.current] if self.current else [])]
        return min([self.floor, *(each.centre.bound for each in nodes)])


class Tree:
    """`when_stalled(seconds)` is called now and then while the tree is slow, or finds no plan."""

    def __init__(self, context: Context, when_stalled: Callable[[float], object] | None = None) -> None:
        self._when_stalled, self._idle, self._patience = when_stalled, 0, _PATIENCE
        self._gap, self._next_help = math.inf, _FIRST_PAUSE_SECONDS
        self._context, self._root = context, Node.root(context.problem)
        self._generation = Generation(context)
        self._heuristics = Heuristics(context, self._generation)
        self._frontier, self._plan = Frontier(), object()
        self._clock, self._heuristic_seconds, self._turns = Budget(None), 0.0, 0
        self._saved = time.monotonic()

    def search(self) -> None:
        """Until the standing is settled or the search is stopped, or no node is left that it can solve."""
        context, frontier = self._context, self._frontier
        try:
            if not (self._resume() or self._begin()):
                return
            try:
                while frontier.current or frontier.waiting:
                    frontier.current = frontier.current or heapq.heappop(frontier.waiting)
                    frontier.current = self._visit(frontier.current)
                    self._report()
                    self._watch_progress()
            finally:
                context.prove(frontier.bound)
                self._save()
        except Stopped:
            return
        if frontier.floor == math.inf:
            context.standing.refute("infeasible", "No choice of the blocks' points meets the linking rows.")

    def _begin(self) -> bool:
        """Start from the duals of the linear relaxation. False if that has no optimum."""
        context, problem = self._context, self._context.problem
        relaxation = problem.linear_relaxation()
        found = context.solve(relaxation, linear_solver(context.solver))
        if found.status == "optimal" and found.duals is None:
            found = context.solve(relaxation, "highs")
        if found.status != "optimal" or found.duals is None or found.objective is None:
            return False
        duals = signed(found.duals[: len(problem.lower)], problem.lower, problem.upper)
        self._frontier.current = Open(Centre(found.objective, duals))
        return True

    def _visit(self, visited: Open) -> Open | None:
        """Solve a node, and give the one to go on with."""
        context, centre = self._context, visited.centre
        self._learn_incumbent()
        node = reduce(Node.branched, visited.path, self._root)
        # A slow node pauses now and then, so that there is a plan whenever time runs out.
        pause = Budget(
            min(max(_FIRST_PAUSE_SECONDS, self._clock.elapsed), (context.budget.left or math.inf) / 2)
        )

        def enough(mixture: Mixture) -> bool:
            return not visited.strict and self._tails_off(mixture, centre)

        try:
            mixture = self._generation.solve(node, centre, enough, pause, self._report)
        except Stuck:
            mixture = None
        if mixture is None:
            self._close(centre.bound)
            return None
        self._report()
        projection, paused = project(mixture), pause.spent
        if not visited.path and len(projection.point) == len(context.standing.model.columns):
            context.standing.guide = projection.point
        if not projection.fractional.any():
            self._heuristics.offer(projection, "branching" if visited.path else "master")
            if paused or not visited.strict:
                return replace(visited, strict=not paused)
            solved = mixture.value - centre.bound <= 10 * context.noise + 1e-7 * abs(mixture.value)
            self._close(max(centre.bound, mixture.value) if solved else centre.bound)
            return None
        self._look_for_plans(mixture, projection, centre)
        if paused and context.standing.plan is None:
            self._call_for_help()
        if paused or context.prunes(centre.bound):
            return visited
        branch = branching(mixture, projection)
        if Counter(each[:2] for each in visited.path)[branch[:2]] >= _MOST_BRANCHES_ON_A_COLUMN:
            self._close(centre.bound)
            return None
        down, up = (Open(replace(centre), (*visited.path, branch._replace(up=up))) for up in (False, True))
        heapq.heappush(self._frontier.waiting, down)
        least = self._frontier.bound
        if centre.bound - least <= 0.3 * (context.incumbent - least):
            return up
        heapq.heappush(self._frontier.waiting, up)
        return None

    def _tails_off(self, mixture: Mixture, centre: Centre) -> bool:
        """Whether more columns could not raise the rounded bound, or neither prune nor raise it much."""
        context = self._context
        if context.problem.rounded(centre.bound) >= mixture.value and self._turns:
            return True
        if context.prunes(mixture.value):
            return False
        return mixture.value - centre.bound <= min(
            0.05 * (context.incumbent - centre.bound), 3e-4 * abs(mixture.value)
        )

    def _close(self, bound: float) -> None:
        self._frontier.floor = min(self._frontier.floor, bound)

    def _look_for_plans(self, mixture: Mixture, projection: Projection, centre: Centre) -> None:
        """Dive where pricing is quick, and otherwise leave most of the turns to the solver."""
        elapsed, quick = self._clock.elapsed, self._generation.lagrangian.quick
        if self._turns and self._heuristic_seconds > _HEURISTIC_SHARE * elapsed:
            return
        seconds = max(1.0, _HEURISTIC_SHARE * elapsed)
        if quick != (self._turns % 4 == 3):
            self._heuristics.dive(mixture, centre, Budget(None if quick else seconds))
        else:
            self._heuristics.round(projection, seconds)
        self._turns += 1
        self._heuristic_seconds += self._clock.elapsed - elapsed

    def _watch_progress(self) -> None:
        context = self._context
        gap = context.standing.value - context.standing.bound
        self._gap, self._idle = (gap, 0) if gap < 0.9 * self._gap else (self._gap, self._idle + 1)
        if self._idle >= self._patience:
            self._idle, self._patience = 0, 4 * self._patience
            self._call_for_help()
        elif (
            not self._generation.lagrangian.quick and self._branched and self._clock.elapsed > self._next_help
        ):
            # Where each node takes many solves, the solver's own tree is often the quicker proof.
            self._call_for_help()
            self._next_help = 2 * self._clock.elapsed

    @property
    def _branched(self) -> bool:
        return bool(self._frontier.waiting)

    def _call_for_help(self) -> None:
        if self._when_stalled is not None:
            self._context.check()
            self._when_stalled(max(1.0, self._clock.elapsed / 4))

    def _learn_incumbent(self) -> None:
        """Give the master the blocks of the best plan, whoever found it."""
        plan, problem = self._context.standing.plan, self._context.problem
        if plan is not None and plan.point is not None and plan is not self._plan:
            self._plan, point = plan, problem.merged.shrunk(plan.point)
            for number, kind in enumerate(problem.kinds[1:], start=1):
                self._generation.master.add(Column((number, 0), values) for values in point[kind.columns])

    def _report(self) -> None:
        self._context.prove(self._frontier.bound)
        if time.monotonic() - self._saved > _SAVE_SECONDS:
            self._save()

    def _save(self) -> None:
        frontier, self._saved = self._frontier, time.monotonic()
        if self._context.run.saves:
            nodes = [*frontier.waiting, *([frontier.current] if frontier.current else [])]
            record = records.packed(self._generation.master.columns, [(e.centre, e.path) for e in nodes])
            self._context.run.save(self._record_name, record | {"floor": frontier.floor})

    def _resume(self) -> bool:
        record = self._context.run.load(self._record_name)
        if record is None:
            return False
        columns, nodes = records.unpacked(record, self._context.problem)
        self._generation.master.add(columns)
        self._frontier.waiting = sorted(Open(*each) for each in nodes)
        self._frontier.floor = record["floor"]
        return True

    @property
    def _record_name(self) -> str:
        return f"branch and price by {self._context.problem.merged.partition.name}"
