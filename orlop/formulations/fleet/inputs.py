"""The study's own tables, and the user's over them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import orlop as ol
from orlop.formulations.base import Request
from orlop.formulations.fleet.spec import spec
from orlop.formulations.metocean import SHIPPED, WEATHER, Site

_DATA = Path(__file__).with_name("data")
_DAYS_IN_A_MONTH = 30


def own_files(folder: str) -> list[Path]:
    return sorted([*(_DATA / "common").glob("*.csv"), *(_DATA / folder).glob("*.csv")])


def own_days(folder: str) -> pd.DataFrame:
    """The thesis's months of 30 days, with the daily mean waves of 2016."""
    months = np.repeat(pd.read_csv(_DATA / folder / "months.csv")["month"].to_numpy(), _DAYS_IN_A_MONTH)
    waves = _daily_means(pd.read_csv(WEATHER, index_col="hour", parse_dates=True)["waveheight"], len(months))
    return pd.DataFrame({"day": np.arange(1, len(months) + 1), "month_of": months, "wave_height": waves})


def compile_case(folder: str, sources: Sequence[Any], *, pooled: bool = True) -> ol.Model:
    return compile_with_weather(folder, sources, None, pooled=pooled)[0]


def compile_with_weather(
    folder: str, sources: Sequence[Any], request: Request | None, *, pooled: bool
) -> tuple[ol.Model, list[str]]:
    """The model of a case, with the user's sources layered over its data, and an account of the weather.

    Besides the spec's own tables it reads two: hourly waves, and `given_fleet`.
    """
    wider = ((request and request.spec) or spec).copy()
    wider.param("given_fleet", wider.symbol("month"), wider.symbol("vessel"), default=0, lb=0)
    wider.param("waveheight", wider.set("hour"), lb=0, unit="m")
    site = Site.of(wider, sources, request, need=["waveheight"])
    weather = pd.DataFrame({"hour": pd.DatetimeIndex([]), "waveheight": []})
    own = {"days": own_days(folder), "weather": weather, "pooled": int(pooled)}
    # Given, though empty, so that a column of hourly wind is not taken for a misspelling of it.
    own |= {"wind_speed": {}} if "wind_speed" in wider.schema().fields else {}
    model = wider.compile([_DATA / "common", _DATA / folder, own, *site.layers])
    days, hourly = model.data["day"], model.data["waveheight"]
    if list(days) != list(range(1, len(days) + 1)):
        raise ol.DataError("The days must be numbered 1, 2, 3 and so on, in that order.")
    _check_jobs(model)
    if len(hourly):
        account = site.account({"waveheight": hourly})
        return model.with_data({"wave_height": _daily_means(hourly, len(days))}), account
    waves = model.data["wave_height"]
    shipped = np.array_equal(waves, own["days"]["wave_height"][: len(days)])
    source = f"daily means of {SHIPPED}" if shipped else "your wave_height by day"
    return model, [f"Weather: {source}; days 1 to {len(days)}; mean wave height {waves.mean():.2f} m."]


def _daily_means(hourly: pd.Series, days: int) -> Any:
    """The means of the first `days` days of an hourly record."""
    if not isinstance(hourly.index, pd.DatetimeIndex):
        raise ol.DataError("The column `hour` must hold dates and times, such as 2016-01-01 00:00.")
    means = hourly.resample("D").mean().round(6).iloc[:days]
    if len(means) < days:
        raise ol.DataError(f"The hourly waves cover {len(means)} days, but the plan has {days}.")
    if means.isna().any():
        raise ol.DataError(f"The hourly waves have nothing for {means.index[means.isna()][0].date()}.")
    return means.to_numpy()


def _check_jobs(model: ol.Model) -> None:
    planned, last = set(model.data["planned"]), len(model.data["day"])
    for task, turbine in model.data["failure"]:
        job = f"The task {task!r} on turbine {turbine!r}"
        if (task, turbine) in planned:
            raise ol.DataError(f"{job} is both planned and a failure. Give the repair a task of its own.")
        day = model.data["failure_day"][task, turbine]
        if day > last or day % 1:
            raise ol.DataError(f"{job} has the failure_day {day:g}, but the days run from 1 to {last}.")
