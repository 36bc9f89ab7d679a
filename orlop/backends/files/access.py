"""Opening and saving model files."""

import codecs
import gzip
import io
import os
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from orlop.backends.degenerate import check_bounds
from orlop.backends.files.form import file_form
from orlop.backends.files.listing import model_from
from orlop.backends.files.lp_reader import read_lp
from orlop.backends.files.lp_writer import lp_text
from orlop.backends.files.mps_reader import read_mps
from orlop.backends.files.mps_writer import mps_text
from orlop.backends.files.words import LineError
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
    r"""The model in an LP, MPS or QPS file, which may be gzipped.

    Names such as `make(bolts,3)` become one indexed variable or constraint, and any other name a scalar one.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("small.lp").write_text("Maximize\n gain: 3 x + y\nSubject To\n room: x + y <= 4\nEnd\n")
        >>> ol.solve(ol.read("small.lp"))["x"]
        4.0
    """
    file = Path(path)
    reader = read_lp if _form(file) == "lp" else read_mps
    try:
        listing = reader(file_content(file))
        listing.matrix.sum_duplicates()
        with np.errstate(over="ignore"):
            products = np.abs(listing.products.value).sum()
        numbers = (listing.matrix.data, listing.objective.coefficients, listing.objective.constant, products)
        if not all(np.isfinite(each).all() for each in numbers):
            raise DataError(f"{file} has a constant, or a sum of coefficients, that is not finite.")
        return model_from(listing, file.name)
    except LineError as error:
        raise DataError(f"{file}, line {error.line}: {error}.") from None


def write(
    model: Model, path: str | os.PathLike[str], *, objective: str | None = None, native: bool = False
) -> None:
    """Write the model's linear or quadratic form, with one objective, as .lp, .mps or .qps, or .gz of one.

    Implications and special ordered sets become big-M rows, which every solver reads. With `native`, and
    wherever no big-M exists, they are written as indicators and sets.

    Examples:
        >>> from examples.transport.spec import spec
        >>> model = spec.compile("examples/transport/data")
        >>> ol.write(model, "transport.lp")
        >>> ol.read("transport.lp").size == model.size
        True
    """
    check_model("write", model)
    file = Path(path)
    writer = lp_text if _form(file) == "lp" else mps_text
    linear, products = file_form(model, objective, native)
    check_objective(linear.objective)
    switched = linear.implications
    for part in (linear.columns, linear.rows, switched.rows):
        check_bounds(part.lower, part.upper, part.blocks)
    rows, factors = scaled_rows(linear.rows, linear.columns)
    if factors is not None:
        products = products._replace(value=products.value * np.append(factors, 1.0)[products.row])
    linear = replace(
        linear,
        rows=rows,
        implications=replace(switched, rows=scaled_rows(switched.rows, linear.columns)[0]),
    )
    with atomic_path(file) as scratch, scratch.open("wb") as raw:
        packed = gzip.GzipFile("", "wb", 6, raw, mtime=0) if file.suffix.lower() == ".gz" else raw
        with io.TextIOWrapper(packed, "ascii", newline="\n") as text:
            text.writelines(writer(linear, products))


def _form(file: Path) -> str:
    form = file.name.lower().removesuffix(".gz").rpartition(".")[2]
    if form not in ("lp", "mps", "qps"):
        raise DataError(f"{file} is not named as a model file: end it in .lp, .mps or .qps, and perhaps .gz.")
    return form


def file_content(file: Path) -> bytes:
    """The file as UTF-8, with plain newlines."""
    try:
        content = file.read_bytes()
        content = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (OSError, EOFError, zlib.error) as cause:
        raise DataError(f"Cannot read {file}: {getattr(cause, 'strerror', None) or cause}.") from None
    content = content if content.isascii() else _decoded(content).replace("\xa0", " ").encode()
    if b"\0" in content:
        raise DataError(f"{file} is not text in a known encoding: save it as UTF-8.")
    if not content or content.isspace():
        raise DataError(f"{file} is empty.")
    return content.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in content else content


def _decoded(content: bytes) -> str:
    try:
        return content.decode(
            next((name for marks, name in _MARKS if content.startswith(marks)), "utf-8-sig")
        )
    except UnicodeDecodeError:
        # Both formats are ASCII at heart, so a code page can only change how a name looks.
        return content.decode("latin-1")
