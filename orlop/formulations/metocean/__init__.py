"""The weather of the offshore studies: the user's, or else a real year whose source is in CREDIT.md."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

import orlop as ol
from orlop.formulations.base import Request

WEATHER = Path(__file__).with_name("weather.csv")
CREDIT = Path(__file__).with_name("CREDIT.md")
BOTH = ("windspeed", "waveheight")
HUB_HEIGHT = 100
SHIPPED = "the year that ships with Orlop (ERA5, New York Bight)"


def own_weather() -> pd.DataFrame:
    return pd.read_csv(WEATHER, usecols=["hour", *BOTH], parse_dates=["hour"])


@dataclass(frozen=True)
class Site:
    """The user's `data` with any downloads taken out, and the `weather` that those come to."""

    weather: ol.Weather | None
    data: list[Any]
    own: list[str]

    @classmethod
    def of(cls, spec: ol.Spec, sources: Sequence[Any], request: Request | None, **options: Any) -> "Site":
        files, asked = (request.weather, request.weather_options) if request else ((), {})
        options = {"need": BOTH, "height": HUB_HEIGHT, **options, **asked}
        site = cls(*ol.find_weather(spec, sources, files, **options))
        if site.weather is None and (idle := asked.keys() - {"encoding", "decimal", "dayfirst", "names"}):
            raise ol.DataError(f"{min(idle)} applies to weather given with --weather, and there is none.")
        return site

    @property
    def layers(self) -> list[Any]:
        """The data, with the weather as a table by `hour`."""
        return self.data if self.weather is None else [*self.data, {"weather": self.weather.table}]

    def account(self, used: Mapping[str, pd.Series]) -> list[str]:
        """Which weather was used, its span and its means. Impossible values are refused."""
        table = pd.DataFrame(dict(used))
        if self.weather is not None:
            return [str(ol.Weather(table, self.weather.source)), *self.weather.notes]
        shipped = own_weather().set_index("hour")[list(table)].iloc[: len(table)]
        same = shipped.shape == table.shape and (shipped.to_numpy() == table.to_numpy()).all()
        source = " and ".join(self.own) or (SHIPPED if same else "your tables")
        return [str(ol.Weather(table, source + (f", a copy of {SHIPPED}" if self.own and same else "")))]
