"""The lines of an MPS file, which the format calls cards, sorted into sections."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from orlop.backends.files.words import LineError, Vocabulary, encode, refuse, run_starts, spans
from orlop.model.arrays import Bools, Floats, Ints

_FIELDS = np.array([(1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61)])
# These open a section even when they are indented, if they stand alone.
_BARE = ("ROWS", "LAZYCONS", "USERCUTS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "SOS", "INDICATORS", "ENDATA")
_WITH_ARGUMENT = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "LAZYCONS")
QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX")
_REFUSED = {"CSECTION": "cones outside a QCMATRIX section", "SETS": "sets outside an SOS section"}
SENSES = ("MIN", "MINIMIZE", "MINIMISE", "MINIMUM", "MAX", "MAXIMIZE", "MAXIMISE", "MAXIMUM")


@dataclass(frozen=True, eq=False)
class Cards:
    """Card k is on `lines[k]`, and its words are the `sizes[k]` codes from `firsts[k]` on."""

    vocabulary: Vocabulary
    codes: Ints
    firsts: Ints
    sizes: Ints
    lines: Ints

    @classmethod
    def none(cls) -> "Cards":
        return cls(Vocabulary.of([]), *np.empty((4, 0), np.intp))

    def __len__(self) -> int:
        return len(self.firsts)

    def take(self, chosen: Bools | Ints | slice) -> "Cards":
        return replace(self, firsts=self.firsts[chosen], sizes=self.sizes[chosen], lines=self.lines[chosen])

    def followed_by(self, more: "Cards") -> "Cards":
        firsts, sizes = np.append(self.firsts, more.firsts), np.append(self.sizes, more.sizes)
        return replace(self, firsts=firsts, sizes=sizes, lines=np.append(self.lines, more.lines))

    def after(self, count: int | Ints | Bools) -> "Cards":
        """The cards without their first words."""
        return replace(self, firsts=self.firsts + count, sizes=self.sizes - count)

    def word(self, place: int | Ints) -> Ints:
        """The code at this place on each card. It means nothing for a card that is shorter."""
        return self.codes.take(self.firsts + place, mode="clip")

    def text(self, card: int, place: int = 0) -> str:
        return str(self.vocabulary.texts[self.codes[self.firsts[card] + place]])

    def numbers(self, place: int) -> Floats:
        codes, used = self.word(place), np.zeros(len(self.vocabulary), bool)
        used[codes] = True
        values = self.vocabulary.numbers(used, fortran=True)[codes]
        refuse(np.isnan(values), self.lines, lambda card: f"{self.text(card, place)!r} is not a number")
        return values

    def pairs(self) -> tuple["Cards", Ints]:
        """A card for each pair of words, and the card that it came from."""
        what = "expected a name, then one or two pairs of a row and a number"
        refuse((self.sizes != 2) & (self.sizes != 4), self.lines, what)
        owners = np.repeat(np.arange(len(self)), self.sizes // 2)
        return self.take(owners).after(2 * ~run_starts(owners)), owners


def sections(content: bytes, fixed: bool) -> Iterator[tuple[str, Cards]]:
    """Each section's name and cards. What follows the name on its line is the first card.

    Each quadratic row has a section, so a run of those comes as one, "QUADRATIC", with its headers.
    """
    cards, indented = _cards(content, fixed)
    vocabulary, heads, alone = cards.vocabulary, cards.word(0), cards.sizes == 1
    opening = vocabulary.matches(*_BARE)[heads] & alone
    opening |= ~indented & vocabulary.matches(*_WITH_ARGUMENT, *QUADRATIC, *_REFUSED)[heads]
    opening |= ~indented & alone & ~vocabulary.matches(*SENSES)[heads]
    # A section's heading may name its set.
    opening |= (
        ~indented & indented.any() & (cards.sizes == 2) & vocabulary.matches("RHS", "RANGES", "BOUNDS")[heads]
    )
    # Past the file's first lines, NAME is a column in a file with no indents.
    named = vocabulary.matches("NAME")[heads]
    ended = np.cumsum(opening & vocabulary.matches("ENDATA")[heads]) > 0
    opening &= ~(named & (np.cumsum(opening & vocabulary.matches("ROWS")[heads]) > 0) & ~ended)
    places = np.flatnonzero(opening)
    quadratic = vocabulary.matches(*QUADRATIC)[heads[places]]
    headers = places[~quadratic | run_starts(quadratic)].tolist()
    refuse(~opening[:1], cards.lines, "expected NAME or ROWS")
    for header, following in zip(headers, [*headers[1:], len(cards)], strict=False):
        name = cards.text(header).upper()
        if name == "ENDATA":
            # Notes may follow, but so may a quadratic part or a second model.
            more = ended & vocabulary.matches("NAME", *_BARE[:-1], *QUADRATIC, *_REFUSED)[heads]
            refuse(more, cards.lines, "the model goes on after ENDATA")
            return
        if name in QUADRATIC:
            yield "QUADRATIC", cards.take(slice(header, following))
            continue
        if name in _REFUSED:
            raise LineError(cards.lines[header], f"{_REFUSED[name]} are not read by Orlop")
        if name not in _BARE + _WITH_ARGUMENT:
            raise LineError(cards.lines[header], f"{cards.text(header)!r} is not a section that Orlop reads")
        if cards.sizes[header] > 1 and name.startswith("OBJ"):
            yield name, cards.take(slice(header, header + 1)).after(1)
        if following > header + 1:
            yield name, cards.take(slice(header + 1, following))
    raise LineError(content.count(b"\n") + 1, "the file ends without ENDATA, so it may be cut short")


def _cards(content: bytes, fixed: bool) -> tuple[Cards, Bools]:
    """The cards with no comments, and which of them are indented."""
    text = np.frombuffer(content, np.uint8)
    starts, ends, lines = spans(content)
    if fixed:
        starts, ends, lines = _fields(text, starts, ends, lines)
    codes, vocabulary = encode(content, starts, ends)
    firsts = np.flatnonzero(run_starts(lines))
    cards = Cards(vocabulary, codes, firsts, np.diff(firsts, append=len(codes)), lines[firsts])
    margins = starts[firsts]
    indented = (margins > 0) & (text[margins - 1] != ord("\n"))
    kept = indented | (text[margins] != ord("*"))
    cards = cards if kept.all() else cards.take(kept)
    return _without_remarks(cards) if b"$" in content else cards, indented[kept]


def _without_remarks(cards: Cards) -> Cards:
    """From the third word on, a `$` starts a comment, unless it starts a name that the file declares."""
    vocabulary, sizes = cards.vocabulary, cards.sizes
    remark = vocabulary.initials == ord("$")
    remark[cards.word(0)] = remark[cards.word(1)[sizes > 1]] = False
    for place in range(5, 1, -1):
        sizes = np.where((sizes > place) & remark[cards.word(place)], place, sizes)
    return replace(cards, sizes=sizes)


def _fields(text: np.ndarray, starts: Ints, ends: Ints, lines: Ints) -> tuple[Ints, Ints, Ints]:
    """The words with those in one fixed field joined, since such a name may hold spaces."""
    margins = np.append(0, np.flatnonzero(text == ord("\n")) + 1)[lines - 1]
    # Columns count characters, and UTF-8 spends several bytes on some.
    continuing = np.flatnonzero(text & 0xC0 == 0x80)
    margin, left, right = (each - np.searchsorted(continuing, each) for each in (margins, starts, ends))
    field = np.searchsorted(_FIELDS[:, 0], left - margin, side="right") - 1
    # Headers, comments and markers keep to no columns.
    loose = np.isin(lines, lines[(starts == margins) | (text[starts] == ord("'"))])
    remark = np.maximum.accumulate(np.where((text[starts] == ord("$")) & (field == 4), lines, 0)) == lines
    astray = ~loose & ~remark & (right - margin > _FIELDS[field, 1])
    refuse(astray, lines, "the fields are not in their fixed columns")
    begins = loose | run_starts(lines) | run_starts(field)
    return starts[begins], ends[np.roll(begins, -1)], lines[begins]
