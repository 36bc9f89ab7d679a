"""Each decomposition gives the status and the optimum of the undecomposed model."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orlop as ol
from tests.decomposition.common.cutting.random_models import SOLVERS, assert_same_answer, random_model

NAMED = partial(ol.benders, master=["y"])
KINDS = {
    "classical": (ol.benders, {}),
    "continuous master": (NAMED, {"master": "mixed"}),
    "missing bounds": (NAMED, {"master": "mixed", "open_ended": True}),
    "integer L-shaped": (NAMED, {"integer_recourse": True}),
    "integer subproblems, continuous master": (NAMED, {"integer_recourse": True, "master": "mixed"}),
    "integer subproblems, missing bounds": (
        NAMED,
        {"integer_recourse": True, "master": "mixed", "open_ended": True},
    ),
    "combinatorial, continuous master": (
        partial(ol.combinatorial_benders, master=["y"]),
        {"master": "mixed"},
    ),
    "combinatorial": (ol.combinatorial_benders, {}),
    "combinatorial, missing bounds": (ol.combinatorial_benders, {"open_ended": True}),
    "combinatorial, integer subproblems": (
        partial(ol.combinatorial_benders, master=["y"]),
        {"integer_recourse": True},
    ),
    "no-good": (partial(ol.combinatorial_benders, cuts="no_good"), {}),
}


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "no-good"])
@settings(max_examples=8)
@given(seed=st.integers(0, 10**6))
def test_on_highs(kind, seed):
    driver, features = KINDS[kind]
    model = random_model(seed, **features)
    assert_same_answer(driver(model), model)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    "kind",
    [kind for kind in KINDS if ", continuous master" not in kind and "subproblems, missing" not in kind],
)
def test_on_every_solver(kind, solver):
    driver, features = KINDS[kind]
    for seed in (2, 3):
        model = random_model(seed, **features)
        assert_same_answer(driver(model, solver=solver), model)


@pytest.mark.parametrize("driver", [ol.benders, ol.combinatorial_benders])
@pytest.mark.parametrize("factor", [1e-8, 1e6])
def test_the_units_of_the_objective_do_not_matter(driver, factor):
    for seed in range(4):
        model = random_model(seed)
        costs = replace(model.objective, coefficients=model.objective.coefficients * factor, constant=0.0)
        direct, found = ol.solve(model), driver(model.derive(objectives=(costs,)))
        assert found.status == direct.status
        if direct.status == "optimal":
            assert found.objective / factor == pytest.approx(
                direct.objective - model.objective.constant, abs=1e-4
            )


@pytest.mark.parametrize("driver", [ol.benders, ol.combinatorial_benders])
@pytest.mark.parametrize("sense", ["minimize", "maximize"])
@pytest.mark.parametrize("master", [None, ["on", "level"]])
def test_rewrites(driver, sense, master):
    spec = ol.Spec("Rewrites")
    t = spec.set("period", range(2))
    on, level = spec.binary("on", t), spec.integer("level", lb=-1, ub=2)
    flow, price = spec.var("flow", t, lb=-4, ub=6), spec.param("price", t)
    spec.constraint("idle", ol.implies(on[t] == 0, flow[t] == 0), forall=t)
    spec.constraint("high", ol.implies(level >= 1, ol.sum(flow[t], over=t) <= 3))
    spec.constraint("ramp", abs(flow[t] - flow[t.wrap(-1)]) <= 4 + level, forall=t)
    terms = price[t] * flow[t] + abs(flow[t] - 1) - 0.5 * on[t] * flow[t.wrap(1)] + on[t]
    getattr(spec, sense)("value", ol.sum(terms, over=t) + abs(level) + 7)
    model = spec.compile({"price": np.array([2.0, -3.0])})
    found = driver(model, master)
    assert_same_answer(found, model)
    assert model.evaluate({name: found[name] for name in ("on", "level", "flow")}).status == "feasible"


@pytest.mark.parametrize("outer", [ol.solve, ol.benders, ol.combinatorial_benders])
@pytest.mark.parametrize("inner", [ol.benders, ol.combinatorial_benders])
def test_drivers_nest(outer, inner):
    for seed in (2, 3):
        model = random_model(seed)
        assert_same_answer(outer(model, solver=inner), model)
