"""Reading layers of which some give way entirely, where ordinary ones would be merged."""

from collections.abc import Callable
from typing import Any, TypeVar

from orlop.errors import DataError
from orlop.model.inputs import Fallback

T = TypeVar("T")


def read_with_fallbacks(read: Callable[[Any], T], data: Any) -> T:
    """`read` passes over every fallback. One is opened, in its place, when its set proves missing."""
    while True:
        try:
            return read(data)
        except DataError as error:
            data, opened = _opened(data, error.missing) if error.missing else (data, False)
            if not opened:
                raise


def _opened(data: Any, name: str | None) -> tuple[Any, bool]:
    if isinstance(data, Fallback) and data.name == name:
        return data.data, True
    if isinstance(data, list | tuple):
        layers = [_opened(each, name) for each in data]
        return [layer for layer, _ in layers], any(opened for _, opened in layers)
    return data, False
