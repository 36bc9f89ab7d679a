"""Loading a compiled model into each library, beside that library's fastest route by hand.

python -m benchmarks.load [--scale 0.1]
"""

import argparse
import gc
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

import orlop as ol
from benchmarks.common import print_table
from orlop.model.from_arrays import linear_model, numbered_columns, numbered_rows
from orlop.model.parts import Objective


def packing(size: int) -> ol.Model:
    """`size` columns, half of them integer, and as many rows of five entries."""
    rng = np.random.default_rng(0)
    columns = (np.arange(size)[:, None] + rng.choice(size, 5, replace=False)) % size
    matrix = sparse.csr_array((rng.uniform(1, 2, 5 * size), columns.ravel(), np.arange(0, 5 * size + 1, 5)))
    return linear_model(
        "packing",
        numbered_columns("x", size, 0, 10, np.arange(size) % 2),
        numbered_rows("cap", matrix, upper=rng.uniform(5, 9, size)),
        Objective("cost", "minimize", -rng.uniform(1, 2, size)),
    )


def row_lists(model: ol.Model) -> Any:
    matrix = model.rows.matrix
    starts, columns, values = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    for first, last, upper in zip(starts, starts[1:], model.rows.upper.tolist(), strict=False):
        yield columns[first:last], values[first:last], upper


def column_lists(model: ol.Model) -> Any:
    columns, costs = model.columns, model.objective.coefficients
    return zip(
        columns.lower.tolist(), columns.upper.tolist(), costs.tolist(), columns.integer.tolist(), strict=True
    )


def highs_by_hand(model: ol.Model) -> Any:
    import highspy

    columns, rows, matrix, highs = model.columns, model.rows, model.rows.matrix, highspy.Highs()
    highs.silent()
    vectors = (model.objective.coefficients, columns.lower, columns.upper, rows.lower, rows.upper)
    entries = (matrix.indptr, matrix.indices, matrix.data)
    highs.passModel(
        len(columns), len(rows), matrix.nnz, 2, 1, 0.0, *vectors, *entries, columns.integer.astype(np.int32)
    )
    return highs


def gurobi_by_hand(model: ol.Model) -> Any:
    import gurobipy

    from orlop.backends.adapters.gurobi import environment

    columns, rows, matrix = model.columns, model.rows, model.rows.matrix.tocsc()
    return gurobipy.loadModel(
        env=environment(),
        numvars=len(columns),
        numconstrs=len(rows),
        obj=model.objective.coefficients,
        lb=columns.lower,
        ub=columns.upper,
        vtype=np.where(columns.integer, b"I", b"C"),
        constr_csc=(matrix.data, matrix.indices, matrix.indptr),
        sense=np.full(len(rows), b"<"),
        rhs=rows.upper,
    )


def mip_by_hand(model: ol.Model) -> Any:
    import mip

    cbc = mip.Model(solver_name=mip.CBC)
    x = [
        cbc.add_var("", low, high, cost, "I" if integer else "C")
        for low, high, cost, integer in column_lists(model)
    ]
    for at, values, upper in row_lists(model):
        cbc.add_constr(mip.LinExpr([x[k] for k in at], values, -upper, "<"))
    return cbc


def scip_by_hand(model: ol.Model) -> Any:
    from pyscipopt.scip import Expr, ExprCons, Model, Term

    scip = Model()
    x = [
        Term(scip.addVar("", "I" if integer else "C", low, high, cost))
        for low, high, cost, integer in column_lists(model)
    ]
    for at, values, upper in row_lists(model):
        scip.addCons(ExprCons(Expr({x[k]: value for k, value in zip(at, values, strict=True)}), None, upper))
    return scip


def pyomo_by_hand(model: ol.Model) -> Any:
    import pyomo.environ as pyo
    from pyomo.core.expr.numeric_expr import LinearExpression

    block = pyo.ConcreteModel()
    block.x, block.cap = pyo.Var(range(len(model.columns))), pyo.ConstraintList()
    x = list(block.x.values())
    for variable, (low, high, _, integer) in zip(x, column_lists(model), strict=True):
        variable.bounds = (low, high)
        if integer:
            variable.domain = pyo.Integers
    for at, values, upper in row_lists(model):
        block.cap.add((None, LinearExpression(linear_coefs=values, linear_vars=[x[k] for k in at]), upper))
    block.cost = pyo.Objective(
        expr=LinearExpression(linear_coefs=model.objective.coefficients.tolist(), linear_vars=x)
    )
    return block


def cvxpy_by_hand(model: ol.Model) -> Any:
    import cvxpy as cp

    columns = model.columns
    x = cp.Variable(len(columns), bounds=[columns.lower, columns.upper], integer=np.nonzero(columns.integer))
    return cp.Problem(
        cp.Minimize(model.objective.coefficients @ x), [model.rows.matrix @ x <= model.rows.upper]
    )


# For each library: the columns of its model, the route by hand, and how to count the rows that arrived.
# CVXPY does its work only when asked for the solver's data, so its count is the larger part of its load.
LIBRARIES: dict[str, tuple[int, Callable[[ol.Model], Any], Callable[[Any], int]]] = {
    "highs": (200_000, highs_by_hand, lambda highs: highs.getNumRow()),
    "gurobi": (200_000, gurobi_by_hand, lambda gurobi: gurobi.NumConstrs),
    "cvxpy": (200_000, cvxpy_by_hand, lambda problem: problem.get_problem_data("HIGHS")[0]["A"].shape[0]),
    "mip": (50_000, mip_by_hand, lambda cbc: cbc.num_rows),
    "scip": (50_000, scip_by_hand, lambda scip: scip.getNConss()),
    "pyomo": (50_000, pyomo_by_hand, lambda block: block.nconstraints()),
}


def measure(library: str, scale: float, clock: Callable[[], float]) -> list[object]:
    full_size, by_hand, count_rows = LIBRARIES[library]
    model = packing(int(full_size * scale))

    def seconds(route: Callable[[], Any]) -> float:
        gc.collect()
        began = clock()
        rows = count_rows(loaded := route())
        took = clock() - began
        assert rows == len(model.rows), (library, rows, loaded)
        return took

    # A load of some milliseconds varies by a third, so a quick library gets many more turns.
    pairs: list[tuple[float, float]] = []
    while len(pairs) < 5 or np.sum(pairs) < 4 * scale:
        pairs.append(
            (seconds(lambda: by_hand(model)), seconds(lambda: ol.export(model, library, names=False)))
        )
    hand, plain = np.median(pairs, axis=0)
    named = np.median([seconds(lambda: ol.export(model, library, names=True)) for _ in range(3)])
    return [
        library,
        f"{len(model.columns):,}",
        f"{hand:.3f}",
        f"{plain:.3f}",
        f"{plain / hand:.2f}",
        f"{named / hand:.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="of the models' size")
    parser.add_argument("--cpu", action="store_true", help="count CPU time, for a busy machine")
    args = parser.parse_args()
    clock = time.process_time if args.cpu else time.perf_counter
    header = ["Library", "Columns and rows", "By hand, s", "Orlop, s", "Ratio", "Ratio with names"]
    print_table(header, (measure(library, args.scale, clock) for library in LIBRARIES))


if __name__ == "__main__":
    main()
