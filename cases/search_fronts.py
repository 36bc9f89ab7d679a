"""ZDT1 and DTLZ2 as specs, and how near Orlop and pymoo come to their known fronts."""

import time
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.indicators.igd import IGD
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

import orlop as ol


def zdt1(size: int = 30) -> ol.Model:
    spec = ol.Spec("ZDT1")
    i = spec.set("i", members=range(size))
    x = spec.var("x", i, lb=0, ub=1)
    g = 1 + 9 * ol.sum(x[i], over=i, where=i > 0) / (size - 1)
    spec.minimize("f1", x[0])
    spec.minimize("f2", g * (1 - np.sqrt(x[0] / g)))
    return spec.compile()


def dtlz2(size: int = 12) -> ol.Model:
    spec = ol.Spec("DTLZ2")
    i = spec.set("i", members=range(size))
    x = spec.var("x", i, lb=0, ub=1)
    radius = 1 + ol.sum((x[i] - 0.5) ** 2, over=i, where=i > 1)
    up, across = x[0] * np.pi / 2, x[1] * np.pi / 2
    spec.minimize("f1", radius * np.cos(up) * np.cos(across))
    spec.minimize("f2", radius * np.cos(up) * np.sin(across))
    spec.minimize("f3", radius * np.sin(up))
    return spec.compile()


def distances(name: str, method: str, seed: int, budget: int, size: int) -> tuple[float, ...]:
    """Inverted generational distance to the known front and seconds: Orlop's, then pymoo's."""
    model = zdt1(size) if name == "zdt1" else dtlz2(size)
    problem = get_problem(name, n_var=size)
    known: Any = problem.pareto_front() if name == "zdt1" else _directions(3, 30)
    if name == "dtlz2":
        known = known / np.linalg.norm(known, axis=1, keepdims=True)
    options = {"seed": seed, "budget": budget, "population": 100}
    began = time.perf_counter()
    ours: Any = ol.solve(model, method, options=options)
    our_time = time.perf_counter() - began
    assert np.allclose(problem.evaluate(np.array([each["x"] for each in ours.solutions])), ours.table)
    directions = _directions(problem.n_obj, 99 if name == "zdt1" else 12)
    algorithm = NSGA2(100) if method == "nsga2" else NSGA3(directions, 100)
    began = time.perf_counter()
    theirs = minimize(problem, algorithm, ("n_eval", budget), seed=seed)
    their_time = time.perf_counter() - began
    return IGD(known)(ours.table.to_numpy()), our_time, IGD(known)(theirs.F), their_time


def _directions(objectives: int, parts: int) -> Any:
    return get_reference_directions("das-dennis", objectives, n_partitions=parts)
