"""Special ordered sets on the solvers that have them."""

import itertools
import os

import numpy as np
import pytest
from scipy.optimize import linprog

import orlop as ol


def drawn(seed):
    """Sets over columns with no bounds of their own, in any unit, and the optimum by trying each run."""
    rng = np.random.default_rng(seed)
    order, shift, unit = rng.integers(1, 3), rng.choice([0, 0, 1]), rng.choice([1, 1, 1e4])
    target, weight = rng.integers(-5, 9, (2, 4)), rng.integers(1, 6, (2, 4))
    spec = ol.Spec("sets")
    g, k = spec.set("group", range(2)), spec.set("member", range(4))
    x = spec.var("x", g, k)
    spec.constraint("few", (ol.sos1 if order == 1 else ol.sos2)(x[g, k] - shift * unit, over=k), forall=g)
    spec.constraint("total", ol.sum(x[g, k], over=(g, k)) >= 12 * unit)
    miss = abs(x[g, k] - unit * spec.param("target", g, k)[g, k])
    spec.minimize("cost", ol.sum(spec.param("weight", g, k)[g, k] * miss, over=(g, k)))
    eye, best = np.eye(8), np.inf
    rows = np.block([[eye, -eye], [-eye, -eye], [-np.ones((1, 8)), np.zeros((1, 8))]])
    for firsts in itertools.product(range(5 - order), repeat=2):
        bounds = [
            (None, None) if 0 <= at - first < order else (shift, shift) for first in firsts for at in range(4)
        ]
        sides = [*target.flat, *-target.ravel(), -12]
        best = min(best, linprog([0] * 8 + [*weight.flat], rows, sides, bounds=bounds + [(0, None)] * 8).fun)
    return spec.compile({"target": target, "weight": weight}), best * unit


@pytest.mark.parametrize("name", ["gurobi", "scip"])
def test_sets_with_no_bounds_against_enumeration(name):
    solver = ol.Solver(name)
    for seed in range(int(os.environ.get("ORLOP_FUZZ_SEEDS", "100")) // 10):
        model, best = drawn(seed)
        seen = []
        found = solver.solve(model, callback=seen.append)
        assert (found.status, found.objective) == ("optimal", pytest.approx(best)), seed
        assert seen[-1].objective == pytest.approx(best)
        assert solver.solve(model, start=found).objective == pytest.approx(best)
        with pytest.raises(ol.SolverError, match="bound the variable x"):
            ol.solve(model)


def test_an_export_has_the_sets_and_none_of_their_rewrite():
    model, best = drawn(1)
    gurobi, scip = ol.export(model, "gurobi"), ol.export(model, "scip")
    assert (gurobi.NumSOS, gurobi.NumGenConstrs, gurobi.NumIntVars) == (2, 0, 0)
    assert sum(each.getConshdlrName().startswith("SOS") for each in scip.getConss()) == 2
    gurobi.optimize()
    scip.optimize()
    assert (gurobi.ObjVal, scip.getObjVal()) == pytest.approx((best, best))


@pytest.mark.parametrize("name", ["gurobi", "scip"])
@pytest.mark.parametrize("kind", [ol.sos1, ol.sos2])
def test_a_member_within_the_tolerance_of_zero_still_counts(name, kind):
    spec = ol.Spec("small")
    k = spec.set("member", range(4))
    x, short = spec.var("x", k, lb=0, ub=1000), spec.var("short", lb=0)
    spec.constraint("few", kind(x[k], over=k))
    spec.constraint("enough", 100 * x[2] + short >= 1e-4)
    spec.minimize("cost", ol.sum(x[k], over=k) + 20 * short)
    found = ol.solve(spec.compile({}), name)
    assert (found.status, found.objective) == ("optimal", pytest.approx(1e-6))
