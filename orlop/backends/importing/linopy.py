"""A linopy model. Each dimension is a set."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from linopy import Constraint
from scipy import sparse

from orlop.backends.files.terms import OBJECTIVE, Terms
from orlop.backends.importing.reading import Reading, not_a_relation, refusal
from orlop.backends.nonlinear.program import Products
from orlop.errors import DataError
from orlop.model.arrays import Bools, Floats, Ints, stack
from orlop.model.blocks import Axis, Block, Blocks
from orlop.model.ordered_sets import OrderedSet
from orlop.model.parts import Columns, Implications, Objective, Rows


def read_linopy(native: Any) -> Reading:
    variables, index = dict(native.variables.items()), native.variables.label_index
    plain, switched = (
        {name: each for name, each in native.constraints.items() if each.is_indicator == kind}
        for kind in (False, True)
    )
    # Each constraint is read by itself: `native.matrices` would scale them all, and copy them once more.
    matrices = {name: each.to_matrix_with_rhs(index) for name, each in (plain | switched).items()}
    entries = [
        {name: _Entries(each.labels, each.labels.values >= 0) for name, each in variables.items()},
        *(
            {name: _kept(each.labels, matrices[name][1]) for name, each in part.items()}
            for part in (plain, switched)
        ),
    ]
    sets = _sets(each.labels for part in entries for each in part.values())
    blocks = [Blocks(_block(name, each, sets) for name, each in part.items()) for part in entries]

    def by_column(values: Callable[[Any], Any], kind: type) -> Any:
        spread = (
            np.broadcast_to(values(variables[name]), active.shape)[active]
            for name, (_, active) in entries[0].items()
        )
        return np.concatenate([np.empty(0, kind), *spread])

    columns = Columns(
        by_column(lambda each: each.lower.values, float),
        by_column(lambda each: each.upper.values, float),
        by_column(lambda each: bool(each.attrs["binary"] or each.attrs["integer"]), bool),
        blocks[0],
    )
    rows, body = (
        _rows([matrices[name] for name in part], len(columns), own)
        for part, own in zip((plain, switched), blocks[1:], strict=True)
    )
    name, (labels, costs) = "objective", native.objective.linear_terms()
    while name in variables:
        name += "_"
    costs = np.bincount(index.label_to_pos[labels], costs, len(columns)).astype(float, copy=False)
    objective = Objective(name, "minimize" if native.objective.sense == "min" else "maximize", costs)
    products = _products(native.objective, index.label_to_pos)
    return Reading(
        "linopy model",
        columns,
        rows,
        (objective,),
        partial(_load, native, objective, products, entries[0], entries[1]),
        _implications(native, body) if switched else None,
        [each for variable in variables.values() for each in _ordered_sets(variable, index.vlabels)],
        by_column(lambda each: bool(each.attrs.get("semi_continuous")), bool),
        _relation_rows,
        Terms.of(products, len(columns)),
    )


def _products(objective: Any, positions: Ints) -> Products:
    if not objective.is_quadratic:
        return Products.join([])
    coefficients = objective.expression.coeffs
    first, second = objective.expression.vars.transpose("_factor", *coefficients.dims).values.reshape(2, -1)
    values = coefficients.values.ravel().astype(float)
    products = Products(np.full(len(values), OBJECTIVE), positions[first], positions[second], values)
    return products.take((first >= 0) & (second >= 0))


class _Entries(NamedTuple):
    """linopy's labels of a variable or constraint, and which of them are in the model."""

    labels: Any
    active: Bools


def _kept(labels: Any, kept: Ints) -> _Entries:
    """Besides the rows that are masked, linopy leaves out those whose variables all are."""
    active = labels.values >= 0
    return _Entries(labels, active if active.sum() == len(kept) else np.isin(labels.values, kept))


def _implications(native: Any, body: Rows) -> Implications:
    arrays = native.matrices
    return Implications(body, arrays.indicator_binvar.astype(np.intp), arrays.indicator_binval == 1)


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


def _block(name: str, entries: _Entries, sets: dict[str, pd.Index]) -> Block:
    labels, active = entries
    axes = tuple(Axis(str(each), str(each), sets[each]) for each in labels.dims)
    if not axes:
        return Block(name) if active else Block.numbered(name, 0)
    own = [labels.get_index(each).to_flat_index() for each in labels.dims]
    if active.all() and all(each.equals(axis.members) for each, axis in zip(own, axes, strict=True)):
        return Block(name, axes)
    places = zip(axes, own, np.nonzero(active), strict=True)
    return Block(name, axes, tuple(axis.members.get_indexer(each)[at] for axis, each, at in places))


def _rows(parts: list[tuple[Any, Any, Floats, Any]], width: int, blocks: Blocks) -> Rows:
    """From each constraint's matrix, labels, right-hand sides and senses."""
    matrix = stack([sparse.csr_array(each[0], dtype=float) for each in parts], width)
    if len(parts) == 1:
        matrix = matrix.copy()  # It may be linopy's own.
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    sides = np.concatenate([np.empty(0), *(each[2] for each in parts)])
    senses = np.concatenate([np.empty(0, "U1"), *(each[3] for each in parts)])
    return Rows(
        matrix, np.where(senses == "<", -np.inf, sides), np.where(senses == ">", np.inf, sides), blocks
    )


def _relation_rows(relations: Iterable[Any], columns: Blocks) -> tuple[Rows, None]:
    return Rows.join([_added(each, columns) for each in relations], int(columns.starts[-1])), None


def _added(relation: Any, columns: Blocks) -> Rows:
    """The rows of a comparison of linopy's expressions."""
    relation = relation.to_constraint() if hasattr(relation, "to_constraint") else relation
    if not hasattr(relation, "to_matrix_with_rhs") or relation.is_indicator:
        raise not_a_relation(relation, "linopy")
    if "_factor" in relation.vars.dims:
        raise refusal("An added row", "quadratic")
    variables = relation.model.variables
    theirs = [(name, int((each.labels.values >= 0).sum())) for name, each in variables.items()]
    if theirs != [(each.name, each.size) for each in columns if each.role == "declared"]:
        raise DataError("An added row is in the variables of another linopy model than the one imported.")
    if (relation.labels.values < 0).all():  # It is in no model yet, and a row with no label is left out.
        numbers = np.where(np.isnan(relation.rhs.values), -1, 0)
        relation = Constraint(relation.data.assign(labels=relation.rhs.copy(data=numbers)), relation.model)
    part = relation.to_matrix_with_rhs(variables.label_index)
    return _rows([part], int(columns.starts[-1]), Blocks())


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


def _load(
    native: Any,
    objective: Objective,
    products: Products,
    columns: dict[str, _Entries],
    rows: dict[str, _Entries],
    point: Floats,
    duals: Floats | None,
    proved: bool,
) -> None:
    native.reset_solution()
    native.status, native.termination_condition = "ok", "optimal" if proved else "suboptimal"
    quadratic = float(products.value @ (point[products.first] * point[products.second]))
    native.objective.set_value(objective.value(point) + quadratic)
    _spread(point, columns, native.variables, "solution")
    if duals is not None:
        _spread(duals, rows, native.constraints, "dual")


def _spread(values: Floats, entries: dict[str, _Entries], owners: Any, field: str) -> None:
    start = 0
    for name, (labels, active) in entries.items():
        filled, end = np.full(labels.shape, np.nan), start + int(active.sum())
        filled[active], start = values[start:end], end
        setattr(owners[name], field, labels.copy(data=filled))
