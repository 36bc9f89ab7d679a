"""The solver and the drivers together. The try is cut short, so that small models get all the help."""

import subprocess
import sys
from functools import partial

import psutil
import pytest

import orlop as ol
from cases.block_models import blocks, knapsacks
from cases.hard_generated import (
    capacity_expansion,
    facility_location,
    machine_scheduling,
    network_design,
    parallel_lines,
)
from cases.hard_public import packing
from cases.small_models import false_claim
from orlop.backends import licences
from orlop.backends.registry import choose
from orlop.backends.single_solve import solve_alone
from orlop.backends.solver import load_of
from orlop.backends.terms import Terms
from orlop.decomposition.auto import driver, team
from orlop.decomposition.auto.cutting import cutting_driver
from orlop.decomposition.common.structure.sets import partitions

LOTS = parallel_lines(4, 2, 5)
HARD = parallel_lines(30, 4, 24)


@pytest.fixture
def no_try(monkeypatch):
    monkeypatch.setattr(driver, "_TRY_SECONDS", 0.0)


def test_an_easy_model_is_left_to_the_solver():
    found = ol.solve(LOTS, "auto")
    assert (found.status, found.objective) == ("optimal", pytest.approx(ol.solve(LOTS).objective))
    assert set(found.history["by"]) == {"highs"}
    linear = ol.solve(LOTS.relax(), "auto")
    assert linear.dual("fits").tolist() == ol.solve(LOTS.relax()).dual("fits").tolist()


@pytest.mark.parametrize("family", [blocks, knapsacks])
def test_on_one_core_it_ends_as_the_solver_does(family, no_try):
    for seed in range(15):
        model = family(seed)
        truth, found = ol.solve(model), ol.solve(model, "auto", threads=1)
        assert found.status == truth.status, seed
        assert false_claim(found, truth.status, truth.objective) is None, seed


def test_the_drivers_settle_it_and_the_solver_is_ended(no_try):
    before = set(psutil.Process().children(recursive=True))
    found = ol.solve(packing([49, 41, 34, 33, 29, 26, 26, 22, 20, 19] * 9, 100), "auto", threads=2)
    assert (found.status, found.objective) == ("optimal", 27)
    assert not found.history["by"].eq("highs").all()
    left = set(psutil.Process().children(recursive=True)) - before
    assert not [each for each in left if "LokyProcess" in " ".join(each.cmdline())]


def test_the_solver_settles_it_in_its_own_process(no_try, monkeypatch):
    monkeypatch.setattr(team, "assist", lambda *_, **__: None)
    seen = []
    found = ol.solve(LOTS, "auto", threads=2, callback=seen.append)
    assert (found.status, found.objective) == ("optimal", pytest.approx(ol.solve(LOTS).objective))
    assert seen[-1].objective == pytest.approx(found.objective) and found.model is LOTS


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_a_running_solver_takes_an_offered_plan(solver):
    model = facility_location(12, 60)
    good, seen = ol.solve(model, gap=0.02), []
    terms = Terms(
        gap=0, callback=lambda found: seen.append(found.objective) or found.objective <= good.objective
    )
    offers = [good.point]
    solve_alone(
        model, load_of(ol.Solver(solver), 1, None), terms, offer=lambda: offers.pop() if offers else None
    )
    assert not offers and seen[-1] <= good.objective + 1e-6


def test_an_error_in_the_callback_ends_the_run(no_try):
    with pytest.raises(ZeroDivisionError):
        ol.solve(HARD, "auto", threads=2, callback=lambda _: 1 / 0)


def test_it_stops_when_asked_and_resumes_from_a_checkpoint(tmp_path, no_try):
    solve = partial(ol.solve, HARD, ol.Solver("auto", threads=2, options={"checkpoint": tmp_path}))
    first = solve(callback=lambda _: True)
    assert (first.status, first.message, first.interrupted) == (
        "feasible",
        "The callback asked to stop.",
        False,
    )
    assert solve(time_limit=0).objective == first.objective


def test_an_implication_with_no_big_m_goes_to_a_solver_with_indicators():
    spec = ol.Spec("Open")
    on, x = spec.binary("on"), spec.var("x", lb=0)
    spec.constraint("off", ol.implies(on == 0, x <= 2))
    spec.constraint("need", x >= 3)
    spec.minimize("cost", 5 * on + x)
    found = ol.solve(spec.compile(), "auto")
    assert (found.objective, found.history["by"].iloc[-1]) == (8, "scip")


def test_the_free_licence_of_gurobi_is_not_chosen(monkeypatch, tmp_path):
    monkeypatch.setattr(licences, "_FOLDERS", [tmp_path])
    (tmp_path / "gurobi.lic").touch()
    assert not licences._has_gurobi_licence()
    assert (choose("auto:scip").name, choose("auto:pyomo:highs").inner) == ("scip", "highs")


def test_it_serves_a_driver_and_the_command(tmp_path):
    rolled = partial(ol.rolling_horizon, LOTS, "week", 2)
    assert rolled(solver="auto").objective == pytest.approx(rolled().objective)
    ol.write(LOTS, tmp_path / "lots.mps")
    command = [sys.executable, "-m", "orlop", "solve", "lots.mps", "--solver", "auto", "--report", "r.html"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert "convergence" in (tmp_path / "r.html").read_text().lower()


def test_every_driver_runs_on_dask(no_try):
    distributed = pytest.importorskip("distributed")
    model = parallel_lines(3, 2, 4)
    best = ol.solve(model).objective
    quiet = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard": False}}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **quiet) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert best - 1e-6 <= ol.relax_and_fix(model, executor=client).objective <= 1.3 * best
        assert ol.fix_and_optimize(model, executor=client).objective == pytest.approx(best)
        found = ol.solve(model, "auto", threads=1, options={"executor": client})
        assert found.objective == pytest.approx(best)


def test_benders_is_chosen_by_the_shape_of_the_model():
    def chosen(model):
        driver = cutting_driver(model, partitions(model).values())
        return driver and (driver.func.__name__, *driver.args[1:])

    master = ["build", "battery", "line", "level", "allowance"]
    assert chosen(capacity_expansion(3)) == ("benders", master)
    assert chosen(machine_scheduling(6)) == ("combinatorial_benders",)
    assert (chosen(network_design(12)), chosen(LOTS)) == (("benders",), None)


def test_the_drivers_settle_it_during_the_try(monkeypatch):
    monkeypatch.setattr(driver, "_TRY_SECONDS", 600.0)
    found = ol.solve(packing([*range(20, 100), *range(21, 100, 2)], 150), "auto:highs", threads=2)
    assert found.status == "optimal" and found.objective == 48
    assert found.history["by"].str.startswith("column_generation").any()


@pytest.mark.parametrize(("solver", "helps"), [("auto", True), ("auto:highs", False)])
def test_a_schedule_goes_to_cpsat_unless_a_solver_is_named(solver, helps, no_try):
    model = machine_scheduling(9)
    found = ol.solve(model, solver, threads=1)
    assert (found.status, found.objective) == ("optimal", pytest.approx(ol.solve(model).objective))
    assert found.history["by"].eq("cpsat").any() == helps
