"""Everything that one source of data gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from orlop.data.account import Account
from orlop.data.entries import Entries
from orlop.data.names import Names
from orlop.data.origin import Options
from orlop.data.schema import Schema
from orlop.errors import DataError


class Unread(NamedTuple):
    name: str
    place: str
    headers: Sequence[str]
    cells: int
    quiet: bool


@dataclass(eq=False)
class Layer:
    """`keyed` has the tables with one key, from which a set may take its members."""

    schema: Schema
    names: Names
    options: Options
    entries: dict[str, Entries] = field(default_factory=dict)
    keyed: list[Entries] = field(default_factory=list)
    unread: list[Unread] = field(default_factory=list)
    account: Account = field(default_factory=Account)

    @property
    def notices(self) -> list[str]:
        return self.account.notices

    def add(self, entries: Entries) -> None:
        name = entries.field.name
        if name in self.entries:
            raise DataError(
                f"{name!r} is given twice: by {self.entries[name].origin.name} and by {entries.origin.name}. "
                "Remove one, or give them as a list of layers, where the later wins."
            )
        self.entries[name] = entries

    def skip(
        self, name: object, place: str, headers: Sequence[object] = (), *, cells: int = 0, quiet: bool = False
    ) -> None:
        """Note a table, with its headers, or a column that gave nothing. A `quiet` one is plainly prose."""
        self.unread.append(Unread(str(name), place, [str(header) for header in headers[:50]], cells, quiet))
