"""Models at the edge of what the two Benders drivers take, and the errors beyond it."""

from dataclasses import replace

import pytest

import orlop as ol
from cases.cutting_models import capacity_planning
from tests.decomposition.common.cutting.random_models import SOLVERS, assert_same_answer

DRIVERS = [ol.benders, ol.combinatorial_benders]


def two_variables(rows, objective, *, x="var", y="var", **bounds):
    spec = ol.Spec("Small")
    first, second = getattr(spec, x)("x", **bounds), getattr(spec, y)("y")
    for number, row in enumerate(rows(first, second)):
        spec.constraint(f"row{number}", row)
    spec.minimize("cost", objective(first, second))
    return spec.compile()


@pytest.mark.parametrize("driver", DRIVERS)
def test_an_empty_master_or_subproblem_is_a_plain_solve(driver):
    linear = two_variables(lambda x, y: [y >= 3, y <= x], lambda x, y: x + 2 * y)
    assert driver(linear).dual("row0") == pytest.approx(3)
    direct = two_variables(lambda x, y: [y >= 2.5, y <= x], lambda x, y: x + 2 * y, x="integer", y="integer")
    assert (driver(direct).status, driver(direct).objective) == ("optimal", 9)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("driver", DRIVERS)
def test_a_nearly_zero_binary_opens_no_big_m_row(driver, solver):
    spec = ol.Spec("Leak")
    x, w, y = spec.var("x", lb=0), spec.var("w", lb=0), spec.binary("y")
    spec.constraint("open", x <= 1e7 * y)
    spec.constraint("need", x + w >= 1)
    spec.minimize("cost", 100 * y + x + 200 * w)
    found = driver(spec.compile(), solver=solver)
    assert (found.status, found.objective) == ("optimal", pytest.approx(101))


def three_jobs(written):
    """On one machine, shortest first is best: they end at 1, 3 and 7."""
    spec = ol.Spec("One machine")
    i = spec.set("job", range(3))
    j = i.alias("other")
    length, end = spec.param("length", i), spec.var("end", i)
    first = spec.binary("first", i, j, where=i < j)
    spec.constraint("begun", end[i] >= length[i], forall=i)
    for value, slack in ((1, end[j] - length[j] - end[i]), (0, end[i] - length[i] - end[j])):
        off = 1 - first[i, j] if value else first[i, j]
        row = slack >= -1000 * off if written == "big-M" else ol.implies(first[i, j] == value, slack >= 0)
        spec.constraint(f"order{value}", row, forall=(i, j), where=i < j)
    spec.minimize("total", ol.sum(end[i], over=i))
    return spec.compile({"length": [4, 1, 2]})


def test_a_solver_need_give_no_duals():
    def no_duals(model, **limits):
        return replace(ol.solve(model, **limits), duals=None, reduced_costs=None)

    model = capacity_planning(3, 3, 2)
    assert_same_answer(ol.benders(model, solver=no_duals), model)
    assert_same_answer(ol.combinatorial_benders(model, solver=no_duals), model)


@pytest.mark.parametrize("driver", DRIVERS)
@pytest.mark.parametrize("x", ["var", "integer"])
@pytest.mark.parametrize("y", ["var", "integer"])
def test_any_variable_can_be_named_for_the_master(driver, x, y):
    model = two_variables(lambda x, y: [y >= 2.5, y <= x], lambda x, y: x + 2 * y, x=x, y=y)
    assert_same_answer(driver(model, ["x"]), model)


@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize("driver", DRIVERS)
def test_an_implication_that_the_master_switches_needs_no_big_m(driver, solver):
    found = driver(three_jobs("implication"), solver=solver)
    assert (found.status, found.objective) == ("optimal", pytest.approx(11))


@pytest.mark.parametrize("driver", DRIVERS)
@pytest.mark.parametrize("master", [["end"], {"first": [(0, 1)]}, {"first": None, "end": [0, 1]}])
def test_any_other_implication_is_left_to_a_solver_that_takes_it(driver, master):
    found = driver(three_jobs("implication"), master, solver="scip")
    assert (found.status, found.objective) == ("optimal", pytest.approx(11))
    with pytest.raises(ol.SpecError, match=r"No finite big-M.*end"):
        driver(three_jobs("implication"), master)


@pytest.mark.parametrize("driver", DRIVERS)
def test_bad_arguments(driver):
    model = capacity_planning(2, 2, 1)
    with pytest.raises(ol.DataError, match="Did you mean 'build'"):
        driver(model, ["biuld"])
    with pytest.raises(ol.DataError, match="list of variable names"):
        driver(model, 3)
    with pytest.raises(ol.SolverError, match="Compile it first"):
        driver(model.source.spec)
    with pytest.raises(ol.SolverError, match="Did you mean 'no_good'"):
        ol.combinatorial_benders(model, cuts="nogood")
