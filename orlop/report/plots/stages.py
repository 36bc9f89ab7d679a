"""Plots of a policy: its bound against what it costs, and a fan of each state over time."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from orlop.decomposition.multi_stage.policy import Policy
from orlop.model.blocks import subscripted
from orlop.report.figures import house_style
from orlop.report.plots.convergence import convergence_figure

_MOST_PANELS, _MOST_TICKS = 12, 12
_BANDS = ((0.05, 0.95, 0.15), (0.25, 0.75, 0.3))


@house_style()
def bound_figure(policy: Policy) -> Figure:
    history = policy.history
    if "by" in history:
        return convergence_figure(policy.solution)
    figure = Figure()
    axes, checked = figure.subplots(), history.dropna(subset="objective")
    axes.plot(history["iteration"], history["bound"], "C1", label="bound")
    spread = (checked["high"] - checked["low"]).fillna(0.0) / 2
    label = "expected" if policy.interval is None else "simulated mean, with its 95% interval"
    axes.errorbar(checked["iteration"], checked["objective"], spread, fmt="o", color="C0", ms=4, label=label)
    model = policy.solution.model
    axes.set(xlabel="iteration", ylabel=model.objective.name, title=f"{model.name}: {policy.status}")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.grid(axis="y")
    axes.legend()
    return figure


@house_style()
def fan_figure(values: pd.Series, over: str) -> Figure:
    """A variable of a simulation along its index `over`, with a panel for each of its other labels."""
    others = [name for name in values.index.names[1:] if name != over]
    panels = list(values.groupby(others, sort=False)) if others else [((), values)]
    # Entries that never move would crowd out those that do.
    moving = [each for each in panels if each[1].max() > each[1].min()] or panels
    shown, across = moving[:_MOST_PANELS], 1 if len(moving) == 1 else 2 if len(moving) <= 4 else 3
    down = -(-len(shown) // across)
    figure = Figure(figsize=(min(4 + 3 * across, 13), 1.2 + 2.6 * down))
    for number, (labels, own) in enumerate(shown, start=1):
        axes, by_member = figure.add_subplot(down, across, number), own.groupby(over, sort=False)
        median = by_member.median()
        steps = np.arange(len(median))
        for low, high, alpha in _BANDS:
            ends = by_member.quantile(low), by_member.quantile(high)
            axes.fill_between(steps, *ends, color="C0", alpha=alpha, lw=0, label=f"{low:.0%} to {high:.0%}")
        axes.plot(steps, median, "C0", label="median")
        ticks = steps[:: -(-len(steps) * across // _MOST_TICKS)]
        axes.set_xticks(ticks, [str(each) for each in median.index[ticks]])
        axes.set(xlabel=over, title=subscripted(str(values.name), labels))
        axes.grid(axis="y")
    figure.axes[0].legend()
    if len(moving) > len(shown):
        figure.suptitle(f"The first {len(shown)} of {len(moving)}")
    return figure
