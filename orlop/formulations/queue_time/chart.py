"""Scrap against throughput for every policy, with a panel for each case."""

import math

import pandas as pd
from matplotlib.figure import Figure


def policies_figure(table: pd.DataFrame) -> Figure:
    """Policies whose names differ only in a setting, after a space, are joined by a line."""
    cases = table.fillna(0).groupby("case", sort=False)
    across = min(len(cases), 2 if len(cases) <= 4 else 4)
    down = math.ceil(len(cases) / across)
    figure = Figure(figsize=(max(4.2 * across, 7), max(3 * down + 1, 5)))
    for place, (case, rows) in enumerate(cases, 1):
        axes = figure.add_subplot(down, across, place)
        for family, own in rows.groupby(rows["policy"].str.split().str[0], sort=False):
            label = "optimised" if family == "share" else family
            means, spread = (own["throughput"], own["scrap"]), (own["scrap_ci"], own["throughput_ci"])
            axes.errorbar(*means, *spread, fmt="o-", elinewidth=0.5, label=label)
        axes.set(title=str(case), xlabel="jobs finished", ylabel="jobs scrapped", ylim=(0, None))
        if rows["policy"].str.contains(" ").any():
            # The settings worth having would otherwise all lie on the axis.
            axes.set_yscale("function", functions=(lambda y: abs(y) ** 0.5, lambda y: y**2))
        axes.grid(True)
    figure.suptitle("Means over the seeds, with 95% intervals. Lower and further right is better")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), ncols=4, loc="outside lower center")
    return figure
