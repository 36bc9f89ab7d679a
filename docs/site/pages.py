"""MkDocs hooks. They add the pages that are made from code, and those that lie outside docs/."""

import posixpath
import re
from html import unescape
from pathlib import Path

from gallery import example_page
from math_core import LatexToMathML
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from notebooks import notebook_page
from reference import reference_pages

ROOT = Path(__file__).resolve().parents[2]
# By its path in the checkout, each page from outside docs/ and its path in the site.
OUTSIDE = {
    "README.md": "index.md",
    "LICENSE": "LICENSE.md",
    "orlop/formulations/metocean/CREDIT.md": "weather-credit.md",
    **{name: name for name in ("CHANGELOG.md", "CONTRIBUTING.md", "CREDITS.md", "examples/README.md")},
}
_LINK = re.compile(r"(?s)```.*?```|`[^`\n]*`|\]\(([^)#:\s]+)(?=[)#])")
_FORMULA = re.compile(r'(?s)(?<=class="arithmatex">)\\([(\[])(.*?)\\[)\]](?=</)')


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = {inside: (ROOT / name).read_text(encoding="utf-8") for name, inside in OUTSIDE.items()}
    pages["LICENSE.md"] = f"# Licence\n\n{pages['LICENSE.md']}"
    for pattern, page in (("examples/*/spec.py", example_page), ("docs/*.ipynb", notebook_page)):
        pages |= {_in_site(path.relative_to(ROOT).as_posix()): page(path) for path in ROOT.glob(pattern)}
    for name, text in (pages | reference_pages()).items():
        files.append(File.generated(config, name, content=text))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Links are written to work in the checkout, and are led to the same pages in the site."""
    own = page.file.src_uri
    source = next((name for name, inside in OUTSIDE.items() if inside == own), f"docs/{own}")

    def moved(link: re.Match[str]) -> str:
        if link[1] is None:
            return link[0]
        target = posixpath.normpath(posixpath.join(posixpath.dirname(source), link[1]))
        return f"]({posixpath.relpath(_in_site(target), posixpath.dirname(own) or '.')}"

    return _LINK.sub(moved, markdown)


def on_page_content(html: str, **_: object) -> str:
    """Browsers set MathML by themselves, with no script."""
    convert = LatexToMathML().convert_with_local_state
    return _FORMULA.sub(lambda found: convert(unescape(found[2]), displaystyle=found[1] == "["), html)


def _in_site(path: str) -> str:
    return OUTSIDE.get(path) or re.sub(r"\.(py|ipynb)$", ".md", path.removeprefix("docs/"))
