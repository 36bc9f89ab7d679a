"""Inputs that a user has added to a copy of a spec whose other data the study computes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import orlop as ol


@dataclass(frozen=True)
class Added:
    """What `spec` asks of its data beyond the study's `own`. It is read along with the study's tables.

    `columns` gives another name to a set that means something else in those tables.
    """

    spec: ol.Spec
    own: ol.Spec
    columns: Mapping[str, str] = field(default_factory=dict)

    def declare_in(self, inputs: ol.Spec) -> ol.Spec:
        fields = self.spec.schema().fields
        indices = {each.name: each for each in inputs.declarations if isinstance(each, ol.Index)}

        def index(name: str, of: str) -> ol.Index:
            name, column = self.columns.get(name, name), self.columns.get(of, of)
            if column not in indices:
                indices[column] = inputs.set(column, fields[of].members if of in fields else None)
            if name not in indices:
                indices[name] = indices[column].alias(name)
            return indices[name]

        taken = inputs.schema().fields
        for name in (name for name in self._names() if name not in taken):
            added = fields[name]
            keys = [index(*pair) for pair in zip(added.indices, added.sets, strict=True)]
            if added.kind == "set":
                index(name, name)
            elif added.kind == "relation":
                inputs.relation(name, *keys)
            elif added.target is not None:
                inputs.map(name, *keys, to=index(added.target, added.target))
            else:
                inputs.param(name, *keys, default=None if keys else added.default, lb=added.lb, ub=added.ub)
        return inputs

    def fallbacks(self) -> list[ol.Fallback]:
        """A set that the study computes need not be in the tables, if no added input is given over it."""
        computed = (name for name, each in self.own.schema().fields.items() if each.kind == "set")
        return [ol.Fallback(name, {name: []}) for name in computed if name not in self.columns]

    def of(self, data: Mapping[str, Any]) -> dict[str, Any]:
        """Their values, from what was read, to lay over the spec's computed data."""
        back = {column: name for name, column in self.columns.items()}
        values = {name: data[name] for name in self._names()}
        return {
            name: value.rename_axis([back.get(key, key) for key in value.index.names])
            if hasattr(value, "rename_axis")
            else value
            for name, value in values.items()
            if value is not None and (not isinstance(value, float) or value == value)
        }

    def _names(self) -> list[str]:
        own = self.own.schema().fields
        return [name for name in self.spec.schema().fields if name not in own]
