"""The searches of a Benders master: each yields the points that the loop cuts."""

import numpy as np

from orlop.backends.protocol import Lazy
from orlop.decomposition.common.cutting.loop import Search
from orlop.decomposition.common.cutting.master import BendersMaster

# Rounds without a better bound, after which cuts on an integer master's relaxation no longer pay.
_PATIENCE = 5
_LOOSEST_GAP = 0.01


def warm_start(master: BendersMaster) -> Search:
    """The user's start, completed by the master where it is partial."""
    start, own = master.incumbent.start, master.parts.columns
    values = np.empty(0) if start is None else master.parts.own(start)
    if len(at := np.flatnonzero(~np.isnan(values))):
        values = np.where(own.integer, np.round(values), values)[at]
        lower, upper = np.maximum(values, own.lower[at]), np.minimum(values, own.upper[at])
        master.load().set_column_bounds(at, lower, upper)
        if (point := master.solve().point) is not None:
            yield point


def linear_relaxation(master: BendersMaster, resumed: int, prelude: bool) -> Search:
    """The relaxation's optima. As a `prelude` to integers it ends once it stalls, and drops the slack
    cuts but for the first `resumed`."""
    incumbent = master.incumbent
    allowed, point, idle = incumbent.run.budget.share(2 if prelude else 1), np.empty(0), 0
    master.load(relaxed=True)
    while not allowed.spent and not (prelude and idle >= _PATIENCE):
        before, found = incumbent.bound, master.learn(master.solve_relaxed())
        if found.status != "unbounded":
            if found.point is None or (np.array_equal(point, found.point) and idle >= _PATIENCE):
                break
            point = found.point
            idle = idle + 1 if incumbent.bound - before <= 1e-5 * abs(incumbent.bound) else 0
        yield found.point
        if not master.pending:
            break
    if len(point) and prelude:
        master.keep(master.cuts.tight_at(point) | (np.arange(len(master.cuts)) < resumed))


def master_optima(master: BendersMaster, lazy: Lazy | None) -> Search:
    """The solver's own answers, until no cut moves them. A solver that can takes its cuts from `lazy`."""
    incumbent, live = master.incumbent, master.load()
    last, tight, finest = np.empty(0), False, incumbent.gap / 2
    while True:
        # While the gap is wide, a rough answer gives cuts that are as good, and sooner.
        left = (incumbent.value - incumbent.bound) / max(min(abs(incumbent.value), 1e300), 1.0)
        in_tree = lazy is not None and live.native_lazy and incumbent.bounded(master.bare)
        tight = tight or in_tree or left / 4 <= finest
        gap = finest if tight else max(min(left / 4, _LOOSEST_GAP), finest)
        tree = {"lazy": lazy, "callback": lambda _: incumbent.done} if in_tree else {}
        found = master.learn(master.solve(gap=gap, **tree))
        if found.status == "unbounded":
            yield None
        elif found.point is None:
            return incumbent.require(found.status, found.message, "the master problem")
        else:
            if not np.array_equal(last, found.point):
                yield found.point
            if tight and not master.pending:
                return
            last, tight = found.point, not master.pending
