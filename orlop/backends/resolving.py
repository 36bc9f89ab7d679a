"""A small linear program that HiGHS solves very many times, for a driver that checks what it makes of it."""

import highspy

from orlop.backends.adapters.highs import Highs, set_options, use_threads
from orlop.backends.protocol import Settings
from orlop.model.arrays import Floats, Ints
from orlop.model.model import Model

_OPTIMAL = highspy.HighsModelStatus.kOptimal
_OPTIONS = {"presolve": "off", "simplex_dual_edge_weight_strategy": 0}


class RepeatedProgram(Highs):
    """Has none of a solve's usual work: no scaling, callback, time limit or certificate."""

    def __init__(self, model: Model, settings: Settings) -> None:
        super().__init__(model, settings)
        set_options(self._highs, {key: each for key, each in _OPTIONS.items() if key not in settings.options})

    def set_costs(self, columns: Ints, costs: Floats) -> None:
        self._highs.changeColsCost(len(columns), columns, costs)

    def delete_rows(self, rows: Ints) -> None:
        self._highs.deleteRows(len(rows), rows)

    def optimum(self) -> tuple[float, highspy.HighsSolution] | None:
        """None where there is anything else to say, which is for a checked solve to find."""
        highs = self._highs
        use_threads(self._settings.threads)
        highs.run()
        if highs.getModelStatus() != _OPTIMAL:
            highs.clearSolver()
            return None
        return highs.getObjectiveValue(), highs.getSolution()
