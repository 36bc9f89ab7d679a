"""A model that stays in its solver while a driver changes it and solves it again."""

import operator
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from orlop.backends.delegated import delegate, search
from orlop.backends.protocol import Lazy, Request
from orlop.backends.registry import SEARCHES
from orlop.backends.single_solve import solve_loaded
from orlop.backends.solver import Solver, SolverLike, load_of, solver_name
from orlop.backends.starts import no_worse_than
from orlop.backends.terms import Incumbents, Terms
from orlop.backends.verdicts import confirmed_outcome
from orlop.errors import SolverError
from orlop.model.arrays import Floats, Ints, stack, widen
from orlop.model.blocks import Block, Blocks
from orlop.model.check import TOLERANCE, excess, rounded
from orlop.model.from_arrays import numbered_rows
from orlop.model.inputs import Callback, Start
from orlop.model.model import Model
from orlop.model.parts import Columns, Objective, Rows
from orlop.model.solution import Solution, Status
from orlop.runtime.arguments import check_model, check_settings
from orlop.runtime.budget import Budget
from orlop.runtime.interrupts import Interrupt

Bounded = TypeVar("Bounded", Columns, Rows)
Numbers: TypeAlias = ArrayLike | slice


class LiveSolver:
    """Changes reach the solver in place where its library allows, and by loading again where not.

    Big-Ms are derived again once a change loosens what they rest on. Pass `model.linearized()` to keep
    them fixed, when the changes only ever restrict that model.

    Examples:
        >>> from orlop.extend import LiveSolver, Objective
        >>> spec = ol.Spec("Two")
        >>> x, y = spec.var("x", lb=0, ub=3), spec.var("y", lb=0, ub=3)
        >>> spec.constraint("room", x + y <= 4)
        >>> spec.maximize("gain", 2 * x + y)
        >>> live = LiveSolver(spec.compile())
    """

    def __init__(
        self,
        model: Model,
        solver: SolverLike = "highs",
        *,
        threads: int | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        check_model("solve", model)
        check_settings(threads, options)
        if solver_name(solver) is not None and not isinstance(solver, Solver):
            solver = Solver(str(solver))
        self._solver, self._threads, self._options = solver, threads, options
        self._loaded = None
        if isinstance(solver, Solver) and solver.name not in SEARCHES:
            self._loaded = load_of(solver, threads, options)
        self._first = self._model = model
        self._columns, self._rows, self._objectives = model.columns, model.rows, model.objectives

    @property
    def native_lazy(self) -> bool:
        """Whether lazy rows are added within one search tree."""
        return self._loaded is not None and self._loaded.choice.capabilities.lazy

    @property
    def in_place(self) -> bool:
        """Whether a change keeps the solver's load and basis."""
        return self._loaded is not None and self._loaded.choice.capabilities.in_place

    @property
    def model(self) -> Model:
        """The model as it now stands."""
        model, parts = self._model, (self._columns, self._rows, self._objectives)
        if any(map(operator.is_not, parts, (model.columns, model.rows, model.objectives))):
            # Deriving is needed once, to mark the model as changed. Nothing here alters its width.
            base = model.derive() if model is self._first else model
            self._model = replace(base, columns=self._columns, rows=self._rows, objectives=self._objectives)
        return self._model

    def set_column_bounds(self, columns: Numbers, lower: ArrayLike, upper: ArrayLike) -> None:
        """Give the columns of these numbers new bounds.

        Examples:
            >>> live.set_column_bounds([0], 0, 1)
            >>> live.solve().point.tolist()
            [1.0, 3.0]
        """
        self._columns = _with_bounds(self._columns, columns, lower, upper)

    def set_row_bounds(self, rows: Numbers, lower: ArrayLike, upper: ArrayLike) -> None:
        """Give the rows of these numbers new limits.

        Examples:
            >>> live.set_row_bounds([0], -np.inf, 5)
            >>> live.solve().point.tolist()
            [3.0, 2.0]
        """
        self._rows = _with_bounds(self._rows, rows, lower, upper)

    def set_objective(self, objective: Objective) -> None:
        """Optimise this objective. The model's others stay readable in the solution.

        Examples:
            >>> live.set_objective(Objective("mirrored", "maximize", np.array([1.0, 2.0])))
            >>> live.solve().point.tolist()
            [1.0, 3.0]
        """
        others = (each for each in self._first.objectives if each.name != objective.name)
        self._objectives = (objective.widened(len(self._columns)), *others)

    def add_rows(self, matrix: ArrayLike | sparse.sparray, lower: ArrayLike, upper: ArrayLike) -> Ints:
        """Append rows, from a dense or sparse matrix, and give their numbers.

        Examples:
            >>> live.add_rows([[1, -1]], 0, 0).tolist()
            [1]
            >>> live.solve().point.tolist()
            [2.0, 2.0]
        """
        old, width = self._rows, len(self._columns)
        new = numbered_rows(
            "added", matrix if sparse.issparse(matrix) else np.atleast_2d(matrix), lower, upper
        )
        if new.matrix.shape[1] > width:
            raise SolverError(f"The new rows have {new.matrix.shape[1]} columns, but the model has {width}.")
        count = len(old) + len(new) - len(self._first.rows)
        name = f"added from row {len(self._first.rows)}"
        if len(new):
            self._rows = Rows(
                stack([old.matrix, new.matrix], width),
                np.concatenate([old.lower, new.lower]),
                np.concatenate([old.upper, new.upper]),
                self._first.rows.blocks + Blocks([Block.numbered(name, count, "helper")]),
            )
        return np.arange(len(old), len(self._rows))

    def solve(
        self,
        *,
        time_limit: float | None = None,
        gap: float | None = None,
        start: Start = None,
        lazy: Lazy | None = None,
        progress: bool = False,
        callback: Callback | None = None,
    ) -> Solution:
        """The checked solution of `self.model`.

        `lazy(point)` gives rows that the point breaks, or None. They join the model for good, and no
        point is returned that `lazy` has not passed.

        Examples:
            >>> live.solve().objective
            7.0
        """
        terms = Terms.checked(time_limit, gap, start, progress, callback)
        if lazy is None:
            return self._solve_once(terms, None)
        # One record of incumbents for all the rounds, which shows only what `lazy` passes.
        incumbents = Incumbents(self.model, callback, lambda point: not _broken(lazy(point), point))
        relay = callback and (lambda found: incumbents.offer(found.point, found.bound))
        found = self._solve_lazily(replace(terms, callback=relay), lazy, incumbents)
        found = found if incumbents.best is None else no_worse_than(found, incumbents.best)
        incumbents.close(found)
        return replace(found, model=self.model)

    def farkas_ray(self) -> Floats | None:
        """After an infeasible LP, multipliers y that prove it, or None where none was found.

        There is one for each row of `model.linearized()`. A positive one takes the row's lower side and a
        negative one its upper, and y @ sides exceeds the most that y @ matrix @ x reaches within the bounds.

        Examples:
            >>> live.set_row_bounds([0], 7, np.inf)
            >>> live.solve().status, np.sign(live.farkas_ray()).tolist()
            ('infeasible', [1.0])
        """
        return None if self._loaded is None else self._loaded.farkas_ray

    def solve_unchecked(
        self, *, time_limit: float | None = None, gap: float | None = None, duals: bool = False
    ) -> Solution:
        """For a driver that checks what it makes of a linear program's point.

        A named solver's verdicts are still confirmed, and with `duals` so is its optimum.

        Examples:
            >>> live.solve_unchecked(duals=True).duals.tolist()
            [1.0]
        """
        if self._loaded is None or self._first.nonlinearity is not None:
            return self.solve(time_limit=time_limit, gap=gap)
        model, loaded = self.model, self._loaded
        with Interrupt() as interrupt:
            request = Request(time_limit, stop=interrupt)
            said = confirmed_outcome(loaded.linear_form(model), loaded, request, duals=duals, steady=True)
        status = said.ending if said.ending in ("optimal", "infeasible", "unbounded") else "unknown"
        point, stopped = said.point if status == "optimal" else None, said.interrupted or interrupt()
        return Solution(
            model, cast(Status, status), point, duals=said.duals, message=said.reason, interrupted=stopped
        )

    def _solve_lazily(self, terms: Terms, lazy: Lazy, incumbents: Incumbents) -> Solution:
        budget, last = Budget(terms.time_limit), np.empty(0)
        while True:
            found = self._solve_once(replace(terms, time_limit=budget.left), lazy)
            if found.status == "unbounded":
                message = "The model is unbounded without its lazy rows: bound its variables."
                return Solution(self.model, "unknown", message=message)
            broken = None if found.point is None else _broken(lazy(found.point), found.point)
            # A point that comes back has passed the check against the very rows that it is said to break.
            if broken is None or found.point is None or np.array_equal(found.point, last):
                return found
            last = found.point
            self.add_rows(broken.matrix, broken.lower, broken.upper)
            if found.interrupted or budget.spent or incumbents.stopped:
                why = "time limit" if budget.spent else "the callback asked"
                message = f"Stopped with no point ({'interrupted' if found.interrupted else why})."
                return Solution(
                    self.model, "unknown", bound=found.bound, message=message, interrupted=found.interrupted
                )

    def _solve_once(self, terms: Terms, lazy: Lazy | None) -> Solution:
        model, solver = self.model, self._solver
        if self._loaded is None:
            if isinstance(solver, Solver):
                return search(model, solver.name, terms, {**(solver.options or {}), **(self._options or {})})
            assert callable(solver)
            return delegate(model, solver, terms, self._threads, self._options)
        collected: list[Rows] = []

        def separate(candidate: Floats) -> Rows | None:
            candidate = rounded(candidate, model.columns.integer)
            broken = None if lazy is None else _broken(lazy(candidate), candidate)
            collected.extend([] if broken is None else [broken])
            return broken

        found = solve_loaded(model, self._loaded, terms, lazy and separate)
        if collected:
            rows = Rows.join(collected, len(model.columns))
            self.add_rows(rows.matrix, rows.lower, rows.upper)
        return found


def _with_bounds(part: Bounded, numbers: Any, lower: Any, upper: Any) -> Bounded:
    new_lower, new_upper = part.lower.copy(), part.upper.copy()
    at = numbers if isinstance(numbers, slice) or np.size(numbers) else np.empty(0, np.intp)
    new_lower[at], new_upper[at] = lower, upper
    return replace(part, lower=new_lower, upper=new_upper)


def _broken(rows: Rows | None, point: Floats) -> Rows | None:
    """The rows, if the point breaks any of them."""
    if rows is None or not len(rows):
        return None
    rows = replace(rows, matrix=widen(rows.matrix, len(point)))
    return rows if excess(rows.matrix @ point, rows.lower, rows.upper).max() > TOLERANCE else None
