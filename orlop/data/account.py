"""What became of each cell of the data."""

from dataclasses import dataclass, field
from typing import NamedTuple

from orlop.data.origin import shown


class Line(NamedTuple):
    place: str
    cells: int
    use: str


@dataclass(eq=False)
class Account:
    """`notices` has what the user should hear of without asking."""

    notices: list[str] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)

    def add(self, place: str, cells: int, use: str) -> None:
        self.lines.append(Line(place, cells, use))

    def note(self, place: str, cells: int, text: str) -> None:
        self.add(place, cells, f"not read: a note, {text}")
        self.notices.append(f"Nothing reads the note in {place}: {text}.")

    def title(self, place: str, cells: int, text: str, *, doubtful: bool) -> None:
        self.add(place, cells, f"a title, {shown(text)}")
        if doubtful:
            self.notices.append(f"Nothing reads {place}, which lies above the header: {shown(text)}.")
