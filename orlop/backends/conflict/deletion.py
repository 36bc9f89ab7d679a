"""The deletion filter: drop members for as long as the rest stay infeasible.

Members go in runs that double after a success and halve after a failure, so a small conflict in a large
model takes few solves. A Farkas ray, where the solver has one, skips most even of those.
"""

import time

import numpy as np

from orlop.backends.conflict.members import Conflict, Parts, widest_bounds
from orlop.backends.conflict.trials import Clock, LinearTrials, NonlinearTrials, SwitchedTrials, Verdict
from orlop.backends.solver import SolverLike
from orlop.errors import SolverError
from orlop.model.arrays import Bools, Ints
from orlop.model.model import Model

ALWAYS = -1


def irreducible_conflict(
    model: Model,
    solver: SolverLike = "highs",
    *,
    groups: Ints | None = None,
    bounds: bool = True,
    time_limit: float | None = None,
) -> Conflict | None:
    """A conflict of an infeasible model, or None if the model is feasible.

    `groups` numbers the member that each row, and then each implication, belongs to: rows of one number
    stay or go together, low numbers are tried for dropping first, and those marked `ALWAYS` are no
    candidates. By default each is its own member. Without `bounds`, no bound is a candidate. Integrality
    always holds. If time runs out the conflict is not `irreducible`; if it runs out before the model is
    shown infeasible, that is a SolverError. Ctrl-C raises KeyboardInterrupt.
    """
    if not model.columns.integer[model.implications.trigger].all():
        raise SolverError("In a relaxed model an implication is its big-M row: pass model.linearized().")
    columns, count = model.columns, len(model.rows) + len(model.implications)
    widest = widest_bounds(model) if bounds else (columns.lower, columns.upper)
    parts, clock = Parts(model, widest), Clock(time_limit)
    groups = np.arange(count) if groups is None else groups
    # A variable's two bounds are one member at first, so that the conflict is irreducible read either way.
    variables = groups.max(initial=0) + 1 + np.arange(len(columns))
    own = (columns.lower > widest[0], columns.upper < widest[1])
    members = np.concatenate([groups, *(np.where(side, variables, ALWAYS) for side in own)])

    kept = np.ones(len(members), bool)
    exact = not (columns.integer.any() or model.nonlinearity)
    search = _Filter(LinearTrials(parts, solver, clock, relaxed=True), clock, kept)
    verdict = search.begin()
    if verdict == "infeasible" and not exact:
        # Linear programs are cheap, so they do what they can before integrality has its say.
        search.kept[len(model.rows) : count] = groups[len(model.rows) :] == ALWAYS
        search.reduce(members)
    if not exact:
        switched = parts.split(search.kept)[1].any()
        trials = (
            SwitchedTrials(parts, solver, clock)
            if switched
            else LinearTrials(parts, solver, clock, relaxed=False)
        )
        # To the linear programs a term is a free column, so what they find infeasible is.
        nonlinear = model.nonlinearity is not None and verdict != "infeasible"
        search = _Filter(NonlinearTrials(parts, solver, clock) if nonlinear else trials, clock, search.kept)
        verdict = verdict if verdict == "infeasible" else search.begin()
    if verdict == "feasible":
        return None
    if verdict == "unknown":
        raise SolverError("The solver could not tell whether the model is feasible: allow it more time.")
    search.reduce(members)
    both = np.tile(np.logical_and(*parts.split(search.kept & (members != ALWAYS))[2:]), 2)
    sides = np.concatenate([np.full(count, ALWAYS), np.where(both, np.arange(len(both)), ALWAYS)])
    search.reduce(sides)
    in_fractions = not (exact or model.nonlinearity or parts.split(search.kept)[1].any())
    if in_fractions:
        in_fractions = (
            _Filter(LinearTrials(parts, solver, clock, relaxed=True), clock, search.kept).begin()
            == "feasible"
        )
    return parts.conflict(search.kept & (members != ALWAYS), search.decided, in_fractions)


class _Filter:
    """`kept` marks parts that are infeasible together. `decided` says that every trial had a verdict."""

    def __init__(self, trials: LinearTrials | SwitchedTrials, clock: Clock, kept: Bools) -> None:
        self.kept, self.decided = kept.copy(), True
        self._trials, self._clock = trials, clock
        self._proof: Bools | None = None

    def begin(self) -> Verdict:
        began, self._clock.each = time.monotonic(), np.inf
        self._trials.narrow(self.kept)
        verdict = self._trials(self.kept)
        self._clock.each = 10 + 20 * (time.monotonic() - began)
        self._proof = self._trials.support() if verdict == "infeasible" else None
        return verdict

    def reduce(self, members: Ints) -> None:
        """Drop every member that the rest can do without."""
        waiting = np.unique(members[self.kept & (members != ALWAYS)])
        run = max(len(waiting) // 2, 1)
        while len(waiting):
            if self._clock.expired:
                self.decided = False
                return
            if self._proof is not None:
                spare = np.setdiff1d(waiting, members[self._proof])
                if len(spare) and self._drop(members, spare) == "infeasible":
                    waiting, run = np.setdiff1d(waiting, spare), 1
                elif not len(spare):
                    run = 1
                self._proof = None
                continue
            verdict = self._drop(members, waiting[:run])
            if verdict == "infeasible":
                waiting, run = waiting[run:], 2 * run
            elif min(run, len(waiting)) == 1:
                waiting, run = waiting[1:], 1
                self.decided &= verdict == "feasible"
            else:
                run = min(run, len(waiting)) // 2

    def _drop(self, members: Ints, dropped: Ints) -> Verdict:
        self._trials.narrow(self.kept)
        rest = self.kept & ~np.isin(members, dropped)
        verdict = self._trials(rest)
        if verdict == "infeasible":
            self.kept, self._proof = rest, self._trials.support()
        return verdict
