"""The reference: every public name, on the page of the package that it comes from."""

import inspect
from types import ModuleType
from typing import Any

import orlop
from orlop import extend

# By the name of a page, its title and the packages that it covers.
_PAGES = {
    "language": ("Specs and expressions", ("dsl",)),
    "models": ("Model, Solution and Front", ("model",)),
    "solving": ("Solving, files and other libraries", ("backends",)),
    "data": ("Weather and saved results", ("data",)),
    "drivers": ("Drivers and their results", ("decomposition", "search", "report")),
    "errors": ("Errors", ("errors",)),
}
# The other classes come from Orlop's own functions, so their constructors are not shown.
_MADE_BY_USERS = ("ol.Comparison", "ol.Solver", "ol.Spec", "ol.SurrogateSearch")
_OPENING = """\
Examples run in the checkout, after `import orlop as ol`, `import numpy as np` and `import pandas as pd`.
A method's example goes on from that of its class."""


def reference_pages() -> dict[str, str]:
    page_of = {package: page for page, (_, packages) in _PAGES.items() for package in packages}
    entries = {page: [f"# {title}", _OPENING] for page, (title, _) in _PAGES.items()}
    for name, value in _documented(orlop):
        entries[page_of[value.__module__.split(".")[1]]].append(_entry(f"ol.{name}", value))
    entries["extend"] = ["# orlop.extend", _OPENING, *(_entry(*each) for each in _documented(extend))]
    return {f"reference/{page}.md": "\n\n".join(parts) for page, parts in entries.items()}


def _documented(module: ModuleType) -> list[tuple[str, Any]]:
    values = ((name, getattr(module, name)) for name in sorted(module.__all__, key=str.lower))
    return [(name, value) for name, value in values if inspect.isfunction(value) or inspect.isclass(value)]


def _entry(name: str, value: Any) -> str:
    options = {"heading": name, "toc_label": name}
    if name.startswith("ol.") and inspect.isclass(value) and name not in _MADE_BY_USERS:
        options["merge_init_into_class"] = "false"
    listed = "".join(f"\n      {key}: {each}" for key, each in options.items())
    return f"::: {value.__module__}.{value.__qualname__}\n    options:{listed}"
