"""What is known of a future cost, as cuts in the state."""

import numpy as np

from orlop.model.arrays import Floats, Ints


class Cuts:
    """A row of `table` is (weight, intercept, slopes): weight × future cost ≥ intercept + slopes · state.

    The weight is 1 for an optimality cut and 0 for a feasibility cut. Only the optimality cuts that are
    highest at some visited state are `selected` (level 1 dominance, de Matos, Philpott and Finardi 2015).
    """

    def __init__(self, dimension: int) -> None:
        self.table: Floats = np.empty((0, dimension + 2))
        self.selected: Ints = np.empty(0, np.intp)
        self._states: Floats = np.empty((0, dimension))
        self._heights: Floats = np.empty(0)
        self._highest: Ints = np.empty(0, np.intp)

    def height(self, state: Floats) -> float:
        """What the selected cuts say. One that was dropped is found again if it is needed here."""
        return float(self._values(state)[self.selected].max(initial=-np.inf))

    def add(self, cut: Floats, state: Floats) -> None:
        number, self.table = len(self.table), np.vstack([self.table, cut])
        if cut[0]:
            values = cut[1] + self._states @ cut[2:]
            higher = values > self._heights + 1e-10 * np.abs(values)
            self._heights[higher], self._highest[higher] = values[higher], number
            here = self._values(state)
            self._states = np.vstack([self._states, state])
            self._heights = np.append(self._heights, here.max())
            self._highest = np.append(self._highest, here.argmax())
        # A flat cut is a floor, which keeps the subproblem bounded.
        always = (self.table[:, 0] == 0) | ~self.table[:, 2:].any(axis=1)
        self.selected = np.union1d(self._highest, np.flatnonzero(always))

    def _values(self, state: Floats) -> Floats:
        return np.where(self.table[:, 0] > 0, self.table[:, 1] + self.table[:, 2:] @ state, -np.inf)
