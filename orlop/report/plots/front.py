"""A Pareto front."""

from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from orlop.model.front import Front
from orlop.model.parts import Objective
from orlop.report.figures import house_style

_MOST_LABELLED = 15


@house_style()
def front_figure(front: Front) -> Figure:
    """Each pair of objectives against each other. With three, colour gives the one that a panel lacks."""
    objectives, values = front.model.objectives, front.table.to_numpy()
    pairs = list(combinations(range(len(objectives)), 2)) or [(0, 0)]
    across = min(len(pairs), 3)
    down = -(-len(pairs) // across)
    figure = Figure(figsize=(7, 4.8) if len(pairs) == 1 else (13, 4.2 * down))
    for place, (y, x) in enumerate(pairs, start=1):
        axes = figure.add_subplot(down, across, place)
        style: dict[str, Any] = {"color": "C0"}
        third = 3 - x - y
        if len(objectives) == 3 and not np.allclose(values[:, third], values[0, third], rtol=1e-9, atol=0):
            style = {"c": values[:, third], "cmap": "viridis_r" if objectives[third].sign > 0 else "viridis"}
        dots = axes.scatter(values[:, x], values[:, y], s=36 if len(values) < 60 else 14, **style)
        if "c" in style:
            figure.colorbar(dots, ax=axes, label=_label(objectives[third]), location="bottom", aspect=35)
        for row in range(len(values) if len(values) <= _MOST_LABELLED else 0):
            axes.annotate(
                str(row), values[row, [x, y]], xytext=(5, 4), textcoords="offset points", color="C7"
            )
        axes.set(xlabel=_label(objectives[x]), ylabel=_label(objectives[y]))
        axes.locator_params(nbins=6)
        axes.grid(True)
    extent = (
        "the complete front"
        if front.complete
        else "with holes"
        if len(front.holes)
        else "a sample of the front"
    )
    figure.suptitle(f"{front.model.name}: {len(values)} point{'s' * (len(values) != 1)}, {extent}")
    return figure


def _label(objective: Objective) -> str:
    unit = f" [{objective.unit}]" if objective.unit else ""
    return f"{objective.name}{unit} ({'less' if objective.sign > 0 else 'more'} is better)"
