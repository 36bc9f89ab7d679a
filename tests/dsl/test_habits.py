"""Rewrites that reach too far, slips that deserve a SpecError, and messages that must say more."""

import math
import operator
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import orlop as ol


def solved(spec):
    return ol.solve(spec.compile({}))


# A part that is switched off, or not optimised, restricts nothing


@pytest.mark.parametrize("form", ["implication", "product"])
def test_piecewise_that_is_switched_off(form):
    """A unit whose cost curve starts at 10 can still be off, make nothing and cost nothing."""
    spec = ol.Spec("Unit")
    on, power = spec.binary("on"), spec.var("power", lb=0, ub=50)
    curve = ol.piecewise(power, [10, 30, 50], [100, 180, 300])
    spec.constraint("idle", ol.implies(on == 0, power <= 0))
    if form == "implication":
        fuel = spec.var("fuel", lb=0, ub=500)
        spec.constraint("burn", ol.implies(on == 1, fuel >= curve))
    spec.minimize("cost", fuel if form == "implication" else on * curve)
    assert solved(spec).objective == pytest.approx(0)
    assert ol.solve(spec.compile({}).fix({"on": 1})).objective == pytest.approx(100)


SECOND_OBJECTIVES = {
    "piecewise": lambda x, y: ol.piecewise(x, [5, 8, 9], [0, 1, 5]),
    "abs": lambda x, y: abs(x - y),
    "max": lambda x, y: ol.max(x, y),
    "ratio": lambda x, y: x / y,
}


@pytest.mark.parametrize("second", SECOND_OBJECTIVES)
def test_objective_that_is_not_optimised(second):
    """Declaring a second objective neither moves the optimum of the first nor blocks its solve."""
    spec = ol.Spec("Two aims")
    x, y = spec.var("x", lb=2), spec.var("y", lb=1)
    spec.minimize("cost", x + y)
    spec.maximize("other", SECOND_OBJECTIVES[second](x, y))
    plan = solved(spec)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(3))


def test_duals_beside_an_objective_that_needs_binaries():
    """A linear programme keeps its duals when an objective that is not optimised would need binaries."""
    spec = ol.Spec("Two aims")
    x = spec.var("x", lb=0, ub=9)
    spec.constraint("enough", x >= 2)
    spec.minimize("cost", 3 * x)
    spec.maximize("spread", abs(x - 4))
    assert solved(spec).dual("enough") == pytest.approx(3)


# Slips


def shop():
    spec = ol.Spec("Shop")
    i = spec.set("item", ["nut", "bolt"])
    price, sell = spec.param("price", i, default=2), spec.var("sell", i, lb=0, ub=4)
    spec.maximize("income", ol.sum(price[i] * sell[i], over=i))
    return spec, i, price, sell


SLIPS = {
    "len(i)": lambda i, price, sell: len(i),
    "i[0]": lambda i, price, sell: i[0],
    "sell(i)": lambda i, price, sell: sell(i),
    "sell.sum()": lambda i, price, sell: sell.sum(),
    "sell[i].value": lambda i, price, sell: sell[i].value,
    "price @ sell": lambda i, price, sell: price @ sell,
    "sell[i] ^ 2": lambda i, price, sell: sell[i] ^ 2,
    "round": lambda i, price, sell: round(sell[i]),
    "np.round": lambda i, price, sell: np.round(sell[i]),
    "np.sum": lambda i, price, sell: np.sum(sell[i]),
    "np.clip": lambda i, price, sell: np.clip(sell[i], 0, 1),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_slip_names_the_users_line(slip):
    """A habit from Python, NumPy or Pyomo either works or raises a SpecError that names this file."""
    try:
        SLIPS[slip](*shop()[1:])
    except ol.SpecError as error:
        assert Path(__file__).name in str(error)


def test_numpy_mean_is_not_the_term_itself():
    """np.mean(sell[i]) is the mean over i or an error. Read as sell[i], it makes this row say nothing."""
    spec, i, _, sell = shop()
    try:
        spec.constraint("even", sell[i] <= np.mean(sell[i]) + 1, forall=i)
        model = spec.compile({})
    except ol.SpecError as error:
        assert "ol.sum" in str(error)
    else:
        assert ol.solve(model.fix({"sell": {"nut": 0}}))["sell"]["bolt"] == pytest.approx(2)


def test_solution_read_by_the_variable():
    """plan[sell] gives the values, or the error says to use the variable's name."""
    spec, _, _, sell = shop()
    plan = solved(spec)
    try:
        assert plan[sell].tolist() == [4, 4]
    except ol.OrlopError as error:
        assert "['sell']" in str(error).replace('"', "'") or "its name" in str(error)


def test_fix_keyed_by_the_variable():
    """fix({sell: 1}) fixes it, or the error says to use its name, not that there is no such variable."""
    spec, _, _, sell = shop()
    model = spec.compile({})
    try:
        assert ol.solve(model.fix({sell: 1})).objective == pytest.approx(4)
    except ol.OrlopError as error:
        assert "'sell'" in str(error).replace('"', "'") or "its name" in str(error)


# Messages


@pytest.mark.parametrize("kind", ["var", "integer"])
def test_unbounded_model_says_why(kind):
    """The message names the objective that has no limit, or the variable that lacks a bound."""
    spec = ol.Spec("Boom")
    spec.maximize("income", 3 * getattr(spec, kind)("sales", lb=0))
    plan = solved(spec)
    assert plan.status == "unbounded"
    assert "sales" in plan.message or "income" in plan.message


def test_conflict_shows_the_algebra_of_its_rows():
    """A constraint in a conflict is written out as model.row writes it, in the table and in print."""
    spec, i, _, sell = shop()
    spec.constraint("target", ol.sum(sell[i], over=i) >= 9)
    conflict, row = ol.explain_infeasible(spec.compile({})), "sell[nut] + sell[bolt] >= 9"
    assert row in conflict.table.to_csv()
    assert row in str(conflict)


HABITS = {
    "i.size": lambda spec, i, price, sell: len(i),
    "t.first": lambda spec, i, price, sell: i[0],
    "leave out the ()": lambda spec, i, price, sell: i.first(),
    "square brackets": lambda spec, i, price, sell: sell.loc["nut"],
    "plan['name']": lambda spec, i, price, sell: sell[i].X,
    "x[t - 1]": lambda spec, i, price, sell: sell.shift(1),
    "Did you mean 'first'": lambda spec, i, price, sell: i.frist,
    "/ i.size": lambda spec, i, price, sell: np.average(sell[i]),
    "ol.max(x[i], over=i)": lambda spec, i, price, sell: np.max(sell[i]),
    "u <= t": lambda spec, i, price, sell: np.cumsum(sell[i]),
    "pandas object": lambda spec, i, price, sell: pd.Series({"nut": 1}).loc[i],
    "Python list": lambda spec, i, price, sell: [1, 2][i],
    "ol.range": lambda spec, i, price, sell: range(i.size),
    "np.sqrt": lambda spec, i, price, sell: math.sqrt(price[i]),
    "i.isin": lambda spec, i, price, sell: "nut" in i,
    "nothing can be assigned": lambda spec, i, price, sell: operator.setitem(price, "nut", 3),
    "cannot be changed": lambda spec, i, price, sell: setattr(sell, "lb", 1),
    "ol.implies": lambda spec, i, price, sell: (sell[i] >= 1) >> (sell[i] >= 2),
    "with no loop": lambda spec, i, price, sell: ol.sum((sell[k] for k in ["nut"]), over=i),
    "lb= and ub=": lambda spec, i, price, sell: spec.var("y", bounds=(0, 1)),
    "spec.constraint(name, relation, forall=": lambda spec, i, price, sell: spec.constraint(sell["nut"] <= 1),
    "relation itself": lambda spec, i, price, sell: spec.constraint("c", rule=lambda m: 1),
    "spec.set(name, members)": lambda spec, i, price, sell: spec.var("y", range(3)),
    "give its values to compile": lambda spec, i, price, sell: spec.param("p", i, value=[1, 2]),
    "over=": lambda spec, i, price, sell: ol.sum(sell[i], axis=0),
    "ol.solve(spec.compile(data))": lambda spec, i, price, sell: spec.optimize(),
    "formatted": lambda spec, i, price, sell: f"{sell[i]:.2f}",
    "one relation": lambda spec, i, price, sell: spec.constraint("c", (0, sell["nut"], 1)),
    "spec.prepare": lambda spec, i, price, sell: np.arcsinh(price[i]),
    "spec.var(name": lambda spec, i, price, sell: spec.addVar("y"),
}


@pytest.mark.parametrize("spelling", HABITS)
def test_a_habit_gets_its_line_and_the_right_spelling(spelling):
    with pytest.raises(ol.SpecError) as caught:
        HABITS[spelling](*shop())
    assert f"line {HABITS[spelling].__code__.co_firstlineno}:" in str(caught.value)
    assert spelling in str(caught.value)


@pytest.mark.parametrize(
    ("habit", "value"),
    [
        (lambda p: round(p), 3),
        (lambda p: np.round(p, 1), 2.7),
        (lambda p: math.floor(p), 2),
        (lambda p: np.clip(p, 0, 1), 1),
        (lambda p: np.where(p > 3, 1, -p), -2.66),
        (lambda p: np.logical_and(p > 1, np.isin(round(p), [3, 4])), 1),
        (lambda p: np.mean([p, 3 * p]), 5.32),
    ],
)
def test_a_habit_that_has_a_meaning_works(habit, value):
    spec = ol.Spec()
    spec.param("result", value=habit(spec.param("p")))
    assert spec.compile({"p": 2.66}).data["result"] == pytest.approx(value)


def test_a_symbol_goes_wherever_its_name_does():
    spec, i, price, sell = shop()
    cap = spec.constraint("cap", sell[i] <= 3, forall=i)
    least = spec.minimize("least", sell["nut"])
    model = spec.compile({price: 5}).soften({cap: 1}).relax(keep=sell)
    plan = ol.solve(model, start={sell: 0})
    assert (model.data[price].tolist(), sell in plan, plan[least]) == ([5, 5], True, 4 + 2)
    assert [each.tolist() for each in (plan.slack(cap), plan.dual(cap))] == [[-1, -1], [1, 1]]
    assert (plan.reduced_cost(sell).tolist(), plan.ranging(sell)["lower"].tolist()) == ([4, 4], [1, 1])
    assert model.evaluate({sell: 1}).objective == 10
    assert ol.solve(model, objective=least).objective == 0
    assert model.row(cap, "nut") == "cap[nut]: sell[nut] - cap.over[nut] <= 3"
    assert ol.two_stage(model, {"a": {price: 2}, "b": {}}, first_stage=sell).objective == pytest.approx(26)
    assert ol.benders(model, master={sell: ["nut"]}).objective == pytest.approx(38)
    with pytest.raises(ol.DataError, match="write 'sell' or the bare symbol"):
        plan[sell["nut"]]


def test_an_unbounded_model_names_the_variables_along_the_ray():
    spec = ol.Spec()
    buy, sell, idle = spec.var("buy"), spec.var("sell"), spec.var("idle", lb=0, ub=1)
    spec.constraint("stock", sell + buy + idle <= 5)
    spec.maximize("profit", 3 * sell + buy)
    assert "'profit' rises without limit as sell rises and buy falls" in solved(spec).message


def test_a_long_conflict_is_summed_up_by_block_and_member():
    spec = ol.Spec()
    t = spec.set("week", range(1, 53))
    stock = spec.var("stock", t, before=0)
    spec.constraint("growth", stock[t] <= stock[t - 1] + 1, forall=t)
    spec.constraint("target", stock[40] >= 41)
    text = str(ol.explain_infeasible(spec.compile()))
    assert "40 of constraint growth: week 1 to 40" in text
    assert "constraint target: stock[40] >= 41" in text
    assert len(text.splitlines()) < 10
