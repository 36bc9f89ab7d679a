"""Published tours."""

import numpy as np
import pytest

import orlop as ol
from cases.cutting_models import travelling_salesman
from cases.public_models import published

pytestmark = pytest.mark.public


@pytest.mark.parametrize("case", ["burma14", "ulysses16", "ulysses22", "att48", "berlin52"])
def test_travelling_salesman(public, case):
    model, subtours = travelling_salesman(np.loadtxt(public / "tsplib" / f"{case}.dist.csv", delimiter=","))
    found = ol.row_generation(model, subtours)
    assert (found.status, found.objective) == ("optimal", published(public / "tsplib")[case])
    assert not subtours(found)
