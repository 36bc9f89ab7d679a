"""Special ordered sets and indicators in files, exchanged with Gurobi and SCIP."""

import itertools
import os

import gurobipy
import numpy as np
import pandas as pd
import pyscipopt
import pytest
from scipy.optimize import linprog

import orlop as ol
from orlop.backends.adapters.gurobi import environment
from tests.backends.models import PLANT_COST, SOLVERS, plant
from tests.backends.test_as_written import drawn

pytestmark = pytest.mark.filterwarnings("ignore:An MPS file maximises")
SEEDS = int(os.environ.get("ORLOP_FUZZ_SEEDS", "100")) // 20


def solved_by_others(file):
    """Each program reads the file and solves it, and writes it again."""
    gurobi, scip = gurobipy.read(str(file), environment()), pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(file))
    copies = [file.with_stem(name) for name in ("gurobi", "scip")]
    gurobi.write(str(copies[0]))
    scip.writeProblem(str(copies[1]), verbose=False)
    gurobi.optimize()
    scip.optimize()
    return [gurobi.ObjVal, scip.getObjVal()], copies


def switched(seed):
    """Rows of every sense under binaries, of which one is fixed, and the optimum by enumeration."""
    rng = np.random.default_rng(seed)
    a, when, fee = rng.integers(1, 4, (3, 2)), rng.integers(0, 2, 3), rng.integers(-9, 9, 3)
    sides = [(8, np.inf), (5, 7), (6, 6)]
    spec = ol.Spec("switched")
    k = spec.set("switch", range(3))
    x, y, on = spec.var("x", lb=0), spec.var("y", lb=0), spec.binary("on", k)
    for n, (low, high) in enumerate(sides):
        body = int(a[n, 0]) * x + int(a[n, 1]) * y
        spec.constraint(f"row{n}", ol.implies(on[n] == int(when[n]), ol.between(low, body, high)))
    spec.maximize("gain", 4 - 2 * x - 3 * y + ol.sum(spec.param("fee", k)[k] * on[k], over=k))
    best = -np.inf
    for plan in itertools.product([seed % 2], [0, 1], [0, 1]):
        rows = [(s * a[n], s * sides[n][s > 0]) for n in range(3) for s in (-1, 1) if plan[n] == when[n]]
        found = linprog([2, 3], *zip(([0, 0], 0), *(each for each in rows if each[1] < np.inf), strict=True))
        best = max(best, 4 - found.fun + fee @ plan) if found.status == 0 else best
    return spec.compile({"fee": fee}).fix({"on": {0: seed % 2}}), best


@pytest.mark.parametrize("form", ["lp", "mps"])
@pytest.mark.parametrize("draw", [drawn, switched])
def test_both_directions_with_gurobi_and_scip(tmp_path, form, draw):
    file = tmp_path / f"ours.{form}"
    for seed in range(SEEDS):
        model, best = draw(seed)
        ol.write(model, file, native=bool(seed % 3))
        values, copies = solved_by_others(file)
        values += [ol.solve(ol.read(each), "gurobi").objective for each in (file, *copies)]
        assert values == pytest.approx([best] * 5), seed


@pytest.mark.parametrize("form", ["lp", "mps"])
def test_big_m_rows_stay_the_default(tmp_path, form):
    file = tmp_path / f"plant.{form}"
    for native in (False, True):
        ol.write(plant(), file, native=native)
        model = ol.read(file)
        assert len(model.implications) == 6 * native
        assert ol.solve(model).objective == pytest.approx(PLANT_COST)


LP = (
    "max\n 3 a + b + 3 c + S1\nst\n a + b + c + S1 <= 9\n"
    "bounds\n a <= 1\n b <= 1\n c <= 1\n S1 <= 0\nsos\n{}\nend\n"
)
MPS = (
    "NAME\nROWS\n N o\nCOLUMNS\n a o -3\n b o -1\n c o -3\n S1 o 1\n"
    "BOUNDS\n UP B a 1\n UP B b 1\n UP B c 1\n UP B S1 1\nSOS\n{}\nENDATA\n"
)


@pytest.mark.parametrize(
    ("form", "sets", "best"),
    [
        ("lp", " s1: S2:: a:1 b:2 c:3", 4),
        ("lp", " S2 :: a : 1 b : 3\n c :2", 6),
        ("lp", " s:s2::c:-1e1 a:+2 b:-.5", 4),
        ("lp", " S2:: a:1 S1:2 c:3 S1:: b:1 a:1", 4),
        ("lp", " one: S1:: a:1 c:1\n none: S1::", 4),
        ("mps", " S2 SOS s1 1\n s1 a 1\n s1 b 2\n s1 c 3", -4),
        ("mps", " S2 SOS\n a:1\n b:3\n c:2", -6),
        ("mps", " S2 set\n a 1\n S1 2\n c 3\n S1\n a 1\n b 2", -4),
    ],
)
def test_dialects(tmp_path, form, sets, best):
    file = tmp_path / f"sets.{form}"
    file.write_text((LP if form == "lp" else MPS).format(sets))
    assert [ol.solve(ol.read(file), each).objective for each in ("highs", "scip")] == pytest.approx(
        [best] * 2
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LP.format(" S2:: a:1 b:1 c:2"), "line 11: 'a' and 'b' have the same weight"),
        (LP.format(" S1:: a:1 a:2"), "line 11: 'a' needs one finite weight"),
        (LP.format(" S3:: a:1 b:2"), "line 11: expected a set"),
        (LP.format(" S1:: a b"), "line 11: expected a set"),
        ("min\n x\nst\n b = 2 -> x >= 1\nbin\n b\nend\n", "line 4: expected 0 or 1"),
        ("min\n x\nst\n b = 1 <-> x >= 1\nbin\n b\nend\n", "line 4: expected"),
        (
            "min\n x\nst\n x >= 1\ngeneral constraints\n x = MAX ( y , 1 )\nend\n",
            "line 5: general constraints",
        ),
    ],
)
def test_what_has_no_one_meaning_is_refused(tmp_path, text, message):
    (tmp_path / "bad.lp").write_text(text)
    with pytest.raises(ol.DataError, match=message):
        ol.read(tmp_path / "bad.lp")


def test_a_family_of_plain_and_switched_rows(tmp_path):
    (tmp_path / "mixed.lp").write_text(
        "max\n x + 2 b\nst\n c(1): x <= 5\nGeneral Constraints\n c(2): b = 1 -> x <= 4\nbin\n b\nend\n"
    )
    model = ol.read(tmp_path / "mixed.lp")
    assert ol.solve(model).objective == 6
    assert "c.if[2]" in model.evaluate({"x": 5, "b": 1}).message


@pytest.mark.public
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_published_set(public, solver):
    answers = pd.read_csv(public / "qp" / "answers.csv", index_col=0)
    found = ol.solve(ol.read(public / "qp" / "features" / "findRoot.lp"), solver)
    assert (found.status, found.objective) == (
        "optimal",
        pytest.approx(answers.published["features/findRoot.lp"]),
    )


@pytest.mark.public
def test_published_indicators_and_sets_with_no_bounds(public):
    flows, sparse = (ol.read(public / "qp" / "features" / name) for name in ("mcf64-4-1.lp", "sparse2.lp"))
    assert ol.solve(flows, "scip").objective == pytest.approx(10)
    with pytest.raises(ol.SolverError, match="bound the variable"):
        ol.solve(sparse)
