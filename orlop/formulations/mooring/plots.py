"""The paper's figures 6 to 8, and hypervolume against simulator calls."""

import pandas as pd
from matplotlib.figure import Figure

import orlop as ol
from orlop.formulations.mooring.designs import shapes

_MARKERS = {"cheapest": "v", "knee": "D", "least damage": "s"}
_COST, _DAMAGE = "Cost (million USD)", "Lifetime damage, log10"


def front_figure(runs: pd.DataFrame, front: pd.DataFrame, oc4: ol.Solution | None = None) -> Figure:
    """Every feasible design that was simulated, and a closer look at the knee."""
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    overview, knee = figure.subplots(1, 2)
    feasible = runs[runs["outcome"] == "feasible"]
    for axes in (overview, knee):
        axes.scatter(
            feasible["cost"] / 1e6, feasible["log_damage"], s=9, color="0.7", label="feasible designs"
        )
        axes.plot(
            front["cost"] / 1e6, front["log_damage"], ".-", color="C0", drawstyle="steps-post", label="front"
        )
        for colour, (name, marker) in enumerate(_MARKERS.items(), 1):
            marked = front[front["note"].str.contains(name)]
            axes.scatter(
                marked["cost"] / 1e6,
                marked["log_damage"],
                70,
                f"C{colour}",
                marker=marker,
                label=name,
                zorder=3,
            )
        if oc4 is not None:
            axes.scatter(
                oc4["cost"] / 1e6, oc4["log_damage"], 110, "black", marker="*", label="OC4", zorder=3
            )
        axes.set(xlabel=_COST, ylabel=_DAMAGE)
    centre = front[front["note"].str.contains("knee")].iloc[0]
    height = max((front["log_damage"].max() - front["log_damage"].min()) / 4, 0.15)
    knee.set(
        title="Around the knee",
        xlim=(0.6 * centre["cost"] / 1e6, 1.6 * centre["cost"] / 1e6),
        ylim=(centre["log_damage"] - height, centre["log_damage"] + height),
    )
    overview.set(title="Cost against fatigue")
    figure.legend(*overview.get_legend_handles_labels(), loc="outside lower center", ncols=6)
    return figure


def design_figure(design: ol.Solution) -> Figure:
    """One design at rest, from above and from the side."""
    figure = Figure(figsize=(11, 4.4), layout="constrained")
    above, side = figure.subplots(1, 2, width_ratios=(2, 3))
    points = shapes(design)
    colours = {kind: f"C{number}" for number, kind in enumerate(points["line_type"].unique())}
    drawn = {}
    for (_, _, kind), own in points.groupby(["line", "section", "line_type"], sort=False):
        style = {"color": colours[kind], "linewidth": 2}
        (drawn[kind],) = above.plot(own["x"], own["y"], **style)
        side.plot(own["along"], own["z"], **style)
    side.axhline(-design.model.data["depth"], color="0.5", linewidth=0.8, zorder=0)
    above.set(title="The knee design at rest, from above", xlabel="m", ylabel="m", aspect="equal")
    side.set(title="Each line from the side", xlabel="m from the fairlead", ylabel="m", ylim=(None, 0))
    figure.legend(drawn.values(), drawn, loc="outside lower center", ncols=5)
    return figure


def comparison_figure(fronts: dict[str, pd.DataFrame]) -> Figure:
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    for name, front in fronts.items():
        axes.plot(front["cost"] / 1e6, front["log_damage"], ".-", drawstyle="steps-post", label=name)
    axes.set(title="Fronts of simulated designs", xlabel=_COST, ylabel=_DAMAGE)
    axes.legend()
    return figure


def hypervolume_figure(curves: pd.DataFrame) -> Figure:
    """The median over the seeds, in a band from the least to the greatest."""
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    for colour, (method, rows) in enumerate(curves.groupby("method", sort=False)):
        spread = rows.groupby("calls")["hypervolume"].agg(["min", "median", "max"])
        axes.plot(spread.index, spread["median"], color=f"C{colour}", label=method)
        axes.fill_between(
            spread.index, spread["min"], spread["max"], color=f"C{colour}", alpha=0.2, linewidth=0
        )
    seeds = curves["seed"].nunique()
    axes.set(
        title=f"Median and range over {seeds} seeds" if seeds > 1 else "Hypervolume of simulated designs",
        xlabel="Simulator calls",
        ylabel="Hypervolume (million USD × decades)",
    )
    axes.legend()
    return figure
