"""Data that is read for one schema, the raw tables, and turned by a function into that of another."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from orlop.data.account import Account
from orlop.data.dataset import Dataset, empty
from orlop.data.fallback import read_with_fallbacks
from orlop.data.layer import Layer
from orlop.data.schema import Schema
from orlop.data.sources import read_layers
from orlop.errors import DataError, SpecError


@dataclass(frozen=True)
class RawTables:
    """`function` makes `outputs` from the data of `raw`. Any other input is read along with the raw ones."""

    raw: Schema
    function: Callable[[Mapping[str, Any]], Mapping[str, object]]
    outputs: Collection[str]
    layers: Callable[..., object] | None = None

    def asked(self, schema: Schema) -> Schema:
        """All that a user gives."""
        added = {name: each for name, each in schema.fields.items() if name not in self.outputs}
        over = {name for each in added.values() for name in (*each.sets, each.target)}
        sets = {name: each for name, each in schema.fields.items() if name in over}
        fields = {**self.raw.fields} | {
            n: each for n, each in (sets | added).items() if n not in self.raw.fields
        }
        indices = {index: name for index, name in schema.index_sets.items() if name in fields}
        return replace(self.raw, fields=fields, index_sets={**indices, **self.raw.index_sets})

    def load(self, schema: Schema, data: Any, **options: Any) -> Dataset:
        if self.layers is not None:
            given = list(data) if isinstance(data, list | tuple) else [] if data is None else [data]
            data = self.layers(given, **options)
        return read_with_fallbacks(partial(self._load, schema, options), data)

    def _load(self, schema: Schema, options: Mapping[str, Any], data: Any) -> Dataset:
        both = empty(self.asked(schema), options)
        layers = read_layers(both.schema, both.names, both.options, data)
        raw = replace(empty(self.raw, {}), names=both.names, options=both.options)
        raw = raw.under([_part(layer, self.raw, self.raw.fields) for layer in layers])
        made = self.function(raw.by_name)
        if not isinstance(made, Mapping):
            raise SpecError(f"The function of prepare_from must return a dict, not {type(made).__name__}.")
        for name in (name for name in made if name not in self.outputs):
            raise SpecError(f"The function of prepare_from returns {name!r}, which is not one of outputs=.")
        for name in (name for name in self.outputs if name not in self.raw.fields):
            for layer in (layer for layer in layers if name in layer.entries):
                raise DataError(f"{layer.entries[name].origin.name} gives {name!r}, which the spec derives.")

        own = empty(schema, {**options, "names": None})
        added = [name for name in schema.fields if name not in self.outputs]
        wanted = {name: values for name, values in made.items() if name in schema.fields}
        rest = [replace(_part(layer, schema, added), unread=[], account=Account()) for layer in layers]
        own = own.under([*read_layers(schema, own.names, own.options, wanted), *rest])
        return replace(own, notices=[*raw.notices, *own.notices], account=[*raw.account, *own.account])


def _part(layer: Layer, schema: Schema, names: Collection[str]) -> Layer:
    return replace(
        layer,
        schema=schema,
        entries={name: each for name, each in layer.entries.items() if name in names},
        keyed=[each for each in layer.keyed if each.field.name in names],
    )
