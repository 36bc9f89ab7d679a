"""Reading the user's tables into the models of weather, power, fatigue and degradation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd

import orlop as ol
from orlop.formulations.added import Added
from orlop.formulations.base import Request
from orlop.formulations.metocean import BOTH, Site, own_weather
from orlop.formulations.yaw_maintenance import buoy, stand_ins
from orlop.formulations.yaw_maintenance.degradation import Belief, Degradation
from orlop.formulations.yaw_maintenance.fatigue import Fatigue
from orlop.formulations.yaw_maintenance.forecasts import HISTORY_DAYS, HORIZON_DAYS
from orlop.formulations.yaw_maintenance.power_curve import PowerCurve
from orlop.formulations.yaw_maintenance.settings import Settings
from orlop.formulations.yaw_maintenance.spec import spec as own_spec

FORECASTS = {"windspeed": "wind_forecast", "waveheight": "wave_forecast", "price": "price_forecast"}


@dataclass(frozen=True)
class Condition:
    """What is known of one turbine. `hours_left` is the rest of a repair that has begun, or else 0."""

    age: float
    repair_hours: float
    hours_left: float
    worked: tuple[float, ...]
    signals: tuple[float, ...]


@dataclass(frozen=True)
class Inputs:
    """`observed` and `forecast` are hourly from a midnight, and NaN where not given.

    `added` holds the inputs that a user's copy of the spec has gained.
    """

    settings: Settings
    observed: Mapping[str, Any]
    forecast: Mapping[str, Any]
    levels: Any
    power: PowerCurve
    fatigue: Fatigue
    degradation: Degradation
    turbines: Mapping[Any, Condition]
    real_prices: bool
    weather_notes: Sequence[str] = ()
    added: Mapping[str, Any] = field(default_factory=dict)

    def hours(self, name: str, start: int, stop: int) -> Any:
        """A stretch of an observed or forecast series, which must be complete."""
        series = {**self.observed, **self.forecast}[name]
        given = np.pad(
            series[start:stop], (0, max(stop - max(len(series), start), 0)), constant_values=np.nan
        )
        if np.isnan(given).any():
            day, hour = divmod(start + int(np.isnan(given).argmax()), 24)
            raise ol.DataError(
                f"The weather table has no {name} for hour {hour} of its day {day + 1}. "
                "Add it, or change first_day or days in the settings."
            )
        return given

    def check_season(self) -> None:
        """Find a gap in the weather now, and not after hours of planning."""
        first, days = self.settings.first_day - 1, self.settings.days
        for name in (*self.observed, *self.forecast):
            ahead = HORIZON_DAYS - 1 if name in self.forecast else 0
            self.hours(name, 24 * max(first - HISTORY_DAYS, 0), 24 * (first + days + ahead))


def input_spec() -> ol.Spec:
    spec = ol.Spec("Inputs of the yaw and maintenance study")
    for setting in fields(Settings):
        spec.param(setting.name, **setting.metadata)
    hour, turbine, reading = spec.set("hour"), spec.set("turbine"), spec.set("reading")
    for name in (*FORECASTS, *FORECASTS.values()):
        unit = {"wind": "m/s", "wave": "m"}.get(name[:4], "")
        spec.param(name, hour, lb=None if "price" in name else 0, unit=unit)
    spec.set("yaw", range(-15, 16, 5))
    spec.param("age", turbine, lb=0)
    spec.param("repair_hours", turbine, lb=1)
    spec.param("hours_left", turbine, default=0, lb=0)
    spec.map("taken_on", reading, to=turbine)
    spec.param("worked", reading, lb=0)
    spec.param("signal", reading)
    observation = spec.set("observation")
    for name, most in (("observed_wind", None), ("observed_yaw", 90), ("observed_power", 1.2)):
        spec.param(name, observation, ub=most)
    point = spec.set("load_point")
    for name, least in (("load_wind", 0), ("load_yaw", -90), ("load", 1e-9)):
        spec.param(name, point, lb=least)
    return spec


def _from_midnight(site: Site) -> Site:
    if site.weather is None:
        return site
    table = site.weather.table
    days = table.loc[table.index[0].ceil("D") :]
    if days.empty:
        raise ol.DataError(f"The weather in {site.weather.source} ends before its first midnight.")
    return replace(site, weather=replace(site.weather, table=days))


def read_inputs(sources: Sequence[Any], request: Request | None = None) -> Inputs:
    added = Added((request and request.spec) or own_spec, own_spec, {"hour": "hour_of_day"})
    spec, layers = added.declare_in(input_spec()), [buoy.translated(source) for source in sources]
    # Daylight is told by the site's own clock.
    site = _from_midnight(Site.of(spec, layers, request, utc_offset="local"))
    data = spec.compile(
        [ol.Fallback("hour", {"weather": own_weather()}), *added.fallbacks(), *site.layers]
    ).data
    settings = _settings(data)
    hours = data["hour"]
    _check_hourly(hours)
    series = {name: data[name].reindex(hours).to_numpy() for name in (*FORECASTS, *FORECASTS.values())}
    real_prices = bool(len(data["price"]))
    if not real_prices:
        series["price"] = stand_ins.prices(len(hours)).to_numpy()
    for name in ("price", "price_forecast"):
        series[name] = series[name] + settings.price_premium
    levels = _levels(data["yaw"])
    seen = _table(data, "observation", "observed_wind", "observed_yaw", "observed_power")
    wind, yaw, share = seen.to_numpy().T
    prior = Belief(
        np.array([settings.initial_signal, settings.wear_rate]),
        np.diag([settings.initial_spread, settings.wear_rate_spread]) ** 2,
    )
    return Inputs(
        settings,
        {name: series[name] for name in FORECASTS},
        {name: series[name] for name in FORECASTS.values() if len(data[name])},
        levels,
        PowerCurve.fitted(wind, yaw, share, levels, settings.cut_out),
        _fatigue(data, settings),
        Degradation(prior, settings.signal_noise, settings.threshold),
        _conditions(data),
        real_prices,
        site.account({name: data[name] for name in BOTH}),
        added.of(data),
    )


def _settings(data: Mapping[str, Any]) -> Settings:
    values = {}
    for setting in fields(Settings):
        value = data[setting.name]
        if setting.type is int and not float(value).is_integer():
            raise ol.DataError(f"In the settings, {setting.name} must be an integer, not {value:g}.")
        values[setting.name] = int(value) if setting.type is int else value
    if values["first_light"] >= values["last_light"]:
        raise ol.DataError("In the settings, first_light must come before last_light.")
    return Settings(**values)


def _check_hourly(hours: pd.Index) -> None:
    if isinstance(hours, pd.DatetimeIndex):
        steps, from_midnight = (
            (hours[1:] - hours[:-1]) / pd.Timedelta(hours=1),
            not len(hours) or hours[0].hour == 0,
        )
    elif pd.api.types.is_numeric_dtype(hours):
        steps, from_midnight = np.diff(hours), True
    else:
        raise ol.DataError(f"In the weather table, hour holds dates with times or numbers, not {hours[0]!r}.")
    if not from_midnight:
        raise ol.DataError(f"The weather table must start at midnight, not at {hours[0]}.")
    if np.any(steps != 1):
        raise ol.DataError(
            f"The weather table needs a row for every hour, but breaks after {hours[np.argmax(steps != 1)]}."
        )


def _levels(yaw: pd.Index) -> Any:
    if not pd.api.types.is_numeric_dtype(yaw) or 0 not in yaw:
        raise ol.DataError(f"The set yaw holds angles in degrees, 0 among them, not {list(yaw)}.")
    return yaw.to_numpy()


def _table(data: Mapping[str, Any], key: str, *columns: str) -> pd.DataFrame:
    table = pd.DataFrame({name: data[name].reindex(data[key]) for name in columns})
    if table.empty:
        raise ol.DataError(f"The table {key} has no rows.")
    for name in columns:
        if table[name].isna().any():
            raise ol.DataError(f"The table {key} has no {name} for {key} {table[name].isna().idxmax()}.")
    return table


def _fatigue(data: Mapping[str, Any], settings: Settings) -> Fatigue:
    points = _table(data, "load_point", "load_wind", "load_yaw", "load")
    grid = points.pivot_table("load", "load_wind", "load_yaw")
    if grid.size != len(points) or grid.isna().any(axis=None) or min(grid.shape) < 2:
        raise ol.DataError("The table load_point needs one load for each pair of two or more winds and yaws.")
    axes = grid.index.to_numpy(), grid.columns.to_numpy()
    return Fatigue(*axes, grid.to_numpy(), settings.fatigue_exponent, settings.nominal_wind)


def _conditions(data: Mapping[str, Any]) -> dict[Any, Condition]:
    turbines = _table(data, "turbine", "age", "repair_hours", "hours_left")
    readings = pd.DataFrame({name: data[name] for name in ("taken_on", "worked", "signal")}).dropna(
        subset="taken_on"
    )
    if readings.isna().any(axis=None):
        raise ol.DataError(
            f"The table reading needs worked and signal for reading {readings.isna().any(axis=1).idxmax()}."
        )
    conditions = {}
    for name, row in turbines.iterrows():
        own = readings[readings["taken_on"] == name].sort_values("worked", kind="stable")
        if own.empty:
            raise ol.DataError(f"The table reading has no signal taken on turbine {name}.")
        conditions[name] = Condition(*row, tuple(own["worked"]), tuple(own["signal"]))  # type: ignore[call-arg]
    return conditions
