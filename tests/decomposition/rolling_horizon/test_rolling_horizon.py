import functools
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orlop as ol
from tests.backends.models import SOLVERS
from tests.decomposition.rolling_horizon.models import lot_sizing, prices, random_model, rush, storage


def recording(seen):
    def solver(model, **limits):
        seen.append(model)
        return ol.solve(model, **limits)

    return solver


@pytest.mark.parametrize("window", [8, 50])
def test_one_window_is_the_plain_solve(window):
    model = lot_sizing()
    plain, rolled = ol.solve(model), ol.rolling_horizon(model, over="week", window=window, step=2)
    assert (rolled.status, rolled.objective, rolled.bound) == ("optimal", plain.objective, plain.bound)
    assert rolled.history[["first", "last"]].to_numpy().tolist() == [["w0", "w7"]]
    assert ol.rolling_horizon(rush(50), "week", window).status == "infeasible"


@pytest.mark.parametrize("solver", SOLVERS)
def test_it_equals_rebuilding_each_window_by_hand(solver):
    series, level, profit = prices(30), 0.0, 7.0
    for start in range(0, 25, 4):
        plan = ol.solve(storage(series[start : start + 7], initial=level))
        kept = 4 if start + 7 < 30 else 6
        profit += (plan["discharge"] - plan["charge"]).to_numpy()[:kept] @ series[start : start + kept]
        level = plan["level"].iloc[kept - 1]
    rolled = ol.rolling_horizon(storage(series), over="hour", window=7, step=4, solver=solver)
    assert (rolled.status, rolled.bound) == ("feasible", None)
    assert rolled.objective == pytest.approx(profit)
    assert rolled.history["committed"].iloc[-1] == pytest.approx(profit)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_unit_started_in_one_window_stays_on_in_the_next(solver):
    spec = ol.Spec()
    t = spec.set("period", [1, 2, 3, 4])
    u = t.alias("earlier")
    on, begin = spec.binary("on", t, before=0), spec.binary("begin", t)
    spec.constraint("needed", on[2] >= 1)
    spec.constraint("starts", begin[t] >= on[t] - on[t - 1], forall=t)
    spec.constraint("stays", ol.sum(begin[u], over=u, where=(u <= t) & (u > t - 3)) <= on[t], forall=t)
    spec.minimize("cost", ol.sum(on[t], over=t))
    rolled = ol.rolling_horizon(spec.compile(), over=t, window=2, solver=solver)
    assert rolled["on"].tolist() == [0, 1, 1, 1]


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(1, 2), st.integers(0, 1), st.sampled_from(["drop", "relax", 1]))
def test_it_claims_only_what_the_plain_solve_confirms(seed, step, overlap, future):
    model = random_model(seed)
    plain = ol.solve(model)
    roll = functools.partial(ol.rolling_horizon, model, "period", step + overlap, step, future=future)
    myopic, thorough = roll(), roll(back_up=99)
    if plain.status == "infeasible":
        assert myopic.status in ("infeasible", "unknown")
        assert thorough.status == "infeasible"
        return
    assert myopic.status != "infeasible"
    values = {name: thorough[name] for name in ("x", "on", "size", "ship")}
    assert model.evaluate(values).objective == pytest.approx(thorough.objective)
    sign = model.objective.sign
    assert sign * thorough.objective >= sign * plain.objective - 1e-5
    assert thorough.bound is None or sign * thorough.bound <= sign * plain.objective + 1e-5


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_budget_for_the_entire_horizon_is_kept(solver):
    model = storage(prices(32), budget=19, final=3)
    rolled = ol.rolling_horizon(model, "hour", 8, 4, solver=solver, back_up=9)
    afresh = ol.rolling_horizon(model, "hour", 8, 4, solver=ol.solve, back_up=9)
    assert (rolled["charge"].sum(), rolled.objective) == pytest.approx((19, afresh.objective))


def test_a_quota_is_met_as_late_as_bounds_allow():
    spec = ol.Spec()
    t = spec.set("t", range(6))
    x = spec.var("x", t, lb=0, ub=2)
    spec.constraint("quota", ol.sum(x[t], over=t) >= 5)
    spec.minimize("cost", ol.sum(x[t], over=t))
    assert ol.rolling_horizon(spec.compile(), "t", 1)["x"].tolist() == [0, 0, 0, 1, 2, 2]


def test_a_final_condition_is_seen_from_far_away():
    spec = ol.Spec()
    t = spec.set("t", range(40))
    fill, level = spec.var("fill", t, lb=0, ub=1), spec.var("level", t, lb=0, before=0)
    spec.constraint("balance", level[t] == level[t - 1] + fill[t], forall=t)
    spec.constraint("final", level[t.last] >= 30)
    spec.minimize("cost", ol.sum(fill[t], over=t))
    assert ol.rolling_horizon(spec.compile(), "t", 2)["fill"].tolist() == pytest.approx([0] * 10 + [1] * 30)


def test_a_relaxed_future_makes_a_linear_program_exact_and_proves_a_bound():
    model = storage(prices(20), final=6, budget=14)
    rolled, best = ol.rolling_horizon(model, "hour", 3, future="relax"), ol.solve(model).objective
    assert (rolled.status, rolled.objective, rolled.bound) == (
        "feasible",
        pytest.approx(best),
        pytest.approx(best),
    )


def test_only_the_window_itself_is_integer():
    seen = []
    ol.rolling_horizon(lot_sizing(), "week", 2, future=3, solver=recording(seen))
    setups = seen[0].columns.blocks.span("setup")
    assert seen[0].columns.integer[setups].tolist() == [True, True, False, False, False] * 2


def sizing(hours):
    spec = ol.Spec()
    t = spec.set("hour", range(hours))
    need = spec.param("need", t)
    x, size, total = spec.var("x", t, lb=need[t], ub=9, before=0), spec.integer("size"), spec.var("total")
    spec.constraint("fits", x[t] <= size, forall=t)
    spec.constraint("budget", ol.sum(abs(x[t] - x[t - 1]), over=t) <= 9 * hours)
    spec.constraint("sum", total == ol.sum(x[t], over=t))
    spec.minimize("cost", total + 10 * size)
    return spec.compile({"need": [1, 2, 3, 6.5, *[2] * (hours - 4)]})


def test_a_variable_with_no_time_index_stays_open_and_respects_the_past():
    rolled = ol.rolling_horizon(sizing(12), "hour", 2)
    assert (rolled["size"], rolled.objective) == (7, pytest.approx(70 + 12.5 + 16))


def test_a_window_does_not_grow_with_the_horizon():
    largest = []
    for hours in (12, 90):
        seen = []
        assert ol.rolling_horizon(sizing(hours), "hour", 4, 3, solver=recording(seen)).status == "feasible"
        largest.append(np.max([model.size for model in seen], axis=0).tolist())
    assert largest[0] == largest[1]


def test_a_variable_of_a_coarser_set_is_open_through_its_own_periods():
    spec = ol.Spec()
    t, m = spec.set("day", range(6)), spec.set("month", ["jan", "feb"])
    month_of, need = spec.map("month_of", t, to=m), spec.param("need", t)
    work, fleet = spec.var("work", t, lb=0), spec.integer("fleet", m, lb=0, ub=9)
    spec.constraint("needed", work[t] >= need[t], forall=t)
    spec.constraint("crew", work[t] <= fleet[month_of[t]], forall=t)
    spec.minimize("cost", ol.sum(fleet[m], over=m))
    model = spec.compile({"month_of": ["jan"] * 3 + ["feb"] * 3, "need": [1, 1, 4, 3, 1, 2]})
    seen = []
    assert ol.rolling_horizon(model, "day", 1, solver=recording(seen))["fleet"].tolist() == [4, 3]
    assert [each.columns.blocks["fleet"].index().tolist() for each in seen] == [["jan"]] * 3 + [["feb"]] * 3


def test_a_helper_takes_no_more_of_a_budget_than_its_true_value():
    spec = ol.Spec()
    t = spec.set("t", range(4))
    worth = spec.param("worth", t)
    x = spec.var("x", t, lb=-5, ub=5)
    spec.constraint("budget", ol.sum(abs(x[t]), over=t) <= 6)
    spec.constraint("idle", x[t] == 0, forall=t, where=worth[t] == 0)
    spec.maximize("gain", ol.sum(worth[t] * x[t], over=t))

    def wasteful(window, **limits):
        """As good an answer as any, with the helpers as high as they can go."""
        raised = window.objective.coefficients + 1e-3 * ~window.columns.decisions()
        return ol.solve(window.derive(objectives=(type(window.objective)("gain", "maximize", raised),)))

    rolled = ol.rolling_horizon(spec.compile({"worth": [0, 0, -1, 1]}), "t", 1, solver=wasteful)
    assert rolled["x"].tolist() == pytest.approx([0, 0, -5, 1])


def test_a_helper_that_looks_ahead_binds_nothing_early():
    spec = ol.Spec()
    t = spec.set("t", range(3))
    x = spec.var("x", t, lb=0, ub=5)
    steps = ol.sum(abs(x[t + 1] - x[t]), over=t, where=t != t.last)
    spec.maximize("gain", ol.sum(3 * (t.position - 0.5) * x[t], over=t) - steps)
    assert ol.rolling_horizon(spec.compile(), "t", 1)["x"].tolist() == [0, 5, 5]


def test_an_infeasible_window_is_explained_and_is_not_the_models_verdict():
    failed = ol.rolling_horizon(rush(), "week", 1)
    assert (failed.status, failed.objective) == ("unknown", None)
    for words in ("week 4", "line[4]", "balance[a, 4]", "fixed stock[a, 3] = 5", "back_up"):
        assert words in failed.message
    assert failed.history["status"].tolist() == ["optimal"] * 3 + ["infeasible"]


def test_backing_up_reopens_only_as_many_steps_as_allowed():
    assert ol.rolling_horizon(rush(), "week", 1, back_up=1).status == "unknown"
    mended = ol.rolling_horizon(rush(), "week", 1, back_up=2)
    assert (mended.status, mended.objective) == ("feasible", pytest.approx(ol.solve(rush()).objective))
    assert mended.history["first"].tolist() == [1, 2, 3, 4, 3, 2]


def test_infeasibility_is_proved_once_nothing_is_fixed():
    proved = ol.rolling_horizon(rush(41), "week", 1, back_up=3)
    assert proved.status == "infeasible"
    assert "line[1]" in proved.message


def test_a_conflict_with_a_later_row_names_that_row():
    failed = ol.rolling_horizon(storage(prices(4), final=9), "hour", 1, back_up=9)
    assert failed.status == "infeasible"
    assert "final" in failed.message


def test_a_row_with_no_variable_is_not_lost():
    spec = ol.Spec()
    t = spec.set("t", range(4))
    x = spec.var("x", t, lb=0, ub=1)
    spec.constraint("impossible", ol.sum(x[t], over=t, where=t.position > 9) >= 1)
    failed = ol.rolling_horizon(spec.compile(), "t", 2)
    assert failed.status == "infeasible"
    assert "impossible" in failed.message


def test_an_unbounded_window_is_not_an_unbounded_model():
    spec = ol.Spec()
    t = spec.set("t", range(2))
    x, y = spec.var("x", t), spec.var("y", t)
    spec.constraint("tied", x[1] == y[1])
    spec.constraint("cap", x[0] <= x[1] - y[1])
    spec.maximize("gain", x[0])
    failed = ol.rolling_horizon(spec.compile(), "t", 1)
    assert failed.status == "unknown"
    assert "unbounded" in failed.message
    assert ol.rolling_horizon(spec.compile(), "t", 1, future="relax").objective == pytest.approx(0)


def test_periods_may_be_dates_or_hold_no_variable():
    spec = ol.Spec()
    t = spec.set("day")
    x = spec.var("x", t, lb=0, ub=1, where=t.position >= 4)
    spec.maximize("gain", ol.sum(x[t], over=t))
    days = pd.date_range("2030-01-01", periods=7)
    rolled = ol.rolling_horizon(spec.compile({"day": days}), "day", 2)
    assert rolled.objective == 3
    assert rolled.history["first"].tolist() == list(days[::2])


def test_fixes_and_relaxation_hold():
    model = lot_sizing().fix({"setup": {("a", "w3"): 0, ("b", "w4"): 1}})
    rolled = ol.rolling_horizon(model, "week", 3, 2)
    assert (rolled["setup"]["a", "w3"], rolled["setup"]["b", "w4"]) == (0, 1)
    relaxed = ol.rolling_horizon(model.relax(), "week", 3, future="relax")
    assert relaxed.objective == pytest.approx(ol.solve(model.relax()).objective)


def test_it_nests_both_ways():
    model = lot_sizing(6)
    roll = functools.partial(ol.rolling_horizon, over="week", window=2)
    expected = roll(model).objective
    assert ol.solve(model, roll, time_limit=60).objective == expected
    assert roll(model, solver=functools.partial(ol.benders, master=["setup"])).objective == pytest.approx(
        expected
    )


def test_a_stopped_run_gives_no_plan_or_the_start():
    model = lot_sizing(4)
    stopped = ol.rolling_horizon(model, "week", 2, time_limit=0)
    assert (stopped.status, stopped.objective) == ("unknown", None)
    assert "time limit" in stopped.message
    best = ol.solve(model)
    assert ol.rolling_horizon(model, "week", 1, start=best).objective == pytest.approx(best.objective)


@pytest.mark.parametrize(
    ("model", "over", "survived"), [(storage(prices(12)), "hour", 5), (rush(), "week", 4)]
)
def test_it_resumes_from_a_checkpoint(tmp_path, model, over, survived):
    full, first, rest = [], [], []
    roll = functools.partial(ol.rolling_horizon, model, over, 1, back_up=3)
    expected = roll(solver=recording(full))

    def interrupted(window, **limits):
        if len(first) == survived:
            raise KeyboardInterrupt
        return recording(first)(window, **limits)

    stopped = roll(solver=interrupted, checkpoint=tmp_path)
    assert (stopped.status, stopped.interrupted) == ("unknown", True)
    resumed = roll(solver=recording(rest), checkpoint=tmp_path)
    assert resumed.point.tolist() == expected.point.tolist()
    assert resumed.history["first"].tolist() == expected.history["first"].tolist()
    assert len(rest) <= len(full) - survived + 1
    assert (
        roll(solver=lambda *_, **__: pytest.fail("solved again"), checkpoint=tmp_path).objective
        == expected.objective
    )
    with pytest.raises(ol.DataError, match="window"):
        ol.rolling_horizon(model, over, 2, 1, checkpoint=tmp_path)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"over": "weak"}, "Did you mean 'week'"),
        ({"over": 3}, "over must name"),
        ({"window": 0}, "window must be"),
        ({"window": 2.5}, "window must be"),
        ({"window": math.inf}, "window must be"),
        ({"step": 3}, "cannot exceed"),
        ({"step": 0}, "step must be"),
        ({"future": "keep"}, "future must be"),
        ({"back_up": -1}, "back_up must be"),
    ],
)
def test_bad_arguments_are_named(keywords, words):
    with pytest.raises(ol.SolverError, match=words):
        ol.rolling_horizon(rush(), **{"over": "week", "window": 2, **keywords})
