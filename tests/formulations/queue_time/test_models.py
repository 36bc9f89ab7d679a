import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orlop as ol
from orlop.formulations.queue_time.plant import Stage
from orlop.formulations.queue_time.snapshot import Snapshot
from tests.formulations.queue_time.cases import STAGES, as_printed, compact

OPTIMA = {3: 2285, 4: 3375, 6: 6070, 10: 13_710, 20: 45_105, 30: 95_140, 40: 166_400, 100: 1_193_920}


@pytest.mark.parametrize(("jobs", "optimum"), OPTIMA.items())
def test_the_known_optima(jobs, optimum):
    assert ol.solve(compact(Snapshot.at_rest(STAGES, jobs))).objective == pytest.approx(optimum)


@pytest.mark.parametrize("jobs", [3, 4])
def test_the_printed_model_gives_them_too(jobs):
    found = ol.solve(as_printed(Snapshot.at_rest(STAGES, jobs)))
    assert (found.status, found.objective) == ("optimal", pytest.approx(OPTIMA[jobs]))


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_the_two_models_agree_in_any_state(seed):
    random = np.random.default_rng(seed)
    stages = [
        Stage(
            int(random.integers(1, 3)),
            float(random.integers(5, 40)),
            float(random.integers(1, 30)),
            math.inf,
            0,
        )
        for _ in range(3)
    ]
    queue = sorted(random.integers(0, 3, 5).tolist(), reverse=True)
    through = [int(random.integers(stage, 3)) for stage in queue]
    free = [sorted(random.uniform(0, stage.processing, stage.machines)) for stage in stages]
    snapshot = Snapshot(queue, through, np.sort(random.uniform(-20, 10, 5)), free)
    found = [ol.solve(build(snapshot, stages, alpha=50)) for build in (compact, as_printed)]
    assert found[0].objective == pytest.approx(found[1].objective, rel=1e-5, abs=1e-3)


def test_time_already_waited_counts_and_nothing_starts_before_now():
    found = ol.solve(compact(Snapshot([5], [5], [-400.0], [[0.0]] * 5 + [[30.0]])))
    assert (found["start"][1, 6], found["breach"][1, 6]) == pytest.approx((30, 80))


def test_finished_jobs_change_no_start():
    snapshot = Snapshot.at_rest(STAGES, 5)
    plain, padded = (ol.solve(compact(each))["start"] for each in (snapshot, snapshot.padded(8)))
    assert padded.loc[:5].tolist() == pytest.approx(plain.tolist())


def test_phase_steps_are_those_of_the_thesis_figure():
    """Stages 2 and 4 are slower than the next, and here have more jobs than machines."""
    queue = [4, 3, 3, 3, 3, 2, 1, 1, 1, 0]
    snapshot = Snapshot(queue, [5] * 10, [0.0] * 10, Snapshot.at_rest(STAGES, 0).free)
    assert snapshot.phase_steps(STAGES).through == [5, 5, 5, 5, 3, 3, 3, 3, 1, 1]
    assert Snapshot.at_rest(STAGES, 9).phase_steps(STAGES).through == [5] * 9


def test_a_reserve_does_not_move_the_limit_at_which_a_job_dies():
    found = ol.solve(compact(Snapshot([5], [5], [-400.0], [[0.0]] * 5 + [[30.0]]), reserve=0.9))
    assert (found["reserve_used"][1, 6], found["breach"][1, 6]) == pytest.approx((315, 80))
