import json

import pandas as pd
import polars as pl
import pytest

import orlop as ol
from tests.decomposition.common.small_models import FARMER, HARVESTS, farmer

LONG = pd.read_csv(FARMER / "scenarios.csv")
WEIGHTS = {"poor": 0.5, "fair": 0.3, "good": 0.2}
WEIGHTED = LONG.assign(probability=LONG["scenario"].map(WEIGHTS))


def solved(scenarios, probabilities=None):
    return ol.two_stage(farmer(), scenarios, ["plant"], probabilities)


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def part(name):
    return LONG[LONG["scenario"] == name].drop(columns="scenario")


def workbook(folder):
    with pd.ExcelWriter(folder / "all.xlsx") as writer:
        LONG.rename(columns={"harvest": "value"}).to_excel(writer, sheet_name="harvest", index=False)
        pd.Series(WEIGHTS, name="probability").rename_axis("scenario").to_excel(writer, sheet_name="odds")
    return folder / "all.xlsx"


def document(folder):
    scenarios = {name: data | {"probability": WEIGHTS[name]} for name, data in HARVESTS.items()}
    return write(folder, {"all.json": json.dumps(scenarios)}) / "all.json"


def an_entry_each(folder):
    files = {
        "poor/harvest.csv": part("poor").to_csv(index=False),
        "fair.yaml": "land: 500",
        "good.csv": part("good").to_csv(index=False),
        "odds.csv": "Scenario,Probability\npoor,5\nfair,3\ngood,2\n",
        "README.md": "Three harvests.",
    }
    return write(folder, files)


FORMS = {
    "frame": lambda _: WEIGHTED,
    "indexed frame": lambda _: WEIGHTED.set_index(["scenario", "crop"]),
    "polars": lambda _: pl.DataFrame(WEIGHTED.to_dict("list")),
    "named tables": lambda _: {"harvest": WEIGHTED.rename(columns={"harvest": "value"})},
    "decimal commas": lambda f: (
        write(f, {"a.csv": WEIGHTED.to_csv(sep=";", decimal=",", index=False)}) / "a.csv"
    ),
    "folder of long tables": lambda f: str(write(f, {"yields.csv": WEIGHTED.to_csv(index=False)})),
    "workbook": workbook,
    "document": document,
    "an entry each": an_entry_each,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_scenarios(form, tmp_path):
    result, expected = solved(FORMS[form](tmp_path)), solved(HARVESTS, WEIGHTS)
    assert result.objective == pytest.approx(expected.objective)
    assert result.table["probability"].to_dict() == pytest.approx(WEIGHTS)


def test_numbered_scenarios_and_labels_in_files(tmp_path):
    spec = ol.Spec("Weeks")
    t = spec.set("week", [1, 2])
    need, x = spec.param("need", t, default=1), spec.var("x", t)
    spec.constraint("met", x[t] >= need[t], forall=t)
    spec.minimize("total", ol.sum(x[t], over=t))
    files = {"by/10.csv": "week,need\n1,4\n", "by/2.csv": "week,need\n2,7\n"}
    write(tmp_path, files | {"all.json": '{"2": {"need": {"2": 7}}, "10": {"need": {"1": 4}}}'})
    for source in ("by", "all.json"):
        result = ol.two_stage(spec.compile(), tmp_path / source, [], {2: 1, 10: 3})
        assert list(result.table["value"].items()) == [(2, 8), (10, 5)]


def test_a_parameter_named_probability_is_data():
    spec = ol.Spec("Odds")
    spec.maximize("gain", spec.param("probability", default=0) * spec.var("x", ub=1))
    table = pd.DataFrame({"scenario": ["a", "b"], "probability": [0.1, 0.3]})
    assert ol.two_stage(spec.compile(), table, ["x"]).objective == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("scenarios", "words"),
    [
        ({}, "no scenarios"),
        ([{"land": 1}], "not a list"),
        ({"land": 400}, "Scenario 'land' must be the data that differs"),
        ({"dry": {"harvests": 1}}, "In scenario 'dry'.*Did you mean 'harvest'"),
        ({"dry": {"harvest": {"wheat": float("nan")}}}, "In scenario 'dry'.*wheat"),
        (part("poor"), "no column named 'scenario'"),
        (LONG.assign(scenario=["a", None, *"a" * 7]), "row 1.*has no name"),
        (LONG.assign(probability=range(9)), "row 1.*'poor' already has another probability"),
        ("nowhere.csv", "no file or folder"),
    ],
)
def test_bad_scenarios(scenarios, words):
    with pytest.raises(ol.DataError, match=words):
        solved(scenarios)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"a.csv": "scenario,crop,harvest\nx,wheat,2\ny,wheat,much\n"}, r"scenario 'y'.*a\.csv, row 3"),
        (
            {"a.csv": "scenario,land\nx,2\n", "b.csv": "crop,harvest\nwheat,2\n"},
            r"b\.csv has no column named",
        ),
        (
            {"harvest.csv": "crop,value\nwheat,2\n", "land.csv": "land\n3\n"},
            r"harvest\.csv has no column named",
        ),
        ({"x.json": "{}", "x/a.csv": "land\n3\n"}, "two entries named 'x'"),
        ({"x.json": "{}", "p.csv": "scenario,probability\nz,1\n"}, "scenario 'z', which has no entry"),
        ({"notes.md": ""}, "no scenarios"),
    ],
)
def test_bad_folders(files, words, tmp_path):
    with pytest.raises(ol.DataError, match=words):
        solved(write(tmp_path, files))


def test_a_file_of_scenarios_names_no_other_file(tmp_path):
    write(tmp_path, {"all.json": json.dumps({"x": str(FARMER / "data")})})
    with pytest.raises(ol.DataError, match="must map inputs to their values"):
        solved(tmp_path / "all.json")


def test_probabilities_given_twice():
    with pytest.raises(ol.DataError, match="given twice"):
        solved(WEIGHTED, WEIGHTS)
