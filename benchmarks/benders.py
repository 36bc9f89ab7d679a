"""Each cutting driver beside the undecomposed model on the same solver, where it pays and where not."""

import argparse
import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import orlop as ol
from benchmarks.common import print_table, public, timed
from cases.cutting_models import capacity_planning, classification, travelling_salesman
from cases.public_models import facility_location

Case = tuple[str, Callable[..., ol.Solution], ol.Model, ol.Model]
PUBLISHED = {"Warehouse location, cap124": 946_051.325}


def cases(small: bool) -> Iterator[Case]:
    """A name, a driver, its model, and the undecomposed model."""
    scenarios, samples = (10, 100) if small else (400, 600)
    for seed in range(2):
        model = capacity_planning(6, 20, scenarios, seed)
        yield f"Capacity planning, {scenarios} scenarios, seed {seed}", ol.benders, model, model
    model = facility_location(public("facility") / "cap124.txt")
    yield "Warehouse location, cap124", ol.benders, model, model
    for seed in range(2):
        model = classification(samples, 3, 0.05, seed)
        yield f"Fewest misclassified of {samples}, seed {seed}", ol.combinatorial_benders, model, model
    tour = "burma14" if small else "ulysses16"
    distance = np.loadtxt(public("tsplib") / f"{tour}.dist.csv", delimiter=",")
    (model, subtours), (listed, _) = travelling_salesman(distance), travelling_salesman(distance, listed=True)
    yield f"Travelling salesman, {tour}", partial(ol.row_generation, separate=subtours), model, listed


def compare(case: Case, solver: str) -> list[object]:
    name, driver, model, undecomposed = case
    direct, direct_seconds = timed(lambda: ol.solve(undecomposed, solver))
    found, seconds = timed(lambda: driver(model, solver=solver))
    assert direct.status == found.status == "optimal", (name, direct, found)
    assert math.isclose(found.objective, direct.objective, rel_tol=2e-6), (name, direct, found)
    assert math.isclose(found.objective, PUBLISHED.get(name, found.objective), rel_tol=2e-6), (name, found)
    title = getattr(driver, "func", driver).__name__
    times = [f"{direct_seconds:.2f}", f"{seconds:.2f}", f"{direct_seconds / seconds:.2f}"]
    return [name, f"`{title}`", f"{found.objective:.10g}", found.history["cuts"].iloc[-1], *times]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", default="highs")
    parser.add_argument("--small", action="store_true", help="only try the script")
    args = parser.parse_args()
    ol.benders(capacity_planning(2, 2, 1), solver=args.solver)  # so that no case pays for the imports
    header = ["Model", "Driver", "Optimum", "Cuts", "Undecomposed (s)", "Driver (s)", "Speed-up"]
    print_table(header, (compare(case, args.solver) for case in cases(args.small)))


if __name__ == "__main__":
    main()
