"""Column generation beside HiGHS, and GCG, on the compact models. Times are CPU seconds on one thread."""

import argparse
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import orlop as ol
from benchmarks.common import print_table, public
from cases import hard, hard_public

# For a Python with pygcgopt. Each bin's row is a block, and the clock starts once the model is read.
GCG = """
import sys, time
from pygcgopt import Model
model = Model()
model.hideOutput()
model.readProblem(sys.argv[1])
model.setParam("limits/time", 60)
rows = model.getConss()
blocks = [[row] for row in rows if row.name.startswith("fits")]
model.addDecompositionFromConss([row for row in rows if row.name.startswith("packed")], *blocks)
began = time.process_time()
model.optimize()
print(model.getStatus(), round(model.getObjVal()), time.process_time() - began)
"""
COMPARED = [
    (hard.bin_packing, "u120_00"),
    (hard.assignment, "c10100"),
    (hard.assignment, "d20200"),
    (hard.lot_sizing, "X11429A"),
    (hard.lot_sizing, "F11"),
]


def cpu_timed(solve: Callable[..., ol.Solution], model: ol.Model, limit: float) -> tuple[ol.Solution, float]:
    began = time.process_time()
    return solve(model, time_limit=limit, threads=1), time.process_time() - began


def public_packings() -> Iterator[list[object]]:
    answers = pd.read_csv(public("cutting") / "answers.csv", index_col="instance")["published"]
    for name, optimum in answers.items():
        found, seconds = cpu_timed(ol.column_generation, hard.bin_packing(name), 30)
        assert found.bound <= optimum <= found.objective, (name, found)
        yield [name, optimum, found.status, f"{seconds:.2f}"]


def drawn_packings(count: int) -> Iterator[list[object]]:
    """Falkenauer's recipe: sizes uniform on 20 to 100, in bins of 150."""
    for items in (120, 250, 500, 1000):
        draws = (np.random.default_rng(seed).integers(20, 101, items).tolist() for seed in range(count))
        runs = [cpu_timed(ol.column_generation, hard_public.packing(sizes, 150), 30) for sizes in draws]
        proved, seconds = sum(found.status == "optimal" for found, _ in runs), [each for _, each in runs]
        yield [items, f"{proved} of {count}", f"{np.median(seconds):.2f}", f"{max(seconds):.2f}"]


def beside_highs(limit: float) -> Iterator[list[object]]:
    for build, name in COMPARED:
        row: list[object] = [name]
        for solve in (ol.solve, ol.column_generation):
            found, seconds = cpu_timed(solve, build(name), limit)
            row += [*(f"{value or np.nan:.6g}" for value in (found.objective, found.bound)), f"{seconds:.1f}"]
        yield row


def by_gcg(python: str) -> list[object]:
    with tempfile.TemporaryDirectory() as folder:
        ol.write(hard.bin_packing("u120_00"), path := Path(folder) / "u120_00.lp")
        said = subprocess.run([python, "-c", GCG, path], capture_output=True, text=True, check=True).stdout
    status, bins, seconds = said.split()[-3:]
    return ["u120_00", bins, status, f"{float(seconds):.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gcg", metavar="PYTHON", help="a Python that has pygcgopt")
    parser.add_argument("--draws", type=int, default=20, help="how many packings of each size to draw")
    parser.add_argument("--seconds", type=float, default=20, help="the limit beside HiGHS; 0 leaves that out")
    args = parser.parse_args()
    ol.column_generation(hard_public.packing([3, 4, 5], 8))  # so that no case pays for the imports
    print_table(["Instance", "Optimum", "Status", "Seconds"], public_packings())
    if args.gcg:
        print_table(["Instance", "GCG's bins", "Status", "Seconds"], [by_gcg(args.gcg)])
    if args.draws:
        print_table(["Items", "Proved", "Median seconds", "Most seconds"], drawn_packings(args.draws))
    if args.seconds:
        header = [
            "Instance",
            "HiGHS: plan",
            "Bound",
            "Seconds",
            "Column generation: plan",
            "Bound",
            "Seconds",
        ]
        print_table(header, beside_highs(args.seconds))


if __name__ == "__main__":
    main()
