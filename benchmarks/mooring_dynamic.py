"""The mooring study on MoorDyn.

python -m benchmarks.mooring_dynamic ranking    # whether the quick simulator ranks designs as MoorDyn does
python -m benchmarks.mooring_dynamic saving     # the two searches on MoorDyn, for the same wall time
"""

import argparse
import time
from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import spearmanr

import orlop as ol
from benchmarks.common import print_table
from orlop.formulations.mooring import designs, dynamic, simulator, study

# MoorDyn finds far more damage, so the study's own reference point would leave out most designs.
_REFERENCE = {"cost": 2.0e6, "log_damage": 2.0}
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
            found = dynamic.simulate(seconds=args.seconds or 120, **designs.keywords_of(design))[
                "line_log_damage"
            ]
            damages = 10 ** design["log_damage"], 10 ** found.max()
            rows.append((name, design["cost"], *damages, time.process_time() - began))
    table = pd.DataFrame(rows, columns=["Front", "Cost", *_DAMAGES, "Its CPU seconds"])
    print_table(
        list(table), ([name, f"{cost:,.0f}", *map("{:.3g}".format, rest)] for name, cost, *rest in rows)
    )
    for name, own in [*((name, table[table["Front"] == name]) for name in fronts), ("all", table)]:
        print(f"Rank correlation, {name}: {spearmanr(own[_DAMAGES]).statistic:.2f} on {len(own)} designs")


class Screened:
    """MoorDyn, for each design that the quick simulator finds feasible. It takes minutes over some others."""

    def __init__(self, seconds):
        self.seconds, self.began, self.ends, self.dynamic_calls = seconds, time.monotonic(), [], 0
        data = study.compile_model().data
        self._leeway, self._load = data["leeway"] * data["depth"], -np.log10(data["safety_factor"])

    def __call__(self, **design):
        try:
            found = simulator.simulate(**design)
            whole = found["rope_aground"].max() <= 0 and found["line_log_load"].max() <= self._load
            if not whole or simulator.excursion(**design)["offset"] > self._leeway:
                return found
            self.dynamic_calls += 1
            return dynamic.simulate(seconds=self.seconds, **design)
        finally:
            self.ends.append(time.monotonic() - self.began)


def saving(args):
    def row(name, search):
        screened = Screened(args.seconds or 20)
        model = study.compile_model(simulator=screened)
        history = search(model, start=study.baseline(model), time_limit=60 * args.minutes).history
        # The call that passes the time limit is not in the history.
        feasible = history.assign(end=screened.ends[: len(history)]).query("outcome == 'feasible'")
        areas = (ol.hypervolume(feasible[feasible["end"] <= 60 * each], _REFERENCE) for each in minutes)
        return name, len(history), screened.dynamic_calls, *(f"{each / 1e6:.2f}" for each in areas)

    options = {"budget": 10**5, "population": 100, "seed": args.seed, **study._OPERATORS}
    searches = {
        "Surrogate search": partial(
            ol.surrogate_search, budget=10**5, solver="nsga2", seed=args.seed, **study._method("oc4")
        ),
        "NSGA-II": partial(ol.solve, solver="nsga2", options=options),
    }
    minutes = np.linspace(0, args.minutes, 9)[1:]
    header = ["Search", "Calls", "On MoorDyn", *(f"{each:g} min" for each in minutes)]
    print_table(header, (row(*each) for each in searches.items()))


if __name__ == "__main__":
    parts = {"ranking": ranking, "saving": saving}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seconds", type=float, help="of each sea state: 120 to rank, and 20 to search")
    parser.add_argument("--designs", type=int, default=10, help="the most of each front to rescore")
    parser.add_argument("--minutes", type=float, default=8, help="for each search")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    parts[arguments.part](arguments)
