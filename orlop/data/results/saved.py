"""Results on disk: a zip archive of one JSON document and NumPy arrays. Nothing in it is pickled."""

import json
import os
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from orlop.data import limits
from orlop.data.results.packing import Packer, unpack
from orlop.errors import DataError, check_version
from orlop.model.atomic import atomic_path
from orlop.model.model import Model

VERSION = 1
_FORMAT = "orlop result"
_DOCUMENT = "result.json"
_DAMAGE = (
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    MemoryError,
    RuntimeError,
    TypeError,
    ValueError,
    zipfile.BadZipFile,
    zlib.error,
)


def save(result: object, path: str | os.PathLike[str]) -> None:
    """Write a Solution or a driver's result to one file, which `ol.load` reads without the spec.

    Examples:
        >>> from examples.knapsack.spec import spec
        >>> model = spec.compile("examples/knapsack/data")
        >>> ol.save(ol.solve(model), "plan.orlop")
    """
    if isinstance(result, str | os.PathLike) or not isinstance(path, str | os.PathLike):
        raise DataError("ol.save takes the result first and then the path.")
    if isinstance(result, Model):
        raise DataError("ol.save takes a result. A model is written with ol.write(model, 'model.mps').")
    packer = Packer()
    packed = packer.pack(result)
    document = {"format": _FORMAT, "version": VERSION, "shared": packer.shared, "result": packed}
    with atomic_path(Path(path).expanduser()) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        archive.writestr(_DOCUMENT, json.dumps(document))
        for name, array in packer.arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                np.save(file, array, allow_pickle=False)


def load(path: str | os.PathLike[str]) -> Any:
    """Read what `ol.save` wrote.

    Examples:
        >>> from examples.knapsack.spec import spec
        >>> model = spec.compile("examples/knapsack/data")
        >>> ol.save(ol.solve(model), "plan.orlop")
        >>> ol.load("plan.orlop").objective
        122.0
    """
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"ol.load takes the path of a saved result, not a {type(path).__name__}.")
    source = Path(path).expanduser()
    try:
        with zipfile.ZipFile(source) as archive:
            gained = sum(part.file_size for part in archive.infolist()) - source.stat().st_size
            limits.check(gained, limits.UNPACKED_BYTES, source, "more bytes once unpacked")
            return _read(archive, source)
    except OSError as cause:
        raise DataError(f"Cannot read {source}: {cause.strerror or cause}.") from cause
    except _DAMAGE as cause:
        raise DataError(f"{source} is damaged, or is not a result that ol.save wrote.") from cause


def _read(archive: zipfile.ZipFile, source: Path) -> Any:
    def array(name: str) -> Any:
        with archive.open(f"{name}.npy") as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    document = json.loads(archive.read(_DOCUMENT))
    if document["format"] != _FORMAT:
        raise ValueError(document["format"])
    check_version(str(source), document["version"], VERSION)
    shared: list[Any] = []
    for packed in document["shared"]:
        shared.append(unpack(packed, array, shared))
    return unpack(document["result"], array, shared)
