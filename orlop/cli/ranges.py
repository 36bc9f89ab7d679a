"""Where a model's coefficients are furthest apart."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from orlop.model.arrays import Floats
from orlop.model.model import Model

# Solvers keep about 16 digits and allow errors of 1e-7, which leaves 9 for the spread of the numbers.
_TROUBLING = 1e9


@dataclass(frozen=True)
class _Range:
    """`place` names the entry at a position of `values`."""

    name: str
    values: Floats
    place: Callable[[int], str]

    @property
    def ends(self) -> Any:
        sizes = np.abs(self.values)
        return np.where(sizes > 0, sizes, np.inf).argmin(), sizes.argmax()

    @property
    def ratio(self) -> float:
        least, most = self.ends
        return float(abs(self.values[most] / self.values[least]))

    def __str__(self) -> str:
        return " to ".join(f"{abs(self.values[at]):.3g} {self.place(int(at))}" for at in self.ends)


def widest_range(model: Model) -> tuple[dict[str, Any], list[str]]:
    """The block with the widest range and its ratio, and a note on each range that may trouble a solver."""
    matrix, column = model.rows.matrix, model.columns.blocks.describe

    def entry(first: int, at: int) -> str:
        row = int(matrix.indptr.searchsorted(first + at, "right")) - 1
        return f"in {model.rows.blocks.describe(row)} on {column(int(matrix.indices[first + at]))}"

    ranges = [
        _Range(each.name, each.coefficients, lambda at: f"on {column(at)}") for each in model.objectives
    ]
    for block, span in model.rows.blocks.spans():
        first, last = matrix.indptr[span.start], matrix.indptr[span.stop]
        ranges.append(_Range(block.origin or block.name, matrix.data[first:last], partial(entry, int(first))))
    worst = max((each for each in ranges if each.values.any()), key=lambda each: each.ratio, default=None)
    if worst is None:
        return {}, []
    entire, notes = _Range("the matrix", matrix.data, partial(entry, 0)), []
    if worst.ratio > _TROUBLING:
        notes.append(f"The coefficients of {worst.name} run from {worst}")
    if matrix.data.any() and entire.ratio > max(worst.ratio, _TROUBLING):
        notes.append(f"Coefficients run from {entire}")
    advice = ", which is wide enough to trouble a solver. Change a unit or tighten a bound."
    return {"widest_block": worst.name, "widest_ratio": worst.ratio}, [each + advice for each in notes]
