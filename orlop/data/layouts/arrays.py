"""What an xarray Dataset gives: its coordinates as sets, and its variables as parameters."""

import math
from typing import Any

import numpy as np

from orlop.data import limits
from orlop.data.entries import Entries
from orlop.data.layer import Layer
from orlop.data.layouts.matrices import axis_order
from orlop.data.layouts.objects import add_entries
from orlop.data.origin import Cells, Origin, shown
from orlop.data.schema import Field


def read_dataset(layer: Layer, dataset: Any, source: str) -> None:
    fields, room = layer.schema.fields, limits.ARRAY_VALUES
    for name, array in dataset.variables.items():
        known, origin = layer.names.find(name), Origin(f"{source}, {name!r}", layer.options)
        field = fields.get(known or "")
        if field is None:
            if known is None:
                layer.skip(name, origin.name, cells=array.size)
            continue
        room -= math.prod(array.shape)
        limits.check(limits.ARRAY_VALUES - room, limits.ARRAY_VALUES, source, "or more values")
        if field.kind == "set":
            # A coordinate labels the arrays. Members that the spec lists keep their order.
            if field.members is None or name not in dataset.dims:
                add_entries(layer, Entries(field, origin, [_cells(array.values.ravel(), origin)]))
        else:
            add_entries(
                layer, _entries(layer, field, dataset, array, origin), [str(array.attrs.get("units", ""))]
            )


def _cells(values: Any, origin: Origin) -> Cells:
    if values.dtype.kind in "SU":
        values = (np.char.decode(values, errors="replace") if values.dtype.kind == "S" else values).astype(
            object
        )
    return Cells(values, origin, lambda k: f"item {k + 1}")


def _entries(layer: Layer, field: Field, dataset: Any, array: Any, origin: Origin) -> Entries:
    if not array.ndim:
        return Entries(field, origin, (), _cells(array.values.ravel(), origin), "everywhere")
    named = [layer.names.find(each) for each in array.dims]
    dimensions = [array.dims[axis] for axis in axis_order(layer.schema, field, named, origin)]
    values = array.transpose(*dimensions).values
    flat = _cells(values.ravel(), origin)
    if not any(each in dataset.variables for each in dimensions):
        return Entries(field, origin, (), flat, "grid", values.shape)
    labels = [_cells(dataset[each].values, origin) for each in dimensions]

    def spot(entry: int) -> str:
        places = np.unravel_index(entry, values.shape)
        return f"at {', '.join(shown(each[int(k)]) for each, k in zip(labels, places, strict=True))}"

    cells = Cells(flat.items, origin, spot)
    # NaN is how xarray leaves an entry out.
    missing = np.isnan(flat.items) if values.dtype.kind == "f" else np.zeros(1, bool)
    if not missing.any():
        return Entries(field, origin, labels, cells, "grid", headings=labels)
    if field.default is not None:
        layer.notices.append(
            f"{origin.name} is NaN for {missing.sum():,} keys, which keep the default or an earlier value."
        )
    filled = np.flatnonzero(~missing)
    places = np.unravel_index(filled, values.shape)
    keys = [Cells(each.items, origin, codes=codes) for each, codes in zip(labels, places, strict=True)]
    return Entries(field, origin, keys, cells.take(filled), headings=labels)
