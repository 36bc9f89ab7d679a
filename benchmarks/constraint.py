"""Job shops written with `ol.no_overlap` on CP-SAT, against the model that one writes for it by hand.

python -m benchmarks.constraint [--seeds 25] [--threads 1]

The time of a search depends on its luck, so each is the mean over several of CP-SAT's seeds.
"""

import argparse
import time
from collections import defaultdict
from itertools import pairwise

import numpy as np
from ortools.sat.python import cp_model

import orlop as ol
from benchmarks.common import print_table, public
from cases.public_models import job_shop_data, job_shop_with_no_overlap, published


def by_hand(data: dict, threads: int, seed: int) -> float:
    model, lengths = cp_model.CpModel(), data["length"].tolist()
    horizon, tasks, ends = int(data["length"].sum()), defaultdict(list), []
    for job, route in enumerate(data["on"].tolist()):
        steps = []
        for machine in route:
            start, end = model.new_int_var(0, horizon, ""), model.new_int_var(0, horizon, "")
            tasks[machine].append(model.new_interval_var(start, lengths[job][machine], end, ""))
            steps.append((start, end))
        for (_, end), (start, _) in pairwise(steps):
            model.add(start >= end)
        ends.append(steps[-1][1])
    for each in tasks.values():
        model.add_no_overlap(each)
    makespan = model.new_int_var(0, horizon, "")
    model.add_max_equality(makespan, ends)
    model.minimize(makespan)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.random_seed = threads, seed
    assert solver.solve(model) == cp_model.OPTIMAL
    return solver.objective_value


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=25)
    parser.add_argument("--threads", type=int, default=1)
    args, folder = parser.parse_args(), public("jobshop")

    def row(name: str, optimum: float, seeds: int) -> list[object]:
        data, seconds = job_shop_data(folder / f"{name}.txt"), np.zeros(3)
        for seed in range(seeds):
            marks = [time.process_time()]
            assert by_hand(data, args.threads, seed) == optimum
            marks.append(time.process_time())
            model = job_shop_with_no_overlap().compile(data)
            marks.append(time.process_time())
            found = ol.solve(model, "cpsat", threads=args.threads, options={"random_seed": seed})
            seconds += np.diff([*marks, time.process_time()]) / seeds
            assert (found.status, found.objective) == ("optimal", optimum)
        hand, compiling, solving = 1000 * seconds
        ratios = (f"{each / hand:.2f}" for each in (solving, compiling + solving))
        return [name, f"{optimum:g}", f"{hand:.1f}", f"{compiling:.1f}", f"{solving:.1f}", *ratios]

    answers = published(folder)
    row("ft06", answers["ft06"], 1)  # for the imports
    header = ["Instance", "Optimum", "By hand, ms", "Compile, ms", "Solve, ms", "Ratio", "Ratio with compile"]
    print_table(header, (row(name, optimum, args.seeds) for name, optimum in answers.items()))


if __name__ == "__main__":
    main()
