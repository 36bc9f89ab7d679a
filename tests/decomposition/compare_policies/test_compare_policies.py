from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import orlop as ol


def noisy(shift, seed):
    """The luck that all policies share dwarfs the difference between them."""
    shared, own = np.random.default_rng(seed), np.random.default_rng([seed, int(100 * shift)])
    return {"cost": 1000 + 100 * shared.normal() + shift + 0.1 * own.normal()}


POLICIES = {"a": partial(noisy, 0), "b": partial(noisy, 1), "c": partial(noisy, 5)}


def test_intervals_are_paired_and_students():
    found = ol.compare_policies(POLICIES, 6)
    wide = found.runs.pivot(index="seed", columns="policy", values="cost")
    for row, test in (
        (found.against("a").loc["b"], stats.ttest_rel(wide["b"], wide["a"])),
        (found.table.loc["c"], stats.ttest_1samp(wide["c"], 0)),
    ):
        assert row["cost"] + row["cost_ci"] == pytest.approx(test.confidence_interval().high)
    assert found.table["cost_ci"].min() > 10
    assert (found.best("cost"), found.best("cost", "maximize")) == ("a", "c")
    assert found.against("a", relative=True)["cost"]["c"] == pytest.approx(
        wide["c"].mean() / wide["a"].mean()
    )


def test_equal_policies_seldom_have_a_winner():
    random = np.random.default_rng(0)
    keys = pd.MultiIndex.from_product([range(3), list("abc")], names=["seed", "policy"]).to_frame(index=False)
    winners = [ol.Comparison(keys.assign(cost=random.normal(size=9))).best("cost") for _ in range(200)]
    assert sum(each is not None for each in winners) <= 10
    assert ol.compare_policies(POLICIES, 1).best("cost") is None


def test_a_checkpoint_serves_only_the_policies_that_have_not_changed(tmp_path):
    first = ol.compare_policies(POLICIES, 2, checkpoint=tmp_path, executor=ThreadPoolExecutor(2))
    again = ol.compare_policies(POLICIES, 3, checkpoint=tmp_path, time_limit=0)
    assert again.runs.equals(first.runs) and "time limit" in again.message
    changed = ol.compare_policies(POLICIES | {"c": partial(noisy, 6)}, 2, checkpoint=tmp_path, time_limit=0)
    assert changed.seeds == [] and changed.table.empty


def test_a_seed_that_one_policy_did_not_finish_is_left_out_for_all():
    def slow(seed, time_limit):
        assert 0 < time_limit <= 60
        if seed == 3:
            raise KeyboardInterrupt
        return None if seed == 1 else {"cost": 0}

    found = ol.compare_policies({"a": POLICIES["a"], "slow": slow}, 5, time_limit=60)
    assert (found.seeds, found.interrupted, len(found.runs)) == ([0, 2], True, 4)


@pytest.mark.parametrize(
    ("policies", "seeds", "words"),
    [
        ({}, 2, "dict of names"),
        ({"a": 1}, 2, "function of a seed"),
        (POLICIES, [1, 1], "none twice"),
        (POLICIES, 0, "seeds"),
        ({"a": lambda seed: 3}, 2, "dict of numbers"),
        ({"a": lambda seed: {"cost": "high"}}, 2, "no number"),
    ],
)
def test_bad_input_is_named(policies, seeds, words):
    with pytest.raises(ol.SolverError, match=words):
        ol.compare_policies(policies, seeds)
