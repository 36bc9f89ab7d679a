"""Machines in a model's rows, and the energy inequalities that relax them (Hooker, 2007).

Two tasks share a machine if, whenever both are present, one must start some time after the other. That is
read from implications and big-M rows of the form `x_a + p <= x_b`, whatever they are called. The tasks
within a window then cannot take longer than it lasts, which is a row in their presence alone.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, islice, product
from typing import NamedTuple, TypeAlias

import networkx as nx
import numpy as np
from scipy import sparse

from orlop.decomposition.common.names import unused
from orlop.model.arrays import Bools, Floats, entry_rows
from orlop.model.from_arrays import numbered_rows
from orlop.model.model import Model
from orlop.model.parts import Rows
from orlop.model.propagation import propagate

# A literal is 2 · column + value, for a binary column. A task is a time's column and a literal, or ALWAYS.
Literals: TypeAlias = frozenset[int]
Task: TypeAlias = tuple[int, int]
ALWAYS = -1
_MOST_LITERALS, _MOST_ROWS, _MOST_MACHINES, _ROWS_A_TASK = 4, 200_000, 1000, 10


class _Arc(NamedTuple):
    """`x[head] >= x[tail] + length` where all the literals hold. An end of -1 stands for the time 0."""

    tail: int
    head: int
    length: float
    literals: Literals


@dataclass(frozen=True, eq=False)
class _Machine:
    """For each task: when it can start and when it must end. `shifts` take its column to its start."""

    tasks: list[Task]
    lengths: Floats
    shifts: Floats
    releases: Floats
    dues: Floats


def energy_rows(model: Model) -> Rows | None:
    """Rows that every feasible point keeps, or None if the model has no machine."""
    times = ~model.columns.integer
    arcs, clauses = _read(model)
    graph = _disjunctions(arcs, clauses)
    cliques = [sorted(each) for each in islice(nx.find_cliques(graph), _MOST_MACHINES) if len(each) > 2]
    if not cliques:
        return None
    lower, upper = propagate(model.columns, model.rows, model.definitions)
    into, out_of = defaultdict(list), defaultdict(list)
    for arc in arcs:
        if len(arc.literals) < 2:
            into[arc.head].append(arc)
            out_of[arc.tail].append(arc)
    costs = model.objective.sign * model.objective.coefficients
    ends = np.flatnonzero(times & (costs > 0) & np.isfinite(lower))
    tails = {int(end): _longest_paths(into, int(end)) for end in (ends if len(ends) == 1 else ())}
    found: list[tuple[dict[int, float], float]] = []
    for tasks in cliques:
        machine = _machine(graph, tasks, lower, upper, into, out_of)
        found += _within_windows(machine)
        for end, paths in tails.items():
            after = (
                np.array([_tail(task, paths, out_of) for task in tasks]) - machine.shifts - machine.lengths
            )
            found += _before_the_end(machine, after, end, lower[end])
    matrix = sparse.dok_array((len(found), len(times)))
    for number, (terms, _) in enumerate(found):
        for column, weight in terms.items():
            matrix[number, column] = weight
    sides = [side + 1e-9 * abs(side) for _, side in found]
    return numbered_rows(unused("energy", model.rows.blocks), matrix, upper=np.array(sides), role="helper")


def _read(model: Model) -> tuple[list[_Arc], list[Literals]]:
    """The rows that are arcs, and those that are clauses: some literal of each must hold."""
    columns, switched = model.columns, model.implications
    rows = Rows.join([model.rows, switched.rows], len(columns))
    triggers = np.append(np.full(len(model.rows), ALWAYS), 2 * switched.trigger + switched.when)
    binary: Bools = columns.integer & (columns.lower >= 0) & (columns.upper <= 1)
    matrix, counts = rows.matrix, np.diff(rows.matrix.indptr)
    others = np.bincount(entry_rows(matrix), ~binary[matrix.indices], len(rows))
    short = np.flatnonzero((counts > 0) & (others <= 2) & (counts - others <= _MOST_LITERALS))
    if len(short) > _MOST_ROWS or not ((others == 2) & ((counts > 2) | (triggers != ALWAYS)))[short].any():
        return [], []
    arcs, clauses = [], []
    for row, (sign, sides) in product(short.tolist(), ((1.0, rows.lower), (-1.0, rows.upper))):
        if np.isinf(side := sign * sides[row]):
            continue
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        terms = list(zip(matrix.indices[span].tolist(), (sign * matrix.data[span]).tolist(), strict=True))
        # Each binary at the value that makes `terms >= side` hardest to meet.
        tight = {2 * column + (weight < 0) for column, weight in terms if binary[column]}
        side -= sum(min(weight, 0.0) for column, weight in terms if binary[column])
        literals = frozenset(tight | {int(triggers[row])}) - {ALWAYS}
        timed = sorted((weight, column) for column, weight in terms if not binary[column])
        if not timed and side > 1e-6:
            clauses.append(frozenset(each ^ 1 for each in literals))
        elif len(timed) == 2 and timed[0][0] == -timed[1][0]:
            arcs.append(_Arc(timed[0][1], timed[1][1], side / timed[1][0], literals))
        elif len(timed) == 1:
            ((weight, column),) = timed
            tail, head = (-1, column) if weight > 0 else (column, -1)
            arcs.append(_Arc(tail, head, side / abs(weight), literals))
    return _from_starts(arcs), clauses


def _from_starts(arcs: list[_Arc]) -> list[_Arc]:
    """Where `end == start + length`, each arc from an end is also one from its start."""
    plain = {(arc.tail, arc.head): arc.length for arc in arcs if not arc.literals}
    starts = {
        b: (a, p) for (a, b), p in plain.items() if min(a, b) >= 0 and p > 0 and plain.get((b, a)) == -p
    }
    return arcs + [
        arc._replace(tail=starts[arc.tail][0], length=arc.length + starts[arc.tail][1])
        for arc in arcs
        if arc.tail in starts and arc.literals
    ]


def _disjunctions(arcs: list[_Arc], clauses: list[Literals]) -> nx.Graph:
    """An edge for each two tasks that cannot overlap, with the time that each keeps the other waiting."""
    by_pair = defaultdict(list)
    for clause in clauses:
        for pair in combinations(sorted(clause), 2):
            by_pair[pair].append(clause)
    between = defaultdict(list)
    for arc in arcs:
        if arc.literals and min(arc.tail, arc.head) >= 0 and arc.length > 0:
            between[arc.tail, arc.head].append(arc)
    pairs = [
        (one, other, given)
        for (a, b), forward in between.items()
        if a < b
        for one, other in product(forward, between.get((b, a), ()))
        for given in _conditions(one, other, by_pair)
    ]
    # A literal is the presence of the time that it comes with most often.
    seen = Counter((end, each) for one, _, given in pairs for each in given for end in one[:2])
    graph = nx.Graph()
    for one, other, given in pairs:
        a, b = one.tail, one.head
        padded = [*sorted(given), ALWAYS, ALWAYS]
        u, v = max((padded[:2], padded[1::-1]), key=lambda both: seen[a, both[0]] + seen[b, both[1]])
        graph.add_edge((a, u), (b, v), waits={a: one.length, b: other.length})
    return graph


def _conditions(one: _Arc, other: _Arc, clauses: dict[tuple[int, int], list[Literals]]) -> Iterator[Literals]:
    """Sets of up to two literals under which one of two arcs must hold."""
    for first, second in product(one.literals - other.literals, other.literals - one.literals):
        rest, both = (one.literals | other.literals) - {first, second}, frozenset((first, second))
        for clause in [both] if first == second ^ 1 else clauses.get((min(both), max(both)), ()):
            if len(given := rest | {each ^ 1 for each in clause - both}) <= 2:
                yield given


def _machine(
    graph: nx.Graph,
    tasks: list[Task],
    lower: Floats,
    upper: Floats,
    into: dict[int, list[_Arc]],
    out_of: dict[int, list[_Arc]],
) -> _Machine:
    """The columns may be starts or ends. The reading that gives the longer tasks is taken."""
    waits = np.array([[np.inf if a == b else graph[a][b]["waits"][a[0]] for b in tasks] for a in tasks])
    as_starts, as_ends = waits.min(axis=1), waits.min(axis=0)
    lengths, shifts = (as_starts, 0 * as_starts) if as_starts.sum() >= as_ends.sum() else (as_ends, -as_ends)
    earliest = [
        max([lower[x], *(arc.length for arc in into[x] if arc.tail < 0 and arc.literals <= {u})])
        for x, u in tasks
    ]
    latest = [
        min([upper[x], *(-arc.length for arc in out_of[x] if arc.head < 0 and arc.literals <= {u})])
        for x, u in tasks
    ]
    return _Machine(tasks, lengths, shifts, earliest + shifts, latest + shifts + lengths)


def _longest_paths(into: dict[int, list[_Arc]], end: int) -> dict[int, float]:
    """How far each time lies before `end` at least, by the arcs that always hold."""
    paths, moved = {end: 0.0}, [end]
    for _ in range(len(into)):
        heads, moved = moved, []
        for arc in (
            arc for head in heads for arc in into.get(head, ()) if not arc.literals and arc.tail >= 0
        ):
            if paths[arc.head] + arc.length > paths.get(arc.tail, -np.inf) + 1e-9:
                paths[arc.tail] = paths[arc.head] + arc.length
                moved.append(arc.tail)
        if not (moved := list(set(moved))):
            break
    return paths


def _tail(task: Task, paths: dict[int, float], out_of: dict[int, list[_Arc]]) -> float:
    column, literal = task
    own = (arc.length + paths.get(arc.head, -np.inf) for arc in out_of[column] if arc.literals <= {literal})
    return max([paths.get(column, -np.inf), *own])


def _windows(machine: _Machine, ends: Floats) -> Iterator[tuple[float, float, Bools]]:
    """Each window from a release to an end that its tasks reach at both sides, and those tasks."""
    for release in np.unique(machine.releases[np.isfinite(machine.releases)]):
        later = machine.releases >= release
        for end in np.unique(
            ends[later & (ends >= ends[machine.releases == release].min()) & np.isfinite(ends)]
        ):
            yield float(release), float(end), later & (ends <= end)


def _within_windows(machine: _Machine) -> list[tuple[dict[int, float], float]]:
    """Σ length · present <= due − release, for the windows that could be most overloaded."""
    loads = [
        (machine.lengths[inside].sum() / max(due - release, 1e-9), max(due - release, 0.0), inside)
        for release, due, inside in _windows(machine, machine.dues)
    ]
    worst = sorted(loads, key=lambda each: -each[0])[: _ROWS_A_TASK * len(machine.tasks)]
    return [_row(machine, machine.lengths * inside, room) for load, room, inside in worst if load > 1 + 1e-9]


def _before_the_end(
    machine: _Machine, after: Floats, end: int, least: float
) -> list[tuple[dict[int, float], float]]:
    """release + Σ length · present + tail <= end. Idle time beyond `least` is owed with the first task."""
    spans = sorted(
        _windows(machine, -after), key=lambda each: each[1] - each[0] - machine.lengths[each[2]].sum()
    )
    rows = []
    for release, negated_tail, inside in spans[: _ROWS_A_TASK * len(machine.tasks)]:
        idle, weights = release - negated_tail, machine.lengths * inside
        order = np.where([u == ALWAYS for _, u in machine.tasks], -np.inf, machine.releases)
        weights[np.argmin(np.where(inside, order, np.inf))] += max(idle - least, 0.0)
        terms, side = _row(machine, weights, -min(idle, least))
        rows.append(({**terms, end: -1.0}, side))
    constant = [each for each in rows if len(each[0]) == 1]
    return [each for each in rows if len(each[0]) > 1] + sorted(constant, key=lambda each: each[1])[:1]


def _row(machine: _Machine, weights: Floats, side: float) -> tuple[dict[int, float], float]:
    """Σ weight · present <= side, in the columns of the literals."""
    terms: dict[int, float] = defaultdict(float)
    for (_, literal), weight in zip(machine.tasks, weights.tolist(), strict=True):
        if literal == ALWAYS or not literal & 1:
            side -= weight
        if literal != ALWAYS and weight:
            terms[literal >> 1] += weight if literal & 1 else -weight
    return terms, side
