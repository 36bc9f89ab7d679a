"""Giving a solver the global constraints that it has, in place of their rewrites.

Up to the adapter a model keeps both forms, so every check and second opinion reads the rewrite. Only the
adapter gets the model without it, and in that model `global_constraints` must hold.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from orlop.backends.protocol import Backend, Capabilities, Outcome, Request, Settings
from orlop.model.arrays import Bools, Floats, Ints, Matrix, entry_rows, stack, widen, with_columns
from orlop.model.blocks import Blocks
from orlop.model.definitions import complete
from orlop.model.from_arrays import numbered_columns, numbered_rows
from orlop.model.model import Model
from orlop.model.ordered_sets import HeaviestRun, Nonzero
from orlop.model.parts import Columns, GlobalConstraint, Implications, Rows
from orlop.model.propagation import activity_bounds, propagate

SETS = ("sos1", "sos2")


def native_form(model: Model, capabilities: Capabilities) -> Model | None:
    """The linear form for a solver that takes more than big-M rows, or None if that is all it gets here."""
    whole = takeable(model, capabilities.global_constraints)
    if model.nonlinearity or not (whole or capabilities.integer_only):
        return None
    if capabilities.integer_only and model.columns.integer[model.implications.trigger].all():
        return keeping(model, whole, np.ones(len(model.implications), bool))
    return keeping(model, whole, np.zeros(len(model.implications), bool))


def keeping(model: Model, whole: Sequence[GlobalConstraint], switched: Bools) -> Model:
    """The linear form with these global constraints, and no big-M for them or for these implications."""
    implications, columns = model.implications, model.columns
    switched = switched | in_rewrites(implications.rows.blocks, whole)
    if not switched.all():
        rest = model.derive(implications=implications.take(np.flatnonzero(~switched)))
        model = rest.linearized(indicators=True, terms=True)
        parts = [model.implications, implications.take(np.flatnonzero(switched))]
        model = replace(model, implications=Implications.join(parts, len(columns)))
    # These helpers are 0 or 1 by their definitions. As integers they keep their units.
    columns = replace(columns, integer=columns.integer | _own_helpers(model, whole))
    return replace(model, columns=columns, global_constraints=tuple(whole))


def takeable(model: Model, kinds: Collection[str]) -> tuple[GlobalConstraint, ...]:
    """The global constraints of these kinds that mean just what their rewrites now do."""
    return tuple(
        each for each in model.global_constraints if each.kind in kinds and _stands_alone(model, each)
    )


def in_units(scaled: Model, linear: Model, units: Floats | None) -> Model:
    """The scaled model with the global constraints of the linear one, and their helpers' definitions."""

    def converted(operands: Matrix) -> Matrix:
        return operands if units is None else sparse.csr_array(operands.multiply(units))

    written, definitions = [], []
    for each in linear.global_constraints:
        written.append(replace(each, operands=converted(each.operands)))
        own = _own_helpers(linear, [each])
        for old in linear.definitions:
            if own[old.outputs].any():
                is_z = isinstance(old.rule, Nonzero)
                rule = HeaviestRun(each.starts, SETS.index(each.kind) + 1) if is_z else old.rule
                definitions.append(replace(old, operands=converted(old.operands), rule=rule))
    return replace(scaled, global_constraints=tuple(written), definitions=tuple(definitions))


def in_rewrites(blocks: Blocks, whole: Sequence[GlobalConstraint]) -> Bools:
    """Which rows or implications rewrite these global constraints."""
    names = frozenset().union(*(each.rewrite for each in whole))
    return np.repeat(np.array([block.name in names for block in blocks], bool), np.diff(blocks.starts))


def ordered_sets(model: Model) -> list[tuple[str, int, list[int]]]:
    """The name, order and columns of each set of an `Unwritten` model that limits anything."""
    return [
        (f"{each.name}[{number}]", order, columns.tolist())
        for each in model.global_constraints
        for order in [SETS.index(each.kind) + 1]
        for number, columns in enumerate(np.split(each.operands.indices, each.starts[1:]))
        if len(columns) > order
    ]


@dataclass(frozen=True, eq=False)
class Unwritten:
    """`model` is `full` without the rewrites of its global constraints, and has its `kept` columns.

    Each member of a special ordered set is a column. Those that had to be added come last, and are
    `added @ x + offsets` in the kept ones.
    """

    full: Model
    model: Model
    kept: Ints
    added: Matrix
    offsets: Floats

    @classmethod
    def of(cls, full: Model) -> "Unwritten":
        whole, helpers = full.global_constraints, _own_helpers(full, full.global_constraints)
        kept, place = np.flatnonzero(~helpers), np.cumsum(~helpers) - 1

        def moved(matrix: Matrix) -> Matrix:
            return with_columns(matrix, place[matrix.indices], len(kept))

        def narrow(part: Any) -> Any:
            return replace(part, operands=moved(part.operands))

        rewriting = in_rewrites(full.rows.blocks, whole)
        rows = full.rows.take(np.flatnonzero(~rewriting)) if rewriting.any() else full.rows
        switched = full.implications.take(np.flatnonzero(~in_rewrites(full.implications.rows.blocks, whole)))
        bodies = replace(switched.rows, matrix=moved(switched.rows.matrix))
        model = Model(
            full.name,
            full.columns.take(kept),
            replace(rows, matrix=moved(rows.matrix)),
            (replace(full.objective, coefficients=full.objective.coefficients[kept]),),
            Implications(bodies, place[switched.trigger], switched.when),
            tuple(
                replace(narrow(each), outputs=place[each.outputs])
                for each in full.definitions
                if not helpers[each.outputs].any()
            ),
        )
        added, offsets, written = [sparse.csr_array((0, len(kept)))], [np.empty(0)], []
        for each in map(narrow, whole):
            if each.kind in SETS:
                model, members, made = _with_member_columns(model, each)
                added.append(each.operands[made])
                offsets.append(each.offsets[made])
                each = members
            written.append(each)
        width = len(model.columns)
        written = [replace(each, operands=widen(each.operands, width)) for each in written]
        model = replace(model, global_constraints=tuple(written))
        return cls(full, model, kept, stack(added, len(kept)), np.concatenate(offsets))

    def narrowed(self, point: Floats | None) -> Floats | None:
        if point is None:
            return None
        return np.append(point[self.kept], self.added @ point[self.kept] + self.offsets)

    def widened(self, point: Floats) -> Floats:
        full, helpers = np.zeros(len(self.full.columns)), np.ones(len(self.full.columns), bool)
        full[self.kept], helpers[self.kept] = point[: len(self.kept)], False
        complete((each for each in self.full.definitions if helpers[each.outputs].any()), full[None])
        return full


def load(adapter: type[Backend], capabilities: Capabilities, model: Model, settings: Settings) -> Backend:
    """A backend that holds this linear model."""
    if not model.global_constraints:
        return adapter(model, settings)
    model = replace(model, global_constraints=takeable(model, capabilities.global_constraints))
    return _AsWritten(model, settings, adapter) if model.global_constraints else adapter(model, settings)


class _AsWritten(Backend):
    """An adapter that holds the model without its rewrites, and answers for the one with them."""

    def __init__(self, model: Model, settings: Settings, adapter: type[Backend]) -> None:
        self._form, self._adapter, self._settings = Unwritten.of(model), adapter, settings
        self._inner = adapter(self._form.model, settings)

    @property
    def native(self) -> Any:
        return self._inner.native

    def solve(self, request: Request) -> Outcome:
        if request.lazy is not None:  # whose rows may read any column
            return self._rewritten.solve(request)
        form, incumbent, offer = self._form, request.incumbent, request.offer
        outcome = self._inner.solve(
            replace(
                request,
                start=form.narrowed(request.start),
                offer=offer and (lambda: form.narrowed(offer())),
                incumbent=incumbent and (lambda point, bound: incumbent(form.widened(point), bound)),
            )
        )
        return replace(
            outcome, point=None if outcome.point is None else form.widened(outcome.point), duals=None
        )

    @cached_property
    def _rewritten(self) -> Backend:
        return self._adapter(replace(self._form.full, global_constraints=()), self._settings)


def _read_by(model: Model, whole: Sequence[GlobalConstraint], *, inside: bool) -> Bools:
    """The columns that the rewrites read, or else those that the other rows and implications do."""
    read, switched = np.zeros(len(model.columns), bool), model.implications
    for rows in (model.rows, switched.rows):
        chosen = in_rewrites(rows.blocks, whole) == inside
        read[rows.matrix.indices[chosen[entry_rows(rows.matrix)]]] = True
    read[switched.trigger[chosen]] = True
    return read


def _own_helpers(model: Model, whole: Sequence[GlobalConstraint]) -> Bools:
    own = _read_by(model, whole, inside=True)
    for each in whole:
        own[each.operands.indices] = False
    return own


def _stands_alone(model: Model, constraint: GlobalConstraint) -> bool:
    """Whether the rewrite's helpers are free and serve it alone. A driver may have fixed or used some."""
    columns, own = model.columns, _own_helpers(model, [constraint])
    used = _read_by(model, [constraint], inside=False) | (columns.lower != 0) | (columns.upper != 1)
    used |= model.objective.coefficients != 0
    undefined = own.copy()
    for each in model.definitions:
        undefined[each.outputs] = False
        used[each.operands.indices] |= not own[each.outputs].any()
    if (own & used).any() or undefined.any():
        return False
    if constraint.kind != "no_overlap":
        return True
    # A solver's own intervals have no negative length, and ours may.
    count = len(constraint.offsets) // 3
    least, starts = constraint.offsets[count : 2 * count], constraint.operands.indptr
    if starts[2 * count] > starts[count]:
        bounds = propagate(columns, Rows.none(len(own)), model.definitions)
        least = least + activity_bounds(constraint.operands[count : 2 * count], *bounds)[0]
    return bool((least >= 0).all())


def _with_member_columns(model: Model, sets: GlobalConstraint) -> tuple[Model, GlobalConstraint, Ints]:
    """The model with a column for each member that is not one, the sets in columns, and those members."""
    operands, count, width = sets.operands, len(sets.offsets), len(model.columns)
    plain = np.flatnonzero((np.diff(operands.indptr) == 1) & (sets.offsets == 0))
    members = np.full(count, -1)
    members[plain] = operands.indices[operands.indptr[plain]]
    # No set may hold a column twice.
    keys = np.searchsorted(sets.starts, np.arange(count), side="right") * (width + 1) + members
    first = np.zeros(count, bool)
    first[np.unique(keys, return_index=True)[1]] = True
    made = np.flatnonzero((members < 0) | ~first)
    members[made], total = width + np.arange(len(made)), width + len(made)
    if len(made):
        name, sides = f"{sets.name}.member", -sets.offsets[made]
        body = sparse.hstack([widen(operands[made], width), -sparse.eye_array(len(made))])
        model = model.derive(
            columns=Columns.join([model.columns, numbered_columns(name, len(made), role="helper")]),
            rows=Rows.join([model.rows, numbered_rows(name, body, sides, sides, "helper")], total),
        )
    picked = sparse.csr_array((np.ones(count), members, np.arange(count + 1)), (count, total))
    return model, replace(sets, operands=picked, offsets=np.zeros(count)), made
