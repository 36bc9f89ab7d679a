"""Text as arrays of words, so that a reader takes no Python step for each line or term.

A file repeats its names and numbers many times. Each word becomes a code, and whatever is asked about a
word (is it a number, a keyword, a known row?) is asked once of the vocabulary.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from orlop.model.arrays import Bools, Floats, Ints

Bytes: TypeAlias = NDArray[np.uint8]
Texts: TypeAlias = NDArray[np.object_]

_NEWLINE, _SPACE = b"\n "
_LOW_BYTES = np.array([2 ** (8 * count) - 1 for count in range(9)], np.uint64)
_LONGEST_IN_PIECES = 256


class LineError(Exception):
    """What is wrong on a line of a file."""

    def __init__(self, line: int, what: str) -> None:
        super().__init__(what)
        self.line = int(line)


def refuse(wrong: Bools, lines: Ints, what: str | Callable[[int], str]) -> None:
    """Raise a LineError for the first entry that is wrong, if any is."""
    if wrong.any():
        first = int(wrong.argmax())
        raise LineError(lines[first], what if isinstance(what, str) else what(first))


def among(content: Bytes, characters: bytes) -> Bools:
    table = np.zeros(256, bool)
    table[list(characters)] = True
    return table[content]


def spans(content: bytes) -> tuple[Ints, Ints, Ints]:
    """Where each run of visible characters starts and ends, and the number of its line."""
    text = np.frombuffer(content, np.uint8)
    visible = np.zeros(len(text) + 2, bool)
    np.greater(text, _SPACE, out=visible[1:-1])
    starts, ends = np.flatnonzero(visible[1:] != visible[:-1]).reshape(-1, 2).T.copy()
    before = np.searchsorted(starts, np.flatnonzero(text == _NEWLINE))
    counts = np.diff(before, prepend=0, append=len(starts))
    return starts, ends, np.repeat(np.arange(1, len(counts) + 1, dtype=np.int32), counts)


def run_starts(values: NDArray[np.generic]) -> Bools:
    """Which entries differ from the one before."""
    starts = np.ones(len(values), bool)
    starts[1:] = values[1:] != values[:-1]
    return starts


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """Distinct words. `content` holds them as UTF-8, each with a newline after it."""

    content: Bytes

    @classmethod
    def of(cls, words: Iterable[str]) -> "Vocabulary":
        return cls(np.frombuffer("\n".join([*words, ""]).encode(), np.uint8))

    def __len__(self) -> int:
        return len(self.ends)

    @cached_property
    def ends(self) -> Ints:
        return np.flatnonzero(self.content == _NEWLINE)

    @cached_property
    def starts(self) -> Ints:
        return np.append(0, self.ends + 1)[:-1]

    @cached_property
    def initials(self) -> Bytes:
        return self.content[self.starts]

    @cached_property
    def texts(self) -> Texts:
        return np.fromiter(str(self.content.data, "utf-8").split("\n"), object, len(self))

    def count(self, characters: bytes) -> Ints:
        """How many of these characters each word holds."""
        owners = np.searchsorted(self.ends, np.flatnonzero(among(self.content, characters)))
        return np.bincount(owners, minlength=len(self))

    def keywords(self, known: Iterable[str]) -> dict[int, str]:
        """The code of each word that is one of these in any case, with its spelling in `known`."""
        spellings = {word.lower(): word for word in known}
        shapes = np.zeros((256, max(map(len, spellings)) + 2, 256), bool)
        for word in spellings:
            shapes[ord(word[0]) | 32, len(word), ord(word[-1]) | 32] = True
        sizes = np.minimum(self.ends - self.starts, shapes.shape[1] - 1)
        alike = np.flatnonzero(shapes[self.initials | 32, sizes, self.content[self.ends - 1] | 32])
        found = zip(alike.tolist(), map(str.lower, self.texts[alike]), strict=True)
        return {code: spellings[word] for code, word in found if word in spellings}

    def matches(self, *known: str) -> Bools:
        """Which words are one of these, in any case."""
        found = np.zeros(len(self), bool)
        found[list(self.keywords(known))] = True
        return found

    def numbers(self, chosen: Bools, fortran: bool = False) -> Floats:
        """The value of each chosen word that is a number, and NaN for all the rest."""
        values, texts = np.full(len(self), np.nan), self.texts[chosen].tolist()
        try:
            if "_" in "".join(texts):  # Python alone reads 1_000.
                raise ValueError
            values[chosen] = np.fromiter(map(float, texts), float, len(texts))
        except ValueError:
            values[chosen] = [_number(text.lower().replace("d", "e") if fortran else text) for text in texts]
        return values


def encode(content: bytes, starts: Ints, ends: Ints) -> tuple[Ints, Vocabulary]:
    """The code of each of these stretches of the content, which are in order and hold no newline."""
    codes = _equal_stretches(content, starts, ends - starts)
    example = np.full(codes.max(initial=-1) + 1, -1)
    example[codes] = np.arange(len(codes))
    chosen = np.zeros(len(codes), bool)
    chosen[example[example >= 0]] = True
    kept = np.flatnonzero(chosen)
    example[codes[kept]] = np.arange(len(kept))
    starts, ends = starts[kept], ends[kept]
    lengths = np.diff(np.column_stack([starts, ends]).ravel(), prepend=0, append=len(content))
    letters = np.frombuffer(content, np.uint8)[np.repeat(np.arange(len(lengths)) % 2 == 1, lengths)]
    return example[codes], Vocabulary(np.insert(letters, np.cumsum(ends - starts), _NEWLINE))


def _equal_stretches(content: bytes, starts: Ints, lengths: Ints) -> Ints:
    """A number for each stretch, shared by equal ones only. They are told apart eight bytes at a time."""
    eights = np.ndarray(len(content) + 1, "<u8", content + bytes(8), strides=1)
    codes, seen = pd.factorize(eights[starts] & _LOW_BYTES[np.minimum(lengths, 8)], size_hint=1024)
    used, done, longer = len(seen), 8, np.flatnonzero(lengths > 8)
    while len(longer):
        left = lengths[longer] - done
        if done < _LONGEST_IN_PIECES:
            pieces = eights[starts[longer] + done] & _LOW_BYTES[np.minimum(left, 8)]
        else:
            rests = zip((starts[longer] + done).tolist(), left.tolist(), strict=True)
            pieces, left = np.array([content[at : at + size] for at, size in rests], object), 0 * left
        piece_codes, seen = pd.factorize(pieces, size_hint=1024)
        refined, seen = pd.factorize(codes[longer] * len(seen) + piece_codes, size_hint=1024)
        codes[longer] = used + refined
        used, done, longer = used + len(seen), done + 8, longer[left > 8]
    return np.asarray(codes, np.intp)


def _number(text: str) -> float:
    try:
        return math.nan if "_" in text else float(text)
    except ValueError:
        return math.nan
