"""From hourly weather to the calendar, the end of each task and the worth of each step."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import orlop as ol

HOUR = pd.Timedelta(hours=1)
_YEAR = 365 * 24


@dataclass(frozen=True)
class Horizon:
    """The plan's hours with their `windspeed` and `waveheight`, cut into steps and periods."""

    weather: pd.DataFrame
    step_hours: int
    steps_per_period: int
    repeated: bool

    @classmethod
    def of(cls, data: Mapping[str, Any], shift_days: int = 0) -> "Horizon":
        """With a shift, the same hours get the weather of so many days later, around the record's end."""
        record = _record(data)
        step, first, length = int(data["step_hours"]), 24 * int(data["start_day"]), 24 * int(data["days"])
        for name in ("days", "period_days"):
            if 24 * data[name] % step:
                raise ol.DataError(f"{name} is {data[name]:g}, which is no multiple of the {step}-hour step.")
        places, years = np.arange(first, first + length), len(record) // _YEAR
        beyond = places >= len(record)
        if beyond.any():
            if not years:
                raise ol.DataError(
                    f"The weather covers {len(record) / 24:g} days, but the plan ends on day "
                    f"{(first + length) // 24}. Lower days or start_day, or give a full year, "
                    "which is repeated."
                )
            places[beyond] %= years * _YEAR
        hours = pd.date_range(record.index[0] + first * HOUR, periods=length, freq="h")
        weather = record.iloc[(places + 24 * shift_days) % len(record)].set_axis(hours)
        return cls(weather, step, 24 * int(data["period_days"]) // step, bool(beyond.any()))

    @property
    def steps(self) -> pd.DatetimeIndex:
        return self.weather.index[:: self.step_hours]

    @property
    def periods(self) -> pd.DatetimeIndex:
        return self.steps[:: self.steps_per_period]

    def workable(self, task: Any) -> Any:
        """For each hour, whether wind and waves are within the task's limits."""
        calm = (self.weather["windspeed"] <= task.wind_limit) & (
            self.weather["waveheight"] <= task.wave_limit
        )
        return calm.to_numpy()

    def ends(self, task: Any) -> Any:
        """For a start in each step, the hours of the plan that have passed when the task ends, or inf."""
        worked = np.append(0, np.cumsum(self.workable(task)))
        ends = np.searchsorted(worked, worked[: -1 : self.step_hours] + task.hours)
        return np.where(ends < len(worked), ends, np.inf)

    def latest_starts(self, task: Any) -> Any:
        """σ: for each step, the last step in which the task can start and end before it, or −1."""
        return np.searchsorted(self.ends(task), np.arange(len(self.steps)) * self.step_hours, "right") - 1

    def values(self, data: Mapping[str, Any]) -> Any:
        """What a turbine earns in each step, on a power curve that is cubic from cut-in to rated wind."""
        wind, cut_in = self.weather["windspeed"].to_numpy(), data["cut_in"]
        share = ((wind**3 - cut_in**3) / (data["rated_wind"] ** 3 - cut_in**3)).clip(0, 1)
        earned = share * (wind <= data["cut_out"]) * data["rated_power"] * data["power_price"]
        return earned.reshape(-1, self.step_hours).sum(axis=1)


def _record(data: Mapping[str, Any]) -> pd.DataFrame:
    record = pd.DataFrame({name: data[name] for name in ("windspeed", "waveheight")})
    if not isinstance(record.index, pd.DatetimeIndex):
        raise ol.DataError("The column hour must hold dates and times, such as 2016-01-01 00:00.")
    record = record.sort_index()
    gaps = np.flatnonzero(record.index[1:] - record.index[:-1] != HOUR)
    if len(gaps):
        before, after = record.index[gaps[0] : gaps[0] + 2]
        raise ol.DataError(f"The weather must be hourly with no gaps, but {after} follows {before}.")
    return record
