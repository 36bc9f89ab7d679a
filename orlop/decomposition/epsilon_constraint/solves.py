"""Handing queries to the workers, and keeping what their answers prove."""

import math
from collections import deque
from collections.abc import Generator, Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import numpy as np

from orlop.decomposition.common.run import Run
from orlop.decomposition.epsilon_constraint.subproblem import Query, Subproblem
from orlop.model.arrays import Floats
from orlop.model.model import Model
from orlop.model.solution import checked_solution
from orlop.runtime.fingerprint import fingerprint

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Answer:
    """`least` is a proved lower bound on the query's aim. `proved` means that it meets the gap."""

    query: Query
    status: str = "unknown"
    message: str = ""
    point: Floats | None = None
    scores: Floats | None = None
    least: float = -math.inf
    proved: bool = False
    cut_short: bool = False

    def meets(self, limits: Floats) -> bool:
        """Whether it has a point within the limits."""
        return self.scores is not None and bool((self.scores <= limits + 1e-9).all())


# A run of solves that each depend on the last: it yields a query and a start, and is sent the answer.
Chain: TypeAlias = Generator[tuple[Query, Floats | None], Answer, T]


class Solves:
    """Each proved answer is saved at once and never sought again. A solve gets 1/`parts` of the time left."""

    def __init__(self, run: Run, subproblem: Subproblem, model: Model) -> None:
        self._model, self._announced = model, np.empty((0, len(subproblem.scores)))
        self.run, self.scores, self.parts = run, subproblem.scores, 1.0
        self.answers: list[Answer] = []
        self.gap = subproblem.gap
        self._pool = run.pool(lambda: subproblem)
        self._known: dict[str, Answer] = {}
        self._ready: deque[tuple[Any, Answer]] = deque()
        names = run.saved("solve ")
        self._last = max((int(name.split()[1]) for name in names), default=0)
        for name in names:
            record = run.load(name)
            query = Query(*(tuple(record[name]) for name in Query._fields))
            self._known[record["digest"]] = self._kept(query, record)

    @property
    def idle(self) -> bool:
        return self._pool.pending < self._pool.size

    def ask(self, query: Query, start: Floats | None, key: Any = None) -> None:
        # Within a gap the answer depends on the start, so the start is part of the question.
        digest = fingerprint((query, start))
        if digest in self._known:
            self._ready.append((key, self._known[digest]))
        elif not self.run.stopped:
            task = query, start, self.run.budget, self.parts
            self._pool.submit(Subproblem.answer, task, (key, query, digest))

    def collect(self) -> tuple[Any, Answer] | None:
        """The next key and answer, or None when no more will come."""
        if self._ready:
            return self._ready.popleft()
        finished = self.run.collect(self._pool)
        if finished is None:
            return None
        (key, query, digest), record = finished
        self.run.interrupted |= record["interrupted"]
        answer = self._kept(query, record)
        self.run.log(
            optimised=" + ".join(self.scores.names[k] for k in query.aims),
            **self.labelled(np.array(query.limits), "limit"),
            status=answer.status,
            **self.labelled(answer.scores, "found"),
            solve_seconds=record["took"],
        )
        if answer.status in ("optimal", "infeasible"):
            self._known[digest] = answer
            self._last += 1
            facts = {name: record[name] for name in ("status", "point", "bound")}
            self.run.save(f"solve {self._last:08}", {"digest": digest, **query._asdict(), **facts})
        return key, answer

    def together(self, chains: Iterable[Chain[Any]]) -> None:
        """Run the chains side by side, until they end or the run stops."""
        waiting = deque(chains)

        def advance(chain: Chain[Any], answer: Any) -> None:
            try:
                query, start = chain.send(answer)
            except StopIteration:
                return
            self.ask(query, start, chain)

        while True:
            while waiting and self.idle:
                advance(waiting.popleft(), None)
            if (finished := self.collect()) is None:
                return
            advance(*finished)

    def best_of_each(self, start: Floats | None) -> list[Answer]:
        """Each objective optimised alone."""
        free = np.full(len(self.scores), np.inf)
        found = [Answer(Query.of(k, free), message="It was not reached.") for k in range(len(free))]

        def alone(k: int) -> Chain[None]:
            if not any(answer.status in ("infeasible", "unbounded") for answer in found):
                found[k] = yield found[k].query, start

        self.together(map(alone, range(len(free))))
        return found

    def announce(self, point: Floats, scores: Floats) -> None:
        """Show the callback a point, unless one that it has seen is as good in every objective."""
        if self.run.relay and not (self._announced <= scores + self.scores.noise(scores)).all(axis=1).any():
            found = checked_solution(self._model, point)
            if found.status == "feasible":
                self._announced = np.vstack([self._announced, scores])
                self.run.announce(found)

    def labelled(self, scores: Floats | None, word: str) -> dict[str, float]:
        values = self.scores.values(np.full(len(self.scores), np.nan) if scores is None else scores)
        return {f"{name} {word}": float(value) for name, value in zip(self.scores.names, values, strict=True)}

    def _kept(self, query: Query, record: dict[str, Any]) -> Answer:
        status, point, bound = record["status"], record["point"], record["bound"]
        scores = None if point is None else self.scores.at(point)
        if scores is not None:
            self.announce(point, scores)
        least, proved = (math.inf, True) if status == "infeasible" else (-math.inf, False)
        message = record.get("message", "")
        if status == "optimal" and query.extra:
            proved = True
        elif status == "optimal" and scores is not None:
            aims = list(query.aims)
            value = float(scores[aims].sum())
            least = value if bound is None else min(bound, value)
            if self.scores.integer[aims].all():
                least = math.ceil(least - 0.1)
            elif value - least <= 1e-5 + 1e-6 * abs(value):
                least = value
            # A solver function may have used a gap of its own.
            proved = least == value or self.gap > 0
            message = "" if proved else "The solver stopped at a gap above the 0 that was asked."
        if status == "unbounded":
            message = (
                f"The objective {self.scores.names[query.aims[0]]!r} is unbounded, so there is no front."
            )
        answer = Answer(query, status, message, point, scores, least, proved, record.get("cut_short", False))
        self.answers.append(answer)
        return answer
