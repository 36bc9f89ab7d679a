"""The compiled, immutable model."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol, TypedDict, Unpack

import numpy as np

from orlop.errors import DataError, FormError, SolverError, SpecError, suggestion
from orlop.model import display, focus, soft
from orlop.model.arrays import Floats, Ints, widen
from orlop.model.big_m import BigM, derive_big_m
from orlop.model.blocks import Block
from orlop.model.definitions import Definition, Term
from orlop.model.inputs import Data, Name, Relations, Values
from orlop.model.matching import find_variable, match, name_of, names_in
from orlop.model.parts import Columns, GlobalConstraint, Implications, Objective, Rows
from orlop.model.solution import Solution, checked_solution

SEARCH_ADVICE = 'Solve it with "ga", "pso", "anneal", "nsga2", "nsga3" or ol.surrogate_search.'


class Source(Protocol):
    """The compiler that made a model, with the spec and data that it used."""

    @property
    def data(self) -> Mapping[str, Any]: ...

    @property
    def expressions(self) -> Mapping[str, Block]:
        """The named expressions that a solution reports."""

    def expression_values(self, name: str, point: Floats) -> Floats:
        """A named expression at a point, from the spec's own tree. Only declared columns and
        black-box outputs are read, at the places that they have in the compiled model."""

    def with_data(self, data: Data) -> "Model": ...

    def with_rows(self, name: str, relations: Relations) -> "Model": ...


class NoSpec:
    """The base of a `Source` that stands in for a spec, and so has no inputs and no named expressions."""

    @property
    def data(self) -> Mapping[str, Any]:
        return {}

    @property
    def expressions(self) -> Mapping[str, Block]:
        return {}

    def expression_values(self, name: str, point: Floats) -> Floats:
        raise KeyError(name)


class Parts(TypedDict, total=False):
    """What `Model.derive` can replace."""

    name: str
    columns: Columns
    rows: Rows
    objectives: tuple[Objective, ...]
    implications: Implications
    definitions: tuple[Definition, ...]
    global_constraints: tuple[GlobalConstraint, ...]
    source: Source | None
    relaxed: bool


class Size(NamedTuple):
    rows: int
    columns: int
    nonzeros: int


@dataclass(frozen=True, eq=False)
class _Given:
    """Values that the user gave for some entries of a block: a fix, or the prices of a soft constraint."""

    block: Block
    entries: Ints
    values: Floats
    everywhere: float | None

    @classmethod
    def of(cls, block: Block, given: Any, *, infinite: bool = False) -> "_Given":
        entries, values = match(block, given, infinite=infinite)
        return cls(block, entries, values, float(given) if np.isscalar(given) else None)  # type: ignore[arg-type]

    def on(self, block: Block) -> tuple[Ints, Floats]:
        """The same values on a recompiled block, whose members may have changed."""
        if block is self.block or not block.axes:
            return self.entries, self.values
        if self.everywhere is not None:
            return match(block, self.everywhere, infinite=True)
        labelled = self.block.take(self.entries).labelled(self.values)
        return match(block, labelled, skip_unknown=True, infinite=True)


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A spec joined with data: arrays, and the names and labels of their rows and columns.

    Examples:
        >>> from examples.lot_sizing.spec import spec
        >>> model = spec.compile("examples/lot_sizing/data")
        >>> model.size
        Size(rows=70, columns=90, nonzeros=177)
    """

    name: str
    columns: Columns
    rows: Rows
    objectives: tuple[Objective, ...]
    implications: Implications
    definitions: tuple[Definition, ...] = ()
    source: Source | None = None
    relaxed: bool = False
    _fixes: tuple[_Given, ...] = ()
    _unfixed: Columns | None = None
    _derived: bool = False
    _kept_integer: frozenset[str] = frozenset()
    global_constraints: tuple[GlobalConstraint, ...] = ()
    _prices: tuple[_Given, ...] = ()
    _focused: bool = False

    def __repr__(self) -> str:
        rows, columns, nonzeros = self.size
        return f"<Model {self.name!r}: {rows:,} rows, {columns:,} columns, {nonzeros:,} nonzeros>"

    def _repr_html_(self) -> str:
        return display.model_html(self)

    @property
    def size(self) -> Size:
        """Rows, columns and nonzeros. An implication counts as a row, and its trigger as a nonzero."""
        switched = len(self.implications)
        nonzeros = self.rows.matrix.nnz + self.implications.rows.matrix.nnz + switched
        return Size(len(self.rows) + switched, len(self.columns), int(nonzeros))

    @property
    def data(self) -> Mapping[str, Any]:
        """The inputs, and what is derived from them, by name."""
        return {} if self.source is None else self.source.data

    @cached_property
    def objective(self) -> Objective:
        """The objective that a solver optimises: the first, or zero where there is none."""
        if self.objectives:
            return self.objectives[0]
        return Objective("objective", "minimize", np.zeros(len(self.columns)))

    def with_data(self, data: Data) -> "Model":
        """The model with some data changed. Only the blocks that read it are compiled again.

        Examples:
            >>> ol.solve(model).objective < ol.solve(model.with_data({"holding": 3})).objective
            True
        """
        return self._carried_to(self._compiler("with_data").with_data(data))

    def add_rows(self, name: str, relations: Relations) -> "Model":
        """The model with one more block of rows: a relation in the spec's symbols, or a list of them.

        Examples:
            >>> from examples.lot_sizing.spec import p, stock, t
            >>> small_store = model.add_rows("store", ol.sum(stock[p, t], over=p) <= 50)
            >>> small_store.size.rows - model.size.rows
            10
        """
        return self._carried_to(self._compiler("add_rows").with_rows(name, relations))

    def fix(self, values: Values) -> "Model":
        """The model with variables held at values. A value outside its bounds makes it infeasible.

        Examples:
            >>> ol.solve(model.fix({"setup": {("bolts", 1): 0}})).status
            'infeasible'
        """
        blocks = self.columns.blocks
        return self._fixed(
            tuple(_Given.of(find_variable(blocks, name), given) for name, given in _items("fix", values))
        )

    def soften(self, prices: Values) -> "Model":
        """The model in which constraints may be broken, at a price for each unit, in every objective.

        A price is a number or values by label. Rows with none, or with an infinite one, stay hard.

        Examples:
            >>> short = model.with_data({"capacity": {1: 50}})
            >>> ol.solve(short).status
            'infeasible'
            >>> float(ol.solve(short.soften({"line": 1000})).slack("line")[1].round())
            -10.0
        """
        blocks = ((soft.find_constraint(self, name).blocks[name], p) for name, p in _items("soften", prices))
        return self._softened(tuple(_Given.of(block, given, infinite=True) for block, given in blocks))

    def relax(self, keep: Name | Iterable[Name] = ()) -> "Model":
        """The relaxation in which only the variables in `keep` stay integer.

        An implication whose binary is relaxed then means its big-M row.

        Examples:
            >>> ol.solve(model.relax()).objective < ol.solve(model).objective
            True
        """
        blocks, integer = self.columns.blocks, np.zeros(len(self.columns), bool)
        names = frozenset(find_variable(blocks, name).name for name in names_in(keep))
        for span in map(blocks.span, names):
            integer[span] = self.columns.integer[span]
        return replace(
            self,
            columns=replace(self.columns, integer=integer),
            _unfixed=None if self._unfixed is None else replace(self._unfixed, integer=integer),
            relaxed=True,
            global_constraints=(),
            _kept_integer=names & self._kept_integer if self.relaxed else names,
        )

    def evaluate(self, values: Values) -> Solution:
        """The checked solution of a point: "feasible", or "infeasible" with the worst violation named.

        Every variable needs a value, except those that are fixed.

        Examples:
            >>> as_needed = model.evaluate({"make": model.data["demand"], "stock": 0, "setup": 1})
            >>> as_needed.status, as_needed.objective
            ('feasible', 2500.0)
        """
        columns = self.columns
        point = np.where(columns.lower == columns.upper, columns.lower, np.nan)
        for name, given in _items("evaluate", values):
            entries, numbers = match(find_variable(columns.blocks, name), given)
            point[columns.blocks.span(name)][entries] = numbers
        missing = np.isnan(point) & columns.decisions()
        if missing.any():
            raise DataError(f"No value is given for {columns.blocks.describe(int(np.argmax(missing)))}.")
        return checked_solution(self, point, recompute="all")

    def row(self, name: Name, *labels: object) -> str:
        """One row of a constraint as the solver gets it, with its numbers and labels.

        Examples:
            >>> model.row("line", 3)
            'line[3]: make[bolts, 3] + make[nuts, 3] + make[washers, 3] <= 160'
        """
        return display.row_text(self, name_of(name), labels)

    # What follows serves backends and drivers.

    def aimed_at(self, objective: Name) -> "Model":
        """The model with the named objective first.

        Examples:
            >>> from examples.facility_location.spec import spec
            >>> model = spec.compile("examples/facility_location/data")
            >>> model.objective.name, model.aimed_at("haulage").objective.name
            ('cost', 'haulage')
        """
        objective = name_of(objective)
        names = [each.name for each in self.objectives]
        if objective not in names:
            raise SpecError(f"The model has no objective {objective!r}.{suggestion(objective, names)}")
        if objective == names[0]:
            return self
        return replace(self, objectives=tuple(sorted(self.objectives, key=lambda o: o.name != objective)))

    def focused(self, keep: Iterable[str] = ()) -> "Model":
        """The model without the rewrites that serve only objectives other than the first and those in `keep`.

        A model that a driver has changed stays as it is, since its rows may read any objective.

        Examples:
            >>> from examples.curve_fitting.spec import spec
            >>> model = spec.compile("examples/curve_fitting/data")
            >>> model.focused().size.nonzeros < model.size.nonzeros
            True
        """
        focus.refuse_unencoded(self)
        if len(self.objectives) < 2 or self._derived or self._focused:
            return self
        idle = {each.name for each in self.objectives[1:]}
        return focus.focused(self, idle - set(keep)) if keep else self._focus or self

    @cached_property
    def _focus(self) -> "Model | None":
        # Never the model itself, which would then wait for the garbage collector.
        found = focus.focused(self, {each.name for each in self.objectives[1:]})
        return None if found is self else found

    def derive(self, **parts: Unpack[Parts]) -> "Model":
        """A model with some arrays replaced, which can be solved but not compiled again.

        Columns may be appended, and the other parts are then widened to match. Pass `source=None` if
        the existing columns move. Global constraints stay only as their rewrites, unless they are passed.

        Examples:
            >>> from dataclasses import replace
            >>> looser = model.derive(rows=replace(model.rows, upper=model.rows.upper + 1))
            >>> looser.row("line", 3)
            'line[3]: make[bolts, 3] + make[nuts, 3] + make[washers, 3] <= 161'
        """
        parts.setdefault("global_constraints", ())
        model = replace(self, _fixes=(), _unfixed=None, _derived=True, **parts)
        width = len(model.columns)
        return replace(
            model,
            rows=Rows.join([model.rows], width),
            implications=Implications.join([model.implications], width),
            objectives=tuple(objective.widened(width) for objective in model.objectives),
            definitions=tuple(replace(d, operands=widen(d.operands, width)) for d in model.definitions),
        )

    @property
    def nonlinearity(self) -> str | None:
        """What keeps a linear solver from taking this model, if anything does."""
        return next((d.nonlinearity for d in self.definitions if d.nonlinearity is not None), None)

    @cached_property
    def big_m(self) -> BigM:
        """The big-M rows of the implications, from this model's own bounds."""
        return derive_big_m(self.columns, self.rows, self.implications, self.definitions)

    def linearized(self, *, indicators: bool = False, terms: bool = False) -> "Model":
        """The same columns, with the implications appended to the rows in big-M form.

        With `indicators`, those that have no finite big-M stay implications and are no error. With
        `terms`, smooth nonlinear terms stay too. The result must not be loosened: its big-Ms rest on the
        present bounds and rows.

        Examples:
            >>> len(model.implications), len(model.linearized().implications)
            (30, 0)
        """
        for each in (d for d in self.definitions if d.nonlinearity is not None):
            lacks = f"{each.nonlinearity}, so the model has no mixed-integer linear form"
            if not (isinstance(each.rule, Term) and each.rule.smooth):
                raise FormError(f"{lacks}, nor a smooth one. {SEARCH_ADVICE}")
            if not terms:
                raise FormError(f'{lacks}, as this method needs. ol.solve(model, "auto") takes such terms.')
        if not len(self.implications):
            return self
        big_m = self.big_m
        left = self.implications.take(big_m.unbounded)
        if len(left) and not (indicators and self.columns.integer[left.trigger].all()):
            raise FormError(big_m.complaint)
        return self.derive(rows=Rows.join([self.rows, big_m.rows], len(self.columns)), implications=left)

    def _compiler(self, method: str) -> Source:
        if self.source is None or self._derived:
            raise SolverError(
                f"{method} needs a model compiled from a spec; {self.name!r} came from a file or a driver."
            )
        return self.source

    def _carried_to(self, model: "Model") -> "Model":
        if self._prices:
            model = model._softened(self._prices)
        if self.objectives:
            model = model.aimed_at(self.objective.name)
        if self._fixes:
            model = model._fixed(self._fixes)
        if self._focused:
            model = model.focused()
        return model.relax(self._kept_integer) if self.relaxed else model

    def _softened(self, given: tuple[_Given, ...]) -> "Model":
        prices: dict[str, tuple[Ints, Floats]] = {}
        for each in given:
            name = each.block.name
            old, new = prices.get(name), each.on(soft.find_constraint(self, name).blocks[name])
            prices[name] = new if old is None else (np.append(old[0], new[0]), np.append(old[1], new[1]))
        return replace(soft.softened(self, prices), _prices=self._prices + given) if given else self

    def _fixed(self, fixes: tuple[_Given, ...]) -> "Model":
        unfixed = self.columns if self._unfixed is None else self._unfixed
        lower, upper = self.columns.lower.copy(), self.columns.upper.copy()
        for fix in fixes:
            entries, values = fix.on(unfixed.blocks[fix.block.name])
            at = entries + unfixed.blocks.span(fix.block.name).start
            # Values often come from a solver, a hair off an integer or outside a bound.
            values = _snapped(values, np.where(unfixed.integer[at], np.round(values), values))
            values = _snapped(values, np.clip(values, unfixed.lower[at], unfixed.upper[at]))
            lower[at] = np.maximum(unfixed.lower[at], values)
            upper[at] = np.minimum(unfixed.upper[at], values)
        columns = replace(self.columns, lower=lower, upper=upper)
        return replace(self, columns=columns, _fixes=self._fixes + fixes, _unfixed=unfixed)


def _items(method: str, values: Values) -> list[tuple[str, Any]]:
    if not hasattr(values, "items"):
        raise DataError(f"{method} takes a dict of values by name, not {type(values).__name__}.")
    return [(name_of(name), given) for name, given in values.items()]


def _snapped(values: Floats, targets: Floats) -> Floats:
    return np.where(np.abs(values - targets) <= 1e-6, targets, values)
