"""What was written against the release still runs."""

import inspect
import json
import pkgutil

import pytest

import orlop as ol
from tests.cli.running import ROOT
from tests.manual import WITH_COMMANDS, Page, at_a_prompt, command_lines, pages, run_command, runnable, words
from tests.released.reading import FROZEN, flags, parameters, parser, study_model

MANUAL = FROZEN / "manual"
INTERFACE = json.loads((FROZEN / "interface.json").read_text(encoding="utf-8"))
STUDIES = json.loads((FROZEN / "expected.json").read_text(encoding="utf-8"))["studies"]


def code(page):
    steps = [
        (fence.info, fence.content) if fence.info.startswith("python") or "title=" in fence.info else line
        for fence in page.fences()
        for line in page.commands(fence) or [None]
    ]
    return [step for step in steps if step is not None]


def runs_today(page):
    """Whether today's page begins with the same code, on the same examples."""
    today = Page(ROOT, page.name)
    examples = [path.relative_to(MANUAL) for path in MANUAL.glob("examples/**/*.*") if path.suffix != ".pyc"]
    return (
        all(
            (ROOT / each).is_file() and (ROOT / each).read_bytes() == (MANUAL / each).read_bytes()
            for each in examples
        )
        and today.path.exists()
        and code(today)[: len(code(page))] == code(page)
    )


def lines_of(page):
    return [line for each in page.tokens() if each.type == "fence" for line in command_lines(each)]


@pytest.mark.parametrize("page", list(runnable(pages(MANUAL))))
def test_a_page_of_the_manual_runs(page, tmp_path):
    if runs_today(page):
        pytest.skip("today's manual runs the same code")
    with at_a_prompt(MANUAL, tmp_path):
        page.run()


@pytest.mark.parametrize("page", [page for page in pages(MANUAL) if lines_of(page)], ids=str)
def test_the_commands_of_a_page_are_accepted(page, tmp_path):
    """Those that the page does not run itself are run here, except for the studies, which take minutes."""
    for line in lines_of(page):
        if not any(mark in line for mark in ("--help", "# exits with 2", " [--")):
            assert parser(words(line)).parse_args(words(line)).run
    if page.name not in WITH_COMMANDS and not page.name.startswith("docs/studies"):
        with at_a_prompt(MANUAL, tmp_path):
            for line in lines_of(page):
                run_command(line)


@pytest.mark.filterwarnings("ignore:Nothing reads")
@pytest.mark.parametrize("name", STUDIES)
def test_a_copied_study_has_the_same_answer(name):
    model, expected = study_model(FROZEN / "studies" / name), STUDIES[name]
    solution = model.evaluate(expected["point"]) if "point" in expected else ol.solve(model, gap=0)
    assert solution.status == ("feasible" if "point" in expected else "optimal")
    assert solution.objective == pytest.approx(expected["objective"], rel=1e-5)


@pytest.mark.parametrize("path", INTERFACE["names"])
def test_a_public_name_takes_what_it_took(path):
    owner, _, name = path.rpartition(".")
    owner, old = pkgutil.resolve_name(owner), INTERFACE["names"][path]
    assert hasattr(owner, name) or name in getattr(owner, "__dataclass_fields__", ())
    if old is None:
        return
    function = getattr(owner, name)
    by_position = [each[:2] for each in old if "POSITIONAL" in each[1]]
    assert [each[:2] for each in parameters(function)[: len(by_position)]] == by_position
    named = {name: needed for name, kind, needed in old if kind in ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")}
    first = [None for _, kind, _ in old if kind == "POSITIONAL_ONLY"]
    for keywords in (named, {name: None for name, needed in named.items() if needed}):
        inspect.signature(function).bind(*first, **keywords)


def test_every_flag_is_still_there():
    today = flags()
    lost = {name: set(old) - set(today.get(name, ())) for name, old in INTERFACE["flags"].items()}
    assert not any(lost.values()), lost
