"""Whether the quasi-static simulator ranks the designs of the default mooring fronts as MoorDyn does."""

import argparse
import time

import pandas as pd
from scipy.stats import spearmanr

import orlop as ol
from benchmarks.common import print_table
from orlop.formulations.mooring import designs, dynamic, study

_DAMAGES = ["Quasi-static damage", "MoorDyn's"]


def by_surrogate(model, seed):
    start = study.baseline(model)
    return ol.surrogate_search(
        model, budget=400, solver="nsga2", seed=seed, start=start, **study._method("oc4")
    )


def ranking(args):
    model = study.compile_model()
    fronts = {f"seed {seed}": by_surrogate(model, seed).solutions for seed in (1, 2)}
    rows = []
    for name, front in (fronts | {"OC4": [model.evaluate(study.baseline(model))]}).items():
        for design in front[:: -(-len(front) // args.designs)]:
            began = time.process_time()
            found = dynamic.simulate(seconds=args.seconds, **designs.keywords_of(design))["line_log_damage"]
            damages = 10 ** design["log_damage"], 10 ** found.max()
            rows.append((name, design["cost"], *damages, time.process_time() - began))
    table = pd.DataFrame(rows, columns=["Front", "Cost", *_DAMAGES, "Its CPU seconds"])
    print_table(
        list(table), ([name, f"{cost:,.0f}", *map("{:.3g}".format, rest)] for name, cost, *rest in rows)
    )
    for name, own in [*((name, table[table["Front"] == name]) for name in fronts), ("all", table)]:
        print(f"Rank correlation, {name}: {spearmanr(own[_DAMAGES]).statistic:.2f} on {len(own)} designs")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120, help="of each sea state")
    parser.add_argument("--designs", type=int, default=10, help="the most of each front to rescore")
    ranking(parser.parse_args())
