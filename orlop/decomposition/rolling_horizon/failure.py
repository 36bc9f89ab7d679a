"""Why a window has no plan, in the user's own names."""

import numpy as np
import pandas as pd

from orlop.decomposition.common.iis import find_iis
from orlop.decomposition.common.run import Run
from orlop.decomposition.common.windows.periods import Periods
from orlop.decomposition.common.windows.window import Window
from orlop.decomposition.common.windows.windows import Windows
from orlop.model.model import Model
from orlop.model.solution import Solution

_MOST_NAMED = 8


def explain_failure(
    model: Model, periods: Periods, windows: Windows, end: int, found: Solution, run: Run
) -> str:
    where = f"The window over {periods.between(windows.start, end)}"
    if found.status == "unbounded":
        return (
            f'{where} is unbounded. If later periods are what bounds it, pass future="relax" or add bounds.'
        )
    if found.status != "infeasible":
        return f"{where} found no plan. {run.stopped or found.message}"
    conflict = _conflict(model, periods, windows, end, run)
    if windows.start == 0:
        return f"{where} is infeasible with nothing fixed, so the full model is.\n{conflict}".strip()
    advice = 'The full model may still be feasible: try a larger back_up=, a longer window or future="relax".'
    return "\n".join(filter(None, (f"{where} is infeasible after the earlier decisions.", conflict, advice)))


def _conflict(model: Model, periods: Periods, failed: Windows, end: int, run: Run) -> str:
    """A window's bounds speak for later rows, so the conflict as written may reach past its end."""
    windows = Windows(model, periods.name, len(periods), as_written=True)
    windows.point = failed.point
    windows.move_to(failed.start)
    while not run.stopped:
        window = windows.cut(end, end)
        if (conflict := find_iis(window.model, run)) is not None:
            return f"{conflict}{_held(windows, window, conflict.table)}"
        if end == len(periods):
            break
        end = min(2 * end - windows.start, len(periods))
    return ""


def _held(windows: Windows, window: Window, conflict: pd.DataFrame) -> str:
    """The earlier decisions in the conflict's rows, which their limits already include."""
    linear, named = windows.linear, set(zip(conflict["name"], conflict["labels"], strict=True))
    rows = [
        window.rows[span.start + entry]
        for block, span in window.model.rows.blocks.spans()
        for entry in range(block.size)
        if (block.origin or block.name, block.labels(entry)) in named
    ]
    columns = np.unique(linear.rows.matrix[np.array(rows, np.intp)].indices)
    columns = columns[(windows.lifetimes.last[columns] < windows.start) & linear.columns.decisions()[columns]]
    values = [
        f"{linear.columns.blocks.describe(c)} = {windows.point[c] + 0.0:g}" for c in columns[:_MOST_NAMED]
    ]
    more = f" and {len(columns) - len(values)} more" if len(columns) > len(values) else ""
    return f"\nEarlier windows fixed {', '.join(values)}{more}." if values else ""
