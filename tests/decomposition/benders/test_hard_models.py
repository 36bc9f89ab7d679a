"""Small instances of the models that people decompose, and recourse that integer cuts cannot price."""

from functools import partial

import numpy as np
import pytest
from scipy import sparse

import orlop as ol
from cases.hard_generated import (
    booked_hours,
    demand_scenarios,
    network_design,
)
from orlop.decomposition.benders.centre import analytic_centre
from tests.decomposition.common.cutting.random_models import assert_same_answer
from tests.decomposition.common.test_keywords import DEMANDS, lots
from tests.decomposition.common.test_units import assert_optimal


def test_continuous_first_stage_with_binary_recourse():
    model, _ = lots()
    extensive = ol.two_stage(model, DEMANDS, ["make"])
    assert_optimal(ol.two_stage(model, DEMANDS, ["make"], method="benders").solution, extensive.objective)


def test_integer_first_stage_with_no_upper_bound_and_integer_recourse():
    spec = ol.Spec("Vans")
    own, hire = spec.integer("own", lb=0), spec.integer("hire", lb=0)
    spec.constraint("enough", 3 * own + 2 * hire >= spec.param("need"))
    spec.minimize("cost", 4 * own + 5 * hire)
    needs = {"calm": {"need": 7}, "busy": {"need": 16}}
    assert_optimal(ol.two_stage(spec.compile({"need": 10}), needs, ["own"], method="benders").solution, 21)


def test_benders_takes_an_implication_that_the_master_switches():
    pytest.importorskip("pyscipopt")
    model, _ = lots(most=np.inf)
    assert_optimal(ol.benders(model, ["setup"], solver="scip"), 87)


def test_a_plan_s_cost_bounds_the_master_s_integers_for_a_resumed_run_too(tmp_path):
    spec, sizes = ol.Spec("Vans"), []
    s = spec.set("day", range(3))
    own, hire = spec.integer("own", lb=0), spec.integer("hire", s, lb=0)
    spec.constraint("enough", 3 * own + 4 * hire[s] >= spec.param("need", s)[s], forall=s)
    spec.minimize("cost", 9 * own + 5 * ol.sum(hire[s], over=s))
    model = spec.compile({"need": [7, 16, 29]})

    def watching(problem, **limits):
        sizes.append(problem.columns.blocks["hire"].size)
        return ol.solve(problem, **limits)

    assert ol.benders(model, ["own"], gap=0.05, solver=watching, checkpoint=tmp_path).status == "optimal"
    assert_same_answer(ol.benders(model, ["own"], solver=watching, checkpoint=tmp_path), model)
    assert max(sizes) == 1  # The full model was never solved.


def test_booked_hours():
    model = booked_hours(3)
    run = partial(ol.two_stage, model, demand_scenarios(model, 3), ["booked"])
    assert_optimal(run(method="benders").solution, run().objective)


def capacities(shedding, money):
    """Ten kinds of plant for twelve days of six hours."""
    rng, spec = np.random.default_rng(0), ol.Spec("Capacities")
    g, d, h = spec.set("kind", range(10)), spec.set("day", range(12)), spec.set("hour", range(6))
    build, power = spec.var("build", g, lb=0), spec.var("power", g, d, h, lb=0)
    shed = spec.var("shed", d, h, lb=0, ub=np.inf if shedding else 0)
    spec.constraint(
        "meet", ol.sum(power[g, d, h], over=g) + shed[d, h] == spec.param("demand", d, h)[d, h], (d, h)
    )
    spec.constraint(
        "output", power[g, d, h] <= spec.param("available", g, d, h)[g, d, h] * build[g], (g, d, h)
    )
    running = ol.sum(spec.param("fuel", g)[g] * power[g, d, h], over=(g, d, h)) + 5000 * ol.sum(
        shed[d, h], over=(d, h)
    )
    spec.minimize("cost", money * (1000 * ol.sum(build[g], over=g) + running))
    return spec.compile(
        {
            "demand": rng.uniform(500, 2000, (12, 6)),
            "available": rng.random((10, 12, 6)),
            "fuel": rng.uniform(0, 90, 10),
        }
    )


@pytest.mark.parametrize(("shedding", "money"), [(True, 1), (False, 1), (True, 1e3), (False, 1e-6)])
def test_levels_need_few_rounds_in_any_units(shedding, money):
    model = capacities(shedding, money)
    found = ol.benders(model, ["build"], gap=1e-3)
    assert found.objective == pytest.approx(ol.solve(model).objective, rel=1e-3)
    assert found.status == "optimal" and len(found.history) <= 30


@pytest.mark.parametrize(("seed", "solver"), [(0, "highs"), (1, "highs"), (2, "gurobi")])
def test_each_commodity_of_a_network_gives_its_own_cut(seed, solver):
    model = network_design(9, seed)
    found = ol.benders(model, solver=solver)
    assert_same_answer(found, model)
    assert found.history["cuts"].iloc[0] >= 18


def test_the_centre_of_a_simplex():
    matrix = sparse.csr_array(np.vstack([np.eye(3), [1, 1e6, 1e-3]]))
    centre = analytic_centre(matrix, np.array([0, 0, 0, 3.0]), np.array([np.inf] * 3 + [3.0]), np.zeros(3))
    assert centre == pytest.approx([1, 1e-6, 1e3], rel=0.1)
    assert (
        analytic_centre(matrix, np.array([4, 0, 0, -np.inf]), np.array([np.inf] * 3 + [3.0]), np.zeros(3))
        is None
    )
