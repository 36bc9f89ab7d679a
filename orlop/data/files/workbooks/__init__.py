"""Workbooks: .xlsx, .ods and .xls."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from orlop.data import limits
from orlop.data.account import Account
from orlop.data.files.pages import sheets_of
from orlop.data.names import NOTES, Names, folded
from orlop.data.origin import Options
from orlop.data.sheet import Sheet
from orlop.errors import DataError


def read_workbook(path: Path, options: Options, names: Names, account: Account) -> list[Sheet]:
    limits.check_file(path, "workbook")
    kind = path.suffix.lower().lstrip(".").replace("xlsm", "xlsx")
    with _library(path, kind):
        pages = import_module(f"{__name__}.{kind}").pages(path, options)
    sheets = []
    for page in pages:
        if folded(page.name) in NOTES:
            account.add(page.origin.name, sum(int((each != "").sum()) for each in page.columns), "a guide")
        else:
            sheets += sheets_of(page, names, account)
    return sheets


@contextmanager
def _library(path: Path, kind: str) -> Iterator[None]:
    """The libraries meet a damaged file with errors of every type, and a panic in Rust is no Exception."""
    try:
        yield
    except (DataError, MemoryError, PermissionError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as cause:
        raise DataError(
            f"{path.name} is not a workbook that can be read: it is damaged, has a password, or is not "
            f"in the .{kind} format ({cause})."
        ) from cause
