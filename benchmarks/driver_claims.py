"""How often each driver's status, objective or bound is wrong on small models with exact answers."""

import argparse
import sys
from collections import Counter

from benchmarks.common import print_table
from cases.driver_claims import TRIALS, claim

STATUSES = ["optimal", "feasible", "infeasible", "unbounded", "unknown", "refused"]


def tally(driver: str, seeds: range, solver: str) -> list[object]:
    counts: Counter[str] = Counter()
    for seed in seeds:
        status, wrong = claim(driver, seed, solver)
        counts.update([status, *["wrong"] * bool(wrong)])
        if wrong:
            print(f"{driver}, seed {seed}: {wrong}", file=sys.stderr)
    return [driver, len(seeds), *(counts[each] for each in (*STATUSES, "wrong"))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("drivers", nargs="*", help=f"by default all of: {'; '.join(TRIALS)}")
    parser.add_argument("--models", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--solver", default="highs")
    args = parser.parse_args()
    seeds = range(args.first, args.first + args.models)
    rows = (tally(driver, seeds, args.solver) for driver in args.drivers or TRIALS)
    print_table(["Driver", "Models", *map(str.capitalize, STATUSES), "Wrong"], rows)


if __name__ == "__main__":
    main()
