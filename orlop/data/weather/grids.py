"""One point's wind and waves from a gridded dataset."""

from typing import Any

import numpy as np
import pandas as pd

from orlop.data import limits
from orlop.data.weather import columns
from orlop.errors import DataError

_FURTHEST_DEGREES = 1.0


def nearest(latitudes: Any, longitudes: Any, location: tuple[float, float] | None, name: str) -> int:
    """Which of these points is the site's."""
    if location is None:
        if len(latitudes) > 1:
            raise DataError(
                f"{name} has weather for {len(latitudes):,} places. Say which is yours with "
                "location=(latitude, longitude) (--location)."
            )
        return 0
    east = (longitudes - location[1] + 180) % 360 - 180
    degrees = np.hypot(latitudes - location[0], east * np.cos(np.radians(location[0])))
    best = int(np.argmin(degrees))
    if not degrees[best] <= _FURTHEST_DEGREES:
        raise DataError(
            f"{name} has no weather near {location[0]:g}, {location[1]:g}: "
            f"its nearest point is {latitudes[best]:g}, {longitudes[best]:g}."
        )
    return best


def at_point(dataset: Any, name: str, location: tuple[float, float] | None) -> tuple[pd.DataFrame, str]:
    """A table with the units in its headers, and the point as a message names it."""
    dataset = dataset[[each for each in dataset.data_vars if columns.measure(each)]]
    if not dataset.data_vars:
        return pd.DataFrame(), ""
    north, east = (
        next((dataset[each] for each in spellings if each in dataset.coords), None)
        for spellings in (("latitude", "lat"), ("longitude", "lon"))
    )
    point, facts = "", {}
    if north is not None and east is not None:
        spanned = {**north.sizes, **east.sizes}
        limits.check(int(np.prod([*spanned.values()], dtype=float)), limits.AXIS_LABELS, name, "places")
        north, east = north.broadcast_like(east), east.broadcast_like(north)
        latitudes, longitudes = north.values.ravel(), east.transpose(*north.dims).values.ravel()
        best = nearest(latitudes, longitudes, location, name)
        dataset = dataset.isel(dict(zip(north.dims, np.unravel_index(best, north.shape), strict=True)))
        point, facts = f" at {latitudes[best]:g}, {longitudes[best]:g}", {"longitude": longitudes[best]}
    limits.check(sum(each.size for each in dataset.data_vars.values()), limits.WEATHER_CELLS, name, "values")
    if "expver" in dataset.dims:  # ERA5's final and preliminary releases, each empty where the other is not
        dataset = dataset.max("expver", keep_attrs=True)
    dataset = dataset.squeeze(
        [each for each, size in dataset.sizes.items() if size == 1 and "time" not in each]
    )
    if len(dataset.sizes) != 1:
        raise DataError(f"{name} has weather along {', '.join(dataset.sizes)}. Select all but the time.")
    (time,) = dataset.sizes
    table = {"time (UTC)": dataset["valid_time" if "valid_time" in dataset.coords else time].values, **facts}
    for variable, values in dataset.data_vars.items():
        table[f"{variable} ({values.attrs.get('units', '')})"] = values.values
    return pd.DataFrame(table), point
