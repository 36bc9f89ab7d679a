"""The drivers on nonlinear models, against the undecomposed solve on another solver."""

import csv

import numpy as np
import pytest

import orlop as ol
from cases.nonlinear import dispatch, haverly, portfolio


@pytest.fixture(scope="module")
def committed():
    model = dispatch(4, 2)
    return model, ol.solve(model, "scip").objective


@pytest.fixture(scope="module")
def uncertain():
    model = dispatch(3, 2, binary=False)
    return model, {f"{level}": {"demand": model.data["demand"] * level} for level in (0.7, 1.0, 1.2)}


def test_benders_proves_convex_subproblems_and_resumes(committed, tmp_path):
    model, optimum = committed
    first = ol.benders(model, checkpoint=tmp_path)
    again = ol.benders(model, checkpoint=tmp_path)
    assert [(each.status, each.objective) for each in (first, again)] == [
        ("optimal", pytest.approx(optimum))
    ] * 2
    assert 1 < len(first.history) and len(again.history) - len(first.history) < len(first.history) / 2
    assert (first.history["bound"].dropna() <= optimum + 1e-6).all()


def test_benders_finds_a_model_infeasible(committed):
    model, _ = committed
    assert ol.benders(model.with_data({"demand": model.data["demand"] + 20})).status == "infeasible"


def test_benders_refuses_what_its_cuts_would_get_wrong(committed):
    with pytest.raises(ol.SolverError, match=r"is not provably convex\. Benders' cuts would not hold"):
        ol.benders(haverly(), ["q"])
    with pytest.raises(ol.SolverError, match=r"on\[0, 0\] is integer"):
        ol.benders(committed[0], ["size"])
    with pytest.raises(ol.SolverError, match="no mixed-integer linear form"):
        ol.combinatorial_benders(committed[0])


@pytest.mark.parametrize(
    "driver",
    [
        lambda model: ol.rolling_horizon(model, "hour", 2, 1),
        lambda model: ol.rolling_horizon(model, "hour", 2, 2, future="relax"),
        lambda model: ol.relax_and_fix(model, "hour"),
        lambda model: ol.relax_and_fix(model, order=[["on"]]),
        lambda model: ol.fix_and_optimize(model, start=ol.solve(model.fix({"on": 1}), "auto")),
    ],
)
def test_a_plan_built_in_parts_is_near_the_optimum(committed, driver):
    model, optimum = committed
    plan = driver(model)
    assert plan.model is model and optimum - 1e-4 <= plan.objective <= 1.03 * optimum
    assert plan.bound is None or plan.bound <= optimum + 1e-4
    assert model.evaluate({k: plan[k] for k in ("power", "size", "on")}).objective == pytest.approx(
        plan.objective
    )


def test_windows_over_a_nonconvex_model():
    spec = ol.Spec("Waves")
    t = spec.set("hour", range(4))
    x = spec.var("x", t, lb=-1, ub=2)
    spec.minimize("cost", ol.sum(x[t] * x[t - 1], over=t, where=t > t.first))
    assert ol.rolling_horizon(spec.compile(), "hour", 2, 1, solver="scip").objective == pytest.approx(-6)


@pytest.mark.parametrize("risk", [{}, {"cvar_weight": 0.5, "cvar_level": 0.6}])
def test_two_stage_by_either_method(uncertain, risk):
    model, scenarios = uncertain
    whole = ol.two_stage(model, scenarios, ["size"], solver="clarabel", **risk)
    for method in ("extensive", "benders"):
        found = ol.two_stage(model, scenarios, ["size"], method=method, **risk)
        assert (found.status, found.objective) == ("optimal", pytest.approx(whole.objective, rel=3e-6))
    assert found.evpi == pytest.approx(whole.evpi, rel=1e-3)


def test_the_regret_is_that_of_the_plan_and_no_neighbour_has_less(uncertain):
    model, scenarios = uncertain
    models = [model.with_data(each) for each in scenarios.values()]
    optima = [ol.solve(each, "clarabel").objective for each in models]

    def regret(size):
        plans = (ol.solve(each.fix({"size": size}), "clarabel") for each in models)
        return max((plan.objective or np.inf) - best for plan, best in zip(plans, optima, strict=True))

    found = ol.minmax_regret(model, scenarios, ["size"])
    size = found.solution["size"] + 1e-6
    assert found.regret == pytest.approx(regret(size), abs=1e-3)
    assert all(regret(size + np.array(step)) >= found.regret for step in ([0.1, -0.1], [-0.1, 0.1], [0.1, 0]))


def test_rows_are_generated_for_a_quadratic_model():
    from examples.portfolio.spec import i, share, spec

    model = spec.compile("examples/portfolio/data")
    found = ol.row_generation(
        model, lambda plan: [share[k] ** 2 <= 0.06 for k, v in plan["share"].items() if v > 0.245]
    )
    assert found.objective == pytest.approx(
        ol.solve(model.add_rows("cap", share[i] <= 0.06**0.5)).objective, rel=1e-4
    )


@pytest.mark.public
def test_the_frontier_of_port1_is_the_published_one(public):
    folder = public / "qp"
    published = np.loadtxt(folder / "portfolio" / "portef1.txt")[::-1]
    front = ol.epsilon_constraint(portfolio(folder / "portfolio" / "port1.txt"), points=12)
    table = front.table.sort_values("gain")
    assert front.status == "optimal" and len(table) == 12
    assert table["variance"].tolist() == pytest.approx(np.interp(table["gain"], *published.T), rel=2e-5)
    assert table["gain"].iloc[[0, -1]].tolist() == pytest.approx(published[[0, -1], 0], rel=1e-3)


@pytest.mark.public
def test_ten_assets_of_port1_by_outer_approximation(public):
    with (public / "qp" / "answers_portfolio.csv").open() as file:
        for row in list(csv.DictReader(file))[:3]:
            model = portfolio(public / "qp" / "portfolio" / "port1.txt", float(row["mean_return"]), held=10)
            found, known = ol.solve(model, "auto:highs"), row["variance_with_exactly_10_assets"]
            assert found.status == ("infeasible" if known == "infeasible" else "optimal")
            assert known == "infeasible" or found.objective == pytest.approx(float(known), rel=2e-6)


def test_regret_over_intervals_is_that_over_their_corners():
    model = dispatch(2, 2, binary=False)
    low = model.data["price"]
    corners = {f"{a} {b}": {"price": low * [a, b]} for a in (1, 3) for b in (1, 3)}
    box = ol.intervals({"price": low}, {"price": 3 * low})
    listed, boxed = (ol.minmax_regret(model, each, ["size"]).regret for each in (corners, box))
    assert boxed == pytest.approx(listed, rel=1e-4) and listed > 0


def test_benders_ends_where_feasibility_cuts_only_approach_a_curved_limit():
    spec = ol.Spec("Radius")
    i = spec.set("part", range(3))
    x, radius = spec.var("x", i), spec.var("radius", lb=0, ub=50)
    spec.constraint("total", ol.sum((i.value + 1) * x[i], over=i) >= 30)
    spec.constraint("ball", ol.sum(x[i] ** 2, over=i) <= 16 * np.log(1 + radius) + 10)
    spec.minimize("size", radius)
    found = ol.benders(spec.compile(), ["radius"])
    assert (found.status, found.objective) == (
        "optimal",
        pytest.approx(np.exp((900 / 14 - 10) / 16) - 1, rel=1e-5),
    )
