"""The manual's code runs, by the rules in manual.py, and its links lead somewhere."""

import pytest

from tests.cli.running import ROOT
from tests.manual import at_a_prompt, pages, runnable


@pytest.mark.parametrize("page", list(runnable(pages(ROOT))))
def test_the_code_of_a_page_runs(page, tmp_path):
    with at_a_prompt(ROOT, tmp_path):
        page.run()


@pytest.mark.parametrize("page", pages(ROOT), ids=str)
def test_the_links_of_a_page_lead_to_files(page):
    inline = [child for token in page.tokens() for child in token.children or ()]
    targets = [
        each.attrs.get("href") or each.attrs["src"] for each in inline if each.type in ("link_open", "image")
    ]
    local = [target.partition("#")[0] for target in targets if ":" not in target]
    assert [target for target in local if not (page.path.parent / target).exists()] == []
