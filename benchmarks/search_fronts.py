"""ZDT1 and DTLZ2 written as specs, against pymoo called directly with the same seeds and evaluations."""

import argparse
import statistics

from benchmarks.common import print_table
from cases.search_fronts import distances


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--budget", type=int, default=20_000)
    args = parser.parse_args()

    def row(name: str, size: int, method: str) -> list[str]:
        runs = [distances(name, method, seed, args.budget, size) for seed in range(args.seeds)]
        ours, our_time, theirs, their_time = map(statistics.median, zip(*runs, strict=True))
        assert ours <= 1.1 * theirs, (name, method, ours, theirs)
        return [name.upper(), method, f"{ours:.5f}", f"{theirs:.5f}", f"{our_time / their_time:.2f}"]

    print_table(
        ["Problem", "Solver", "Median IGD, Orlop", "Median IGD, pymoo", "Time, Orlop / pymoo"],
        (row(*problem, method) for problem in (("zdt1", 30), ("dtlz2", 12)) for method in ("nsga2", "nsga3")),
    )


if __name__ == "__main__":
    main()
