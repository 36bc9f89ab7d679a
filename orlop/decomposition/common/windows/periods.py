"""The ordered set that a horizon rolls over."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from orlop.errors import SolverError, suggestion
from orlop.model.blocks import label_text
from orlop.model.model import Model


@dataclass(frozen=True, eq=False)
class Periods:
    name: str
    members: pd.Index

    def __len__(self) -> int:
        return len(self.members)

    def between(self, start: int, end: int) -> str:
        """The periods from position `start` up to `end`, in words: "week 3 to 6"."""
        ends = dict.fromkeys(label_text(self.members[position]) for position in (start, end - 1))
        return f"{self.name} {' to '.join(ends)}"


def find_periods(model: Model, over: Any) -> Periods:
    """The set that `over` stands for: its name, an alias's name, or the spec's own index."""
    name = over if isinstance(over, str) else getattr(over, "name", None)
    if not isinstance(name, str):
        raise SolverError(f"over must name one of the model's sets, not {over!r}.")
    axes = [axis for block in model.columns.blocks if block.role != "helper" for axis in block.axes]
    for axis in axes:
        if name in (axis.set_name, axis.name):
            return Periods(axis.set_name, axis.members)
    known = dict.fromkeys(axis.set_name for axis in axes)
    raise SolverError(f"No variable has an index over a set named {name!r}.{suggestion(name, known)}")
