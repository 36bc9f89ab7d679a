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
_LONGEST_IN_PIECES, _LONGEST_KEYWORD = 256, 16
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)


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
    table = bytes(byte in characters for byte in range(256))
    return np.frombuffer(bytearray(content.tobytes()).translate(table), bool)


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

    @cached_property
    def _possible_keywords(self) -> Ints:
        """No keyword is long, or ends as numbers and most names do."""
        short = self.ends - self.starts <= _LONGEST_KEYWORD
        return np.flatnonzero(short & ~among(self.content[self.ends - 1], b"0123456789)]_"))

    def keywords(self, known: Iterable[str]) -> dict[int, str]:
        """The code of each word that is one of these in any case, with its spelling in `known`."""
        spellings, codes = {word.lower(): word for word in known}, self._possible_keywords
        initials = "".join(word[0] + word[0].upper() for word in spellings).encode()
        codes = codes[among(self.initials[codes], initials)]
        codes = codes[np.isin(self.ends[codes] - self.starts[codes], list(map(len, spellings)))]
        found = zip(codes.tolist(), map(str.lower, self.texts[codes]), strict=True)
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
    codes, used = _numbered(eights[starts] & _LOW_BYTES[np.minimum(lengths, 8)])
    done, longer = 8, np.flatnonzero(lengths > 8)
    while len(longer) and done < _LONGEST_IN_PIECES:
        left = lengths[longer] - done
        pieces, room = eights[starts[longer] + done] & _LOW_BYTES[np.minimum(left, 8)], 64 - used.bit_length()
        if int(pieces.max()) >> room:  # The next bytes must fit into one integer beside the code so far.
            pieces = _numbered(pieces)[0].astype(np.uint64)
        refined, count = _numbered(codes[longer].astype(np.uint64) << np.uint64(room) | pieces)
        codes[longer] = used + refined
        used, done, longer = used + count, done + 8, longer[left > 8]
    stretches = map(slice, starts[longer].tolist(), (starts[longer] + lengths[longer]).tolist())
    codes[longer] = used + pd.factorize(np.array([content[each] for each in stretches], object))[0]
    return codes


def _numbered(keys: NDArray[np.uint64]) -> tuple[Ints, int]:
    # An odd factor keeps keys distinct, and spreads ones that are as alike as text over the hash table.
    codes, seen = pd.factorize(keys * _SCRAMBLE, size_hint=len(keys) // 8 + 1)
    return codes, len(seen)


def _number(text: str) -> float:
    try:
        return math.nan if "_" in text else float(text)
    except ValueError:
        return math.nan
