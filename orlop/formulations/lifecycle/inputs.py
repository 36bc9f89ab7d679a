"""The tables that a user gives: tasks, vessels, turbines, a calendar and hourly weather."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

import orlop as ol
from orlop.formulations.metocean import Site, own_weather

KINDS = ("installation", "mandatory", "optional", "corrective", "decommissioning")
_COUNTS = ("times", "turbines", "available", "pooled", "weather_shift")
_CALENDAR = ("start_day", "days", "step_hours", "period_days")


def declared() -> ol.Spec:
    spec = ol.Spec("Lifecycle inputs")
    a, i, r, h = (spec.set(name) for name in ("asset", "task", "vessel", "hour"))
    month = spec.set("month", range(1, 13))
    spec.map("kind", i, to=spec.set("task_kind", KINDS))
    spec.relation("precedes", i, i.alias("next_task"))
    spec.param("hours", i, lb=0.01)
    spec.param("times", i, default=1, lb=1, ub=1000)
    for name in ("wave_limit", "wind_limit"):
        spec.param(name, i, lb=0)
    spec.param("needs", i, r, default=0, lb=0)
    for name in ("day_rate", "available"):
        spec.param(name, r, lb=0)
    spec.param("rate_factor", r, month, default=1, lb=0)
    spec.param("monthly_limit", r, month, default=np.inf, lb=0)
    spec.param("turbines", a, default=1, lb=1, ub=10_000)
    spec.param("life_days", a, default=365, lb=0)
    spec.param("remaining_days", a, default=0, lb=0)
    spec.param("life_share", a, i, default=1, lb=0)
    spec.param("windspeed", h, lb=0, unit="m/s")
    spec.param("waveheight", h, lb=0, unit="m")
    spec.param("windspeed_10m", h, default=0)  # not used, but part of the shared record
    for name in ("rated_power", "cut_in", "rated_wind", "cut_out", "power_price", "discount_rate"):
        spec.param(name, lb=0)
    spec.param("start_day", default=0, lb=0, ub=36_600)
    for name in ("days", "step_hours", "period_days"):
        spec.param(name, lb=1, ub=36_600)
    spec.param("pooled", default=1, lb=0, ub=1)
    s = spec.set("scenario")
    spec.param("probability", s, lb=1e-9)
    for name in ("life_factor", "price_factor"):
        spec.param(name, s, default=1, lb=0)
    spec.param("weather_shift", s, default=0, lb=-36_600, ub=36_600, unit="days")
    return spec


def layers(sources: Sequence[Any], **reading: Any) -> list[Any]:
    """The user's, with any downloaded weather as a table."""
    return [*fallbacks(), *Site.of(declared(), sources, None, **reading).layers]


def fallbacks() -> list[ol.Fallback]:
    certain = pd.DataFrame({"scenario": ["nominal"], "probability": 1.0})
    return [ol.Fallback("hour", {"weather": own_weather()}), ol.Fallback("scenario", {"scenarios": certain})]


def read(sources: Sequence[Any], **reading: Any) -> Mapping[str, Any]:
    return declared().compile(layers(sources, **reading), **reading).data


def check(data: Mapping[str, Any]) -> None:
    needed = {
        "task": ("kind", "hours", "wave_limit", "wind_limit"),
        "vessel": ("day_rate", "available"),
        "hour": ("windspeed", "waveheight"),
        "scenario": ("probability",),
        "asset": (),
    }
    for key, names in needed.items():
        if not len(data[key]):
            raise ol.DataError(f"There must be at least one {key}.")
        for name in names:
            absent = data[key].difference(data[name].dropna().index)
            if len(absent):
                raise ol.DataError(f"The {key} {str(absent[0])!r} has no {name}.")
    for name in (*_COUNTS, *_CALENDAR):
        values = np.atleast_1d(data[name])
        odd = values[~np.isfinite(values) | (values != np.floor(values))]
        if len(odd):
            raise ol.DataError(f"{name} must be an integer, but is {odd[0]:g}.")
    if not data["cut_in"] < data["rated_wind"] <= data["cut_out"]:
        raise ol.DataError("The power curve needs cut_in < rated_wind <= cut_out.")
