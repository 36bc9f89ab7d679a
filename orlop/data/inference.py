"""The members of a set that has no entry of its own: the rows of the table keyed by it alone, or
else the headings of matrices."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from orlop.data.cells.labels import among, members
from orlop.data.entries import Entries, holds
from orlop.data.layer import Layer
from orlop.data.names import folded, is_plural
from orlop.data.origin import shown
from orlop.data.totals import is_total, refuse_totals, suspects

# The last weekday, month, hour, week or day, after which a plan may run on into the next cycle.
_CYCLES = (6, 7, 12, 23, 24, 52, 53, 365, 366)


@dataclass(frozen=True)
class Inference:
    """The table that gave a set its members, its place, and the inputs that it held."""

    table: str
    place: str
    inputs: frozenset[str]


def _keyed_by(layer: Layer, name: str) -> list[Entries]:
    return [each for each in layer.keyed if (each.field.sets or (each.field.name,)) == (name,)]


def _inference(chosen: Entries, candidates: list[Entries]) -> Inference:
    inputs = frozenset(each.field.name for each in candidates if each.origin.name == chosen.origin.name)
    return Inference(folded(chosen.table), chosen.origin.name, inputs)


def inferred(layer: Layer, name: str) -> tuple[pd.Index, Inference] | None:
    """Of several tables, the one named like the set gives it; or else the longest that has no default."""
    candidates = _keyed_by(layer, name)
    declared = list(layer.schema.fields)

    def merit(entries: Entries) -> tuple[bool, bool, bool, int, int]:
        field, plural = entries.field, is_plural(entries.table, name)
        size = len(entries.keys[0])
        return plural, field.kind != "set", field.default is None, size, -declared.index(field.name)

    if not candidates:
        return None
    chosen = max(candidates, key=merit)
    _without_totals(layer, chosen, candidates)
    return members(chosen.keys[0], name), _inference(chosen, candidates)


def inferred_again(layer: Layer, old: pd.Index, earlier: Inference) -> tuple[pd.Index, Inference] | None:
    """The set after a later layer, if that changes it.

    A table of the same name with all the same columns states the set anew, unless it is named for one
    parameter. Other entries merge by key, so their new labels join the set and none leaves.
    """
    candidates = _keyed_by(layer, old.name)
    chosen = next((each for each in candidates if each.field.name in earlier.inputs), None)
    listed = next(
        (each for each in candidates if each.field.kind == "set" and is_plural(each.table, old.name)), None
    )
    if listed is not None:
        return members(listed.keys[0], old.name), _inference(listed, candidates)
    if chosen is None or chosen.field.kind == "set":
        return None
    now, cells = _inference(chosen, candidates), chosen.keys[0]
    restated = (
        now.table == earlier.table and now.inputs >= earlier.inputs and not layer.names.find(chosen.table)
    )
    if (
        not restated
        and cells.codes is None
        and len(cells) < 100
        and all(label in old for label in cells.items)
    ):
        return None
    labels = members(cells, old.name)
    fresh = labels[among(labels, old) < 0]
    if len(fresh):
        _without_totals(layer, chosen, candidates)
    if restated:
        stay = len(labels) - len(fresh)
        # A file of the same name with all new rows is plainly meant to replace the set.
        if stay < len(old) and (stay or not now.table):
            layer.notices.append(
                f"{now.place} replaces the set {old.name!r}: {stay:,} of {len(old):,} members stay."
            )
        return labels, now
    if not len(fresh):
        return None
    layer.notices.append(f"{now.place} adds {len(fresh):,} to the set {old.name!r}, first {shown(fresh[0])}.")
    return (labels if len(labels) - len(fresh) == len(old) else old.append(fresh).rename(old.name)), earlier


def _without_totals(layer: Layer, chosen: Entries, candidates: list[Entries]) -> None:
    labels = chosen.keys[0]
    rows = suspects(labels) if labels.origin.typed else []
    for each in candidates if rows else ():
        if each.origin.name == chosen.origin.name and each.values is not None and each.field.kind == "param":
            refuse_totals(labels, each.values, rows)
    short = range(len(labels)) if labels.origin.typed and len(labels) < 200 else range(0)
    scalars = [row for row in short if layer.names.is_scalar(labels[row]) and len(labels[row]) > 2]
    # Where most members are named after scalars, that is what the set is of.
    for row in scalars if 2 * len(scalars) <= len(labels) else ():
        layer.notices.append(
            f"{labels.place(row)}: {shown(labels[row])} is read as a member, not as the scalar."
        )
    for row in (row for row in rows if is_total(labels[row])):
        layer.notices.append(
            f"{labels.place(row)}: {shown(labels[row])} is read as a member, not as a total."
        )


def check_listed(layer: Layer, listed: Entries) -> None:
    """A table that is named for a set, and has values too, may end in their totals."""
    _without_totals(layer, listed, _keyed_by(layer, listed.field.name))


def from_headings(
    name: str, waiting: Sequence[Entries], sets: Mapping[str, pd.Index]
) -> tuple[pd.Index, str] | None:
    """A set that only the headings of matrices give, and the first of those."""
    found: pd.Index | None = None
    place = ""
    for entries in waiting:
        headings = entries.headings[:: -1 if entries.may_turn and _is_turned(entries, sets) else 1]
        for cells, set_name in zip(headings, entries.field.sets, strict=False):
            if set_name != name:
                continue
            cells = cells.take(np.flatnonzero(~pd.Index([cells[k] for k in range(len(cells))]).duplicated()))
            for row in suspects(cells) if cells.origin.typed else ():
                if is_total(cells[row]) or re.search(r"(?i)\btotal\b", cells[row]):
                    raise cells.error(
                        row,
                        f"{shown(cells[row])} looks like a total, which is not data. Remove it, or list the "
                        f"members of {name!r} in a table of their own.",
                    )
            labels = members(cells, name)
            found = labels if found is None else found.append(labels[among(labels, found) < 0])
            place = place or entries.origin.name
    return None if found is None else (found.rename(name), place)


def _is_turned(entries: Entries, sets: Mapping[str, pd.Index]) -> bool:
    """Whether a set that is known has the labels of the other side, and not those of its own."""
    (down, across), (first, second) = entries.headings, entries.field.sets
    return any(
        name in sets and holds(sets[name], other) and not holds(sets[name], own)
        for name, own, other in ((first, down, across), (second, across, down))
    )


def in_lag_order(labels: pd.Index, place: str, notices: list[str], *, listed: bool) -> pd.Index:
    """A set that the spec lags, with its dates or numbers rising unless their order seems to be meant."""
    if labels.dtype.kind not in "iufM" or labels.is_monotonic_increasing:
        return labels
    values, start = labels.to_numpy(), f"{place}: the spec lags {labels.name!r}, whose rows are out of order"
    wraps = labels.dtype.kind in "iu" and (np.diff(values) < 0).sum() == 1 and values[-1] < values[0]
    if listed or (wraps and values.min() <= 1 and values.max() in _CYCLES and len(values) > 2):
        notices.append(f"{start}. That order is kept, from {shown(labels[0])} to {shown(labels[-1])}.")
        return labels
    notices.append(f"{start}, so its members were sorted. To keep another order, list the set by itself.")
    return labels.sort_values()
