"""Published optima. Those of ft06 and SSLP take longer, and are asserted by the benchmarks."""

import numpy as np
import pytest

import orlop as ol
from cases.cutting_models import travelling_salesman
from cases.public_models import facility_location, job_shop, published
from tests.decomposition.benders.random_models import assert_same_answer

pytestmark = pytest.mark.public


@pytest.mark.parametrize("case", ["cap41", "cap44", "cap51", "cap92", "cap93", "cap123", "cap124", "cap133"])
def test_facility_location(public, case):
    found = ol.benders(facility_location(public / "facility" / f"{case}.txt"), master=["open"])
    assert found.status == "optimal"
    assert found.objective == pytest.approx(published(public / "facility")[case], abs=1e-3)


@pytest.mark.parametrize("case", ["burma14", "ulysses16", "ulysses22", "att48", "berlin52"])
def test_travelling_salesman(public, case):
    model, subtours = travelling_salesman(np.loadtxt(public / "tsplib" / f"{case}.dist.csv", delimiter=","))
    found = ol.row_generation(model, subtours)
    assert (found.status, found.objective) == ("optimal", published(public / "tsplib")[case])
    assert not subtours(found)


def test_three_jobs_of_ft06(public, tmp_path):
    lines = [line for line in (public / "jobshop" / "ft06.txt").read_text().splitlines() if line[:1] != "#"]
    (tmp_path / "three.txt").write_text("\n".join(["3 6", *lines[1:4]]))
    model = job_shop(tmp_path / "three.txt")
    assert_same_answer(ol.combinatorial_benders(model), model)
