"""Other workbooks, databases and arrays give what the plain dict does, and results go back out to them."""

import csv
import io
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
import sqlalchemy
import xarray
import xlwt
from odf import opendocument, table, text

import orlop as ol
from orlop.cli import main
from tests.data.plant import DATA, DEMAND, FILES, contents, loaded

CLEAN = contents(loaded(DATA))
ODD = 'a"; DROP TABLE sites; -- :x ?'


def typed(cell):
    try:
        return float(cell)
    except ValueError:
        return cell


def pages(**changed):
    return {
        name: [[*map(typed, row)] for row in csv.reader(io.StringIO(each))]
        for name, each in (FILES | changed).items()
    }


def ods(path, sheets):
    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=name))
        for cells in rows:
            sheet.addElement(row := table.TableRow())
            for value, after in zip(cells, [*cells[1:], ""], strict=True):
                facts = (
                    {"valuetype": "float", "value": value}
                    if isinstance(value, float)
                    else {"valuetype": "string"}
                )
                facts |= {"formula": "of:=1/0", "stringvalue": ""} if value == "#DIV/0!" else {}
                facts |= {"numbercolumnsspanned": 2} if after == "<" else {}
                row.addElement(cell := table.CoveredTableCell() if value == "<" else table.TableCell(**facts))
                if value != "<":
                    cell.addElement(text.P(text=str(value)))
    book.save(str(path))


def xls(path, sheets):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for j, cells in enumerate(rows):
            for k, value in enumerate(cells):
                if value == "#DIV/0!":
                    sheet.row(j).set_cell_error(k, value)
                elif cells[k + 1 : k + 2] == ["<"]:
                    sheet.write_merge(j, j, k, k + 1, value)
                elif value != "<":
                    sheet.write(j, k, value)
    book.save(str(path))


@pytest.mark.parametrize("write", [ods, xls])
def test_other_workbooks(tmp_path, write):
    path = tmp_path / f"plant.{write.__name__}"
    write(path, pages())
    assert contents(loaded(path)) == CLEAN
    write(path, pages(distance="site,a,b\nb,7,<\na,1,2"))
    assert loaded(path).by_name["distance"].tolist() == [7, 7, 2, 1]
    write(path, pages(distance="site,a,b\nb,7,#DIV/0!"))
    with pytest.raises(ol.DataError, match=r"row 2.*#DIV/0!"):
        loaded(path)


def database(path):
    with closing(sqlite3.connect(path)) as file:
        for name, each in FILES.items():
            pd.read_csv(io.StringIO(each)).to_sql(ODD if name == "settings" else name, file, index=False)
        file.executescript("CREATE INDEX sorted ON sites (site, capacity, opens); CREATE TABLE log (at)")
    return path


@pytest.mark.filterwarnings("ignore:Nothing reads.*'log'")
def test_a_database_by_path_engine_or_connection(tmp_path):
    path = database(tmp_path / "pl?ant.sqlite").rename(tmp_path / "pl#ant.sqlite")
    engine = sqlalchemy.create_engine(sqlalchemy.URL.create("sqlite", database=str(path)))
    with engine.connect() as connection, closing(sqlite3.connect(path)) as own:
        for source in (path, engine, connection, own):
            assert contents(loaded(source)) == CLEAN
        own.execute("UPDATE sites SET capacity = 1")
        assert loaded(own).by_name["capacity"].tolist() == [1, 1]
        assert own.in_transaction
    engine.dispose()


def test_a_dataset_and_its_file(tmp_path):
    demand = pd.Series(DEMAND).rename_axis(["site", "week"]).to_xarray().sel(site=["b", "a"])
    capacity = ("site", [20_000, 10_000], {"units": "kW"})
    arrays = xarray.Dataset(
        {"demand": demand.T, "capacity": capacity, "rate": 0.25, "opens": ("site", [np.nan, 2])}
    )
    arrays.to_netcdf(tmp_path / "plant.nc")
    for source in (arrays, tmp_path / "plant.nc"):
        with pytest.warns(ol.DataNotice):
            assert contents(loaded([source, {name: DATA[name] for name in ("road", "coastal")}])) == CLEAN


def small(name="make"):
    spec = ol.Spec("Small")
    s, t = spec.set("site", ["=b", "a'"]), spec.set("day", pd.date_range("2024", periods=2))
    make = spec.var(name, s, t, lb=0)
    spec.constraint("enough", make[s, t] >= 1 + s.position + 2 * t.position, forall=(s, t))
    spec.minimize("total", ol.sum(make[s, t], over=(s, t)))
    return ol.solve(spec.compile())


@pytest.mark.filterwarnings("ignore::orlop.DataNotice")
@pytest.mark.parametrize("name", ["plan.parquet", "plan.sqlite", "plan.nc", "plan.xlsx", "plan"])
def test_results_read_back_as_data(tmp_path, name):
    plan, spec = small(), ol.Spec("Again")
    spec.param("make", spec.set("site", ["=b", "a'"]), spec.set("day", pd.date_range("2024", periods=2)))
    for _ in range(2):
        ol.write_results(plan, tmp_path / name)
    assert spec.compile(tmp_path / name).data["make"].to_dict() == plan["make"].to_dict()


def test_results_as_a_dataset():
    found = ol.to_xarray(small())
    assert found["make"].to_numpy().tolist() == [[1, 3], [2, 4]]
    assert (found.attrs["objective"], found["enough_dual"].sum(), list(found["site"])) == (
        10,
        4,
        ["=b", "a'"],
    )


def test_results_leave_a_databases_other_tables(tmp_path):
    path = database(tmp_path / "plant.db")
    ol.write_results(small(ODD), path)
    with closing(sqlite3.connect(path)) as file:
        assert file.execute("SELECT count(*) FROM sites").fetchone() == (2,)
        assert file.execute("SELECT sum(value) FROM enough_dual").fetchone() == (4,)


@pytest.mark.parametrize("name", ["plan.parquet", "plan.sqlite", "plan.nc"])
def test_the_command_writes_them(tmp_path, name, request):
    example = request.config.rootpath / "examples" / "transport"
    assert (
        main(
            [
                "solve",
                str(example / "spec.py"),
                "--data",
                str(example / "data"),
                "--out",
                str(tmp_path / name),
            ]
        )
        == 0
    )
    assert (tmp_path / name).exists()
