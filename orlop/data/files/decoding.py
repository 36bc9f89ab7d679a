"""A text file's bytes as UTF-8, whatever it was saved in."""

import codecs
import re
from pathlib import Path

from orlop.data.origin import Options, shown
from orlop.errors import DataError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Western text has few accents in a row. Other scripts have many, and stray UTF-8 has its own pairs.
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{3}|[\xc2\xc3][\x80-\xbf]")
_ADVICE = "Name its encoding, such as encoding='cp1251' (--encoding), or save it as UTF-8."


def utf8(path: Path, options: Options, notices: list[str]) -> bytes:
    return as_utf8(path.read_bytes(), path.name, options, notices)


def as_utf8(raw: bytes, name: str, options: Options, notices: list[str]) -> bytes:
    """A byte-order mark or valid UTF-8 speaks for itself; the option is for every other file."""
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise DataError(f"{name} is not text: it looks like a workbook, whose name ends in .xlsx.")
    encoding = next((codec for mark, codec in _MARKS if raw.startswith(mark)), None) or _wide(raw[:1000])
    if encoding is not None or not raw.isascii():
        try:
            text = raw.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            text = _from_code_page(raw, options.encoding or encoding, name, notices)
        raw = text.lstrip("\ufeff").encode(errors="replace")
    raw = raw.rstrip(b"\x1a\x00")
    if b"\x00" in raw:
        line = raw.count(b"\n", 0, raw.index(b"\x00")) + 1
        raise DataError(f"{name}, line {line}: a NUL byte, so this is not text. {_ADVICE}")
    return raw


def _wide(head: bytes) -> str | None:
    """UTF-16 with no mark shows in the zero half of its Latin letters and digits."""
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) <= len(head) // 8 or min(even, odd) > max(even, odd) // 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _from_code_page(raw: bytes, encoding: str | None, name: str, notices: list[str]) -> str:
    if encoding is None and (foreign := _NOT_WESTERN.search(raw)):
        line = raw.count(b"\n", 0, foreign.start()) + 1
        raise DataError(f"{name}, line {line}: the text is neither all UTF-8 nor Windows-1252. {_ADVICE}")
    try:
        text = raw.decode(encoding or "cp1252")
    except UnicodeDecodeError as cause:
        line = raw.count(b"\n", 0, cause.start) + 1
        raise DataError(f"{name}, line {line}: the text is not in {encoding or 'UTF-8'}. {_ADVICE}") from None
    if encoding is None:
        sample = next(line for line in text.splitlines() if not line.isascii())
        notices.append(
            f"{name} is not UTF-8 and was read as Windows-1252: {shown(sample)}. If that is wrong: {_ADVICE}"
        )
    return text
