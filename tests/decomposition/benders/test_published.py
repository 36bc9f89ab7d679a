"""Published optima. Those of SSLP take longer, and are asserted by the benchmarks."""

import pytest

import orlop as ol
from cases.public_models import facility_location, published

pytestmark = pytest.mark.public


@pytest.mark.parametrize("case", ["cap41", "cap44", "cap51", "cap92", "cap93", "cap123", "cap124", "cap133"])
def test_facility_location(public, case):
    found = ol.benders(facility_location(public / "facility" / f"{case}.txt"), master=["open"])
    assert found.status == "optimal"
    assert found.objective == pytest.approx(published(public / "facility")[case], abs=1e-3)
