"""The windows of a rolling horizon, and the objective as its periods are fixed."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from orlop.model.blocks import label_text
from orlop.model.solution import Solution
from orlop.report.figures import house_style


@house_style()
def rolling_figure(solution: Solution, periods: pd.Index) -> Figure:
    """`periods` holds the members of the set that was rolled over, under its name."""
    history = solution.history
    assert history is not None
    first, end = periods.get_indexer(history["first"]), periods.get_indexer(history["last"]) + 1
    fixed, solved = history["fixed"].to_numpy(), history["committed"].notna().to_numpy()
    number = np.arange(1, len(history) + 1)
    figure = Figure(figsize=(8, 6))
    windows, total = figure.subplots(2, sharex=True)
    thickness = float(np.clip(130 / len(history), 1.5, 14))
    for label, colour, left, right, shown in (
        ("fixed", "C0", first, fixed, solved),
        ("planned again later", "C5", fixed, end, solved & (fixed < end)),
        ("no plan", "C3", first, end, ~solved),
    ):
        if shown.any():
            windows.hlines(
                number[shown], left[shown] - 0.5, right[shown] - 0.5, colour, lw=thickness, label=label
            )
    windows.set(
        ylabel="window", ylim=(len(history) + 0.7, 0.3), title=f"{solution.model.name}: {solution.status}"
    )
    windows.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    windows.legend(loc="upper right")

    marker = "o" if len(history) <= 60 else None
    total.plot(
        fixed[solved] - 0.5, history["committed"][solved], marker=marker, label="of the periods fixed so far"
    )
    if solution.bound is not None:
        total.axhline(solution.bound, color="C1", linestyle="--", label="bound on the full model")
    total.set(xlabel=periods.name, ylabel=solution.model.objective.name)
    total.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    total.xaxis.set_major_formatter(
        FuncFormatter(lambda at, _: label_text(periods[int(at)]) if 0 <= at < len(periods) else "")
    )
    total.grid(axis="y")
    total.legend()
    return figure
