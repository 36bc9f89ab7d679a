"""Cuts for a Benders master from the user's own function, in the spec's symbols."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from orlop.decomposition.common.cutout import Cutout
from orlop.decomposition.common.cutting.cuts import Cuts
from orlop.decomposition.common.cutting.master import BendersMaster
from orlop.decomposition.common.cutting.relations import Extensible, Separate, separated
from orlop.decomposition.common.units import in_units
from orlop.errors import SolverError
from orlop.model.arrays import Floats, widen


class UsersCuts:
    """A cut generator. The function sees the master's variables at each of its integer points."""

    def __init__(self, master: BendersMaster, separate: Separate, driver: str) -> None:
        self._master, self._parts, self._separate = master, master.parts, separate
        self._model = model = master.incumbent.model
        self._extensible = Extensible(model, separate, driver)
        self._cutout = Cutout.of(model, self._parts.numbers, np.full(len(model.columns), np.nan))

    def __call__(self, point: Floats) -> Cuts:
        master, parts, model = self._master, self._parts, self._model
        y, units = point[: len(parts.numbers)], parts.units[parts.numbers]
        if self._cutout is None or (y % 1)[parts.columns.integer].any():
            return master.no_cuts
        if (relations := separated(self._separate, self._cutout.plan_so_far(y * units))) is None:
            return master.no_cuts
        self._extensible.model = model
        if (rows := self._extensible.add(relations)) is None:
            raise SolverError(
                "A Benders cut must be a linear row in the master's variables, with no rewrite."
            )
        if len(outside := np.setdiff1d(rows.matrix.indices, parts.numbers)):
            name = model.columns.blocks.describe(int(outside[0]))
            raise SolverError(f"separate returned a cut that holds {name}, which is not in the master.")
        rows = in_units(replace(rows, matrix=rows.matrix[:, parts.numbers]), units)
        matrix, sides = (
            sparse.vstack([rows.matrix, -rows.matrix], format="csr"),
            np.append(rows.lower, -rows.upper),
        )
        return Cuts.of(widen(matrix, master.width), sides).broken_at(point)
