"""What a command found, in the one form that the frame prints, writes and reports."""

import enum
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from orlop.model.model import Model
    from orlop.model.solution import Solution


class Exit(enum.IntEnum):
    SOLUTION = 0
    NO_SOLUTION = 1
    BAD_INPUT = 2
    FAULT = 3
    INTERRUPTED = 130
    PIPE_CLOSED = 141  # what a shell reports of any program whose reader left


@dataclass(frozen=True)
class Found:
    """`summary` holds scalars: it is printed, and is the object of `--json`.

    Each table is a DataFrame, written without its index; one that is only printed may be a list of
    dicts. Those named in `shown` are also printed, and `--json` has their rows under their names.
    `figures` is called only if they will be written. `glance` is a table for the terminal alone, and
    `text` is printed as it is, instead of the rest.
    """

    title: str
    summary: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, Any] = field(default_factory=dict)
    shown: Sequence[str] = ()
    figures: Callable[[], Mapping[str, Any]] = dict
    spec: Any = None
    notes: Sequence[str] = ()
    interrupted: bool = False
    glance: Any = ()
    text: str | None = None

    @property
    def exit_code(self) -> Exit:
        if self.summary.get("status") not in ("infeasible", "unbounded", "unknown"):
            return Exit.SOLUTION
        return Exit.INTERRUPTED if self.interrupted else Exit.NO_SOLUTION


def from_model(
    model: "Model", summary: Mapping[str, Any], *, notes: Sequence[str] = (), **parts: Any
) -> Found:
    """A result about a model, with its title and its spec. Empty notes are dropped."""
    spec = getattr(model.source, "spec", None)
    return Found(model.name, summary, spec=spec, notes=list(filter(None, notes)), **parts)


def from_solution(
    solution: "Solution",
    *,
    summary: Mapping[str, Any] | None = None,
    tables: Mapping[str, Any] | None = None,
    **parts: Any,
) -> Found:
    """A solution's status, objective, bound, gap, values and history, then the caller's own facts."""
    from orlop.data.results.tables import safe_names, solution_tables
    from orlop.model.display import values_table

    facts = {name: getattr(solution, name) for name in ("status", "objective", "bound", "gap", "violation")}
    own, added = solution_tables(solution), dict(tables or {})
    if solution.point is not None:
        parts.setdefault("glance", values_table(solution))
    if solution.history is not None:
        added = {"history": solution.history, **added}
    # A variable that shares its name with one of the command's tables is numbered, so that both are kept.
    names = safe_names([*added, *own], 100)[len(added) :]
    own = dict(zip(names, own.values(), strict=True))
    parts["notes"] = [solution.message, *parts.get("notes", ())]
    parts.setdefault("interrupted", solution.interrupted)
    return from_model(solution.model, {**facts, **(summary or {})}, tables=own | added, **parts)
