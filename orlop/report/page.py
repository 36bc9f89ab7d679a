"""The report: one HTML page that needs no network, no script and no other file."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from orlop import __version__
from orlop.model.cells import fact_text
from orlop.model.display import table_html
from orlop.report.sensitivity import without_noise

if TYPE_CHECKING:
    from orlop.dsl.spec import Spec

MOST_ROWS = 500
_MOST_OPEN_ROWS = 60
# Should escaping ever fail, the browser still runs nothing and fetches nothing.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def page(
    title: str,
    summary: Mapping[str, Any],
    notes: Sequence[str],
    tables: Mapping[str, pd.DataFrame],
    images: Mapping[str, bytes],
    spec: "Spec | None",
) -> str:
    """The entire page. `images` are PNG files."""
    sections = {
        "Result": _result(summary, notes),
        "Plots": "".join(_figure(name, image) for name, image in images.items()),
        "Tables": "".join(_table(name, table) for name, table in tables.items()),
        "Formulation": "" if spec is None else _formulation(spec),
    }
    filled = {name: body for name, body in sections.items() if body}
    links = "".join(f'<a href="#{name.lower()}">{name}</a>' for name in filled)
    bodies = "\n".join(
        f'<section id="{name.lower()}"><h2>{name}</h2>\n{body}</section>' for name, body in filled.items()
    )
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(title)}</title>
<style>{Path(__file__).with_name("page.css").read_text(encoding="utf-8")}</style>
</head>
<body>
<header><h1>{escape(title)}</h1><nav>{links}</nav></header>
<main>
{bodies}
</main>
<footer>Made by Orlop {__version__}</footer>
</body>
</html>
"""


def _result(summary: Mapping[str, Any], notes: Sequence[str]) -> str:
    facts = ""
    for name, value in summary.items():
        if value is not None:
            text = escape(fact_text(name, value))
            mark = f' data-status="{text}"' if name == "status" else ""
            facts += f"<div{mark}><dt>{escape(name.replace('_', ' '))}</dt><dd>{text}</dd></div>"
    return f'<dl class="facts">{facts}</dl>' + "".join(
        f'<p class="note">{escape(note)}</p>' for note in notes
    )


def _figure(name: str, image: bytes) -> str:
    source = f"data:image/png;base64,{b64encode(image).decode()}"
    return f'<figure><img alt="{escape(name)}" src="{source}"></figure>\n'


def _table(name: str, table: pd.DataFrame) -> str:
    count = f"{len(table):,} row{'' if len(table) == 1 else 's'}"
    if "reduced_cost" in table and table["reduced_cost"].dtype.kind == "f":
        table = table.assign(reduced_cost=without_noise(table["reduced_cost"]))
    shown = table
    if len(table) > MOST_ROWS:
        # A large variable is mostly zeros, and the first few hundred of those would say nothing.
        values = next((column for column in ("value", name) if column in table.columns), None)
        if values is not None and (zero := table[values].eq(0)).any():
            shown = table[~zero]
            count += f", of which {len(shown):,} are not zero"
        count += f"; {min(len(shown), MOST_ROWS):,} are here, and --out writes them all"
    opened = " open" if len(shown) <= _MOST_OPEN_ROWS else ""
    return (
        f"<details{opened}><summary>{escape(name)} <small>{count}</small></summary>"
        f'<div class="scroll">{table_html(shown.head(MOST_ROWS))}</div></details>\n'
    )


def _formulation(spec: "Spec") -> str:
    from orlop.dsl.notation import html

    return html.body(spec)
