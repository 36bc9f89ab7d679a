"""The studies: those built in, and those that other packages register."""

from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module, metadata
from pathlib import Path
from typing import TYPE_CHECKING

from orlop.errors import DataError, suggestion

if TYPE_CHECKING:
    from orlop.formulations.base import Study

ENTRY_POINTS = "orlop.studies"


def study_names() -> list[str]:
    return [*_built_in(), *sorted(_registered().keys() - _built_in())]


def load_study(name: str) -> "Study":
    from orlop.formulations.base import Study

    known = _spelt(name)
    if known in _built_in():
        study: Study = import_module(f"orlop.formulations.{known.replace('-', '_')}.study").STUDY
        return study
    point = _registered().get(known)
    if point is None:
        raise DataError(f"There is no study {name!r}.{suggestion(name, study_names())}")
    try:
        found = point.load()
    except (Exception, SystemExit) as cause:
        raise DataError(f"The study {known!r} ({point.value}) does not load: {cause!r}.") from cause
    if not isinstance(found, Study):
        raise DataError(f"The entry point of the study {known!r} ({point.value}) is not a Study.")
    cases = found.cases.items() if isinstance(found.cases, Mapping) else ()
    if not cases or not all(isinstance(text, str) for case in cases for text in case):
        raise DataError(f"The study {known!r} ({point.value}) needs cases: a dict of names and descriptions.")
    # Its results go to a folder of this name, which must not be another study's.
    return replace(found, name=known)


def _spelt(name: str) -> str:
    return name.replace("_", "-")


def _built_in() -> list[str]:
    return sorted(_spelt(file.parent.name) for file in Path(__file__).parent.glob("*/study.py"))


def _registered() -> dict[str, metadata.EntryPoint]:
    return {_spelt(point.name): point for point in metadata.entry_points(group=ENTRY_POINTS)}
