"""What every study offers to the command line."""

import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import orlop as ol


@dataclass(frozen=True)
class Request:
    """One run of a study. `data` holds the user's sources, to be layered over the study's own.

    None for `solver`, `time_limit`, `gap`, `workers` or `seed` means the study's own choice. `weather` and
    `weather_options` are the files and the keywords of `ol.read_weather`. `spec` is the user's edited copy.
    """

    case: str
    data: Sequence[Any] = ()
    solver: str | None = None
    time_limit: float | None = None
    gap: float | None = None
    workers: int | None = None
    executor: Executor | None = None
    checkpoint: Path | None = None
    seed: int | None = None
    progress: bool = False
    threads: int | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    weather: Sequence[Any] = ()
    weather_options: Mapping[str, Any] = field(default_factory=dict)
    spec: ol.Spec | None = None

    def running(self, began: float | None = None) -> dict[str, Any]:
        """A driver's keywords, with the time left since the run `began`, by `time.monotonic`.

        Examples:
            >>> from orlop.extend import StudyRequest
            >>> StudyRequest("small", time_limit=60, workers=2).running()
            {'time_limit': 60, 'progress': False, 'checkpoint': None, 'workers': 2, 'executor': None}
        """
        left = self.time_limit
        if left is not None and began is not None:
            left = max(left - (time.monotonic() - began), 0.0)
        names = ("progress", "checkpoint", "workers", "executor")
        return {"time_limit": left, **{name: getattr(self, name) for name in names}}

    def solver_or(self, default: str) -> str | ol.Solver:
        """The user's solver or else the study's, with any threads and options that the user gave.

        Examples:
            >>> from orlop.extend import StudyRequest
            >>> [StudyRequest("small", solver=given).solver_or("highs") for given in (None, "scip")]
            ['highs', 'scip']
        """
        name = self.solver or default
        return (
            ol.Solver(name, threads=self.threads, options=self.options)
            if self.threads or self.options
            else name
        )


@dataclass(frozen=True)
class Outcome:
    """What a run found. The command prints `summary` and writes the rest.

    `summary` holds JSON scalars, `status` among them. Each table (a DataFrame, written without its
    index) becomes NAME.csv, and each matplotlib figure NAME.png. `spec` is the formulation to show.
    """

    summary: Mapping[str, Any]
    tables: Mapping[str, Any] = field(default_factory=dict)
    figures: Mapping[str, Any] = field(default_factory=dict)
    spec: ol.Spec | None = None
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Study:
    """A study's `study.py` holds one of these as `STUDY`.

    `cases` maps each case's name to a line about it; the first is the default. `copy(case)` gives the
    files to start from, by relative path, each as a file to copy, text or a DataFrame: `spec.py`, and
    under `data/` the tables that `--data` reads. Where the study computes the spec's data from those,
    `spec-data/` has an instance of it. Only a study that `takes_weather` is given `--weather`, and only one
    that `takes_spec` is given `--spec`.
    """

    name: str
    title: str
    cases: Mapping[str, str]
    run: Callable[[Request], Outcome]
    copy: Callable[[str], Mapping[str, Any]]
    takes_weather: bool = False
    takes_spec: bool = False
