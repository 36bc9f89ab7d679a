"""Plans built a part at a time, judged against the undecomposed model."""

from functools import partial

import numpy as np
import pytest

import orlop as ol
from cases.block_models import blocks
from cases.hard_generated import parallel_lines
from cases.small_models import false_claim
from orlop.decomposition.common.folding import fold
from orlop.decomposition.common.structure.sets import find_partition
from orlop.decomposition.relax_and_fix import by_members


def trap():
    """The relaxation says that the first week can take the prize. In integers, the last week then fails."""
    spec = ol.Spec("Trap")
    t = spec.set("week", range(4))
    prize, pairs = spec.binary("prize", t), spec.integer("pairs", t, lb=0, ub=5)
    spec.constraint("even", 2 * pairs[t.last] == 2 + prize[t.first])
    spec.maximize("value", ol.sum(prize[t], over=t))
    return spec.compile()


def kilns(count=6):
    """Like kilns that share one crew."""
    spec = ol.Spec("Kilns")
    k, t = spec.set("kiln", range(count)), spec.set("day", range(8))
    fire = spec.binary("fire", k, t, before=0)
    spec.constraint("cools", 2 * fire[k, t] + 2 * fire[k, t - 1] <= 3, forall=(k, t))
    spec.constraint("crew", ol.sum(fire[k, t], over=k) <= 3.5, forall=t)
    spec.maximize("value", ol.sum((3 + t.position % 3) * fire[k, t], over=(k, t)))
    return spec.compile()


@pytest.fixture
def short_windows(monkeypatch):
    monkeypatch.setattr(by_members, "_LEAST_INTEGER_COLUMNS", 1)


@pytest.mark.parametrize("way", [{}, {"over": "block"}, {"over": "activity"}, {"order": [["x"]]}])
def test_no_false_claim_and_a_plan_wherever_there_is_one(way, short_windows):
    for seed in range(25):
        model = blocks(seed)
        truth, found = ol.solve(model), ol.relax_and_fix(model, **way)
        assert false_claim(found, truth.status, truth.objective) is None, seed
        if truth.status == "optimal":
            assert found.violation <= 1e-6, seed


def test_prove_reaches_the_optimum():
    for seed in range(25, 45):
        model = blocks(seed)
        names = [block.name for block in model.columns.blocks if block.name in ("on", "extra", "x")]
        truth, found = ol.solve(model), ol.relax_and_fix(model, order=[names[::-1]], prove=True)
        assert (found.status, found.objective) == (truth.status, pytest.approx(truth.objective)), seed


@pytest.mark.parametrize("way", [{"over": "week"}, {"order": ["prize", "pairs"]}])
def test_it_backs_up_from_a_dead_end(way, short_windows):
    found = ol.relax_and_fix(trap(), **way)
    assert (found.objective, found["prize"].tolist()) == (3, [0, 1, 1, 1])


def test_what_the_relaxation_settles_is_freed_at_a_dead_end():
    spec = ol.Spec("Rounding")
    i = spec.set("item", range(40))
    take, pairs = spec.binary("take", i), spec.integer("pairs", lb=0, ub=3)
    spec.constraint("even", 2 * pairs == 2 + take[i.first])
    spec.maximize("value", ol.sum(take[i], over=i))
    found = ol.relax_and_fix(spec.compile(), order=["take"])
    assert (found.objective, found.history["by"].iloc[-1]) == (39, "relax_and_fix: rounding")


def test_like_blocks_fold_into_one_with_the_same_bound():
    model = kilns().relax()
    folded = fold(model)
    assert len(folded.model.columns) == 8
    found = ol.solve(folded.model)
    assert found.objective == pytest.approx(ol.solve(model).objective)
    assert (model.rows.matrix @ found.point[folded.classes] <= model.rows.upper + 1e-9).all()
    assert fold(parallel_lines(3, 2, 4).linearized().relax()) is None


def test_the_future_is_left_out_where_the_relaxation_is_too_slow(short_windows, monkeypatch):
    model, widths = kilns(), []
    assert by_members.route(find_partition(model, "kiln"), None, 10).absent
    monkeypatch.setattr(by_members, "_windows_in", lambda *_: 0)

    def watching(part, **limits):
        widths.append(len(part.columns))
        return ol.solve(part, **limits)

    found = ol.relax_and_fix(model, "kiln", solver=watching)
    assert set(widths) == {8}
    assert found.objective <= ol.solve(model).objective <= found.bound < np.inf


def test_it_resumes_without_solving_a_window_again(tmp_path, short_windows):
    model, calls = parallel_lines(3, 2, 6), []

    def counting(part, stop_at=None, **limits):
        calls.append(part.columns.integer.any())
        if sum(calls) == stop_at:
            raise KeyboardInterrupt
        return ol.solve(part, **limits)

    straight = ol.relax_and_fix(model, "week", solver=counting)
    windows = sum(calls)
    calls.clear()
    stopped = ol.relax_and_fix(model, "week", solver=partial(counting, stop_at=3), checkpoint=tmp_path)
    assert stopped.interrupted and stopped.objective is None
    calls.clear()
    resumed = ol.relax_and_fix(model, "week", solver=counting, checkpoint=tmp_path)
    assert (resumed.objective, sum(calls)) == (pytest.approx(straight.objective), windows - 2)


def test_a_model_with_no_sets_is_solved_undecomposed_and_says_so():
    spec = ol.Spec("Plain")
    a, b = spec.integer("a", lb=0), spec.integer("b", lb=0)
    spec.constraint("sum", 3 * a + 5 * b == 22)
    spec.minimize("cost", 2 * a + b)
    found = ol.relax_and_fix(spec.compile())
    assert (found.status, found.objective) == ("optimal", 10)
    assert "undecomposed" in found.message


@pytest.mark.parametrize(
    ("way", "words"),
    [
        ({"over": "weak"}, "'week'"),
        ({"order": [["prise"]]}, "'prize'"),
        ({"order": "prize"}, "groups of variables"),
        ({"order": [3]}, "groups of variables"),
        ({"order": ["prize", "prize"]}, "twice"),
        ({"order": ["prize"], "over": "week"}, "not both"),
    ],
)
def test_bad_arguments(way, words):
    with pytest.raises(ol.OrlopError, match=words):
        ol.relax_and_fix(trap(), **way)


@pytest.mark.parametrize("seed", range(3))
def test_a_first_group_is_decided_on_like_blocks_folded(seed):
    spec, random = ol.Spec(), np.random.default_rng(seed)
    job, t = spec.set("job", range(7)), spec.set("day", range(3))
    hire, run = spec.integer("hire", t, lb=0, ub=2), spec.binary("run", job, t)
    spec.constraint("once", ol.sum(run[job, t], over=t) == 1, job)
    spec.constraint("room", ol.sum(run[job, t], over=job) <= 3 * hire[t], t)
    spec.minimize(
        "cost", ol.sum(9 * hire[t] + ol.sum(spec.param("wait", t)[t] * run[job, t], over=job), over=t)
    )
    model = spec.compile({"wait": random.uniform(0, 3, 3)})
    folded = fold(model.relax(keep="hire"))
    assert list(folded.model.columns.integer) == [True] * 3 + [False] * 3
    found, best = ol.relax_and_fix(model, order=[["hire"]], gap=0), ol.solve(model, gap=0).objective
    assert found.status == "optimal" and [found.objective, found.bound] == pytest.approx([best, best])
