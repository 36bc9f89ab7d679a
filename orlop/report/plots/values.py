"""A first look at any solution: bars for one index, and a heat map for two."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from orlop.model.blocks import label_text
from orlop.model.cells import one_line
from orlop.model.solution import Solution
from orlop.report.figures import house_style

_MOST_FIGURES = 8
_MOST_BARS = 60
_MOST_CELLS = 2_000_000
_MOST_TICKS = 30


@house_style()
def value_figures(solution: Solution) -> dict[str, Figure]:
    figures: dict[str, Figure] = {}
    for name in solution.keys():  # noqa: SIM118
        values = solution[name]
        if len(figures) == _MOST_FIGURES or not isinstance(values, pd.Series) or len(values) < 2:
            continue
        if values.index.nlevels == 1:
            figures[name] = bar_figure(values)
        elif values.index.nlevels == 2 and math.prod(values.index.levshape) <= _MOST_CELLS:
            figures[name] = _heat_map(values)
    return figures


@house_style()
def bar_figure(values: pd.Series) -> Figure:
    figure = Figure(figsize=(8, 2.6))
    axes = figure.subplots()
    if len(values) <= _MOST_BARS:
        axes.bar(np.arange(len(values)), values.to_numpy())
    else:
        axes.plot(values.to_numpy(), drawstyle="steps-mid", linewidth=1)
    axes.set_title(one_line(values.name))
    axes.grid(axis="y")
    _label(axes.xaxis, values.index, values.index.name)
    return figure


def _heat_map(values: pd.Series) -> Figure:
    index = values.index
    grid = np.full(index.levshape, np.nan)
    grid[tuple(index.codes)] = values.to_numpy()
    figure = Figure(figsize=(8, min(1.6 + 0.25 * len(grid), 6.5)))
    axes = figure.subplots()
    reach = float(values.abs().max()) or 1.0
    colours, least = ("RdBu", -reach) if values.min() < -1e-9 else ("Blues", 0)
    axes.set_facecolor("#DDDDDD")  # shows where the variable does not exist
    figure.colorbar(axes.imshow(grid, aspect="auto", cmap=colours, vmin=least, vmax=reach), aspect=12)
    axes.set_title(one_line(values.name))
    _label(axes.yaxis, index.levels[0], index.names[0])
    _label(axes.xaxis, index.levels[1], index.names[1])
    return figure


def _label(axis: Any, members: pd.Index, name: str) -> None:
    places = range(0, len(members), math.ceil(len(members) / _MOST_TICKS))
    texts = [one_line(label_text(members[place])) for place in places]
    texts = [text if len(text) <= 24 else f"{text[:23]}…" for text in texts]
    crowded = axis.axis_name == "x" and max(map(len, texts)) * len(texts) > 80
    slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    axis.set_ticks(places, texts, **slant)
    axis.set_label_text(name)
