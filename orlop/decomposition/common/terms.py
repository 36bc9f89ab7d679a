"""Nonlinear terms in a driver that cuts smaller models out of the matrix."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from scipy import sparse

from orlop.backends.registry import SEARCHES
from orlop.backends.solver import solver_name
from orlop.model.arrays import Bools, Floats, Ints, Matrix, entry_rows
from orlop.model.definitions import Definition, Term
from orlop.model.model import Model
from orlop.model.solution import Solution

Driver = TypeVar("Driver", bound=Callable[..., Solution])


def cuts_terms(driver: Driver) -> Driver:
    """The driver gets the model with rows for the rewrites inside its terms, which a part could not make."""

    @wraps(driver)
    def on_encoded(model: Model, *arguments: Any, **keywords: Any) -> Solution:
        linear = not isinstance(model, Model) or not terms_of(model)
        if linear or solver_name(keywords.get("solver", "highs")) in SEARCHES:
            return driver(model, *arguments, **keywords)
        from orlop.backends.nonlinear.pressure import Pressure

        encoded, width = Pressure(model).model, len(model.columns)
        if isinstance(start := keywords.get("start"), np.ndarray) and len(start) == width:
            keywords["start"] = np.pad(start, (0, len(encoded.columns) - width), constant_values=np.nan)
        found = driver(encoded, *arguments, **keywords)
        point, costs = (None if each is None else each[:width] for each in (found.point, found.reduced_costs))
        return replace(found, model=model, point=point, reduced_costs=costs)

    return cast(Driver, on_encoded)


def terms_of(model: Model) -> list[tuple[Definition, Term]]:
    return [(each, each.rule) for each in model.definitions if isinstance(each.rule, Term)]


def reads(definition: Definition, rule: Term) -> tuple[Ints, Ints]:
    """For each entry of a term's operands, the output that it serves and its column."""
    matrix = definition.operands
    return definition.outputs[rule.owners(matrix.shape[0])[entry_rows(matrix)]], matrix.indices


def with_their_terms(model: Model, free: Bools) -> Bools:
    """The columns, and just those terms that read any of them."""
    free = free.copy()
    for definition, rule in terms_of(model):
        outputs, columns = reads(definition, rule)
        free[definition.outputs] = False
        free[outputs[free[columns]]] = True
    return free


def cut_terms(model: Model, columns: Ints, held: Floats) -> tuple[Definition, ...]:
    """The terms among some columns, in increasing order, with each other column at its value in `held`."""
    found = []
    for definition, rule in terms_of(model):
        inside = np.isin(definition.outputs, columns)
        if inside.any():
            rows = np.flatnonzero(inside[rule.owners(len(definition.offsets))])
            matrix, others = definition.operands[rows], held.copy()
            others[columns] = 0.0
            operands: Matrix = sparse.csr_array(matrix[:, columns])
            parts = np.searchsorted(columns, definition.outputs[inside]), operands
            offsets = definition.offsets[rows] + matrix @ others
            own = rule.of(inside, len(definition.offsets))
            found.append(Definition(*parts, offsets, own, definition.nonlinearity))
    return tuple(found)
