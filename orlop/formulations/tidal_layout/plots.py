"""The study's plots: layouts with their cables, regret, and cost against the size of the grid."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure


def layouts_figure(
    titles: Mapping[Any, str], turbines: pd.DataFrame, cables: pd.DataFrame, x: Any, y: Any
) -> Figure:
    """A panel for each titled layout, as in figures 4.13 and 4.14. `x` and `y` are those of the grid."""
    across = min(len(titles), 4 if len(titles) > 6 else 3)
    down = math.ceil(len(titles) / across)
    side = 5.0 if len(titles) == 1 else 3.1
    figure = Figure(figsize=(side * across + 1, (side + 0.2) * down))
    lowest = turbines["speed_share"].min()
    for number, (name, title) in enumerate(titles.items(), start=1):
        axes = figure.add_subplot(down, across, number, aspect="equal")
        own, routes = turbines[turbines["layout"] == name], cables[cables["layout"] == name]
        ends = routes[["from_x", "from_y", "to_x", "to_y"]].to_numpy().reshape(-1, 2, 2)
        axes.scatter(*np.meshgrid(x, y), s=3, color="#CCCCCC")
        axes.add_collection(LineCollection(ends, colors="#666666", linewidths=1))
        dots = axes.scatter(own["x"], own["y"], c=own["speed_share"], s=45, vmin=lowest, vmax=1, zorder=3)
        axes.set_title(title, fontsize=9)
    figure.supxlabel("x (m); the flood comes from the left", fontsize=9)
    figure.supylabel("y (m)", fontsize=9)
    figure.colorbar(dots, ax=figure.axes, label="share of the undisturbed speed", shrink=0.7)
    return figure


def scores_figure(scores: pd.DataFrame, conditions: pd.DataFrame) -> Figure:
    """Each layout's regret in each scenario, as in tables 4.8 to 4.13."""
    layouts, scenarios = scores["layout"].unique(), scores["scenario"].unique()
    percent = 100 * scores["regret"].to_numpy().reshape(len(layouts), len(scenarios))
    figure = Figure(figsize=(min(3 + 0.6 * len(scenarios), 20), min(2.3 + 0.35 * len(layouts), 20)))
    axes = figure.add_subplot()
    image = axes.imshow(np.ma.masked_invalid(percent), cmap="Oranges", aspect="auto", alpha=0.7)
    if len(scenarios) <= 32:
        for (row, column), value in np.ndenumerate(percent):
            text = f"{value:.1f}" if np.isfinite(value) else "×"
            axes.text(column, row, text, ha="center", va="center", fontsize=8)
        labels = [
            "\n".join([str(name), *(f"{each:g}" for each in conditions.loc[name])]) for name in scenarios
        ]
        axes.set_xticks(range(len(scenarios)), labels, fontsize=8)
    axes.set_yticks(range(len(layouts)), layouts)
    axes.set(
        xlabel=", ".join(["scenario", *conditions]),
        ylabel="layout",
        title="Estimated regret in %; × is infeasible",
    )
    figure.colorbar(image)
    return figure


def grids_figure(grids: pd.DataFrame) -> Figure:
    """The methods of table 4.2."""
    figure = Figure()
    axes = figure.add_subplot()
    for marker, method in zip("os^vx", grids.columns.drop("side"), strict=False):
        axes.plot(grids["side"], grids[method], marker=marker, fillstyle="none", label=method)
    axes.set(xlabel="cells along each side", ylabel="$/W", title="The best layout that each method finds")
    axes.legend()
    return figure
