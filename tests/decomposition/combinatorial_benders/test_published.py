"""A part of a published job shop. All of ft06 is asserted by the benchmarks."""

import pytest

import orlop as ol
from cases.public_models import job_shop
from tests.decomposition.common.cutting.random_models import assert_same_answer

pytestmark = pytest.mark.public


def test_three_jobs_of_ft06(public, tmp_path):
    lines = [line for line in (public / "jobshop" / "ft06.txt").read_text().splitlines() if line[:1] != "#"]
    (tmp_path / "three.txt").write_text("\n".join(["3 6", *lines[1:4]]))
    model = job_shop(tmp_path / "three.txt")
    assert_same_answer(ol.combinatorial_benders(model), model)
