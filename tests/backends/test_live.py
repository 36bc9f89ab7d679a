"""A live solver that was changed gives what a fresh one gives."""

import numpy as np
import pytest

import orlop as ol
from orlop.backends.live import LiveSolver
from orlop.backends.protocol import Request
from orlop.model.from_arrays import numbered_rows
from tests.backends.models import INF, SOLVERS, enumerated, hard_model, model_of, random_model, random_sides


def by_function(model, **limits):
    return ol.solve(model, **limits)


every_solver = pytest.mark.parametrize("solver", [*SOLVERS, by_function])


@every_solver
def test_updated_equals_rebuilt(solver):
    for seed in range(6):
        whole, rng = (0, 0, 2)[seed % 3], np.random.default_rng(seed)
        live = LiveSolver(random_model(seed, whole), solver)
        for step in range(9):
            updated, rebuilt = live.solve(gap=0), ol.solve(live.model, gap=0)
            assert updated.status == rebuilt.status
            assert updated.objective == pytest.approx(rebuilt.objective, abs=1e-6)
            assert (updated.duals is None) == (rebuilt.duals is None)
            other, rows = random_model(100 * seed + step, whole), live.model.rows
            if step % 4 == 0:
                at = rng.choice(len(rows), 3, replace=False)
                point = np.zeros(5) if updated.point is None else updated.point.round()
                live.set_row_bounds(at, *random_sides(rng, rows.matrix[at] @ point))
            elif step % 4 == 1:
                live.set_objective(other.objective)
            elif step % 4 == 2:
                live.add_rows(other.rows.matrix[:2], other.rows.lower[:2] - 5, other.rows.upper[:2] + 5)
            else:
                live.set_column_bounds(
                    [3, 0], other.columns.lower[[3, 0]] - 2, other.columns.upper[[3, 0]] + 2
                )


@every_solver
def test_infeasible_and_back(solver):
    live = LiveSolver(model_of([-1, -2], [(-INF, [1, 1], 5)], upper=1, integer=True), solver)
    assert live.solve().objective == -3
    live.set_row_bounds([0], 3, 5)
    assert live.solve().point is None
    live.set_column_bounds([1], 2, 1)
    assert live.solve().status == "infeasible"
    live.set_column_bounds([1], 2, 7)
    assert live.solve().objective == -10


@every_solver
def test_big_ms_follow_loosened_bounds(solver):
    spec = ol.Spec("plant")
    make, built = spec.var("make", lb=0), spec.binary("built")
    spec.constraint("line", make <= 4)
    spec.constraint("needs_plant", ol.implies(built == 0, make <= 0))
    spec.maximize("profit", 3 * make - 5 * built)
    live = LiveSolver(spec.compile({}), solver)
    assert live.solve().objective == pytest.approx(7)
    (cap,) = live.add_rows([1, 0], -INF, 3)
    assert live.solve().objective == pytest.approx(4)
    live.set_row_bounds([0, cap], -INF, [40, 20])
    assert live.solve().objective == pytest.approx(55)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_time_limit_does_not_stick(solver):
    live = LiveSolver(hard_model(2, 12), solver)
    assert live.solve(time_limit=0).status != "optimal"
    assert live.solve().status == "optimal"


@pytest.mark.parametrize("solver", ["highs", "pyomo"])
def test_the_clock_of_an_lp_starts_again(solver):
    rng = np.random.default_rng(0)
    live = LiveSolver(model_of(-rng.random(30), [(-INF, row, 1) for row in rng.random((20, 30))]), solver)
    live.solve()
    backend = live._loaded.backend(live.model)
    highs = backend.native if solver == "highs" else backend._solver._solver_model
    spent = highs.getRunTime()
    assert backend.solve(Request(time_limit=0.25)).ending == "optimal"
    assert highs.getOptionValue("time_limit")[1] == 0.25 + spent > 0.25


@every_solver
def test_lazy_rows(solver):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        values, weights = rng.integers(1, 20, 9), rng.integers(1, 10, (4, 9))
        rows = [(-INF, row, row.sum() // 2) for row in weights]

        def broken(point, weights=weights):
            over = weights[weights @ point > weights.sum(axis=1) // 2 + 1e-6][:1]
            return numbered_rows("hidden", over, upper=over.sum(axis=1) // 2)

        shape = {"upper": 1, "integer": True, "sense": "maximize"}
        live = LiveSolver(model_of(values, rows[:1], **shape), solver)
        live.solve()
        solution = live.solve(lazy=broken, start={"x": 1})
        assert (solution.status, solution.objective) == enumerated(model_of(values, rows, **shape))
        assert live.solve().objective == solution.objective
    assert live.native_lazy == (solver in ("gurobi", "scip"))


@every_solver
def test_an_error_in_a_lazy_callback_reaches_the_caller(solver):
    with pytest.raises(ZeroDivisionError):
        LiveSolver(hard_model(1, 6), solver).solve(lazy=lambda point: 1 // 0)


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("sense", ["minimize", "maximize"])
def test_farkas_rays_prove_infeasibility(solver, sense):
    model = model_of([1, 1], [(3, [1, 1], 9), (-INF, [1e-10, 2e-10], 2e-10)], upper=10, sense=sense)
    live = LiveSolver(model, solver)
    assert live.solve().status == "infeasible"
    ray = live.farkas_ray()
    demanded = ray @ np.where(ray > 0, model.rows.lower, model.rows.upper)
    assert demanded > 10 * np.maximum(ray @ model.rows.matrix, 0).sum() + 1e-6 * ray[0]
