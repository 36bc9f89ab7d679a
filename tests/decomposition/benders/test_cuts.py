"""Optimality and feasibility cuts, and the cuts along a ray."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import orlop as ol
from cases.cutting_models import capacity_planning
from tests.decomposition.common.cutting.random_models import SOLVERS, assert_same_answer
from tests.decomposition.common.cutting.test_forms import two_variables


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_infeasible_subproblem_gives_a_feasibility_cut(solver):
    model = two_variables(lambda x, y: [y >= 3, y <= x], lambda x, y: x + 2 * y, lb=0)
    found = ol.benders(model, ["x"], solver=solver)
    assert (found.status, found.objective) == ("optimal", pytest.approx(9))


@pytest.mark.parametrize("kind", ["var", "integer"])
@pytest.mark.parametrize(
    ("rows", "status", "value"),
    [
        (lambda x, y: [y >= 2 * x - 10**6, y >= 0], "optimal", -500_000),
        (lambda x, y: [y >= 0, x + y <= 10**5], "optimal", -100_000),
        (lambda x, y: [y >= 0.5 * x], "unbounded", None),
        (lambda x, y: [y <= x], "unbounded", None),
        (lambda x, y: [y - 0.5 * x >= 1, y - 0.5 * x <= 0], "infeasible", None),
    ],
)
def test_a_master_that_is_unbounded_before_its_cuts(kind, rows, status, value):
    found = ol.benders(two_variables(rows, lambda x, y: y - x, x=kind), ["x"])
    assert (found.status, found.objective) == (status, value and pytest.approx(value))


def test_each_independent_subproblem_gives_its_own_cut():
    assert ol.benders(capacity_planning(3, 4, 7)).history["cuts"].iloc[0] > 7


def test_workers_and_executors_give_the_same_optimum():
    model = capacity_planning(4, 5, 10)
    assert_same_answer(ol.benders(model, workers=2), model)
    with ThreadPoolExecutor(2) as threads:
        assert_same_answer(ol.benders(model, executor=threads), model)
