"""Where data came from and how it is spelt, so that a mistake can be named by table, row and column."""

import codecs
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import Any

from orlop.errors import DataError, suggestion

# What stands in a workbook's cell for a formula that was never worked out.
UNCALCULATED = "#UNCALCULATED {}!"
_UNCALCULATED = re.compile(UNCALCULATED.format(r"([A-Z]+)(\d+)"))


class DataNotice(UserWarning):
    """Something in the data that is no error, but may not be what was meant."""


@dataclass(frozen=True)
class Options:
    """What settles a file that could be read in two ways."""

    encoding: str | None = None
    decimal: str | None = None
    dayfirst: bool | None = None
    names: tuple[tuple[str, str], ...] = ()

    @classmethod
    def checked(cls, given: dict[str, Any]) -> "Options":
        known = [each.name for each in fields(cls)]
        for name in given:
            if name not in known:
                raise DataError(f"There is no reading option {name!r}.{suggestion(name, known)}")
        options = cls(**{**given, "names": _pairs(given.get("names") or ())})
        if options.decimal not in (None, ".", ","):
            raise DataError(f"decimal must be '.' or ',', not {options.decimal!r}.")
        if options.dayfirst not in (None, True, False):
            raise DataError(f"dayfirst must be True or False, not {options.dayfirst!r}.")
        try:
            "".encode(codecs.lookup(options.encoding or "utf-8").name)
        except (LookupError, TypeError, ValueError):
            raise DataError(f"{options.encoding!r} is no known encoding; 'cp1252' is one.") from None
        return options


def _pairs(names: Any) -> tuple[tuple[str, str], ...]:
    with suppress(TypeError, ValueError):
        pairs = tuple(dict(names).items())
        if all(isinstance(word, str) for pair in pairs for word in pair):
            return pairs
    raise DataError(f"names takes a dict such as {{'Plant ID': 'site'}}, not {names!r}.")


@dataclass(frozen=True)
class Origin:
    """One table. In a file (`typed`), text may stand for a number or a date, and a cell may be empty.

    `mark` is the decimal mark that the file's other numbers show, or "" where 1.234 is in doubt too.
    `heading` says that the cells are a file's headers, where letter case does not count. `commas` says
    that commas separate the cells.
    """

    name: str
    options: Options = Options()
    typed: bool = False
    mark: str | None = None
    heading: bool = False
    commas: bool = False


@dataclass(frozen=True, eq=False)
class Cells:
    """A run of labels or numbers: `items[codes]`, or `items` alone. `spot(k)` says where the kth lies."""

    items: Any
    origin: Origin
    spot: Callable[[int], str] = field(default=lambda _: "")
    codes: Any = None

    def __len__(self) -> int:
        return len(self.items if self.codes is None else self.codes)

    def __getitem__(self, entry: int) -> Any:
        if self.codes is None:
            return self.items[entry]
        return None if self.codes[entry] < 0 else self.items[self.codes[entry]]

    def place(self, entry: int) -> str:
        return ", ".join(filter(None, (self.origin.name, self.spot(entry))))

    def error(self, entry: int, fault: str) -> DataError:
        cell = self[entry] if entry < len(self) else None
        if isinstance(cell, str) and (found := _UNCALCULATED.fullmatch(cell)):
            return DataError(
                f"{self.origin.name}, row {found[2]}, column {found[1]}: the formula has no stored result. "
                "Open it in a spreadsheet program and save it."
            )
        return DataError(f"{self.place(entry)}: {fault}")

    def take(self, entries: Any) -> "Cells":
        def spot(entry: int) -> str:
            return self.spot(int(entries[entry]))

        if self.codes is None:
            return Cells(self.items[entries], self.origin, spot)
        return Cells(self.items, self.origin, spot, self.codes[entries])


def shown(value: Any) -> str:
    """A cell as a message quotes it."""
    if isinstance(value, str):
        return repr(str(value[:60])) + "..." * (len(value) > 60)
    return str(value).removesuffix(" 00:00:00")[:60]
