"""The solver "auto" against HiGHS and SCIP alone: python -m benchmarks.hard [families|easy|commitment] ..."""

import argparse
import math
import statistics
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import NamedTuple

import orlop as ol
from benchmarks.common import print_table, timed
from cases import hard, hard_generated
from orlop.decomposition.auto.cutting import is_logic

CORES = 2
AUTO = "auto:highs"


class Result(NamedTuple):
    """`cost` is the objective as one to minimise."""

    proved: bool
    objective: float | None
    cost: float
    gap: float
    seconds: float
    finders: str

    def __str__(self) -> str:
        if self.objective is None:
            return "no plan"
        end = f"proved in {self.seconds:.1f} s" if self.proved else f"gap {self.gap:.2%}"
        return f"{self.objective:,.0f}, {end}"


def solved(model: ol.Model, solver: str, seconds: float) -> Result:
    found, taken = timed(lambda: ol.solve(model, solver, time_limit=seconds, threads=CORES))
    cost = math.inf if found.objective is None else model.objective.sign * found.objective
    last = {} if found.history is None else found.history.groupby("found")["by"].last().to_dict()
    finders = ", ".join(last.get(kind, "-").partition(":")[0] for kind in ("plan", "bound"))
    gap = math.inf if found.gap is None else found.gap
    return Result(found.status == "optimal", found.objective, cost, gap, taken, finders)


def family(name: str, solver: str, seconds: float) -> Result:
    return solved(hard.FAMILIES[name][0](), solver, seconds)


def wins(auto: Result, rivals: list[Result]) -> bool:
    """A third of the better solver's gap, or a proof in a third of its time."""
    if proofs := [each.seconds for each in rivals if each.proved]:
        return auto.proved and auto.seconds <= min(proofs) / 3
    return auto.gap <= min(each.gap for each in rivals) / 3 and math.isfinite(auto.gap)


def families(names: list[str], seconds: float) -> None:
    """`auto` runs on HiGHS alone. Where CP-SAT would help, a second row lets it."""
    names = names or list(hard.FAMILIES)
    # SCIP uses one core, so two of its runs go side by side.
    with ProcessPoolExecutor(CORES, get_context("spawn")) as pool:
        by_scip = list(pool.map(partial(family, solver="scip", seconds=seconds), names))

    def rows() -> Iterator[list[object]]:
        for name, scip in zip(names, by_scip, strict=True):
            highs = family(name, "highs", seconds)
            for solver in [AUTO, "auto"][: 1 + is_logic(hard.FAMILIES[name][0]())]:
                auto = family(name, solver, seconds)
                change = (auto.cost - highs.cost) / abs(highs.cost) if math.isfinite(highs.cost) else math.nan
                won, label = (
                    "yes" if wins(auto, [highs, scip]) else "no",
                    name + " with CP-SAT" * (solver != AUTO),
                )
                yield [label, highs, scip, auto, auto.finders, f"{change:+.2%}", won]

    header = ["Family", "HiGHS", "SCIP", "auto", "Plan and bound by", "Cost over HiGHS's", "A third"]
    print_table(header, rows())


def easy(names: list[str], seconds: float) -> None:
    """Models that HiGHS proves within seconds. Each time is the median of three."""
    cases = {
        "facility_location(8, 30)": partial(hard_generated.facility_location, 8, 30),
        "parallel_lines(4, 2, 5)": partial(hard_generated.parallel_lines, 4, 2, 5),
        "network_design(10)": partial(hard_generated.network_design, 10),
        "machine_scheduling(10)": partial(hard_generated.machine_scheduling, 10),
        "capacity_expansion(2)": partial(hard_generated.capacity_expansion, 2),
    }

    def row(name: str) -> list[object]:
        model = cases[name]()
        runs = [[solved(model, solver, seconds) for solver in ("highs", AUTO)] for _ in range(3)]
        assert all(each.proved for pair in runs for each in pair)
        highs, auto = (statistics.median(pair[k].seconds for pair in runs) for k in (0, 1))
        return [name, f"{highs:.2f}", f"{auto:.2f}", f"{auto / highs:.2f}"]

    print_table(["Model", "HiGHS, s", "auto, s", "Ratio"], map(row, names or cases))


def commitment(names: list[str], seconds: float) -> None:
    """Each run ends at the first plan within 0.5% of the reference."""

    def row(name: str) -> list[object]:
        build, reference = hard.COMMITMENT[name]
        model, limit = build(), 300 if name.startswith("ca") else 90
        close = lambda found: found.objective <= 1.005 * reference  # noqa: E731
        found, taken = timed(lambda: ol.solve(model, AUTO, time_limit=limit, threads=CORES, callback=close))
        above = "no plan" if found.objective is None else f"{found.objective / reference - 1:.2%}"
        return [name, limit, above, f"{taken:.0f}"]

    print_table(["Case", "Limit, s", "Above the reference", "Seconds"], map(row, names or hard.COMMITMENT))


if __name__ == "__main__":
    parts = {"families": families, "easy": easy, "commitment": commitment}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts, default="families")
    parser.add_argument("names", nargs="*", help="only these models")
    parser.add_argument("--seconds", type=float, default=60.0)
    args = parser.parse_args()
    parts[args.part](args.names, args.seconds)
