"""One search tree over the master's relaxation, for solvers that take no lazy rows.

Solving the master afresh for each cut repeats nearly the same tree every time. This plain branch and
bound keeps its tree instead. It hands over to the solver once it stops finding cuts, since from there on
a single solve may do, and the solver's own search is far better.
"""

import heapq
from collections.abc import Callable
from itertools import count

import numpy as np

from orlop.decomposition.common.cutting.master import Cuts, Master
from orlop.model.arrays import Floats

_IDLE_NODES = 500
_WHOLE = 1e-7


def branch_and_cut(master: Master, separate: Callable[[Floats], Cuts]) -> None:
    """Best first, after a dive for the first point. The record has the bound of the open nodes throughout."""
    record, model = master.record, master.bare
    live, whole = master.load(relaxed=True), np.flatnonzero(model.columns.integer)
    order, idle, settled = count(), 0, np.inf
    lower, upper = np.ceil(model.columns.lower[whole] - 1e-6), np.floor(model.columns.upper[whole] + 1e-6)
    nodes: list[tuple[float, int, Floats, Floats]] = []
    bound, last = record.bound, None
    while not record.closed and idle < _IDLE_NODES:
        live.set_column_bounds(whole, lower, upper)
        found, idle = record.run.solve(live), idle + 1
        if found.status not in ("optimal", "infeasible"):
            return
        bound = np.inf if found.objective is None else max(bound, found.objective)
        record.prove(min(bound, settled, nodes[0][0] if nodes else np.inf))
        if found.point is None or bound >= record.value - record.tolerance / 2:
            settled = min(settled, bound)
        elif (off := np.abs(found.point[whole] - np.round(found.point[whole]))).max(initial=0.0) > _WHOLE:
            at = int(np.argmax(off))
            value = found.point[whole[at]]
            raised, lowered = lower.copy(), upper.copy()
            raised[at], lowered[at] = np.ceil(value), np.floor(value)
            heapq.heappush(nodes, (bound, next(order), lower, lowered))
            if record.best is None:
                lower = raised
                continue
            heapq.heappush(nodes, (bound, next(order), raised, upper))
        else:
            point = found.point.copy()
            point[whole] = np.round(point[whole])
            new = separate(point)
            master.keep(new, live)
            master.end_round()
            if len(new) and not (last is not None and np.array_equal(last, point)):
                idle, last = 0, point
                continue
            settled = min(settled, bound)
        if not nodes:
            record.prove(settled)
            return
        bound, _, lower, upper = heapq.heappop(nodes)
