"""The front, and the calendar plots of the thesis (its figures 5.3 to 5.11)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

import orlop as ol
from orlop.formulations.fleet.results import job_hours

_WEEK = 7
_MOST_NAMED = 6


def front_figure(front: pd.DataFrame, given: pd.DataFrame | None) -> Figure:
    figure = Figure(figsize=(8, 5))
    axes = figure.add_subplot()
    tonnes, thousands, percent = front["emissions"] / 1000, front["cost"] / 1000, 100 * front["availability"]
    if np.ptp(percent) > 1e-6:
        dots = axes.scatter(tonnes, thousands, c=percent, s=60, cmap="viridis")
        figure.colorbar(dots, ax=axes, label="availability [%]")
        title = "Fleets that no other beats in cost, emissions and availability"
    else:
        axes.scatter(tonnes, thousands, s=60)
        title = f"Fleets that no other beats; each has an availability of {percent.iloc[0]:.3f}%"
    for point, x, y, fleet in zip(front["point"], tonnes, thousands, front["fleet"], strict=True):
        name = f"{point}  {fleet}" if len(front) <= _MOST_NAMED and len(fleet) < 40 else str(point)
        side = -1 if x > (tonnes.min() + tonnes.max()) / 2 else 1
        axes.annotate(
            name,
            (x, y),
            (8 * side, 0),
            textcoords="offset points",
            va="center",
            ha="left" if side > 0 else "right",
        )
    if given is not None:
        axes.scatter(
            given["emissions"] / 1000, given["cost"] / 1000, 70, "C3", marker="X", label="the given fleet"
        )
        axes.legend()
    axes.set(xlabel="emissions [t CO₂e]", ylabel="cost [€1,000]", title=title)
    axes.grid(True)
    return figure


def calendars(plan: ol.Solution) -> dict[str, Figure]:
    """When vessels can sail, and when the cheapest plan sails, works and finishes its jobs."""
    data, hours = plan.model.data, job_hours(plan)
    month_of = data["month_of"]
    sailed = plan["trips"]
    trips = {
        vessel: sailed[sailed.index.get_level_values("vessel") == vessel].droplevel("vessel")
        for vessel in data["vessel"]
    }
    can_sail = {vessel: pd.Series(1.0, days.index) for vessel, days in trips.items()}
    figures = {
        "calendar_weather": _calendar(
            can_sail, month_of, "Days on which the weather lets a vessel sail", "can sail"
        ),
        "calendar_trips": _calendar(trips, month_of, "Vessels that sail in the cheapest plan", "vessels"),
    }
    if len(hours):
        tasks = dict(iter(hours.groupby("task", sort=False)))
        worked = {task: rows.groupby("day")["hours"].sum() for task, rows in tasks.items()}
        ended = {}
        for task, rows in tasks.items():
            jobs = rows.groupby("turbine").agg({"day": "max", "hours": "sum"})
            ended[task] = jobs.loc[jobs["hours"] > data["hours"][task] - 1e-4, "day"].value_counts()
        figures["calendar_work"] = _calendar(worked, month_of, "Work in the cheapest plan", "team hours")
        figures["calendar_finished"] = _calendar(
            ended, month_of, "Jobs finished in the cheapest plan", "jobs"
        )
    return figures


def _calendar(rows: Mapping[str, pd.Series], month_of: pd.Series, title: str, unit: str) -> Figure:
    """A row for each series by day, and in it a block of weeks for each month."""
    month, names = pd.factorize(month_of)
    in_month = month_of.groupby(month).cumcount().to_numpy()
    weeks = int(in_month.max()) // _WEEK + 1
    cells = np.full((len(rows) * (weeks + 1) - 1, len(names) * (_WEEK + 1) - 1), np.nan)
    for row, values in enumerate(rows.values()):
        place = row * (weeks + 1) + in_month // _WEEK, month * (_WEEK + 1) + in_month % _WEEK
        cells[place] = values.reindex(month_of.index, fill_value=0)
    size = min(11 / cells.shape[1], 0.2)
    figure = Figure(figsize=(size * cells.shape[1] + 2, size * cells.shape[0] + 1.2))
    axes = figure.add_subplot()
    most = max(np.nanmax(cells), 1)
    # Starting below zero keeps an idle day apart from the blank between months.
    mesh = axes.pcolormesh(
        cells, cmap="Blues", vmin=-0.08 * most, vmax=most, edgecolors="white", linewidth=0.5
    )
    bar = figure.colorbar(mesh, ax=axes, label=unit, ticks=MaxNLocator(4, integer=True), aspect=15, pad=0.02)
    bar.ax.set_ylim(0, most)
    axes.set_xticks(np.arange(len(names)) * (_WEEK + 1) + _WEEK / 2, [str(name) for name in names])
    axes.set_yticks(np.arange(len(rows)) * (weeks + 1) + weeks / 2, [str(name) for name in rows])
    axes.set(title=title, aspect="equal", frame_on=False)
    axes.tick_params(length=0)
    axes.invert_yaxis()
    return figure
