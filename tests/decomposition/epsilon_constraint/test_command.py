import pandas as pd
import pytest

import orlop as ol
from orlop.report.plots.front import front_figure
from tests.cli.running import example, orlop
from tests.decomposition.epsilon_constraint.cases import choose_one

SPEC = """
import orlop as ol
spec = ol.Spec("Split")
front = spec.integer("front", spec.set("point", ["a"]), lb=0, ub=3)
spec.maximize("$gain$", front["a"])
spec.minimize("loss", 2 * front["a"])
"""


@pytest.fixture
def spec(tmp_path):
    (tmp_path / "spec.py").write_text(SPEC)
    return tmp_path / "spec.py"


def test_the_front_its_values_and_its_plot_are_written(spec, tmp_path):
    run = orlop("pareto", spec, "--exact", "--json", "--out", tmp_path / "out")
    assert (run.code, run.json["complete"], run.json["points"]) == (0, True, 4)
    expected = {"$gain$": [3, 2, 1, 0], "loss": [6, 4, 2, 0]}
    assert pd.DataFrame(run.json["front"]).to_dict("list") == expected
    assert pd.read_csv(tmp_path / "out" / "front.csv").to_dict("list") == expected
    values = pd.read_csv(tmp_path / "out" / "front_2.csv")
    assert values.to_dict("list") == {"front_point": [0, 1, 2, 3], "point": ["a"] * 4, "value": [3, 2, 1, 0]}
    assert (tmp_path / "out" / "front.png").read_bytes().startswith(b"\x89PNG")


def test_exit_codes(spec):
    stopped = orlop("pareto", spec, "--time-limit", 0, "--json")
    assert (stopped.code, stopped.json["status"], len(stopped.json["holes"])) == (1, "unknown", 1)
    single = orlop("pareto", *example("transport"))
    assert single.code == 2 and "two or more objectives" in single.err
    assert orlop("pareto", spec, "--exact", "--points", 3).code == 2


@pytest.mark.parametrize(("count", "panels"), [(3, 3), (4, 6)])
def test_the_plot_has_a_panel_for_each_pair(count, panels):
    options = [[int(j == k) for j in range(count)] for k in range(count)]
    figure = front_figure(ol.epsilon_constraint(choose_one(options), exact=True))
    drawn = [axes for axes in figure.axes if axes.get_label() != "<colorbar>"]
    assert [len(axes.collections[0].get_offsets()) for axes in drawn] == [count] * panels
