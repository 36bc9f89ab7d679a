"""Starting points, in whatever form they are given."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from orlop.errors import DataError
from orlop.model.arrays import Floats
from orlop.model.matching import find_variable, match
from orlop.model.model import Model
from orlop.model.solution import Solution, checked_solution


def start_point(model: Model, start: Any) -> Floats | None:
    """A value for each column, NaN where unknown, from a Solution, `{name: values}` or an array."""
    if start is None:
        return None
    blocks = model.columns.blocks
    point = np.full(len(model.columns), np.nan)
    if isinstance(start, Solution):
        if start.point is None:
            return None
        theirs = start.model.columns.blocks
        for block, span in blocks.spans():
            if block.name not in theirs:
                continue
            other, values = theirs[block.name], start.point[theirs.span(block.name)]
            if other is block:
                point[span] = values
            elif block.role != "helper" and len(other.axes) == len(block.axes):
                entries, numbers = match(block, other.labelled(values), skip_unknown=True)
                point[span][entries] = numbers
    elif isinstance(start, Mapping):
        for name, given in start.items():
            block = find_variable(blocks, name)
            entries, numbers = match(block, given)
            point[blocks.span(block.name)][entries] = numbers
    elif isinstance(start, np.ndarray) and start.shape == point.shape:
        point[:] = start
    else:
        raise DataError(
            f"start= takes a Solution or a dict of values by variable name, not {type(start).__name__}."
        )
    point[~np.isfinite(point)] = np.nan
    return None if np.isnan(point).all() else point


def checked_start(model: Model, point: Floats) -> Solution | None:
    """The start as a solution, if it gives every free variable a value and is feasible."""
    columns = model.columns
    point = np.where(np.isnan(point) & (columns.lower == columns.upper), columns.lower, point)
    if np.isnan(point[columns.decisions()]).any():
        return None
    found = checked_solution(model, point)
    return found if found.status == "feasible" else None


def no_worse_than(solution: Solution, start: Solution) -> Solution:
    """The solution, or the feasible start where the solver came back with less."""
    assert start.objective is not None
    sign = start.model.objective.sign
    if solution.status == "infeasible":
        return replace(start, message="The solver says infeasible, but the start passes the check.")
    if solution.status == "unbounded" or (
        solution.objective is not None and sign * solution.objective <= sign * start.objective
    ):
        return solution
    if solution.bound is not None and sign * (solution.bound - start.objective) > 1e-5 * (
        1 + abs(start.objective)
    ):
        return replace(
            start, message="The start passes the check and beats the solver's bound, so nothing is proved."
        )
    if solution.status == "optimal":
        return solution
    message = solution.message.replace("no point", "no proof")
    return replace(start, bound=solution.bound, message=message, interrupted=solution.interrupted)
