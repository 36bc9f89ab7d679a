import csv
import datetime
import io
import json

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orlop as ol
from orlop.data.cells.numbers import reading
from orlop.data.dataset import load
from orlop.data.files.tables import read_tables
from tests.data.plant import DATA, FILES, contents, folder, loaded

# NumPy itself ignores the second, which older builds of netCDF4 give on import.
pytestmark = pytest.mark.filterwarnings("error", "ignore:numpy.ndarray size changed")

CLEAN = contents(loaded(DATA))
MATRIX = FILES["demand"]
LONG = "site,week,value\nb,1,1.5\nb,2,2\nb,3,3\na,1,4\na,2,5\na,3,1234.5\n"


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"demand": LONG},
        {"demand": None, "orders": LONG.replace("value", "Demand")},
        {
            "demand": None,
            " Demand": LONG.replace("site,week,value", " SITE , Week,VALUE ").replace("\nb,", "\n b ,"),
        },
        *(
            {"demand": MATRIX.encode(each)}
            for each in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        *({"demand": MATRIX.replace("\n", each)} for each in ("\r\n", "\r", "\r\r\n", "\n\n", ",,\n,,,\n")),
        *({"demand": MATRIX.replace(",", each)} for each in ";\t|"),
        *(
            {"demand": MATRIX.replace("1234.5", each)}
            for each in ('"1,234.5"', "1 234.5", "1'234.50", "1.2345E+03")
        ),
        {"demand": "site;1;2;3\na;4;5;1.234,5\nb;1,5;2;3\n"},
        {"demand": 'site,1,2,3\na,4,5,"1234,5"\nb,"1,5",2,3\n'},
        {"demand": "3,2,1,site\n1234.5,5,4,a\n3,2,1.5,b\n"},
        {"demand": "Week,A,B\n1,4,1.5\n2,5,2\n3,1234.5,3\n"},
        {"demand": "sep=;\n" + MATRIX.replace(",", ";")},
        {"demand": "Demand, by week\nExported,today\n\n" + LONG},
        {"demand": "Demand\n" + MATRIX.replace("site", "")},
        {"demand": "Demand,,,\n,,,\n" + MATRIX},
        {"demand": "# a comment, with a comma\n" + LONG},
        {"demand": "".join(f",{line}\n" for line in MATRIX.splitlines())},
        {"demand": "week,a,b\n1,4,1.5\n2,5,2\n3,1234.5,3\n"},
        {"demand": "week \\ site,a,b\n1,4,1.5\n2,5,2\n3,1234.5,3\n"},
        {"demand": pd.read_csv(io.StringIO(LONG)).astype({"week": float}).to_csv()},
        {"week": "The weeks of the plan\n\nWeek\n1\n2\n3"},
        {"week": "Week\nweek\n1\n2\n3"},
        {"week": "The plan, 2024\nweek\n1\n2\n3"},
        {"week": None, "calendar": "week\n1\n2\n3\n"},
        {"sites": "Site,Capacity (MW),opens\nb,20,BEFORE\na,10,2\n"},
        {"sites": "site,capacity,opens,fixed cost,coastal\nb,20,,7,no\na,10,2,7,TRUE\n", "coastal": None},
        {"road": "site,a,b\na,,1\nb,0,\n"},
        {"settings": "rate\n0.25\n"},
        {"settings": "rate\n0,25\n"},
        {"settings": "rate,0.25\n"},
        {"settings": "value,name\n0.25,rate\n"},
        {"demand": MATRIX.replace("site", "site\tname")},
        {"settings": "parameter;value;unit\nRate;0,25;%\n"},
        {"settings": None, "rate": "value\n0.25\n"},
        {"settings": None, "rate": "0.25\n"},
    ],
)
def test_a_csv_file_as_people_save_it(tmp_path, change):
    assert contents(loaded(folder(tmp_path, **change))) == CLEAN


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"demand": LONG.replace("b,2,2", "b,2,two")}, "demand.csv, row 3, column 'value'.*not 'two'"),
        (
            {"demand": "Title\n\n" + LONG.replace("b,2,2", "\nb,2,")},
            "demand.csv, row 6, column 'value'.*empty",
        ),
        ({"demand": LONG.replace("b,2,2", "b,2,nan")}, "row 3, column 'value'.*NaN"),
        ({"demand": LONG.replace("b,2,2", "b,2,20%")}, "row 3.*not '20%'"),
        ({"demand": LONG.replace("b,2,2", "B,2,2")}, "row 3, column 'site': 'B'.*Did you mean 'b'"),
        ({"demand": LONG.replace("b,2,2", ",2,2")}, "row 3, column 'site'.*empty"),
        ({"demand": LONG.replace("b,2,2", "b,02,2")}, "'02' is not a member of 'week'"),
        ({"demand": LONG + "b,2,9\n"}, r"row 8.*demand\[b, 2\] is given twice.*row 3"),
        ({"demand": LONG.replace("1.5", "1,5")}, "row 2.*no header"),
        ({"demand": LONG + "\n" * 99 + "b,1,1\n" * 99 + "a,1,2,3,4,5\n"}, "row 206: it has 6 cells"),
        ({"demand": LONG.replace("b,2,2", 'b,2,"2')}, "row 3: a quote is never closed"),
        ({"demand": LONG.replace("value", "valeu")}, "Did you mean 'value' for 'valeu'"),
        ({"demand": MATRIX.replace(",5,", ",x,")}, r"demand.csv, row 2 \('a'\), column '2'.*not 'x'"),
        ({"demand": MATRIX.replace("site,1,2,3", "site,1,2,4")}, "row 1, column 4: '4' is not a member"),
        ({"demand": 'site,1\na,"1,234"\n'}, "'1,234' is ambiguous.*decimal="),
        ({"demand": "site\t1\na\t1.234\n"}, "'1.234' is ambiguous"),
        ({"demand": "site;1\na;1.234\n"}, "'1.234' is ambiguous.*--decimal"),
        ({"demand": "site;1;2\na;1.5;1,5\n"}, "'1,5' is no number with the decimal mark '.'"),
        ({"demand": None, "demnad": LONG}, "nothing reads demnad.csv. Did you mean 'demand'"),
        ({"sites": "site,capcity,opens\nb,20,\na,10,2\n"}, "'capcity' of sites.csv. Did you mean 'capacity'"),
        ({"sites": "site,capacity,capacity\nb,20,1\na,10,2\n"}, "two columns are named 'capacity'"),
        ({"sites": "site,capacity (kg)\nb,20\na,10\n"}, "in MW, and the unit 'kg' cannot be converted"),
        ({"sites": "site,capacity,rate\nb,20,1\na,10,2\n", "settings": None}, "row 3.*one value only"),
        ({"fixed_cost": "site,value\nb,1\na,\n"}, "fixed_cost.csv, row 3.*empty"),
        ({"fixed_cost": "site,value\nb,\n"}, "fixed_cost.csv, row 2.*empty"),
        ({"sites": "site,capacity\nb,20\na,10\nTotal,30\n"}, "row 4.*a row of totals"),
        ({"sites": "site,capacity\nОмск,1\n".encode("cp1251")}, "sites.csv, line 2.*encoding="),
        ({"week": "1\n2\n3\n"}, "needs a column named 'week'"),
        ({"road": "from,to\na,b\n"}, "needs a column named 'site'"),
        ({"road": b"\x89PNG\x00\x00\x00\x01" + bytes(range(256))}, "road.csv, line"),
    ],
)
def test_a_mistake_names_file_row_and_column(tmp_path, change, message):
    with pytest.raises(ol.DataError, match=message):
        loaded(folder(tmp_path, **change))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"sites": "site,capacity,opens,fixed_cots\nb,20,,1\na,10,2,1\n"},
            "'fixed_cots'.*Did you mean 'fixed_cost'",
        ),
        ({"fixed_cost": ""}, "fixed_cost.csv is empty"),
        ({"fixed_cots": "site,value\na,1\n"}, "Nothing reads fixed_cots.csv. Did you mean 'fixed_cost'"),
        ({"settings": "name,value\nrate,0.25\ntax,3\n"}, "'tax' in settings.csv, row 3"),
        (
            {"sites": "site,capacity,opens,fixed_cost\nb,20,,7\na,10,2,\n"},
            "'fixed_cost' is empty in 1 of 2 rows",
        ),
    ],
)
def test_what_nothing_reads_gets_a_notice(tmp_path, change, message):
    with pytest.warns(ol.DataNotice, match=message):
        assert contents(loaded(folder(tmp_path, **change))) == CLEAN


def one_table(tmp_path, text, **options):
    spec = ol.Spec("One table")
    spec.param("load", spec.set("item"))
    (tmp_path / "items.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return load(spec.schema(), tmp_path / "items.csv", **options).by_name["load"].to_dict()


def test_labels_stay_as_typed(tmp_path):
    for labels in (
        ["NA", "None", "null", "nan", "TRUE", "#N/A"],
        ["007", "7"],
        ["1.1", "1.10"],
        ["1e3"],
        ["1.2.10"],
    ):
        assert list(one_table(tmp_path, "item,load\n" + "".join(f"{each},1\n" for each in labels))) == labels


def test_the_decimal_option_settles_a_number(tmp_path):
    assert one_table(tmp_path, "item;load\na;1,234\n", decimal=",") == {"a": 1.234}
    assert one_table(tmp_path, "item;load\na;1,234\n", decimal=".") == {"a": 1234}
    assert one_table(tmp_path, "item,load\na,1.234\n", decimal=",") == {"a": 1234}
    assert one_table(tmp_path, "item;load\n0,5;1.234\n1;2,5\n") == {0.5: 1234, 1: 2.5}


def test_a_code_page(tmp_path):
    with pytest.warns(ol.DataNotice, match="Windows-1252.*encoding="):
        assert one_table(tmp_path, "item,load\nMalmö,1\n".encode("cp1252")) == {"Malmö": 1}
    assert one_table(tmp_path, "item,load\nОмск,1\n".encode("cp1251"), encoding="cp1251") == {"Омск": 1}


@pytest.mark.parametrize(
    "style",
    [
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%d/%m/%Y",
        "%m/%d/%y",
        "%d.%m.%Y",
        "%d-%b-%y",
        "%d %B %Y",
        '"%b %d, %Y"',
        "%FT%T",
    ],
)
def test_dates_in_the_usual_spellings(tmp_path, style):
    days = [pd.Timestamp("2024-04-03"), pd.Timestamp("2024-04-13")]
    assert list(one_table(tmp_path, "item,load\n" + "".join(f"{day:{style}},1\n" for day in days))) == days


def test_the_order_of_day_and_month_is_never_guessed(tmp_path):
    text = "item,load\n03/04/2024,1\n"
    with pytest.raises(ol.DataError, match=r"row 2.*'03/04/2024' is ambiguous.*dayfirst="):
        one_table(tmp_path, text)
    assert list(one_table(tmp_path, text, dayfirst=True)) == [pd.Timestamp("2024-04-03")]
    assert list(one_table(tmp_path, text, dayfirst=False)) == [pd.Timestamp("2024-03-04")]
    with pytest.raises(ol.DataError, match="has the day first, but"):
        one_table(tmp_path, "item,load\n13/04/2024,1\n04/14/2024,1\n")


@given(st.integers(-(10**12), 10**12), st.sampled_from([(".", ","), (",", "."), (",", "\u202f"), (".", "'")]))
def test_a_grouped_number_reads_back(cents, marks):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(".,", "".join(marks)))
    assert reading(text, marks[0]) == cents / 100


def workbook(path, **changed):
    book = openpyxl.Workbook()
    for name, text in {**FILES, **changed}.items():
        sheet = book.create_sheet(name)
        for row in csv.reader(io.StringIO(text)) if isinstance(text, str) else text:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_with_a_title_and_1_as_a_number_and_as_text(tmp_path):
    demand = [
        ["Demand"],
        [],
        [None, "Site", 1, "2", 3.0],
        [None, "a", 4, 5, "1,234.5"],
        [],
        [None, "b ", 1.5, 2, 3],
    ]
    data = loaded(workbook(tmp_path / "plant.xlsx", demand=demand, week=[["week"], [1], ["2"], [3]]))
    assert contents(data) == CLEAN
    assert data.where("demand") == "plant.xlsx, sheet 'demand'"


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("=1+1", "row 2, column B: the formula has no stored result"),
        ("#DIV/0!", "row 2.*#DIV/0!"),
        (datetime.date(2024, 5, 1), "not 2024-05-01"),
    ],
)
def test_a_cell_with_no_number_never_becomes_the_default(tmp_path, cell, message):
    with pytest.raises(ol.DataError, match=f"sheet 'distance', {'' if 'row' in message else '.*'}{message}"):
        loaded(workbook(tmp_path / "plant.xlsx", distance=[["site", "a"], ["b", cell]]))


DOCUMENTS = {
    "json": json.dumps({**DATA, "demand": {"a": {1: 4, 2: 5, 3: 1234.5}, "b": {1: 1.5, 2: 2, 3: 3}}}),
    "toml": """week = [1, 2, 3]\nrate = 0.25\nroad = [["a", "b"]]\ncoastal = ["a"]
demand = [[1.5, 2, 3], [4, 5, 1_234.5]]
[[sites]]\nsite = "b"\ncapacity = 20\n[[sites]]\nsite = "a"\ncapacity = 10\nopens = 2""",
    "yaml": """week: [1, 2, 3]\nrate: .25\nroad: {a: [b]}\ncoastal: [a]
capacity: {b: 2e1, a: 10}\nopens: {a: 2, b: ~}
demand:\n  b: &usual {1: 1.5, 2: 2, 3: 3}\n  a: {<<: *usual, 1: 4, 2: 5, 3: 1234.5}""",
}


@pytest.mark.parametrize("suffix", DOCUMENTS)
def test_a_document(tmp_path, suffix):
    (tmp_path / f"plant.{suffix}").write_text(DOCUMENTS[suffix], encoding="utf-8-sig")
    assert contents(loaded(tmp_path / f"plant.{suffix}")) == CLEAN


def test_yaml_labels_stay_as_typed(tmp_path):
    (tmp_path / "sites.yml").write_text("site: [NO, 007, null, 1:30, on]")
    assert list(loaded([DATA, tmp_path / "sites.yml"]).sets["site"]) == ["NO", "007", "null", "1:30", "on"]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.json", '{"rate": 1, "rate": 2}', "'rate' is given twice"),
        ("a.yaml", "rate: 1\nrate: 2", "'rate' is given twice"),
        ("a.json", '{"rate": }', "not valid JSON.*line 1"),
        ("a.toml", "rate = ", "not valid TOML"),
        ("a.yaml", "rate: [", "not valid YAML.*line"),
        ("a.yaml", "rate: &a [*a]", "no finished anchor"),
        ("a.yaml", "rate: !!python/object/apply:os.getpid []", "one value"),
        ("a.json", '{"rte": 1}', "a.json has 'rte'.*Did you mean 'rate'"),
        ("a.json", '{"rate": NaN}', "NaN"),
        ("a.json", "3", "must map names to values"),
        ("a.xlsx", "rate\n1", "not a workbook"),
        ("a.xlsb", "", "save it as .xlsx"),
        *((f"a.{each}", "rate\n1", "not a workbook") for each in ("xls", "ods")),
        ("a.db", "rate\n1", "not a database"),
        ("a.nc", "rate\n1", "not a NetCDF file"),
        ("a.parquet", "rate\n1", "not a Parquet file"),
        ("a.csv", "", "gives no input"),
    ],
)
def test_a_bad_file(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(ol.DataError, match=message):
        loaded([DATA, tmp_path / name])


def test_a_bad_path_or_option(tmp_path):
    with pytest.raises(ol.DataError, match=r"no file or folder.*Did you mean 'sites.csv'"):
        loaded(folder(tmp_path) / "site.csv")
    for options in ({"decimals": ","}, {"decimal": ";"}, {"encoding": "base64"}, {"dayfirst": "yes"}):
        with pytest.raises(ol.DataError, match=next(iter(options))):
            loaded(tmp_path, **options)


def test_parquet_beside_csv(tmp_path):
    pd.read_csv(io.StringIO(LONG)).set_index("site").to_parquet(
        folder(tmp_path, demand=None) / "demand.parquet"
    )
    assert contents(loaded(tmp_path)) == CLEAN


def test_rows_of_a_raw_table_still_name_their_file(tmp_path):
    table = read_tables(folder(tmp_path, demand=LONG.replace("a,2,5", "a,2,x")))["demand"]
    with pytest.raises(ol.DataError, match=r"demand.csv, row 6, column 'value'"):
        loaded(DATA).updated({"demand": table[table["site"] == "a"]})


@pytest.mark.parametrize("name", FILES)
def test_a_table_pasted_with_its_markdown_fence(tmp_path, name):
    assert contents(loaded(folder(tmp_path, **{name: f"```csv\n{FILES[name]}```\n"}))) == CLEAN


@pytest.mark.parametrize(
    ("rows", "row"), [("-\n1\n2\n3", 2), ("[weeks]\n1\n2\n3", 2), ("(#)\n1\n2\n3", 2), ("1\n2\n3\n=====", 5)]
)
def test_a_unit_or_a_rule_is_no_member_of_a_numbered_set(tmp_path, rows, row):
    with pytest.raises(ol.DataError, match=rf"week.csv, row {row}.*looks like a unit or a rule"):
        loaded(folder(tmp_path, week=f"week\n{rows}\n"))


@pytest.mark.parametrize("labels", [["depot", "1", "2"], ["+", "-"], ["-", "a", "b"]])
def test_named_and_signed_members_stay(tmp_path, labels):
    spec = ol.Spec()
    spec.set("node")
    (tmp_path / "node.csv").write_text("\n".join(["node", *labels]))
    assert load(spec.schema(), tmp_path).by_name["node"].tolist() == labels
