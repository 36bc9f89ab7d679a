"""The study's cases, and the tables of each."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

import orlop as ol
from orlop.formulations.lifecycle import spec as models

_DATA = Path(__file__).with_name("data")


@dataclass(frozen=True)
class Case:
    """`first_stage` sends a case through `ol.two_stage`, and `rolled` through `ol.rolling_horizon`.

    One with a limit of `seconds` is too large for the solver alone, and is improved a few turbines at a time.
    One that is `in_turn` begins with `in_turn.py`. `vessels` replaces the numbers available.
    """

    about: str
    model: Callable[[ol.Spec], ol.Spec]
    assets: dict[str, Any]
    days: int
    step_hours: int
    start_day: int = 0
    overhauls: int = 1
    first_stage: tuple[str, ...] = ()
    rolled: bool = False
    vessels: tuple[int, ...] = ()
    in_turn: bool = False
    gap: float = 0.01
    seconds: float | None = None
    weather_shifts: tuple[int, ...] = ()

    def tables(self) -> dict[str, Any]:
        """Each table by name, as a file or a DataFrame."""
        tables: dict[str, Any] = {path.stem: path for path in sorted(_DATA.glob("*.csv"))}
        if not self.first_stage:
            del tables["scenarios"]
        if self.weather_shifts:
            tables["scenarios"] = pd.read_csv(tables["scenarios"]).assign(weather_shift=self.weather_shifts)
        tasks = pd.read_csv(tables["tasks"])
        tasks.loc[tasks["task"] == "overhaul", "times"] = self.overhauls
        if self.vessels:
            tables["vessels"] = pd.read_csv(tables["vessels"]).assign(available=self.vessels)
        calendar = {"start_day": self.start_day, "days": self.days, "step_hours": self.step_hours}
        return tables | {
            "tasks": tasks,
            "assets": pd.DataFrame(self.assets),
            "calendar": pd.DataFrame([calendar | {"period_days": 7}]),
        }

    def layers(self, sources: Sequence[Any]) -> list[Any]:
        """The user's sources over the case's own. A full copy stands alone, so what it deletes is gone."""
        own = self.tables()
        folders = [Path(source) for source in sources if isinstance(source, str | os.PathLike)]
        if any(all((folder / f"{name}.csv").is_file() for name in own) for folder in folders[:1]):
            return list(sources)
        return [
            *(table if isinstance(table, Path) else {name: table} for name, table in own.items()),
            *sources,
        ]


def _new(turbines: int, **columns: int) -> dict[str, Any]:
    return {"asset": ["T"], "turbines": turbines, **columns}


def _standing(life_days: int, remaining_days: list[int]) -> dict[str, Any]:
    names = [f"T{number + 1}" for number in range(len(remaining_days))]
    return {"asset": names, "life_days": life_days, "remaining_days": remaining_days}


def _with_30(
    name: str, case: Case, assets: dict[str, Any], about: str = "", **changes: Any
) -> dict[str, Case]:
    """A case, and then the same for 30 turbines with three times the vessels."""
    about = f"the same for 30 turbines{about}"
    return {
        name: case,
        f"{name}-30": replace(case, about=about, assets=assets, vessels=(12, 6, 6), **changes),
    }


_PLANNED = ("started", "chartered")
_IN_TURN: dict[str, Any] = {"in_turn": True, "gap": 0.02, "seconds": 120.0}
_REPAIRED: dict[str, Any] = {"gap": 0.1, "seconds": 300.0}
_UNCERTAIN: dict[str, Any] = {
    "assets": _standing(70, list(range(10, 70, 2))),
    "about": ", with other weather in each scenario, to a 10% gap",
    "weather_shifts": (-14, 0, 14),
    **_REPAIRED,
}
_STOCHASTIC = Case(
    "maintain 2 turbines of uncertain life, with every start fixed beforehand",
    models.stochastic,
    _standing(70, [20, 45]),
    182,
    168,
    first_stage=(*_PLANNED, "repair_started"),
)

CASES = {
    "installation": Case(
        "install 12 turbines, in half a year of days", models.installation, _new(12), 182, 24
    ),
    "installation-50": Case("install 50 turbines, in a year of days", models.installation, _new(50), 366, 24),
    **_with_30(
        "maintenance",
        Case(
            "keep 6 turbines running for half a year",
            models.maintenance,
            _standing(120, [10, 25, 40, 55, 70, 85]),
            182,
            24,
        ),
        _standing(120, list(range(10, 100, 3))),
    ),
    **_with_30(
        "two-phase",
        Case("install and maintain 3 turbines for a year", models.two_phase, _new(3, life_days=120), 364, 84),
        _new(30, life_days=120),
        **_IN_TURN,
    ),
    **_with_30(
        "decommissioning",
        Case(
            "remove 12 turbines by the end of the year",
            models.decommissioning,
            _new(12),
            182,
            24,
            start_day=184,
        ),
        _new(30),
    ),
    **_with_30(
        "three-phase",
        Case(
            "install, maintain and remove 3 turbines in two years",
            models.three_phase,
            _new(3, life_days=240),
            728,
            168,
        ),
        _new(30, life_days=240),
        **_IN_TURN,
    ),
    **_with_30(
        "corrective",
        Case(
            "the three phases for 2 turbines in a year, with repairs after failures",
            models.corrective,
            _new(2, life_days=70),
            364,
            168,
        ),
        _new(30, life_days=70),
        ", to a 10% gap",
        **_REPAIRED,
    ),
    **_with_30("stochastic", _STOCHASTIC, **_UNCERTAIN),
    **_with_30(
        "stochastic-recourse",
        replace(
            _STOCHASTIC,
            about="2 turbines, with repairs decided once the scenario is known",
            first_stage=_PLANNED,
        ),
        **_UNCERTAIN,
    ),
    **_with_30(
        "life",
        Case(
            "the three phases for 2 turbines over ten years, by rolling horizon",
            models.three_phase,
            _new(2, life_days=365),
            3654,
            168,
            overhauls=9,
            rolled=True,
        ),
        _new(30, life_days=365),
        " over 25 years",
        days=9128,
        overhauls=24,
        in_turn=True,
    ),
}
