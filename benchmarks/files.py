"""LP and MPS files: the speed of writing and reading them, and the known answer of every public one.

python -m benchmarks.files [speed | answers]
"""

import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import highspy
import numpy as np
import pandas as pd

import orlop as ol
from benchmarks.common import print_table, public, timed
from cases.model_files import assert_irreducible, assert_known, known_answers

_OTHER_SOLVERS = ("gurobi", "scip", "mip", "pyomo", "cvxpy")
_SMALL, _REPEATS = 100, 3


def transport() -> ol.Model:
    """300,000 columns in 1,100 long rows, with costs that need all their digits."""
    random, spec = np.random.default_rng(0), ol.Spec("Transport")
    i, j = spec.set("plant", [f"p{number}" for number in range(500)]), spec.set("market", range(600))
    ship = spec.var("ship", i, j, lb=0)
    spec.constraint("supply", ol.sum(ship[i, j], over=j) <= spec.param("most", i)[i], forall=i)
    spec.constraint("demand", ol.sum(ship[i, j], over=i) >= spec.param("need", j)[j], forall=j)
    spec.minimize("cost", ol.sum(spec.param("rate", i, j)[i, j] * ship[i, j], over=(i, j)))
    return spec.compile(
        {"most": 9 * random.random(500), "need": random.random(600), "rate": random.random((500, 600))}
    )


def lot_sizing() -> ol.Model:
    """300,000 columns, a third of them binary, in 200,000 short rows with round numbers."""
    random, spec = np.random.default_rng(0), ol.Spec("Lot sizing")
    p, t = spec.set("product", [f"p{number}" for number in range(1000)]), spec.set("week", range(100))
    make, stock = spec.var("make", p, t, lb=0, ub=500), spec.var("stock", p, t, lb=0, before=0)
    setup, demand = spec.binary("setup", p, t), spec.param("demand", p, t)
    spec.constraint("balance", stock[p, t - 1] + make[p, t] == demand[p, t] + stock[p, t], forall=(p, t))
    spec.constraint("needs_setup", make[p, t] <= 500 * setup[p, t], forall=(p, t))
    spec.minimize("cost", ol.sum(80 * setup[p, t] + 1.5 * stock[p, t], over=(p, t)))
    return spec.compile({"demand": random.integers(100, size=(1000, 100))})


def beside(ours: Callable[[], object], theirs: Callable[[], object]) -> str:
    """The least CPU seconds of each, taken in turns, and their ratio."""
    seconds = np.empty((_REPEATS, 2))
    for repeat, side in np.ndindex(seconds.shape):
        start = time.process_time()
        (ours, theirs)[side]()
        seconds[repeat, side] = time.process_time() - start
    mine, rival = seconds.min(axis=0)
    return f"{mine:.2f} / {rival:.2f} = {mine / rival:.2f}"


def speeds(scratch: Path) -> Iterator[list[object]]:
    """HiGHS holds the model that it read from Orlop's file, so both write the same names."""
    for model in (transport(), lot_sizing()):
        for form in ("lp", "mps"):
            file, highs = scratch / f"ours.{form}", highspy.Highs()
            highs.setOptionValue("output_flag", False)
            ol.write(model, file)
            reading = beside(partial(ol.read, file), partial(highs.readModel, str(file)))
            assert highs.getNumNz() == model.rows.matrix.nnz
            theirs = partial(highs.writeModel, str(scratch / f"theirs.{form}"))
            writing = beside(partial(ol.write, model, file), theirs)
            file.write_bytes(file.read_bytes().translate(bytes.maketrans(b"(,)", b"___")))
            flat = beside(partial(ol.read, file), partial(highs.readModel, str(file)))
            yield [model.name, form.upper(), writing, reading, flat]


def results(cases: pd.DataFrame, scratch: Path) -> Iterator[list[object]]:
    def solve(chosen: pd.DataFrame, solver: str, form: str | None) -> None:
        for case in chosen.itertuples():
            model = ol.read(case.path)
            if form is not None:
                ol.write(model, scratch / f"model.{form}")
                model = ol.read(scratch / f"model.{form}")
            assert_known(ol.solve(model, solver), case)

    def explain(chosen: pd.DataFrame) -> None:
        for model in map(ol.read, chosen.path):
            assert_irreducible(model, ol.explain_infeasible(model))

    small, infeasible = cases[cases.rows <= _SMALL], cases[cases.highs_status == "Infeasible"]
    checks = [
        ("HiGHS, as given", solve, cases, "highs", None),
        ("HiGHS, through LP", solve, cases, "highs", "lp"),
        ("HiGHS, through MPS", solve, cases, "highs", "mps"),
        *((f"{solver}, up to {_SMALL} rows", solve, small, solver, None) for solver in _OTHER_SOLVERS),
        ("Conflicts, each checked by SciPy", explain, infeasible),
    ]
    for title, check, chosen, *rest in checks:
        _, seconds = timed(lambda: check(chosen, *rest))  # noqa: B023
        yield [title, len(chosen), f"{seconds:.1f}"]


def main() -> None:
    parts = sys.argv[1:] or ["speed", "answers"]
    with tempfile.TemporaryDirectory() as scratch:
        if "speed" in parts:
            print_table(["Model", "Format", "Write", "Read", "Read, no subscripts"], speeds(Path(scratch)))
        if "answers" in parts:
            cases = known_answers(public("mps_lp"))
            print_table(["Check", "Files, all right", "Seconds"], results(cases, Path(scratch)))


if __name__ == "__main__":
    main()
