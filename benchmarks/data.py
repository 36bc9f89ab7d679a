"""Reading data: a long CSV file, labels in memory, and the refusal of input past each limit.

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
import pandas as pd

import orlop as ol
from benchmarks.common import print_table, timed
from cases.oversized import OVERSIZED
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


def refusal(path: Path) -> float:
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))

    def attempt() -> str:
        try:
            read(path)
        except ol.DataError as error:
            return str(error)
        return "read"

    message, seconds = timed(attempt)
    assert "limit" in message, message
    return seconds


def refusals(folder: Path) -> Iterator[tuple[str, str]]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as capped:
        for name, write in OVERSIZED.items():
            write(folder / name)
            yield name, f"{capped.submit(refusal, folder / name).result():.2f}"


def main() -> None:
    rows = int(sys.argv[1]) if len(sys.argv) > 1 else 10**7
    with tempfile.TemporaryDirectory() as scratch:
        print_table(["CSV rows", "MB", "seconds", "µs a row"], long_csv(Path(scratch), rows))
        print_table(["1,000,000 entries in memory", "ms"], in_memory(10**6))
        print_table(["Input past a limit", "seconds to refuse, under a 2 GB cap"], refusals(Path(scratch)))


if __name__ == "__main__":
    main()
