"""What the headers of weather files mean."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from orlop.data.names import unit_of

UNITS = {"windspeed": "m/s", "waveheight": "m"}
_HEIGHT = r"(?:at|@)?(?P<height>\d{1,3}(?:\.\d)?)?m?"
_UNIT = r"(?P<unit>ms|mps|kmh|kph|mph|kn|kts?|knots|ft)?"
_MEANINGS = {
    "windspeed": re.compile(rf"(?:mean)?(?:windspeed|wspd|ws|spd|wind|si){_HEIGHT}{_UNIT}"),
    "u": re.compile(rf"u{_HEIGHT}"),
    "v": re.compile(rf"v{_HEIGHT}"),
    "waveheight": re.compile(
        r"(?:(?:significant|sig)?waveheight|wvht|swh|hs|v?hm0|hsig|waves?)(?P<unit>m|ft)?"
    ),
}
_TIME = re.compile(
    r"(?:valid|local|utc)?(?:date|time|datetime|timestamp|hour|hourbeginning)(?:utc|gmt|local)?"
)
_PARTS = {
    "year": ("year", "yyyy", "yy", "yr"),
    "month": ("month", "mo", "mm"),
    "day": ("day", "dd", "dy"),
    "hour": ("hour", "hh", "hr"),
    "minute": ("minute", "mn", "min", "mm"),
}
_WEATHERY = re.compile(
    r"wind(?!ow)|wave|swell|gust|vento|viento|\bvent\b|\bvind|welle|golf|houle|b[øo]lge", re.I
)


class Measure(NamedTuple):
    """`quantity` is a key of `UNITS`, or "u" or "v" for a component of the wind."""

    quantity: str
    height: float | None
    unit: str


def bare(header: Any) -> str:
    """A header without its unit, its case and its punctuation."""
    text = re.sub(r"\s*[(\[][^()\[\]]*[)\]]\s*$", "", str(header)[:200])
    return re.sub(r"[\s_#/-]+", "", text).casefold()


def measure(header: Any) -> Measure | None:
    name, unit = bare(header), unit_of(header)
    if re.fullmatch(r"\d+ ?m", unit):  # as in "wind speed (100 m)"
        name, unit = name + unit.replace(" ", ""), ""
    for quantity, pattern in _MEANINGS.items():
        if found := pattern.fullmatch(name):
            height, suffix = found.groupdict().get("height"), found.groupdict().get("unit") or ""
            if name in ("u", "v", "um", "vm", "si", "sim") or (height and not float(height)):
                return None
            return Measure(quantity, float(height) if height else None, unit or suffix.replace("ms", "m/s"))
    return None


def is_weathery(header: Any) -> bool:
    """Whether a header speaks of wind or waves, even in words that cannot be read."""
    return isinstance(header, str) and (measure(header) is not None or bool(_WEATHERY.search(header[:200])))


def time_parts(headers: Sequence[Any]) -> dict[str, int]:
    """The columns of year, month, day and so on, if the time is given in parts."""
    left, found = dict(enumerate(map(bare, headers))), {}
    for part, spellings in _PARTS.items():
        column = next((k for k, name in left.items() if name in spellings), None)
        if column is not None:
            found[part] = column
            del left[column]
    return found if {"year", "month", "day"} <= found.keys() else {}


def time_columns(headers: Sequence[Any]) -> list[int]:
    return [k for k, header in enumerate(headers) if _TIME.fullmatch(bare(header))]
