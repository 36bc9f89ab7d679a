"""The HTML report, as a browser sees it."""

import pandas as pd
import pytest
from matplotlib.figure import Figure

from orlop.report.figures import house_style, png
from orlop.report.page import MOST_ROWS, page
from tests.browser import needs_browser, seen_in_browser
from tests.cli.running import example, orlop
from tests.report.specs import MARKUP

# The report allows no script, so a page round it does the measuring.
PROBE = """<iframe src="report.html" width="420" height="800"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document, all = (query) => [...page.querySelectorAll(query)];
  const box = (element) => element.getBoundingClientRect();
  document.querySelector("pre").textContent = JSON.stringify({
    title: page.querySelector("h1").textContent,
    sections: all("h2").map((each) => each.textContent),
    facts: Object.fromEntries(all("dt").map((each) => [each.textContent, each.nextSibling.textContent])),
    cells: all("td").map((each) => each.textContent),
    images: all("img").map((each) => each.naturalWidth),
    limits_below: all("munder").map((each) => box(each.lastChild).top >= box(each.firstChild).bottom - 2),
    outside: all("script, link, iframe, [src]:not([src^='data:']), [href]:not([href^='#'])").length,
    sideways: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  });
};
</script>"""


@needs_browser
def test_the_report_of_a_solve_is_complete_and_offline(tmp_path):
    run = orlop("solve", *example("facility_location"), "--report", tmp_path / "report.html", "--json")
    seen = seen_in_browser(tmp_path, PROBE)
    assert seen["title"] == "Facility location"
    assert seen["sections"] == ["Result", "Plots", "Tables", "Formulation"]
    assert seen["facts"]["status"] == "optimal"
    assert float(seen["facts"]["objective"].replace(",", "")) == pytest.approx(run.json["objective"])
    assert {"north", "Larch"} <= set(seen["cells"])
    assert len(seen["images"]) == 2 and min(seen["images"]) > 500
    assert len(seen["limits_below"]) == 5 and all(seen["limits_below"])
    assert (seen["outside"], seen["sideways"]) == (0, 0)


@needs_browser
def test_text_stays_text_in_the_report_and_its_plots(tmp_path):
    (tmp_path / "spec.py").write_text("from tests.report.specs import marked_up\nspec = marked_up()\n")
    run = orlop(
        "solve", tmp_path / "spec.py", "--report", tmp_path / "report.html", "--out", tmp_path / "out"
    )
    assert run.code == 0, run.err
    seen = seen_in_browser(tmp_path, PROBE)
    assert seen["title"] == " ".join(MARKUP)
    assert set(MARKUP) <= set(seen["cells"])
    assert (len(seen["images"]), seen["outside"], seen["sideways"]) == (2, 0, 0)
    assert len(list((tmp_path / "out").glob("*.png"))) == 2


def test_a_long_table_shows_what_is_not_zero_and_says_so():
    table = pd.DataFrame({"item": range(5000), "value": [0.0] * 4000 + [7.5] * 1000})
    html = page("Long", {}, [], {"x": table}, {}, None)
    assert html.count(">7.5</td>") == MOST_ROWS
    assert f"5,000 rows, of which 1,000 are not zero; {MOST_ROWS} are here" in html


def test_a_log_axis_is_readable_though_dollars_are_text():
    with house_style():
        figure = Figure()
        figure.subplots().semilogy([1, 1000], label=r"$\undefined$")
        figure.legend()
    assert png(figure).startswith(b"\x89PNG")
    assert {"1", "10", "100", "1000"} <= {each.get_text() for each in figure.axes[0].get_yticklabels()}
