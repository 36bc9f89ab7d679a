"""A study is specs, data, physics and an experiment. The machinery is the library's."""

import ast
import importlib
import inspect
from pathlib import Path

import pytest

import orlop as ol
from orlop import formulations

ROOT = Path(formulations.__file__).parent
SOURCES = {str(path.relative_to(ROOT)): path for path in sorted(ROOT.rglob("*.py"))}
POOLS_AND_STORES = {"multiprocessing", "threading", "loky", "joblib", "pickle", "json", "shelve", "sqlite3"}
SOLVERS = {"scipy.optimize", "ortools", "highspy", "pymoo"}
PRIVATE_WAYS = {"warnings", "copy"}
# Of a model, a pool or a file. `columns` and `rows` are also words of pandas and of the physics.
ATTRIBUTES = {"derive", "linearized", "matrix", "blocks", "definitions", "implications", "dataset", "submit"}
ATTRIBUTES |= {"write_bytes", "mkdir"}


def faults(source):
    for node in ast.walk(ast.parse(source)):
        modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom):
            modules = [f"{node.module}.{alias.name}" for alias in node.names]
        for module in modules:
            barred = any(
                f"{module}.".startswith(f"{each}.") for each in POOLS_AND_STORES | SOLVERS | PRIVATE_WAYS
            )
            if barred or (module.startswith("concurrent") and not module.endswith(".Executor")):
                yield module
        if isinstance(node, ast.Attribute):
            of_a_model = ast.unparse(node.value).endswith("model") and node.attr in (
                "columns",
                "rows",
                "source",
            )
            if of_a_model or node.attr in ATTRIBUTES:
                yield ast.unparse(node)
        if isinstance(node, ast.Subscript) and ast.unparse(node.value).endswith(".point"):
            yield ast.unparse(node)


@pytest.mark.parametrize("name", SOURCES)
def test_a_study_holds_no_machinery(name):
    assert not list(faults(SOURCES[name].read_text(encoding="utf-8")))
    module = importlib.import_module(".".join(["orlop", "formulations", *Path(name).with_suffix("").parts]))
    classes = [each for each in vars(module).values() if inspect.isclass(each) and each is not ol.Spec]
    assert not [each for each in classes if issubclass(each, ol.Spec | ol.Model | ol.Solver)]


def test_machinery_would_be_seen():
    source = "import loky\nfrom scipy import optimize\nplan.model.columns\nplan.point[0]\nmodel.derive()"
    assert len(list(faults(source))) == 5
