"""Which solver takes which class of model: one table, which the manual and `orlop solvers` print."""

from dataclasses import replace

from orlop.backends.protocol import Classes, Level
from orlop.errors import FormError
from orlop.model.model import Model

_NONE, _LINEAR, _QP, _CONES, _ALL = Level
_INVERSES = ("arcsin", "arccos", "arctan")
_HIGHS = Classes(_QP, _LINEAR, proves=False)
_GUROBI = Classes(_ALL, _ALL, "global", "quadratic", lacks=_INVERSES)
_SCIP = Classes(_ALL, _ALL, "global", lacks=_INVERSES, short_sums=True)
_CLARABEL = Classes(_ALL, _NONE, form="cones")
_IPOPT = Classes(_ALL, _NONE, "local", proves=False)
_MIXED_CONES = Classes(_CONES, _CONES, form="cones")
_COMMERCIAL = replace(_MIXED_CONES, proves=False)

CLASSES = {
    "highs": _HIGHS,
    "gurobi": _GUROBI,
    "scip": _SCIP,
    "clarabel": _CLARABEL,
    "ipopt": _IPOPT,
    "cpsat": Classes(_NONE, _LINEAR),
    "cvxpy:highs": _HIGHS,
    "cvxpy:clarabel": _CLARABEL,
    "cvxpy:scip": _MIXED_CONES,
    "cvxpy:gurobi": _MIXED_CONES,
    "cvxpy:cplex": _COMMERCIAL,
    "cvxpy:xpress": _COMMERCIAL,
    "cvxpy:scs": replace(_CLARABEL, proves=False),
    "cvxpy:osqp": Classes(_QP, _NONE, proves=False),
    "pyomo:highs": _HIGHS,
    "pyomo:scip": _SCIP,
    "pyomo:gurobi": replace(_GUROBI, lacks=(*_INVERSES, "tanh")),
    "pyomo:xpress": replace(_COMMERCIAL, form="quadratic"),
}
# What "cvxpy" and "pyomo" stand for: the first of these that is installed and takes the model.
STAND_FOR = {
    "cvxpy": ("cvxpy:HIGHS", "cvxpy:CLARABEL", "cvxpy:SCIP", "cvxpy:GUROBI"),
    "pyomo": ("pyomo:highs", "pyomo:scip", "pyomo:gurobi"),
}
_CONVEX = ("", "LP", "QP", "QCP, SOCP", "exponential, power")


def classes_of(name: str) -> Classes:
    """Any solver that is not in the table takes linear models. "pyomo:scip_direct" counts as "pyomo:scip"."""
    return CLASSES.get(name.lower().replace("appsi_", "").partition("_")[0], Classes())


def class_words(name: str) -> tuple[str, str, str]:
    """A solver's convex classes, those that it takes with integers, and its optimum of any other model."""
    members = [classes_of(each) for each in STAND_FOR.get(name, (name,))]
    levels = max(each.continuous for each in members), max(each.integer for each in members)
    continuous, integer = (", ".join(_CONVEX[1 : level + 1]) for level in levels)
    other = next((each.nonconvex for each in members if each.nonconvex != "no"), "")
    return continuous, integer.replace("LP", "MILP") if levels[1] <= _LINEAR else integer, other


def markdown_table() -> str:
    names = [
        *(name for name in CLASSES if ":" not in name),
        "mip",
        *(name for name in CLASSES if ":" in name),
    ]
    shown = (f"cvxpy:{name[6:].upper()}" if name.startswith("cvxpy:") else name for name in names)
    rows = [("`solver`", "Convex", "Convex, with integers", "Nonconvex optimum"), ("---",) * 4]
    rows += [(f'`"{name}"`', *class_words(name)) for name in shown]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def refuse_integers(model: Model, name: str) -> None:
    if (integer := model.columns.integer).any():
        raise FormError(
            f'{model.columns.blocks.describe(int(integer.argmax()))} is integer, and "{name}" takes no '
            'integer variables: use solver="highs", or solve model.relax().'
        )
