"""Every public LP and MPS file: its known answer, directly and through each format, and its conflict.

python -m benchmarks.files
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import orlop as ol
from benchmarks.common import print_table, public, timed
from cases.model_files import assert_irreducible, assert_known, known_answers
from orlop.backends.registry import BUILT_IN

_SMALL = 100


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
        *((f"{solver}, up to {_SMALL} rows", solve, small, solver, None) for solver in list(BUILT_IN)[1:]),
        ("Conflicts, each checked by SciPy", explain, infeasible),
    ]
    for title, check, chosen, *rest in checks:
        _, seconds = timed(lambda: check(chosen, *rest))  # noqa: B023
        yield [title, len(chosen), f"{seconds:.1f}"]


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        print_table(
            ["Check", "Files, all right", "Seconds"], results(known_answers(public("mps_lp")), Path(scratch))
        )


if __name__ == "__main__":
    main()
