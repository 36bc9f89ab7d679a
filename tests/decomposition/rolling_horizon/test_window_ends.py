"""What crosses a window's end: a carried objective, a cycle, a design, and prices."""

import numpy as np
import pytest

import orlop as ol
from tests.decomposition.common.test_keywords import lots


def test_rolling_refills_a_cyclic_store():
    spec = ol.Spec("Cyclic store")
    t = spec.set("hour", range(24))
    price = spec.param("price", t)
    buy, level = spec.var("buy", t, lb=-3, ub=1), spec.var("level", t, lb=0, ub=10)
    spec.constraint("balance", level[t] == level[t.wrap(-1)] + buy[t], forall=t)
    spec.minimize("cost", ol.sum(price[t] * buy[t], over=t))
    plan = ol.rolling_horizon(spec.compile({"price": 5 + np.sin(np.arange(24))}), "hour", window=6, step=3)
    assert plan.status == "feasible", plan.message


def test_rolling_keeps_implications_for_a_solver_that_takes_them():
    pytest.importorskip("pyscipopt")
    model, _ = lots(most=np.inf)
    assert ol.rolling_horizon(model, "week", window=3, step=1, solver="scip").status == "feasible"


@pytest.mark.parametrize("form", ["final", "bounded", "total", "at least", "cash", "interest"])
def test_an_objective_that_is_carried_to_the_last_period(form):
    spec = ol.Spec("Account")
    t = spec.set("week", range(8))
    spot, contract = spec.var("spot", t, lb=0, ub=10), spec.var("contract", t, lb=0, ub=10)
    paid = spec.var("paid", t, lb=0 if form == "bounded" else -np.inf, before=0)
    spec.constraint("meet", spot[t] + contract[t] >= 6, forall=t)
    bill = spec.param("price", t)[t] * spot[t] + 5 * contract[t]
    owed = paid[t - 1] * (1.1 if form == "interest" else 1) + (-bill if form == "cash" else bill)
    spec.constraint("account", paid[t] >= owed if form == "at least" else paid[t] == owed, forall=t)
    aim = spec.var("total") if form == "total" else paid[t.last]
    if form == "total":
        spec.constraint("closing", aim == paid[t.last] + 7)
    (spec.maximize if form == "cash" else spec.minimize)("cost", aim)
    model = spec.compile({"price": [1, 9, 2, 8, 3, 9, 1, 7]})
    assert ol.rolling_horizon(model, "week", window=2, step=1).objective == pytest.approx(
        ol.solve(model).objective
    )


def tank(form, spare, hours=24):
    """It loses 3 an hour, and the pump gives at most `spare` more. Pumping is dearest at first."""
    spec = ol.Spec("Tank")
    t = spec.set("hour", range(hours))
    level, pump = spec.var("level", t, lb=0, ub=10), spec.var("pump", t, lb=0, ub=3 + spare)
    if form == "wrap":
        spec.constraint("balance", level[t] == level[t.wrap(-1)] + pump[t] - 3, forall=t)
    else:
        spec.constraint("balance", level[t] == level[t - 1] + pump[t] - 3, forall=t, where=t != t.first)
        initial = level[t.last] if form == "first row" else spec.var("initial", lb=0, ub=10)
        spec.constraint("opening", level[t.first] == initial + pump[t.first] - 3)
        if form == "variable":
            spec.constraint("closing", level[t.last] == initial)
    spec.minimize("cost", ol.sum((hours - t.value) * pump[t], over=t))
    return spec.compile()


@pytest.mark.parametrize("spare", [1, 0.1])
@pytest.mark.parametrize("form", ["wrap", "first row", "variable"])
def test_a_cyclic_store_ends_where_it_began(form, spare):
    plan = ol.rolling_horizon(tank(form, spare), "hour", window=4, step=2)
    assert plan.status == "feasible", plan.message
    assert plan["pump"].sum() == pytest.approx(72)


def test_a_cycle_that_was_pinned_resumes(tmp_path):
    first, again = (
        ol.rolling_horizon(tank("wrap", 0.1), "hour", 4, 2, checkpoint=tmp_path) for _ in range(2)
    )
    assert again.objective == first.objective and list(again.dual("balance")) == list(first.dual("balance"))


def dispatch(hours=48, *, design=None):
    """Three plants with ramps. With `design`, their capacities are decided too, as variables of that kind."""
    rng, spec = np.random.default_rng(0), ol.Spec("Dispatch")
    g, t = spec.set("plant", range(3)), spec.set("hour", range(hours))
    power, shed = spec.var("power", g, t, lb=0, before=0), spec.var("shed", t, lb=0)
    units = getattr(spec, design)("units", g, lb=0) if design else spec.param("units", g, default=4)
    spec.constraint("meet", ol.sum(power[g, t], over=g) + shed[t] == spec.param("demand", t)[t], forall=t)
    spec.constraint("output", power[g, t] <= 10 * units[g], forall=(g, t))
    spec.constraint("ramp", power[g, t] - power[g, t - 1] <= 500, forall=(g, t))
    running = ol.sum(spec.param("fuel", g)[g] * power[g, t], over=(g, t)) + 100 * ol.sum(shed[t], over=t)
    spec.minimize("cost", running + ol.sum(hours * spec.param("rent", g)[g] * units[g], over=g))
    return spec.compile({"demand": rng.uniform(10, 110, hours), "fuel": [5, 20, 45], "rent": [200, 100, 30]})


@pytest.mark.parametrize(("window", "step"), [(6, 6), (6, 2), (1, 1)])
def test_the_duals_are_the_marginal_plant_s_cost(window, step):
    model = dispatch()
    plan, best = ol.rolling_horizon(model, "hour", window, step), ol.solve(model)
    assert list(plan.dual("meet")) == pytest.approx(list(best.dual("meet")))
    assert list(plan.reduced_cost("shed")) == pytest.approx(list(best.reduced_cost("shed")))


@pytest.mark.parametrize("design", ["var", "integer"])
def test_no_window_pays_for_the_entire_plant(design):
    model = dispatch(design=design)
    best, plan = ol.solve(model).objective, ol.rolling_horizon(model, "hour", 6)
    assert plan.bound <= best + 1e-6 and best - 1e-6 <= plan.objective <= 1.05 * best
    assert ol.rolling_horizon(model, "hour", 6, future="drop").objective <= 1.25 * best


def test_an_allowance_that_is_not_used_is_left_for_later():
    spec = ol.Spec("Allowances")
    t, w = spec.set("day", range(8)), spec.set("week", range(2))
    week_of, allowance = spec.map("week_of", t, to=w), spec.var("allowance", w, lb=0)
    burn, buy = spec.var("burn", t, lb=0), spec.var("buy", t, lb=0)
    spec.constraint("meet", burn[t] + buy[t] == 1, forall=t)
    spec.constraint("emit", ol.sum(burn[t], over=t, where=week_of[t] == w) <= allowance[w], forall=w)
    spec.constraint("cap", ol.sum(allowance[w], over=w) <= 8)
    spec.minimize("cost", ol.sum(burn[t] + 9 * buy[t], over=t))
    assert ol.rolling_horizon(
        spec.compile({"week_of": np.arange(8) // 4}), "day", 2
    ).objective == pytest.approx(8)


def test_priced_windows_keep_what_later_periods_value():
    spec = ol.Spec("Reservoir")
    t = spec.set("week", range(12))
    level, release = spec.var("level", t, lb=0, before=10), spec.var("release", t, lb=0, ub=4)
    spec.constraint("balance", level[t] == level[t - 1] - release[t], forall=t)
    spec.maximize("income", ol.sum((1 + t.value) * release[t], over=t))
    model = spec.compile()
    best, priced = ol.solve(model).objective, ol.rolling_horizon(model, "week", 3, future="price")
    assert priced.bound == pytest.approx(best) and priced.objective >= 0.95 * best
    assert ol.rolling_horizon(model, "week", 3).objective < best / 4


@pytest.mark.parametrize("future", ["drop", 2])
@pytest.mark.parametrize("lead", [0, 1, 3])
def test_a_trigger_with_no_big_m_may_come_before_its_row(lead, future):
    spec = ol.Spec("Orders")
    t = spec.set("week", range(8))
    order, arrives = spec.binary("order", t, before=1), spec.var("arrives", t, lb=0)
    stock, lost = spec.var("stock", t, lb=0, before=0), spec.var("lost", t, lb=0)
    spec.constraint("balance", stock[t] == stock[t - 1] + arrives[t] + lost[t] - 5, forall=t)
    spec.constraint(
        "ordered", ol.implies(order[t - lead] == 0, arrives[t] <= 0), forall=t, where=t.position >= lead
    )
    spec.minimize("cost", ol.sum(12 * order[t] + stock[t] + 30 * lost[t], over=t))
    model = spec.compile()
    plan = ol.rolling_horizon(model, "week", 5, 1, future=future, solver="scip")
    assert plan.status == "feasible" and plan.objective <= 1.3 * ol.solve(model, "scip").objective
