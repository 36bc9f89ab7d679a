"""The thesis's figures 3.6 and 3.9: a panel for each quantity at each ambient level."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

_QUANTITIES = {
    "velocity": ("u_over_Uinf", "Velocity / free stream"),
    "turbulence": ("ti_pct", "Turbulence intensity (%)"),
}


def _panels(figure: Figure, points: pd.DataFrame) -> Iterator[tuple[Any, str, pd.DataFrame]]:
    """Each panel, with its measurements drawn, its quantity, and its points in order of distance."""
    levels = points.groupby("ambient_ti_pct")
    figure.set_size_inches(10, 3.4 * len(levels))
    grid = figure.subplots(len(levels), 2, squeeze=False)
    for row, (level, rows) in zip(grid, levels, strict=True):
        rows = rows.sort_values("x_over_D")
        for axes, (quantity, (measured, label)) in zip(row, _QUANTITIES.items(), strict=True):
            for part, face, name in (
                (rows[rows["used"] > 0], "black", points.attrs.get("source", "measured")),
                (rows[rows["used"] == 0], "white", "left out"),
            ):
                if len(part):
                    axes.scatter(
                        part["x_over_D"], part[measured], 24, face, edgecolors="black", label=name, zorder=3
                    )
            axes.set(title=f"Ambient turbulence {level:g}%", xlabel="Distance (diameters)", ylabel=label)
            yield axes, quantity, rows
    grid[0, 0].legend()


def profiles_figure(points: pd.DataFrame, profiles: pd.DataFrame) -> Figure:
    """The measurements, and the simulator before and after each calibration."""
    figure = Figure(layout="constrained")
    for axes, quantity, rows in _panels(figure, points):
        for number, (method, simulated) in enumerate(profiles.groupby("method", sort=False)):
            values = simulated.set_index("point").loc[rows.index, quantity]
            axes.plot(rows["x_over_D"], values, ("--", "-", "-.")[min(number, 2)], label=method)
    return figure


def coverage_figure(points: pd.DataFrame, samples: dict[str, pd.DataFrame]) -> Figure:
    """Box plots of the first sample (runs × points), with whiskers to its extremes."""
    figure = Figure(layout="constrained")
    for axes, quantity, rows in _panels(figure, points):
        width = 0.04 * max(np.ptp(rows["x_over_D"]), 1.0)
        axes.boxplot(
            samples[quantity][rows.index].dropna().to_numpy(),
            positions=rows["x_over_D"].to_numpy(),
            widths=width,
            whis=(0, 100),
            manage_ticks=False,
            label="first sample",
        )
    return figure
