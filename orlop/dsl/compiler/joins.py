"""Growing a frame by more indices without forming the product of their sets.

Each step binds indices in the cheapest way on offer: a join with a sparse table (`table_joins`), a
window along a set (`windows`), or failing those the entire set. Conditions filter as soon as their
indices are bound.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from orlop.dsl.compiler.frames import Frame
from orlop.dsl.compiler.keys import flatten, stable_order
from orlop.dsl.compiler.limits import make_room
from orlop.dsl.compiler.steps import Need, Step
from orlop.dsl.compiler.table_joins import nonzero_rows, table_steps
from orlop.dsl.compiler.windows import window_steps
from orlop.dsl.nodes import Condition, Read, conjuncts
from orlop.dsl.symbols import Index
from orlop.errors import OrlopError

if TYPE_CHECKING:
    from orlop.dsl.compiler.scope import Scope

# Testing this many rows is quicker than planning a join.
FEW_ROWS = 500
# A condition that drives no join is tested on this many rows at a time.
_CHUNK = 2_000_000
# Testing a row costs a small part of what keeping it does.
_TESTS_PER_ENTRY = 50


def extend(
    scope: "Scope", frame: Frame, indices: Sequence[Index], where: Condition | None, factors: Sequence[Read]
) -> Frame:
    return _extend(scope, frame, list(indices), [*conjuncts(where), *factors])


def in_order(scope: "Scope", base: Frame, indices: Sequence[Index], where: Condition | None) -> Frame:
    """Like `extend`, with the rows sorted by their rows in `base` and then by the indices as listed."""
    names, shape = tuple(index.name for index in indices), scope.shape(indices)
    first = next((k for k, name in enumerate(names) if where is not None and name in where.free), 0)
    if first and base.size == 1:
        # The condition is the same under each tuple of the leading indices, so it is worked out once.
        rest, copies = in_order(scope, base, indices[first:], where), math.prod(shape[:first])
        make_room(copies * rest.size)
        columns = [partial(np.tile, rest[name], copies) for name in names[first:]]
        frame = base.times(indices[:first], shape[:first]).grown(
            rest.size, copies * rest.size, indices[first:], columns
        )
    else:
        frame = _extend(scope, base, list(indices), [*conjuncts(where)], ordered=True)
    if names and (frame.shuffled or tuple(frame.indices)[len(base.indices) :] != names):
        order = stable_order(
            *flatten([frame.rows_in(base), *(frame[name] for name in names)], (base.size, *shape))
        )
        frame = frame if order is None else frame.take(order)
        frame.indices = base.indices | dict(zip(names, indices, strict=True))
    if base.product is not None and frame.size == base.size * math.prod(shape):
        frame.product = base.product + names
    return frame


def _extend(
    scope: "Scope", frame: Frame, unbound: list[Index], needs: list[Need], ordered: bool = False
) -> Frame:
    while True:
        frame, needs = _filtered(scope, frame, needs, last=not unbound)
        if not unbound:
            return frame
        if frame.size * math.prod(scope.shape(unbound)) <= FEW_ROWS:
            frame, unbound = frame.times(unbound, scope.shape(unbound)), []
            continue
        steps = [*table_steps(scope, frame, unbound, needs), *window_steps(scope, frame, unbound, needs)]
        if steps:
            step = _saves_sorting(scope, steps, unbound) if ordered else None
            step = step or min(steps, key=lambda step: step.fan_out)
            frame = step.take()
            needs = [need for need in needs if not any(need is met for met in step.meets)]
        else:
            tested = [index for index in unbound if any(index.name in need.free for need in needs)]
            # Where a condition is waiting, one set at a time gives it the chance to drive a join.
            entire = tested[:1] or unbound
            count = math.prod(scope.shape(entire))
            if tested and frame.size > 1 and frame.size * count > _CHUNK:
                return _in_chunks(scope, frame, unbound, needs, count)
            make_room(frame.size * count)
            frame = frame.times(entire, scope.shape(entire))
        unbound = [index for index in unbound if index.name not in frame.indices]


def _saves_sorting(scope: "Scope", steps: list[Step], unbound: list[Index]) -> Step | None:
    """A step that binds the next indices in order, unless it makes many more rows than will remain."""
    sizes = {index.name: scope.size(index) for index in unbound}
    densities = [step.fan_out / max(math.prod(sizes[name] for name in step.binds), 1) for step in steps]
    final = math.prod(densities) * math.prod(sizes.values())
    next_in_order = [step for step in steps if step.binds == tuple(sizes)[: len(step.binds)]]
    affordable = [step for step in next_in_order if step.fan_out <= 3 * final]
    return min(affordable, key=lambda step: step.fan_out, default=None)


def _filtered(scope: "Scope", frame: Frame, needs: list[Need], last: bool) -> tuple[Frame, list[Need]]:
    """Apply what can be tested now. What fails to read waits, since another may rule its bad rows out."""
    while True:
        waiting, first_error = [], None
        for need in needs:
            if not need.free.keys() <= frame.indices.keys():
                waiting.append(need)
                continue
            try:
                keep = (
                    nonzero_rows(scope, need, frame) if isinstance(need, Read) else scope.truth(need, frame)
                )
            except OrlopError as error:
                waiting.append(need)
                first_error = first_error or error
                continue
            if not keep.all():
                frame = frame.take(np.flatnonzero(keep))
        if first_error is None or not last:
            return frame, waiting
        if len(waiting) == len(needs):
            raise first_error
        needs = waiting


def _in_chunks(scope: "Scope", frame: Frame, unbound: list[Index], needs: list[Need], count: int) -> Frame:
    make_room(frame.size * count, _TESTS_PER_ENTRY)
    step = max(1, _CHUNK // count)
    rows, columns, size = [], [], 0
    for start in range(0, frame.size, step):
        part = _extend(scope, frame.take(np.arange(start, min(start + step, frame.size))), unbound, needs)
        size += part.size
        make_room(size)
        rows.append(part.rows_in(frame))
        columns.append([part[index.name] for index in unbound])
    counts = np.bincount(np.concatenate(rows), minlength=frame.size)
    grown = frame.grown(counts, size, unbound, [np.concatenate(each) for each in zip(*columns, strict=True)])
    grown.shuffled = True
    return grown
