"""Models as textbooks write them, with indices and in their own units, against SciPy or a closed form."""

import numpy as np
import pytest
from scipy import optimize, special

import orlop as ol
from orlop.backends.nonlinear.forms import Forms
from tests.backends.nonlinear.models import plane

SOLVERS = ["auto:highs", "clarabel", "ipopt"]
CAPACITY, MINUTES = np.array([2e3, 9e3, 2e4, 5e3]), np.array([5.0, 8, 12, 7])


def shared(cost, total, most=lambda *_: None, **data):
    """A total is shared out at least cost."""
    spec = ol.Spec("Shares")
    i = spec.set("i", range(4))
    columns = [spec.param(name, i)[i] for name in data]
    x = spec.var("x", i, lb=0, ub=most(*columns))
    spec.constraint("total", ol.sum(x[i], over=i) == total)
    spec.minimize("cost", ol.sum(cost(x[i], *columns), over=i))
    return spec.compile(data)


def proves(model, objective, solvers=SOLVERS, dual=None):
    for solver in solvers:
        found = ol.solve(model, solver, time_limit=20)
        assert (found.status, found.objective) == ("optimal", pytest.approx(objective, rel=2e-6)), solver
        if dual is not None:
            assert found.dual("total") == pytest.approx(dual, rel=3e-3), solver


@pytest.mark.parametrize(
    "cost",
    [
        lambda x, t, c: t * (x + 0.15 * x**5 / c**4),
        lambda x, t, c: x * t * (1 + 0.15 * (x / c) ** 4),
        lambda x, t, c: t * x - (-x / c) ** 4 * (-0.15 * t * x),
    ],
)
def test_traffic_in_vehicles_an_hour(cost):
    def flows(price):
        return CAPACITY * ((price / MINUTES - 1) / 0.75) ** 0.25

    price = optimize.brentq(lambda price: flows(price).sum() - 6e4, 12, 1e4)
    model = shared(cost, 6e4, t=MINUTES, c=CAPACITY)
    proves(model, cost(flows(price), MINUTES, CAPACITY).sum(), dual=price)


def test_lot_sizes_in_thousands():
    ordering = CAPACITY * 1e4
    model = shared(lambda x, k: k / x, 6e4, k=ordering)
    proves(model, np.sqrt(ordering).sum() ** 2 / 6e4, [*SOLVERS, "scip"])


def test_the_delay_in_queues():
    model = shared(lambda x, c: x / (c - x), 3e4, most=lambda c: 0.99 * c, c=CAPACITY)
    proves(model, np.sqrt(CAPACITY).sum() ** 2 / (CAPACITY.sum() - 3e4) - 4)


def test_entropy_gives_the_logit_shares():
    model = shared(lambda x, t, c: x * (np.log(x / c) - 1) + t * x / 4, 100, t=MINUTES, c=CAPACITY)
    price = np.log(100) - special.logsumexp(-MINUTES / 4, b=CAPACITY)
    proves(model, 100 * (price - 1), [*SOLVERS, "cvxpy", "scip"], price)


def test_cuts_finish_what_a_global_solver_would_branch_on():
    spec = ol.Spec("Die")
    i = spec.set("face", range(20))
    p = spec.var("p", i, lb=0)
    spec.constraint("total", ol.sum(p[i], over=i) == 1)
    spec.maximize("entropy", -ol.sum(p[i] * np.log(p[i]), over=i))
    proves(spec.compile(), np.log(20), ["gurobi", "pyomo:scip"])


def test_entropy_is_zero_at_zero():
    model = plane(lambda x, y: [x * np.log2(x) + np.log2(y) * y, x + y == 2, x <= 0], lb=0)
    proves(model, 2)
    proves(model.fix({"x": 0}), 2, ["clarabel"])
    assert "y * log(y)" in str(ol.explain_infeasible(plane(lambda x, y: [x, y * np.log(y) <= -1], lb=0)))
    assert model.evaluate({"x": 0, "y": 2}).objective == pytest.approx(2)


def test_entropy_that_a_binary_switches_on():
    spec = ol.Spec("Switched")
    x, on = spec.var("x", lb=0, ub=2), spec.binary("on")
    spec.constraint("idle", x <= 2 * on)
    spec.minimize("cost", on * x * np.log(x) + on + x * np.log(x) / 2)
    found = ol.solve(spec.compile(), "auto")
    assert (found.status, found.objective, found["on"]) == ("optimal", pytest.approx(0, abs=1e-6), 0)


def test_logistic_regression():
    rng = np.random.default_rng(0)
    signed = rng.normal(0.3, 1, (30, 3)) * [1, 20, 300]
    spec = ol.Spec("Logit")
    i, j = spec.set("i", range(30)), spec.set("j", range(3))
    a, b = spec.param("a", i, j), spec.var("b", j)
    spec.minimize("loss", ol.sum(np.log(1 + np.exp(-ol.sum(a[i, j] * b[j], over=j))), over=i))
    best = optimize.minimize(lambda b: np.logaddexp(0, -signed / [1, 20, 300] @ b).sum(), np.zeros(3))
    proves(spec.compile({"a": signed}), best.fun)


def test_the_log_of_large_exponentials():
    model = plane(lambda x, y: [np.log10(np.exp(x) + 4 * np.exp(y)), x + y >= 200])
    proves(model, (100 + np.log(4)) / np.log(10), [*SOLVERS, "scip"])


def test_an_exponential_that_is_also_read_elsewhere_keeps_its_curve():
    model = plane(lambda x, y: [np.log(1 + np.exp(x)) + np.exp(x) - 1.5 * x + y], lb=-5)
    proves(model, np.log(2) + 1 - 5)


@pytest.mark.parametrize(
    "goal",
    [
        lambda x, y: -np.log(np.exp(x) + np.exp(y)),
        lambda x, y: np.log(np.exp(x) - 1),
        lambda x, y: np.log(np.exp(x) + y),
        lambda x, y: np.log(9 * np.exp(x) - np.exp(y)),
        lambda x, y: -x * np.log(x),
        lambda x, y: x * np.log(y),
        lambda x, y: x * np.log(x + 1) * y,
        lambda x, y: x / (x + 3),
    ],
)
def test_their_lookalikes_are_not_taken_as_convex(goal):
    assert isinstance(Forms(plane(lambda x, y: [goal(x, y)], lb=1, ub=2)).convex, str)


def test_a_power_of_another_member_is_not_merged():
    spec = ol.Spec("Lags")
    t = spec.set("t", range(3))
    x = spec.var("x", t, before=5)
    spec.minimize("cost", ol.sum(x[t] * x[t - 1] ** 2 + x[t - 1] * (t.value * x[t - 1]) ** 2, over=t))
    assert spec.compile().evaluate({"x": [1, 2, 3]}).objective == 25 + 2 + 12 + 1 + 32


def test_tracking_error_in_euros():
    model = plane(lambda x, y: [x, (x - 3e6) ** 2 + (x - 3e6) * (y - 4e6) + (y - 4e6) ** 2 <= 3e10])
    proves(model, 2.8e6)


def test_the_term_at_fault_is_named():
    spec = ol.Spec("Blame")
    x, y, z = (spec.var(name, lb=1, ub=2) for name in "xyz")
    fine, bent = spec.expression("fine", np.exp(x) + x * x + y**2), spec.expression("bent", y * z)
    spec.minimize("cost", fine + bent + x**2)
    with pytest.raises(ol.SolverError, match="has a nonlinear product") as caught:
        ol.solve(spec.compile(), "clarabel")
    assert "'bent'" in str(caught.value)


def test_like_factors_are_merged_for_a_solver_and_not_in_the_model():
    """A stored run of a search rests on the model's columns: one for each operation as it was written."""
    spec = ol.Spec("Entropy")
    x = spec.var("x", lb=0, ub=1)
    spec.minimize("f", x * np.log(x) + x * x**2)
    assert [each.rule.name for each in spec.compile().definitions] == ["log", "multiply", "power", "multiply"]
