import itertools
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orlop as ol
from tests.backends.models import SOLVERS
from tests.decomposition.common.small_models import HARVESTS, PLANS, Case, farmer, plan_number


def check_against_enumeration(case, relative, **keywords):
    result = ol.minmax_regret(case.model, case.scenarios, ["x"], relative, **keywords)
    regrets, own = case.regrets(relative), plan_number(result.solution)
    assert (result.status, result.estimate) == ("optimal", False)
    assert result.regret == pytest.approx(regrets.max(axis=1).min(), abs=1e-6)
    assert result.solution.bound == pytest.approx(result.regret, abs=1e-5)
    assert result.table["regret"].to_numpy() == pytest.approx(regrets[own], abs=1e-6)
    assert case.sign * result.table["optimum"].to_numpy() == pytest.approx(case.losses.min(axis=0))
    assert case.sign * result.table["value"].to_numpy() == pytest.approx(case.losses[own])
    assert result.solution["value"].to_dict() == pytest.approx(result.table["value"].to_dict())
    return result


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("seed", "relative"), [(0, True), (1, False)])
def test_every_solver_agrees_with_enumeration(seed, relative, solver):
    check_against_enumeration(Case(seed + 2 * SOLVERS.index(solver), count=3), relative, solver=solver)


@settings(max_examples=8)
@given(st.integers(0, 10_000), st.integers(1, 5), st.booleans())
def test_random_models_agree_with_enumeration(seed, count, relative):
    check_against_enumeration(Case(seed, count), relative)


def test_benders_as_the_solver():
    check_against_enumeration(Case(7, count=3), False, solver=partial(ol.benders, master=["x"]))
    plain = ol.minmax_regret(farmer(), HARVESTS, ["plant"], relative=True)
    nested = ol.minmax_regret(
        farmer(), HARVESTS, ["plant"], True, solver=partial(ol.benders, master=["plant"])
    )
    assert (nested.status, nested.regret) == ("optimal", pytest.approx(plain.regret))


def test_worker_processes():
    check_against_enumeration(Case(4), True, workers=2)


def test_only_scenarios_that_bind_are_taken_in():
    shares = np.random.default_rng(0).uniform(0.8, 1.2, 20)
    scenarios = {k: {"harvest": share * np.array([2.5, 3, 20])} for k, share in enumerate(shares)}
    result = ol.minmax_regret(farmer(), scenarios, ["plant"])
    assert result.history.query("step == 'plan'")["scenario"].count() <= 4
    assert result.regret == pytest.approx(ol.solve(result.solution.model).objective)


def choosing(sense="minimize"):
    spec = ol.Spec("Choose one")
    k = spec.set("k", ["a", "b", "c"])
    cost, allowed = spec.param("cost", k, default=1), spec.param("allowed", k, default=1)
    pick = spec.choice("pick", of=k)
    spec.constraint("ban", pick[k] <= allowed[k], forall=k)
    getattr(spec, sense)("total", ol.sum(cost[k] * pick[k], over=k))
    return spec.compile()


COSTS = {"one": {"cost": [1, 4, 9]}, "two": {"cost": [109, 104, 100]}}


def test_absolute_and_relative_regret_choose_differently():
    absolute, relative = (ol.minmax_regret(choosing(), COSTS, relative=each) for each in (False, True))
    assert (absolute.solution["pick"].idxmax(), absolute.regret) == ("b", 4)
    assert (relative.solution["pick"].idxmax(), relative.regret) == ("a", pytest.approx(0.09))


def test_relative_regret_of_large_optima_is_exact():
    spec = ol.Spec("Far from zero")
    x, target = spec.var("x", lb=0, ub=1e6), spec.param("target", default=0)
    spec.minimize("cost", abs(x - target) + 1e9)
    result = ol.minmax_regret(spec.compile(), {"left": {}, "right": {"target": 1e6}}, relative=True)
    assert (result.solution["x"], result.regret) == pytest.approx((5e5, 5e-4))


def test_changed_rows_need_a_first_stage():
    with pytest.raises(ol.SpecError, match=r"'fair' changes the constraint 'cattle'.*first_stage"):
        ol.minmax_regret(farmer(), HARVESTS)


def test_relative_regret_at_an_optimum_of_zero():
    with pytest.raises(ol.DataError, match="scenario 'free' is 0"):
        ol.minmax_regret(choosing(), COSTS | {"free": {"cost": [0, 1, 2]}}, relative=True)


@pytest.mark.parametrize(
    ("allowed", "words"), [([0, 0, 0], "Scenario 'two' is infeasible"), ([0, 1, 1], "scenarios 'one', 'two'")]
)
def test_no_common_decision(allowed, words):
    result = ol.minmax_regret(
        choosing(), {"one": {"allowed": [1, 0, 0]}, "two": {"allowed": allowed}}, ["pick"]
    )
    assert (result.status, result.regret) == ("infeasible", None)
    assert words in result.solution.message


def test_an_unbounded_scenario():
    spec = ol.Spec("Open")
    spec.maximize("gain", spec.param("price", default=-1) * spec.var("x", lb=0))
    with pytest.raises(ol.SolverError, match="'boom' is unbounded"):
        ol.minmax_regret(spec.compile(), {"calm": {}, "boom": {"price": 1}})


def test_optima_without_proof_make_an_estimate():
    def modest(model, **limits):
        return replace(ol.solve(model, **limits), status="feasible", bound=None)

    result = ol.minmax_regret(choosing(), COSTS, solver=modest)
    assert (result.status, result.estimate, result.regret, result.solution.bound) == (
        "feasible",
        True,
        4,
        None,
    )
    assert "estimate" in result.solution.message and not result.table["proved"].any()


def test_a_heuristic_optimum_is_raised_by_the_plans_of_other_scenarios():
    def perverse(model, **_):
        return model.evaluate({"pick": [0, 0, 1] if model.data["cost"]["a"] == 1 else [1, 0, 0]})

    result = ol.minmax_regret(choosing(), COSTS, solver=perverse)
    assert list(result.table["optimum"]) == [1, 100]
    assert result.estimate and result.regret == 8


def test_no_time_gives_no_answer():
    result = ol.minmax_regret(choosing(), COSTS, time_limit=0)
    assert (result.status, result.regret) == ("unknown", None)
    assert "time limit" in result.solution.message


@pytest.mark.parametrize("solver", ["ga", "anneal"])
def test_a_search_on_a_black_box(solver):
    def response(x, weights):
        return {"loss": 3 + np.sin(x @ weights) + 0.1 * x.sum()}

    spec = ol.Spec("Waves")
    i = spec.set("i", range(4))
    x, weights = spec.binary("x", i), spec.param("weights", i, default=0)
    loss = spec.black_box("sea", response, inputs=[x, weights], outputs={"loss": ()})["loss"]
    spec.constraint("calm", loss <= 4.1)
    spec.minimize("squared", loss * loss)
    draws = np.random.default_rng(1).uniform(0, 4, (3, 4))
    losses = np.array([[response(plan, each)["loss"] for each in draws] for plan in PLANS])
    values = np.where(losses <= 4.1, losses**2, np.inf)

    scenarios = {k: {"weights": each} for k, each in enumerate(draws)}
    result = ol.minmax_regret(spec.compile(), scenarios, relative=True, solver=solver)
    assert (result.status, result.estimate) == ("feasible", True)
    assert result.regret == pytest.approx((values / values.min(axis=0) - 1).max(axis=1).min())
    assert result.solution["loss"].to_numpy() == pytest.approx(losses[plan_number(result.solution)])


@pytest.mark.parametrize("stop_at", [2, 5, 9])
def test_an_interrupted_run_resumes_without_solving_a_scenario_again(tmp_path, stop_at):
    case, calls = Case(7), itertools.count(1)

    def pressing(model, **limits):
        if next(calls) == stop_at:
            raise KeyboardInterrupt
        return ol.solve(model, **limits)

    stopped = ol.minmax_regret(case.model, case.scenarios, ["x"], solver=pressing, checkpoint=tmp_path)
    assert stopped.solution.interrupted and stopped.status != "optimal"
    resumed = check_against_enumeration(case, False, checkpoint=tmp_path)
    assert (resumed.history["step"] == "optimum").sum() == 4
    with pytest.raises(ol.DataError, match="relative"):
        ol.minmax_regret(case.model, case.scenarios, ["x"], relative=True, checkpoint=tmp_path)


@pytest.mark.parametrize(("seed", "relative"), [(2, True), (3, False)])
def test_scores_agree_with_enumeration(seed, relative):
    case = Case(seed, count=3)
    decisions = {number: {"x": PLANS[number]} for number in range(0, 16, 3)}
    scores = ol.score_decisions(case.model, case.scenarios, decisions, relative=relative)
    expected = case.regrets(relative)[::3].ravel()
    assert scores["regret"].to_numpy() == pytest.approx(expected)
    assert list(scores["status"] == "infeasible") == list(np.isinf(expected))
    assert scores["proved"].all()


def test_scores_of_solutions_against_known_optima():
    result = ol.minmax_regret(choosing(), COSTS)
    decisions = {"robust": result.solution, **result.optima}
    scores = ol.score_decisions(choosing(), COSTS, decisions, optima=result.optima, solver="none is needed")
    assert scores["regret"].groupby("decision").max().to_dict() == {"robust": 4, "one": 9, "two": 8}
    told = ol.score_decisions(choosing(), COSTS, decisions, optima={"one": 2, "two": 100})
    assert told.loc[("one", "one"), "regret"] == -1 and not told["proved"].any()


@pytest.mark.parametrize(
    ("decisions", "keywords", "words"),
    [
        ({"plant": [1, 2, 3]}, {}, "must map names"),
        ({"mine": {"plant": {"wheat": 500}}}, {}, r"'mine' gives no value for plant\[corn\]"),
        ({"mine": {"plants": 1}}, {}, "Did you mean 'plant'"),
        ({"mine": {"plant": 1, "buy": 0}}, {"first_stage": ["plant"]}, "'buy', which is not in first_stage"),
        ({"mine": {"plant": 1}}, {"optima": {"poor": 1}}, "none for 'fair'"),
    ],
)
def test_bad_decisions(decisions, keywords, words):
    with pytest.raises(ol.DataError, match=words):
        ol.score_decisions(farmer(), HARVESTS, decisions, **keywords)


def test_a_hard_scenario_gets_the_time_that_the_others_leave(monkeypatch):
    clock, allowed = [0.0], []
    monkeypatch.setattr("time.monotonic", lambda: clock[0])

    def slow_on_one(model, time_limit, **limits):
        if model.objective.name == "total" and model.data["cost"]["a"] == 1:
            allowed.append(time_limit)
            clock[0] += min(time_limit, 30)
            if time_limit < 30:
                return ol.Solution(model, "unknown")
        return ol.solve(model, **limits)

    scenarios = COSTS | {"three": {"cost": [5, 4, 6]}, "four": {"cost": [6, 4, 5]}}
    result = ol.minmax_regret(choosing(), scenarios, solver=slow_on_one, time_limit=100)
    assert allowed == pytest.approx([17.5, 52.5])
    assert (result.status, result.regret) == ("optimal", 4)


def test_a_checkpoint_keeps_unproved_answers_for_their_own_solver_only(tmp_path):
    calls = []

    def lazy(model, **_):
        calls.append(model)
        return model.evaluate({"pick": [1, 0, 0]})

    for _ in range(2):
        assert ol.minmax_regret(choosing(), COSTS, solver=lazy, checkpoint=tmp_path).estimate
    assert len(calls) == 2
    exact = ol.minmax_regret(choosing(), COSTS, checkpoint=tmp_path)
    assert (exact.status, exact.regret) == ("optimal", 4)
