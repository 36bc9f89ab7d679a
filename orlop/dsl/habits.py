"""Habits from Python, NumPy, pandas and Pyomo, each answered with the user's line and the spelling here."""

import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any, NoReturn, TypeVar, cast

from orlop.dsl.origin import here, mistake
from orlop.errors import SpecError, suggestion

F = TypeVar("F", bound=Callable[..., Any])

_SUM = "Write ol.sum(x[i], over=i), and for a mean ol.sum(x[i], over=i) / i.size."
_NO_DATA = "A spec holds no data: declare a spec.param, read it as price[i], and give its values to compile."
_BRACKETS = "Subscripts go in square brackets, as in x[i, t] or x['nut', 3]."


def _spelt(advice: dict[str, str]) -> dict[str, str]:
    return {word: text for words, text in advice.items() for word in words.split()}


# Methods and attributes of expressions elsewhere, and NumPy's functions, in lower case.
_OF_NODES = _spelt(
    {
        "sum mean average nansum nanmean reduce add dot inner vdot matmul einsum tensordot trace": _SUM,
        "cumsum accumulate rolling convolve": "Write ol.sum(x[u], over=u, where=u <= t), with an alias u.",
        "max min amax amin nanmax nanmin": "Write ol.max(x[i], over=i) or ol.min(x[i], over=i).",
        "all any": "Write forall=i for all, and ol.any_of(relation, over=i) for any.",
        "abs": "Write abs(x[i]).",
        "clip": "Write ol.min(ol.max(x[i], low), high).",
        "round": "Write round(x[i]).",
        "where mask select": "Write ol.where(condition, a, b), or where= to leave rows out.",
        "interp piecewise": "Write ol.piecewise(x, xs, ys).",
        "value values x xn varvalue solution solution_value level to_numpy tolist item items": (
            "It has no value yet. After plan = ol.solve(model), read plan['name'] for a variable and "
            "model.data['name'] for data."
        ),
        "dual pi rc": "After plan = ol.solve(model), read plan.dual('name') or plan.reduced_cost('name').",
        "loc iloc at iat sel isel get": _BRACKETS,
        "shift roll diff prev next prevw nextw": "Write x[t - 1] for a lag, and x[t.wrap(-1)] to go round.",
        "fix fixed unfix": "Fix variables in the compiled model: model.fix({'name': values}).",
        "lb ub setlb setub bounds lower upper domain": "Give bounds where it is declared, with lb= and ub=.",
        "shape size len card count": "Write i.size for the number of members of a set.",
        "ord index": "Write i.position for a member's place, from 0.",
        "t transpose": "Subscripts say which index is which: write x[j, i].",
    }
)
_OF_SPECS = _spelt(
    {
        "variable variables addvar addvars add_var add_variable add_variables": (
            "Write spec.var(name, *indices)."
        ),
        "parameter add_param data": "Write spec.param(...).",
        "rangeset range": "Write spec.set(name, ol.range(start, stop)).",
        "constraints addconstr addconstrs add_constr add_constraint add_constraints subject_to add": (
            "Write spec.constraint(name, relation, forall=)."
        ),
        "objective setobjective add_objective minimise maximise min max": (
            "Write spec.minimize(name, expr) or spec.maximize(name, expr)."
        ),
        "solve optimize optimise create_instance": "Write ol.solve(spec.compile(data)).",
        "sum": _SUM,
        "pprint display": "Write print(spec.to_markdown()).",
    }
)
_OF_KEYWORDS = _spelt(
    {
        "bounds lower upper lowbound upbound low high nonneg": "Give bounds with lb= and ub=.",
        "domain within vtype cat integer binary boolean": "Use spec.integer, spec.binary or lb=.",
        "initialize init values data mutable": _NO_DATA,
        "rule expr": "Write the relation itself after the name, with its indices in forall=.",
        "sense": "Use spec.minimize or spec.maximize.",
        "axis dim dims for_ over": "A sum lists its indices in over=, and a constraint in forall=.",
        "index indices coords shape forall": "A declaration's indices follow its name: spec.var('x', i, t).",
        "mask filter condition if_": "A condition goes in where=.",
    }
)
OPERATORS = {
    "bool": "a relation has no truth value before it is solved. For a chain such as 0 <= x <= 5 write "
    "ol.between(0, x, 5). For and, or, not write &, |, ~ with each comparison in brackets. For if "
    "write where=, ol.where or ol.implies, and for Python's max and min write ol.max and ol.min.",
    "iter": "a spec has no members to loop over. Write ol.sum(x[i], over=i) for a sum, and forall=i "
    "for a family of constraints.",
    "reversed": "a spec has no members to loop over. Write forall=t, and x[t + 1] for the next member.",
    "contains": "Python's `in` needs an answer now. Write arc[i, j] for a relation, or i.isin([...]).",
    "len": "a spec has no data to count yet. Write i.size for the number of members of a set.",
    "setitem": f"nothing can be assigned here. {_NO_DATA} A row is spec.constraint(name, x[i] == 5).",
    "setattr": "a declaration cannot be changed. Give lb= and ub= as you declare it, and fix variables with "
    "model.fix({'name': values}).",
    **_spelt(
        {
            "float int complex trunc": "an expression has no value yet. NumPy's functions, such as np.sqrt "
            "and np.floor, take expressions, and math's do not.",
            "index": "an index or expression has no value yet, so it cannot pick from a Python list or size "
            f"a range. {_NO_DATA} For a range write spec.set(name, ol.range(start, stop)).",
            "matmul rmatmul": "@ is not part of the language. Write ol.sum(price[i] * x[i], over=i).",
            "xor rxor": "^ is not a power in Python. Write x ** 2, or x != y for binaries that differ.",
            "rshift rrshift lshift rlshift": "write ol.implies(condition, relation), or <= to compare.",
            "divmod rdivmod": "write a // b and a % b.",
        }
    ),
}


class NoSuchAttribute(SpecError, AttributeError):
    """Also an AttributeError, as `getattr` and `hasattr` expect."""


class WrongCall(SpecError, TypeError):
    """Also a TypeError, as Python would have raised."""


def refusal(message: str) -> Callable[..., NoReturn]:
    def refuse(*_: object) -> NoReturn:
        raise mistake(message)

    return refuse


def called(_: object, *arguments: object, **keywords: object) -> NoReturn:
    if arguments and type(arguments[0]).__module__.startswith("pandas"):  # as df.loc[i] does
        raise mistake(f"an index cannot pick from a pandas object. {_NO_DATA}")
    if arguments or keywords:
        raise mistake(f"this is no function. {_BRACKETS}")
    raise mistake("this is no function: leave out the (), as in t.first, t.weekday or i.size.")


def formatted(node: object, layout: str) -> str:
    if layout:
        raise mistake(f"an expression cannot be formatted as a number. {_OF_NODES['value']}")
    return str(node)


def numpy_function(name: str) -> SpecError:
    advice = _OF_NODES.get(
        name, "For a sum write ol.sum(..., over=), and for any Python on data spec.prepare."
    )
    return mistake(f"NumPy's {name} is not part of the language. {advice}")


def node_attribute(node: object, name: str) -> NoReturn:
    if name.startswith("_"):
        raise AttributeError(name)
    _lacks(f"{node!r}", name, _OF_NODES, dir(type(node)))


def spec_attribute(spec: object, name: str) -> NoReturn:
    if name.startswith("_"):
        raise AttributeError(name)
    _lacks("a spec", name, _OF_SPECS, dir(type(spec)))


def _lacks(owner: str, name: str, advice: dict[str, str], known: Iterable[str]) -> NoReturn:
    near = suggestion(name, (each for each in known if not each.startswith("_")))
    remedy = f" {advice[name.lower()]}" if name.lower() in advice else near * ("Did you" in near)
    raise NoSuchAttribute(f"{here()}: {owner} has no .{name}.{remedy}")


def spelt_out(function: F) -> F:
    """A call that does not fit the function's parameters says what they are."""

    @wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        try:
            return function(*arguments, **keywords)
        except TypeError:
            signature = inspect.signature(function)
            try:
                signature.bind(*arguments, **keywords)
            except TypeError as cause:
                raise _wrong_call(function.__name__, signature, str(cause), keywords) from None
            raise

    return cast(F, checked)


def _wrong_call(name: str, signature: inspect.Signature, fault: str, keywords: Iterable[str]) -> WrongCall:
    owner = "spec" if "self" in signature.parameters else "ol"
    listed = ", ".join(
        "*" * (each.kind is each.VAR_POSITIONAL) + each.name + "=" * (each.default is not each.empty)
        for each in signature.parameters.values()
        if each.name not in ("self", "doc", "unit")
    )
    unknown = next((word for word in keywords if word not in signature.parameters), "")
    advice = _OF_KEYWORDS.get(unknown.lower(), "")
    fault = f"unexpected keyword argument {unknown!r}" if unknown else fault
    return WrongCall(f"{here()}: write {owner}.{name}({listed}): {fault}. {advice}".strip())
