"""Each rewrite under every solver and driver, in files and in conflicts. Random specs test their meaning."""

import itertools
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

import orlop as ol
from tests.backends.models import SOLVERS

NEED = [3, 1, 5]


RULES = {
    "!=": (lambda x, t: x[t] != 3, lambda x: 3 not in x),
    "any_of": (lambda x, t: ol.any_of(x[t] <= 1, x[t] == 4, x[t] >= 6), lambda x: not {2, 3, 5} & set(x)),
    "all_different": (
        lambda x, t: ol.all_different(x[t] + 2 * (t == 1), over=t),
        lambda x: len({x[0], x[1] + 2, x[2]}) == 3,
    ),
    "no_overlap": (
        lambda x, t: ol.no_overlap(x[t], 3, over=t),
        lambda x: all(abs(a - b) >= 3 for a, b in itertools.combinations(x, 2)),
    ),
}


def plant(rule):
    """Semi-integer lots with a stepped cost and a soft demand, and a second objective that is idle."""
    spec = ol.Spec()
    t = spec.set("t", range(3))
    need, x = spec.param("need", t), spec.integer("x", t, lb=2, ub=7, semicontinuous=True)
    relation = RULES[rule][0](x, t)
    spec.constraint("rule", relation, forall=t if rule in ("!=", "any_of") else None)
    spec.constraint("meet", x[t] >= need[t], forall=t, penalty=2 + t.position)
    spec.minimize("cost", ol.sum(ol.piecewise(x[t], [0, 4, 4, 7], [0, 4, 3, 6]), over=t))
    spec.maximize("other", ol.piecewise(x[0], [6, 7], [0, 1]) + x[1] / x[2] + abs(x[1] - 3))
    return spec.compile({"need": NEED})


def best(rule, needs=(NEED,)):
    return min(
        np.mean(
            [sum(v - (v >= 4) + (2 + t) * max(need[t] - v, 0) for t, v in enumerate(x)) for need in needs]
        )
        for x in itertools.product([0, *range(2, 8)], repeat=3)
        if RULES[rule][1](x)
    )


def through_a_file(model, folder):
    ol.write(model, folder / "model.mps")
    return ol.solve(ol.read(folder / "model.mps"))


WAYS = {
    **{solver: partial(ol.solve, solver=solver) for solver in [*SOLVERS, "cpsat"]},
    "ga": partial(ol.solve, solver="ga", options={"seed": 0, "budget": 600}),
    "auto": partial(ol.solve, solver="auto"),
    "function": partial(ol.solve, solver=lambda model, **limits: ol.solve(model, **limits)),
    "benders": ol.benders,
    "combinatorial_benders": ol.combinatorial_benders,
    "row_generation": partial(ol.row_generation, separate=lambda solution: None),
    "rolling_horizon": partial(ol.rolling_horizon, over="t", window=3),
    "column_generation": partial(ol.column_generation, by="t"),
    "relax_and_fix": partial(ol.relax_and_fix, order=[["x"]]),
    "fix_and_optimize": partial(ol.fix_and_optimize, over="t"),
    "lexicographic": partial(ol.lexicographic, order=["cost"]),
    "alternatives": lambda model: ol.alternatives(model, 2)[0],
    "sweep": lambda model: ol.sweep(model, {"only": {}}).solutions["only"],
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("rule", RULES)
def test_every_solver_and_driver_finds_the_enumerated_optimum(rule, way):
    plan = WAYS[way](plant(rule))
    assert plan.objective == pytest.approx(best(rule))
    assert np.isnan(plan["other"])


@pytest.mark.parametrize("rule", RULES)
def test_scenarios_and_files(rule, tmp_path):
    model, needs = plant(rule), [NEED, [6, 4, 0]]
    scenarios = {k: {"need": need} for k, need in enumerate(needs)}
    for method in ("extensive", "benders"):
        assert ol.two_stage(model, scenarios, ["x"], method=method).objective == pytest.approx(
            best(rule, needs)
        )
    averse = ol.two_stage(model, scenarios, ["x"], cvar_weight=0.5)
    assert averse.status == "optimal" and averse.evpi is not None
    assert ol.minmax_regret(model, scenarios, ["x"]).status == "optimal"
    assert ol.solve(ol.extensive_form(model, scenarios, ["x"])).objective == pytest.approx(best(rule, needs))
    assert through_a_file(model, tmp_path).objective == pytest.approx(best(rule))
    ol.save(ol.solve(model), tmp_path / "plan")
    assert np.isnan(ol.load(tmp_path / "plan")["other"])


def test_a_front_and_a_closed_loop_ignore_an_objective_that_they_leave_out():
    spec = ol.Spec()
    x = spec.integer("x", lb=0, ub=3)
    spec.minimize("low", x)
    spec.maximize("line", ol.piecewise(x, [2, 3], [0, 1]))
    spec.maximize("high", x)
    front = ol.epsilon_constraint(spec.compile(), exact=True, objectives=["high", "low"])
    assert sorted(each["x"] for each in front.solutions) == [0, 1, 2, 3]
    seen = []
    ol.closed_loop(spec.compile(), SimpleNamespace(observe=dict, apply=seen.append), 1)
    assert seen[0]["x"] == 0


def test_a_checkpoint_of_the_model_with_every_rewrite_resumes(tmp_path):
    spec = ol.Spec()
    x, y = spec.integer("x", lb=1, ub=3), spec.var("y", lb=0)
    spec.constraint("enough", x + y >= 4)
    spec.minimize("cost", x + 2 * y)
    spec.minimize("spread", abs(x - y))
    ol.benders.__wrapped__(spec.compile(), checkpoint=tmp_path)
    assert ol.benders(spec.compile(), checkpoint=tmp_path).objective == pytest.approx(5)


def test_another_objective_has_its_true_value_and_its_own_rows_when_it_is_optimised():
    model = plant("!=")
    assert ol.solve(model.fix({"x": [7, 4, 2]}))["other"] == pytest.approx(1 + 2 + 1 - 4 * 3)
    with pytest.raises(ol.SolverError, match="nonlinear"):
        ol.solve(model, objective="other")
    seen = []
    ol.solve(model, callback=seen.append)
    with pytest.raises(ol.SolverError, match="made for another objective"):
        ol.solve(seen[0].model, objective="other")


@pytest.mark.parametrize(
    ("rule", "values", "words"),
    [
        ("!=", {0: 3}, "rule[0]: x[0] <= 2 or x[0] >= 4"),
        ("any_of", {1: 5}, "rule[1]: x[1] <= 1 or x[1] == 4 or x[1] >= 6"),
        ("no_overlap", {0: 2, 2: 4}, "rule[0, 2]: x[0] - x[2] <= -3 or -x[0] + x[2] <= -3"),
        ("all_different", {0: 2, 2: 2}, "rule: the expressions in x[0], x[1], x[2] all differ"),
    ],
)
def test_a_conflict_states_the_rule_as_written(rule, values, words):
    assert f"constraint {words}" in str(ol.explain_infeasible(plant(rule).fix({"x": values})))


def test_a_conflict_states_a_semicontinuous_variable():
    assert "x[1]: x[1] <= 0 or x[1] >= 2" in str(ol.explain_infeasible(plant("!=").fix({"x": {1: 1}})))


def test_a_soft_row_that_looks_ahead_stays_soft_from_one_window_to_the_next():
    spec = ol.Spec()
    t = spec.set("t", range(4))
    x = spec.var("x", t, lb=9 * (t == 3), ub=9 * (t > 0))
    spec.constraint("ramp", x[t + 1] - x[t] <= 1, forall=t, where=t != t.last, penalty=1)
    spec.constraint("level", x[2] >= x[3])
    spec.minimize("cost", ol.sum(x[t], over=t) / 100)
    assert ol.rolling_horizon(spec.compile(), over=t, window=3, step=2).objective == pytest.approx(7 + 0.19)


def test_the_model_keeps_global_constraints_as_written():
    model = plant("no_overlap").with_data({"need": 0})
    (kept,) = model.global_constraints
    point = ol.solve(model.fix({"x": [0, 7, 4]})).point
    assert (kept.kind, kept.name, kept.starts.tolist()) == ("no_overlap", "rule", [0])
    assert (kept.operands @ point + kept.offsets).tolist() == [0, 7, 4, 3, 3, 3, 1, 1, 1]
    assert kept.rewrite == {"rule"}
    assert not model.relax().global_constraints and not model.derive().global_constraints


def test_all_different_follows_new_bounds():
    spec = ol.Spec()
    i = spec.set("i", range(3))
    x = spec.integer("x", i, lb=0, ub=spec.param("most"))
    spec.constraint("distinct", ol.all_different(x[i], over=i))
    spec.maximize("total", ol.sum(x[i], over=i))
    model = spec.compile({"most": 2})
    assert [ol.solve(model.with_data({"most": most})).objective for most in (1, 2, 5, 900)] == [
        None,
        3,
        12,
        2697,
    ]


def test_an_option_with_no_limit_always_holds():
    spec = ol.Spec()
    x = spec.var("x", lb=0, ub=4)
    spec.constraint("either", ol.any_of(x >= 9, x <= spec.param("cap", default=np.inf)))
    spec.maximize("most", x)
    assert ol.solve(spec.compile()).objective == 4


def test_differences_need_integers():
    spec = ol.Spec()
    spec.constraint("differ", spec.var("x") != 1)
    with pytest.raises(ol.SpecError, match=r"test_everywhere\.py.*needs integer expressions"):
        spec.compile()


@pytest.mark.parametrize(
    ("sense", "through_a_row", "at", "value"),
    [
        ("minimize", False, 10, 5),
        ("maximize", False, 10, 8),
        ("maximize", True, 10, 5),
        ("maximize", True, 10.1, 8),
    ],
)
def test_the_value_at_a_step(sense, through_a_row, at, value):
    spec = ol.Spec()
    x, y = spec.var("x", lb=at, ub=at), spec.var("y")
    tariff = spec.expression("tariff", ol.piecewise(x, [0, 10, 10, 20], [5, 5, 8, 8]))
    spec.constraint("tie", y == (tariff if through_a_row else 0))
    getattr(spec, sense)("goal", y if through_a_row else tariff)
    plan = ol.solve(spec.compile())
    assert (plan.status, plan.objective, plan["tariff"]) == (
        "optimal",
        pytest.approx(value),
        pytest.approx(value),
    )


def test_a_line_that_is_switched_off_is_reported_as_zero_and_a_hole_in_a_line_is_an_error():
    spec = ol.Spec()
    g, k = spec.set("g", ["a", "b"]), spec.set("k", range(3))
    xs, ys, on, x = (
        spec.param("xs", g, k),
        spec.param("ys", g, k),
        spec.binary("on", g),
        spec.var("x", g, lb=0, ub=9),
    )
    cost = spec.expression("cost", on[g] * ol.piecewise(x[g], xs[g, k], ys[g, k], over=k), forall=g)
    spec.minimize("total", ol.sum(cost[g], over=g))
    points = {("a", 0): 2, ("a", 1): 4, ("b", 0): 1, ("b", 1): 3, ("b", 2): 5}
    model = spec.compile({"xs": points, "ys": points})
    assert ol.solve(model.fix({"on": [0, 1], "x": {"a": 0}}))["cost"].tolist() == [0, 1]
    assert ol.solve(model.fix({"on": 1, "x": {"a": 5}})).status == "infeasible"
    del points["b", 1]
    with pytest.raises(ol.DataError, match="no value for g = b, k = 1"):
        spec.compile({"xs": points, "ys": points})


def test_soften_by_label_and_again():
    spec = ol.Spec()
    i = spec.set("i")
    x = spec.var("x", i, lb=0, ub=2)
    spec.constraint("exact", x[i] == spec.param("need", i)[i], forall=i)
    spec.maximize("gain", ol.sum(x[i], over=i))
    model = spec.compile({"need": {"a": 5, "b": 1}})
    soft = model.soften({"exact": {"a": 10}})
    plans = [
        ol.solve(each)
        for each in (model, soft, soft.soften({"exact": 0.5}), soft.with_data({"need": {"a": 3}}))
    ]
    assert [plan.objective for plan in plans] == [None, -27, 2, -7]
    assert plans[2].slack("exact").tolist() == [-3, -1]
    assert ol.solve(soft.with_data({"need": {"b": 3}})).status == "infeasible"
    for prices, words in (({"exact": -1}, "must be 0 or more"), ({"exakt": 1}, "Did you mean 'exact'")):
        with pytest.raises(ol.DataError, match=words):
            model.soften(prices)
