"""The members of a set that has no entry of its own: the rows of the table keyed by it alone."""

from dataclasses import dataclass

import pandas as pd

from orlop.data.cells.labels import among, members
from orlop.data.entries import Entries
from orlop.data.layer import Layer
from orlop.data.names import folded, is_plural
from orlop.data.origin import shown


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
    if restated:
        if not len(fresh) and len(labels) < len(old):
            layer.notices.append(
                f"{now.place} replaces the set {old.name!r}: {len(labels):,} of {len(old):,} members stay."
            )
        return labels, now
    if not len(fresh):
        return None
    layer.notices.append(f"{now.place} adds {len(fresh):,} to the set {old.name!r}, first {shown(fresh[0])}.")
    return (labels if len(labels) - len(fresh) == len(old) else old.append(fresh).rename(old.name)), earlier
