import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orlop as ol
from tests.backends.models import SOLVERS
from tests.decomposition.common.small_models import (
    HARVESTS,
    PLANS,
    Case,
    best_loss,
    farmer,
    plan_number,
    tail_mean,
)


def solved(case, **keywords):
    weights = dict(zip(case.scenarios, case.probabilities, strict=True))
    return ol.two_stage(case.model, case.scenarios, ["x"], weights, **keywords)


@pytest.mark.parametrize("method", ["extensive", "benders"])
@pytest.mark.parametrize("solver", SOLVERS)
def test_the_farmer_gives_the_published_figures(solver, method):
    result = ol.two_stage(farmer(), HARVESTS, ["plant"], method=method, solver=solver)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(-108_390)
    assert result.evpi == pytest.approx(7_015.56, abs=0.2)
    assert result.vss == pytest.approx(1_150, abs=0.2)
    assert result.solution["plant"].to_dict() == pytest.approx({"wheat": 170, "corn": 80, "beets": 250})
    assert result.solution["buy"]["poor", "corn"] == pytest.approx(48)
    assert list(result.table["value"]) == pytest.approx([-48_820, -109_350, -167_000])
    assert len(result.history)


@pytest.mark.parametrize("method", ["extensive", "benders"])
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seed", [0, 1])
def test_every_solver_agrees_with_enumeration(seed, solver, method):
    case = Case(seed + 2 * SOLVERS.index(solver), count=3)
    expected = case.losses @ case.probabilities
    result = solved(case, solver=solver, method=method)
    assert result.status == "optimal"
    assert case.sign * result.objective == pytest.approx(expected.min())
    assert expected[plan_number(result.solution)] == pytest.approx(expected.min())


@settings(max_examples=9)
@given(st.integers(0, 10_000), st.sampled_from([0, 0.4, 1]), st.sampled_from([0, 0.6, 0.95]))
def test_cvar_evpi_and_vss_agree_with_enumeration(seed, weight, level):
    case = Case(seed)
    p = case.probabilities

    def risk(losses):
        if np.isinf(losses).any():
            return np.inf
        return (1 - weight) * (p @ losses) + weight * tail_mean(losses, p, level)

    least = min(map(risk, case.losses))
    result = solved(case, cvar_weight=weight, cvar_level=level)
    own = case.losses[plan_number(result.solution)]
    assert case.sign * result.objective == pytest.approx(least)
    assert case.sign * result.table["value"].to_numpy() == pytest.approx(own)
    assert case.sign * result.cvar == pytest.approx(tail_mean(own, p, level))
    assert result.evpi == pytest.approx(least - risk(case.losses.min(axis=0)), abs=1e-6)

    every = list(case.scenarios.values())
    mean = {name: np.tensordot(p, [each[name] for each in every], 1) for name in every[0]}
    mean["most"] += 1e-9
    at_mean = np.array([best_loss(plan, mean) for plan in PLANS])
    tied = np.flatnonzero(at_mean <= at_mean.min() + 1e-7)
    assert any(result.vss == pytest.approx(risk(case.losses[k]) - least, abs=1e-6) for k in tied)


@pytest.mark.parametrize("weight", [0.5, 1])
def test_benders_takes_cvar(weight):
    risk = {"cvar_weight": weight, "cvar_level": 0.5}
    full = ol.two_stage(farmer(), HARVESTS, ["plant"], **risk)
    parts = ol.two_stage(farmer(), HARVESTS, ["plant"], method="benders", **risk)
    assert (parts.status, parts.objective) == ("optimal", pytest.approx(full.objective))
    case = Case(5)
    assert solved(case, method="benders", **risk).objective == pytest.approx(solved(case, **risk).objective)


def test_a_scenario_of_no_probability_still_constrains_and_gets_its_best_recourse():
    case = Case(3)
    weights = {"s0": 0.5, "s1": 0.5, "s2": 0, "s3": 0}
    result = ol.two_stage(case.model, case.scenarios, ["x"], weights)
    feasible = np.isfinite(case.losses).all(axis=1)
    assert -result.objective == pytest.approx(case.losses[feasible, :2].mean(axis=1).min())
    assert -result.table["value"].to_numpy() == pytest.approx(case.losses[plan_number(result.solution)])


def covering(exact=False):
    spec = ol.Spec("Cover")
    need, x = spec.param("need", default=0), spec.var("x", lb=0)
    used = spec.integer("used", lb=0)
    spec.constraint("met", used == need if exact else used >= need)
    spec.constraint("built", used <= x)
    spec.minimize("cost", x)
    return spec.compile()


def test_benders_takes_integer_recourse_on_a_continuous_first_stage():
    found = ol.two_stage(covering(), {"low": {"need": 2}, "high": {"need": 6}}, ["x"], method="benders")
    assert (found.status, found.objective) == ("optimal", pytest.approx(6))


def test_vss_is_infinite_where_the_mean_plan_fails_a_scenario():
    result = ol.two_stage(covering(), {"low": {"need": 2}, "high": {"need": 6}}, ["x"])
    assert (result.objective, result.evpi, result.vss) == (6, 2, np.inf)
    assert result.mean_plan_values.to_dict() == {"low": 4, "high": np.inf}


def test_there_is_no_vss_where_the_mean_model_is_infeasible():
    result = ol.two_stage(covering(exact=True), {"low": {"need": 0}, "high": {"need": 1}}, ["x"])
    assert result.evpi == 0.5
    with pytest.raises(ol.SolverError, match=r"no VSS.*mean data.*infeasible"):
        _ = result.vss


def test_there_is_no_vss_where_sets_differ():
    spec = ol.Spec("Orders")
    o = spec.set("order", ["a"])
    x, y = spec.var("x", lb=0), spec.var("y", o, lb=1)
    spec.constraint("room", ol.sum(y[o], over=o) <= x)
    spec.minimize("cost", x)
    result = ol.two_stage(spec.compile(), {"one": {}, "two": {"order": ["b", "c"]}}, ["x"])
    assert (result.objective, result.evpi) == (2, 0.5)
    with pytest.raises(ol.DataError, match=r"no VSS.*set 'order' differs"):
        _ = result.vss


def test_a_mean_lag_is_integer_despite_rounding():
    spec = ol.Spec("Delay")
    t = spec.set("t", range(6))
    delay, x = spec.param("delay", default=0), spec.var("x", t, lb=0, ub=1, before=0)
    spec.maximize("arrived", ol.sum(x[t - delay] - 0.4 * x[t], over=t))
    scenarios = {number: {"delay": number} for number in range(7)}
    result = ol.two_stage(spec.compile(), scenarios, ["x"])
    assert list(result.mean_plan_values) == pytest.approx([1.8, 1.8, 1.8, 1.8, 0.8, -0.2, -1.2])


def test_an_infeasible_problem_says_so():
    result = ol.two_stage(covering().fix({"x": 3}), {"low": {"need": 2}, "high": {"need": 6}}, ["x"])
    assert (result.status, result.objective) == ("infeasible", None)
    assert result.table["value"].isna().all()
    with pytest.raises(ol.SolverError, match="no EVPI: the status is infeasible"):
        _ = result.evpi


def test_values_from_a_search_come_with_a_warning():
    case = Case(2, count=2)
    result = solved(
        case, solver=lambda model, **_: ol.solve(model, "ga", options={"seed": 0, "budget": 1500})
    )
    assert result.status == "feasible"
    assert result.objective == pytest.approx((case.losses @ case.probabilities).min())
    with pytest.warns(UserWarning, match="EVPI is an estimate"):
        assert result.evpi >= 0


def test_values_can_be_read_after_the_executor_has_closed_and_after_pickling():
    with ThreadPoolExecutor(2) as executor:
        result = ol.two_stage(farmer(), HARVESTS, ["plant"], method="benders", executor=executor)
    assert pickle.loads(pickle.dumps(result)).vss == pytest.approx(1_150, abs=0.2)


def test_a_checkpoint_saves_the_solve_and_refuses_other_scenarios(tmp_path):
    calls = []

    def counting(model, **limits):
        calls.append(model)
        return ol.solve(model, **limits)

    for _ in range(2):
        result = ol.two_stage(farmer(), HARVESTS, ["plant"], solver=counting, checkpoint=tmp_path)
    assert (len(calls), result.status, result.objective) == (1, "optimal", pytest.approx(-108_390))
    with pytest.raises(ol.DataError, match="different"):
        ol.two_stage(farmer(), HARVESTS, ["plant"], {"poor": 2, "fair": 1, "good": 1}, checkpoint=tmp_path)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"method": "bender"}, "Did you mean 'benders'"),
        ({"cvar_weight": 1.5}, "cvar_weight must be"),
        ({"cvar_level": 1}, "cvar_level must be"),
        ({"time_limit": -1}, "time_limit must be"),
    ],
)
def test_bad_keywords(keywords, words):
    with pytest.raises(ol.SolverError, match=words):
        ol.two_stage(farmer(), HARVESTS, ["plant"], **keywords)


def test_vss_ignores_the_value_of_a_scenario_of_probability_zero():
    """The mean plan is feasible, and its gain endless, in a scenario that cannot happen."""
    spec = ol.Spec("Stock")
    demand, resale = spec.param("demand", default=0), spec.param("resale", default=-1)
    early, late, extra = (spec.var(name, lb=0) for name in ("early", "late", "extra"))
    spec.constraint("met", early + late >= demand)
    spec.minimize("cost", early + 4 * late - resale * extra)
    scenarios = {"low": {"demand": 10}, "high": {"demand": 30}, "windfall": {"demand": 10, "resale": 1}}
    result = ol.two_stage(spec.compile({}), scenarios, ["early"], {"low": 0.5, "high": 0.5, "windfall": 0})
    # Buying 30 early costs 30. The mean plan buys 20, and costs 20 + 0.5 × 4 × 10.
    assert (result.objective, result.vss) == pytest.approx((30, 10))
