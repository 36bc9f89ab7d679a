"""The cutting drivers and the rolling horizon on the models that people decompose, beside HiGHS alone.

python -m benchmarks.hard_drivers [PART ...]

Times are CPU seconds on one thread.
"""

import argparse
import math
import time
from collections.abc import Callable, Iterator
from functools import partial

import orlop as ol
from benchmarks.common import print_table, public
from cases import hard_generated as generated
from cases.cutting_models import capacity_planning, server_location
from cases.public_models import job_shop

Row = list[object]
HEADER = ["Model", "HiGHS alone", "Driver", "Rounds", "Speed-up"]
_DESIGN = ["build", "battery", "line", "level", "allowance"]


def run(driver: Callable[..., ol.Solution], model: ol.Model, **limits: float) -> tuple[ol.Solution, float]:
    start = time.process_time()
    found = driver(model, threads=1, **limits)
    return found, time.process_time() - start


def told(found: ol.Solution, seconds: float) -> str:
    if found.status == "optimal":
        return f"{seconds:.2f}"
    return f"{'no plan' if found.gap is None else f'gap {found.gap:.2%}'} after {seconds:.0f}"


def beside(name: str, driver: Callable[..., ol.Solution], model: ol.Model, **limits: float) -> Row:
    """Both get the same gap and time limit, and neither's plan may beat the other's bound."""
    (alone, theirs), (found, ours) = run(ol.solve, model, **limits), run(driver, model, **limits)
    for one, other in ((alone, found), (found, alone)):
        if one.bound is not None and other.objective is not None:
            assert one.bound <= other.objective + 1e-6 * abs(other.objective), (name, alone, found)
    ratio = f"{'over ' * (alone.status != 'optimal')}{theirs / ours:.1f}" if found.status == "optimal" else ""
    return [name, told(alone, theirs), told(found, ours), len(found.history), ratio]


def by_benders(name: str, model: ol.Model) -> Row:
    found, seconds = run(partial(ol.benders, master=_DESIGN), model, gap=1e-3)
    return [name, "", told(found, seconds), len(found.history), ""]


def capacity() -> Iterator[Row]:
    yield beside("8 weeks", partial(ol.benders, master=_DESIGN), generated.capacity_expansion(8), gap=1e-3)
    yield by_benders("No shedding", generated.capacity_expansion(8, shedding=False))
    yield by_benders("Costs × 1,000", generated.capacity_expansion(8, money=1e3))


def growth() -> Iterator[Row]:
    for weeks in (4, 16, 52):
        yield by_benders(f"{weeks} weeks", generated.capacity_expansion(weeks))


def rolling() -> Iterator[Row]:
    """Each plan is set against the bound that the priced run proves."""
    model, bound = generated.capacity_expansion(8), math.nan
    for future in ("auto", "drop"):
        found, seconds = run(
            partial(ol.rolling_horizon, over="hour", window=48, step=24, future=future), model
        )
        bound = found.bound or bound
        yield [
            f"future={future!r}",
            "",
            f"{seconds:.1f}, {found.objective / bound - 1:.1%} over",
            len(found.history),
            "",
        ]


def network() -> Iterator[Row]:
    for seed in range(2):
        yield beside(f"30 nodes, seed {seed}", ol.benders, generated.network_design(30, seed), time_limit=30)


def recourse() -> Iterator[Row]:
    model = generated.stochastic_commitment(12)
    extensive = ol.extensive_form(model, generated.demand_scenarios(model, 30), ["on", "start"])
    yield beside("Commitment, 30 scenarios", partial(ol.benders, master=["on", "start"]), extensive, gap=1e-3)
    for case in ("sslp_5_25_50", "sslp_15_45_5", "sslp_15_45_10", "sslp_15_45_15"):
        model = server_location(public("stochastic") / f"{case}.json")
        yield beside(case, partial(ol.benders, master=["open"]), model, time_limit=25)


def scheduling() -> Iterator[Row]:
    by_machine = partial(ol.combinatorial_benders, master=["assign"])
    for seed in range(3):
        yield beside(
            f"18 jobs, seed {seed}", by_machine, generated.machine_scheduling(18, seed), time_limit=10
        )
    for seed in range(3):
        yield beside(
            f"Makespan of 8, seed {seed}", by_machine, generated.machine_scheduling(8, seed, makespan=True)
        )
    yield beside("Job shop, ft06", ol.combinatorial_benders, job_shop(public("jobshop") / "ft06.txt"))


PARTS = {each.__name__: each for each in (capacity, growth, rolling, network, recourse, scheduling)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"by default all of: {', '.join(PARTS)}")
    names = parser.parse_args().parts or list(PARTS)
    for driver in (ol.benders, ol.combinatorial_benders):
        driver(capacity_planning(2, 2, 1))  # so that no case pays for the imports
    for name in names:
        print_table(HEADER, PARTS[name]())


if __name__ == "__main__":
    main()
