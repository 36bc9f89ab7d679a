"""Quadratic objectives and rows in files, judged by arithmetic and by the other programs."""

import gzip

import numpy as np
import pytest
from scipy.optimize import minimize

import orlop as ol
from tests.backends.files.programs import loaded, optimum_by

pytestmark = pytest.mark.filterwarnings("ignore:An MPS file maximises")

# Each says: minimise x + 3 x² + 5 x y − y², with y + 2 x² − 3 x y ≤ 100.
ROWS = "ROWS\n N goal\n N other\n L cap\nCOLUMNS\n x goal 1\n y cap 1\nRHS\n R cap 100\n"
CAP = "QCMATRIX cap\n x x 2\n x y -1.5\n y x -1.5\n"
SPELLINGS = {
    "cplex.lp": "min\n x + [ 6 x ^2 + 10 x * y - 2 y ^2 ] / 2\n"
    "st\n cap: y + [ 2 x ^ 2 - 3 x * y ] <= 100\nend",
    "tight.lp": "min\n x+[10y*x-2y^2+6x^2]/2\nst\n cap:[2x*x-3x*y]+y<=100\nend",
    "split.lp": "min\n [3 x^2 + 2 x y] - [ y^2 - 3 * y * x] + x + [ ]/2\n"
    "st\n cap: -[6 x * y -4 x x]/ 2 + y <= 100\nend",
    "upper.qps": f"{ROWS}QUADOBJ\n x x 6 y 5\n y y -2\n{CAP}ENDATA",
    "lower.QPS": f"{ROWS}{CAP}QUADOBJ\n y y -2\n y x 5\n x x 6\nQSECTION other\n x x 9\nENDATA",
    "whole.mps": f"{ROWS}QMATRIX\n x x 6\n x y 5\n y x 5\n y y -2\nQCMATRIX cap\n y x -3\n x x 2\nENDATA",
    "section.Qps.gz": f"{ROWS}QSECTION goal\n x x 6\n y x 5\n y y -2\nQSECTION cap\n x x 4\n y x -3\nENDATA",
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_is_the_same_model(tmp_path, name):
    content = SPELLINGS[name].encode()
    (tmp_path / name).write_bytes(gzip.compress(content) if name.endswith("gz") else content)
    model = ol.read(tmp_path / name)
    point = model.evaluate({"x": 2, "y": 7})
    assert point.objective == 2 + 12 + 70 - 49 and point.slack("cap") == 100 - (7 + 8 - 42)
    assert len(model.columns) == 2 + 5
    with pytest.raises(ol.OrlopError, match=rf"{name}: 'cap' .* only linear"):
        ol.solve(model, "mip")


def test_names_with_brackets_and_the_row_that_is_not_convex(tmp_path):
    rows = "".join(f" r{k}: [x[{k}]^2 {'+-'[k == 27]} x[30] * x[30]] <= 4\n" for k in range(30))
    (tmp_path / "many.lp").write_text(f"max\n x[1]\nst\n{rows}end\n")
    model = ol.read(tmp_path / "many.lp")
    assert len(model.definitions) == 1 and model.row("r3") == "r3: x[30] ** 2 + x[3] ** 2 <= 4"
    with pytest.raises(ol.OrlopError, match=r"many\.lp: .* r27 is not provably convex"):
        ol.solve(model, "clarabel")


def random_model(seed, rows=True):
    """A convex model, and its optimum by SciPy."""
    random, spec, sign = np.random.default_rng(seed), ol.Spec("Random"), (-1) ** seed
    x = [spec.var(f"x{k}", lb=-2, ub=3) for k in range(4)]
    (a, b), c = random.integers(-3, 4, (2, 4, 4)).tolist(), random.integers(-9, 10, 4).tolist()

    def goal(x):
        return sum(np.dot(each, x) ** 2 for each in a) / 4 + np.dot(c, x) + x[0] * x[0] + 7

    def room(x):
        return 3 - sum(np.dot(each, x) ** 2 for each in b) - x[1]

    (spec.minimize if sign > 0 else spec.maximize)("goal", sign * goal(x))
    spec.constraint("total", sum(x) <= 1)
    limits = [lambda x: 1 - sum(x), *[room] * rows]
    if rows:
        spec.constraint("room", room(x) >= 0)
    constraints = [{"type": "ineq", "fun": each} for each in limits]
    found = minimize(goal, np.zeros(4), bounds=[(-2, 3)] * 4, constraints=constraints, tol=1e-10)
    return spec.compile({}), sign * found.fun


def by_cplex(file, copy):
    native = pytest.importorskip("cplex").Cplex()
    for stream in ("results", "log", "warning"):
        getattr(native, f"set_{stream}_stream")(None)
    native.read(str(file))
    native.write(str(copy))
    native.solve()
    return native.solution.get_objective_value()


@pytest.mark.parametrize("program", ["gurobi", "scip", "highs", "cplex"])
@pytest.mark.parametrize("form", ["lp", "mps"])
def test_other_programs_read_ours_and_we_read_theirs(tmp_path, program, form):
    ours, theirs = tmp_path / f"ours.{form}", tmp_path / f"theirs.{form}"
    for seed in range(2):
        model, best = random_model(seed, rows=program != "highs")
        ol.write(model, ours)
        if program == "cplex":
            found = by_cplex(ours, theirs)
        else:
            found, native = optimum_by(program, ours), loaded(program, ours)
            writer = {"gurobi": "write", "scip": "writeProblem", "highs": "writeModel"}[program]
            getattr(native, writer)(str(theirs))
        again = [ol.solve(ol.read(file), "auto").objective for file in (ours, theirs)]
        if (program, form) == ("cplex", "mps"):  # It negates a maximisation.
            again[1] *= model.objective.sign
        assert [found, *again] == pytest.approx([best] * 3, rel=1e-4)


@pytest.mark.parametrize("form", ["lp", "mps"])
def test_what_pyomo_writes(tmp_path, form):
    pyo = pytest.importorskip("pyomo.environ")
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var()
    m.goal = pyo.Objective(expr=(m.x - m.y) ** 2 - m.x - m.y + 3)
    m.ellipse = pyo.Constraint(expr=m.x**2 + m.x * m.y + m.y**2 <= 12)
    m.write(str(tmp_path / f"m.{form}"))
    assert ol.solve(ol.read(tmp_path / f"m.{form}"), "auto").objective == pytest.approx(-1, abs=1e-5)


@pytest.mark.parametrize("form", ["lp", "mps"])
@pytest.mark.parametrize("native", [False, True])
def test_cones_ranges_quotients_sets_and_indicators_are_written(tmp_path, form, native):
    spec = ol.Spec("Mixed")
    x, y, z = (spec.var(name, lb=0.5, ub=6) for name in "xyz")
    spec.minimize("far", ol.norm([x - 5, y - 4, z - 6]) + 0.1 * x**2 / z + abs(x - y) ** 2)
    spec.constraint("tiny", 1e-11 * x + 1e-11 * z * z <= 2e-10)
    ol.write(spec.compile({}), file := tmp_path / f"cone.{form}", native=native)
    best = ol.solve(spec.compile({}), "auto").objective
    assert [optimum_by("gurobi", file), ol.solve(ol.read(file), "auto").objective] == pytest.approx(
        [best] * 2, rel=1e-4
    )

    (tmp_path / "a.mps").write_text(
        "ROWS\n N goal\n L ring\n L gate\nCOLUMNS\n x goal 1 gate 1\n y goal 2\n b goal -3\n"
        "RHS\n R ring 9 gate 1\n"
        "RANGES\n S ring 5\nBOUNDS\n UP B x 5\n UP B y 5\n BV B b\nSOS\n S1 s\n x 1\n y 2\n"
        "QCMATRIX ring\n x x 1\n y y 1\nINDICATORS\n IF gate b 1\nENDATA\n"
    )
    ol.write(ol.read(tmp_path / "a.mps"), file, native=native)
    assert ("SOS" in file.read_text()) == native
    found = [optimum_by("gurobi", file), optimum_by("scip", file), ol.solve(ol.read(file), "scip").objective]
    assert found == pytest.approx([1] * 3, abs=1e-4)  # y = 2 and b = 1


def test_other_terms_are_refused_by_name(tmp_path):
    spec = ol.Spec("Growth")
    x = spec.var("x", lb=1, ub=2)
    spec.constraint("grown", np.exp(x) <= 5)
    with pytest.raises(ol.OrlopError, match=r"'grown' .* exp .* only products"):
        ol.write(spec.compile({}), tmp_path / "a.lp")
    assert not list(tmp_path.iterdir())
