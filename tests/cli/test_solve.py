"""`orlop solve`, `check` and `show` on good input."""

import json

import pandas as pd
import pytest

from tests.cli.running import EXAMPLES, example, orlop
from tests.report.specs import MARKUP


def test_the_summary_is_readable():
    run = orlop("solve", *example("transport"))
    lines = [line.split() for line in run.out.splitlines()]
    assert (run.code, run.err) == (0, "")
    assert ["status", "optimal"] in lines and ["gap", "0%"] in lines
    assert "[Bergen, Dublin] 220" in run.out


def test_out_writes_a_folder_or_a_workbook_that_agree(tmp_path):
    run = orlop("solve", *example("transport"), "--out", tmp_path / "new" / "plan", "--json")
    assert orlop("solve", *example("transport"), "--out", tmp_path / "plan.xlsx").code == 0
    ship = pd.read_csv(tmp_path / "new" / "plan" / "ship.csv")
    sheets = pd.read_excel(tmp_path / "plan.xlsx", sheet_name=None)
    freight = pd.read_csv(EXAMPLES / "transport" / "data" / "freight.csv", index_col=0).stack()
    summary = json.loads((tmp_path / "new" / "plan" / "summary.json").read_text())
    assert (ship.set_index(["plant", "market"]).value * freight).sum() == run.json["objective"]
    assert (
        summary["objective"]
        == sheets["summary"].set_index("name").value["objective"]
        == run.json["objective"]
    )
    pd.testing.assert_frame_equal(sheets["ship"], ship, check_dtype=False)


def test_data_is_layered_and_read_as_the_flags_say(tmp_path):
    (tmp_path / "rate.csv").write_text('rate\n"1,000"\n')
    layered = ("solve", *example("facility_location"), "--data", tmp_path / "rate.csv", "--json")
    assert "--decimal" in orlop(*layered).json["error"]
    (tmp_path / "rate.json").write_text('{"rate": 1}')
    expected = orlop("solve", *example("facility_location"), "--data", tmp_path / "rate.json", "--json").json
    assert orlop(*layered, "--decimal", ",").json["objective"] == expected["objective"]
    assert orlop("solve", *example("facility_location"), "--json").json["objective"] < expected["objective"]


def test_a_column_that_nothing_reads_is_noticed_once(tmp_path):
    (tmp_path / "more.csv").write_text("plant,supply,colour\nBergen,350,red\n")
    run = orlop("solve", *example("transport"), "--data", tmp_path / "more.csv", "--json")
    assert run.err.count("colour") == 1 and "colour" in run.json["notes"][0]


def test_another_objective_and_a_solver_option():
    run = orlop(
        "solve", *example("facility_location"), "--objective", "haulage", "--option", "presolve=off", "--json"
    )
    distance = pd.read_csv(EXAMPLES / "facility_location" / "data" / "distance.csv", index_col=0)
    demand = pd.read_csv(EXAMPLES / "facility_location" / "data" / "customers.csv", index_col=0).demand
    assert run.json["goal"] == "minimize haulage"
    assert run.json["objective"] == pytest.approx((distance.min() * demand).sum())


def test_an_infeasible_model_prints_its_conflict(tmp_path):
    (tmp_path / "short.csv").write_text("week,capacity\n1,50\n")
    words = ("solve", *example("lot_sizing"), "--data", tmp_path / "short.csv")
    orlop("solve", *example("transport"), "--out", tmp_path / "out")
    run = orlop(*words, "--json", "--out", tmp_path / "out", "--report", tmp_path / "report.html")
    assert (run.code, run.json["status"], run.json["objective"]) == (1, "infeasible", None)
    assert {("line", "1"), ("balance", "bolts, 1")} <= {
        (row["name"], row["labels"]) for row in run.json["conflict"]
    }
    assert "not from this run" in run.err and "ship.csv" in run.err
    assert "cannot all hold" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert ["constraint", "line", "1", "-inf", "50"] in [
        line.split()[:5] for line in orlop(*words).out.splitlines()
    ]


def test_a_model_file_is_solved_and_checked(tmp_path):
    (tmp_path / "small.lp").write_text(
        "Maximize\n obj: 3 x + 2 y\nSubject To\n c: x + y <= 4\nBounds\n x <= 3\nEnd\n"
    )
    assert (
        orlop("solve", tmp_path / "small.lp", "--json", "--report", tmp_path / "r.html").json["objective"]
        == 11
    )
    assert orlop("check", tmp_path / "small.lp", "--json").json["nonzeros"] == 2
    assert "takes no --data" in orlop("solve", tmp_path / "small.lp", "--data", tmp_path).err


def test_an_unbounded_model_exits_with_1(tmp_path):
    (tmp_path / "spec.py").write_text(
        "import orlop as ol\nspec = ol.Spec()\nspec.minimize('z', spec.var('x'))"
    )
    run = orlop("solve", tmp_path / "spec.py", "--json")
    assert (run.code, run.json["status"], run.json["gap"]) == (1, "unbounded", None)


def test_text_is_no_markup_on_the_terminal(tmp_path):
    (tmp_path / "spec.py").write_text("from tests.report.specs import marked_up\nspec = marked_up()\n")
    for command in ("solve", "check"):
        out = orlop(command, tmp_path / "spec.py").out
        assert MARKUP[6] in out and r"two\nlines" in out and "\x1b" not in out


def test_check_gives_sizes_and_ranges_by_block():
    found = orlop("check", *example("facility_location"), "--json").json
    assert (found["rows"], found["columns"], found["nonzeros"], found["notes"]) == (13, 45, 85, [])
    capacity = found["constraints"][1]
    assert (capacity["name"], capacity["rows"], capacity["min_coef"], capacity["max_coef"]) == (
        "within_capacity",
        5,
        1,
        380,
    )
    assert found["variables"][1]["ub"] is None


@pytest.mark.parametrize(
    ("line", "note"),
    [
        ("spec.constraint('c', 1e-4 * x <= 1e7 * b)", "from 0.0001 in c on x to 1e+07 in c on b"),
        ("spec.constraint('c', ol.implies(b == 0, x <= 0))", "bound"),
        ("spec.constraint('c', x <= 1, forall=spec.set('i', []))", "c is empty"),
    ],
)
def test_check_warns_of_what_is_allowed_but_doubtful(tmp_path, line, note):
    opening = "import orlop as ol\nspec = ol.Spec()\nx, b = spec.var('x'), spec.binary('b')\n"
    (tmp_path / "spec.py").write_text(f"{opening}spec.minimize('z', x)\n{line}")
    run = orlop("check", tmp_path / "spec.py", "--json")
    assert run.code == 0 and note in run.json["notes"][0]


def test_show_prints_or_writes_either_format(tmp_path):
    spec = EXAMPLES / "transport" / "spec.py"
    assert orlop("show", spec).out.startswith("# Transport\n")
    assert orlop("show", spec, "--out", tmp_path / "model.tex").code == 0
    latex = orlop("show", spec, "--format", "latex").out
    assert (
        latex.startswith(r"\documentclass") and (tmp_path / "model.tex").read_text(encoding="utf-8") == latex
    )


def test_soften_lists_what_had_to_give(tmp_path):
    (tmp_path / "need.csv").write_text("nutrient,need\nenergy,2000\nprotein,55\ncalcium,3000\n")
    words = ("solve", *example("diet"), "--data", tmp_path / "need.csv", "--json")
    assert "--soften" in orlop(*words).json["notes"][-1]
    # All the servings that one can bear hold 2,636 of calcium, and cost 260.
    short = [{"constraint": "enough", "labels": "calcium", "side": "short", "amount": pytest.approx(364)}]
    for flag, cost in [(["--soften"], 260), (["--soften", "enough"], 260), (["--soften", "enough=10"], 3900)]:
        run = orlop(*words, *flag)
        assert (run.code, run.json["broken"], run.json["objective"]) == (0, short, pytest.approx(cost))
    assert "Did you mean 'enough'" in orlop(*words[:-1], "--soften", "enuogh").err
    assert orlop(*words, "--soften", "enough=-1").code == 2


def test_the_report_of_an_lp_has_slacks_prices_and_ranges(tmp_path):
    orlop("solve", *example("diet"), "--report", tmp_path / "r.html", "--out", tmp_path)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert all(word in page for word in ("slack", "shadow_price", "rhs_lower", "cost_upper"))
    lines = (tmp_path / "constraint_sensitivity.csv").read_text().splitlines()
    energy, protein = ([float(cell) for cell in line.split(",")[2:]] for line in lines[1:3])
    # Milk is at the margin: 9 cents for 160 kcal, from the 3.875 servings that protein needs up to 8.
    assert energy == pytest.approx([2000, 2000, 0, 9 / 160, 1900, 2560])
    assert protein == pytest.approx([60, 55, 5, 0, -float("inf"), 60])


def test_soften_where_a_big_m_rested_on_a_row(tmp_path):
    (tmp_path / "spec.py").write_text(
        "import orlop as ol\nspec = ol.Spec()\nx, on = spec.var('x', lb=0), spec.binary('on')\n"
        "spec.constraint('most', x <= 4)\nspec.constraint('least', 2 * x >= 10)\n"
        "spec.constraint('off', ol.implies(on == 0, x <= 0))\nspec.minimize('cost', x + on)\n"
    )
    run = orlop("solve", tmp_path / "spec.py", "--soften", "--json")
    assert run.json["objective"] == pytest.approx(6)
    assert [(row["constraint"], round(row["amount"], 6)) for row in run.json["broken"]] == [("most", 1)]
