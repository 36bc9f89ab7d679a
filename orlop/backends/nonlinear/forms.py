"""A nonlinear model's two programs, and which solvers take which."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from orlop.backends.licences import strongest
from orlop.backends.nonlinear.classes import CLASSES, STAND_FOR, classes_of
from orlop.backends.nonlinear.convexity import convexified, without_norms, without_products
from orlop.backends.nonlinear.lifting.lift import lifted
from orlop.backends.nonlinear.lifting.product import FAR_FROM_ZERO, FEW_TERMS
from orlop.backends.nonlinear.naming import Named, halved
from orlop.backends.nonlinear.program import Program
from orlop.backends.protocol import Classes, Level
from orlop.backends.registry import Choice, choose, is_installed
from orlop.errors import FormError
from orlop.model.model import SEARCH_ADVICE, Model
from orlop.model.propagation import propagate

_MOST_TERMS = 4_000_000
_FREE_GUROBI_COLUMNS = 200
_LARGEST_BOUND = 1e9
_KINDS = {
    Level.QUADRATIC_OBJECTIVE: "a quadratic objective",
    Level.SECOND_ORDER: "a quadratic constraint or a cone",
    Level.EXPONENTIAL_AND_POWER: "exponentials, logarithms or powers",
}


class Forms:
    """`exact` says what the model says. `convex` has the same optimum, or says why it is not convex."""

    def __init__(self, model: Model, *, indicators: bool = False) -> None:
        self.model, self._indicators = model, indicators
        self.exact = lifted(model, indicators=indicators)
        self.has_integers = bool(self.exact.linear.columns.integer.any())

    @cached_property
    def named(self) -> Named:
        return halved(self.model)

    @cached_property
    def convex(self) -> Program | str:
        model = self.named.model
        first = convexified(self.exact if model is self.model else lifted(model, indicators=self._indicators))
        if isinstance(first, str):
            # A variance such as Σx²/n − (Σx/n)², or (x − a)'C(x − a) for a large a, shows its convexity
            # only when it is all multiplied out.
            lengths = np.concatenate(
                [np.diff(d.operands.indptr) for d in model.definitions if d.nonlinearity]
            )
            terms = lengths[lengths.astype(float) ** 2 > FEW_TERMS].astype(float) ** 2
            if terms.sum() <= _MOST_TERMS and (len(terms) or _has_far_constants(model)):
                second = convexified(lifted(model, indicators=self._indicators, expand=_MOST_TERMS))
                return first if isinstance(second, str) else second
        return first

    @cached_property
    def boxed(self) -> Program:
        """The exact program with bounds on its helpers, without which a spatial search may never end."""
        program, model = self.exact, self.exact.model
        lower, upper = propagate(model.columns, model.rows, model.definitions)
        columns, places = program.linear.columns, program.places()
        helper = ~model.columns.decisions() & (places >= 0) & (lower <= upper)
        least, most = columns.lower.copy(), columns.upper.copy()
        for own, known, tighter in ((least, lower, np.maximum), (most, upper, np.minimum)):
            usable = helper & (np.abs(known) < _LARGEST_BOUND) & ~model.columns.integer
            own[places[usable]] = tighter(own[places[usable]], known[usable])
        return replace(
            program, linear=replace(program.linear, columns=replace(columns, lower=least, upper=most))
        )

    def taken_by(self, classes: Classes) -> Program | str:
        """The program for a solver, or else why it cannot take the model, with `{}` for its name."""
        for curves in self.exact.curves:
            if curves.name in classes.lacks:
                return f"{_plain(curves.source)}, which {{}} does not have"
        most = classes.integer if self.has_integers else classes.continuous
        if classes.nonconvex == "global":
            return self.boxed if isinstance(self.convex, str) or self.named.steps else self.convex
        if classes.continuous <= Level.LINEAR:
            return f"{_plain(self.model.nonlinearity)}, and {{}} takes only linear models"
        if most == Level.NONE:
            columns = self.model.columns
            declared = (columns.integer & columns.decisions()).any()
            why = "" if declared else ", which a rewrite such as abs or ol.max needs where it is not convex"
            return f"{_plain(self.model.nonlinearity)}, and {{}} takes no integer variables{why}"
        if isinstance(self.convex, str):
            return self.exact if classes.nonconvex == "local" else f"{_plain(self.convex)}, as {{}} needs"
        level = _level(self.convex)
        if level <= most:
            return self.convex
        besides = " with integer variables" if level <= classes.continuous else ""
        return f"{_plain(_richest_term(self.convex))}, and {{}} does not take {_KINDS[level]}{besides}"

    def choice(self, asked: Choice) -> tuple[Choice, Program]:
        """The solver, or the one that it stands for, and its program. An error names the others."""
        names = [each for each in STAND_FOR.get(asked.name, (asked.name,)) if is_installed(each)]
        reasons = []
        for name in names:
            found = self.taken_by(classes_of(name))
            if not isinstance(found, str):
                return asked if name == asked.name else choose(name), found
            reasons.append(found)
        raise self.refusal(reasons[-1].format(f'"{asked.name}"'))

    def best_solver(self) -> str | None:
        """The installed one for "auto", where HiGHS takes any convex model by outer approximation."""
        linear, convex = self.exact.linear, not isinstance(self.convex, str)
        licensed = strongest() == "gurobi"
        # Where cuts prove such a model in a second, SCIP may branch on its curves for minutes.
        curved = not isinstance(self.convex, str) and _level(self.convex) == Level.EXPONENTIAL_AND_POWER
        names = (
            ["clarabel"] * (convex and not self.has_integers)
            + ["gurobi"] * licensed
            + ["scip"] * ((self.has_integers and not curved) or not convex)
        )
        names += ["highs"] * convex + ["gurobi"] * (len(linear.columns) <= _FREE_GUROBI_COLUMNS) + ["ipopt"]
        takes = (n for n in names if n == "highs" or not isinstance(self.taken_by(CLASSES[n]), str))
        return next(filter(is_installed, takes), None)

    def refusal(self, reason: str) -> FormError:
        able = [
            name for name in CLASSES if ":" not in name and not isinstance(self.taken_by(CLASSES[name]), str)
        ]
        listed = [] if isinstance(self.convex, str) else ['"auto"']
        for name in able:
            local = classes_of(name).nonconvex == "local" and isinstance(self.convex, str)
            notes = ["a local optimum"] * local + [f'pip install "orlop[{name}]"'] * (not is_installed(name))
            listed.append(f'"{name}"' + (f" ({'; '.join(notes)})" if notes else ""))
        if not listed:
            return FormError(f"{reason}. {SEARCH_ADVICE}")
        return FormError(f'{reason}. These take it: {", ".join(listed)}; and the searches, such as "ga".')


def shaped(program: Program, classes: Classes) -> Program:
    if classes.form == "cones":
        return without_products(program, objective=False)
    return without_norms(program) if classes.form == "quadratic" else program


def _has_far_constants(model: Model) -> bool:
    return any(
        np.abs(each.offsets).max(initial=0.0) > FAR_FROM_ZERO * np.abs(each.operands.data).min(initial=np.inf)
        for each in model.definitions
        if each.nonlinearity
    )


def _level(program: Program) -> Level:
    if any(each.name != "power" or (each.exponents != 0.5).any() for each in program.curves):
        return Level.EXPONENTIAL_AND_POWER
    if program.curves or program.norms or len(program.products.row):
        return Level.SECOND_ORDER
    return Level.QUADRATIC_OBJECTIVE if program.hessian.nnz else Level.LINEAR


def _richest_term(program: Program) -> str:
    if program.curves or program.norms:
        return (program.curves or program.norms)[0].source
    return program.source_of(int(program.products.row[0]) if len(program.products.row) else None)


def _plain(text: str | None) -> str:
    return str(text).replace("{", "{{").replace("}", "}}")
