"""What a search for the trade-offs between objectives returns."""

from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from orlop.model.model import Model
from orlop.model.solution import Solution, Status


@dataclass(frozen=True, eq=False, repr=False)
class Front:
    """Checked points of which none dominates another.

    `status` is "optimal" when every solve that was asked for ended in a proof, and otherwise reads as a
    solution's does. `complete` says more: it was proved that the model has no other nondominated point.
    `holes` has a row for each region that was left without an answer.
    """

    model: Model
    status: Status
    solutions: tuple[Solution, ...] = ()
    complete: bool = False
    holes: pd.DataFrame = field(default_factory=pd.DataFrame)
    message: str = ""
    history: pd.DataFrame | None = None
    interrupted: bool = False

    def __repr__(self) -> str:
        count = f"{len(self.solutions)} point{'' if len(self.solutions) == 1 else 's'}"
        complete = ", complete" if self.complete else ""
        return f"<Front {self.status}, {count}{complete}{': ' + self.message if self.message else ''}>"

    @cached_property
    def table(self) -> pd.DataFrame:
        """A column for each objective; row k belongs to `solutions[k]`."""
        objectives = self.model.objectives
        points = [each.point for each in self.solutions if each.point is not None]
        values = [[objective.value(point) for objective in objectives] for point in points]
        return pd.DataFrame(values, columns=[objective.name for objective in objectives], dtype=float)
