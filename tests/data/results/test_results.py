import csv

import openpyxl
import pandas as pd
import pytest

import orlop as ol
from orlop.data.results.tables import solution_tables, write_tables
from orlop.data.results.template import write_template
from tests.cli.running import EXAMPLES, orlop
from tests.data import plant

pytestmark = pytest.mark.filterwarnings("error::orlop.DataNotice")

LABELS = [
    "=1+1",
    "'=2",
    "@a",
    "-b",
    "-1",
    "<script>",
    "\\input",
    "a,b",
    'a"b',
    "a\nb",
    "a\rb",
    "a\x01b",
    "_x0041_",
    "007",
    "NA",
    "#N/A",
]


@pytest.mark.parametrize("name", ["out", "out.xlsx"])
def test_results_read_back_as_data_with_their_labels_unchanged(tmp_path, name):
    spec = ol.Spec("Labels")
    i = spec.set("item")
    x = spec.var("x", i, lb=spec.param("least", i)[i])
    spec.minimize("total", ol.sum(x[i], over=i))
    least = {label: k / 8 for k, label in enumerate(LABELS)}
    tables = solution_tables(ol.solve(spec.compile({"least": least})))
    assert tables["scalars"].to_numpy().tolist() == [["total", sum(least.values())]]
    write_tables({"least": tables["x"][["item", "value"]]}, tmp_path / name)
    assert spec.compile(tmp_path / name).data["least"].to_dict() == least


def test_no_cell_is_a_formula(tmp_path):
    tables = {"t": pd.DataFrame({"=h": ["=1+1", "+x", "@y", "\t=z"], "value": [-1.5, float("inf"), None, 2]})}
    write_tables(tables, tmp_path / "out.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "out.xlsx")["t"]["A"]
    assert [(cell.value, cell.data_type) for cell in cells[:2]] == [("=h", "s"), ("=1+1", "s")]
    write_tables(tables, tmp_path)
    rows = list(csv.reader((tmp_path / "t.csv").read_text().splitlines()))
    assert rows == [["'=h", "value"], ["'=1+1", "-1.5"], ["'+x", "inf"], ["'@y", ""], ["'\t=z", "2.0"]]


def test_names_stay_distinct_and_inside_the_folder(tmp_path):
    tables = {name: pd.DataFrame({"value": [1]}) for name in ("x", "X", "../up", "a" * 40, "a" * 41, "nul")}
    write_tables(tables, tmp_path / "out")
    write_tables(tables, tmp_path / "out.xlsx")
    assert len({path.name.lower() for path in (tmp_path / "out").iterdir()}) == 6
    assert len(set(openpyxl.load_workbook(tmp_path / "out.xlsx").sheetnames)) == 6


def test_a_table_too_long_for_a_sheet_leaves_the_old_workbook(tmp_path):
    (tmp_path / "out.xlsx").write_text("old")
    with pytest.raises(ol.DataError, match="more than a sheet holds"):
        write_tables({"x": pd.DataFrame({"value": range(2**20)})}, tmp_path / "out.xlsx")
    assert (tmp_path / "out.xlsx").read_text() == "old"


ROWS = {
    "site": [["b"], ["a"]],
    "week": [[1], [2], [3]],
    "capacity": [["a", 10], ["b", 20]],
    "demand": [[*key, value] for key, value in plant.DEMAND.items()],
    "road": [["a", "b"]],
    "coastal": [["a"]],
    "opens": [["a", 2]],
}


def test_a_filled_in_workbook_template_loads(tmp_path):
    write_template(plant.spec.schema(), tmp_path / "in.xlsx")
    book = openpyxl.load_workbook(tmp_path / "in.xlsx")
    assert book["capacity"]["B1"].comment.text == "Unit: MW"
    assert any(cell.value == "=1+1" and cell.data_type == "s" for cell in book["README"]["G"])
    for name, rows in ROWS.items():
        for row in rows:
            book[name].append(row)
    book["scalars"]["B2"] = 0.25
    book.save(tmp_path / "in.xlsx")
    assert plant.contents(plant.loaded(tmp_path / "in.xlsx")) == plant.contents(plant.loaded(plant.DATA))


def test_a_filled_in_folder_template_loads(tmp_path):
    write_template(plant.spec.schema(), tmp_path)
    assert "| MW |" in (tmp_path / "README.md").read_text()
    for name, rows in ROWS.items():
        with (tmp_path / f"{name}.csv").open("a", newline="") as file:
            csv.writer(file).writerows(rows)
    assert plant.contents(plant.loaded(tmp_path)) == plant.contents(plant.loaded({**plant.DATA, "rate": 0.5}))


@pytest.mark.parametrize("name", ["data", "data.xlsx"])
def test_the_template_command_never_replaces_data(tmp_path, name):
    words = "template", EXAMPLES / "transport" / "spec.py", "--out", tmp_path / name
    assert "freight" in [row["input"] for row in orlop(*words, "--json").json["inputs"]]
    again = orlop(*words)
    assert again.code == 2
    assert "already exists" in again.err
