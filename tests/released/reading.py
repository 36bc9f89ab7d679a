"""Results, studies and the interface as plain values, read alike by the release and by today's code."""

import argparse
import inspect
import runpy
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

import orlop as ol
from orlop.cli import frame

FROZEN = Path(__file__).with_name("frozen")


def readout(value):
    """All that a user can read from a loaded result."""
    if isinstance(value, ol.Solution):
        names = ("status", "objective", "bound", "violation", "message", "history", "accuracy")
        found = {name: readout(getattr(value, name, None)) for name in names}
        for name in value.keys() if value.point is not None else ():
            found[f"[{name}]"] = readout(value[name])
        for block in value.model.rows.blocks if value.duals is not None else ():
            with suppress(ol.OrlopError):
                found[f"dual({block.name})"] = readout(value.dual(block.name))
        return found
    if isinstance(value, pd.DataFrame | pd.Series):
        return value.to_csv(lineterminator="\n")
    if isinstance(value, list | tuple | np.ndarray | pd.Index):
        return [readout(each) for each in value]
    if isinstance(value, dict):
        return {str(key): readout(each) for key, each in value.items()}
    if type(value).__module__.startswith("orlop"):
        found = {}
        for name in (name for name in dir(value) if not name.startswith("_") and name != "model"):
            with suppress(ol.OrlopError):
                found[name] = readout(getattr(value, name))
        return found
    return f"{value:.9g}" if isinstance(value, float) else str(value)


def study_model(folder):
    return runpy.run_path(str(folder / "spec.py"))["spec"].compile(folder / "data")


def parameters(function):
    """Each parameter's name, kind, and whether it must be given."""
    listed = inspect.signature(function).parameters.values()
    return [[each.name, each.kind.name, each.default is each.empty] for each in listed]


def parser(words):
    return frame._parser(list(words))


def flags():
    """The flags of each command."""
    found = {}

    def collect(name, command):
        found[name] = [flag for action in command._actions for flag in action.option_strings]
        for word, inner in _subcommands(command).items():
            collect(f"{name} {word}", inner)

    for name in _subcommands(parser(["--help"])):
        collect(name, _subcommands(parser([name]))[name])
    return found


def _subcommands(command):
    return next((a.choices for a in command._actions if isinstance(a, argparse._SubParsersAction)), {})
