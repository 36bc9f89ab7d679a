"""One stage as a minimisation with a last column for the future cost, solved with every check."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from orlop.decomposition.multi_stage.layout import Stage
from orlop.model.arrays import Floats
from orlop.model.from_arrays import numbered_columns, numbered_rows
from orlop.model.model import Model
from orlop.model.parts import Columns, Objective, Rows


def cut_rows(stage: Stage, cuts: Floats) -> Rows:
    matrix = np.zeros((len(cuts), len(stage.columns) + 1))
    matrix[:, np.flatnonzero(stage.outgoing)], matrix[:, -1] = -cuts[:, 2:], cuts[:, 0]
    return numbered_rows("future cost cuts", matrix, cuts[:, 1], role="helper")


def with_future(piece: Model, stage: Stage, cuts: Floats, scale: float) -> Model:
    """`scale` turns the objective into a cost in moderate units. With no optimality cut, the future is 0."""
    reach = np.inf if cuts[:, 0].any() else 0.0
    columns = Columns.join([piece.columns, numbered_columns("future cost", 1, -reach, reach, role="helper")])
    own = piece.objective
    objective = Objective(
        own.name, "minimize", np.append(scale * own.coefficients, 1.0), scale * own.constant
    )
    rows = Rows.join([piece.rows, cut_rows(stage, cuts)], len(columns))
    return piece.derive(columns=columns, rows=rows, objectives=(objective,))


def at_state(problem: Model, stage: Stage, state: Floats) -> Model:
    lower, upper, places = (
        problem.columns.lower.copy(),
        problem.columns.upper.copy(),
        np.flatnonzero(stage.incoming),
    )
    lower[places] = upper[places] = state
    return replace(problem, columns=replace(problem.columns, lower=lower, upper=upper))


def relaxed(problem: Model) -> Model:
    return replace(problem, columns=replace(problem.columns, integer=np.zeros(len(problem.columns), bool)))


def boxed(problem: Model, reach: float) -> Model:
    """The problem with no infinite bound, but for the future cost's."""
    columns, edge = problem.columns, np.append(np.full(len(problem.columns) - 1, reach), np.inf)
    lower = np.where(np.isinf(columns.lower), -edge, columns.lower)
    return replace(
        problem,
        columns=replace(columns, lower=lower, upper=np.where(np.isinf(columns.upper), edge, columns.upper)),
    )


def distance_to_feasible(problem: Model, stage: Stage, state: Floats) -> Model:
    """An LP for how far the state is from one that is feasible. The duals of its last rows are the slopes."""
    count, width = len(state), len(problem.columns)
    columns = Columns.join(
        [relaxed(problem).columns, numbered_columns("distance", 2 * count, 0, role="helper")]
    )
    copies = sparse.eye_array(width, format="csr")[np.flatnonzero(stage.incoming)]
    matrix = sparse.hstack([copies, sparse.eye_array(count), -sparse.eye_array(count)])
    rows = Rows.join(
        [problem.rows, numbered_rows("state", matrix, state, state, role="helper")], len(columns)
    )
    objective = Objective("distance", "minimize", np.repeat([0.0, 1.0], [width, 2 * count]))
    return problem.derive(columns=columns, rows=rows, objectives=(objective,))
