"""Where a library has no public call for what an adapter needs, these fail once the private one moves."""

import re
from pathlib import Path

import numpy as np
import pytest

import orlop as ol
from orlop.backends import adapters
from orlop.backends.protocol import Request, Settings
from orlop.backends.registry import choose

GUARDED = {
    "mip": {"_objconst", "_model"},
    "pyomo": {"_solver_model", "_pyomo_var_to_solver_var_map"},
}


def loaded(solver, **options):
    """A knapsack of 30 items, with a constant of 1,000, in the adapter itself: nothing checks or repairs."""
    pytest.importorskip(solver)
    rng, spec = np.random.default_rng(0), ol.Spec("Knapsack")
    i = spec.set("item", range(30))
    take, weight, worth = spec.binary("take", i), spec.param("weight", i), spec.param("worth", i)
    spec.constraint("room", ol.sum(weight[i] * take[i], over=i) <= 700)
    spec.maximize("total", 1000 + ol.sum(worth[i] * take[i], over=i))
    model = spec.compile({"weight": rng.integers(20, 90, 30), "worth": rng.integers(20, 90, 30)})
    choice = choose(solver)
    return model, choice.adapter(model, Settings(choice.inner, options=options))


def test_no_other_private_name_is_used():
    for file in Path(adapters.__file__).parent.glob("*.py"):
        used = re.findall(
            r"(?<!\bself)\.(_[a-z]\w*)|^from (?!orlop)\S+ import .*\b(_\w+)", file.read_text(), re.M
        )
        assert {"".join(each) for each in used} == GUARDED.get(file.stem, set()), file.name


def test_cbc_counts_the_constant():
    model, backend = loaded("mip")
    backend.solve(Request())
    assert backend.native.objective_value == pytest.approx(ol.solve(model).objective)


def test_cbc_takes_a_start_and_reports_progress(capfd):
    model, backend = loaded("mip", verbose=1)
    best = ol.solve(model)
    found = backend.solve(Request(start=best.point, watch=lambda value, bound: None))
    assert model.objective.value(found.point) == pytest.approx(best.objective)
    assert re.search("mip ?start", capfd.readouterr().out, re.IGNORECASE)


def test_pyomo_shows_the_incumbents_of_highs_in_our_order():
    model, backend = loaded("pyomo")
    seen = []
    found = backend.solve(Request(incumbent=lambda point, bound: seen.append(point)))
    assert seen[-1] == pytest.approx(found.point, abs=1e-6)
    assert model.objective.value(found.point) == pytest.approx(ol.solve(model).objective)
