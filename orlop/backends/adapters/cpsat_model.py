"""A model as CP-SAT's own, in which every number is an integer and every variable has bounds."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from ortools.sat.python import cp_model
from scipy import sparse

from orlop.backends.adapters.cpsat_numbers import OTHERS, ROUNDING, common_denominators, grids
from orlop.backends.names import library_names, readable, shortened
from orlop.backends.sides import row_entries
from orlop.errors import FormError, SolverError
from orlop.model.arrays import Bools, Floats, Ints, Matrix, entry_rows, with_entries
from orlop.model.from_arrays import numbered_rows
from orlop.model.model import Model
from orlop.model.parts import GlobalConstraint, Rows
from orlop.model.propagation import activity_bounds, propagate

# The widest domain, the integers that a float holds exactly, and the sums that CP-SAT takes.
_WIDEST, _EXACT, _LARGEST_SUM = 2.0**40, 2.0**52, 2.0**61
_LEAST_REACH = 1e6


class _BareModel(cp_model.CpModel):  # type: ignore[misc]
    def _add_pre_pep8_methods(self) -> None:
        """OR-Tools wraps sixty methods in their old names for each model, which takes 0.3 ms."""


class IntegerModel:
    """Variable j of `native` is column j times `grid[j]`, and lies between `lower[j]` and `upper[j]`.

    `cut` marks the columns to which those bounds give less room than the model does. The objective is
    minimised, and is `factor` times ours but for `error` in each coefficient.
    """

    def __init__(self, model: Model, names: bool, exporting: bool) -> None:
        self._model, self._names = model, names
        for rows in (model.rows, model.implications.rows):
            if not (finite := np.isfinite(rows.matrix.data)).all():
                row = rows.blocks.describe(int(entry_rows(rows.matrix)[np.argmin(finite)]))
                raise SolverError(f"A coefficient of {row} is not a finite number.")
        self.native = cp_model.CpModel() if exporting else _BareModel()
        self._proto = self.native.proto
        self._proto.name = shortened(readable(model.name))
        self.grid = grids(model)
        self._add_columns(exporting)
        self._add_rows(model.rows, None)
        switched = model.implications
        self._add_rows(switched.rows, np.where(switched.when, switched.trigger, -1 - switched.trigger))
        for each in model.global_constraints:
            (self._add_no_overlap if each.kind == "no_overlap" else self._add_all_different)(each)
        self._set_objective(exporting)

    def bounds(self, cutoff: float | None = None) -> tuple[Floats, Floats]:
        """What the model implies for the variables, where its objective is no worse than `cutoff`."""
        model, rows = self._model, self._model.rows
        if cutoff is not None:
            goal = model.objective
            most = goal.sign * (cutoff - goal.constant) + 1e-9 * (1 + abs(cutoff) + abs(goal.constant))
            good = numbered_rows("cutoff", goal.sign * goal.coefficients[None], upper=most)
            rows = Rows.join([rows, good], len(self.grid))
        lower, upper = propagate(model.columns, rows, model.definitions)
        return -_floor(-lower * self.grid, 1e-6), _floor(upper * self.grid, 1e-6)

    def _add_columns(self, exporting: bool) -> None:
        model, columns, grid = self._model, self._model.columns, self.grid
        lower, upper = -_floor(-columns.lower * grid, 1e-6), _floor(columns.upper * grid, 1e-6)
        costs = model.objective.sign * model.objective.coefficients
        if ((upper - lower) > _WIDEST).any():
            implied, wide = self.bounds(), upper - lower > _WIDEST
            lower, upper = np.where(wide, implied[0], lower), np.where(wide, implied[1], upper)
        endless = np.where(costs > 0, np.isinf(lower), (costs < 0) & np.isinf(upper))
        self.cut = upper - lower > _WIDEST
        centre = np.clip(0.0, lower, upper)
        idle = self.cut & ~_in_use(model)
        lower, upper = np.where(idle, centre, lower), np.where(idle, centre, upper)
        self.cut &= ~idle
        if (refused := self.cut if exporting else endless).any():
            raise FormError(f"CP-SAT needs bounds: give {self.blamed(refused)} lb= and ub=, or {OTHERS}.")
        self.best_possible = float(np.where(costs > 0, lower, np.where(costs < 0, upper, 0)) / grid @ costs)
        if self.cut.any():
            # The search starts from the end that the objective prefers.
            centre = np.where(costs > 0, lower, np.where(costs < 0, upper, centre))
            reach = np.minimum(np.ceil(_reach(model) * grid), _WIDEST / 2)
            lower = np.where(self.cut, np.maximum(lower, centre - reach), lower)
            upper = np.where(self.cut, np.minimum(upper, centre + reach), upper)
        if (far := np.maximum(-lower, upper) > _EXACT).any():
            raise FormError(
                f"The bounds of {self.blamed(far)} are too large for CP-SAT: tighten them, or {OTHERS}."
            )
        if (lower > upper).any():
            self._forbid([])
        self.lower, self.upper = lower, np.maximum(lower, upper)
        for least, most in zip(_listed(self.lower), _listed(self.upper), strict=True):
            self._variable(least, most)
        if self._names:
            for k, (name, per) in enumerate(zip(library_names(columns.blocks), _listed(grid), strict=True)):
                self._proto.variables[k].name = name if per == 1 else f"{name}*{per}"

    def blamed(self, suspects: Bools) -> str:
        columns = self._model.columns
        declared = suspects & columns.decisions()
        return columns.blocks.describe(int(np.argmax(declared if declared.any() else suspects)))

    def _add_rows(self, rows: Rows, literals: Ints | None) -> None:
        binding = np.flatnonzero(np.isfinite(rows.lower) | np.isfinite(rows.upper))
        if not len(binding):
            return
        rows = rows if len(binding) == len(rows) else rows.take(binding)
        switches = None if literals is None else literals[binding].tolist()
        matrix, factors = self._integers(rows.matrix, None, np.arange(len(rows)), rows.blocks.describe)
        slack = 1e-6 * np.minimum(factors, 1.0)
        lower, upper = (
            _listed(np.clip(side, -2 * _LARGEST_SUM, 2 * _LARGEST_SUM))
            for side in (-_floor(-rows.lower * factors, slack), _floor(rows.upper * factors, slack))
        )
        lower = [cp_model.INT_MIN if each < -_LARGEST_SUM else each for each in lower]
        upper = [cp_model.INT_MAX if each > _LARGEST_SUM else each for each in upper]
        names = library_names(rows.blocks) if self._names else None
        for k, (at, values) in enumerate(row_entries(matrix)):
            switch = [] if switches is None else [switches[k]]
            made = (
                self._linear(at, values, lower[k], upper[k], switch)
                if lower[k] <= upper[k]
                else self._forbid(switch)
            )
            if names is not None:
                made.name = names[k]

    def _add_all_different(self, members: GlobalConstraint) -> None:
        groups = _groups(members.starts, len(members.offsets))
        terms = self._affine(members.operands, members.offsets, groups, members.name)
        for group in np.split(np.arange(len(groups)), members.starts[1:]):
            if len(group) > 1:
                made = self._constraint(members.name).all_diff
                for member in group.tolist():
                    _fill(made.exprs.add(), *terms[member])

    def _add_no_overlap(self, tasks: GlobalConstraint) -> None:
        count, operands, offsets = len(tasks.offsets) // 3, tasks.operands, tasks.offsets
        groups, task = _groups(tasks.starts, count), np.arange(count)
        # Each task's start, length and presence, and then its end, which is the sum of the first two.
        picks = np.append(np.arange(3 * count), np.column_stack([task, count + task]))
        starts = np.append(np.arange(3 * count), 3 * count + 2 * np.arange(count + 1))
        parts = sparse.csr_array((np.ones(len(picks)), picks, starts), (4 * count, 3 * count))
        scales = np.concatenate([groups, groups, len(tasks.starts) + task, groups])
        terms = self._affine(parts @ operands, parts @ offsets, scales, tasks.name)
        constraints = self._proto.constraints
        for first, last in pairwise([*tasks.starts.tolist(), count]):
            if last - first < 2:
                continue
            literals = [self._presence(*each) for each in terms[2 * count + first : 2 * count + last]]
            intervals = range(len(constraints), len(constraints) + last - first)
            for k, present in enumerate(literals, start=first):
                made = constraints.add()
                if present:
                    made.enforcement_literal.extend(present)
                interval = made.interval
                _fill(interval.start, *terms[k])
                _fill(interval.size, *terms[count + k])
                _fill(interval.end, *terms[3 * count + k])
            self._constraint(tasks.name).no_overlap.intervals.extend(intervals)

    def _presence(self, at: list[int], values: list[Any], constant: int) -> list[int]:
        """Literals that are true wherever this is positive."""
        if not at and constant > 0:
            return []
        is_column = values == [1] and not constant and at[0] < len(self.grid)
        if is_column and self.lower[at[0]] >= 0 and self.upper[at[0]] <= 1:
            return at
        literal = self._variable(0, 1)
        self._linear(at, values, cp_model.INT_MIN, -constant, [-1 - literal])
        return [literal]

    def _set_objective(self, exporting: bool) -> None:
        goal = self._model.objective
        costs = goal.sign * goal.coefficients / self.grid
        at = np.flatnonzero(costs)
        self.factor, self.error = 1.0, np.zeros(len(costs))
        if len(at):
            most = np.abs(costs) @ np.maximum(np.maximum(-self.lower, self.upper), 1.0)
            for unit in (1.0, float(np.abs(costs[at]).min())):
                self.factor = float(common_denominators(costs[at] / unit, 0 * at, 1)[0]) / unit
                if most * self.factor <= _EXACT and np.abs(costs).max() * self.factor <= 0.1 / ROUNDING:
                    break
            else:
                self.factor = float(np.exp2(np.floor(np.log2(_EXACT / most))))
                self.error = np.abs(costs - np.round(costs * self.factor) / self.factor)
        elif not exporting:
            return
        objective = self._proto.objective
        objective.vars.extend(at.tolist())
        objective.coeffs.extend(_listed(np.round(costs[at] * self.factor)))
        objective.offset = goal.sign * goal.constant * self.factor
        objective.scaling_factor = goal.sign / self.factor if exporting else 1.0

    def _integers(
        self, matrix: Matrix, constants: Floats | None, groups: Ints, name: Callable[[int], str]
    ) -> tuple[Matrix, Floats]:
        """The rows in our variables, each times the factor that makes integers of its group."""
        owner, data, count = entry_rows(matrix), matrix.data / self.grid[matrix.indices], len(groups)
        size = int(groups.max(initial=-1)) + 1
        factors = common_denominators(data, groups[owner], size)
        if constants is not None:
            with np.errstate(invalid="ignore"):
                scaled = np.nan_to_num(constants * factors[groups], posinf=0.0, neginf=0.0)
            factors *= common_denominators(scaled, groups, size, sides=True)
        factors = factors[groups]
        refused = _unsure(data, owner, factors)
        if refused.any() and constants is None:  # A row may be in an awkward unit, with simple ratios.
            units = np.full(count, np.inf)
            np.minimum.at(units, owner, np.abs(data))
            factors = np.where(
                refused, common_denominators(data / units[owner], owner, count) / units, factors
            )
            refused = _unsure(data, owner, factors)
        data = np.round(data * factors[owner])
        if not refused.any() and constants is None:
            divisors = np.ones(count, np.int64)
            filled = np.diff(matrix.indptr) > 0
            divisors[filled] = np.gcd.reduceat(np.abs(data).astype(np.int64), matrix.indptr[:-1][filled])
            data, factors = data / divisors[owner], factors / divisors
        if not refused.any():
            most = np.bincount(
                owner, np.abs(data) * np.maximum(-self.lower, self.upper)[matrix.indices], count
            )
            if constants is None:
                refused = most > _LARGEST_SUM
            else:
                refused = most + np.abs(constants * factors) > _EXACT
        if refused.any():
            raise FormError(
                f"As exact integers, the numbers in {name(int(np.argmax(refused)))} are too large for "
                f"CP-SAT: round its coefficients or tighten the bounds of its variables, or {OTHERS}."
            )
        return with_entries(matrix, data.astype(np.int64)), factors

    def _affine(
        self, operands: Matrix, offsets: Floats, groups: Ints, name: str
    ) -> list[tuple[list[int], list[Any], int]]:
        """Each operand in at most one variable, as global constraints need. A group shares one scale."""
        matrix, factors = self._integers(operands, offsets, groups, lambda _: repr(name))
        least, most = map(_listed, activity_bounds(matrix, self.lower, self.upper))
        constants, terms = _listed(np.round(offsets * factors)), []
        for k, (at, values) in enumerate(row_entries(matrix)):
            if len(at) > 1:
                total = self._variable(least[k], most[k])
                self._linear([*at, total], [*values, -1], 0, 0, [])
                at, values = [total], [1]
            terms.append((at, values, constants[k]))
        return terms

    def _variable(self, least: int, most: int) -> int:
        self._proto.variables.add().domain.extend([least, most])
        return len(self._proto.variables) - 1

    def _constraint(self, name: str) -> Any:
        made = self._proto.constraints.add()
        if self._names:
            made.name = readable(name)
        return made

    def _linear(self, at: list[int], values: list[Any], least: int, most: int, literals: list[int]) -> Any:
        made = self._proto.constraints.add()
        if literals:
            made.enforcement_literal.extend(literals)
        linear = made.linear
        linear.vars.extend(at)
        linear.coeffs.extend(values)
        linear.domain.extend([least, most])
        return made

    def _forbid(self, literals: list[int]) -> Any:
        return self._linear([], [], 1, 1, literals)


def _unsure(data: Floats, owner: Ints, factors: Floats) -> Bools:
    """The rows whose factor makes numbers so large that rounding could give the wrong integer."""
    large = np.abs(data) * factors[owner] > np.where(factors[owner] == 1, _LARGEST_SUM, 0.1 / ROUNDING)
    return np.asarray(np.bincount(owner, large, len(factors)) > 0)


def _in_use(model: Model) -> Bools:
    used = model.objective.coefficients != 0
    for matrix in (model.rows.matrix, model.implications.rows.matrix):
        used[matrix.indices] = True
    for each in model.global_constraints:
        used[each.operands.indices] = True
    return np.asarray(used)


def _reach(model: Model) -> float:
    """A generous guess at how large a variable with no bound gets. No answer rests on it."""
    rows = Rows.join([model.rows, model.implications.rows], len(model.columns))
    smallest = np.full(len(rows), np.inf)
    np.minimum.at(smallest, entry_rows(rows.matrix), np.abs(rows.matrix.data))
    sides = [np.where(np.isinf(side), 0.0, side) / smallest for side in (rows.lower, rows.upper)]
    numbers = np.abs(np.concatenate([*sides, *(each.offsets for each in model.global_constraints)]))
    return max(_LEAST_REACH, 10 * float(numbers.sum()))


def _groups(starts: Ints, count: int) -> Ints:
    return np.searchsorted(starts, np.arange(count), side="right") - 1


def _floor(values: Floats, slack: Floats | float) -> Floats:
    """Rounded down, unless only a rounding error keeps a value from the integer above."""
    nearest = np.round(values)
    with np.errstate(invalid="ignore"):
        return np.where(
            np.abs(nearest - values) <= slack + ROUNDING * np.abs(values), nearest, np.floor(values)
        )


def _listed(values: Floats) -> list[int]:
    found: list[int] = values.astype(np.int64).tolist()
    return found


def _fill(expression: Any, at: list[int], values: list[Any], constant: int) -> None:
    if at:
        expression.vars.extend(at)
        expression.coeffs.extend(values)
    expression.offset = constant
