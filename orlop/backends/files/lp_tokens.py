"""The tokens of an LP file, sorted into sections."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pandas as pd

from orlop.backends.files.words import Bytes, LineError, Vocabulary, among, encode, refuse, run_starts, spans
from orlop.model.arrays import Bools, Floats, Ints

# A token's kind is one character, so that a regular expression can check the grammar of a section.
NAME, NUMBER, LABEL, LESS, GREATER, EQUAL, PLUS, MINUS, TIMES, COLON, ARROW, OTHER = b"vnl<>=+-*:i?"
OPEN, CLOSE, POWER = b"qcp"
COMPARISONS = b"<>="
_SYMBOLS = {
    **dict.fromkeys(("<", "<=", "=<"), LESS),
    **dict.fromkeys((">", ">=", "=>"), GREATER),
    **dict.fromkeys(("=", "=="), EQUAL),
    "+": PLUS,
    "-": MINUS,
    "*": TIMES,
    ":": COLON,
    "->": ARROW,
    "[": OPEN,
    "^": POWER,
}
_OPERATORS, _DIGITS = b"+-<>=:*^", b"0123456789"
_TOKEN = re.compile(
    r"""(?i:semi-continuous)$ | -> | [<>=]= | =[<>]
      | (?:[0-9]+\.?[0-9]*|\.[0-9]+) (?:[eE][-+]?[0-9]+)?
      | [^-+<>=:*^\[\]] (?: \[[^\[\]]*\] | \([^()]*\) | [^-+<>=:*^\[\]] )*
      | .""",
    re.VERBOSE,
)
_COMMENT = re.compile(rb"\\.*")
_GUROBI = b"\\ LP format - for model browsing"

_SECTIONS = {
    "minimize": ("min", "minimize", "minimise", "minimum"),
    "maximize": ("max", "maximize", "maximise", "maximum"),
    "rows": ("subject to", "such that", "st", "s.t.", "st.", "lazy constraints", "user cuts"),
    "bounds": ("bound", "bounds"),
    "general": ("gen", "general", "generals", "integer", "integers"),
    "binary": ("bin", "binary", "binaries"),
    "semi": ("semi", "semis", "semi-continuous"),
    "sets": ("sos",),
    "general constraints": ("general constraints",),
    "piecewise-linear objectives": ("pwlobj",),
    "end": ("end",),
}
_HEADERS = {header: section for section, headers in _SECTIONS.items() for header in headers}


@dataclass(frozen=True, eq=False)
class Tokens:
    """`values` has the number that each word of the vocabulary is, or NaN."""

    vocabulary: Vocabulary
    values: Floats
    codes: Ints
    kinds: Bytes
    lines: Ints

    @classmethod
    def none(cls) -> "Tokens":
        empty = np.empty(0, np.intp)
        return cls(Vocabulary.of([]), np.empty(0), empty, np.empty(0, np.uint8), empty)

    def __len__(self) -> int:
        return len(self.codes)

    def take(self, chosen: Bools | Ints | slice) -> "Tokens":
        return replace(self, codes=self.codes[chosen], kinds=self.kinds[chosen], lines=self.lines[chosen])

    def text(self, token: int) -> str:
        return str(self.vocabulary.texts[self.codes[token]])


def sections(content: bytes) -> Iterator[tuple[str, int, Tokens]]:
    """The name of each section before End, the line of its header, and its tokens."""
    # Gurobi parts all tokens by spaces, and so lets a name hold any character.
    spaced = _GUROBI in content[:1000]
    content = _COMMENT.sub(b"", content) if b"\\" in content else content
    starts, ends, lines = spans(content)
    tokens = _with_labels(_tokens(*encode(content, starts, ends), lines, spaced))
    margins = starts[run_starts(lines)]
    indented = np.zeros(lines.max(initial=0) + 1, bool)
    indented[lines[run_starts(lines)]] = (margins > 0) & (
        np.frombuffer(content, np.uint8)[margins - 1] != ord("\n")
    )
    headers = _headers(tokens, indented)
    if len(tokens) and (not headers or headers[0][1] > 0):
        raise LineError(tokens.lines[0], f"expected Minimize or Maximize, found {tokens.text(0)!r}")
    limits = [first for _, first, _ in headers[1:]] + [len(tokens)]
    for (name, first, body), limit in zip(headers, limits, strict=False):
        if name == "end":
            refuse(np.array([body < len(tokens)]), tokens.lines[first:], "the file goes on after End")
            return
        yield name, int(tokens.lines[first]), tokens.take(slice(body, limit))
    raise LineError(lines.max(initial=1), "the file ends without End, so it may be cut short")


def _tokens(codes: Ints, vocabulary: Vocabulary, lines: Ints, spaced: bool) -> Tokens:
    tokens = _cut(codes, vocabulary, lines, spaced)
    if spaced or not (tokens.kinds == OPEN).any():
        return tokens
    # Where brackets hold products, `y]` is the end of one and no name.
    closing = vocabulary.count(b"]") > vocabulary.count(b"[")
    named = closing & (_kinds(vocabulary, spaced)[0] == NAME)
    return _cut(codes, vocabulary, lines, spaced, named) if named.any() else tokens


def _cut(codes: Ints, vocabulary: Vocabulary, lines: Ints, spaced: bool, also: Bools | None = None) -> Tokens:
    """Most words are one token each. Those like `3x+y` are cut up, once for each distinct word."""
    kinds, values = _kinds(vocabulary, spaced)
    compound = np.flatnonzero(kinds == OTHER if also is None else (kinds == OTHER) | also)
    if not len(compound):
        return Tokens(vocabulary, values, codes, kinds[codes], lines)
    parts = list(map(_TOKEN.findall, vocabulary.texts[compound]))
    found = np.array(list(chain.from_iterable(parts)), object)
    part_codes, texts = pd.factorize(np.concatenate([vocabulary.texts, found]))
    extra = Vocabulary.of(texts[len(vocabulary) :])
    extra_kinds, extra_values = _kinds(extra, spaced)
    kinds, values = np.append(kinds, extra_kinds), np.append(values, extra_values)
    sizes, firsts = np.ones(len(vocabulary), np.intp), np.arange(len(vocabulary))
    sizes[compound] = list(map(len, parts))
    firsts[compound] = len(vocabulary) + np.cumsum(sizes[compound]) - sizes[compound]
    counts = sizes[codes]
    places = np.repeat(firsts[codes] - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
    codes, vocabulary = part_codes[places], Vocabulary(np.append(vocabulary.content, extra.content))
    # What stayed in one piece and starts as a name does, such as x[a-b], is a name.
    kinds[(kinds == OTHER) & ~among(vocabulary.initials, _OPERATORS + b"[]")] = NAME
    return Tokens(vocabulary, values, codes, kinds[codes], np.repeat(lines, counts))


def _kinds(vocabulary: Vocabulary, spaced: bool) -> tuple[Bytes, Floats]:
    """Each word's kind, OTHER if it may be several tokens, and its value."""
    content, starts = vocabulary.content, vocabulary.starts
    first, labelled = content[starts], content[vocabulary.ends - 1] == COLON
    after_sign = starts + among(first, b"+-")
    numeric = among(content[after_sign + (content[after_sign] == ord("."))], _DIGITS)
    values = vocabulary.numbers(numeric & ~labelled)
    plain = ~among(first, _OPERATORS + b"[]")
    if not spaced:
        plain &= (vocabulary.count(_OPERATORS) == labelled) & (labelled | ~numeric)
    kinds = np.select([~np.isnan(values), plain & labelled, plain], [NUMBER, LABEL, NAME], OTHER).astype(
        np.uint8
    )
    for code, symbol in vocabulary.keywords(_SYMBOLS).items():
        kinds[code] = _SYMBOLS[symbol]
    kinds[(first == ord("]")) & (vocabulary.ends - starts == 1)] = CLOSE
    return kinds, values


def _with_labels(tokens: Tokens) -> Tokens:
    """A name or number with a colon after it is one token."""
    colons = tokens.kinds == COLON
    if not colons.any():
        return tokens
    labels = np.append(colons[1:], False) & among(tokens.kinds, bytes([NAME, NUMBER]))
    return replace(tokens, kinds=np.where(labels, LABEL, tokens.kinds).astype(np.uint8)).take(
        ~np.roll(labels, 1)
    )


def _headers(tokens: Tokens, indented: Bools) -> list[tuple[str, int, int]]:
    """Each section's name, its header's first token, and the first token after the header.

    A header starts a line. Programs also write variables called `bin` or `end`, so a word that is used as
    a variable opens a section only where it looks like the file's first header, in indent and case.
    """
    keyword = tokens.vocabulary.matches(*(header.split()[0] for header in _HEADERS))
    places = np.flatnonzero(keyword[tokens.codes] & (tokens.kinds == NAME))
    before, after = np.maximum(places - 1, 0), np.minimum(places + 1, len(tokens) - 1)
    alone = (after == places) | (tokens.lines[after] > tokens.lines[places])
    is_variable = (places > 0) & (tokens.lines[before] == tokens.lines[places])
    is_variable |= among(tokens.kinds[before], b"+-*")
    bounded = among(tokens.kinds[after], COMPARISONS) | tokens.vocabulary.matches("free")[tokens.codes[after]]
    lists = tokens.vocabulary.matches(*_SECTIONS["general"], *_SECTIONS["binary"], *_SECTIONS["semi"], "end")
    summed = lists[tokens.codes[places]] & among(tokens.vocabulary.initials[tokens.codes[after]], b"+-")
    is_variable |= (bounded | summed) & ~alone & (places > 0)
    variables = set(tokens.codes[places[is_variable]].tolist())

    def style(token: int) -> tuple[bool, ...]:
        return bool(indented[tokens.lines[token]]), tokens.text(token).isupper(), tokens.text(token).islower()

    headers: list[tuple[str, int, int]] = []
    for place, lone in zip(places[~is_variable].tolist(), alone[~is_variable].tolist(), strict=True):
        word = tokens.text(place).lower()
        if not lone and (pair := f"{word} {tokens.text(place + 1).lower()}") in _HEADERS:
            # Gurobi gives lazy rows a level.
            level = tokens.take(slice(place + 2, place + 4))
            graded = word == "lazy" and level.kinds[:1].tolist() == [NUMBER]
            graded = graded and (level.lines == tokens.lines[place]).sum() == 1
            headers.append((_HEADERS[pair], place, place + 2 + graded))
        elif word in _HEADERS and (
            tokens.codes[place] not in variables
            or place in (0, len(tokens) - 1)
            or (lone and style(place) == style(0))
        ):
            headers.append((_HEADERS[word], place, place + 1))
    # In a list with no indents, only the last `end` can be told from a variable of that name.
    return [
        (name, place, body)
        for name, place, body in headers
        if name != "end" or body == len(tokens) or tokens.codes[place] not in variables
    ]
