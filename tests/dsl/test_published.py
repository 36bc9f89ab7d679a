import pytest

import orlop as ol
from cases.public_models import facility_location, job_shop, published

pytestmark = pytest.mark.public


@pytest.mark.parametrize("name", ["cap41", "cap44", "cap51", "cap92", "cap93", "cap123", "cap124", "cap133"])
def test_facility_location_gives_the_published_optimum(public, name):
    solution = ol.solve(facility_location(public / "facility" / f"{name}.txt"), gap=0)
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(published(public / "facility")[name], abs=1e-3)


def test_ft06_written_with_implications_gives_55(public):
    solution = ol.solve(job_shop(public / "jobshop" / "ft06.txt"))
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(55))
