"""No driver claims what rational arithmetic refutes. `benchmarks.driver_claims` is the long run."""

import pytest

from cases.driver_claims import TRIALS, claim


@pytest.mark.parametrize("driver", TRIALS)
def test_no_false_claim(driver):
    claims = {seed: claim(driver, seed) for seed in range(25)}
    assert {seed: wrong for seed, (_, wrong) in claims.items() if wrong} == {}
    assert sum(status in ("unknown", "refused") for status, _ in claims.values()) <= 8


@pytest.mark.parametrize(
    ("driver", "seed"),
    [
        ("combinatorial_benders", 834),
        ("combinatorial_benders", 907),
        ("two_stage, benders", 816),
        ("two_stage, benders, CVaR", 238),
        ("minmax_regret", 1142),
        ("minmax_regret", 1656),
    ],
)
def test_a_guess_does_not_slip_through_a_row_of_tiny_numbers(driver, seed):
    status, wrong = claim(driver, seed)
    assert status in ("optimal", "infeasible") and wrong is None
