"""NetCDF files, through xarray."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from orlop.data import limits
from orlop.errors import DataError, require


@contextmanager
def opened(source: Path | bytes, name: str) -> Iterator[Any]:
    """The dataset, with no variable loaded but its coordinates."""
    xarray, netcdf = (require(each, "netcdf", DataError) for each in ("xarray", "netCDF4"))
    try:
        # An absolute path is never taken for the address of a server.
        file = (
            netcdf.Dataset("memory", memory=source)
            if isinstance(source, bytes)
            else netcdf.Dataset(source.resolve())
        )
        with file, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for dimension in file.dimensions.values():
                limits.check(len(dimension), limits.AXIS_LABELS, name, f"labels along {dimension.name!r}")
            yield xarray.open_dataset(xarray.backends.NetCDF4DataStore(file), decode_timedelta=False)
    except DataError:
        raise
    except (OSError, ValueError, RuntimeError, KeyError, TypeError, OverflowError, AttributeError) as cause:
        raise DataError(f"{name} is not a NetCDF file that can be read: {cause}") from cause
