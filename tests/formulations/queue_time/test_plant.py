import math

import pytest

import orlop as ol
from orlop.formulations.queue_time.control import ControlledPlant, Planner
from orlop.formulations.queue_time.plant import Case, Plant, Stage
from orlop.formulations.queue_time.rules import Fifo, ReactionChain, Threshold
from orlop.formulations.queue_time.trials import Dispatched, Optimised, Tuning
from tests.formulations.queue_time.cases import case, compact


def test_the_cases_are_those_of_table_2_3():
    assert [stage.limit for stage in case("LL").stages] == [math.inf, 200, 200, 200, 200, 280]
    assert (case("LH").jobs_a_day, case("HL").jobs_a_day) == (25, 30)
    assert (case("HH-both").stages[1].mtbf, case("HH-both").stages[1].mttr) == (1800, 420)


def test_a_busy_machine_works_for_the_share_of_time_that_it_is_up():
    plant = Dispatched(Case((Stage(2, 50, math.inf, 300, 100),), 100, 200_000), Fifo())(0)
    assert plant["throughput"] == pytest.approx(2 * 0.75 * 200_000 / 50, rel=0.03)


def test_with_no_waiting_allowed_scrap_follows_erlangs_loss_formula():
    plant = Dispatched(Case((Stage(2, 30, 0, math.inf, 0),), 48, 300_000), Fifo())(0)
    assert plant["arrived"] == pytest.approx(10_000, rel=0.03)
    assert plant["scrap"] / plant["arrived"] == pytest.approx(0.5 / 2.5, abs=0.015)


def test_every_policy_meets_the_same_luck_and_loses_no_job():
    hard = case("HL", 1500)
    world = ControlledPlant(hard, 3, Planner())
    ol.closed_loop(world.model(), world)
    plants = [Plant(hard, 3, rule) for rule in (Fifo(), Threshold(4), ReactionChain(0.3))]
    for plant in plants:
        plant.run(hard.minutes)
    plants.append(world.plant)
    assert len({(plant.now, plant.arrived, plant.breakdowns, plant.repairs) for plant in plants}) == 1
    for plant in plants:
        assert plant.inside == sum(plant.busy) + sum(map(len, plant.queues[1:]))
    assert plants[1].inside <= 4


def test_with_no_failure_the_plan_scraps_nothing_where_fifo_does():
    calm = case("HL", 2500, mtbf=math.inf, jobs_a_day=80)
    planned, fifo = Optimised(calm, Planner())(0), Dispatched(calm, Fifo())(0)
    assert planned["scrap"] == 0 < fifo["scrap"]
    assert planned["throughput"] >= fifo["throughput"] - 1


def test_keeping_a_plan_until_something_unforeseen_changes_nothing():
    worlds = [
        ControlledPlant(case("HL", 2000), 1, Planner(share=0.15, every_time=each)) for each in (False, True)
    ]
    few, every = (ol.closed_loop(world.model(), world).set_index("minute") for world in worlds)
    columns = ["jobs", "scrap", "throughput"]
    assert len(few) < 0.7 * len(every)
    assert few[columns].equals(every.loc[few.index, columns])


def test_the_thesiss_method_plans_as_well_as_the_linear_program():
    world = ControlledPlant(case(minutes=120), 1, Planner(printed=True, phase_steps=True))
    objectives = []

    def solver(model, **limits):
        objectives.append(ol.solve(compact(world.snapshot)).objective)
        return ol.combinatorial_benders(model, **limits)

    log = ol.closed_loop(world.model(), world, solver=solver)
    assert len(log) >= 3
    assert log["objective"].tolist() == pytest.approx(objectives, abs=1e-2)


def test_a_rule_is_tuned_to_the_tightest_setting_that_keeps_throughput():
    hard = case(minutes=10_000)
    jobs = Tuning(hard, 0.98)(7)["threshold"]
    fifo, tuned, tighter = (
        sum(Dispatched(hard, rule)(seed)["throughput"] for seed in (7, 8, 9))
        for rule in (Fifo(), Threshold(jobs), Threshold(jobs - 1))
    )
    assert tighter < 0.98 * fifo <= tuned


def test_no_job_is_scrapped_beside_an_idle_machine(monkeypatch):
    expire, idle = Plant._expire, []

    def watched(plant, stage, job):
        if job in plant.queues[stage]:
            idle.append(any(each.working and each.job is None for each in plant.machines[stage]))
        expire(plant, stage, job)

    monkeypatch.setattr(Plant, "_expire", watched)
    Optimised(case("HL", 8000), Planner(share=0.6))(1)
    assert len(idle) > 3 and not any(idle)


def test_longer_limits_scrap_no_more():
    scrap = [
        Dispatched(case("HL", 20_000, limit_factor=each), Fifo())(0)["scrap"] for each in (0.5, 1, 2, 100)
    ]
    assert scrap == sorted(scrap, reverse=True) and scrap[0] > 0 == scrap[-1]
