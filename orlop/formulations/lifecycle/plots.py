"""The Gantt chart, with the charters and the waves beneath it, and the turbines online."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from orlop.formulations.lifecycle.preparation import Prepared
from orlop.formulations.lifecycle.weather import HOUR

_COLOURS = [*(f"C{number}" for number in range(8)), "#882255", "#999933", "#332288", "#8C510A"]
_WAITING = 0.3
_MOST_ROWS_NAMED = 60


def gantt(prepared: Prepared, schedule: pd.DataFrame, chartered: pd.Series) -> Figure:
    scenarios = list(prepared.inputs["scenario"]) if "scenario" in schedule else [None]
    rows = [(turbine, scenario) for turbine in prepared.turbines.index for scenario in scenarios]
    vessels = prepared.inputs["vessel"]
    heights = [min(max(0.3 * len(rows), 1.5), 9), 0.3 * len(vessels), 1.1]
    figure = Figure(figsize=(11, sum(heights) + 1.9))
    work, fleet, sea = figure.subplots(3, sharex=True, height_ratios=heights)

    span = _span(prepared, schedule)
    colours = {task: _COLOURS[k % len(_COLOURS)] for k, task in enumerate(prepared.jobs["task"].unique())}
    _work(work, prepared, schedule, {row: place for place, row in enumerate(rows)}, colours, span)
    every = -(-len(rows) // _MOST_ROWS_NAMED)
    names = [turbine if scenario is None else f"{turbine}, {scenario}" for turbine, scenario in rows]
    work.set_yticks(range(0, len(rows), every), names[::every])
    work.set(ylim=(len(rows) - 0.4, -0.6), title="Work on each turbine")
    done = set(schedule["task"].map(prepared.jobs["task"]))
    keys = [Patch(color=colour) for task, colour in colours.items() if task in done]
    labels = [*(str(task) for task in colours if task in done), "pale: waiting on weather"]
    keys.append(Patch(color="#666666", alpha=_WAITING, linewidth=0))
    figure.legend(keys, labels, loc="outside lower center", ncols=min(len(keys), 6))

    _charters(fleet, prepared, chartered, span)
    _waves(sea, prepared, span)
    for axes in (work, fleet):
        axes.tick_params(length=0)
        axes.grid(True, axis="x")
    _date_axis(sea, span)
    return figure


def _span(prepared: Prepared, schedule: pd.DataFrame) -> tuple[Any, Any]:
    """The periods from the first start to the last end."""
    hours, periods = prepared.horizon.weather.index, prepared.horizon.periods
    edges = periods.append(hours[-1:] + HOUR)
    if schedule.empty:
        return edges[0], edges[-1]
    first, last = schedule["start"].min(), schedule["end"].fillna(edges[-1]).max()
    return edges[edges <= first][-1], edges[edges >= last][0]


def _work(
    axes: Any,
    prepared: Prepared,
    schedule: pd.DataFrame,
    places: dict[Any, int],
    colours: dict[Any, str],
    span: tuple[Any, Any],
) -> None:
    hours = prepared.horizon.weather.index
    origin = dates.date2num(hours[0])
    horizons = {each: prepared.in_scenario(each).horizon for each in {scenario for _, scenario in places}}
    workable = {
        (s, job.Index): own.workable(job) for s, own in horizons.items() for job in prepared.jobs.itertuples()
    }
    # On a chart of years a day's work would be too thin to see.
    outline = 1.2 if span[1] - span[0] > pd.Timedelta(days=400) else 0
    for row in schedule.itertuples():
        first = hours.searchsorted(row.start)
        last = len(hours) if pd.isna(row.end) else hours.searchsorted(row.end)
        scenario = getattr(row, "scenario", None)
        runs = np.flatnonzero(np.diff(workable[scenario, row.task][first:last], prepend=False, append=False))
        spells = [(origin + (first + begin) / 24, (end - begin) / 24) for begin, end in runs.reshape(-1, 2)]
        band = places[row.turbine, scenario] - 0.36, 0.72
        colour = colours[prepared.jobs["task"][row.task]]
        duration = [(origin + first / 24, (last - first) / 24)]
        axes.broken_barh(duration, band, color=colour, alpha=_WAITING, linewidth=0)
        axes.broken_barh(spells, band, color=colour, linewidth=outline)


def _charters(axes: Any, prepared: Prepared, chartered: pd.Series, span: tuple[Any, Any]) -> None:
    vessels, length = prepared.inputs["vessel"], prepared.inputs["period_days"]
    roomy = (span[1] - span[0]).days / length <= 80
    most = max(chartered.max(), 1)
    for (vessel, period), count in chartered[chartered > 0.5].items():
        place, left = vessels.get_loc(vessel), dates.date2num(period)
        shade = str(0.85 - 0.55 * count / most)
        axes.broken_barh([(left, length)], (place - 0.4, 0.8), fc=shade, ec="white" if roomy else shade)
        if roomy and span[0] <= period < span[1]:
            ink = "white" if count > most / 2 else "black"
            axes.text(left + length / 2, place, f"{count:.0f}", ha="center", va="center", color=ink, size=8)
    axes.set_yticks(range(len(vessels)), [str(vessel) for vessel in vessels])
    axes.set(ylim=(len(vessels) - 0.4, -0.6), title="Vessels on charter")


def _waves(axes: Any, prepared: Prepared, span: tuple[Any, Any]) -> None:
    waves = prepared.horizon.weather["waveheight"][span[0] : span[1]]
    axes.fill_between(waves.index, waves.to_numpy(), color="C5", alpha=0.6, linewidth=0)
    for limit in prepared.jobs["wave_limit"].unique():
        if limit < waves.max():
            axes.axhline(limit, color="#444444", linewidth=0.6, linestyle=":")
    axes.set(ylim=(0, None), ylabel="m", title="Wave height, and the tasks' limits")


def availability(prepared: Prepared, online: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(11, 3.6))
    axes, total = figure.add_subplot(), len(prepared.turbines)
    edges = prepared.horizon.steps.append(prepared.horizon.weather.index[-1:] + HOUR)
    if "scenario" in online:
        groups = list(online.groupby("scenario", sort=False))
        # Each line is thinner than the last, so that all show where they agree.
        for width, (_, rows) in zip(np.linspace(5, 1.2, len(groups)), groups, strict=True):
            axes.stairs(rows["online"], dates.date2num(edges), baseline=None, linewidth=width)
        labels = [f"{name}: {rows['availability'].mean():.1%}" for name, rows in groups]
        figure.legend(axes.patches, labels, loc="outside lower center", ncols=min(len(groups), 6))
        axes.set_title("Turbines online in each scenario")
    else:
        axes.stairs(online["online"], dates.date2num(edges), fill=True, alpha=0.8)
        axes.set_title(f"Turbines online: {online['availability'].mean():.1%} over the plan")
    axes.set(ylim=(0, 1.05 * total), ylabel="turbines")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    share = axes.secondary_yaxis("right", functions=(lambda count: count / total, lambda part: part * total))
    share.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(True)
    _date_axis(axes, (edges[0], edges[-1]))
    return figure


def _date_axis(axes: Any, span: tuple[Any, Any]) -> None:
    locator = dates.AutoDateLocator()
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    axes.set_xlim(dates.date2num(span[0]), dates.date2num(span[1]))
