"""The mooring study on MoorDyn: `python -m benchmarks.mooring_dynamic PART`.

`ranking`: whether the quasi-static simulator ranks the designs of the default case's fronts as MoorDyn does.
`saving`: the time in which each search reaches a hypervolume, with MoorDyn as the simulator.
"""

import argparse
import time
from functools import partial

import pandas as pd
from scipy.stats import spearmanr

import orlop as ol
from benchmarks.common import print_table
from orlop.formulations.mooring import designs, dynamic, study

# As the study's, but up to a damage of 100, since MoorDyn's is so much greater.
_REFERENCE = {"cost": 2e6, "log_damage": 2}
_DAMAGES = ["Quasi-static damage", "MoorDyn's"]


def by_surrogate(model, seed, budget=400):
    start = study.baseline(model)
    return ol.surrogate_search(
        model, budget=budget, solver="nsga2", seed=seed, start=start, **study._method("oc4")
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


def saving(args):
    """The sea is cut to the bin of waves that does most damage, from its three directions."""
    ends = []

    def simulator(**design):
        try:
            return dynamic.simulate(seconds=args.seconds, **design)
        finally:
            ends.append(time.process_time())

    states = study.own_tables()["sea_states"]
    worst = states["wave_height"][(states["probability"] * states["wave_height"] ** 3).idxmax()]
    model = study.compile_model(
        [{"sea_state": states["sea_state"][states["wave_height"] == worst]}], simulator
    )
    options = {"budget": args.direct_calls, "population": 100, "seed": 1, **study._OPERATORS}
    searches = {
        "Surrogate search": partial(by_surrogate, model, 1, args.calls),
        "NSGA-II": partial(ol.solve, model, "nsga2", start=study.baseline(model), options=options),
    }
    for name, search in searches.items():
        ends.clear()
        began, history = time.process_time(), search().history
        feasible = history[history["outcome"] == "feasible"][["cost", "log_damage"]]
        rows = [
            [
                calls,
                f"{ends[calls - 1] - began:.0f}",
                f"{ol.hypervolume(feasible.loc[:calls], _REFERENCE) / 1e6:.3f}",
            ]
            for calls in range(50, len(history) + 1, 50)
        ]
        print_table([f"{name}: calls", "CPU seconds", "Hypervolume"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["ranking", "saving"])
    parser.add_argument("--seconds", type=float, default=120, help="of each sea state")
    parser.add_argument("--designs", type=int, default=12, help="the most of each front to rescore")
    parser.add_argument("--calls", type=int, default=400, help="of the surrogate search")
    parser.add_argument("--direct-calls", type=int, default=1200, help="of NSGA-II")
    args = parser.parse_args()
    {"ranking": ranking, "saving": saving}[args.part](args)
