"""Simulated annealing, with several chains in step so that black boxes can be called in batches."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from orlop.model.arrays import Floats
from orlop.search.genome import Genome
from orlop.search.problem import Scores
from orlop.search.repair import Repair
from orlop.search.settings import Settings
from orlop.search.tally import Tally

# The temperature is this quantile of the recent moves uphill, so it needs no unit.
_FIRST_QUANTILE, _LAST_QUANTILE = 0.3, 0.01
_MOVES_REMEMBERED = 300
_SWAPS, _LEAPS = 0.5, 0.1
_SMALLEST_STEP, _LARGEST_STEP = 1e-4, 0.4
# At these fractions of the run, the worse half of the chains moves to the best design.
_REGROUPINGS = (0.6, 0.8, 0.9)


def anneal(tally: Tally, repair: Repair, settings: Settings, starts: Floats) -> Iterator[Scores]:
    """The best design so far, whenever it changes. The budget counts moves, repeated designs included."""
    genome, chains = tally.problem.genome, settings.population
    random = np.random.default_rng(settings.seed)
    first = starts[np.arange(chains) % len(starts)] if len(starts) else genome.sample(chains, random)
    current = tally.score(repair(first, random))
    best = current.take(current.ranking()[:1])
    yield best
    uphill: deque[float] = deque(maxlen=_MOVES_REMEMBERED)
    regroupings = deque(_REGROUPINGS)
    everyone = np.arange(chains)
    for moves in range(chains, settings.budget, chains):
        # A run that is short of time cools faster, rather than stop while it is hot.
        hurry = 2 * tally.calls.elapsed / max(tally.calls.time_limit, 1e-9) - 1
        progress = max(moves / settings.budget, hurry)
        if tally.over or progress >= 1:
            return
        trial = tally.score(repair(_neighbours(genome, current.designs, random), random))
        both = trial.feasible & current.feasible
        rise = (trial.objectives - current.objectives)[:, 0]
        uphill.extend(rise[both & (rise > 0)])
        allowed = _temperature(uphill, progress) * random.exponential(size=chains)
        wandering = ~current.feasible & (random.random(chains) < 0.05 * (1 - progress))
        accepted = np.where(both, rise <= allowed, (trial.violation <= current.violation) | wandering)
        known = Scores.join([best, current, trial])
        rows = 1 + everyone + chains * accepted
        leader = known.ranking()[0]
        if regroupings and progress >= regroupings[0]:
            regroupings.popleft()
            rows[known.take(rows).ranking()[chains // 2 :]] = leader
        current = known.take(rows)
        if leader:
            best = known.take([leader])
            yield best


def _temperature(uphill: deque[float], progress: float) -> float:
    if not uphill:
        return 0.0
    quantile = _FIRST_QUANTILE * (_LAST_QUANTILE / _FIRST_QUANTILE) ** progress
    # Where objectives move in fixed steps no quantile tends to zero, so the last factor does.
    return float(sorted(uphill)[int(quantile * len(uphill))] * (1 - progress))


def _neighbours(genome: Genome, designs: Floats, random: np.random.Generator) -> Floats:
    """Each design with one gene changed, or with one raised and another lowered: for binaries, a swap."""
    count, anywhere = len(designs), np.ones(len(genome), bool)
    moved = designs.copy()
    swapping = np.flatnonzero(random.random(count) < _SWAPS)
    rising = random.random(count) < 0.5
    first = genome.movable(designs, rising, anywhere, random)
    second = genome.movable(designs[swapping], ~rising[swapping], anywhere, random)
    rows, genes = np.append(np.arange(count), swapping), np.append(first, second)
    now = designs[rows, genes]
    fractions = _SMALLEST_STEP * (_LARGEST_STEP / _SMALLEST_STEP) ** random.random(len(rows))
    up = np.append(rising, ~rising[swapping])
    steps = np.where(up, fractions, -fractions) * (genome.upper - genome.lower)[genes]
    # A leap goes anywhere in the gene's range, so that no band of failures can wall a chain in.
    leaps = random.random(len(rows)) * (np.where(up, genome.upper[genes], genome.lower[genes]) - now)
    steps = np.where(random.random(len(rows)) < _LEAPS, leaps, steps)
    steps = np.where(genome.integer[genes], np.sign(steps) * np.ceil(np.abs(steps)), steps)
    moved[rows, genes] = np.where(genome.nominal[genes], genome.other_values(now, genes, random), now + steps)
    return moved
