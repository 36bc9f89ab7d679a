"""Every two members of a group, for the constraints that speak of pairs."""

from collections.abc import Sequence

import numpy as np

from orlop.dsl.compiler.frames import Frame
from orlop.dsl.compiler.limits import make_room
from orlop.dsl.symbols import Index
from orlop.model.arrays import Ints, ranges


def pair_counts(owner: Ints) -> Ints:
    """How many later members each has in its group. `owner` has the groups, in order."""
    return np.searchsorted(owner, owner, side="right") - np.arange(len(owner)) - 1


def pairs(members: Frame, owner: Ints, over: Sequence[Index]) -> tuple[Frame, Ints, Ints]:
    """A frame of the pairs, with primed indices for the second of each, and both as rows of `members`."""
    rows, counts = np.arange(members.size), pair_counts(owner)
    make_room(4 * int(counts.sum()))
    first, second = np.repeat(rows, counts), ranges(rows + 1, counts)
    others = []
    for index in over:
        name = f"{index.name}'"
        while name in members.indices:
            name += "'"
        others.append(Index(name, of=index.set))
    columns = [members[name][first] for name in members.indices] + [members[i.name][second] for i in over]
    return Frame.binding(len(first), [*members.indices.values(), *others], columns), first, second
