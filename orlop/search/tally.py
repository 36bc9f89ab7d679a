"""What one search has spent, and when it has to stop."""

from collections.abc import Callable

import numpy as np

from orlop.model.arrays import Bools, Floats
from orlop.search.calls import Calls
from orlop.search.problem import UNSCORED, Problem, Scores, Simulate

# A search ends after half its budget of designs in a row bring no new one and no smaller violation,
# but after no fewer and no more than these.
_PATIENCE = (200, 3000)
_TRIED_PER_EVALUATION = 20


class Tally:
    """Scores designs until `budget` evaluations are made, and shows each new one to `note`.

    An evaluation is a design that is new to this search and that no closed-form row rules out. One that
    the log answers still counts, so that a resumed search retraces the same path. `doubt` adds to the
    violation of the designs that are scored.
    """

    def __init__(
        self,
        problem: Problem,
        simulate: Simulate,
        budget: int,
        calls: Calls,
        note: Callable[[Scores], None],
        doubt: Callable[[Scores], Floats] | None = None,
        together: int | None = None,
    ) -> None:
        self.problem, self.budget, self.calls = problem, budget, calls
        self._simulate, self._note, self._doubt, self._together = simulate, note, doubt, together
        self._seen: set[int] = set()
        self._tried = self._idle = 0
        self._patience = np.clip(budget // 2, *_PATIENCE)
        self._least_violation = np.inf

    @property
    def spent(self) -> int:
        return len(self._seen)

    @property
    def over(self) -> bool:
        futile = (
            self._idle >= self._patience
            or self._tried >= self._patience + _TRIED_PER_EVALUATION * self.budget
        )
        return self.spent >= self.budget or futile or bool(self.calls.stopped)

    def score(self, designs: Floats, repeats: int = 0) -> Scores:
        """`repeats` counts the designs that the method itself threw away as known."""
        scores = self.problem.screen(designs)
        wanted, new = self._affordable(designs, scores.violation == UNSCORED)
        self.problem.finish(scores, wanted, self._simulate, self._together)
        if self._doubt is not None:
            scores.violation[wanted] += self._doubt(scores.take(wanted))
        new &= scores.violation < UNSCORED
        if new.any():
            self._note(scores if new.all() else scores.take(new))
        least = scores.violation.min(initial=np.inf)
        self._idle = 0 if new.any() or least < self._least_violation else self._idle + len(designs) + repeats
        self._tried += len(designs)
        self._least_violation = min(self._least_violation, least)
        return scores

    def _affordable(self, designs: Floats, allowed: Bools) -> tuple[Bools, Bools]:
        wanted, new = allowed.copy(), np.zeros(len(designs), bool)
        for row in np.flatnonzero(allowed):
            key = hash(designs[row].tobytes())
            if key not in self._seen:
                new[row] = wanted[row] = self.spent < self.budget
                if new[row]:
                    self._seen.add(key)
        return wanted, new
