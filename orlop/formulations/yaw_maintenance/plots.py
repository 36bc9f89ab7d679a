"""Remaining life through a season, and the yaw levels of one day."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

_MOST_TURBINES = 8


def life_figure(lives: pd.DataFrame) -> Any:
    """As the paper's figure 3: a panel for each strategy."""
    strategies = list(lives["strategy"].unique())
    figure = Figure(figsize=(9, 1 + 2 * len(strategies)))
    panels = figure.subplots(len(strategies), 1, sharex=True, sharey=True, squeeze=False)[:, 0]
    for axes, strategy in zip(panels, strategies, strict=True):
        for number, name in enumerate(lives["turbine"].unique()[-_MOST_TURBINES:]):
            own, colour = lives[(lives["strategy"] == strategy) & (lives["turbine"] == name)], f"C{number}"
            axes.plot(own["day"], own["true_life"], color=colour, label=str(name))
            if strategy != "periodic":
                band = (
                    (own["expected_life"] - own["life_spread"]).clip(lower=0),
                    own["expected_life"] + own["life_spread"],
                )
                axes.fill_between(own["day"], *band, color=colour, alpha=0.12, linewidth=0)
                axes.plot(own["day"], own["expected_life"], color=colour, linestyle="--", linewidth=0.7)
            for kind, marker in (("preventive", "*"), ("corrective", "X")):
                done = own[own["repair"] == kind]
                axes.scatter(
                    done["day"],
                    done["true_life"],
                    s=110,
                    c=colour,
                    marker=marker,
                    edgecolors="black",
                    linewidths=0.5,
                    zorder=3,
                )
        axes.set(title=strategy, ylabel="nominal days")
    panels[-1].set_xlabel("day")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper")
    figure.suptitle("Remaining life: true (solid) and forecast (dashed). ★ preventive repair, ✖ corrective")
    return figure


def losses_figure(strategies: pd.DataFrame) -> Any:
    """What each strategy's cost is made of."""
    parts = {
        "repairs, crews and vessels": strategies["total_cost"] - strategies["revenue_loss"],
        "revenue lost to downtime": strategies["downtime_loss"],
        "to yaw": strategies["yaw_loss"],
        "to stops": strategies["stop_loss"],
    }
    figure = Figure(figsize=(8, 3.2))
    axes, left = figure.subplots(), 0 * strategies["total_cost"]
    for label, dollars in parts.items():
        axes.barh(strategies["strategy"], dollars / 1000, left=left, label=label)
        left = left + dollars / 1000
    axes.errorbar(
        left, strategies["strategy"], xerr=strategies["total_cost_ci"].fillna(0) / 1000, fmt="none", c="k"
    )
    axes.set(xlabel="$1,000", title="Mean cost over the seeds, with its 95% interval")
    axes.invert_yaxis()
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def yaw_figure(yaw: pd.DataFrame, repairs: pd.DataFrame) -> Any:
    grid = yaw.pivot(index="turbine", columns="hour", values="yaw").reindex(yaw["turbine"].unique())
    figure = Figure(figsize=(9, 1.8 + 0.25 * len(grid)))
    axes, reach = figure.subplots(), max(yaw["yaw"].abs().fillna(0).max(), 1)
    image = axes.imshow(grid.to_numpy(float), aspect="auto", cmap="coolwarm", vmin=-reach, vmax=reach)
    axes.scatter(repairs["hour"], grid.index.get_indexer(repairs["turbine"]), s=140, c="black", marker="*")
    axes.set_yticks(range(len(grid)), [str(name) for name in grid.index])
    axes.set(xlabel="hour", title="Today's yaw. Blank: stopped. ★ a repair starts")
    axes.grid(False)
    figure.colorbar(image, label="degrees")
    return figure
