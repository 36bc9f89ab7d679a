"""A file just past each limit. The benchmark times their refusal."""

import gzip
import sqlite3
import zipfile
from contextlib import closing

import openpyxl

from orlop.data import limits


def _long(kind):
    def write(path):
        with path.open("wb") as file:
            file.truncate(limits.FILE_BYTES[kind] + 1)

    return write


def _text(make):
    return lambda path: path.write_text(make())


def _aliases():
    lines = [f"a{k}: &a{k} [{', '.join([f'*a{k - 1}'] * 9)}]" for k in range(1, 12)]
    return "\n".join(["a0: &a0 [x, x]", *lines])


def _workbook(pieces):
    """A workbook whose one sheet is the given XML."""

    def write(path):
        openpyxl.Workbook().save(path)
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name) for name in archive.namelist() if "worksheets/" not in name}
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, content in parts.items():
                archive.writestr(name, content)
            with archive.open("xl/worksheets/sheet1.xml", "w") as file:
                file.writelines(pieces)

    return write


def _sheet(*rows):
    start = b'<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>'
    return _workbook([start, *rows, b"</sheetData></worksheet>"])


def _row(number, column):
    return f'<row r="{number}"><c r="{column}{number}"><v>1</v></c></row>'.encode()


def _many_nulls(path):
    import pyarrow
    from pyarrow import parquet

    chunk = pyarrow.table({f"c{k}": pyarrow.nulls(10**6) for k in range(limits.TABLE_CELLS // 10**6 + 1)})
    parquet.write_table(chunk, path)


def _ods(rows):
    spaces = " ".join(
        f'xmlns:{each}="urn:oasis:names:tc:opendocument:xmlns:{each}:1.0"' for each in ("office", "table")
    )

    def write(path):
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr(
                "content.xml",
                f'<office:d {spaces}><table:table table:name="a">{rows}</table:table></office:d>',
            )

    return write


def _xls(path):
    import xlwt

    book = xlwt.Workbook()
    book.add_sheet("a").write(65_535, 255, 1)
    book.save(str(path))


def _view(columns):
    """A database whose view of `demand` has no last row."""

    def write(path):
        with closing(sqlite3.connect(path)) as file:
            file.execute(
                "CREATE VIEW demand AS WITH RECURSIVE n(k) AS (SELECT 1 UNION ALL SELECT k + 1 FROM n) "
                + columns
            )

    return write


def _netcdf(**sizes):
    """Values that were never written take no room in the file."""

    def write(path):
        import netCDF4

        with netCDF4.Dataset(path, "w") as file:
            for name, size in sizes.items():
                file.createDimension(name, size)
            file.createVariable("demand", "f8", tuple(sizes), zlib=True)

    return write


def _zeros(path):
    with gzip.open(path, "wb", compresslevel=1) as file:
        file.writelines([b"0" * 10**6] * (limits.FILE_BYTES["weather"] // 10**6 + 1))


OVERSIZED_WEATHER = {"size.txt": _long("weather"), "unpacked.txt.gz": _zeros, "hours.nc": _netcdf(time=10**9)}
OVERSIZED = {
    "size.ods": _long("workbook"),
    "size.xls": _long("workbook"),
    "size.dat": _long(".dat"),
    "size.sqlite": _long("SQLite"),
    "size.nc": _long("NetCDF"),
    "repeated.ods": _ods(
        '<table:table-row table:number-rows-repeated="1000000"><table:table-cell office:value-type="float" '
        'office:value="1" table:number-columns-repeated="16000"/></table:table-row>'
    ),
    "corner.xls": _xls,
    "cells.sqlite": _view(f"SELECT {', '.join(f'k AS c{k}' for k in range(100))} FROM n"),
    "steps.sqlite": _view("SELECT k AS value FROM n WHERE k < 0"),
    "axis.nc": _netcdf(site=2, week=10**9),
    "values.nc": _netcdf(site=10**5, week=10**5),
    "cross.xlsx": _sheet(_row(1, "XFD"), _row(1_048_576, "A")),
    "size.csv": _long("CSV"),
    "size.parquet": _long("Parquet"),
    "size.xlsx": _long("workbook"),
    "size.json": _long("JSON"),
    "size.toml": _long("TOML"),
    "size.yaml": _long("YAML"),
    "columns.csv": _text(lambda: "a," * 3_000_000),
    "cells.csv": _text(lambda: "a," * 9_999 + "\n1" * 10_001),
    "cells.parquet": _many_nulls,
    "nesting.json": _text(lambda: "[" * 1_000_000),
    "nesting.toml": _text(lambda: "a = " + "[" * 900_000),
    "tables.toml": _text(lambda: "a = " + "{a = " * 40 + "1" + "}" * 40),
    "dotted.toml": _text(lambda: "a." * 400_000 + "a = 1"),
    "nesting.yaml": _text(lambda: "[" * 900_000),
    "aliases.yaml": _text(_aliases),
    "chain.yaml": _text(
        lambda: "a0: &a0 []\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}]\n" for k in range(40))
    ),
    "unpacked.xlsx": _sheet(*[b" " * 10**6] * (limits.UNPACKED_BYTES // 10**6)),
    "corner.xlsx": _sheet(_row(1, "A"), _row(1_048_576, "XFD")),
    "edge.xlsx": _sheet(*(_row(k, "XFD") for k in range(1, 5000))),
    "rows.xlsx": _sheet(_row(1, "A"), _row(2_000_000_000, "A")),
    "entities.xlsx": _workbook([b'<!DOCTYPE a [<!ENTITY b "bb">]><worksheet/>']),
}
