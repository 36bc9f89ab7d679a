"""A program given to a library: to be solved, or for the user to keep."""

from dataclasses import replace
from typing import Any

import numpy as np

from orlop.backends.degenerate import contradiction
from orlop.backends.nonlinear.classes import classes_of
from orlop.backends.nonlinear.forms import Forms, shaped
from orlop.backends.nonlinear.program import Program
from orlop.backends.nonlinear.short_sums import shortened
from orlop.backends.protocol import Backend, Outcome, Request, Settings
from orlop.backends.registry import Choice
from orlop.backends.scaling import open_ended
from orlop.model.arrays import Floats, Ints
from orlop.model.model import Model
from orlop.runtime.collector import no_collection


def exported(model: Model, asked: Choice, *, names: bool) -> Any:
    forms, classes = Forms(model, indicators=asked.capabilities.indicators), classes_of(asked.name)
    if asked.name in ("pyomo", "cvxpy"):
        # The user chooses the solver later.
        classes = classes_of("ipopt" if asked.name == "pyomo" else "clarabel")
        classes = replace(classes, integer=classes.continuous)
    program = forms.taken_by(classes)
    if isinstance(program, str):
        raise forms.refusal(program.format(f'"{asked.name}"'))
    program = shaped(forms.exact if classes.nonconvex != "no" else program, classes)
    columns = program.linear.columns
    columns = replace(columns, lower=open_ended(columns.lower), upper=open_ended(columns.upper))
    program = replace(program, linear=replace(program.linear, columns=columns))
    return _loaded(program, asked, Settings(asked.inner, names=names, exporting=True))[0].native


def solved(program: Program, choice: Choice, settings: Settings, request: Request) -> Outcome:
    """What the library says, unchecked, in the model's terms. `request.start` is a completed point."""
    classes = classes_of(choice.name)
    has_integers = bool(program.linear.columns.integer.any())
    if classes.short_sums:
        # With no integers, the adapter tells SCIP that the whole objective is convex, which is faster.
        program = shortened(program, objective=has_integers or not program.convex)
    program = shaped(program, classes)
    plain = program.linear.rows.take(np.flatnonzero(~program.quadratic_rows()))
    if contradiction(program.linear.columns, plain) is not None:
        return Outcome("infeasible")
    backend, order = _loaded(program, choice, replace(settings, inner=choice.inner))
    if request.stop():
        return Outcome("stopped", reason="interrupted", interrupted=True)
    watch, incumbent = request.watch, request.incumbent

    def value(number: float | None) -> float | None:
        return program.back(Outcome("stopped", bound=number)).bound

    def heard(point: Floats, bound: float | None) -> object:
        found = program.back(Outcome("stopped", point[: program.width], bound))
        assert incumbent is not None and found.point is not None
        return incumbent(found.point, found.bound)

    start = None if request.start is None else program.forth(request.start)
    own = Request(request.time_limit, request.gap, start, request.stop)
    own = replace(
        own, watch=watch and (lambda a, b: watch(value(a), value(b))), incumbent=incumbent and heard
    )
    outcome = backend.solve(own)
    if outcome.duals is not None:
        outcome = replace(outcome, duals=outcome.duals[np.argsort(order)])
    return program.back(outcome if classes.proves or has_integers else replace(outcome, bound=None))


def _loaded(program: Program, choice: Choice, settings: Settings) -> tuple[Backend, Ints]:
    linear, part, order = program.for_adapter()
    with no_collection():
        backend = choice.adapter(linear, replace(settings, nonlinear=True))
        backend._add_nonlinear(replace(part, convex=False) if settings.exporting else part)
    return backend, order
