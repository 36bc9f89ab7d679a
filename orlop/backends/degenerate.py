"""Models that are settled by inspection, since solvers disagree on them."""

from dataclasses import dataclass

import numpy as np

from orlop.errors import SolverError
from orlop.model.arrays import Bools, Floats
from orlop.model.blocks import Blocks
from orlop.model.parts import Columns, Rows
from orlop.model.propagation import INFINITE

_SLACK = 1e-9
_NEARLY_INTEGER = 1e-6


@dataclass(frozen=True)
class Contradiction:
    """A row or a column that no point can satisfy, whatever the rest says."""

    message: str
    ray: Floats | None = None


def solver_bounds(lower: Floats, upper: Floats, integer: Bools) -> tuple[Floats, Floats]:
    """Bounds as a solver should get them: rounded on integer columns, and not crossed by a rounding error."""
    if np.count_nonzero(integer):
        lower = np.where(integer, np.ceil(lower - _NEARLY_INTEGER) + 0.0, lower)
        upper = np.where(integer, np.floor(upper + _NEARLY_INTEGER), upper)
    return lower, uncrossed(lower, upper)


def uncrossed(lower: Floats, upper: Floats) -> Floats:
    """The upper bounds, raised to the lower ones where only a rounding error lies between."""
    crossed = lower > upper
    return np.where(crossed & (lower <= upper + _SLACK), lower, upper) if np.count_nonzero(crossed) else upper


def contradiction(columns: Columns, rows: Rows) -> Contradiction | None:
    lower, upper = solver_bounds(columns.lower, columns.upper, columns.integer)
    column = _first_crossed(lower, upper, columns.blocks)
    if column is not None:
        return Contradiction(
            f"{columns.blocks.describe(column)} has no {'integer ' if columns.integer[column] else ''}value: "
            f"it must be at least {columns.lower[column]:.10g} and at most {columns.upper[column]:.10g}."
        )
    row = _first_crossed(rows.lower, uncrossed(rows.lower, rows.upper), rows.blocks)
    if row is not None:
        return Contradiction(
            f"{rows.blocks.describe(row)} must be at least {rows.lower[row]:.10g} "
            f"and at most {rows.upper[row]:.10g}."
        )
    starts = rows.matrix.indptr
    if not np.count_nonzero(empty := starts[1:] == starts[:-1]):
        return None
    broken = empty & ((rows.lower > _SLACK) | (rows.upper < -_SLACK))
    if not broken.any():
        return None
    row = int(np.argmax(broken))
    demand = f">= {rows.lower[row]:.10g}" if rows.lower[row] > 0 else f"<= {rows.upper[row]:.10g}"
    ray = np.where(np.arange(len(rows)) == row, 1.0 if rows.lower[row] > 0 else -1.0, 0.0)
    return Contradiction(f"{rows.blocks.describe(row)} has no variable in it and asks for 0 {demand}.", ray)


def check_bounds(lower: Floats, upper: Floats, blocks: Blocks) -> None:
    missing = np.isnan(lower) | np.isnan(upper)
    if missing.any():
        raise SolverError(f"A bound of {blocks.describe(int(np.argmax(missing)))} is not a number.")


def _first_crossed(lower: Floats, upper: Floats, blocks: Blocks) -> int | None:
    sound = (lower <= upper) & (lower < INFINITE) & (upper > -INFINITE)
    if np.count_nonzero(sound) == len(sound):
        return None
    check_bounds(lower, upper, blocks)
    return int(np.argmin(sound))
