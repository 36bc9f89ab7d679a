"""LP and MPS files that other programs write or read. Expected values are worked out by hand."""

import re

import pytest

import orlop as ol
from tests.backends.files.programs import command, optimum_by


def saved(file, text):
    file.write_text(text)
    return file


def optimum(file):
    return ol.solve(ol.read(file)).objective


# Reading


def test_free_after_an_upper_bound_keeps_the_bound(tmp_path):
    """CBC writes "at most 6, with no lower bound" as these two lines."""
    text = "Maximize\n gain: x + y\nSubject To\n room: x + 2 y <= 40\nBounds\n x <= 6\n x Free\nEnd\n"
    assert optimum(saved(tmp_path / "free.lp", text)) == pytest.approx(6 + 17)


def test_a_row_named_bin_is_not_the_binary_section(tmp_path):
    text = "Maximize\n gain: x + y\nSubject To\n bin : x + 2 y <= 40\nBounds\n x <= 6\nEnd\n"
    assert optimum(saved(tmp_path / "bin.lp", text)) == pytest.approx(6 + 17)


def test_lp_names_with_square_brackets(tmp_path):
    text = (
        "Maximize\n 3 x[a,1] + 2 x[b,1]\nSubject To\n room[1]: x[a,1] + x[b,1] <= 6\n"
        "Bounds\n x[a,1] <= 4\n x[b,1] <= 4\nEnd\n"
    )
    found = ol.solve(ol.read(saved(tmp_path / "brackets.lp", text)))
    assert found["x"].to_dict() == pytest.approx({("a", 1): 4, ("b", 1): 2})


@pytest.mark.parametrize("feature", ["addVars", "lazy row"])
def test_an_lp_file_from_gurobi(tmp_path, feature):
    gurobipy = pytest.importorskip("gurobipy")
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as theirs:
        if feature == "addVars":
            x, y = theirs.addVars(2, ub=4, vtype="I", name="load").values()
        else:
            x, y = (theirs.addVar(ub=4, vtype="I", name=name) for name in "xy")
        theirs.setObjective(3 * x + 2 * y, gurobipy.GRB.MAXIMIZE)
        theirs.addConstr(x - y <= 3, "even")
        theirs.addConstr(x + y <= 6, "room").Lazy = int(feature == "lazy row")
        theirs.write(str(tmp_path / "theirs.lp"))
    assert optimum(tmp_path / "theirs.lp") == pytest.approx(3 * 4 + 2 * 2)


@pytest.mark.parametrize("flag", ["--wmps", "--wfreemps"])
def test_an_mps_file_from_glpk_with_an_unused_variable(tmp_path, flag):
    """GLPK ends the line of an unused variable with a `$` comment."""
    text = "Minimize\n cost: 2 x + 3 y + 0 spare\nSubject To\n need: x + y >= 5\nBounds\n x <= 3\nEnd\n"
    command("glpsol", "--lp", saved(tmp_path / "given.lp", text), "--check", flag, tmp_path / "theirs.mps")
    assert optimum(tmp_path / "theirs.mps") == pytest.approx(2 * 3 + 3 * 2)


# Writing


def crates(sense, labels=("red", "blue"), least=1, most=4):
    """Two integers, worth 3 and 2 each, that add up to 6 at most."""
    spec = ol.Spec("Crates")
    kind = spec.set("kind", list(labels))
    count = spec.integer("count", kind, lb=least, ub=most)
    spec.constraint("room", ol.sum(count[kind], over=kind) <= 6)
    getattr(spec, sense)("worth", ol.sum(spec.param("each", kind)[kind] * count[kind], over=kind))
    return spec.compile({"each": [3, 2]})


def test_a_maximisation_in_mps_comes_with_a_warning(tmp_path):
    """The cbc command ignores OBJSENSE and finds the minimum, 5."""
    file = tmp_path / "most.mps"
    with pytest.warns(UserWarning, match="cbc ignores") as caught:
        ol.write(crates("maximize"), file)
    assert caught[0].filename == __file__
    assert optimum(file) == pytest.approx(16)


def test_cbc_reads_an_mps_file_with_long_labels(tmp_path):
    """The cbc command crashes on a name of 160 characters."""
    ol.write(crates("minimize", labels=("r" * 200, "b" * 200)), tmp_path / "long.mps")
    assert optimum_by("cbc", tmp_path / "long.mps") == pytest.approx(5)


@pytest.mark.parametrize(("suffix", "flag"), [("lp", "--lp"), ("mps", "--freemps")])
def test_glpk_takes_the_bounds_of_integer_variables(tmp_path, suffix, flag):
    """glpsol will not solve with fractional bounds on integer variables."""
    file, report = tmp_path / f"bounds.{suffix}", tmp_path / "report.txt"
    ol.write(crates("minimize", least=1.5, most=3.7), file)
    assert "non-integer" not in command("glpsol", flag, file, "-o", report)
    assert re.search(r"Objective:.*= 10 ", report.read_text())
