"""No driver claims what rational arithmetic refutes. `benchmarks.driver_claims` is the long run."""

import pytest

from cases.driver_claims import TRIALS, claim


@pytest.mark.parametrize("driver", TRIALS)
def test_no_false_claim(driver):
    claims = {seed: claim(driver, seed) for seed in range(25)}
    assert {seed: wrong for seed, (_, wrong) in claims.items() if wrong} == {}
    assert sum(status in ("unknown", "refused") for status, _ in claims.values()) <= 8


@pytest.mark.parametrize("seed", [834, 907])
def test_a_guess_does_not_slip_through_a_row_of_tiny_numbers(seed):
    assert claim("combinatorial_benders", seed) == ("optimal", None)
