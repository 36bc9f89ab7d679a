"""The commands on a file with products."""

import pandas as pd
import pytest

import orlop as ol
from orlop.cli import main

DISC = "max\n x + y\nst\n disc: [ x^2 + y^2 ] <= 2\n {}\nend\n"


@pytest.mark.filterwarnings("ignore:An MPS file maximises")
def test_a_report_has_prices_and_no_ranges(tmp_path, capsys):
    (file := tmp_path / "disc.lp").write_text(DISC.format("idle: x <= 9"))
    assert main(["export", str(file), "--out", (packed := str(tmp_path / "disc.QPS.gz"))]) == 0
    outputs = ["--report", str(tmp_path / "r.html"), "--out", str(tmp_path / "out")]
    assert main(["solve", packed, "--solver", "auto", *outputs]) == 0
    assert "prices and no ranges" in capsys.readouterr().out
    prices = pd.read_csv(tmp_path / "out/constraint_sensitivity.csv", index_col="constraint")
    assert prices["shadow_price"].tolist() == pytest.approx([0.5, 0], abs=1e-2) and "rhs_lower" not in prices
    with pytest.raises(ol.OrlopError, match="only a linear model has ranges"):
        ol.solve(ol.read(file), "auto").ranging("idle")


def test_a_nonlinear_row_is_called_that_and_shown_in_a_conflict(tmp_path, capsys):
    (file := tmp_path / "disc.lp").write_text(DISC.format("far: x + y >= 3"))
    assert main(["check", str(file)]) == 0
    kinds = [line.split()[:2] for line in capsys.readouterr().out.splitlines()]
    assert ["disc", "nonlinear"] in kinds and ["far", "linear"] in kinds
    assert main(["solve", str(file), "--solver", "auto"]) == 1
    assert "x ** 2 + y ** 2 <= 2" in capsys.readouterr().out
