"""Whether the quasi-static simulator ranks the default mooring front as MoorDyn does."""

import argparse
import time

from scipy.stats import spearmanr

import orlop as ol
from benchmarks.common import print_table
from orlop.formulations.mooring import designs, dynamic, study


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600, help="of each sea state")
    parser.add_argument("--every", type=int, default=1, help="rescore only every so many designs")
    args = parser.parse_args()
    model = study.compile_model()
    start = study.baseline(model)
    front = ol.surrogate_search(
        model, budget=400, solver="nsga2", seed=1, start=start, **study._method("oc4")
    )
    rows = []
    for design in (*front.solutions[:: args.every], model.evaluate(start)):
        began = time.process_time()
        found = dynamic.simulate(seconds=args.seconds, **designs.keywords_of(design))["line_log_damage"].max()
        rows.append((design["cost"], 10 ** design["log_damage"], 10**found, time.process_time() - began))
    header = ["Cost", "Quasi-static damage", "MoorDyn's", "Its CPU seconds"]
    print_table(header, ([f"{cost:,.0f}", *(f"{each:.3g}" for each in rest)] for cost, *rest in rows))
    print(f"Rank correlation: {spearmanr([row[1:3] for row in rows]).statistic:.2f}")


if __name__ == "__main__":
    main()
