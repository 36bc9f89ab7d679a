"""Implications with no big-M, in a form that windows can be cut from.

Each gets a free slack in its row, and all that is left to imply is that the slack is 0.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from orlop.decomposition.common.names import unused
from orlop.decomposition.common.windows.window import Window
from orlop.decomposition.common.windows.windows import Windows
from orlop.model.from_arrays import numbered_columns, numbered_rows
from orlop.model.model import Model
from orlop.model.parts import Columns, Implications, Rows


class Indicators:
    """`model` has the slacks after its own columns, and no implication."""

    def __init__(self, linear: Model) -> None:
        self._switched = switched = linear.implications
        count, own = len(switched), len(linear.columns)
        self._slacks, shape = own + np.arange(count), (count, own + count)
        slacks, triggers = (
            sparse.csr_array((np.ones(count), each, np.arange(count + 1)), shape)
            for each in (self._slacks, switched.trigger)
        )
        rows = Rows.join([switched.rows], own + count)
        # These rows limit nothing, but keep each slack open for as long as its trigger.
        ties = numbered_rows(unused("triggers", linear.rows.blocks), slacks + triggers, role="helper")
        added = numbered_columns(unused("implication slack", linear.columns.blocks), count)
        self.model = linear.derive(
            columns=Columns.join([linear.columns, added]),
            rows=Rows.join([linear.rows, replace(rows, matrix=rows.matrix + slacks), ties], own + count),
            implications=Implications.none(own + count),
        )

    def restored(self, window: Window, model: Model, windows: Windows) -> Model:
        """A window's model with the implications that are its to keep."""
        switched, place = self._switched, np.full(len(windows.point), -1)
        place[window.columns] = np.arange(len(window.columns))
        slack, trigger = place[self._slacks], place[switched.trigger]
        past = windows.lifetimes.last < windows.start
        lower, upper = model.columns.lower.copy(), model.columns.upper.copy()
        on = slack[
            (slack >= 0) & past[switched.trigger] & ((windows.point[switched.trigger] > 0.5) == switched.when)
        ]
        lower[on] = upper[on] = 0.0
        off = (trigger >= 0) & past[self._slacks] & (np.abs(windows.point[self._slacks]) > 1e-6)
        lower[trigger[off]] = upper[trigger[off]] = ~switched.when[off]
        kept = np.flatnonzero((slack >= 0) & (trigger >= 0) & window.integer[trigger])
        matrix = sparse.csr_array(
            (np.ones(len(kept)), slack[kept], np.arange(len(kept) + 1)), (len(kept), len(lower))
        )
        rows = Rows(matrix, np.zeros(len(kept)), np.zeros(len(kept)), switched.rows.blocks.take(kept))
        implications = Implications(rows, trigger[kept], switched.when[kept])
        return replace(
            model, columns=replace(model.columns, lower=lower, upper=upper), implications=implications
        )
