import itertools
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orlop as ol
from cases.search_fronts import distances, zdt1
from orlop.search import METHODS
from orlop.search.results import nondominated
from tests.search.models import Counted, bowl, box, knapsack, lowest

SINGLE = ("ga", "pso", "anneal")


def search(model, method="ga", budget=600, **options):
    return ol.solve(model, method, options={"budget": budget, **options})


@pytest.mark.parametrize("method", METHODS)
def test_finds_the_minimum_and_claims_no_proof(method):
    function = Counted(bowl)
    found = search(lowest(function), method)
    assert (found.status, found.bound, found.gap) == ("feasible", None, None)
    assert found.objective == pytest.approx(1, abs=2e-3)
    assert found["height"] == bowl(found["x"].to_numpy())["height"]
    assert len(set(function.calls)) == len(function.calls) == len(found.history) <= 600
    assert found.history["level"].min() == found.objective


@pytest.mark.parametrize("method", METHODS)
def test_a_seed_fixes_the_search_even_where_designs_fail_alike(method):
    spec, _, x, made = box(lambda x: {"height": np.nan if x[1] > 0.4 else x.sum()})
    spec.minimize("level", made["height"])
    spec.maximize("first", x[0])
    options = {"mutation": "gaussian"} if method == "ga" else {}
    once, again, other = (search(spec.compile(), method, 100, seed=seed, **options) for seed in (None, 0, 1))
    assert once.history.equals(again.history)
    assert not once.history.equals(other.history)


@pytest.mark.parametrize("method", SINGLE)
def test_mixed_variables_match_enumeration(method):
    def cost(n, on, metal):
        assert metal.sum() == 1 and n == round(n) and on in (0, 1)
        return {"cost": (n - 4) ** 2 + 3 * (1 - on) + metal @ [2.0, 0.5, 3.0, 1.0]}

    spec = ol.Spec()
    m = spec.set("material", members=["steel", "oak", "gold", "tin"])
    inputs = [spec.integer("n", lb=-3, ub=9), spec.binary("on"), spec.choice("metal", of=m)]
    spec.minimize("total", spec.black_box("make", cost, inputs, {"cost": ()})["cost"])
    found = search(spec.compile(), method)
    assert (found.objective, found["n"], found["on"], found["metal"].idxmax()) == (0.5, 4, 1, "oak")
    held = search(spec.compile().fix({"n": 6, "metal": {"oak": 0}}), method, 100)
    assert (held.objective, held["metal"].idxmax()) == (5, "tin")


@settings(max_examples=5)
@given(st.integers(0, 10**6), st.sampled_from(["ga", "anneal"]), st.sampled_from([None, 3]))
def test_knapsacks_match_the_exact_solver(seed, method, count):
    values, weights = np.random.default_rng(seed).integers(1, 20, (2, 8))
    model = knapsack(values, weights, int(weights.sum() // 2), count)
    assert search(model, method, 800).objective == pytest.approx(ol.solve(model).objective)


@pytest.mark.parametrize("method", SINGLE)
def test_a_rare_cardinality_is_met_and_nothing_else_is_simulated(method):
    function = Counted(lambda on: {"gain": on @ np.arange(60)})
    spec = ol.Spec()
    i = spec.set("i", members=range(60))
    on = spec.binary("on", i)
    spec.constraint("three", ol.sum(on[i], over=i) == 3)
    spec.maximize("total", spec.black_box("f", function, [on], {"gain": ()})["gain"])
    assert search(spec.compile(), method, 300).objective > 140
    assert {sum(call) for call in function.calls} == {3}


@pytest.mark.parametrize("method", SINGLE)
def test_linear_and_curved_equalities_hold_at_every_call(method):
    function = Counted(bowl)
    spec, i, x, made = box(function, size=4)
    spec.constraint("shares", ol.sum(x[i], over=i, where=i < 2) == 1)
    spec.constraint("circle", x[2] ** 2 + x[3] ** 2 == 1)
    spec.minimize("level", made["height"])
    found = search(spec.compile(), method, 400)
    assert found.objective == pytest.approx(1 + 2 * 0.2**2 + 2 * (0.5**0.5 - 0.3) ** 2, abs=2e-3)
    calls = np.array(function.calls)
    assert np.allclose(calls[:, :2].sum(axis=1), 1) and np.allclose((calls[:, 2:] ** 2).sum(axis=1), 1)


def test_a_free_variable_that_names_an_output_is_computed():
    spec, _, _, made = box()
    doubled = spec.var("doubled")
    spec.constraint("name", doubled == 2 * made["height"])
    spec.minimize("inverse", -1 / doubled)
    assert search(spec.compile())["doubled"] == pytest.approx(2, abs=5e-3)


def test_lot_sizing_with_implications_comes_close_to_its_optimum():
    spec = ol.Spec()
    t = spec.set("week", members=range(5))
    demand = spec.param("demand", t)
    make, stock = spec.var("make", t, lb=0, ub=60), spec.var("stock", t, lb=0, before=0)
    setup = spec.binary("setup", t)
    spec.constraint("balance", stock[t - 1] + make[t] == demand[t] + stock[t], forall=t)
    spec.constraint("needs", ol.implies(setup[t] == 0, make[t] <= 0), forall=t)
    spec.minimize("cost", ol.sum(50 * setup[t] + stock[t], over=t))
    model = spec.compile({"demand": [20, 10, 35, 5, 15]})
    best = ol.solve(model).objective
    assert best - 1e-4 <= search(model, budget=1500).objective <= 1.02 * best


def test_a_constraint_on_an_output_is_kept():
    spec, i, x, made = box()
    spec.constraint("low", made["height"] <= 1.08)
    spec.maximize("reach", ol.sum(x[i], over=i))
    assert 0.98 < search(spec.compile(), budget=1500).objective <= 1 + 1e-5


@pytest.mark.parametrize("method", SINGLE)
def test_no_feasible_design_is_unknown_and_names_the_row(method):
    spec, _, _, made = box()
    spec.constraint("impossible", made["height"] <= 0)
    found = search(spec.compile(), method, 50)
    assert (found.status, found.objective) == ("unknown", None)
    assert "impossible" in found.message


def test_a_fix_outside_the_bounds_costs_no_call():
    function = Counted(bowl)
    assert search(lowest(function).fix({"x": 2.0})).status == "unknown"
    assert not function.calls
    assert search(lowest(function).fix({"x": 0.3})).objective == 1
    assert len(function.calls) == 1


def test_a_ratio_to_zero_is_never_the_answer():
    spec = ol.Spec()
    n = spec.integer("n", lb=0, ub=3)
    spec.maximize("ratio", 1 / n)
    assert search(spec.compile(), budget=40).objective == 1


@pytest.mark.parametrize("method", SINGLE)
def test_a_start_is_never_lost(method):
    model = lowest(lambda x: {"height": float(np.abs(x - 0.123).max() > 1e-12)})
    assert ol.solve(model, method, start={"x": 0.123}, options={"budget": 30}).objective == 0


def test_a_small_front_is_the_enumerated_one():
    gains = np.array([[4, 1, 3, 2, 5, 1], [1, 5, 2, 4, 1, 3]])
    spec = ol.Spec()
    i = spec.set("i", members=range(6))
    take, a, b = spec.binary("take", i), spec.param("a", i), spec.param("b", i)
    spec.constraint("three", ol.sum(take[i], over=i) <= 3)
    spec.maximize("first", ol.sum(a[i] * take[i], over=i))
    spec.minimize("second", -ol.sum(b[i] * take[i], over=i))
    model = spec.compile({"a": gains[0], "b": gains[1]})
    sums = {tuple(gains[:, list(c)].sum(axis=1)) for c in itertools.combinations(range(6), 3)}
    best = {p for p in sums if not any(q != p and q[0] >= p[0] and q[1] >= p[1] for q in sums)}
    front = search(model, "nsga2", 300)
    assert {(p, -q) for p, q in front.table.itertuples(index=False)} == best
    assert (front.status, front.complete) == ("feasible", False)
    assert [each["second"] for each in front.solutions] == list(front.table["second"])
    assert ol.solve(model, "nsga2", objective="second", options={"budget": 300}).objective == -12


@given(st.lists(st.tuples(*[st.integers(0, 3)] * 3), max_size=12))
def test_nondominated_is_the_definition(rows):
    best = {p for p in rows if not any(q != p and all(map(int.__le__, q, p)) for q in rows)}
    assert sorted(rows[k] for k in nondominated(np.array(rows, float).reshape(-1, 3))) == sorted(best)


@pytest.mark.parametrize("name", ["zdt1", "dtlz2"])
@pytest.mark.parametrize("method", ["nsga2", "nsga3"])
def test_fronts_are_as_close_as_pymoos_own(name, method):
    ours, _, theirs, _ = distances(name, method, seed=1, budget=800, size=6)
    assert ours <= theirs + 1e-9


def test_regret_runs_over_a_search():
    spec = ol.Spec()
    x, centre = spec.var("x", lb=0, ub=10), spec.param("centre", default=0)
    loss = spec.black_box("f", lambda x, centre: {"loss": abs(x - centre)}, [x, centre], {"loss": ()})
    spec.minimize("total", loss["loss"])

    def solver(model, **limits):
        return ol.solve(model, "pso", options={"budget": 400}, **limits)

    found = ol.minmax_regret(spec.compile(), {"a": {"centre": 2}, "b": {"centre": 8}}, solver=solver)
    assert (found.regret, found.solution["x"]) == pytest.approx((3, 5), abs=0.03)


def test_each_scenario_of_an_extensive_form_has_its_own_black_box():
    spec = ol.Spec()
    x, centre = spec.var("x", lb=0, ub=10), spec.param("centre", default=0)
    loss = spec.black_box("f", lambda x, centre: {"loss": (x - centre) ** 2}, [x, centre], {"loss": ()})
    spec.minimize("total", loss["loss"])
    scenarios = {"a": {"centre": 2}, "b": {"centre": 8}}
    model = ol.extensive_form(
        spec.compile(), scenarios, first_stage=["x"], probabilities={"a": 0.75, "b": 0.25}
    )
    assert search(model, "pso", 300)["x"] == pytest.approx(3.5, abs=0.05)
    assert ol.surrogate_search(model, budget=10, options={"budget": 200})["x"] == pytest.approx(3.5, abs=0.2)


def test_an_exact_solver_names_the_searches():
    with pytest.raises(ol.SolverError, match="nsga2"):
        ol.solve(lowest())


def test_an_unbounded_variable_is_named():
    spec = ol.Spec()
    spec.minimize("square", spec.var("x", lb=0) ** 2)
    with pytest.raises(ol.SolverError, match="bound x with ub="):
        search(spec.compile())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"budjet": 5}, "Did you mean 'budget'"),
        ({"budget": 0}, "budget must be"),
        ({"seed": "a"}, "seed must be"),
        ({"population": 2.5}, "population must be"),
        ({"mutation": "wild"}, "mutation must be"),
        ({"crossover_rate": 70}, "probability"),
        ({"timeout": -1}, "timeout must be"),
        ({"workers": 0}, "workers must be"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(ol.SolverError, match=words):
        ol.solve(zdt1(2), "ga", options=options)


def test_anneal_needs_no_extra():
    script = (
        "import sys; sys.modules['pymoo'] = sys.modules['sklearn'] = None\n"
        "import orlop as ol\n"
        "spec = ol.Spec(); spec.maximize('b_', spec.binary('b')); model = spec.compile()\n"
        "print(ol.solve(model, 'anneal', options={'budget': 20}).objective)\n"
        "ol.solve(model, 'ga')"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60)
    assert done.stdout == "1.0\n"
    assert 'pip install "orlop[search]"' in done.stderr
