"""Every public function and method has an example in its docstring, and the examples run.

They start with `ol`, `np` and `pd`, and a method's example goes on from that of its class.
"""

import doctest
import inspect

import numpy as np
import pandas as pd
import pytest

import orlop as ol
from orlop import extend
from tests.cli.running import ROOT
from tests.manual import at_a_prompt

# The compiler walks a spec's trees with these. They are no part of the interface.
INTERNAL = {"children", "parts", "walk"}


def public_callables():
    """By name, each function, and each method with its class."""
    found = {}
    for module in (ol, extend):
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isfunction(value):
                found[value] = name, None
            elif inspect.isclass(value):
                for member, method in inspect.getmembers(value, inspect.isroutine):
                    method = getattr(method, "__func__", method)
                    own = inspect.isfunction(method) and method.__module__.startswith("orlop")
                    if own and not member.startswith("_") and member not in INTERNAL:
                        found.setdefault(method, (f"{name}.{member}", value))
    return [pytest.param(function, owner, id=name) for function, (name, owner) in found.items()]


class WhatIsShown(doctest.OutputChecker):
    """A declaration returns its symbol, which an example need not show."""

    def check_output(self, want, got, optionflags):
        return not want or super().check_output(want, got, optionflags)


@pytest.fixture(scope="module")
def prompt(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reference")
    with at_a_prompt(ROOT, folder):
        yield folder


@pytest.mark.parametrize(("function", "owner"), public_callables())
def test_it_has_an_example_that_runs(function, owner, prompt, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(prompt / "examples")
    monkeypatch.chdir(tmp_path)
    assert "Examples:\n" in (function.__doc__ or "") and ">>> " in function.__doc__
    text = "\n\n".join(each.__doc__ or "" for each in (owner, function) if each is not None)
    test = doctest.DocTestParser().get_doctest(
        text, {"ol": ol, "np": np, "pd": pd}, function.__name__, None, 0
    )
    report = []
    failed, _ = doctest.DocTestRunner(WhatIsShown(), verbose=False).run(test, out=report.append)
    assert not failed, "".join(report)
