"""The queue-time study's speed: the compact LP, one whole case of 10,000 decisions, and the experiment of
the thesis's table 2.2 (combinatorial Benders against the whole printed model, at equal time)."""

import argparse
import math
from collections.abc import Iterator, Sequence
from functools import partial

import orlop as ol
from benchmarks.common import print_table, timed
from orlop.formulations.queue_time.control import Planner
from orlop.formulations.queue_time.inputs import read_inputs
from orlop.formulations.queue_time.plant import Case, Stage
from orlop.formulations.queue_time.snapshot import Snapshot, stage_data
from orlop.formulations.queue_time.spec import printed, spec
from orlop.formulations.queue_time.study import DATA
from orlop.formulations.queue_time.trials import Optimised

OPTIMA = {10: 13_710, 20: 45_105, 40: 166_400, 100: 1_193_920}


def compact(stages: Sequence[Stage], jobs: int) -> ol.Solution:
    return ol.solve(spec.compile(stage_data(stages) | Snapshot.at_rest(stages, jobs).compact_data(stages)))


def methods(stages: Sequence[Stage], sizes: Sequence[int], seconds: float) -> Iterator[list[str]]:
    for jobs in sizes:
        best, took = timed(partial(compact, stages, jobs))
        assert math.isclose(best.objective or 0, OPTIMA[jobs], rel_tol=1e-9)
        model = printed.compile(stage_data(stages) | Snapshot.at_rest(stages, jobs).printed_data(stages))
        row = [str(jobs), f"{OPTIMA[jobs]:,}", f"{took:.3f}"]
        for method in (ol.solve, ol.combinatorial_benders):
            found = method(model, time_limit=seconds)
            assert found.objective is None or found.objective >= OPTIMA[jobs] * (1 - 1e-6)
            proof = " (proved)" if found.status == "optimal" else ""
            row.append("no plan" if found.objective is None else f"{found.objective:,.0f}{proof}")
        yield row


def whole_case(case: Case, share: float) -> Iterator[list[str]]:
    outcomes = []
    for every_time in (False, True):
        found, seconds = timed(partial(Optimised(case, Planner(share=share, every_time=every_time)), 1))
        assert found is not None and not found["unproved"]
        outcomes.append(found["throughput"])
        counts = [f"{found[name]:,}" for name in ("solves", "scrap", "throughput")]
        yield [
            "every decision" if every_time else "those after anything unforeseen",
            *counts,
            f"{seconds:.1f}",
        ]
    assert math.isclose(*outcomes, rel_tol=0.02)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="for each method; the thesis gives 180")
    parser.add_argument("--jobs", type=int, nargs="+", choices=list(OPTIMA), default=list(OPTIMA))
    parser.add_argument("--decisions", type=int, default=10_000)
    args = parser.parse_args()
    inputs = read_inputs([DATA, {"minutes": 20 * args.decisions, "seeds": 1}])
    case = inputs.cases["HH"]
    compact(case.stages, 3)  # Imports are not timed.
    limit = f"in {args.seconds:g} s"
    header = ["Jobs", "Compact LP", "Its seconds", f"Printed model {limit}", f"Combinatorial Benders {limit}"]
    print_table(header, methods(case.stages, args.jobs, args.seconds))
    header = [f"HH, {args.decisions:,} decisions, solving at", "Solves", "Scrap", "Throughput", "Seconds"]
    print_table(header, whole_case(case, inputs.share))


if __name__ == "__main__":
    main()
