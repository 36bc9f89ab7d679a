"""Equalities that only give a name to a nonlinear expression, such as `risk == w'Σw`.

No nonlinear equality is convex. But where all else pushes the named variable one way, half of the equality
does the same work. The result is a relaxation, so its bound holds, and its point is checked like any other.
"""

from dataclasses import dataclass, replace

import numpy as np

from orlop.backends.nonlinear.pressure import push, push_rows
from orlop.model.arrays import Bools, Floats, Ints, entry_rows
from orlop.model.definitions import term_columns
from orlop.model.model import Model
from orlop.model.propagation import activity_bounds

_DEEPEST = 4


@dataclass(frozen=True, eq=False)
class Named:
    """`model` has the halves. `steps` has the rows of `original` and their variables, outermost first."""

    original: Model
    model: Model
    steps: tuple[tuple[Ints, Ints], ...]

    def tightened(self, point: Floats) -> Floats:
        """A completed point, with each named variable at the value that its equality gives."""
        point, rows = point.copy(), self.original.rows
        for numbers, columns in reversed(self.steps):
            own = rows.matrix[numbers]
            point[columns] += (rows.lower[numbers] - own @ point) / own[np.arange(len(numbers)), columns]
        return point


def halved(model: Model) -> Named:
    rows, width = model.rows, len(model.columns)
    matrix, owner = rows.matrix, entry_rows(rows.matrix)
    if not (~model.columns.decisions())[matrix.indices[(rows.lower == rows.upper)[owner]]].any():
        return Named(model, model, ())
    lower, upper = rows.lower.copy(), rows.upper.copy()
    is_term, free = term_columns(model.definitions, width), model.columns.decisions() & ~model.columns.integer
    for definition in model.definitions:
        free[definition.operands.indices] = False
    nonlinear = _rows_with(model, is_term) & (lower == upper)
    wanted, steps = nonlinear, []
    for _ in range(_DEEPEST if nonlinear.any() else 0):
        # A total of named variables, and a total of those, stand between them and the objective.
        named = np.zeros(width, bool)
        named[matrix.indices[wanted[owner]]] = True
        wanted = wanted | (_rows_with(model, named & free) & (lower == upper))
    while (equal := (lower == upper)).any() and (nonlinear & equal).any():
        costs = model.objective.sign * model.objective.coefficients
        floored, capped = costs > 0, costs < 0
        push(matrix, np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal, floored, capped)
        push_rows(model.implications.rows, floored, capped)
        once = np.bincount(matrix.indices, equal[owner], width) == 1
        entries = np.flatnonzero(
            (equal & wanted)[owner] & (free & once & (floored != capped))[matrix.indices]
        )
        pushed_down = floored[matrix.indices[entries]]
        usable = nonlinear[owner[entries]] | _bound_is_idle(model, entries, pushed_down)
        # Of several, the one that is least likely to rest on its own bound.
        far = np.where(
            pushed_down,
            -model.columns.lower[matrix.indices[entries]],
            model.columns.upper[matrix.indices[entries]],
        )
        entries = entries[usable][np.argsort(-far[usable], kind="stable")]
        numbers, first = np.unique(owner[entries], return_index=True)
        if not len(numbers):
            break
        columns = matrix.indices[entries[first]]
        from_below = floored[columns] == (matrix.data[entries[first]] > 0)
        upper[numbers[from_below]], lower[numbers[~from_below]] = np.inf, -np.inf
        steps.append((numbers, columns))
    relaxed = replace(model, rows=replace(rows, lower=lower, upper=upper)) if steps else model
    return Named(model, relaxed, tuple(steps))


def _rows_with(model: Model, columns: Bools) -> Bools:
    matrix = model.rows.matrix
    return np.bincount(entry_rows(matrix), columns[matrix.indices], matrix.shape[0]) > 0


def _bound_is_idle(model: Model, entries: Ints, pushed_down: Bools) -> Bools:
    """Whether the rest of each entry's row already keeps its variable from the bound that it is pushed to."""
    matrix, columns = model.rows.matrix, model.columns
    numbers, own, weight = entry_rows(matrix)[entries], matrix.indices[entries], matrix.data[entries]
    rest = matrix[numbers]
    rest.data[rest.indices == own[entry_rows(rest)]] = 0.0
    rest.eliminate_zeros()
    ends = [
        (model.rows.lower[numbers] - each) / weight
        for each in activity_bounds(rest, columns.lower, columns.upper)
    ]
    idle: Bools = np.where(
        pushed_down, np.minimum(*ends) >= columns.lower[own], np.maximum(*ends) <= columns.upper[own]
    )
    return idle
