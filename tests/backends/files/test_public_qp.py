"""The quicker public quadratic files. `benchmarks/public_qp.py` has them all, on every solver."""

import pytest

import orlop as ol
from cases.public_qp import known_answers, verdict

pytestmark = pytest.mark.public

QP = [
    "CVXQP1_S",
    "DUALC1",
    "GENHS28",
    "HS118",
    "HS21",
    "HS35",
    "LOTSCHD",
    "QADLITTL",
    "QAFIRO",
    "QPCBLEND",
    "QPTEST",
]
CONVEX, NONCONVEX = ["circle", "meanvarx", "meanvarxsc"], ["tltr", "ex1266"]
# For each solver: its library, and the files that it solves. It refuses the rest.
TAKES = {
    "highs": ("highspy", QP),
    "auto:highs": ("highspy", QP + CONVEX),
    "gurobi": ("gurobipy", QP + CONVEX + NONCONVEX),
    "scip": ("pyscipopt", QP + CONVEX + NONCONVEX),
    "clarabel": ("clarabel", [*QP, "circle"]),
    "ipopt": ("casadi", [*QP, "circle"]),
    "mip": ("mip", []),
}


@pytest.fixture(scope="module")
def cases(public):
    table = known_answers(public / "qp")
    return {
        each.name: (ol.read(each.path), each)
        for each in table.itertuples()
        if each.name in QP + CONVEX + NONCONVEX
    }


@pytest.mark.parametrize("solver", TAKES)
def test_each_solver_gives_the_published_optimum_or_refuses(cases, solver):
    library, solved = TAKES[solver]
    pytest.importorskip(library)
    for name, (model, case) in cases.items():
        word, found = verdict(model, case, solver, None)
        assert word == ("optimal" if name in solved else "refused"), (name, found)
        assert name in solved or str(found).startswith(case.path.name)


@pytest.mark.parametrize("form", ["lp", "qps.gz"])
def test_round_trips(cases, tmp_path, form):
    for name in QP + CONVEX:
        model, case = cases[name]
        ol.write(model, tmp_path / f"back.{form}")
        assert verdict(ol.read(tmp_path / f"back.{form}"), case, "auto:highs", None)[0] == "optimal", name
