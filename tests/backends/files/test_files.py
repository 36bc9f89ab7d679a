"""LP and MPS files: round trips, other programs' readers, and files that must not be misread."""

import gzip
from dataclasses import astuple

import gurobipy
import highspy
import numpy as np
import pyscipopt
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orlop as ol
from orlop.model.blocks import Block
from tests.backends.models import INF, PLANT_COST, SOLVERS, model_of, plant, random_model

pytestmark = pytest.mark.filterwarnings("ignore:An MPS file maximises")
every_form = pytest.mark.parametrize("form", ["lp", "mps"])


def optima_elsewhere(path):
    """The optimum according to three other readers."""
    highs, scip = highspy.Highs(), pyscipopt.Model()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    gurobi = gurobipy.read(str(path), gurobipy.Env(params={"OutputFlag": 0}))
    gurobi.optimize()
    return [highs.getObjectiveValue(), scip.getObjVal(), gurobi.ObjVal]


def round_trip(model, path):
    ol.write(model, path)
    return ol.read(path)


def read_text(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    return ol.read(tmp_path / name)


def mps(head="", rows=" N cost\n G need\n", columns=" x cost 1 need 1\n", rhs=" R need 2\n", tail=""):
    return f"NAME\n{head}ROWS\n{rows}COLUMNS\n{columns}RHS\n{rhs}{tail}ENDATA\n"


@pytest.mark.parametrize("form", ["lp", "mps", "lp.gz", "MPS.GZ"])
def test_blocks_and_labels_come_back(tmp_path, form):
    solution = ol.solve(round_trip(plant(), tmp_path / f"plant.{form}"))
    assert solution["cost"] == pytest.approx(PLANT_COST)
    assert solution["stock"]["nuts", 1] == pytest.approx(5)
    assert set(solution.keys()) == {"make", "stock", "setup", "cost"}


@every_form
def test_random_models_mean_the_same_to_every_reader(tmp_path, form):
    for seed in range(16):
        model, path = random_model(seed, seed % 3), tmp_path / f"random.{form}"
        direct, back = ol.solve(model), ol.solve(round_trip(model, path))
        assert (back.status, back.objective) == (direct.status, pytest.approx(direct.objective))
        if direct.status == "optimal":
            assert optima_elsewhere(path) == pytest.approx([direct.objective] * 3, abs=1e-5)


@every_form
@pytest.mark.parametrize(
    ("model", "answer"),
    [
        (model_of([1], upper=10, sense="maximize", constant=-28), -18),
        (model_of([1], [(-10, [1], INF)], lower=-INF, upper=1, integer=True), -10),
        (model_of([-1], [(-INF, [1], 7)], integer=True), -7),
        (model_of([-1, 0], [(-INF, [0, 0], 5)], lower=-INF, upper=-2), 2),
        (model_of([1], [(0.1, [1], 1e17)]), 0.1),
        (model_of([-1], [(-INF, [1e-13], 2e-13)], upper=5), -2),
    ],
)
def test_what_files_tend_to_lose(tmp_path, form, model, answer):
    solution = ol.solve(round_trip(model, tmp_path / f"small.{form}"))
    assert (solution.objective, solution.bound) == pytest.approx((answer, answer))
    assert optima_elsewhere(tmp_path / f"small.{form}") == pytest.approx([answer] * 3)


@every_form
@pytest.mark.parametrize(
    "model",
    [
        model_of([1], [(3, [1], 2)]),
        model_of([1], upper=-1),
        model_of([1], [(1, [0], INF)]),
        model_of([], [(1, [], 2)]),
    ],
)
def test_infeasible_stays_infeasible(tmp_path, form, model):
    assert ol.solve(round_trip(model, tmp_path / f"none.{form}")).status == "infeasible"


def labelled(labels, name="x"):
    spec = ol.Spec("End\nof it")
    i = spec.set("item", labels)
    x = spec.var(name, i, lb=spec.param("least", i)[i])
    spec.constraint("st", x[i] <= 99, forall=i)
    spec.minimize("bounds", ol.sum(x[i], over=i) + spec.integer("free", lb=0) + spec.var("RHS", lb=0))
    return spec.compile({"least": list(range(1, len(labels) + 1))})


@every_form
def test_hostile_labels_stay_text_and_stay_distinct(tmp_path, form):
    labels = [
        "x+",
        "x-",
        "a b",
        "a_b",
        "a,b",
        "a%2Cb",
        "\nEnd\n",
        "\\ *$",
        "Zürich",
        ")[: >= 1",
        "y" * 300,
        "y" * 301,
    ]
    model, path = labelled(labels, "inflow"), tmp_path / f"hostile.{form}"
    assert ol.solve(round_trip(model, path)).objective == 78
    assert optima_elsewhere(path) == [78] * 3


@every_form
@given(
    st.lists(
        st.text("aé1,%()\n -", min_size=1, max_size=5).map("<{}>".format), min_size=1, max_size=4, unique=True
    )
)
def test_labels_come_back_as_they_were(tmp_path, form, labels):
    values = ol.solve(round_trip(labelled(labels), tmp_path / f"labels.{form}"))["x"]
    assert values.to_dict() == dict(zip(labels, range(1, 5), strict=False))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("kind", "most", "answer"), [("SC", 3, 2.5), ("SI", 3, 3), ("SC", 2, None)])
def test_semi_continuous_columns(tmp_path, solver, kind, most, answer):
    text = mps(tail=f"BOUNDS\n LO B x 2.5\n {kind} B x {most}\n")
    assert ol.solve(read_text(tmp_path, "semi.mps", text), solver).objective == pytest.approx(answer)
    assert ol.solve(read_text(tmp_path, "semi.mps", text.replace("need 2", "need 0")), solver).objective == 0


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        (mps("OBJSENSE MAXIMIZE\n", tail="BOUNDS\n UP B x 5\n"), 5),
        ("*SENSE:Maximize\n" + mps(tail="BOUNDS\n UP x 5\n"), 5),
        (mps("OBJNAME\n other\n", " N cost\n N other\n G need\n", " x cost 1 need 1\n x other 3\n"), 6),
        (mps(rows=" N cost\nLAZYCONS\n G need\n"), 2),
        (mps(columns=" x cost 1D1 need 1e-13\n", rhs=" need 2e-13 cost 4\n"), 16),
        (mps(rows=" N cost\n E need\n", tail="RANGES\n R need -0.5\n"), 1.5),
        (mps(columns=" M 'MARKER' 'INTORG'\n x cost -1 need 3\n M 'MARKER' 'INTEND'\n"), -1),
        (mps(columns=" x cost 1\n y cost 5 need 1\n x need 4\n"), 0.5),
    ],
)
def test_mps_dialects(tmp_path, text, answer):
    assert ol.solve(read_text(tmp_path, "dialect.mps", text)).objective == pytest.approx(answer)


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        ("min\n x\nst\n 1e-13 x >= 2e-13\nend", 2),
        ("MAXIMISE\n3x+2e1y-4\ns.t.\nc:x+y<=3\n-y=>-.5\nEND", 13.5),
        ("min\n 3 * x - - y + 1 + 2\nsuch that\n 1: x + 0 > 1\n y == 2\nend", 8),
        ("min\n x + inf\nbounds\n -3 <= inf <= +inf\n 5 >= x >= - 2\nend", -5),
        ("max\n x(a-b) + x(-1)\nbounds\n x(a-b) <= 2\n 3 = x(-1)\nend", 5),
        ("max\n bin + end\nst\n bin + end <= 7.5\ngeneral\n bin\n end\nend", 7),
        ("min\n free\nst\n st: free >= -4\nbounds\n free free\nend", -4),
    ],
)
def test_lp_spellings(tmp_path, text, answer):
    assert ol.solve(read_text(tmp_path, "spelling.lp", text)).objective == pytest.approx(answer)


@every_form
@given(st.lists(st.floats(-1e19, 1e19), min_size=1, max_size=5))
def test_numbers_come_back_to_the_last_bit(tmp_path, form, numbers):
    back = round_trip(model_of(numbers, lower=numbers), tmp_path / f"numbers.{form}")
    assert back.objective.coefficients.tolist() == back.columns.lower.tolist() == numbers


def test_a_scalar_from_a_file_is_an_ordinary_block(tmp_path):
    (block,) = read_text(tmp_path, "one.mps", mps()).columns.blocks
    assert (astuple(block), block.size) == (astuple(Block("x")), 1)


def test_lp_dialects(tmp_path):
    text = "Maximize\n gain: x + y\nSubject To\n x + x <= 6\n c: x <= 4\n c: x >= 1\n"
    text += "Bounds\n y <= 5\nBinary\n y\nEnd\n"
    model = read_text(tmp_path, "dialect.lp", text)
    assert ol.solve(model)["gain"] == 4
    assert [block.name for block in model.rows.blocks] == ["row1", "c", "c#2"]


@every_form
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_windows_saves_them(tmp_path, form, encoding):
    path = tmp_path / f"saved.{form}"
    ol.write(plant(), path)
    path.write_text(path.read_text().replace("bolts", "écrous"), encoding, newline="\r\n")
    assert ol.solve(ol.read(path))["make"]["écrous", 1] == pytest.approx(8)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.lp", "", "is empty"),
        ("a.lp", "hello\n", "line 1"),
        ("a.lp", "min\n x\nst\n x >= 1\n", "without End"),
        ("a.lp", "min\n x\nst\n x + 3 >= 5\nend\n", "line 4: a constant"),
        ("a.lp", "min\n x + [ x^3 ]/2\nend\n", "line 2: the only power"),
        ("a.lp", "min\n x + [ x^2 ]/3\nend\n", "line 2: expected / 2"),
        ("a.lp", "min\n x + x^2\nend\n", "line 2: products go in brackets"),
        ("a.lp", "min\n [ x^2\n + y ]\nend\n", "line 3: expected .* a product"),
        ("a.lp", "min\n [ x * y * z ]\nend\n", "line 2: expected .* a product"),
        ("a.lp", "min\n 3 [ x * y ]\nend\n", "line 2: expected . or -"),
        ("a.lp", "min\n x\nst\n [ x * y >= 1\nend\n", "line 4: expected .* a product"),
        ("a.lp", "min\n [ 1e308 x^2 + 1e308 x^2 ]\nend\n", "not finite"),
        ("a.lp", "min\n x\nst\n b = 1 -> [ x^2 ] <= 1\nbin\n b\nend\n", "line 4: .* must be linear"),
        ("a.lp", "min\n x\nst\n y = 1 -> x >= 2\nend\n", "line 4: .y. switches a row, so it must be binary"),
        (
            "a.lp",
            "min\n x\nst\n x >= 1\nsos\n s: S1:: x:1 y:2\nend\n",
            "line 6: .y. is in a set and nowhere else",
        ),
        ("a.lp", "min\n x\nst\n x >= 2 y\n + z <= 3\nend\n", "line 4: expected a new line"),
        ("a.lp", "min\n x\nst\n x y >= 2\nend\n", "line 4: expected . or -"),
        ("a.lp", "min\n x\nst\n 1e999 x >= 2\nend\n", "line 4: a coefficient"),
        ("a.lp", "min\n x\nmax\n y\nend\n", "line 3: .* second objective"),
        ("a.lp", "min\n x\nbounds\n x >= 2\n x free\nend\n", "line 5: 'x' is free"),
        ("a.lp", "min\n x\nbounds\n x <= y\nend\n", "line 4: expected a number"),
        ("a.lp", "min\n x\nbounds\n x <= 3 <= y\nend\n", "line 4: expected a bound"),
        ("a.lp", "min\n x\nst\n x >= 1\nend\n x >= 2\nend\n", "line [56]"),
        ("a.mps", "hello there\n", "line 1"),
        ("a.mps", mps().removesuffix("ENDATA\n"), "cut short"),
        ("a.mps", mps(columns=" x cost 1,5\n"), "line 6: '1,5' is not a number"),
        ("a.mps", mps(columns=" x nead 1\n"), "line 6: the row 'nead'"),
        ("a.mps", mps(columns=" x need 1 need 2\n"), "line 6"),
        ("a.mps", mps(rhs=" R need 2\n S need 3\n"), "second set"),
        ("a.mps", mps(tail="BOUNDS\n UP B y 1\n"), "line 10: the column 'y'"),
        ("a.mps", mps(tail="BOUNDS\n UP B x -1\n"), "line 10: solvers disagree"),
        ("a.mps", mps(tail="QUADOBJ\n x y 1\n"), "line 10: the column 'y'"),
        ("a.mps", mps(tail="QCMATRIX nead\n x x 1\n"), "line 9: the row 'nead'"),
        ("a.mps", mps(tail="QCMATRIX cost\n x x 1\n"), "line 9: expected a constraint"),
        ("a.mps", mps(tail="QUADOBJ\n x x 1\nQMATRIX\n x x 1\n"), "line 11: .* second quadratic"),
        (
            "a.mps",
            mps(columns=" x need 1\n y need 1\n", tail="QUADOBJ\n x y 1\n y x 1\n"),
            "both orders, and",
        ),
        ("a.mps", mps(columns=" x need 1\n y need 1\n", tail="QMATRIX\n x y 1\n"), "line 11: QMATRIX needs"),
        ("a.mps", mps() + "NAME\nQMATRIX\n x x 1\nENDATA\n", "after ENDATA"),
        ("a.mps", mps(tail="SOS\n S3 SOS s 1\n"), "line 10: expected S1 or S2"),
        ("a.mps", mps(tail="INDICATORS\n IF need x 1\n"), "line 10: .x. switches a row"),
        ("a.txt", mps(), r"end it in \.lp"),
    ],
)
def test_what_cannot_be_read_is_refused(tmp_path, name, text, words):
    with pytest.raises(ol.DataError, match=words):
        read_text(tmp_path, name, text)


def test_missing_and_damaged_files(tmp_path):
    with pytest.raises(ol.DataError, match="No such file"):
        ol.read(tmp_path / "absent.lp")
    (tmp_path / "cut.mps.gz").write_bytes(gzip.compress(mps().encode())[:-9])
    with pytest.raises(ol.DataError, match="Cannot read"):
        ol.read(tmp_path / "cut.mps.gz")


@every_form
def test_a_failed_write_keeps_the_old_file(tmp_path, form):
    path = tmp_path / f"kept.{form}"
    path.write_text("old")
    with pytest.raises(ol.SolverError, match=r"x\[0\]"):
        ol.write(model_of([1], upper=np.nan), path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
