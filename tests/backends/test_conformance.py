"""What every solver must do alike."""

import re
from importlib import util

import numpy as np
import pandas as pd
import pytest

import orlop as ol
from tests.backends.models import COMMERCIAL, INF, SOLVERS, enumerated, hard_model, model_of, random_model

# CP-SAT refuses models in these: continuous columns with no grid, or an objective that no bound limits.
BEYOND_CPSAT = re.compile("random|or_unbounded|several_leaking|drop_or_refuse.*costs[13]|infinity|silence")


@pytest.fixture(params=[*SOLVERS, "cpsat", *COMMERCIAL])
def solver(request):
    if request.param in COMMERCIAL and not util.find_spec(request.param.partition(":")[2].lower()):
        pytest.skip("the solver is not installed")
    if request.param == "cpsat" and BEYOND_CPSAT.search(request.node.name):
        pytest.skip("test_cpsat.py has the same for the models that CP-SAT takes")
    return request.param


def optimum(model, solver, **keywords):
    solution = ol.solve(model, solver, **keywords)
    assert solution.status == "optimal", solution
    assert solution.bound == pytest.approx(solution.objective, rel=2e-6, abs=1e-9)
    return pytest.approx(solution.objective, rel=1e-9, abs=1e-7)


@pytest.fixture(scope="module")
def random_cases():
    models = [random_model(seed, (0, 0, 2, 5)[seed % 4]) for seed in range(32)]
    return [(model, *enumerated(model)) for model in models]


def test_random_models_agree_with_enumeration(solver, random_cases):
    assert {status for _, status, _ in random_cases} == {"optimal", "infeasible", "unbounded"}
    for model, status, objective in random_cases:
        solution = ol.solve(model, solver, gap=0)
        assert (solution.status, solution.objective) == (status, pytest.approx(objective, abs=1e-6))


def test_duals_of_random_programs_close_the_duality_gap(solver, random_cases):
    for model, status, objective in random_cases:
        if status == "optimal" and not model.columns.integer.any():
            solution, total = ol.solve(model, solver), model.objective.constant
            for prices, part in (
                (solution.dual("row"), model.rows),
                (solution.reduced_cost("x"), model.columns),
            ):
                sides = np.where(model.objective.sign * prices > 0, part.lower, part.upper)
                total += prices @ np.where(abs(prices) > 1e-9, sides, 0)
            assert total == pytest.approx(objective, abs=1e-6)


@pytest.mark.parametrize(
    ("sense", "cost", "row", "dual"),
    [
        ("maximize", 3, (-INF, [1], 4), 3),
        ("minimize", -3, (-INF, [1], 4), -3),
        ("minimize", 3, (4, [1], 4), 3),
        ("maximize", -3, (4, [2], INF), -1.5),
        ("minimize", 3, (2, [2], 4), 1.5),
        ("maximize", 3, (2, [2], 4), 1.5),
    ],
)
def test_dual_signs(solver, sense, cost, row, dual):
    solution = ol.solve(model_of([cost], [row], sense=sense), solver)
    assert solution.dual("row")[0] == pytest.approx(dual)
    assert solution.reduced_cost("x")[0] == pytest.approx(0)


def test_reduced_costs(solver):
    solution = ol.solve(model_of([5, 2, 1], [(-INF, [1, 1, 1], 4)], upper=3, sense="maximize"), solver)
    assert list(solution.reduced_cost("x")) == pytest.approx([3, 0, -1])


@pytest.mark.parametrize("integer", [False, True])
def test_objective_constant(solver, integer):
    assert optimum(model_of([1], upper=10, integer=integer, sense="maximize", constant=-28), solver) == -18


def test_labels_pair_by_name(solver):
    spec = ol.Spec("labels")
    i = spec.set("item", ["a", "b"])
    x = spec.var("x", i)
    spec.constraint("enough", x[i] >= spec.param("d", i)[i], forall=i)
    spec.minimize("cost", x["a"] + 10 * x["b"])
    assert optimum(spec.compile({"d": pd.Series({"b": 5, "a": 1})}), solver) == 51


def test_lag_off_the_edge(solver):
    for before, answer in ((None, 30), (0, 6)):
        spec = ol.Spec("ramp")
        t = spec.set("period", [1, 2, 3])
        x = spec.var("x", t, lb=0, ub=10, before=before)
        spec.constraint(
            "ramp", x[t] - x[t - 1] <= 1, forall=t, where=t != t.first if before is None else None
        )
        spec.maximize("total", ol.sum(x[t], over=t))
        assert optimum(spec.compile({}), solver) == answer


def test_variable_twice_in_a_row_and_a_changed_parameter(solver):
    spec = ol.Spec("twice")
    x = spec.var("x", lb=0, ub=10)
    spec.constraint("nothing", x - x >= 0)
    spec.constraint("cap", spec.param("p") * (x + x) <= 4)
    spec.maximize("most", x)
    model = spec.compile({"p": 0})
    assert optimum(model, solver) == 10
    assert optimum(model.with_data({"p": 1}), solver) == 2


def test_empty_rows(solver):
    assert optimum(model_of([1], [(-INF, [0], 5), (2, [1], INF), (-INF, [1], INF)]), solver) == 2
    solution = ol.solve(model_of([1], [(2, [1], INF), (1, [0], INF)]), solver)
    assert solution.status == "infeasible"
    assert "row[1]" in solution.message


def test_degenerate_models(solver):
    assert optimum(model_of([], constant=5), solver) == 5
    assert ol.solve(model_of([], [(1, [], INF)]), solver).status == "infeasible"
    assert "x[1]" in ol.solve(model_of([1, 1], lower=[0, 3], upper=2), solver).message
    assert ol.solve(model_of([1], lower=0.2, upper=0.8, integer=True), solver).status == "infeasible"
    assert optimum(model_of([1, 0], lower=[0.5, 2], upper=7.5, integer=True), solver) == 1


def test_no_objective(solver):
    spec = ol.Spec("any point")
    spec.constraint("odd", 2 * spec.integer("n", lb=0) + 1 == 7)
    solution = ol.solve(spec.compile({}), solver)
    assert (solution.status, solution.objective, solution["n"]) == ("optimal", 0, 3)


@pytest.mark.parametrize("integer", [False, True])
def test_infeasible_or_unbounded_is_resolved(solver, integer):
    ray = {"costs": [-1, 0, 0], "integer": integer, "upper": [INF, 9, 9]}
    assert ol.solve(model_of(rows=[(1, [1, 1, -1], INF)], **ray), solver).status == "unbounded"
    clash = [(1, [0, 2, -2], 1)] if integer else [(1, [0, 1, -1], INF), (1, [0, -1, 1], INF)]
    solution = ol.solve(model_of(rows=clash, **ray), solver)
    assert (solution.status, solution.objective) == ("infeasible", None)
    with pytest.raises(ol.SolverError, match="infeasible"):
        solution["x"]


@pytest.mark.parametrize("big", [1e7, 1e10])
def test_nearly_zero_binary(solver, big):
    rows = [(-INF, [1, 0, -big], 0), (1, [1, 1, 0], INF)]
    assert optimum(model_of([1, 200, 100], rows, upper=[INF, INF, 1], integer=[0, 0, 1]), solver) == 101


@pytest.mark.parametrize("big", [1e5, 1e9])
def test_several_leaking_binaries(solver, big):
    opened = [(-INF, [*unit, *(-big * unit)], 0) for unit in np.eye(3)]
    rows = [*opened, (0.06, [3, 1, 2, 0, 0, 0], INF)]
    model = model_of([1, 5, 4, 9, 2, 3], rows, upper=[INF] * 3 + [1] * 3, integer=[0] * 3 + [1] * 3)
    assert optimum(model, solver) == 2.3


def test_zero_gap_tells_neighbours_apart(solver):
    weights = np.random.default_rng(3).integers(20, 60, 12)
    values = 100_000 * weights + np.arange(12) % 5
    model = model_of(values, [(-INF, weights, 201)], upper=1, integer=True, sense="maximize")
    assert ol.solve(model, solver, gap=0).objective == enumerated(model)[1]


def test_gap_counts_the_constant(solver):
    weights = np.random.default_rng(1).integers(200, 600, 14)
    model = model_of(weights + 7, [(2501, weights, INF)], upper=1, integer=True, constant=-2500)
    solution = ol.solve(model, solver, gap=0.05)
    assert solution.status == "optimal"
    assert solution.gap <= 0.05 + 1e-9


@pytest.mark.parametrize(
    ("costs", "rows", "upper", "answer"),
    [
        ([-1], [(-INF, [1e-10], 1e-9)], 50, -10),
        ([-1, -1e-9], [(-INF, [1, 5e-10], 2)], [INF, 1e9], -2.5),
        ([-1], [(-INF, [1e16], 8e16)], 27, -8),
        ([-1, -1], [(-INF, [1, 6e-17], 8)], [27, 1], -9),
    ],
)
def test_entries_that_solvers_drop_or_refuse(solver, costs, rows, upper, answer):
    assert optimum(model_of(costs, rows, upper=upper), solver) == answer


@pytest.mark.parametrize("scale", [1e-10, 1e21])
def test_extreme_costs(solver, scale):
    solution = ol.solve(model_of([2 * scale, scale], [(3, [1e-11, 1e-11], INF)]), solver)
    assert list(solution["x"]) == pytest.approx([0, 3e11])
    assert solution.dual("row")[0] == pytest.approx(scale * 1e11)


def test_infinity_starts_at_1e20(solver):
    assert ol.solve(model_of([-1], upper=1e20), solver).status == "unbounded"


@pytest.mark.parametrize(
    "model",
    [
        model_of([np.nan]),
        model_of([1], [(1, [np.nan], 2)]),
        model_of([1], [(np.nan, [1], 2)]),
        model_of([1], upper=np.nan),
    ],
)
def test_nan_reaches_no_solver(solver, model):
    with pytest.raises(ol.SolverError, match=r"not a (finite )?number"):
        ol.solve(model, solver)


def test_a_limit_is_never_called_optimal(solver):
    model = hard_model()
    stopped = ol.solve(model, solver, time_limit=0.3, threads=1)
    assert stopped.status in ("feasible", "unknown")
    assert "time limit" in stopped.message
    if stopped.status == "feasible":
        assert stopped.bound is None or stopped.bound <= 7 + 1e-6 < stopped.objective
    nothing = ol.solve(
        model.derive(columns=model_of([0] * 55, upper=[1] * 45 + [0] * 10, integer=True).columns),
        solver,
        time_limit=0.05,
    )
    assert (nothing.status, nothing.objective) == ("unknown", None)


def test_a_start_is_never_lost(solver):
    model = hard_model()
    start = ol.solve(model.fix({"x": dict.fromkeys(range(45), 0)}))
    solution = ol.solve(model, solver, start=start, time_limit=0)
    assert solution.status == "feasible"
    assert solution.objective <= start.objective


@pytest.mark.parametrize("start", [{0: 1}, {0: 1, 1: 1, 2: 1}, {0: 0, 1: 0, 2: 0}])
def test_partial_infeasible_and_poor_starts_change_nothing(solver, start):
    model = model_of([5, 4, 3], [(-INF, [4, 2, 2], 5)], upper=1, integer=True, sense="maximize")
    assert optimum(model, solver, start={"x": start}) == 7


def test_thread_counts_may_change(solver):
    model = model_of([1, 2], [(3.5, [1, 1], INF)], integer=True)
    assert [optimum(model, solver, threads=threads) for threads in (2, 1, None, 1)] == [4] * 4


def test_native_options(solver):
    one_node = {
        "gurobi": {"NodeLimit": 1},
        "scip": {"limits/solutions": 1},
        "mip": {"max_nodes": 1},
        "cpsat": {"stop_after_first_solution": True},
        "cplex": {"mip.limits.nodes": 1},
        "xpress": {"maxnode": 1},
    }.get(solver.rpartition(":")[2].lower(), {"mip_max_nodes": 1})
    stopped = ol.solve(hard_model(), solver, options=one_node, threads=1)
    assert stopped.status == "feasible"
    assert stopped.bound <= 7 + 1e-6
    with pytest.raises(ol.SolverError, match="no_such_option"):
        ol.solve(hard_model(), solver, options={"no_such_option": 1})


def test_silence(solver, capfd):
    for seed in range(6):
        ol.solve(random_model(seed, seed % 2), solver, start={"x": {0: 0}})
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("when", [0, 1])
def test_implication_with_no_finite_big_m(solver, when):
    spec = ol.Spec("switch")
    x, on = spec.var("x", lb=0), spec.binary("on")
    spec.constraint("idle", ol.implies(on == when, ol.between(1, x, 2)))
    spec.minimize("cost", abs(x - 9) + 3 * (1 - on if when else on))
    model = spec.compile({})
    if solver in ("gurobi", "scip", "cpsat"):
        assert optimum(model, solver) == 3
    else:
        with pytest.raises(ol.SolverError, match="bound the variable x"):
            ol.solve(model, solver)


def test_a_model_with_jumps_is_refused(solver):
    spec = ol.Spec("stairs")
    spec.minimize("cost", np.floor(spec.var("x", lb=0, ub=3)))
    with pytest.raises(ol.SolverError, match="no mixed-integer linear form"):
        ol.solve(spec.compile({}), solver)
