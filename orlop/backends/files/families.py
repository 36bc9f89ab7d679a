"""From a file's names to blocks: `make(bolts,3)` and `make(nuts,3)` are one family, with two indices."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import count
from urllib.parse import unquote

import numpy as np
import pandas as pd

from orlop.backends.files.words import Texts, Vocabulary, among, encode
from orlop.backends.names import escaped, file_word
from orlop.model.arrays import Bools, Ints
from orlop.model.blocks import Axis, Block, Blocks
from orlop.runtime.collector import no_collection

_SUBSCRIPTED = re.compile(r"[^()\[\]]+(?:\([^()]*\)|\[[^\[\]]*\])")
_INTEGERS = re.compile(r"(?:(?:0|-?[1-9][0-9]{0,17})\n)*+")


class _Scalars(Blocks):
    """A block for each name. They take as long to make as the file to read, and a solve needs none."""

    def __init__(self, names: list[str]) -> None:
        self._names, self.starts = names, np.arange(len(names) + 1)

    @cached_property
    def _blocks(self) -> tuple[Block, ...]:  # type: ignore[override]
        return tuple(_scalars(self._names))

    @cached_property
    def _numbers(self) -> dict[str, int]:  # type: ignore[override]
        return dict(zip(self._names, count()))


def blocks_of(names: list[str]) -> tuple[Blocks, Ints]:
    """The blocks that distinct names make, and the file's number of each of their entries.

    A family whose members differ in their count of indices is a scalar for each member.
    """
    listed = Vocabulary.of(names)
    subscripted, openings = _subscripts(names, listed)
    if not subscripted.any():
        return _Scalars(_unescaped_names(names, listed)), np.arange(len(names))
    codes, firsts, counts, parts = _parts(listed, subscripted, openings)
    families = pd.factorize(codes[firsts])[0]
    order, sizes = np.argsort(families, kind="stable"), np.bincount(families)
    starts = np.cumsum(sizes) - sizes
    fewest, most = (each.reduceat(counts[order], starts) for each in (np.minimum, np.maximum))
    blocks: list[Block] = []
    done = 0
    for family in np.flatnonzero((fewest == most) & (most > 1)).tolist():
        members = order[starts[family] : starts[family] + sizes[family]]
        stem = parts.texts[codes[firsts[members[0]]]]
        block = _indexed(stem, [codes[firsts[members] + k] for k in range(1, most[family])], parts.texts)
        # Only x(1) beside x[1] can repeat a label.
        mixed = np.ptp(listed.content[openings[members]]) > 0
        if not (mixed and block.index().has_duplicates):
            blocks += [*_scalars(names[number] for number in order[done : starts[family]].tolist()), block]
            done = starts[family] + sizes[family]
    blocks += _scalars(names[number] for number in order[done:].tolist())
    plain = _unescaped_names([block.name for block in blocks], listed)
    pairs = zip(blocks, plain, strict=True)
    return Blocks(each if each.name == name else replace(each, name=name) for each, name in pairs), order


def unescaped(name: str) -> str:
    """A name with Orlop's own escapes undone. Another program's `%` stays as it is."""
    return plain if "%" in name and file_word(plain := unquote(name)) == name else name


def _scalars(names: Iterable[str]) -> list[Block]:
    """`Block(name)` for each, several times faster: the class holds the defaults, and the size is known."""
    blocks, new, assign = [], object.__new__, object.__setattr__
    with no_collection():
        for name in names:
            blocks.append(block := new(Block))
            assign(block, "name", name)
            assign(block, "size", 1)
    return blocks


def _subscripts(names: list[str], listed: Vocabulary) -> tuple[Bools, Ints]:
    """Which names end in a subscript, and where each one's first bracket is."""
    content = listed.content
    brackets = np.append(np.flatnonzero(among(content, b"()[]")), len(content) - 1)
    before = np.searchsorted(brackets, listed.starts)
    openings, counts = brackets[before], np.diff(before, append=len(brackets) - 1)
    opening, last = content[openings], content[listed.ends - 1]
    closed = (opening == ord("(")) & (last == ord(")")) | (opening == ord("[")) & (last == ord("]"))
    subscripted = closed & (counts > 1) & (openings > listed.starts)
    nested = np.flatnonzero(subscripted & (counts > 2)).tolist()
    subscripted[nested] = [_SUBSCRIPTED.fullmatch(names[number]) is not None for number in nested]
    return subscripted, openings


def _parts(listed: Vocabulary, subscripted: Bools, openings: Ints) -> tuple[Ints, Ints, Ints, Vocabulary]:
    """The codes of all stems and labels, and for each name the place and count of its own."""
    cuts = listed.content == ord(",")
    outside = np.where(subscripted, openings, listed.ends)
    stems = np.diff(np.column_stack([listed.starts, outside]).ravel(), append=len(cuts))
    cuts &= np.repeat(np.arange(len(stems)) % 2 == 1, stems)
    cuts[openings[subscripted]] = cuts[listed.ends] = True
    ends = np.flatnonzero(cuts)
    starts, lasts = np.append(0, ends + 1)[:-1], np.flatnonzero(listed.content[ends] == ord("\n"))
    ends[lasts] -= subscripted
    codes, parts = encode(listed.content.tobytes(), starts, ends)
    counts = np.diff(lasts, prepend=-1)
    return codes, lasts - counts + 1, counts, parts


def _indexed(stem: str, keys: list[Ints], texts: Texts) -> Block:
    axes, positions = [], []
    for number, codes in enumerate(keys, start=1):
        places, seen = pd.factorize(codes)
        axes.append(
            Axis(f"index{number}", f"{unescaped(stem)} index{number}", _members(texts[seen].tolist()))
        )
        positions.append(places)
    return Block(stem, tuple(axes), tuple(positions))


def _members(labels: list[str]) -> pd.Index:
    if "%" in "".join(labels):
        plain = list(map(unquote, labels))
        labels = plain if list(map(escaped, plain)) == labels else labels
    lines = "\n".join([*labels, ""])
    if lines.count("\n") == len(labels) and _INTEGERS.fullmatch(lines):
        return pd.Index(np.fromiter(map(int, labels), np.int64, len(labels)))
    return pd.Index(labels)


def _unescaped_names(names: list[str], listed: Vocabulary) -> list[str]:
    """Each name with its escapes undone, unless that would make it another's."""
    if ord("%") not in listed.content:
        return names
    plain = list(map(unescaped, names))
    uses = Counter(plain)
    return [new if uses[new] == 1 else name for name, new in zip(names, plain, strict=True)]
