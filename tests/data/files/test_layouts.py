"""One data set, laid out in random ordinary ways, reads the same or is refused."""

import csv
import datetime
import itertools
import warnings

import openpyxl
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.table import Table

import orlop as ol
from orlop.cli import main
from orlop.data.dataset import load
from orlop.data.units import conversion

pytestmark = pytest.mark.filterwarnings("ignore::orlop.DataNotice")

spec = ol.Spec("Supply")
s, t = spec.set("site"), spec.set("day")
spec.param("capacity", s, default=0, unit="MW")
spec.param("cost", s, default=1)
spec.param("demand", s, t, default=0, unit="MW")
spec.param("reserve", default=0, unit="MW")
spec.param("tax", default=0)
stock = spec.var("stock", t, before=0)
spec.constraint("rising", stock[t] >= stock[t - 1], forall=t)

SITES = ["north", "ID", "West End"]
DAYS = [datetime.datetime(2024, 3, day) for day in (13, 14, 15)]
CAPACITY, COST = dict(zip(SITES, (40, 30.5, 12), strict=True)), dict(zip(SITES, (2, 3, 5), strict=True))
DEMAND = {(site, day): 3 * j + k + 1.5 for j, site in enumerate(SITES) for k, day in enumerate(DAYS)}
KNOWN = {"capacity": CAPACITY, "cost": COST, "demand": DEMAND, "reserve": 2.5, "tax": 7}


def read(data, **options):
    found = load(spec.schema(), data, **options).by_name
    assert (sorted(found["site"]), list(found["day"])) == (sorted(SITES), DAYS)
    return {
        name: found[name].to_dict() if name in ("capacity", "cost", "demand") else found[name]
        for name in KNOWN
    }


def sites_table(pick):
    unit = pick(["", "header", "row", "column", "title"])
    factor = 1000 if unit else 1
    rows = [[site, CAPACITY[site] * factor, COST[site]] for site in SITES]
    header = [pick(["site", "Site", "#site"]), "Capacity (kW)" if unit == "header" else "capacity", "cost"]
    if pick([0, 0, 0, 0, 0, 0, 1]):
        rows.insert(pick([0, 3]), [pick(["Total", "All sites"]), sum(CAPACITY.values()) * factor, 10])
    if unit == "column":
        header, rows = [*header[:2], "unit", "cost"], [[*row[:2], "kW", row[2]] for row in rows]
    rows = [["", pick(["kW", "[kW]"]), ""]] * (unit == "row") + rows
    title = (
        ["Our plants, with capacity in kW"] if unit == "title" else pick([None, ["The plants that we own"]])
    )
    return title, [header, *rows]


def demand_table(pick, named):
    factor, days, shape = pick([1, 1000]), pick([DAYS, DAYS[::-1]]), pick(["long", "matrix", "turned"])
    name = pick(["Demand (kW)", "Demand in kW"]) if factor > 1 else "Demand"
    if shape == "long":
        rows = [[site, day, DEMAND[site, day] * factor] for site in SITES for day in days]
        return None, [["site", "day", "demand [kW]" if factor > 1 else "demand"], *rows], True
    rows = [
        [pick(["site", ""]), *days],
        *([site, *(DEMAND[site, day] * factor for day in days)] for site in SITES),
    ]
    if shape == "turned":
        rows = [["day", *SITES], *map(list, list(zip(*rows, strict=True))[1:])]
    return (None if named and factor == 1 else [name]), rows, False


def settings_table(pick):
    reserve = pick([["reserve", 2.5], ["Reserve (kW)", 2500], ["reserve", 2500, "kW"]])
    header = pick(
        [[], [["name", "value", "unit"][: len(reserve)]], [["Parameter", "Value", "Unit"][: len(reserve)]]]
    )
    columns = [["reserve", "tax"], [2.5, 7]]
    return pick([None, ["General settings"]]), pick([[*header, reserve, ["tax", 7]], columns])


def block(pick, title, rows):
    rows = [list(row) for row in rows]
    if pick([0, 0, 1]):
        rows[1] += [""] * (max(map(len, rows)) - len(rows[1]) + 1) + ["checked in May"]
    above = [title, *[[]] * pick([0, 1])] if title else []
    return above + rows + pick([[], [], [[], ["Source: the survey of May 2023."]], [["Note: rounded."]]])


def placed(pick, blocks):
    grid, top, left, across = {}, pick([0, 2]), pick([0, 1]), pick([False, True])
    for rows in blocks:
        grid |= {
            (top + j, left + k): cell
            for j, row in enumerate(rows)
            for k, cell in enumerate(row)
            if cell != ""
        }
        if across:
            left += max(map(len, rows)) + pick([1, 2])
        else:
            top += len(rows) + pick([1, 2])
    height, width = (max(each) + 1 for each in zip(*grid, strict=True))
    return [[grid.get((j, k), "") for k in range(width)] for j in range(height)]


def write_book(path, pages):
    book = openpyxl.Workbook()
    for name, rows in pages.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(path)
    return book


def write_folder(pick, path, pages):
    separator, style = pick(",;\t"), pick(["%Y-%m-%d", "%d/%m/%Y", "%d %b %Y"])

    def text(cell):
        if isinstance(cell, float):
            return f"{cell:g}".replace(".", "," if separator == ";" else ".")
        return f"{cell:{style}}" if isinstance(cell, datetime.date) else cell

    for name, rows in pages.items():
        with (path / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file, delimiter=separator).writerows([[*map(text, row)] for row in rows])


def lay_out(pick, folder):
    together = pick([False, True])
    title, rows, long = demand_table(pick, not together)
    tables = {"sites": sites_table(pick), "demand": (title, rows), "settings": settings_table(pick)}
    if long:
        tables["calendar"] = None, [["day"], *([day] for day in DAYS)]
    blocks = {name: block(pick, *each) for name, each in tables.items()}
    order = pick(list(itertools.permutations(range(len(blocks)))))
    groups = (
        {"inputs": [[*blocks.values()][k] for k in order]}
        if together
        else {k: [v] for k, v in blocks.items()}
    )
    pages = {name: placed(pick, each) for name, each in groups.items()}
    if pick([0, 0, 1]):
        write_book(folder / "data.xlsx", pages)
        return folder / "data.xlsx", pages
    write_folder(pick, folder, pages)
    return folder, pages


@settings(max_examples=150, phases=[Phase.generate])
@given(st.data())
def test_any_ordinary_layout(tmp_path_factory, data):
    source, pages = lay_out(
        lambda options: data.draw(st.sampled_from(options)), tmp_path_factory.mktemp("data")
    )
    if any(cell in ("Total", "All sites") for rows in pages.values() for row in rows for cell in row):
        with pytest.raises(ol.DataError, match="total"):
            read(source)
        return
    dataset = load(spec.schema(), source)
    assert read(source) == KNOWN
    filled = sum(cell != "" for rows in pages.values() for row in rows for cell in row)
    assert sum(line.cells for line in dataset.account) == filled


MATRIX = [["site", *DAYS], *([site, *(DEMAND[site, day] for day in DAYS)] for site in SITES)]
PLANTS = [["site", "capacity", "cost"], *([site, CAPACITY[site], COST[site]] for site in SITES)]
SCALARS = {"reserve": 2.5, "tax": 7}


def test_named_tables_that_touch_and_named_cells(tmp_path):
    rows = [
        [*a, *map(str, b)] if not k else [*a, *b] for k, (a, b) in enumerate(zip(PLANTS, MATRIX, strict=True))
    ]
    book = write_book(
        tmp_path / "a.xlsx",
        {"model": [*rows, ["Total", 82.5]], "other": [["Margin [kW]", 2500], ["Levy", 7]]},
    )
    book["model"].add_table(Table(displayName="Table1", ref="A1:C5", totalsRowCount=1))
    book["model"].add_table(Table(displayName="demand", ref="D1:G4"))
    for name, cell in (("reserve", "$B$1"), ("Tax", "$B$2")):
        book.defined_names[name] = DefinedName(name, attr_text=f"other!{cell}")
    book.save(tmp_path / "a.xlsx")
    assert read(tmp_path / "a.xlsx") == KNOWN


def test_named_ranges_of_values_alone(tmp_path):
    pages = {"a": [["Plant", "Size", "Price"], *PLANTS[1:]], "b c": [["Plant", *DAYS], *MATRIX[1:]]}
    book = write_book(tmp_path / "a.xlsx", pages)
    for name, cells in (("capacity", "a!B2:B4"), ("cost", "a!C2:C4"), ("demand", "'b c'!B2:D4")):
        book.defined_names[name] = DefinedName(name, attr_text=cells)
    book.save(tmp_path / "a.xlsx")
    assert read([tmp_path / "a.xlsx", SCALARS]) == KNOWN


def test_a_header_of_two_rows_and_a_unit_in_the_format(tmp_path):
    pages = {
        "demand": [["site", "Day"], ["", *DAYS], *MATRIX[1:]],
        "sites": PLANTS,
        "more": [["reserve", 2500], ["tax", 7]],
    }
    book = write_book(tmp_path / "a.xlsx", pages)
    book["demand"].merge_cells("A1:A2")
    book["demand"].merge_cells("B1:D1")
    book["more"]["B1"].number_format = '#,##0 "kW"'
    book.save(tmp_path / "a.xlsx")
    assert read(tmp_path / "a.xlsx") == KNOWN


def test_own_names_and_the_account(tmp_path, capsys):
    pages = {
        "Export": [
            ["Q3 export"],
            ["Plant ID", "Cap (GW)", "cost", "owner"],
            *([a, b / 1000, c, "us"] for a, b, c in PLANTS[1:]),
        ],
        "Load": MATRIX,
    }
    write_book(tmp_path / "a.xlsx", pages)
    names = {"Plant ID": "site", "cap": "capacity", "Load": "demand"}
    assert read([tmp_path / "a.xlsx", SCALARS], names=names) == KNOWN
    with pytest.raises(ol.DataError, match="Did you mean 'site'"):
        read(tmp_path / "a.xlsx", names={"Plant ID": "sitte"})
    with pytest.warns(ol.DataNotice, match="no column or table is called"):
        read([tmp_path / "a.xlsx", SCALARS], names=names | {"Plnt": "site"})
    (tmp_path / "spec.py").write_text(
        "import orlop as ol\nspec = ol.Spec('a')\nspec.param('cost', spec.set('site'))\nspec.var('x')"
    )
    assert (
        main(
            [
                "check",
                str(tmp_path / "spec.py"),
                "--data",
                str(tmp_path / "a.xlsx"),
                "--name",
                "Plant ID=site",
            ]
        )
        == 0
    )
    printed = " ".join(capsys.readouterr().out.split())
    assert (
        "A1 1 a title, 'Q3 export'" in printed
        and "8 read: cost" in printed
        and "'Load' 16 not read" in printed
    )


@pytest.mark.parametrize(
    ("stated", "wanted", "factor"),
    [
        ("k€/MWh", "EUR/kWh", 1),
        ("M$", "USD", 1e6),
        ("kt", "t", 1000),
        ("kt", "km/h", 1.852),
        ("m3", "l", 1000),
        ("Hours", "min", 60),
        ("1000 cases", "case", 1000),
        ("mw", "MW", 1),
        *(
            (a, b, None)
            for a, b in [("€", "$"), ("MW", "MWh"), ("tons", "t"), ("9**9**9", "t"), ("mW", "MW")]
        ),
    ],
)
def test_units(stated, wanted, factor):
    found = conversion(stated, wanted)
    assert (found and found(1.0)) == pytest.approx(factor)


@pytest.mark.parametrize("head", ["kW\nsite", "kW", "All values in kW\nsite", "Unit,kW\n\nsite"])
def test_a_unit_for_a_whole_matrix(tmp_path, head):
    (tmp_path / "demand.csv").write_text(f"{head},1,2\nnorth,500,250\nsouth,0,0\n")
    assert load(spec.schema(), tmp_path).by_name["demand"]["north"].tolist() == [0.5, 0.25]


def test_temperatures_have_an_offset():
    assert conversion("°F", "°C")(212.0) == pytest.approx(100)


def days_of(tmp_path, labels, table="demand", **options):
    rows = "".join(f"a,{label},1\n" for label in labels)
    (tmp_path / "week.csv").write_text("day\n" + "\n".join(map(str, labels)))
    (tmp_path / f"{table}.csv").write_text(f"site,day,demand\n{rows}")
    with warnings.catch_warnings(record=True):
        return list(load(spec.schema(), [{"site": ["a"]}, tmp_path], **options).sets["day"])


@pytest.mark.parametrize(("rows", "members"), [([3, 1, 2], [1, 2, 3]), ([11, 12, 1, 2], [11, 12, 1, 2])])
def test_a_lagged_set_rises_unless_it_runs_on_into_the_next_year(tmp_path, rows, members):
    assert days_of(tmp_path, rows) == members


def test_unlabelled_values_cannot_follow_rows_that_were_sorted(tmp_path):
    (tmp_path / "week.csv").write_text("day\n3\n1\n2\n")
    with pytest.raises(ol.DataError, match="order of 'day' is in doubt"):
        load(spec.schema(), [tmp_path, {"site": ["a"], "demand": [[3, 1, 2]]}])


@settings(max_examples=40)
@given(
    st.datetimes(datetime.datetime(1990, 1, 1), datetime.datetime(2040, 1, 1)),
    st.sampled_from(
        [
            "%d/%m/%Y %H:%M",
            "%-m/%-d/%y %-H:%M",
            "%d.%m.%y %H:%M:%S",
            "%FT%H:%MZ",
            "%F %H:%M-03:30",
            "%d %b %y %H:%M",
        ]
    ),
)
def test_dates_read_back(tmp_path_factory, start, style):
    times = pd.date_range(start.replace(second=0, microsecond=0), periods=40, freq="25h")
    zone = "UTC" if "Z" in style else "-03:30" if "-03" in style else None
    labels = [f"{each.to_pydatetime():{style}}" for each in times]
    assert days_of(tmp_path_factory.mktemp("days"), labels) == list(times.tz_localize(zone))
