"""The complete front: solve until no box of the region is left.

A box is searched by minimising one score, the lead, with the box's limits on the others alone. A known
point meets those, so it is the start, and the solve either finds a point in the box or proves it empty.
A weakly dominated point needs no care, for the point that beats it is still inside the region.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from orlop.decomposition.epsilon_constraint.neighbours import Neighbours
from orlop.decomposition.epsilon_constraint.region import Region
from orlop.decomposition.epsilon_constraint.scores import within
from orlop.decomposition.epsilon_constraint.solves import Answer, Solves
from orlop.decomposition.epsilon_constraint.subproblem import Query
from orlop.model.arrays import Floats


class ExactSearch:
    def __init__(self, solves: Solves, neighbours: Neighbours | None) -> None:
        self._solves, self._neighbours, self._scale = solves, neighbours, solves.scores
        # Only the lead is never limited by a step, so it alone may be continuous.
        self._lead = int(np.argmin(self._scale.integer))
        self._region = Region(self._scale)
        self._points: list[Floats] = []
        self._scores: Floats = np.empty((0, len(self._scale)))
        self._asked: dict[Query, Answer | None] = {}
        self._ties: Counter[float] = Counter()
        self._tie_breaks: list[Query] = []
        self._absorbed = 0

    def search(self, ideal: list[Answer]) -> None:
        solves = self._solves
        self._asked = {answer.query: answer for answer in ideal}
        while True:
            self._absorb()
            solves.run.show(len(solves.answers), len(solves.answers) + len(self._region.boxes), self._note())
            queries = self._queries()
            while solves.idle and not solves.run.stopped and (query := next(queries, None)):
                if query not in self._asked:
                    self._asked[query] = None
                    solves.ask(query, self._start(query))
            if (finished := solves.collect()) is None:
                return
            self._asked[finished[1].query] = finished[1]

    def result(self) -> tuple[list[tuple[Floats, bool]], list[Answer]]:
        """The points, each with whether it is proved, and the holes."""
        self._neighbours = None
        self._absorb()
        failed = [each for each in self._asked.values() if each is not None and _failed(each)]
        boxes = self._region.boxes
        marked = np.array([each.query.limits for each in failed]).reshape(-1, boxes.shape[1])
        message = self._solves.run.stopped or "No solve proved it empty."
        rest = [Answer(Query.of(self._lead, box), message=message) for box in boxes[~within(boxes, marked)]]
        found = list(zip(self._points, self._scores, strict=True))
        proved = [(point, True) for point, scores in found if not len(boxes) or self._region.proves(scores)]
        return proved or [(point, False) for point in self._points], failed + rest

    def _note(self) -> str:
        return f"{len(self._points)} points"

    def _absorb(self) -> None:
        for answer in self._solves.answers[self._absorbed :]:
            self._region.learn(answer)
            if answer.point is not None and answer.scores is not None:
                self._watch_for_ties(answer, answer.scores)
                self._add(answer.point, answer.scores)
                if self._neighbours is not None and not self._solves.run.stopped:
                    for point in self._neighbours.around(answer.point):
                        self._add(point, self._scale.at(point))
            self._absorbed += 1

    def _add(self, point: Floats, scores: Floats) -> None:
        if not (self._scores <= scores + self._scale.noise(scores)).all(axis=1).any():
            stays = np.asarray((self._scores + self._scale.noise(self._scores) < scores).any(axis=1))
            points = [each for each, kept in zip(self._points, stays, strict=True) if kept]
            self._points, self._scores = [*points, point], np.concatenate([self._scores[stays], scores[None]])
            self._solves.announce(point, scores)
        self._region.exclude(scores)

    def _watch_for_ties(self, answer: Answer, scores: Floats) -> None:
        """Where many points tie in the lead, one solve goes to the best of them, and saves a long crawl."""
        lead, noise = self._lead, self._scale.noise(scores)
        beaten = (scores - noise <= self._scores).all(axis=1) & (scores + noise < self._scores).any(axis=1)
        if answer.query.aims == (lead,) and (self._scores[beaten, lead] <= (scores + noise)[lead]).any():
            level = float(f"{scores[lead]:.9g}")
            self._ties[level] += 1
            if self._ties[level] > 1 and self._absorbed == len(self._solves.answers) - 1:
                self._tie_breaks.append(Query.of(np.delete(np.arange(len(scores)), lead), scores))

    def _queries(self) -> Iterator[Query]:
        """What is worth asking, the most useful first."""
        while self._tie_breaks:
            yield self._tie_breaks.pop()
        boxes = self._region.boxes
        boxes = boxes[np.argsort(boxes[:, self._lead], kind="stable")]
        for box in boxes:
            query = self._with_a_start(box)
            earlier = self._asked.get(query)
            # A solver that stops at a gap of its own can still prove the box itself infeasible.
            yield Query.of(self._lead, box) if earlier and earlier.status == "optimal" else query
        answered = [each for each in self._asked.values() if each is not None]
        if 2 * sum(map(_failed, answered)) < len(answered):
            yield from self._halves(boxes)

    def _across(self, box: Floats, aim: int | None = None) -> Query:
        aim, limits = self._lead if aim is None else aim, box.copy()
        limits[aim] = np.inf
        return Query.of(aim, limits)

    def _with_a_start(self, box: Floats) -> Query:
        """Across the box along the lead, or else along a score that leaves a known point within the limits.

        To prove that there is no point at all takes a solver many times as long as to bound a score.
        """
        outside = self._scores > box
        aims = np.flatnonzero(outside[outside.sum(axis=1) == 1].any(axis=0) & self._scale.integer.all())
        return self._across(box, None if self._lead in aims or not len(aims) else int(aims[0]))

    def _halves(self, boxes: Floats) -> Iterator[Query]:
        """Cut the boxes, widest first, to give work to an idle worker or to get past a hole."""
        k = int(self._lead == 0)
        asked = np.array([query.limits for query in self._asked])
        covered = np.concatenate([self._region.empty, asked])
        cuts = []
        for box in boxes[np.isfinite(boxes[:, k])]:
            under = (np.delete(box, k) <= np.delete(covered, k, axis=1)).all(axis=1) & (
                covered[:, k] < box[k]
            )
            width = box[k] - covered[under, k].max(initial=-np.inf)
            if 4 <= width < np.inf:
                cuts.append((width, box - np.eye(len(box))[k] * (width // 2)))
        for _, half in sorted(cuts, key=lambda cut: -cut[0]):
            yield self._across(half)

    def _start(self, query: Query) -> Floats | None:
        meets = (self._scores <= query.limits).all(axis=1)
        if not meets.any():
            return None
        return self._points[int(np.argmin(np.where(meets, self._scores[:, query.aims].sum(axis=1), np.inf)))]


def _failed(answer: Answer) -> bool:
    return answer.status not in ("optimal", "infeasible")
