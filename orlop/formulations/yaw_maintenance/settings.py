"""The study's single numbers. Their values are in data/settings.csv."""

from dataclasses import dataclass, field
from typing import Any


def _setting(unit: str, doc: str = "", lb: float | None = 0, ub: float | None = None) -> Any:
    return field(metadata={"unit": unit, "doc": doc, "lb": lb, "ub": ub})


@dataclass(frozen=True)
class Settings:
    first_day: int = _setting("day", "the first day to plan, counting the weather's first as 1", lb=2)
    days: int = _setting("days", "the length of the season", lb=1)
    seeds: int = _setting("", "seasons of each strategy", lb=1)
    scenarios: int = _setting("", lb=1)
    rated_power: float = _setting("MW")
    cut_out: float = _setting("m/s", lb=1)
    preventive_cost: float = _setting("$")
    corrective_cost: float = _setting("$")
    crews: int = _setting("", lb=1)
    crew_rate: float = _setting("$/h")
    overtime_rate: float = _setting("$/h", "on top of crew_rate")
    shift_hours: float = _setting("h", "for each crew")
    overtime_hours: float = _setting("h", "for all crews together")
    vessel_rate: float = _setting("$/day")
    wind_limit: float = _setting("m/s")
    wave_limit: float = _setting("m")
    first_light: int = _setting("h", ub=23)
    last_light: int = _setting("h", lb=1, ub=24)
    life_value: float = _setting("$/day", "of remaining life")
    due_within: float = _setting("days", "a repair is due when some scenario has less life than this")
    due_within_one_scenario: float = _setting("days", "the same when there is only the mean scenario")
    price_premium: float = _setting("$/MWh", "added to every price", lb=None)
    repair_interval: float = _setting("days", "of the periodic strategy", lb=1)
    fatigue_exponent: float = _setting("", "of the S-N curve")
    nominal_wind: float = _setting("m/s")
    threshold: float = _setting("", "the signal at which a blade fails", lb=None)
    initial_signal: float = _setting("", "the prior mean of α", lb=None)
    initial_spread: float = _setting("", "the prior standard deviation of α")
    wear_rate: float = _setting("1/day", "the prior mean of β", lb=1e-9)
    wear_rate_spread: float = _setting("1/day", "the prior standard deviation of β")
    signal_noise: float = _setting("1/√day", "σ")
