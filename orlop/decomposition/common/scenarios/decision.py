"""What the results of the drivers that decide under uncertainty have in common."""

from dataclasses import dataclass

import pandas as pd

from orlop.model.solution import Solution, Status


@dataclass(frozen=True, eq=False, repr=False)
class Decision:
    """`solution` gives the first stage as declared, and all else with a leading scenario level."""

    solution: Solution
    history: pd.DataFrame

    def __repr__(self) -> str:
        return repr(self.solution).replace("Solution", type(self).__name__, 1)

    @property
    def status(self) -> Status:
        return self.solution.status
