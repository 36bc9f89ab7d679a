"""A run that is stopped has a valid bound and a checked point, and resumes from its checkpoint."""

import shutil
import signal
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import orlop as ol
from cases.cutting_models import capacity_planning, classification, travelling_salesman
from orlop.backends.registry import choose
from tests.decomposition.common.cutting.random_models import random_model
from tests.decomposition.common.cutting.test_forms import three_jobs

SAMPLES = {each.name: each for each in sorted(Path(__file__).parents[2].glob("*/checkpoints/*"))}


def case(name):
    """A model, and a driver that needs only the model."""
    if name == "rows":
        places = np.random.default_rng(1).integers(0, 100, (12, 2))
        model, subtours = travelling_salesman(np.abs(places[:, None] - places).sum(axis=2))
        return model, partial(ol.row_generation, separate=subtours)
    return {
        "classical": lambda: (capacity_planning(5, 5, 3), ol.benders),
        "L-shaped": lambda: (random_model(3, integer_recourse=True), partial(ol.benders, master=["y"])),
        "estimates": lambda: (classification(30, 2, seed=1), ol.combinatorial_benders),
        "cut-off": lambda: (three_jobs("big-M"), ol.combinatorial_benders),
    }[name]()


CASES = ["classical", "L-shaped", "estimates", "cut-off", "rows"]


class Failing:
    """HiGHS, until it has been called `good` times."""

    def __init__(self, good=np.inf, how="unknown"):
        self.good, self.how, self.calls = good, how, 0

    def __call__(self, model, **limits):
        self.calls += 1
        if self.calls <= self.good:
            return ol.solve(model, **limits)
        if self.how == "interrupt":
            raise KeyboardInterrupt
        found = ol.solve(model, **limits)
        if self.how == "unknown" or found.point is None:
            return ol.Solution(model, "unknown", message="Out of time.")
        return replace(found, status="feasible", bound=None, duals=None)


@pytest.mark.parametrize("how", ["unknown", "unproved", "interrupt"])
@pytest.mark.parametrize("name", CASES)
def test_a_solve_with_no_proof_proves_nothing(name, how):
    model, driver = case(name)
    counted = Failing()
    optimum, sign = driver(model, solver=counted).objective, model.objective.sign
    for good in {0, counted.calls // 2}:
        found = driver(model, solver=Failing(good, how))
        assert found.status in ("feasible", "unknown")
        assert found.message
        assert found.interrupted == (how == "interrupt")
        assert found.bound is None or sign * found.bound <= sign * optimum + 1e-6
        assert found.objective is None or sign * found.objective >= sign * optimum - 1e-6


@pytest.mark.parametrize("name", CASES)
def test_no_time_keeps_the_start(name):
    model, driver = case(name)
    best = driver(model)
    assert driver(model, time_limit=0).status == "unknown"
    found = driver(model, time_limit=0, start=best)
    assert (found.status, found.objective) == ("feasible", best.objective)


@pytest.mark.parametrize("name", CASES)
def test_the_history_closes_in_on_the_optimum(name):
    model, driver = case(name)
    found = driver(model)
    history, sign = found.history, model.objective.sign
    assert list(history.columns) == ["iteration", "objective", "bound", "cuts", "seconds"]
    assert (sign * history["bound"].dropna()).is_monotonic_increasing
    assert (sign * history["objective"].dropna()).is_monotonic_decreasing
    assert history.iloc[-1][["objective", "bound"]].tolist() == [found.objective, found.bound]


def test_a_partial_start_is_completed():
    model = capacity_planning(5, 5, 3)
    for driver in (ol.benders, ol.combinatorial_benders):
        found = driver(model, start={"build": 1}, gap=0.9)
        assert found.objective <= ol.solve(model.fix({"build": 1})).objective + 1e-6


@pytest.mark.parametrize("name", CASES)
def test_a_checkpoint_resumes_with_the_cuts(name, tmp_path):
    model, driver = case(name)
    afresh, resumed = Failing(), Failing()
    optimum = driver(model, solver=afresh).objective
    stopped = driver(model, solver=Failing(afresh.calls - 1, "interrupt"), checkpoint=tmp_path)
    found = driver(model, solver=resumed, checkpoint=tmp_path)
    assert (stopped.interrupted, found.interrupted) == (True, False)
    assert (found.status, found.objective) == ("optimal", pytest.approx(optimum))
    assert resumed.calls < afresh.calls
    assert found.history["iteration"].is_monotonic_increasing


def test_a_tighter_gap_takes_back_the_cuts_of_a_looser_one(tmp_path):
    model = three_jobs("big-M")
    worst = model.evaluate({"end": [4, 7, 6], "first": {(0, 1): 1, (0, 2): 1, (1, 2): 0}})
    loose = ol.combinatorial_benders(model, cuts="no_good", gap=0.5, start=worst, checkpoint=tmp_path)
    assert loose.bound <= 11 < loose.objective
    found = ol.combinatorial_benders(model, cuts="no_good", checkpoint=tmp_path)
    assert (found.status, found.objective) == ("optimal", pytest.approx(11))


def test_a_checkpoint_of_another_split_is_refused(tmp_path):
    model = capacity_planning(2, 2, 1)
    ol.benders(model, checkpoint=tmp_path)
    with pytest.raises(ol.DataError, match="different settings: master"):
        ol.benders(model, ["build", "short"], checkpoint=tmp_path)


@pytest.mark.parametrize("name", ["classical", "cut-off", "rows"])
def test_checkpoints_of_version_1_open(name, tmp_path):
    model, driver = case(name)
    afresh, resumed = Failing(), Failing()
    found = driver(model, solver=resumed, checkpoint=shutil.copytree(SAMPLES[name], tmp_path / name))
    assert (found.status, found.objective) == (
        "optimal",
        pytest.approx(driver(model, solver=afresh).objective),
    )
    assert resumed.calls < afresh.calls


@pytest.mark.parametrize("solver", ["highs", "gurobi", "scip"])
@pytest.mark.parametrize("name", ["classical", "estimates"])
@pytest.mark.parametrize("solves", [1, 12])
def test_ctrl_c_during_a_subproblem_stops_the_run(name, solver, solves, monkeypatch):
    model, driver = case(name)
    optimum, seen = ol.solve(model).objective, []

    def press_within(adapter):
        load, solve = adapter.__init__, adapter.solve

        def loading(backend, problem, settings):
            load(backend, problem, settings)
            backend.is_subproblem = problem.name == "Subproblem"

        def pressing(backend, request):
            seen.extend([backend] if backend.is_subproblem else [])
            if len(seen) == solves:
                seen.append(None)
                signal.raise_signal(signal.SIGINT)
            return solve(backend, request)

        monkeypatch.setattr(adapter, "__init__", loading)
        monkeypatch.setattr(adapter, "solve", pressing)

    for each in {"highs", solver}:
        press_within(choose(each).adapter)
    found = driver(model, solver=solver)
    assert found.interrupted
    assert found.bound <= optimum + 1e-6
