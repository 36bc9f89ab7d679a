"""Opening and saving model files."""

import codecs
import gzip
import io
import os
import zlib
from dataclasses import replace
from pathlib import Path

from orlop.backends.degenerate import check_bounds
from orlop.backends.files.listing import model_from
from orlop.backends.files.lp_reader import read_lp
from orlop.backends.files.mps_reader import read_mps
from orlop.backends.files.writers import lp_lines, mps_lines
from orlop.backends.scaling import check_objective, scaled_rows
from orlop.errors import DataError
from orlop.model.atomic import atomic_path
from orlop.model.model import Model
from orlop.runtime.arguments import check_model

# The marks of UTF-32 begin with those of UTF-16, so they come first.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


def read(path: str | os.PathLike[str]) -> Model:
    """The model in an LP or MPS file, which may be gzipped.

    Names such as `make(bolts,3)` become one indexed variable or constraint, and any other name a scalar one.
    """
    file = Path(path)
    reader = read_lp if _form(file) == "lp" else read_mps
    return model_from(reader(_text(file), file), file.name.partition(".")[0] or file.name)


def write(model: Model, path: str | os.PathLike[str], *, objective: str | None = None) -> None:
    """Write the model's mixed-integer linear form, with one objective, as .lp, .mps, .lp.gz or .mps.gz."""
    check_model("write", model)
    file = Path(path)
    writer = lp_lines if _form(file) == "lp" else mps_lines
    linear = (model if objective is None else model.aimed_at(objective)).linearized()
    check_objective(linear.objective)
    for part in (linear.columns, linear.rows):
        check_bounds(part.lower, part.upper, part.blocks)
    linear = replace(linear, rows=scaled_rows(linear.rows, linear.columns)[0])
    with atomic_path(file) as scratch, scratch.open("wb") as raw:
        packed = gzip.GzipFile("", "wb", 6, raw, mtime=0) if file.suffix.lower() == ".gz" else raw
        with io.TextIOWrapper(packed, "ascii", newline="\n") as text:
            text.writelines(f"{line}\n" for line in writer(linear))


def _form(file: Path) -> str:
    form = file.name.lower().removesuffix(".gz").rpartition(".")[2]
    if form not in ("lp", "mps"):
        raise DataError(f"{file} is not named as a model file: end it in .lp, .mps, .lp.gz or .mps.gz.")
    return form


def _text(file: Path) -> str:
    try:
        content = file.read_bytes()
        content = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (OSError, EOFError, zlib.error) as cause:
        raise DataError(f"Cannot read {file}: {getattr(cause, 'strerror', None) or cause}.") from None
    try:
        text = content.decode(
            next((name for marks, name in _MARKS if content.startswith(marks)), "utf-8-sig")
        )
    except UnicodeDecodeError:
        # Both formats are ASCII at heart, so a code page can only change how a name looks.
        text = content.decode("latin-1")
    if "\0" in text:
        raise DataError(f"{file} is not text in a known encoding: save it as UTF-8.")
    if not text.strip():
        raise DataError(f"{file} is empty.")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").rstrip("\x1a")
