"""The site builds in strict mode, which runs the notebook and fails for a page that the menu leaves out."""

import os
import re
import subprocess
import sys

import pytest

import orlop as ol
from tests.browser import BROWSER, seen_in_browser
from tests.cli.running import EXAMPLES, ROOT

FETCHED_FROM_OUTSIDE = re.compile(r"""(?:src=|<link [^>]*href=|url\(|@import )["']?(?:https?:)?//[^\s"')]*""")
SEARCH = """<iframe src="site/index.html?q=semicontinuous" width="1400" height="900"></iframe>
<pre>[]</pre><script>
setInterval(() => {
  const found = [...frames[0].document.querySelectorAll(".md-search-result__link")];
  document.querySelector("pre").textContent = JSON.stringify(found.map((each) => each.pathname));
}, 200);
</script>"""


@pytest.mark.slow
def test_the_site_is_complete_and_works_offline(tmp_path):
    """This is one test so that the site is built once, however many workers there are."""
    site = tmp_path / "site"
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", site]
    quietly = os.environ | {"NO_MKDOCS_2_WARNING": "1"}
    build = subprocess.run(command, cwd=ROOT, env=quietly, capture_output=True, text=True)
    assert build.returncode == 0 and "WARNING" not in build.stderr, build.stderr

    files = [*site.rglob("*.html"), *site.rglob("*.css")]
    text = {path.relative_to(site).as_posix(): path.read_text("utf-8") for path in files}
    assert [found for page in text.values() for found in FETCHED_FROM_OUTSIDE.findall(page)] == []
    assert "<mfrac>" in text["glossary.html"]
    assert "<math" in text["tour.html"] and text["tour.html"].count("data:image/png") == 2
    for spec in EXAMPLES.glob("*/spec.py"):
        assert f'href="{spec.parent.name}/spec.html"' in text["examples/index.html"]
    reference = "".join(page for name, page in text.items() if name.startswith("reference/"))
    named = [name for name in ol.__all__ if callable(getattr(ol, name))]
    assert [name for name in named if not re.search(rf">\s*ol\.{name}\s*<", reference)] == []

    if BROWSER is not None:
        found = seen_in_browser(tmp_path, SEARCH, "virtual-time-budget=10000")
        assert {f"{site}/language.html", f"{site}/reference/language.html"} <= set(found)
