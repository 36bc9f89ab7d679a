"""A plan built a few members of one set at a time."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass

import numpy as np

from orlop.decomposition.common.lean import lean
from orlop.decomposition.common.relaxation import Relaxation
from orlop.decomposition.common.run import Run
from orlop.decomposition.common.standing import Standing
from orlop.decomposition.common.structure.partition import Partition
from orlop.decomposition.common.windows.periods import Periods
from orlop.decomposition.common.windows.roll import Roll, Stride
from orlop.decomposition.common.windows.window import Window
from orlop.decomposition.common.windows.windows import Windows
from orlop.decomposition.relax_and_fix.stages import STAGE_GAP, polish, some_plan
from orlop.model.solution import Solution
from orlop.runtime.budget import Budget

# A window takes about as long as this many solves of its own relaxation.
_RELAXATIONS_A_WINDOW = 12
# The time of a relaxation grows about as this power of its size.
_GROWTH = 1.7
_LEAST_WINDOWS, _WINDOWS_WITH_ALL_THE_FUTURE = 4, 12
_LEAST_SECONDS, _LEAST_INTEGER_COLUMNS = 0.3, 60


@dataclass(frozen=True, eq=False)
class Route:
    """How to go through a set. With `absent`, later members are left out as if they did not exist."""

    along: Partition
    stride: Stride
    absent: bool = False


def routes(sets: Iterable[Partition], relaxation: Relaxation | None, seconds: float) -> list[Route]:
    """A route through each set that indexes enough of the integer columns, the most promising first."""
    quick = relaxation is not None and _windows_in(seconds, relaxation) >= _WINDOWS_WITH_ALL_THE_FUTURE

    def promise(along: Partition) -> tuple[bool, bool, float]:
        apart = not along.lagged and _may_stay_away(along)
        return not quick and apart, along.lagged, round(_coverage(along), 1) - along.linking_rows.mean() / 20

    fitting = [each for each in sets if _coverage(each) >= 0.5]
    return [route(each, relaxation, seconds) for each in sorted(fitting, key=promise, reverse=True)]


def route(along: Partition, relaxation: Relaxation | None, seconds: float) -> Route:
    count, model = len(along), along.incidence.model
    windows = 0 if relaxation is None else _windows_in(seconds, relaxation)
    most = max((model.columns.integer & (along.columns >= 0)).sum() // _LEAST_INTEGER_COLUMNS, 2)
    if windows >= min(_WINDOWS_WITH_ALL_THE_FUTURE, count) or not (along.lagged or _may_stay_away(along)):
        step = math.ceil(count / min(max(windows, _LEAST_WINDOWS), most))
        return Route(along, Stride(step + along.lagged * (step // 2), step, count, back_up=count))
    if not along.lagged:
        step = math.ceil(count / min(max(seconds // _LEAST_SECONDS, _LEAST_WINDOWS), most))
        return Route(along, Stride(step, step, 0, back_up=count), absent=True)
    # The longest windows that the time allows. Each spans two and a half steps.
    full = _RELAXATIONS_A_WINDOW * (seconds if relaxation is None else relaxation.seconds)
    needed = (full * 2.5**_GROWTH / max(seconds, 1e-3)) ** (1 / (_GROWTH - 1))
    step = max(round(count / min(max(needed, 1.5 * _LEAST_WINDOWS), most)), 1)
    return Route(along, Stride(step + step // 2, step, max(step, 2), back_up=count))


def build(standing: Standing, run: Run, way: Route, budget: Budget) -> str:
    """Tell the standing of the plan and the bound. Gives the reason where there is no plan."""
    model, along, by = standing.model, way.along, f"relax_and_fix: {way.along.name}"
    # The time that was left decided the stride, so a run that resumes must keep to the first.
    stride = Stride(**(run.load(f"stride of {along.name}") or asdict(way.stride)))
    run.save(f"stride of {along.name}", asdict(stride))
    members = along.columns if along.second is None else np.maximum(along.columns, along.second)
    windows = Windows(model, members, len(along), absent=way.absent and not stride.relaxed)
    periods, solver = Periods(along.name, along.members), lean(run.solver)

    planned, objective = budget.left or 0.0, model.objective

    def solve(window: Window, left: int) -> Solution:
        # A window that is cut short spoils the plan, so only the run's own limit may starve the last ones.
        share = max(budget.share(left / 1.3).left or 0.0, 0.7 * planned / roll.count)
        room = run.budget.share(left / 1.3).left
        seconds, most = (each if room is None else min(each, room) for each in (share, 2 * share))
        found = some_plan(run, window.model, solver, seconds, STAGE_GAP, most=most)
        foreseen = found.objective if stride.relaxed >= len(along) else None
        if foreseen is not None and objective.sign * (windows.committed + foreseen) > standing.value:
            return Solution(window.model, "unknown")  # It can hardly beat the plan that is known.
        return found

    roll = Roll(model, periods, windows, stride, run, solve, lambda *_: None, prefix=f"{along.name} ")
    failed = roll.dead_end()
    standing.prove(roll.bound, by)
    if failed is None:
        standing.take(windows.point, by)
        polish(standing, run, windows.point, by)
        return roll.stitched().message
    if failed.status == "infeasible" and windows.start == 0 and not windows.absent:
        standing.refute("infeasible", f"There is no plan even for {periods.between(0, roll.end)}.")
    return f"No plan was found for {periods.between(windows.start, roll.end)}: the window is {failed.status}."


def _windows_in(seconds: float, relaxation: Relaxation) -> int:
    return int(seconds / max(_RELAXATIONS_A_WINDOW / 2 * relaxation.seconds, _LEAST_SECONDS))


def _coverage(along: Partition) -> float:
    """The share of the free integer columns that the set indexes."""
    integer = along.incidence.free & along.incidence.model.columns.integer
    return float((along.columns[integer] >= 0).sum() / max(integer.sum(), 1))


def _may_stay_away(along: Partition) -> bool:
    """Whether the linking rows hold with no member in them, as capacities do and demands do not."""
    linking, incidence = along.linking_rows, along.incidence
    return bool((incidence.lower[linking] <= 0).all() and (incidence.upper[linking] >= 0).all())
