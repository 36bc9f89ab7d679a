"""Implications as linear rows.

With z the trigger's literal (1 when the implication is on), `z → a·x ≤ u` is `a·x ≤ u + M (1 − z)`, where
u + M is the most that a·x can be while z is 0. That comes from the propagated bounds, tightened by the
implications that z = 0 switches on, which makes the rows of a binary product exactly McCormick's.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from orlop.model.arrays import Bools, Floats, Ints, entry_rows, row_sums
from orlop.model.blocks import Blocks
from orlop.model.definitions import Definition
from orlop.model.parts import Columns, Implications, Rows
from orlop.model.propagation import as_bounds, propagated_limits, tighter_limits

# Solvers refuse or drop larger entries.
_LARGEST_M = 1e15


@dataclass(frozen=True, eq=False)
class BigM:
    """`rows` has a row for each finite side of each implication, and `origin` its implication's number.

    `unbounded` lists the implications with no finite M, which have no row; `complaint` explains the first.
    """

    rows: Rows
    origin: Ints
    unbounded: Ints
    complaint: str


def derive_big_m(
    columns: Columns, rows: Rows, implications: Implications, definitions: Sequence[Definition]
) -> BigM:
    body, trigger, when = implications.rows, implications.trigger, implications.when
    width, can_be_on = len(columns), np.ones(len(implications), bool)
    # A row is left out only on the strength of bounds that the solver is given too.
    if ((columns.lower > 0) | (columns.upper < 1))[trigger].any():
        low, high = columns.lower[trigger], columns.upper[trigger]
        can_be_on = np.where(when, high > 0, low < 1)
        rows = Rows.join([rows, body.take(np.flatnonzero((low == when) & (high == when)))], width)
    limits = propagated_limits(columns, rows, definitions, body.matrix.indices)

    capped, floored = (np.flatnonzero(np.isfinite(side) & can_be_on) for side in (body.upper, body.lower))
    sides = _one_sided(implications, capped, floored)
    terms = _greatest_terms_while_off(sides, limits)
    with np.errstate(invalid="ignore"):
        m = row_sums(sides.rows.matrix, terms) - sides.rows.upper
    can_be_off = limits.take(2 * sides.trigger + ~sides.when) + sides.when > 0
    size = np.abs(m)
    m[~can_be_off | (size < 1e-9)] = 0.0
    endless = can_be_off & ~(size < _LARGEST_M)

    origin, unbounded, complaint = np.concatenate([capped, floored]), np.empty(0, np.intp), ""
    if endless.any():
        unbounded = np.unique(origin[endless])
        matrix, owner = sides.rows.matrix, entry_rows(sides.rows.matrix)
        large = np.abs(terms) >= _LARGEST_M / np.diff(matrix.indptr)[owner]
        suspects = matrix.indices[large & (endless & (origin == unbounded[0]))[owner]]
        complaint = _complaint(body.blocks, int(unbounded[0]), suspects, columns, definitions, limits)
        kept = ~np.isin(origin, unbounded)
        capped, floored = capped[kept[: len(capped)]], floored[kept[len(capped) :]]
        origin, m = origin[kept], m[kept]
    made = [
        _side_rows(_taken(implications, numbers), sign, shift)
        for numbers, sign, shift in ((capped, 1, m[: len(capped)]), (floored, -1, -m[len(capped) :]))
        if len(numbers)
    ]
    if len(made) == 2:
        both = {block.name for block in made[0].blocks} & {block.name for block in made[1].blocks}
        made = [_renamed(part, both, suffix) for part, suffix in zip(made, ("upper", "lower"), strict=True)]
    return BigM(Rows.join(made, width), origin, unbounded, complaint)


def _taken(implications: Implications, numbers: Ints) -> Implications:
    return implications if len(numbers) == len(implications) else implications.take(numbers)


def _one_sided(implications: Implications, capped: Ints, floored: Ints) -> Implications:
    """The upper sides of some implications and then the lower sides of some, all as `a·x ≤ u`."""
    above = _taken(implications, capped)
    if not len(floored):
        return above
    below = _taken(implications, floored)
    turned = replace(below, rows=Rows(-below.rows.matrix, -below.rows.upper, -below.rows.lower, Blocks()))
    return Implications.join([above, turned], turned.rows.matrix.shape[1]) if len(above) else turned


def _greatest_terms_while_off(sides: Implications, limits: Floats) -> Floats:
    """The most that each stored entry times its column can be, while its own implication is off."""
    matrix = sides.rows.matrix
    counts, rising = np.diff(matrix.indptr), matrix.data > 0
    slots = 2 * matrix.indices.astype(np.intp)
    slots += rising
    reach: Floats = limits.take(slots)
    trigger = np.repeat(sides.trigger, counts)
    own = np.flatnonzero(matrix.indices == trigger)
    if len(own) or (sides.when.any() and not sides.when.all()):
        when = np.repeat(sides.when, counts)
        _tighten_by_opposites(sides.rows, 2 * (trigger * len(limits) + slots) + when, limits, reach)
        reach[own] = np.where(rising[own], 1.0, -1.0) * ~when[own]
    reach *= np.abs(matrix.data)
    return reach


def _tighten_by_opposites(rows: Rows, keys: Ints, limits: Floats, reach: Floats) -> None:
    """Two entries whose keys differ only in the last bit limit the same slot, each while the other is off."""
    ordered = np.sort(keys, kind="stable")
    if not ((ordered[1:] ^ ordered[:-1]) == 1).any():
        return
    implied = np.full(len(keys), np.inf)
    for entries, _, values in tighter_limits(rows.matrix, np.full(len(rows), -np.inf), rows.upper, limits):
        np.minimum.at(implied, np.searchsorted(ordered, keys[entries]), values)
    found = np.minimum(np.searchsorted(ordered, keys ^ 1), len(keys) - 1)
    np.minimum(reach, implied[found], out=reach, where=ordered[found] == keys ^ 1)


def _side_rows(part: Implications, sign: int, shift: Floats) -> Rows:
    rows, index = part.rows, part.rows.matrix.indices.dtype
    moved = shift * part.when
    entries = (2 * moved - shift, part.trigger.astype(index), np.arange(len(part) + 1, dtype=index))
    matrix = rows.matrix + sparse.csr_array(entries, shape=rows.matrix.shape)
    free = np.full(len(part), -sign * np.inf)
    if sign > 0:
        return Rows(matrix, free, rows.upper + moved, rows.blocks)
    return Rows(matrix, rows.lower + moved, free, rows.blocks)


def _renamed(rows: Rows, names: set[str], suffix: str) -> Rows:
    blocks = Blocks(
        replace(block, name=f"{block.name}.{suffix}", origin=block.origin or block.name)
        if block.name in names
        else block
        for block in rows.blocks
    )
    return replace(rows, blocks=blocks)


def _complaint(
    blocks: Blocks,
    implication: int,
    suspects: Ints,
    columns: Columns,
    definitions: Sequence[Definition],
    limits: Floats,
) -> str:
    """Name a declared variable to bound, looking through helpers to what defines them."""
    lower, upper = as_bounds(limits)
    block, entry = blocks.locate(implication)
    place = f"{block.origin!r}" if block.origin else block.describe(entry)
    blamed: Bools = np.zeros(len(columns), bool)
    blamed[suspects] = True
    wide = ~(upper - lower < _LARGEST_M)
    for definition in reversed(definitions):
        if blamed[definition.outputs].any():
            blamed[definition.operands.indices] |= wide[definition.operands.indices]
    declared = blamed & columns.decisions()
    if not declared.any():
        return f"No finite big-M exists for {place}: give its variables bounds with lb= and ub=."
    column = int(np.argmax(declared))
    lacks = [word for word, end in (("lb=", -lower[column]), ("ub=", upper[column])) if np.isinf(end)]
    return (
        f"No finite big-M exists for {place}: bound the variable {columns.blocks.describe(column)} "
        f"with {' and '.join(lacks) or 'a smaller lb= or ub='}."
    )
