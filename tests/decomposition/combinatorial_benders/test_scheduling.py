"""Logic-based Benders: machines, a makespan in the master, and cuts of the user's own."""

import numpy as np
import pytest

import orlop as ol
from cases.hard_generated import (
    machine_scheduling,
)
from orlop.decomposition.combinatorial_benders.machines import energy_rows
from orlop.model.parts import Objective
from tests.decomposition.common.cutting.random_models import assert_same_answer
from tests.decomposition.common.test_units import assert_optimal


def test_logic_based_benders_with_the_makespan_in_the_master():
    spec = ol.Spec("Makespan")
    i, m = spec.set("job", range(4)), spec.set("machine", range(2))
    j = i.alias("other")
    length, release = spec.param("length", i, m), spec.param("release", i)
    assign, ahead = spec.binary("assign", i, m), spec.binary("ahead", i, j, m, where=i != j)
    begin, last = spec.var("begin", i, m, lb=release[i], ub=40), spec.var("last", lb=0, ub=60)
    end = begin[i, m] + length[i, m]
    both = assign[i, m] + assign[j, m] - 1
    spec.constraint("once", ol.sum(assign[i, m], over=m) == 1, forall=i)
    spec.constraint("load", ol.sum(length[i, m] * assign[i, m], over=i) <= last, forall=m)
    spec.constraint("order", ahead[i, j, m] + ahead[j, i, m] >= both, forall=(i, j, m), where=i < j)
    spec.constraint("apart", ol.implies(ahead[i, j, m] == 1, end <= begin[j, m]), (i, j, m), where=i != j)
    spec.constraint("done", ol.implies(assign[i, m] == 1, end <= last), forall=(i, m))
    spec.minimize("makespan", last)
    model = spec.compile({"length": [[4.5, 6], [3, 5.2], [7, 4], [2.5, 3]], "release": [0, 2, 1, 5]})
    assert_optimal(ol.combinatorial_benders(model, ["assign", "last"]), ol.solve(model).objective)


def shop(seed, form, makespan):
    """Four jobs on two machines, in the ways that people write them."""
    rng, spec = np.random.default_rng(seed), ol.Spec("Shop")
    i, m = spec.set("job", range(4)), spec.set("machine", range(2))
    j = i.alias("other")
    length, release, due = spec.param("length", i, m), spec.param("release", i), spec.param("due", i)
    assign, time = spec.binary("assign", i, m), spec.var("time", i, lb=0, ub=40)
    first, last = spec.binary("first", i, j, m, where=i < j), spec.var("last", lb=0)
    spec.constraint("once", ol.sum(assign[i, m], over=m) == 1, forall=i)

    def start(job):
        return time[job] - length[job, m] if form == "ends" else time[job]

    off = 2 - assign[i, m] - assign[j, m]
    for name, before, after, value in (("ahead", i, j, 1), ("behind", j, i, 0)):
        wait = start(after) - start(before) - length[before, m]
        other = 1 - first[i, j, m] if value else first[i, j, m]
        row = (
            ol.implies(first[i, j, m] == value, wait >= -60 * off)
            if form == "implies"
            else wait >= -60 * (off + other)
        )
        spec.constraint(name, row, (i, j, m), where=i < j)
    spec.constraint("released", ol.implies(assign[i, m] == 1, start(i) >= release[i]), (i, m))
    limit = last if makespan else due[i]
    spec.constraint("done", ol.implies(assign[i, m] == 1, start(i) + length[i, m] <= limit), (i, m))
    spec.minimize(
        "cost", last if makespan else ol.sum((1 + m.value * (1 + i.value)) * assign[i, m], over=(i, m))
    )
    releases = rng.integers(0, 6, 4)
    data = {
        "length": rng.integers(2, 8, (4, 2)),
        "release": releases,
        "due": releases + rng.integers(8, 13, 4),
    }
    return spec.compile(data)


@pytest.mark.parametrize("makespan", [False, True])
@pytest.mark.parametrize("form", ["big-M", "implies", "ends"])
def test_energy_rows_hold_at_every_point(form, makespan):
    found = 0
    for seed in range(3):
        model = shop(seed, form, makespan)
        rows = energy_rows(model)
        found += len(rows)
        for weights, most in zip(rows.matrix.toarray()[:4], rows.upper, strict=False):
            worst = ol.solve(model.derive(objectives=(Objective("energy", "maximize", weights),)))
            assert worst.status == "infeasible" or worst.objective <= most + 1e-5
        assert_same_answer(ol.combinatorial_benders(model, ["assign"]), model)
    assert found


@pytest.mark.parametrize("master", [None, ["assign"], ["assign", "last"], ["assign", "last", "begin"]])
def test_a_makespan_under_any_master(master):
    model = machine_scheduling(5, 1, makespan=True)
    assert_same_answer(ol.combinatorial_benders(model, master), model)


def test_a_smallest_share_limits_its_subproblems_from_below():
    spec = ol.Spec("Fair shares")
    i, k = spec.set("gift", range(5)), spec.set("child", range(2))
    give, used = spec.binary("give", i, k), spec.binary("used", i, k)
    worth, least = spec.param("worth", i, k), spec.var("least", ub=100)
    spec.constraint("once", ol.sum(give[i, k], over=k) <= 1, forall=i)
    spec.constraint("owned", used[i, k] <= give[i, k], forall=(i, k))
    spec.constraint("hands", ol.sum(used[i, k], over=i) <= 2, forall=k)
    spec.constraint("fair", least <= ol.sum(worth[i, k] * used[i, k], over=i), forall=k)
    spec.maximize("share", least)
    model = spec.compile({"worth": np.random.default_rng(0).integers(1, 20, (5, 2))})
    assert_same_answer(ol.combinatorial_benders(model, ["give", "least"]), model)


def test_eighteen_jobs_need_few_rounds():
    found = ol.combinatorial_benders(machine_scheduling(18), ["assign"])
    assert (found.status, found.objective) == ("optimal", pytest.approx(125)) and len(found.history) <= 5


def test_a_refused_assignment_is_repaired_into_a_plan(monkeypatch):
    monkeypatch.setattr("orlop.decomposition.combinatorial_benders.driver.energy_rows", lambda model: None)
    found = ol.combinatorial_benders(machine_scheduling(12), ["assign"], callback=lambda plan: True)
    assert found.status == "feasible" and found.bound < found.objective and len(found.history) <= 5


@pytest.mark.parametrize("driver", [ol.benders, ol.combinatorial_benders])
def test_the_user_s_cuts_come_first(driver):
    spec, seen = ol.Spec("Cover"), []
    i = spec.set("site", range(6))
    opened, made = spec.binary("open", i), spec.var("made", i, lb=0)
    spec.constraint("room", made[i] <= 10 * opened[i], forall=i)
    spec.constraint("meet", ol.sum(made[i], over=i) >= 35)
    spec.minimize("cost", ol.sum((1 + i.value) * opened[i], over=i))
    model = spec.compile()

    def separate(master):
        seen.append(master["open"].sum())
        assert master["made"].empty
        return ol.sum(opened[i], over=i) >= 4 if seen[-1] < 4 else None

    found = driver(model, separate=separate)
    assert (found.status, found.objective) == ("optimal", 10) and seen[-1] == 4
    assert driver is ol.benders or found.history["cuts"].iloc[-1] == 1
    with pytest.raises(ol.SolverError, match=r"made\[0\], which is not in the master"):
        driver(model, separate=lambda master: made[0] <= 10)
    with pytest.raises(ol.SolverError, match="function"):
        driver(model, separate=3)
