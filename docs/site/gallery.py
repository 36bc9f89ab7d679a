"""A page for each example: its spec, its mathematics and its data."""

import runpy
from pathlib import Path

from orlop.dsl.notation import html

_MOST_LINES = 12


def example_page(path: Path) -> str:
    spec, folder = runpy.run_path(str(path))["spec"], path.parent
    parts = [
        f"# {spec.name}",
        "One of the [examples](../README.md).",
        f'```python title="examples/{folder.name}/spec.py"\n{path.read_text(encoding="utf-8")}```',
        "## As mathematics",
        f"<div>{html.body(spec)}</div>",
        "## Its files",
    ]
    for table in sorted(folder.rglob("*.csv")):
        lines = table.read_text(encoding="utf-8").splitlines()
        shown = "\n".join(lines[:_MOST_LINES] + ["..."] * (len(lines) > _MOST_LINES))
        parts.append(f'```text title="{table.relative_to(folder).as_posix()}"\n{shown}\n```')
    return "\n\n".join(parts)
