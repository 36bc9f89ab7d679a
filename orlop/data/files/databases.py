"""The tables of a database. SQLAlchemy builds every statement, so a name is never SQL."""

import decimal
import itertools
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from orlop.data import limits
from orlop.data.entries import objects
from orlop.data.names import Names
from orlop.data.origin import Options, Origin
from orlop.data.sheet import Sheet
from orlop.errors import DataError, require

_STEPS_BETWEEN_LOOKS = 100_000


def is_database(source: object) -> bool:
    engines = sys.modules.get("sqlalchemy.engine")
    kinds = (engines.Engine, engines.Connection) if engines else ()
    return isinstance(source, (sqlite3.Connection, *kinds))


class _Borrowed:
    """The user's sqlite3 connection, whose transaction is theirs to end."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def __getattr__(self, name: str) -> Any:
        if name in ("close", "rollback", "commit", "create_function"):
            return lambda *_, **__: None
        return getattr(self._connection, name)

    def cursor(self) -> sqlite3.Cursor:
        cursor = self._connection.cursor()
        cursor.row_factory = None
        return cursor


@contextmanager
def connected(source: Any, name: str) -> Iterator[Any]:
    """A SQLAlchemy connection to an engine or a connection, with its failures as DataErrors."""
    sql = require("sqlalchemy", "sql", DataError)
    if isinstance(source, sqlite3.Connection):
        borrowed = _Borrowed(source)
        source = sql.create_engine("sqlite://", creator=lambda: borrowed, poolclass=sql.pool.StaticPool)
    try:
        if isinstance(source, sql.Engine):
            with source.begin() as connection:
                yield connection
        else:
            yield source
    except (sql.exc.SQLAlchemyError, sqlite3.Error, UnicodeError) as cause:
        fault = str(getattr(cause, "orig", cause))
        if fault == "interrupted":
            fault = f"a view takes too long, and the limit is {limits.DATABASE_STEPS:,} steps"
        raise DataError(f"{name}: {fault.replace('too big', 'past the limit of 1 MB')}.") from cause


def read_sqlite(path: Path, options: Options, names: Names) -> list[Sheet]:
    limits.check_file(path, "SQLite")
    try:
        file = sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)
    except sqlite3.Error as cause:
        raise DataError(f"{path.name}: {cause}.") from cause
    with closing(file):
        looks = itertools.count()
        most = limits.DATABASE_STEPS // _STEPS_BETWEEN_LOOKS
        file.set_progress_handler(lambda: next(looks) > most, _STEPS_BETWEEN_LOOKS)
        file.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, limits.MB)
        return read_database(file, path.name, options, names)


def read_database(source: Any, name: str, options: Options, names: Names) -> list[Sheet]:
    """A sheet for each table and view. Only one that the spec may read has its rows fetched."""
    sheets, room = [], limits.DATABASE_CELLS
    with connected(source, name) as connection:
        sql = sys.modules["sqlalchemy"]
        about = sql.inspect(connection)
        tables = about.get_table_names()
        for title in (*tables, *about.get_view_names()):
            origin = Origin(f"{name}, table {title!r}", options, typed=True, mark=".")
            headers = [column["name"] for column in about.get_columns(title)]
            rows = []
            if names.find(title) or any(names.find(each) or names.is_value(each) for each in headers):
                columns = [sql.column(sql.quoted_name(each, True)) for each in headers]
                query = sql.select(*columns).select_from(sql.table(sql.quoted_name(title, True)))
                most = room // len(headers)
                count = connection.scalar(
                    sql.select(sql.func.count()).select_from(query.limit(most + 1).subquery())
                )
                room -= count * len(headers)
                limits.check(limits.DATABASE_CELLS - room, limits.DATABASE_CELLS, name, "or more cells")
                # SQLite would give the rows in the order of an index that holds them all.
                query = query.with_statement_hint("NOT INDEXED", "sqlite") if title in tables else query
                rows = _fetched(connection.execute(query), name)
            cells = [objects([*map(_cell, each)]) for each in zip(*rows, strict=True)] or [objects([])] * len(
                headers
            )
            sheets.append(Sheet(title, origin, headers, cells, range(1, len(rows) + 1)))
    return sheets


def _fetched(result: Any, name: str) -> list[Any]:
    rows, text = [], 0
    for some in result.partitions(100):
        rows += some
        text += sum(len(cell) for row in some for cell in row if isinstance(cell, str | bytes))
        limits.check(text, limits.DATABASE_TEXT, name, "or more characters")
    return rows


def _cell(value: Any) -> Any:
    if isinstance(value, decimal.Decimal):
        return int(value) if value.is_finite() and value == int(value) else float(value)
    return "" if value is None else value.strip() if isinstance(value, str) else value
