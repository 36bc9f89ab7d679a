"""The thesis's greedy heuristic (4.4), as a solver function.

A layout is an array of columns by rows, 1 at each turbine. The heuristic reads only the objective and the
feasibility of layouts, so it serves one scenario and the model of the worst regret alike.
"""

import math
import time
from collections.abc import Callable, Iterator
from itertools import combinations
from typing import Any

import numpy as np

import orlop as ol
from orlop.formulations.tidal_layout.wakes import Floats

Choice = tuple[int, ...]

_MOST_ENUMERATED = 1000
# Costs that differ only by rounding count as equal, so that the first of them is taken.
_TIE = 1e-12


def greedy(model: ol.Model, time_limit: float | None = None, **_: Any) -> ol.Solution:
    """Fill the best single column row by row, then the best two, and so on; keep the best layout on the way.

    It goes on until the farm is full. The printed rule, to stop after as many failures as there are rows,
    would end far short of the thesis's own figures.
    """
    steps = [*_installations(model, time.monotonic() + (math.inf if time_limit is None else time_limit))]
    if steps:
        layouts = np.concatenate(steps)
        costs, feasible = ol.evaluate_many(model, {"install": layouts})
        if feasible.any():
            return model.evaluate({"install": layouts[feasible][_cheapest(costs[feasible])]})
    return ol.Solution(model, "unknown", message="No layout that was tried is feasible.")


def _cheapest(costs: Floats) -> int:
    costs = np.where(np.isfinite(costs), costs, np.inf)
    return int(np.argmax(costs <= costs.min() + _TIE))


def _installations(model: ol.Model, end: float) -> Iterator[Floats]:
    """For each number of columns, the layouts of the installation step."""
    x, y, clearance = model.data["x"].to_numpy(), model.data["y"].to_numpy(), model.data["clearance"]
    rows: list[int] = []
    for row in np.argsort(y):
        if not rows or y[row] - y[rows[-1]] >= clearance:
            rows.append(int(row))
    usable = model.data["usable"].to_numpy().reshape(len(x), len(y)) > 0
    usable &= np.isin(np.arange(len(y)), rows)

    def filled(choices: list[Choice]) -> Floats:
        chosen = np.zeros((len(choices), len(x)))
        np.put_along_axis(chosen, np.array(choices), 1.0, axis=1)
        layouts: Floats = chosen[:, :, None] * usable
        return layouts

    def best(choices: list[Choice]) -> Choice | None:
        spaced = [each for each in choices if (np.diff(np.sort(x[list(each)])) >= clearance).all()]
        return spaced[_cheapest(ol.evaluate_many(model, {"install": filled(spaced)})[0])] if spaced else None

    layout, columns = np.zeros(usable.shape), _next_columns(best, len(x), ())
    while columns is not None and time.monotonic() < end:
        full, steps = filled([columns])[0], []
        for row in rows:
            layout[:, row] = full[:, row]
            steps.append(layout.copy())
        yield np.array(steps)
        columns = _next_columns(best, len(x), columns)


def _next_columns(
    best: Callable[[list[Choice]], Choice | None], width: int, previous: Choice
) -> Choice | None:
    """The finite enumeration step, for one column more. Where that is too long, the previous columns gain
    one, and then one at a time moves while that helps."""
    count = len(previous) + 1
    if math.comb(width, count) <= _MOST_ENUMERATED:
        return best(list(combinations(range(width), count)))
    now, seen = best(_extended([previous], width)), set()
    while now is not None and now not in seen:
        seen.add(now)
        now = best([now, *_extended(list(combinations(now, count - 1)), width)])
    return now


def _extended(choices: list[Choice], width: int) -> list[Choice]:
    return [tuple(sorted((*each, new))) for each in choices for new in range(width) if new not in each]
