from pathlib import Path

import pytest

from tests.cli.running import orlop

EXAMPLE = Path(__file__).parents[3] / "examples" / "facility_location"
MODEL = (EXAMPLE / "spec.py", "--data", EXAMPLE / "data")


@pytest.mark.parametrize("flags", [(), ("--master", "open"), ("--cuts", "irreducible")])
def test_it_agrees_with_solve(flags):
    found, direct = orlop("benders", *MODEL, *flags, "--json"), orlop("solve", *MODEL, "--json")
    assert (found.code, found.json["status"]) == (0, "optimal")
    assert found.json["objective"] == pytest.approx(direct.json["objective"])
    assert found.json["cuts"] > 0


@pytest.mark.parametrize(("flags", "code"), [((), 0), (("--time-limit", "0"), 1)])
def test_it_writes_the_history_and_its_plot(flags, code, tmp_path):
    assert orlop("benders", *MODEL, *flags, "--out", tmp_path).code == code
    assert {"history.csv", "convergence.png"} <= {path.name for path in tmp_path.iterdir()}


@pytest.mark.parametrize(
    ("flags", "words"),
    [(("--master", "opne"), "Did you mean 'open'"), (("--cuts", "no_good", "--workers", "2"), "one process")],
)
def test_bad_flags(flags, words):
    found = orlop("benders", *MODEL, *flags)
    assert found.code == 2
    assert words in found.err
