"""Special ordered sets and indicators, as LP and MPS files list them."""

import math
import re
from bisect import bisect_right
from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from orlop.backends.files.families import unescaped
from orlop.backends.files.lp_tokens import LABEL, Tokens
from orlop.backends.files.mps_cards import Cards
from orlop.backends.files.words import LineError, Texts
from orlop.model.arrays import Bools, Ints
from orlop.model.ordered_sets import OrderedSet

SWITCHED_PRODUCT = "a row with an indicator must be linear"
_WEIGHT = r"[-+]? ?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_LP_SET = re.compile(r"(?:(\S+?) ?: ?)?[Ss]([12]) ?: ?: ?")
_LP_MEMBER = re.compile(rf"(\S+?) ?: ?({_WEIGHT}) ")
_MPS_MEMBER = re.compile(rf"(\S+?)(?: ?: ?| )({_WEIGHT})")


class Indicators(NamedTuple):
    """Row `rows[k]` of a file holds only where the column named `triggers[k]` equals `when[k]`."""

    rows: Ints
    triggers: Texts
    when: Bools
    lines: Ints

    @classmethod
    def none(cls) -> "Indicators":
        return cls(np.empty(0, np.intp), np.empty(0, object), np.empty(0, bool), np.empty(0, np.intp))

    def take(self, chosen: Ints) -> "Indicators":
        return Indicators(self.rows[chosen], self.triggers[chosen], self.when[chosen], self.lines[chosen])


class Member(NamedTuple):
    weight: float
    name: str
    line: int


@dataclass(frozen=True)
class ListedSet:
    order: int
    name: str
    members: list[Member] = field(default_factory=list)

    def ordered(self, columns: Mapping[str, int]) -> OrderedSet:
        seen: set[str] = set()
        for weight, name, line in self.members:
            if name not in columns:
                raise LineError(line, f"{name!r} is in a set and nowhere else in the model")
            if name in seen or not math.isfinite(weight):
                raise LineError(line, f"{name!r} needs one finite weight in its set")
            seen.add(name)
        members = sorted(self.members)
        for first, second in pairwise(members if self.order == 2 and len(members) > 2 else []):
            if first.weight == second.weight:
                what = f"{first.name!r} and {second.name!r} have the same weight, so their order is not known"
                raise LineError(second.line, what)
        return OrderedSet(
            self.order, np.array([columns[m.name] for m in members], np.intp), unescaped(self.name)
        )


def lp_sets(tokens: Tokens) -> list[ListedSet]:
    """From `name: S1:: x:1 y:2`. Writers put spaces anywhere around the colons, so this reads the text."""
    words = [
        f"{word.removesuffix(':')}: " if kind == LABEL else f"{word} "
        for word, kind in zip(tokens.vocabulary.texts[tokens.codes], tokens.kinds.tolist(), strict=True)
    ]
    text, ends, at = "".join(words), list(accumulate(map(len, words))), 0
    sets: list[ListedSet] = []
    while at < len(text):
        token = bisect_right(ends, at)
        if found := _LP_SET.match(text, at):
            sets.append(ListedSet(int(found[2]), found[1] or ""))
        elif sets and (found := _LP_MEMBER.match(text, at)):
            sets[-1].members.append(Member(float(found[2].replace(" ", "")), found[1], tokens.lines[token]))
        else:
            what = f"expected a set such as name: S1:: x:1 y:2, found {tokens.text(token)!r}"
            raise LineError(tokens.lines[token], what)
        at = found.end()
    return sets


def mps_sets(cards: Cards, columns: Container[str]) -> list[ListedSet]:
    """From `S1 name` or `S1 SOS name priority`, and then `x 1` or `x:1`, perhaps after the set's name."""
    sets: list[ListedSet] = []
    for card, (size, line) in enumerate(zip(cards.sizes.tolist(), cards.lines.tolist(), strict=True)):
        words = [cards.text(card, place) for place in range(size)]
        readings = [words[1:], words] if sets and words[0] == sets[-1].name else [words]
        members = [found for each in readings if (found := _MPS_MEMBER.fullmatch(" ".join(each)))]
        known = [found for found in members if found[1] in columns]
        is_member = sets and (known or (len(readings) == 2 and size == 3))
        if words[0].upper() in ("S1", "S2") and not is_member:
            names = words[2:] if size > 2 and words[1].upper() == "SOS" else words[1:]
            if len(names) > 2 or (len(names) == 2 and not re.fullmatch(_WEIGHT, names[1])):
                raise LineError(line, "expected S1 or S2, the set's name and at most a priority")
            sets.append(ListedSet(int(words[0][1]), names[0] if names else ""))
        elif sets and members:
            found = (known or members)[0]
            sets[-1].members.append(Member(float(found[2].replace(" ", "")), found[1], line))
        else:
            raise LineError(line, "expected S1 or S2 and a set's name, or a column and its weight")
    return sets
