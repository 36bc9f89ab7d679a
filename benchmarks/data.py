"""Reading data: a long CSV file, labels in memory, dates, a workbook, and input past each limit.

python -m benchmarks.data [ROWS]
"""

import multiprocessing
import resource
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl
import pandas as pd

import orlop as ol
from benchmarks.common import print_table, timed
from cases.oversized import OVERSIZED, OVERSIZED_WEATHER
from orlop.data.dataset import load

SITES = [f"site{k}" for k in range(1000)]
MEMORY_CAP = 2 * 10**9

spec = ol.Spec("Demand")
s, t, p = spec.set("site"), spec.set("hour"), spec.set("product", range(20))
spec.param("demand", s, t)
spec.relation("sells", s, t, p)
read = partial(load, spec.schema())


def long_csv(folder: Path, most: int) -> Iterator[tuple[str, ...]]:
    path = folder / "demand.csv"
    for rows in (most // 10, most * 3 // 10, most):
        hours = rows // len(SITES)
        values = np.random.default_rng(0).integers(0, 10**7, (hours, len(SITES))) / 100
        with path.open("w") as file:
            file.write("hour,site,value\n")
            for hour, row in enumerate(values):
                file.writelines(
                    f"{hour},{site},{value}\n" for site, value in zip(SITES, row.tolist(), strict=True)
                )
        data, seconds = timed(partial(read, [{"site": SITES, "hour": range(hours), "sells": []}, path]))
        assert np.array_equal(data.tables["demand"].values, values.T.ravel())
        yield f"{rows:,}", f"{path.stat().st_size / 1e6:.0f}", f"{seconds:.2f}", f"{seconds / rows * 1e6:.2f}"


def in_memory(rows: int) -> Iterator[tuple[str, str]]:
    random, hours = np.random.default_rng(0), rows // len(SITES)
    array = random.random((len(SITES), hours))
    wide = pd.DataFrame(array, pd.Index(SITES, name="site"), pd.RangeIndex(hours, name="hour"))
    series = wide.stack(future_stack=True)
    table = series.rename("value").reset_index()
    sells = (
        table[["site", "hour"]]
        .astype({"site": "category"})
        .assign(product=random.integers(0, 20, len(table)))
    )
    forms: dict[str, dict[str, Any]] = {
        "array": {"demand": array},
        "wide DataFrame": {"demand": wide},
        "MultiIndex Series": {"demand": series},
        "long DataFrame with text labels": {"demand": table},
        "the same, shuffled": {"demand": table.sample(frac=1, random_state=0)},
        "relation over three sets, categorical": {"sells": sells},
        "the same relation, shuffled": {"sells": sells.sample(frac=1, random_state=0)},
    }
    for name, form in forms.items():
        work = partial(read, {"site": SITES, "hour": range(hours), "demand": 0, "sells": [], **form})
        tables = work().tables
        if "demand" in form:
            assert np.array_equal(tables["demand"].values, array.ravel())
        else:
            assert tables["sells"].positions and np.array_equal(
                tables["sells"].positions[2], sells["product"]
            )
        yield name, f"{min(timed(work)[1] for _ in range(5)) * 1e3:.1f}"


def dated(folder: Path, rows: int) -> Iterator[tuple[str, str, str]]:
    hours, first = pd.date_range("1990", periods=rows, freq="15min"), 0.0
    series = ol.Spec("Series")
    series.param("price", series.set("time"))
    iso = hours.astype(str).to_series()
    spellings = {
        "2024-04-13 09:15:00": iso,
        "2024-04-13T09:15:00Z": iso.str.replace(" ", "T") + "Z",
        "13/04/2024 09:15:00": iso.str[8:10] + "/" + iso.str[5:7] + "/" + iso.str[:4] + iso.str[10:],
    }
    for spelling, labels in spellings.items():
        (folder / "price.csv").write_text("time,price\n" + ",1\n".join(labels) + ",1\n")
        data, seconds = timed(partial(load, series.schema(), folder / "price.csv"))
        assert data.sets["time"].tz_localize(None).equals(hours)
        first = first or seconds
        yield spelling, f"{seconds:.2f}", f"{seconds / first:.2f}"


def workbook(folder: Path, cells: int) -> Iterator[tuple[str, str]]:
    hours, path = cells // len(SITES), folder / "demand.xlsx"
    values = np.random.default_rng(0).integers(0, 10**7, (len(SITES), hours)) / 100
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("demand")
    for row in (
        ["site", *range(hours)],
        *([site, *each] for site, each in zip(SITES, values.tolist(), strict=True)),
    ):
        sheet.append(row)
    book.save(path)
    data, seconds = timed(partial(read, [{"site": SITES, "hour": range(hours), "sells": []}, path]))
    assert np.array_equal(data.tables["demand"].values, values.ravel())
    yield "Orlop, to a checked table", f"{seconds:.2f}"
    _, seconds = timed(lambda: list(openpyxl.load_workbook(path, read_only=True)["demand"].values))
    yield "openpyxl, the cells alone", f"{seconds:.2f}"


def refusal(path: Path) -> float:
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))

    def attempt() -> str:
        try:
            (ol.read_weather if path.name in OVERSIZED_WEATHER else read)(path)
        except ol.DataError as error:
            return str(error)
        return "read"

    message, seconds = timed(attempt)
    assert "limit" in message, message
    return seconds


def refusals(folder: Path) -> Iterator[tuple[str, str]]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as capped:
        for name, write in (OVERSIZED | OVERSIZED_WEATHER).items():
            write(folder / name)
            yield name, f"{capped.submit(refusal, folder / name).result():.2f}"
            (folder / name).unlink()


def main() -> None:
    rows = int(sys.argv[1]) if len(sys.argv) > 1 else 10**7
    with tempfile.TemporaryDirectory() as scratch:
        print_table(["CSV rows", "MB", "seconds", "µs a row"], long_csv(Path(scratch), rows))
        print_table(["1,000,000 entries in memory", "ms"], in_memory(10**6))
        print_table(["1,000,000 dates", "seconds", "against ISO"], dated(Path(scratch), 10**6))
        print_table(["A workbook of 1,000,000 cells", "seconds"], workbook(Path(scratch), 10**6))
        print_table(["Input past a limit", "seconds to refuse, under a 2 GB cap"], refusals(Path(scratch)))


if __name__ == "__main__":
    main()
