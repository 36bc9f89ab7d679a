"""Column generation against the undecomposed model and published answers."""

import threading
from functools import partial

import numpy as np
import pytest

import orlop as ol
from cases import block_models, hard_public
from cases.cutting_models import capacity_planning
from cases.hard_generated import facility_location, machine_scheduling, parallel_lines
from orlop.decomposition.column_generation import generation, master, tree
from orlop.decomposition.column_generation.choice import promising
from orlop.decomposition.column_generation.driver import branch_and_price
from orlop.decomposition.common.run import Run
from orlop.decomposition.common.standing import Standing

LOTS = parallel_lines(3, 1, 3, seed=1)
SITES = facility_location(6, 14, seed=2)


def agrees(found, direct):
    assert found.status == direct.status
    if direct.status == "optimal":
        room = 2e-6 * abs(direct.objective) + 1e-9
        assert found.objective == pytest.approx(direct.objective, abs=room)
        bounds = direct.model.objective.sign * (found.history["bound"].dropna() - direct.objective)
        assert (bounds <= room).all()


@pytest.mark.parametrize(("build", "by"), [(block_models.blocks, "block"), (block_models.knapsacks, "bin")])
@pytest.mark.parametrize("seeds", [range(20), range(20, 38), [111]])
def test_it_equals_the_undecomposed_optimum(build, by, seeds):
    for seed in seeds:
        model = build(seed)
        direct, found = ol.solve(model), ol.column_generation(model, by)
        agrees(found, direct)
        assert direct.status != "optimal" or "undecomposed" not in found.message


def test_branching_alone_reaches_the_optimum(monkeypatch):
    """A heuristic that finds the optimum early would hide a branch that cuts it off."""
    monkeypatch.setattr(tree.Tree, "_look_for_plans", lambda *_: None)
    monkeypatch.setattr(tree.Tree, "_call_for_help", lambda *_: None)
    monkeypatch.setattr(master, "_FEWEST_KEPT", 1)
    monkeypatch.setattr(master, "_KEPT_FOR_EACH_ROW", 1)
    finders = set()
    for seed in range(40, 60):
        for model, by in ((block_models.blocks(seed), "block"), (block_models.knapsacks(seed), "bin")):
            found = ol.column_generation(model, by)
            agrees(found, ol.solve(model))
            finders |= set(found.history["by"])
    steps = {each.removeprefix("column_generation: ") for each in finders}
    assert "branching" in steps and not steps & {"diving", "rounding"}


@pytest.mark.public
@pytest.mark.parametrize(
    ("read", "name", "optimum"),
    [
        (hard_public.bin_packing, "cutting/u120_00", 48),
        (hard_public.bin_packing, "cutting/u250_13", 103),  # one more than the sizes alone need
        (hard_public.assignment, "assignment/c05100", 1931),
    ],
)
def test_published_optima(public, read, name, optimum):
    found = ol.column_generation(read(public / f"{name}.txt"))
    assert (found.status, found.objective, found.bound) == ("optimal", optimum, optimum)
    assert "solver" not in set(found.history["by"])


def endless():
    """Each plant alone could make any amount, at a profit."""
    spec = ol.Spec("Rays")
    p = spec.set("plant", range(3))
    make, crews = spec.var("make", p, lb=0), spec.integer("crews", p, lb=0)
    spec.constraint("staffed", make[p] <= 2.5 * crews[p], forall=p)
    spec.constraint("market", ol.sum((1 + p.position) * make[p] - 0.3 * crews[p], over=p) <= 20.2)
    spec.maximize("profit", ol.sum((4 + 3 * p.position) * make[p] - 2 * crews[p], over=p))
    return spec.compile({})


def test_unbounded_blocks_give_rays(monkeypatch):
    add, rays = master.Master.add, []
    monkeypatch.setattr(
        master.Master,
        "add",
        lambda self, *given: [add(self, *given), rays.extend(c.ray for c in self.columns)][0],
    )
    found = ol.column_generation(endless(), "plant")
    agrees(found, ol.solve(endless()))
    assert any(rays) and not found.message


def test_like_blocks_that_each_have_a_row_in_the_master():
    spec = ol.Spec("Peak")
    b = spec.set("block", range(3))
    x, y, peak = spec.integer("x", b, lb=0, ub=5), spec.integer("y", b, lb=0, ub=5), spec.var("peak")
    spec.constraint("own", 2 * x[b] + 3 * y[b] >= 7, forall=b)
    spec.constraint("below", x[b] <= peak, forall=b)
    spec.minimize("cost", 2 * peak + ol.sum(x[b] + 3 * y[b], over=b))
    found = ol.column_generation(spec.compile({}), b)
    assert (found.status, found.objective, found.message) == ("optimal", 19, "")


def test_infeasible_although_the_relaxation_is_not():
    model = hard_public.packing([6, 6, 6], 10, bins=2)
    assert ol.solve(model.relax()).status == "optimal"
    found = ol.column_generation(model)
    assert found.status == "infeasible" and "undecomposed" not in found.message


@pytest.mark.parametrize("model", [LOTS.relax(), SITES.relax(), SITES.fix({"open": {0: 1, 1: 0}})])
def test_relaxed_and_fixed_models(model):
    agrees(ol.column_generation(model), ol.solve(model))


def test_no_structure_is_solved_undecomposed():
    model = capacity_planning(2, 2, 1)
    spec = ol.Spec("Knapsack")
    i = spec.set("item", range(5))
    take = spec.binary("take", i)
    spec.constraint("fits", ol.sum((2 + i.position) * take[i], over=i) <= 9)
    spec.maximize("value", ol.sum((1 + 2 * i.position) * take[i], over=i))
    for by in (None, "item"):
        found = ol.column_generation(spec.compile({}), by)
        assert (found.status, found.objective) == ("optimal", 12) and "undecomposed" in found.message
    agrees(ol.column_generation(model), ol.solve(model))


def test_bad_arguments():
    with pytest.raises(ol.SolverError, match="'site'"):
        ol.column_generation(SITES, "sites")
    with pytest.raises(ol.SolverError, match="by must name"):
        ol.column_generation(SITES, 3)
    with pytest.raises(ol.SolverError, match="A solver is"):
        ol.column_generation(SITES, pricing=3)


def test_a_model_from_a_file(tmp_path):
    ol.write(SITES, tmp_path / "sites.mps")
    found = ol.column_generation(ol.read(tmp_path / "sites.mps"), "(matrix)")
    assert (found.objective, found.message) == (ol.solve(SITES).objective, "")


def test_pricing_gets_blocks_with_names_and_implications():
    seen = []

    def pricing(block, **limits):
        seen.append((block.columns.blocks["make"].index().unique("item").size, len(block.implications)))
        return ol.solve(block, **limits)

    agrees(ol.column_generation(LOTS, "item", pricing), ol.solve(LOTS))
    assert set(seen) == {(1, 3)}


def test_a_poor_heuristic_as_pricing_costs_no_proof():
    def closed(block, **limits):
        return block.evaluate({"open": 0, "serve": 0})

    model = facility_location(3, 6)
    found = ol.column_generation(model, "site", closed)
    agrees(found, ol.solve(model))
    assert not found.message


def test_it_nests():
    model = parallel_lines(2, 1, 2)
    agrees(ol.column_generation(model, "item", ol.combinatorial_benders), ol.solve(model))
    rolled = ol.rolling_horizon(LOTS, "week", 3, solver=partial(ol.column_generation, by="item"))
    assert rolled.objective == pytest.approx(ol.solve(LOTS).objective)


def test_it_runs_on_dask():
    distributed = pytest.importorskip("distributed")
    here = {"processes": False, "dashboard_address": None, "protocol": "inproc://"}
    with distributed.Client(n_workers=1, threads_per_worker=2, **here) as client:
        found = ol.column_generation(LOTS, executor=client)
        assert client.cluster.scheduler.n_tasks > 0
    agrees(found, ol.solve(LOTS))


def test_it_resumes_after_every_interruption(tmp_path, monkeypatch):
    price, rounds = generation.Generation._price, []

    def pressing(*given, **keywords):
        rounds.append(None)
        if len(rounds) % 12 == 0:
            raise KeyboardInterrupt
        return price(*given, **keywords)

    model = facility_location(8, 24, seed=1)
    direct = ol.solve(model)
    monkeypatch.setattr(generation.Generation, "_price", pressing)
    runs = [ol.column_generation(model, checkpoint=tmp_path)]
    while runs[-1].interrupted and len(runs) < 60:
        runs.append(ol.column_generation(model, checkpoint=tmp_path))
    assert len(runs) > 2 and (np.diff([each.bound for each in runs]) >= 0).all()
    agrees(runs[-1], direct)
    done = len(rounds)
    agrees(ol.column_generation(model, checkpoint=tmp_path), direct)
    assert len(rounds) == done
    with pytest.raises(ol.DataError, match="different settings: by"):
        ol.column_generation(model, "customer", checkpoint=tmp_path)


def test_limits():
    direct = ol.solve(SITES)
    none = ol.column_generation(SITES, time_limit=0)
    assert (none.status, none.message) == ("unknown", "The time limit was reached.")
    loose = ol.column_generation(SITES, gap=0.2)
    assert (
        loose.status == "optimal" and loose.bound <= direct.objective <= loose.objective <= loose.bound / 0.8
    )
    agrees(ol.column_generation(SITES, gap=0), direct)
    agrees(ol.column_generation(LOTS, gap=0), ol.solve(LOTS))


def test_the_engine_shares_a_standing_from_a_thread_and_stops():
    direct, run = ol.solve(SITES), Run("test", SITES)
    standing, along = Standing(SITES, run), promising(SITES)
    with run:
        branch_and_price(standing, run, along, stop=lambda: standing.bound > 0)
        assert 0 < standing.bound < direct.objective and standing.plan is None
        standing.take(direct.point, "outside")
        thread = threading.Thread(target=branch_and_price, args=(standing, run, along))
        thread.start()
        thread.join()
    assert (standing.settled, standing.plan_by, standing.bound_by) == (True, "outside", "column_generation")


def test_what_is_promising():
    packing = hard_public.packing([3, 4, 5, 6] * 400, 200)
    assert [promising(each).name for each in (LOTS, SITES, packing)] == ["item", "site", "bin"]
    assert promising(SITES.relax()) is None and promising(machine_scheduling(8)) is None
