"""`orlop check` names the block whose coefficients are furthest apart."""

import pytest

from tests.cli.running import example, orlop


def checked(tmp_path, objective, *rows):
    lines = ["Minimize", f" cost: {objective}", "Subject To", *rows, "End"]
    (tmp_path / "model.lp").write_text("\n".join(lines))
    return orlop("check", tmp_path / "model.lp", "--json").json


def test_a_big_m_counts():
    found = orlop("check", *example("lot_sizing"), "--json").json
    assert (found["widest_block"], found["widest_ratio"], found["notes"]) == ("needs_setup", 160, [])


@pytest.mark.parametrize(
    ("objective", "rows", "block", "words"),
    [
        (
            "x + y",
            [" a: x + y >= 1", " b: 1e-4 x - 1e7 y <= 1"],
            "b",
            "from 0.0001 in b on x to 1e+07 in b on y",
        ),
        ("1e12 x + 2 y", [" a: x + y + z >= 1"], "cost", "of cost run from 2 on y to 1e+12 on x"),
        ("x", [" a: 1e-6 x >= 1", " b: 1e6 x + 2e6 y <= 1"], "b", "from 1e-06 in a on x to 2e+06 in b on y"),
    ],
)
def test_the_ends_of_a_wide_range_are_named(tmp_path, objective, rows, block, words):
    found = checked(tmp_path, objective, *rows)
    (note,) = found["notes"]
    assert found["widest_block"] == block and words in note
