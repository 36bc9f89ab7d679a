"""Run with `python -m benchmarks.build` on Linux, after `pip install ".[benchmarks]"`.

Every measurement has a process of its own. That process first builds a small case and solves its
relaxation, which takes imports out of the time and shows that all the layers agree.
"""

import argparse
import gc
import importlib
import math
import multiprocessing
import os
import re
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.build import data
from benchmarks.common import print_table, touch_memory

MODELS = ("facility", "ijklm", "schedule")
ARRAY_LAYERS = ("orlop", "numpy", "linopy")
LOOP_LAYERS = ("pyoptinterface", "pyomo")


def megabytes(field):
    return int(re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1000


def relaxed_optimum(loaded):
    if hasattr(loaded, "set_raw_parameter"):
        loaded.set_raw_parameter("solve_relaxation", True)
        loaded.optimize()
        return loaded.get_obj_value()
    loaded.setOptionValue("output_flag", False)
    loaded.setOptionValue("solve_relaxation", True)
    loaded.run()
    return loaded.getObjectiveValue()


def measure(layer, model, scale):
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # some layers let HiGHS print its banner
    build = getattr(importlib.import_module(f"benchmarks.build.in_{layer}"), model)
    small = relaxed_optimum(build(getattr(data, model)(0.002)))
    inputs = getattr(data, model)(scale)
    gc.collect()
    touch_memory(scale)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = megabytes("VmRSS")
    start = time.process_time()
    _loaded = build(inputs)  # held, so that freeing it is not timed
    seconds = time.process_time() - start
    return seconds, megabytes("VmHWM") - before, small


def medians(layers, model, scale, repeats):
    """Seconds and megabytes for each layer. The layers take turns, so that drift hits all alike."""
    runs = {layer: [] for layer in layers}
    for turn in range(repeats):
        for layer in layers:
            if turn == 0 or layer in ARRAY_LAYERS:
                with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                    task = importlib.import_module("benchmarks.build.__main__").measure
                    runs[layer].append(process.submit(task, layer, model, scale).result())
    optima = {layer: each[0][2] for layer, each in runs.items()}
    assert all(math.isclose(value, optima["orlop"], rel_tol=1e-7) for value in optima.values()), optima
    return {
        layer: [statistics.median(run[k] for run in each) for k in (0, 1)] for layer, each in runs.items()
    }


def rows(arguments):
    for model in arguments.models:
        found = medians(
            ARRAY_LAYERS if arguments.quick else ARRAY_LAYERS + LOOP_LAYERS, model, 1, arguments.repeats
        )
        if not arguments.quick:
            found["orlop, ten times the size"] = medians(["orlop"], model, 10, 3)["orlop"]
        for layer, (seconds, memory) in found.items():
            ratios = f"{seconds / found['orlop'][0]:.2f}", f"{memory / found['orlop'][1]:.2f}"
            yield model, layer, f"{seconds:.3f}", ratios[0], f"{memory:.0f}", ratios[1]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", nargs="+", default=MODELS, choices=MODELS)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--quick", action="store_true", help="leave out the slow layers and the larger size")
    print_table(["Model", "Layer", "Seconds", "× Orlop", "Peak MB", "× Orlop"], rows(parser.parse_args()))
