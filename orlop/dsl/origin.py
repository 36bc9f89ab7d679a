"""The line of a user's spec that is running, so that errors can name it."""

import sys
from pathlib import Path
from types import FrameType

from orlop.errors import SpecError

_LANGUAGE = str(Path(__file__).parent)
_MODEL = str(Path(__file__).parent.with_name("model"))
_LIBRARIES = ("numpy", "pandas", "scipy", "statistics")


def here() -> str:
    """`file, line N` of the nearest caller outside the language and the libraries that call into it."""
    frame: FrameType | None = sys._getframe(1)
    while frame is not None:
        file = frame.f_code.co_filename
        library = str(frame.f_globals.get("__name__")).partition(".")[0] in _LIBRARIES
        if (
            not (library or file.startswith((_LANGUAGE, _MODEL, "<string>")))
            or frame.f_code.co_name == "<module>"
        ):
            return f"{Path(file).name}, line {frame.f_lineno}"
        frame = frame.f_back
    return "the spec"


def mistake(message: str) -> SpecError:
    return SpecError(f"{here()}: {message}")
