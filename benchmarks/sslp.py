"""The integer L-shaped method beside the extensive form, on the stochastic server location cases."""

import argparse
import math

import pandas as pd

import orlop as ol
from benchmarks.common import print_table, public, timed
from cases.cutting_models import capacity_planning, server_location


def compare(case: str, published: float, solver: str, patience: float) -> list[object]:
    model = server_location(public("stochastic") / f"{case}.json")
    found, seconds = timed(lambda: ol.benders(model, ["open"], solver=solver))
    assert found.status == "optimal", (case, found)
    assert math.isclose(found.objective, published, rel_tol=2e-6), (case, found)
    extensive, extensive_seconds = timed(lambda: ol.solve(model, solver, time_limit=patience * seconds))
    assert extensive.bound is None or extensive.bound <= published + 1e-3, (case, extensive.bound)
    took, ratio = f"{extensive_seconds:.1f}", f"{extensive_seconds / seconds:.1f}"
    if extensive.status != "optimal":
        reached = "no point" if extensive.gap is None else f"gap {extensive.gap:.1%}"
        took, ratio = f"stopped at {took}, {reached}", f"over {ratio}"
    return [case, published, f"{found.objective:.10g}", f"{seconds:.1f}", took, ratio]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help="by default all four")
    parser.add_argument("--solver", default="highs")
    parser.add_argument(
        "--patience",
        type=float,
        default=6.0,
        help="stop the extensive form at this many times Benders's time",
    )
    args = parser.parse_args()
    published = pd.read_csv(public("stochastic") / "answers_sslp.csv", index_col="instance")["published"]
    ol.benders(capacity_planning(2, 2, 1), solver=args.solver)  # so that no case pays for the imports
    rows = (
        compare(case, published[case], args.solver, args.patience) for case in args.cases or published.index
    )
    print_table(["Case", "Published", "Found", "Benders (s)", "Extensive form (s)", "Speed-up"], rows)


if __name__ == "__main__":
    main()
