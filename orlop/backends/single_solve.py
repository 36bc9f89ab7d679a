"""One solve by a named solver: its warm start, Ctrl-C, progress and callback."""

from dataclasses import replace
from importlib import import_module

from orlop.backends.answer import answer
from orlop.backends.loaded import LoadedModel
from orlop.backends.protocol import DEFAULT_GAP, Lazy, Offer, Request, Watcher
from orlop.backends.starts import checked_start, no_worse_than, start_point
from orlop.backends.terms import Incumbents, Terms
from orlop.model.model import Model
from orlop.model.solution import Solution
from orlop.runtime.interrupts import Interrupt, called_off
from orlop.runtime.progress import LiveLine


def solve_loaded(model: Model, loaded: LoadedModel, terms: Terms, lazy: Lazy | None = None) -> Solution:
    """`lazy` goes to a solver that takes it."""
    if loaded.choice.assisted and lazy is None:
        found: Solution = import_module("orlop.decomposition.auto.driver").solve_auto(model, loaded, terms)
        return found
    return solve_alone(model, loaded, terms, lazy)


def solve_alone(
    model: Model,
    loaded: LoadedModel,
    terms: Terms,
    lazy: Lazy | None = None,
    *,
    watch: Watcher | None = None,
    offer: Offer | None = None,
) -> Solution:
    """Neither the start nor an incumbent counts unless it passes the check."""
    point = start_point(model, terms.start)
    known = None if point is None else checked_start(model, point)
    if known is not None:
        point = known.point
        known = None if lazy and point is not None and lazy(point) else known
    incumbents = Incumbents(model, terms.callback, None if lazy is None else lambda x: not lazy(x))
    incumbents.offer(None if known is None else known.point)
    in_tree = lazy is not None and loaded.choice.capabilities.lazy and model.columns.integer.any()
    needless = called_off()

    with Interrupt() as interrupt, LiveLine(loaded.choice.name, terms.progress) as line:
        request = Request(
            terms.time_limit,
            DEFAULT_GAP if terms.gap is None else terms.gap,
            point,
            lambda: interrupt() or incumbents.stopped or needless(),
            line.show_bounds if line.visible else watch,
            lazy if in_tree else None,
            None if terms.callback is None else incumbents.offer,
            offer,
        )
        found = answer(model, loaded, request)
        if found.interrupted and not request.stop():
            interrupt.set()
    if found.interrupted != interrupt():
        message = found.message.replace(
            "interrupted", "the callback asked" if incumbents.stopped else "time limit"
        )
        found = replace(found, interrupted=interrupt(), message=message)
    if (best := incumbents.best or known) is not None:
        found = no_worse_than(found, best)
    incumbents.close(found)
    return found
