"""All that a backend, a driver or a study from outside needs. docs/extending.md shows each in use."""

from orlop.backends.live import LiveSolver
from orlop.backends.protocol import Backend, Capabilities, Outcome, Registration, Request, Settings
from orlop.decomposition.common.run import Run, pack
from orlop.formulations.base import Outcome as StudyOutcome
from orlop.formulations.base import Request as StudyRequest
from orlop.formulations.base import Study
from orlop.model.parts import Columns, Objective, Rows
from orlop.model.solution import checked_solution

__all__ = [
    "Backend",
    "Capabilities",
    "Columns",
    "LiveSolver",
    "Objective",
    "Outcome",
    "Registration",
    "Request",
    "Rows",
    "Run",
    "Settings",
    "Study",
    "StudyOutcome",
    "StudyRequest",
    "checked_solution",
    "pack",
]
