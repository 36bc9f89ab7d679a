"""The cutting-plane loop of Benders decomposition and row generation. Two things are plugged into it.

A *search* of the master yields the points to cut, and None where the master is unbounded. It proves the
bound, and ends when it has nothing more to try. A *cut generator* gives cuts that a point breaks, and offers
the incumbent any feasible point that it meets. A heuristic is a generator that gives no cuts.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence, Sized
from typing import Any, Generic, TypeAlias, TypeVar

from orlop.backends.live import LiveSolver
from orlop.decomposition.common.cutting.incumbent import Incumbent
from orlop.model.arrays import Floats
from orlop.model.parts import Rows
from orlop.model.solution import Solution

C = TypeVar("C", bound=Sized)
Search: TypeAlias = Iterator[Floats | None]


class Master(ABC, Generic[C]):
    """A relaxation that takes cuts. `pending` holds those that the solver has not seen."""

    incumbent: Incumbent
    live: LiveSolver
    pending: list[Rows]

    @abstractmethod
    def add(self, cuts: C) -> None: ...

    def end_round(self) -> None:
        self.incumbent.log()

    def solve(self, **limits: Any) -> Solution:
        self._send_pending()
        return self.incumbent.run.solve(self.live, **limits)

    def solve_relaxed(self) -> Solution:
        """Its bound is checked. Its point is not, for it only says where to cut."""
        self._send_pending()
        return self.incumbent.run.solve_unchecked(self.live, duals=True)

    def _send_pending(self) -> None:
        while self.pending:
            rows = self.pending.pop(0)
            self.live.add_rows(rows.matrix, rows.lower, rows.upper)


class CutLoop(Generic[C]):
    def __init__(self, master: Master[C], ray_cuts: Callable[[], C]) -> None:
        self._master, self._incumbent, self._ray_cuts = master, master.incumbent, ray_cuts

    def run(self, search: Search, generators: Sequence[Callable[[Floats], C]]) -> None:
        """Cut each point of the search. A generator is asked only if those before it gave no cut."""
        self._generators, self._passed = generators, b""
        for point in () if self._incumbent.done else search:
            self._round(point)
            if self._incumbent.done:
                return

    def lazy(self, point: Floats) -> Rows | None:
        """A round within the solver's own tree. Once all is done points pass, which keeps its bound valid."""
        if point.tobytes() != self._passed:
            self._round(point)
        if self._master.pending:
            return self._master.pending.pop()
        self._passed = point.tobytes()
        return None

    def _round(self, point: Floats | None) -> None:
        if self._incumbent.done:
            return
        tries = [self._ray_cuts()] if point is None else (generate(point) for generate in self._generators)
        cuts = next(filter(len, tries), None)
        if cuts is not None and not self._incumbent.halted:
            self._master.add(cuts)
        self._master.end_round()
