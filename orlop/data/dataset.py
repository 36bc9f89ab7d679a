"""The data of one model: every layer matched to the spec's sets, by position."""

import difflib
import sys
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import is_not
from typing import Any

import numpy as np
import pandas as pd

from orlop.data import keys
from orlop.data.account import Line
from orlop.data.by_name import ByName
from orlop.data.cells.labels import among, members
from orlop.data.cells.numbers import numbers
from orlop.data.entries import Entries, everywhere, objects, tabulated
from orlop.data.fallback import read_with_fallbacks
from orlop.data.inference import (
    Inference,
    check_listed,
    from_headings,
    in_lag_order,
    inferred,
    inferred_again,
)
from orlop.data.layer import Layer, Unread
from orlop.data.layouts.objects import read_mapping
from orlop.data.names import Names, folded
from orlop.data.origin import Cells, DataNotice, Options, Origin
from orlop.data.schema import Derivation, Field, Schema, Table
from orlop.data.sources import Spelt, read_layers
from orlop.errors import DataError, OrlopError, suggestion
from orlop.model.arrays import Ints


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """`notices` and `account` tell of the latest layers only. `_everywhere` has the inputs given as one
    value, and `_sorted` the place of each set whose rows were put in order."""

    schema: Schema
    names: Names
    options: Options
    sets: dict[str, pd.Index] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    account: list[Line] = field(default_factory=list)
    _sorted: dict[str, str] = field(default_factory=dict)
    _places: dict[str, str] = field(default_factory=dict)
    _inferences: dict[str, Inference] = field(default_factory=dict)
    _everywhere: dict[str, Any] = field(default_factory=dict)
    # For each derivation by number, the very sets and tables from which it was last computed.
    _derived_from: dict[int, list[Any]] = field(default_factory=dict)

    @property
    def by_name(self) -> Mapping[str, Any]:
        return ByName(self.schema, self.sets, self.tables)

    def where(self, name: str) -> str:
        """The file or sheet that last gave an input, or "" if none did."""
        return self._places.get(name, "")

    def changes_from(self, earlier: "Dataset") -> set[str]:
        """The inputs that differ from those of a dataset that this one was updated from."""
        changed = {name for name, members in self.sets.items() if members is not earlier.sets[name]}
        return changed | {name for name, table in self.tables.items() if table is not earlier.tables[name]}

    def is_given(self, name: str) -> bool:
        """Whether some layer spoke of an input, if only to give it no entry."""
        return name in self._places or name in self.sets

    def updated(self, data: Any) -> "Dataset":
        """This data under more layers. A set or table that did not change stays the same object."""
        # A file with options of its own is matched to names of its own.
        spelt = any(isinstance(each, Spelt) for each in (data if isinstance(data, list) else ()))
        return self.under(read_layers(self.schema, self.names, self.options, data), all_names=not spelt)

    def under(self, layers: Sequence[Layer], *, all_names: bool = True) -> "Dataset":
        """The same, for layers that have been read."""
        new = self._copy([])
        waiting: list[Entries] = []
        for layer in layers:
            new._take_sets(layer)
            waiting += [entries for entries in layer.entries.values() if entries.field.kind != "set"]
            # Entries wait while a set that they need may yet come in a later layer, or be derived.
            waiting = new._taken(waiting, self.schema.derived)
            new.notices.extend(layer.notices)
            if layer is not layers[-1] and any(_needs(each.field, self.schema.derived) for each in waiting):
                new, waiting = new._settled_early(waiting)
        waiting = new._take_headings(waiting)
        new.account.extend(line for layer in layers for line in layer.account.lines)
        unread = [left for layer in layers for each in layer.unread for left in new._left_of(each)]
        new._finish([each for each in unread if not each.quiet], waiting)
        new._derive(waiting)
        for name, place, _, cells, quiet in unread:
            new.account.append(Line(place, cells, "not read"))
            if quiet:
                continue
            near = suggestion(name, self.schema.fields)
            near = (
                f" The spec derives {name!r}." if name in self.schema.derived else near * ("Did you" in near)
            )
            new.notices.append(f"Nothing reads {place}.{near}")
        for word in self.names.unmet.values() if layers and all_names and not self.tables else ():
            new.notices.append(f"names (--name) has {word!r}, but no column or table is called that.")
        for notice in new.notices:
            warnings.warn(notice, DataNotice, stacklevel=_caller_level())
        return new

    def _left_of(self, unread: Unread) -> list[Unread]:
        """What nothing reads of a table, which may have given a set its members and no more."""
        name = next((name for name, how in self._inferences.items() if how.place == unread.place), None)
        if name is None:
            return [unread]
        each = unread.cells // max(len(unread.headers), 1)
        others = [
            header for header in unread.headers if self.names.find(header) not in self.schema.index_sets
        ]
        self.account.append(Line(unread.place, unread.cells - each * len(others), f"read: {name}"))
        return [
            Unread(header, f"column {header!r} of {unread.place}", (), each, not header) for header in others
        ]

    def _take_headings(self, waiting: list[Entries]) -> list[Entries]:
        """Make the sets that only matrices speak of, and take the entries that waited for them."""
        for name, each in self.schema.fields.items() if waiting else ():
            if (
                each.kind == "set"
                and name not in self.sets
                and (found := from_headings(name, waiting, self.sets))
            ):
                self.sets[name] = self._ordered(*found, self.notices)
        return self._taken(waiting, self.schema.derived)

    def _ordered(self, labels: pd.Index, place: str, notices: list[str], *, listed: bool = False) -> pd.Index:
        self._sorted.pop(labels.name, None)
        if labels.name not in self.schema.lagged:
            return labels
        ordered = in_lag_order(labels, place, notices, listed=listed)
        if ordered is not labels:
            self._sorted[labels.name] = place
        return ordered

    def _copy(self, notices: list[str]) -> "Dataset":
        parts = {name: dict(part) for name, part in vars(self).items() if isinstance(part, dict)}
        return replace(self, notices=notices, account=[], **parts)  # type: ignore[arg-type]

    def _taken(self, waiting: list[Entries], unsettled: Collection[str]) -> list[Entries]:
        """Take the entries whose sets are known and settled, and give the rest."""
        return [each for each in waiting if _needs(each.field, unsettled) or not self._take(each)]

    def _settled_early(self, waiting: list[Entries]) -> tuple["Dataset", list[Entries]]:
        """Entries over a derived set are matched to it as it stands at their own layer, if it can be."""
        trial = self._copy(list(self.notices))
        try:
            trial._finish((), waiting)
            trial._derive(waiting)
        except OrlopError:
            return self, waiting
        return trial, []

    def _derive(self, waiting: list[Entries]) -> None:
        """Compute again what reads anything that has changed, and take the entries that waited for it."""
        schema, unsettled = self.schema, set(self.schema.derived)
        for number, derivation in enumerate(schema.derivations):
            self._fill(unsettled)
            read = [self.sets.get(name, self.tables.get(name)) for name in sorted(derivation.reads)]
            if number not in self._derived_from or any(map(is_not, read, self._derived_from[number])):
                self._adopt(derivation, derivation.compute(self))
                self._derived_from[number] = read
            unsettled -= {each.name for each in derivation.fields}
            waiting = self._taken(waiting, unsettled)
        self._fill(unsettled)

    def _adopt(self, derivation: Derivation, made: Mapping[str, Any]) -> None:
        """What is derived replaces what was, and is never laid over it."""
        tables = {name: each for name, each in made.items() if isinstance(each, Table)}
        if len(tables) < len(made):
            own = Schema({each.name: each for each in derivation.fields}, self.schema.index_sets)
            layer = Layer(own, Names.of(own), self.options)
            try:
                read_mapping(layer, made)
                layer.keyed.clear()
                self._take_sets(layer)
                for name, each in own.fields.items():
                    if name not in layer.entries:
                        raise DataError(f"it gives no values of {name!r}.")
                    if each.kind != "set":
                        tables[name] = tabulated(layer.entries[name], self.sets, {})
            except DataError as cause:
                raise DataError(f"{derivation.origin}: in what the function returned, {cause}") from None
            self.notices.extend(layer.notices)
        for name, table in tables.items():
            if name not in self.tables or not keys.same(self.tables[name], table):
                self.tables[name] = table

    def _fill(self, unsettled: Collection[str]) -> None:
        """An input that is not given has no entries."""
        for name, each in self.schema.fields.items():
            if each.kind != "set" and name not in self.tables and not _needs(each, unsettled):
                self.tables[name] = keys.empty(self._shape(each), float if each.kind == "param" else np.int64)

    def _take_sets(self, layer: Layer) -> None:
        moves: dict[str, Ints] = {}
        for name in (name for name, each in layer.schema.fields.items() if each.kind == "set"):
            labels = self._members(layer, name)
            if labels is None:
                continue
            if labels.empty and name in layer.entries and layer.entries[name].origin.typed:
                layer.notices.append(f"{layer.entries[name].origin.name} gives the set {name!r} no members.")
            if name not in self.sets:
                self.sets[name] = labels
            elif not labels.equals(self.sets[name]):
                moves[name] = among(self.sets[name], labels)
                self.sets[name] = labels
        for name, table in self.tables.items() if moves else ():
            each = self.schema.field(name)
            if name in self._everywhere and moves.keys() & each.sets:
                self.tables[name] = self._moved_over(each, table, moves)
            elif moves.keys() & {*each.sets, each.target}:
                along = [moves.get(set_name) for set_name in each.sets]
                self.tables[name] = keys.moved(table, self._shape(each), along, moves.get(each.target or ""))

    def _members(self, layer: Layer, name: str) -> pd.Index | None:
        """A set as the layer has it, if it speaks of it."""
        if name in layer.entries:
            self._note_place(layer.entries[name])
            self._inferences.pop(name, None)
            listed = layer.entries[name]
            labels = members(listed.keys[0], name)
            if not listed.origin.typed:
                self._sorted.pop(name, None)
                return labels
            check_listed(layer, listed)
            # Dates that come with values are a series, however their table is named.
            series = labels.dtype.kind == "M" and any(each.origin == listed.origin for each in layer.keyed)
            return self._ordered(labels, listed.origin.name, layer.notices, listed=not series)
        if name in self._inferences:
            found = inferred_again(layer, self.sets[name], self._inferences[name])
        else:
            found = None if name in self.sets else inferred(layer, name)
        if found is None:
            return None
        labels, self._inferences[name] = found
        return self._ordered(labels, self._inferences[name].place, layer.notices)

    def _moved_over(self, each: Field, table: Table, moves: Mapping[str, Ints]) -> Table:
        """One value for every key holds for new members too."""
        ground = everywhere(each, self._shape(each), self._everywhere[each.name])
        if table.values is not None and table.values.strides == (0,):
            return ground
        return keys.overlaid(ground, keys.moved(table, ground.shape, [moves.get(s) for s in each.sets], None))

    def _shape(self, each: Field) -> tuple[int, ...]:
        return tuple(len(self.sets[name]) for name in each.sets)

    def _take(self, entries: Entries) -> bool:
        each = entries.field
        if any(name not in self.sets for name in (*each.sets, each.target) if name is not None):
            return False
        hints = {name: f" The set has the rows of {how.place}." for name, how in self._inferences.items()}
        for name in each.sets[len(entries.keys) :] if entries.shape else ():
            if name in self._sorted and not self.tables.get(each.name):
                raise DataError(
                    f"{entries.origin.name} has no labels, and the order of {name!r} is in doubt: the rows "
                    f"of {self._sorted[name]} were sorted. Give the values by label, or list the set."
                )
        if entries.ground is not None:
            self._take(entries.ground)
        table = tabulated(entries, self.sets, hints)
        if entries.form == "everywhere" and each.kind == "param" and each.sets and entries.values is not None:
            self._everywhere[each.name] = numbers(entries.values, each.name)[0]
        old = self.tables.get(each.name)
        if old is not None and each.kind != "relation":
            table = keys.overlaid(old, table)
        if old is None or not keys.same(old, table):
            self.tables[each.name] = table
            self._note_place(entries)
        self._places.setdefault(each.name, "")
        return True

    def _note_place(self, entries: Entries) -> None:
        in_memory = entries.origin.name.startswith("data[")
        self._places[entries.field.name] = "" if in_memory else entries.origin.name

    def _finish(self, unread: Sequence[Unread], waiting: Sequence[Entries]) -> None:
        """Refuse data that lacks a set or relation, or that seems to misspell a parameter it lacks."""
        given = {*self.sets, *self.tables, *(entries.field.name for entries in waiting)}
        absent = [each for each in self.schema.fields.values() if each.name not in given]
        if not absent:
            return
        places = {
            folded(name): f"column {name!r} of {each.place}" for each in unread for name in each.headers
        }
        places |= {folded(each.name): each.place for each in unread}
        for each in absent:
            near = difflib.get_close_matches(folded(each.name), places, n=1, cutoff=0.75)
            if near and each.default is None:
                raise DataError(
                    f"The data does not give {each.name!r}, and nothing reads {places[near[0]]}. "
                    f"Did you mean {each.name!r}?"
                )
        for each in absent:
            if each.kind in ("set", "relation"):
                how = (
                    "its members, or a table keyed by it alone"
                    if each.kind == "set"
                    else "its rows, even if none"
                )
                ignored = f" Nothing reads {'; '.join(each.place for each in unread[:5])}." if unread else ""
                error = DataError(
                    f"The data does not give the {each.kind} {each.name!r}: give {how}.{ignored}"
                )
                error.missing = each.name
                raise error


def _needs(each: Field, sets: Collection[str]) -> bool:
    return any(name in sets for name in (*each.sets, each.target))


def load(schema: Schema, data: Any, **options: Any) -> Dataset:
    """Read data in any form. The options, those of `Options`, hold for later layers too."""
    return read_with_fallbacks(empty(schema, options).updated, data)


def empty(schema: Schema, options: Mapping[str, Any]) -> Dataset:
    sets = {
        name: members(
            Cells(objects(each.members), Origin(f"The set {name!r}"), lambda k: f"item {k + 1}"), name
        )
        for name, each in schema.fields.items()
        if each.members is not None
    }
    how = Options.checked(dict(options))
    return Dataset(schema, Names.of(schema, how.names), how, sets)


def _caller_level() -> int:
    """The stack level of the first caller outside Orlop, which is the line that a warning should show."""
    frame, level = sys._getframe(1), 1
    while frame.f_back is not None and frame.f_globals.get("__name__", "").startswith("orlop."):
        frame, level = frame.f_back, level + 1
    return level
