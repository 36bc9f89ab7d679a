"""Seeded random models with every feature that a decomposition has to get right."""

import numpy as np

import orlop as ol
from orlop.model.from_arrays import numbered_columns, numbered_rows
from orlop.model.parts import Columns, Implications, Objective

SOLVERS = ["highs", "gurobi", "scip", "mip", "pyomo", "cvxpy"]


def random_model(seed, *, master="integer", integer_recourse=False, open_ended=False):
    """Master variables `y`, and one to three blocks of `x` that they alone join.

    Most are feasible, since the rows are drawn around a point. `master` is "integer" (binaries and small
    integers) or "mixed" (continuous ones too). `open_ended` drops bounds, so that some are unbounded.
    """
    rng = np.random.default_rng(seed)
    count, blocks, size = rng.integers(2, 7), rng.integers(1, 4), rng.integers(1, 4)
    width = count + blocks * size
    kind = rng.choice(
        ["binary", "binary", "integer", *(["continuous"] * 2 if master == "mixed" else [])], count
    )
    kind[0] = "binary"
    lower = (
        np.concatenate(
            [np.where(kind == "binary", 0, rng.integers(-2, 1, count)), rng.integers(-5, 1, width - count)]
        )
        * 1.0
    )
    upper = (
        np.concatenate(
            [np.where(kind == "binary", 1, rng.integers(1, 4, count)), rng.integers(2, 9, width - count)]
        )
        * 1.0
    )
    integer = np.concatenate([kind != "continuous", integer_recourse & (rng.random(width - count) < 0.6)])
    point = rng.integers(lower, upper + 1)
    if open_ended:
        loose = np.concatenate([(kind != "binary") & (master == "mixed"), np.ones(width - count, bool)])
        lower[loose & (rng.random(width) < 0.5)] = -np.inf
        upper[loose & (rng.random(width) < 0.5)] = np.inf

    def rows(name, each_block, on_master, spread):
        matrix = np.zeros((each_block * blocks + on_master, width))
        matrix[:, :count] = rng.integers(-5, 6, (len(matrix), count)) * (
            rng.random((len(matrix), count)) < 0.4
        )
        for row in range(each_block * blocks):
            first = count + row // each_block * size
            matrix[row, first : first + size] = rng.integers(-4, 5, size)
        middle = matrix @ point + rng.integers(-spread, spread + 1, len(matrix))
        form = rng.choice(["<=", ">=", "range", "=="], len(matrix), p=[0.35, 0.35, 0.2, 0.1])
        low = np.where(
            form == "<=", -np.inf, middle - (form != "==") * rng.uniform(0, 3, len(matrix)).round(1)
        )
        high = np.where(
            form == ">=", np.inf, middle + (form != "==") * rng.uniform(0, 3, len(matrix)).round(1)
        )
        return numbered_rows(name, matrix, low, high)

    plain = rows("rows", rng.integers(1, 4), rng.integers(0, 3), int(rng.random() < 0.2) * 3)
    implications = Implications.none(width)
    if not open_ended:
        switched = rows("switched", rng.integers(0, 3), rng.integers(0, 2), 2)
        triggers = rng.choice(np.flatnonzero(kind == "binary"), len(switched))
        implications = Implications(switched, triggers, rng.random(len(switched)) < 0.5)
    costs = rng.integers(-9, 10, width) * 1.0
    side = rng.choice(["master", "subproblem", "both", "both"])
    costs[:count] *= side != "subproblem"
    costs[count:] *= side != "master"
    columns = Columns.join(
        [
            numbered_columns("y", count, lower[:count], upper[:count], integer[:count]),
            numbered_columns("x", width - count, lower[count:], upper[count:], integer[count:]),
        ]
    )
    objective = Objective(
        "value", str(rng.choice(["minimize", "maximize"])), costs, float(rng.integers(-20, 20))
    )
    return ol.Model(f"Random {seed}", columns, plain, (objective,), implications)


def assert_same_answer(found, model):
    """`found` has the status and optimum of the undecomposed model, and is a solution of that model."""
    direct = ol.solve(model, gap=0)
    assert found.status == direct.status, (model.name, found, direct)
    assert found.model is model
    if direct.status == "optimal":
        slack = 1e-5 * max(abs(direct.objective), 1)
        assert abs(found.objective - direct.objective) <= slack, (model.name, found, direct)
        assert abs(found.bound - direct.objective) <= slack, (model.name, found.bound, direct)
