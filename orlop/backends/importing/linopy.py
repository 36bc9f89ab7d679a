"""A linopy model. Each dimension is a set."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from orlop.backends.importing.reading import OrderedSet, Reading, refusal
from orlop.model.arrays import Floats
from orlop.model.blocks import Axis, Block, Blocks
from orlop.model.parts import Columns, Implications, Objective, Rows


def read_linopy(native: Any) -> Reading:
    if native.objective.is_quadratic:
        raise refusal("The objective", "quadratic")
    variables = dict(native.variables.items())
    plain, switched = (
        {name: each for name, each in native.constraints.items() if each.is_indicator == kind}
        for kind in (False, True)
    )
    labels = [{name: each.labels for name, each in part.items()} for part in (variables, plain, switched)]
    sets = _sets(each for part in labels for each in part.values())
    blocks = [Blocks(_block(name, each, sets) for name, each in part.items()) for part in labels]
    # The arrays are in linopy's own scaling. That of the columns and the objective is undone here.
    arrays = native.matrices
    units, kinds = arrays.var_scaling, arrays.vtypes
    columns = Columns(arrays.lb / units, arrays.ub / units, np.isin(kinds, ["B", "I"]), blocks[0])
    row_units = np.concatenate(
        [
            np.empty(0),
            *(each.scaling.values[labels[1][name].values >= 0].ravel() for name, each in plain.items()),
        ]
    )
    rows = _rows(arrays.A, arrays.b, arrays.sense, units, row_units, blocks[1])
    body = _rows(arrays.indicator_A, arrays.indicator_b, arrays.indicator_sense, units, None, blocks[2])
    implications = Implications(body, arrays.indicator_binvar.astype(np.intp), arrays.indicator_binval == 1)
    name, costs = "objective", arrays.c * units / native.objective.scaling
    while name in variables:
        name += "_"
    objective = Objective(name, "minimize" if native.objective.sense == "min" else "maximize", costs)
    ordered = [each for variable in variables.values() for each in _ordered_sets(variable, arrays.vlabels)]
    load = partial(_load, native, objective)
    return Reading("linopy model", columns, rows, (objective,), load, implications, ordered, kinds == "S")


def _sets(arrays: Iterable[Any]) -> dict[str, pd.Index]:
    """The members of each dimension. Variables may each have only some, as a lagged row lacks the first."""
    seen: dict[str, list[pd.Index]] = {}
    for array in arrays:
        for dimension in array.dims:
            seen.setdefault(dimension, []).append(array.get_index(dimension).to_flat_index())
    sets = {}
    for dimension, indexes in seen.items():
        longest = max(indexes, key=len)
        others = [each for each in indexes if not each.equals(longest)]
        members = longest.append(others).unique() if others else longest
        ordered = members.dtype.kind in "iufM" and all(each.is_monotonic_increasing for each in indexes)
        sets[dimension] = members.sort_values() if ordered and others else members
        if not longest.is_unique:
            raise refusal(f"The dimension {dimension!r}", "labelled with repeats")
    return sets


def _block(name: str, labels: Any, sets: dict[str, pd.Index]) -> Block:
    axes, active = tuple(Axis(str(each), str(each), sets[each]) for each in labels.dims), labels.values >= 0
    if not axes:
        return Block(name) if active else Block.numbered(name, 0)
    own = [labels.get_index(each).to_flat_index() for each in labels.dims]
    if active.all() and all(each.equals(axis.members) for each, axis in zip(own, axes, strict=True)):
        return Block(name, axes)
    places = zip(axes, own, np.nonzero(active), strict=True)
    return Block(name, axes, tuple(axis.members.get_indexer(each)[at] for axis, each, at in places))


def _rows(
    matrix: Any, sides: Floats, senses: Any, units: Floats, row_units: Floats | None, blocks: Blocks
) -> Rows:
    matrix = sparse.csr_array((0, len(units)) if matrix is None else matrix)
    if (units != 1).any():
        matrix = sparse.csr_array(matrix @ sparse.diags_array(units))
    if row_units is not None and (row_units != 1).any():
        matrix, sides = sparse.csr_array(sparse.diags_array(1 / row_units) @ matrix), sides / row_units
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    return Rows(
        matrix, np.where(senses == "<", -np.inf, sides), np.where(senses == ">", np.inf, sides), blocks
    )


def _ordered_sets(variable: Any, active: Any) -> list[OrderedSet]:
    if (order := variable.attrs.get("sos_type")) is None:
        return []
    along = variable.attrs["sos_dim"]
    labels = variable.labels.sortby(along).transpose(..., along).values
    return [
        OrderedSet(order, active.searchsorted(each[each >= 0]))
        for each in labels.reshape(-1, labels.shape[-1])
        if (each >= 0).any()
    ]


def _load(native: Any, objective: Objective, point: Floats, duals: Floats | None, proved: bool) -> None:
    native.reset_solution()
    native.status, native.termination_condition = "ok", "optimal" if proved else "suboptimal"
    native.objective.set_value(objective.value(point))
    plain = [each for _, each in native.constraints.items() if not each.is_indicator]
    for parts, values, field in (
        ([each for _, each in native.variables.items()], point, "solution"),
        (plain, duals, "dual"),
    ):
        start = 0
        for each in parts if values is not None else ():
            assert values is not None
            labels = each.labels
            filled, active = np.full(labels.shape, np.nan), labels.values >= 0
            filled[active] = values[start : start + active.sum()]
            setattr(each, field, labels.copy(data=filled))
            start += int(active.sum())
