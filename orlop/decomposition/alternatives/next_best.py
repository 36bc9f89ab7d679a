"""The solutions of an integer model in order of merit, by no-good cuts.

A cut says that some variable leaves its value v. At an end of its range that is linear. Otherwise it takes
two binaries, up → x ≥ v + 1 and down → x ≤ v − 1. A variable with no finite range has no big-M for those, so
on such variables the model is split instead, as in Lawler's method.
"""

import heapq
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np
from scipy import sparse

from orlop.decomposition.common.sequence import Solves
from orlop.model.arrays import Bools, Floats, Ints
from orlop.model.from_arrays import numbered_columns, numbered_rows
from orlop.model.model import Model
from orlop.model.parts import Columns, Implications, Rows
from orlop.model.propagation import propagate
from orlop.model.solution import Solution

_WIDEST_RANGE = 1e6


def next_best(solve: Solves, model: Model, best: Floats, integer: Bools) -> Iterator[Solution]:
    """Each solution after the best. One with no point means that the search ended with no proof."""
    lower, upper = propagate(model.columns, model.rows, model.definitions, integer)
    narrow = upper - lower <= _WIDEST_RANGE
    wide, cut = np.flatnonzero(integer & ~narrow), np.flatnonzero(integer & narrow & (lower < upper))
    waiting: list[tuple[float, int, Solution]] = []
    numbers, point = count(), best
    while True:
        for part in _without(model, point, wide, cut, (lower[cut], upper[cut])):
            found = solve(part)
            if found.objective is not None:
                heapq.heappush(waiting, (part.objective.sign * found.objective, next(numbers), found))
            elif found.status != "infeasible":
                yield found
        if not waiting:
            return
        found = heapq.heappop(waiting)[2]
        assert found.point is not None
        yield found
        model, point = found.model, found.point


def _without(
    model: Model, point: Floats, wide: Ints, cut: Ints, ends: tuple[Floats, Floats]
) -> Iterator[Model]:
    """Models that share no point, and between them have all but those with these integer values."""
    for column in wide.tolist():
        value = round(point[column])
        for low, high in ((-np.inf, value - 1), (value + 1, np.inf)):
            if max(low, model.columns.lower[column]) <= min(high, model.columns.upper[column]):
                yield _bounded(model, column, low, high)
        model = _bounded(model, column, value, value)
    if len(cut):
        yield _with_no_good(model, cut, np.round(point[cut]), *ends)


def _bounded(model: Model, column: int, low: float, high: float) -> Model:
    lower, upper = model.columns.lower.copy(), model.columns.upper.copy()
    lower[column], upper[column] = max(lower[column], low), min(upper[column], high)
    return model.derive(columns=replace(model.columns, lower=lower, upper=upper))


def _with_no_good(model: Model, columns: Ints, values: Floats, lower: Floats, upper: Floats) -> Model:
    signs = np.where(values <= lower, 1.0, np.where(values >= upper, -1.0, 0.0))
    inside, level, name = columns[signs == 0], values[signs == 0], f"no-good {len(model.rows)}"
    moves = 2 * len(inside)
    width = len(model.columns) + moves
    row = np.concatenate([np.zeros(len(model.columns)), np.ones(moves)])
    row[columns] = signs
    rows = Rows.join([model.rows, numbered_rows(name, row[None], 1 + signs @ values, role="helper")], width)
    if not moves:
        return model.derive(rows=rows)
    picked = sparse.csr_array(
        (np.ones(moves), np.tile(inside, 2), np.arange(moves + 1)), shape=(moves, width)
    )
    endless = np.full(len(inside), np.inf)
    away = numbered_rows(
        f"{name}.away", picked, np.append(level + 1, -endless), np.append(endless, level - 1), "helper"
    )
    switched = Implications(away, np.arange(width - moves, width), np.ones(moves, bool))
    return model.derive(
        columns=Columns.join([model.columns, numbered_columns(f"{name}.moves", moves, 0, 1, True, "helper")]),
        rows=rows,
        implications=Implications.join([model.implications, switched], width),
    )
