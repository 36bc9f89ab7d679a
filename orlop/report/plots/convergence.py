"""The best objective and the bound of a driver: round by round, or in time with who found each."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from orlop.model.solution import Solution
from orlop.report.figures import house_style

# The first bounds can be orders of magnitude off, and would flatten the rest of the plot.
_WIDEST_VIEW = 1.0


@house_style()
def convergence_figure(solution: Solution) -> Figure:
    history = solution.history
    assert history is not None
    figure = Figure()
    axes = figure.subplots()
    timed = "by" in history
    steps = history["seconds" if timed else "iteration"]
    marker = "o" if len(history) <= 40 and not timed else None
    colours = ("0.25", "0.65") if timed else ("C0", "C1")
    for column, label, colour in zip(("objective", "bound"), ("incumbent", "bound"), colours, strict=True):
        values = history[column].astype(float)
        axes.step(steps, values, color=colour, where="post", marker=marker, ms=4, label=label)
    if timed:
        _mark_finders(axes, history)
    final = solution.bound if solution.objective is None else solution.objective
    if final:
        low, high = axes.get_ylim()
        reach = _WIDEST_VIEW * abs(final)
        if timed and solution.gap is not None:
            reach = min(reach, max(8 * solution.gap, 0.05) * abs(final))
        axes.set_ylim(np.clip([low, high], final - 1.05 * reach, final + 1.05 * reach))
    gap = "" if not solution.gap or solution.status == "optimal" else f", gap {solution.gap:.2%}"
    cuts = f", {history['cuts'].iloc[-1]:,} cuts" if "cuts" in history and len(history) else ""
    axes.set(
        xlabel="seconds" if timed else "iteration",
        ylabel=solution.model.objective.name,
        title=f"{solution.model.name}: {solution.status}{gap}{cuts}",
    )
    axes.xaxis.set_major_locator(MaxNLocator(integer=not timed, min_n_ticks=1))
    axes.grid(axis="y")
    axes.legend()
    return figure


def _mark_finders(axes: Axes, history: pd.DataFrame) -> None:
    values = history["objective"].where(history["found"] == "plan", history["bound"])
    finders = history["by"].str.partition(":")[0] if len(history) else history["by"]
    for number, finder in enumerate(finders.unique()):
        own = finders == finder
        axes.plot(history["seconds"][own], values[own], "o", color=f"C{number}", ms=4, label=finder)
