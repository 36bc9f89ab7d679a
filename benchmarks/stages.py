"""Many stages: python -m benchmarks.stages [brazil|growth|smps|trees|dcap|hedging] ..."""

import argparse
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import highspy
import pandas as pd

import orlop as ol
from benchmarks.common import print_table, public, timed
from cases.stages import brazil, farmers, random_tree

METHODS = ("extensive", "sddp", "hedging")


def twelve_stages() -> None:
    problem = brazil(public("hydro"), 12)
    policy, seconds = timed(lambda: ol.multi_stage(**problem, method="sddp", time_limit=120, workers=2))
    low, high = policy.interval
    row = [policy.history["iteration"].iloc[-1], f"{policy.bound:,.0f}", f"{policy.objective:,.0f}"]
    header = ["Iterations", "Bound", "Simulated mean", "95% interval", "Seconds"]
    print_table(header, [[*row, f"{low:,.0f} to {high:,.0f}", f"{seconds:.0f}"]])


def growth() -> None:
    """The first 20 iterations in one process, and the share of the training that HiGHS takes."""

    def row(stages: int, limit: float) -> list[object]:
        problem, run, inside = brazil(public("hydro"), stages), highspy.Highs.run, [0.0]

        def clocked(highs: highspy.Highs) -> object:
            began = time.perf_counter()
            status = run(highs)
            inside[0] += time.perf_counter() - began
            return status

        with patch.object(highspy.Highs, "run", clocked):
            policy, seconds = timed(lambda: ol.multi_stage(**problem, method="sddp", time_limit=limit))
        ends = policy.history.groupby("iteration")["seconds"].first()
        training = policy.history["seconds"].iloc[-1]
        each = (ends[20] - ends[1]) / 19
        return [stages, f"{seconds - training:.1f}", f"{each:.3f}", f"{inside[0] / training:.0%}"]

    header = ["Stages", "Reading the outcomes, s", "An iteration, s", "Inside HiGHS"]
    print_table(header, (row(*each) for each in ((12, 15), (120, 35))))


def smps() -> None:
    answers = pd.read_csv(public("smps") / "answers.csv", index_col=0).drop("dcap233_200")

    def cell(name: str, method: str) -> str:
        problem = ol.read_smps(public("smps") / name)
        found, seconds = timed(lambda: ol.multi_stage(**problem, method=method, time_limit=15, threads=1))
        left = "" if found.status == "optimal" else f", gap {found.gap:.2%}"
        return f"{abs(found.objective / answers['highs_objective'][name] - 1):.0e} in {seconds:.1f} s{left}"

    print_table(["Problem", *METHODS], ([name, *(cell(name, m) for m in METHODS)] for name in answers.index))


def trees() -> None:
    """Random trees with integers, against the extensive form."""
    problems = [random_tree(seed, integer=True) for seed in range(30)]
    optima = [ol.multi_stage(**problem, gap=1e-6).objective for problem in problems]
    cases = [pair for pair in zip(problems, optima, strict=True) if pair[1] is not None]

    def row(method: str) -> list[object]:
        found = [(ol.multi_stage(**each, method=method, time_limit=60), best) for each, best in cases]
        off = [abs(policy.objective / best - 1) for policy, best in found]
        wrong = sum(
            policy.solution.model.objective.sign * (policy.bound - best) > 1e-6 * abs(best)
            for policy, best in found
        )
        proved = sum(policy.status == "optimal" for policy, _ in found)
        return [method, len(cases), proved, sum(each <= 1e-4 for each in off), f"{max(off):.2%}", wrong]

    header = ["Method", "Trees", "Proved", "Within 0.01%", "Worst plan", "Wrong bounds"]
    print_table(header, map(row, ("hedging", "sddp")))


def dcap() -> None:
    """Until a plan is within 0.1% of the published optimum."""
    best = pd.read_csv(public("smps") / "answers.csv", index_col=0)["published"]["dcap233_200"]

    def row(method: str, **cores: int) -> list[object]:
        problem = ol.read_smps(public("smps") / "dcap233_200") | cores
        close = {"time_limit": 60, "callback": lambda found: found.objective <= 1.001 * best}
        found, seconds = timed(lambda: ol.multi_stage(**problem, method=method, **close))
        return [method, f"{found.objective / best - 1:.3%}", f"{found.bound:,.2f}", f"{seconds:.0f}"]

    rows = (row(method, **{cores: 2}) for method, cores in (("hedging", "workers"), ("extensive", "threads")))
    print_table(["Method", "Above the optimum", "Bound", "Seconds"], rows)


def hedging() -> None:
    """To a gap of 0.1%. MPISPPY names the folder of programs of an environment with mpi-sppy and MPI."""

    def rival(*model: str) -> str:
        if (programs := os.environ.get("MPISPPY")) is None:
            return "not run"
        command = [
            f"{programs}/mpiexec",
            "-hosts",
            "127.0.0.1",
            "-np",
            "3",
            f"{programs}/python",
            "-m",
            "mpi4py",
        ]
        command += ["-m", "mpisppy.generic_cylinders", *model, "--solver-name", "highs", "--default-rho", "1"]
        command += ["--max-iterations", "500", "--lagrangian", "--xhatshuffle", "--rel-gap", "0.001"]
        command += ["--max-solver-threads", "1", "--time-limit", "45"]
        with tempfile.TemporaryDirectory() as folder:
            done, seconds = timed(lambda: subprocess.run(command, cwd=folder, capture_output=True, text=True))
        gaps = [word for line in done.stdout.splitlines() for word in line.split() if word.endswith("%")]
        return f"{seconds:.1f} s, gap {gaps[-1]}" if gaps and not done.returncode else "fails"

    def rows() -> Iterator[list[object]]:
        found, seconds = timed(lambda: ol.two_stage(*farmers(300), ["plant"], method="hedging", gap=1e-3))
        theirs = rival("--module-name", "mpisppy.tests.examples.farmer", "--num-scens", "300")
        yield ["Farmer, 300 scenarios", f"{seconds:.1f} s, gap {found.solution.gap:.3%}", theirs]
        problem = ol.read_smps(public("smps") / "sizes3")
        policy, seconds = timed(lambda: ol.multi_stage(**problem, method="hedging", gap=1e-3))
        with tempfile.TemporaryDirectory() as folder:
            for file in public("smps").glob("sizes3.*"):
                Path(folder, file.name).write_bytes(file.read_bytes())
            yield [
                "sizes3",
                f"{seconds:.1f} s, gap {policy.gap:.3%}",
                rival("--smps-dir", folder, "--linearize-proximal-terms"),
            ]

    print_table(["Problem", "Orlop", "mpi-sppy"], rows())


if __name__ == "__main__":
    parts = {"brazil": twelve_stages} | {each.__name__: each for each in (growth, smps, trees, dcap, hedging)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    for part in parser.parse_args().parts or parts:
        parts[part]()
