"""The flags that give a study its weather."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orlop.cli import flags
from orlop.errors import DataError

if TYPE_CHECKING:
    from orlop.formulations.base import Study

_OPTIONS = ("height", "wind_height", "shear", "longest_gap", "utc_offset", "location")


def add(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("weather")
    add = group.add_argument
    add("--weather", type=Path, nargs="+", action="extend", default=[], metavar="FILE", help="as downloaded")
    add("--hub-height", dest="height", type=float, metavar="M", help="the wind is taken to it (100)")
    add("--wind-height", type=float, metavar="M", help="of the measurements, if the file does not say")
    add("--shear", type=float, metavar="EXPONENT", help="of the power law between the two (0.11)")
    add("--longest-gap", type=int, metavar="HOURS", help="that is filled by interpolation (6)")
    add("--utc-offset", type=float, metavar="HOURS", help="of the clock to plan by")
    add("--location", type=float, nargs=2, metavar=("NORTH", "EAST"), help="in degrees, within a grid")


def requested(args: argparse.Namespace, study: "Study") -> dict[str, Any]:
    """The fields of a `Request` that these flags fill."""
    options = {name: value for name in _OPTIONS if (value := getattr(args, name)) is not None}
    if (args.weather or options) and not study.takes_weather:
        raise DataError(f"The study {study.name} takes no weather.")
    return {"weather": args.weather, "weather_options": options | flags.reading(args)}
