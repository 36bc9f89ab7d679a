"""The manual's code runs, by the rules in manual.py, and its links lead somewhere."""

import re
import shutil
import subprocess
import tomllib
from configparser import ConfigParser

import pandas as pd
import pytest

import orlop as ol
from tests.cli.running import ROOT
from tests.manual import Page, at_a_prompt, pages, runnable

PAGES = pages(ROOT, every_command=True)
SHOWN_ONLY = ("csv", "ini", "json", "text", "toml")
# .ci/run takes these lines from their pages. CONTRIBUTING.md says how to start .ci/run itself.
INSTALLS_OR_TESTS = {
    "README.md": ("python -m venv ",),
    "docs/tutorial.md": ("python -m venv ", "pip install "),
    "CONTRIBUTING.md": ("bash .ci/run",),
}


@pytest.mark.parametrize("page", list(runnable(PAGES)))
def test_the_code_of_a_page_runs(page, tmp_path):
    with at_a_prompt(ROOT, tmp_path):
        page.run()


@pytest.mark.parametrize("page", PAGES, ids=str)
def test_no_code_of_a_page_is_passed_over(page):
    for block in (each for each in page.tokens() if each.type in ("fence", "code_block")):
        kind = re.sub(r' title=".+"', "", block.info)
        lines = block.content.replace("\\\n", " ").splitlines()
        assert kind in ("python", "sh", *SHOWN_ONLY), block.content
        if kind == "sh":
            known = "orlop ", *INSTALLS_OR_TESTS.get(page.name, ())
            assert [line for line in lines if not line.startswith(known)] == []
        elif kind != "python":
            assert [line for line in lines if line.startswith("orlop ")] == []


def phrases(library):
    page = (ROOT / "docs/from-pyomo.md").read_text("utf-8")
    table = re.search(r"^\| \| Orlop.*?\n\n", page, re.M | re.S)[0]
    header, _, *rows = ([cell.strip(" `") for cell in line.split("|")] for line in table.strip().splitlines())
    return [row[header.index(library)] for row in rows]


@pytest.mark.skipif(not shutil.which("glpsol"), reason="needs GLPK's command")
def test_the_ampl_column_of_the_phrase_book_is_that_model_too(tmp_path):
    before, data, after = re.split(r"data;|model;", "\n".join(phrases("AMPL")))
    program = re.sub(r"(option|write) [^;]*;", "", before + after)
    (tmp_path / "lots.mod").write_text(f"{program}\ndata;{data}\nend;\n")
    said = subprocess.run(
        ["glpsol", "--math", "lots.mod"], cwd=tmp_path, capture_output=True, text=True
    ).stdout
    assert "x[2].val = 50\n" in said and "cost.val = 555\n" in said, said


@pytest.mark.parametrize("name", ["docs/extending.md", "docs/studies/adding.md"])
def test_an_entry_point_is_declared_as_the_page_then_tries_it(name):
    blocks = {each.info.split()[0]: each.content for each in Page(ROOT, name).fences()}
    tried = ConfigParser()
    tried.read_string(blocks["ini"])
    declared = tomllib.loads(blocks["toml"])["project"]["entry-points"]
    assert declared == {group: dict(tried[group]) for group in tried.sections()}


@pytest.mark.parametrize("library", ["Orlop", "Pyomo", "linopy", "PuLP"])
def test_each_column_of_the_phrase_book_is_the_same_model(library, tmp_path, monkeypatch):
    import linopy
    import pulp
    import pyomo.environ as pyo

    monkeypatch.chdir(tmp_path)
    *steps, value, optimum = phrases(library)
    demand = {1: 40, 2: 10, 3: 70, 4: 30}
    names = {"ol": ol, "pd": pd, "pyo": pyo, "linopy": linopy, "pulp": pulp}
    names |= {"demand": demand, "weeks": list(demand)}
    exec("\n".join(steps), names)
    # The ramp lifts week 2 to 50, the fix lifts week 4 to 35, and each week pays for its setup.
    assert float(eval(value, names)) == pytest.approx(50)
    assert eval(optimum, names) == pytest.approx(40 + 50 + 70 + 35 + 4 * 90)
    assert (tmp_path / "m.mps").exists()


def test_the_page_on_choosing_names_every_driver():
    text, package = (ROOT / "docs/choosing.md").read_text("utf-8"), ROOT / "orlop/decomposition"
    drivers = [path.parent.name for path in package.glob("*/driver.py") if path.parent.name in ol.__all__]
    assert len(drivers) > 10 and [name for name in drivers if f"[`{name}`]" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=str)
def test_the_links_of_a_page_lead_to_files(page):
    inline = [child for token in page.tokens() for child in token.children or ()]
    targets = [
        each.attrs.get("href") or each.attrs["src"] for each in inline if each.type in ("link_open", "image")
    ]
    local = [target.partition("#")[0] for target in targets if ":" not in target]
    assert [target for target in local if not (page.path.parent / target).exists()] == []
