"""The neighbourhood search, judged against the undecomposed model."""

from functools import partial

import numpy as np
import pytest

import orlop as ol
from cases.block_models import blocks
from cases.hard_generated import facility_location, machine_scheduling, parallel_lines
from cases.small_models import false_claim
from orlop.decomposition.common.structure.sets import partitions
from orlop.decomposition.common.submodel import Submodels
from orlop.decomposition.fix_and_optimize.bandit import Bandit
from orlop.decomposition.fix_and_optimize.neighbourhoods import Neighbourhood, Neighbourhoods
from orlop.extend import LiveSolver

LOTS = parallel_lines(4, 2, 5)
IDLE = ol.solve(LOTS.fix({"setup": 0}))


@pytest.mark.parametrize("over", [None, "block"])
def test_small_models_end_at_their_optimum(over):
    for seed in range(25):
        model = blocks(seed)
        truth, found = ol.solve(model), ol.fix_and_optimize(model, over)
        assert false_claim(found, truth.status, truth.objective) is None, seed
        assert found.objective == pytest.approx(truth.objective) or truth.status == "unbounded", seed


def test_a_submodel_has_the_optimum_of_the_model_with_the_rest_fixed():
    random = np.random.default_rng(0)
    for model in (machine_scheduling(4), LOTS, *map(blocks, range(20))):
        plan = ol.solve(model, callback=lambda _: True)
        if plan.point is not None and plan.status != "unbounded":
            free = (random.random(len(plan.point)) < 0.6) | ~model.columns.decisions()
            live = LiveSolver(model)
            live.set_column_bounds(~free, plan.point[~free], plan.point[~free])
            cut, fixed = ol.solve(Submodels(model).cut(np.flatnonzero(free), plan.point)), live.solve()
            assert (cut.status, cut.objective) == (fixed.status, pytest.approx(fixed.objective))


def test_a_lagged_set_is_freed_in_windows_under_its_own_labels():
    seen = []

    def watching(part, **limits):
        found = ol.solve(part, **limits)
        if part.columns.integer.any():
            seen.append(sorted(set(found["setup"].index.get_level_values("week"))))
        return found

    found = ol.fix_and_optimize(LOTS, "week", IDLE, solver=watching, callback=lambda _: len(seen) > 8)
    assert len(seen[0]) == 1 and all((np.diff(weeks) == 1).all() for weeks in seen)
    assert found.history["by"].iloc[[0, 2]].tolist() == ["start", "fix_and_optimize: window of week"]
    assert found.objective < IDLE.objective / 2


def test_related_members_share_rows():
    model = facility_location(8, 30)
    plan, sets = ol.solve(model, callback=lambda _: True), partitions(model)
    related = Neighbourhoods(model, None).along([sets["customer"]], guided=False)[0]
    sites = plan["serve"].unstack().idxmax().to_numpy()
    pairs = [np.unique(sets["customer"].columns[related.choose(plan.point, 2 / 30)])[1:] for _ in range(40)]
    by_chance = np.mean(sites[:, None] == sites)
    assert np.mean([sites[a] == sites[b] for a, b in pairs]) > 1.5 * by_chance


def test_time_goes_to_what_pays_and_sizes_follow_the_solver():
    bandit = Bandit([Neighbourhood(name, None) for name in ("pays", "idle", "slow")], 2000, 1.0)
    spent = dict.fromkeys(("pays", "idle", "slow"), 0)
    for _ in range(60):
        arm = bandit.next()
        name = arm.neighbourhood.name
        spent[name] += 1
        bandit.learn(arm, float(name == "pays"), 0.2, exhausted=name != "slow")
    pays, idle, slow = bandit.arms
    assert spent["pays"] > 3 * spent["idle"] > 0
    assert slow.share < pays.share < idle.share


def test_it_resumes_from_its_best_plan(tmp_path):
    seen = []
    search = partial(ol.fix_and_optimize, LOTS, checkpoint=tmp_path)
    first = search(start=IDLE, callback=lambda found: seen.append(found) or len(seen) == 3)
    again = search(time_limit=0)
    assert (again.objective, again.bound) == (first.objective, first.bound)
    assert again.history["by"].tolist() == first.history["by"].tolist()


def test_a_model_from_a_file_with_no_names(tmp_path):
    ol.write(facility_location(4, 12), tmp_path / "sites.mps")
    model = ol.read(tmp_path / "sites.mps")
    assert ol.fix_and_optimize(model).objective == pytest.approx(ol.solve(model).objective)


def test_it_nests_in_a_rolling_horizon():
    nested = ol.rolling_horizon(LOTS, "week", 2, solver=partial(ol.fix_and_optimize, over="item"))
    assert nested.objective == pytest.approx(ol.rolling_horizon(LOTS, "week", 2).objective)
