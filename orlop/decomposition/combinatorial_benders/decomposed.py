"""The split for combinatorial cuts, whose subproblems may read only switches and limits."""

from functools import partial
from typing import NamedTuple

import numpy as np

from orlop.decomposition.combinatorial_benders.conditions import Conditions, one_hot_groups
from orlop.decomposition.combinatorial_benders.cuts import Subproblem
from orlop.decomposition.combinatorial_benders.limits import Limits, find_limits, shared_limit, with_copies
from orlop.decomposition.common.cutting.incumbent import Incumbent
from orlop.decomposition.common.cutting.split import Split, split
from orlop.decomposition.common.cutting.switches import Switches, switchable, switches
from orlop.model.arrays import Bools
from orlop.model.model import Model


class Decomposed(NamedTuple):
    """With `cutoff` there is one subproblem, and to cost as much as the best point is a conflict."""

    parts: Split
    switches: Switches
    subproblems: list[Subproblem]
    limits: Limits
    cutoff: bool


def decomposed(
    model: Model, in_master: Bools, incumbent: Incumbent, *, no_good: bool, limited: bool
) -> Decomposed | None:
    """A column that can be neither a switch nor, if `limited`, a limit leaves the master.

    None if a side is empty, or if a subproblem switches an implication of its own that has no big-M.
    """
    divide = partial(split, model, costs=incumbent.costs, units=incumbent.units, solver=incumbent.run.solver)
    if in_master.all() or not in_master.any():
        return None
    parts, shared = divide(in_master), shared_limit(model, in_master) & limited
    if shared.any() and (wider := divide(in_master | shared)).rest.count > parts.rest.count:
        parts = wider
    cutoff = False
    while not (parts.rest.gate >= 0).any():
        costly = np.count_nonzero(parts.rest.each_sum(parts.rest.costs != 0))
        if not cutoff and costly and (no_good or (costly == 1 and not parts.costs.any())):
            cutoff, parts = True, divide(_mask(model, parts), merged=True)
        # A cut-off counts the master's cost too, so there the columns with a cost also need switches.
        read = (parts.binary & no_good) | ((parts.costs != 0) & cutoff)
        read[parts.rest.link.indices] = read[parts.rest.trigger[parts.rest.trigger >= 0]] = True
        able = switchable(model, parts, read)
        limits = find_limits(parts, read & ~able & (limited and not cutoff))
        read[limits.columns[limits.columns >= 0]] = False
        if (stuck := read & ~able).any():
            in_master = _mask(model, parts)
            in_master[parts.numbers[stuck]] = False
            if not in_master.any():
                break
            parts = divide(in_master, merged=cutoff)
            continue
        found = _completed(model, incumbent, with_copies(parts, limits), read, limits, cutoff)
        # An estimate that has no floor would need the very big-M that this method does without.
        if cutoff or all(each.least != -np.inf for each in found.subproblems):
            return found
        cutoff, parts = True, divide(_mask(model, parts), merged=True)
    return None


def _mask(model: Model, parts: Split) -> Bools:
    return np.isin(np.arange(len(model.columns)), parts.numbers)


def _completed(
    model: Model, incumbent: Incumbent, parts: Split, read: Bools, limits: Limits, cutoff: bool
) -> Decomposed:
    binaries, groups = switches(model, parts, read), one_hot_groups(parts)
    costs = (parts.costs * cutoff) @ binaries.expansion
    pieces = (parts.rest.take(number, number + 1) for number in range(parts.rest.count))
    subproblems = [Subproblem(incumbent, each, Conditions(each, binaries, groups), costs) for each in pieces]
    return Decomposed(parts, binaries, subproblems, limits, cutoff)
