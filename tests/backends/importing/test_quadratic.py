"""Quadratic terms of other libraries' models, against optima that are worked out by hand.

On the line a + b = 2, the cost a² + ab + 2b² - 3a is 2a² - 9a + 8, which is least at a = 2.25. The row
a² + 2b² + ab - b <= 4 is 2a² - 5a + 2 <= 0 there, which holds from a = 0.5 to 2.
"""

import numpy as np
import pytest

import orlop as ol

FREE, LIMITED = (2.25, -2.125), (2.0, -2.0)


def cost(a, b):
    return a * a + a * b + 2 * b * b - 3 * a


def curve(a, b):
    return a * a + 2 * b * b + a * b - b <= 4


def in_pyomo():
    import pyomo.environ as pyo

    m = pyo.ConcreteModel()
    m.b, m.a, m.two = pyo.Var(bounds=(-5, 5)), pyo.Var(bounds=(-5, 5)), pyo.Var()
    m.two.fix(2)
    m.line, m.curve = pyo.Constraint(expr=m.two * (m.a + m.b) == 4), pyo.Constraint(expr=curve(m.a, m.b))
    m.cost = pyo.Objective(expr=cost(m.a, m.b))
    return m


def in_linopy():
    import linopy
    import pandas as pd

    m, pair = linopy.Model(), pd.RangeIndex(2, name="k")
    m.add_variables(0, 1, coords=[pair], mask=pd.Series([False, True], pair), name="masked")
    b, a = (m.add_variables(-5, 5, name=name) for name in "ba")
    m.add_constraints(a + b == 2)
    m.add_objective(cost(a, b))
    return m


def in_gurobi():
    """The names put both rows and columns in another order."""
    import gurobipy as gp

    m = gp.Model(env=gp.Env(params={"OutputFlag": 0}))
    _, b, _, a = (m.addVar(-5, 5, name=name) for name in ("x[0]", "b", "x[1]", "a"))
    m.addConstr(a <= 5, "rows[0]")
    m.addConstr(a + b == 2, "line")
    m.addConstr(curve(a, b), "rows[1]")
    m.setObjective(cost(a, b))
    return m


def in_scip():
    import pyscipopt

    m = pyscipopt.Model()
    b, a, total = (m.addVar(name, lb=-5, ub=5) for name in ("b", "a", "total"))
    m.addConss([a + b == 2, curve(a, b), cost(a, b) <= total])
    m.setObjective(total)
    return m


def in_highs():
    import highspy

    m = highspy.Highs()
    m.silent()
    b, a = (m.addVariable(-5, 5, name=name) for name in "ba")
    m.addConstr(a + b == 2)
    m.setObjective(-3 * a)
    m.passHessian(2, 3, highspy.HessianFormat.kTriangular, [0, 2], [0, 1, 1], np.array([4.0, 1.0, 2.0]))
    return m


@pytest.mark.parametrize(
    ("build", "best"),
    [(in_pyomo, LIMITED), (in_linopy, FREE), (in_gurobi, LIMITED), (in_scip, LIMITED), (in_highs, FREE)],
)
def test_quadratic_terms_are_kept(build, best):
    native = build()
    found = ol.solve(ol.import_model(native), "auto")
    assert found.status == "optimal"
    assert (found["a"], found.objective) == pytest.approx(best, abs=1e-4)
    ol.load_solution(native, found)
    if build is in_linopy:
        assert native.objective.value == pytest.approx(best[1])


def test_a_solver_that_cannot_take_a_term_names_its_row():
    with pytest.raises(ol.OrlopError, match="curve"):
        ol.solve(ol.import_model(in_pyomo()), "mip")


def test_scenarios_may_differ_in_their_quadratic_terms():
    steeper = in_pyomo()
    steeper.cost.expr += 3 * steeper.a**2  # 5a² - 9a + 8, and with the other 3.5a² - 9a + 8 on average
    both = ol.two_stage(ol.import_model(in_pyomo()), [in_pyomo(), steeper], ["a"], solver="auto")
    assert both.solution["a"] == pytest.approx(9 / 7, abs=1e-3)
