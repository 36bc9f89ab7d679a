"""A Pyomo model. A component of indexed blocks, such as `unit[g].power[t]`, becomes `unit.power[g, t]`."""

from collections.abc import Iterable, Iterator
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.repn import generate_standard_repn
from scipy import sparse

from orlop.backends.files.terms import OBJECTIVE, Terms
from orlop.backends.importing.pyomo_terms import TermWalker
from orlop.backends.importing.reading import Reading, not_a_relation, refusal
from orlop.errors import DataError, FormError
from orlop.model.arrays import Floats
from orlop.model.blocks import Axis, Block, Blocks
from orlop.model.ordered_sets import OrderedSet
from orlop.model.parts import Columns, Objective, Rows

_KNOWN = {"Block", "BuildAction", "BuildCheck", "Constraint", "Expression", "ExternalFunction", "Objective"}
_KNOWN |= {
    "Param",
    "Piecewise",
    "Port",
    "RangeSet",
    "SOSConstraint",
    "Set",
    "SetOf",
    "Suffix",
    "Var",
    "BooleanVar",
}


def read_pyomo(native: Any) -> Reading:
    if not native.parent_component().is_constructed():
        raise DataError("The Pyomo model is abstract: give it data with create_instance first.")
    for kind in native.collect_ctypes(active=True):
        if (
            kind.__name__ not in _KNOWN
            and (odd := next(native.component_objects(kind, active=True), None)) is not None
        ):
            raise refusal(odd.name, f"a {kind.__name__} that is not transformed")
    sets = _Sets()
    # An active row may use a variable of a block that is not active.
    variables, column_blocks = sets.families(native.component_objects(pyo.Var), native)
    constraints, row_blocks = sets.families(native.component_objects(pyo.Constraint, active=True), native)
    numbers = {id(each): k for k, each in enumerate(variables)}
    expressions = _Expressions(numbers, len(variables))
    rows = expressions.rows(constraints, row_blocks)
    goals = sorted(native.component_data_objects(pyo.Objective), key=lambda each: not each.active)
    goals = [g for g in goals if goals[0].active and (g.active or g.expr.polynomial_degree() in (0, 1, 2))]
    objectives = tuple(expressions.objective(each, number) for number, each in enumerate(goals))
    ordered = [
        OrderedSet(
            each.level,
            np.array([numbers[id(v)] for v, _ in sorted(each.get_items(), key=lambda item: item[1])]),
        )
        for each in native.component_data_objects(pyo.SOSConstraint, active=True)
    ]
    load = partial(_load, native, variables, constraints)
    columns, depth = _columns(variables, column_blocks), len(list(_enclosing(native, native.model())))
    more, terms = partial(_relation_rows, depth), expressions.walker.terms()
    name = "Pyomo model" if native.name == "unknown" else native.name
    return Reading(name, columns, rows, objectives, load, sets=ordered, relation_rows=more, terms=terms)


def _relation_rows(depth: int, relations: Iterable[Any], columns: Blocks) -> tuple[Rows, Terms | None]:
    """The rows of comparisons of Pyomo's expressions. `depth` blocks enclose the one that was imported."""
    rows, variables = list[Any](), dict[int, Any]()
    for relation in relations:
        if not isinstance(relation, RelationalExpression):
            raise not_a_relation(relation, "Pyomo")
        rows.append(pyo.Constraint(expr=relation, name="An added row"))
        rows[-1].construct()
        variables.update((id(each), each) for each in identify_variables(relation, include_fixed=False))
    numbers = {}
    # By name and labels, since each scenario and each worker has a copy of the variables of its own.
    for each in variables.values():
        chain = list(_enclosing(each.parent_block(), each.model()))[::-1][depth:]
        name = ".".join(part.parent_component().local_name for part in (*chain, each))
        key = tuple(label for part in (*chain, each) for label in _labels(part.index()))
        name = name if name in columns else f"{name} with {len(key)} indices"
        if name in columns and (entry := _entries(columns[name]).get(key)) is not None:
            numbers[id(each)] = columns.span(name).start + entry
    expressions = _Expressions(numbers, int(columns.starts[-1]))
    return expressions.rows(rows, Blocks()), expressions.walker.terms()


@lru_cache(maxsize=16)
def _entries(block: Block) -> dict[tuple[Any, ...], int]:
    return {_labels(key): entry for entry, key in enumerate(block.index() if block.axes else [None])}


def _columns(variables: list[Any], blocks: Blocks) -> Columns:
    bounds = np.array(
        [(each.value,) * 2 if each.fixed else each.bounds for each in variables], float
    ).reshape(-1, 2)
    kinds = {id(each.domain): each for each in variables}
    for each in kinds.values():
        if not (each.is_integer() or each.is_continuous()):
            raise refusal(each.name, "over a domain that is neither an interval nor integers")
    integer = {key: each.is_integer() for key, each in kinds.items()}
    integers = np.array([integer[id(each.domain)] and not each.fixed for each in variables], bool)
    lower, upper = (
        np.where(np.isnan(bounds[:, k]), end, bounds[:, k]) for k, end in enumerate((-np.inf, np.inf))
    )
    return Columns(lower, upper, integers, blocks)


class _Expressions:
    """Reads rows and objectives. `numbers` has each variable's column, by its id."""

    def __init__(self, numbers: dict[int, int], width: int) -> None:
        self._numbers, self._width, self.walker = numbers, width, TermWalker(numbers, width)

    def rows(self, constraints: list[Any], blocks: Blocks) -> Rows:
        lower, upper, coefficients, columns, starts = [], [], list[float](), list[int](), [0]
        for row, each in enumerate(constraints):
            least, body, most = each.to_bounded_expression(evaluate_bounds=True)
            constant = self._linear(body, each, row, columns, coefficients)
            lower.append(-np.inf if least is None else least - constant)
            upper.append(np.inf if most is None else most - constant)
            starts.append(len(columns))
        matrix = sparse.csr_array((np.array(coefficients, float), columns, starts), (len(lower), self._width))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return Rows(matrix, np.array(lower, float), np.array(upper, float), blocks)

    def objective(self, goal: Any, number: int) -> Objective:
        columns, coefficients = list[int](), list[float]()
        constant = self._linear(goal.expr, goal, OBJECTIVE - number, columns, coefficients)
        costs = np.bincount(np.array(columns, int), coefficients, self._width).astype(float)
        return Objective(goal.name, "minimize" if goal.is_minimizing() else "maximize", costs, constant)

    def _linear(
        self, body: Any, owner: Any, row: int, columns: list[int], coefficients: list[float]
    ) -> float:
        """Append the linear terms, leave the others with the walker, and give the constant."""
        numbers = self._numbers
        try:
            terms = generate_standard_repn(body, quadratic=False)
            if terms.is_linear():
                columns += [numbers[id(each)] for each in terms.linear_vars]
                coefficients += terms.linear_coefs
                return float(terms.constant)
            entries, constant = self.walker.linear_part(body, owner, row)
        except FormError:
            raise
        except KeyError:
            odd = next(each for each in identify_variables(body, False) if id(each) not in numbers)
            raise DataError(f"{owner.name} uses {odd.name}, which is not a variable of this model.") from None
        except (ValueError, ArithmeticError, TypeError) as cause:
            raise DataError(f"{owner.name} cannot be evaluated: {cause}") from None
        columns += entries
        coefficients += entries.values()
        return constant


class _Sets:
    """The members of each set by name. One with no name takes that of a set with the same members."""

    def __init__(self) -> None:
        self._members: dict[str, pd.Index] = {}

    def families(self, components: Iterable[Any], root: Any) -> tuple[list[Any], Blocks]:
        found: dict[tuple[str, int], tuple[list[Any], list[tuple[Any, ...]], list[Any]]] = {}
        for component in components:
            if component.is_reference():
                continue
            chain = list(_enclosing(component.parent_block(), root))[::-1]
            name = ".".join(
                each.local_name for each in (*(block.parent_component() for block in chain), component)
            )
            outer = tuple(label for block in chain for label in _labels(block.index()))
            domains = [
                d for each in (*(b.parent_component() for b in chain), component) for d in _domains(each)
            ]
            for index, entry in component.items():
                if getattr(entry, "active", True):
                    key = outer + _labels(index)
                    entries, keys, _ = found.setdefault((name, len(key)), ([], [], domains))
                    entries.append(entry)
                    keys.append(key)
        names = [name for name, _ in found]
        blocks = [
            self._block(name if names.count(name) == 1 else f"{name} with {count} indices", keys, domains)
            for (name, count), (_, keys, domains) in found.items()
        ]
        return [each for entries, _, _ in found.values() for each in entries], Blocks(blocks)

    def _block(self, name: str, keys: list[tuple[Any, ...]], domains: list[Any]) -> Block:
        axes, positions = list[Axis](), []
        for k, labels in enumerate(zip(*keys, strict=True)):
            codes, own = pd.factorize(pd.Index(labels, tupleize_cols=False))
            set_name = self._set(
                domains[k] if len(domains) == len(keys[0]) else None, own, f"{name} index{k + 1}"
            )
            alias = set_name + "'" * sum(each.set_name == set_name for each in axes)
            axes.append(Axis(alias, set_name, self._members[set_name]))
            positions.append(self._members[set_name].get_indexer(own)[codes])
        return Block(name, tuple(axes), tuple(positions)) if axes else Block(name)

    def _set(self, domain: Any, labels: pd.Index, fallback: str) -> str:
        if domain is not None:
            name = str(domain.name)
            if name not in self._members:
                self._members[name] = pd.Index(list(domain), tupleize_cols=False)
            if labels.isin(self._members[name]).all():
                return name
        alike = (
            name
            for name, each in self._members.items()
            if len(each) == len(labels) and labels.isin(each).all()
        )
        name = next(alike, fallback)
        self._members.setdefault(name, labels)
        return name


def _enclosing(block: Any, root: Any) -> Iterator[Any]:
    while block is not root:
        yield block
        block = block.parent_block()


def _labels(index: Any) -> tuple[Any, ...]:
    return index if isinstance(index, tuple) else () if index is None else (index,)


def _domains(component: Any) -> list[Any]:
    """For each index of a component, the widest set with a name that holds it, or None."""
    return (
        [each for part in component.index_set().subsets() for each in _widest(part)]
        if component.is_indexed()
        else []
    )


def _widest(members: Any) -> list[Any]:
    within = getattr(members, "domain", None)
    if within is not None and within is not members and within.isfinite():
        wider = [each for part in within.subsets() for each in _widest(part)]
        if len(wider) == members.dimen and any(each is not None for each in wider):
            return wider
    named = members.dimen == 1 and members.isfinite() and members.parent_block() is not None
    on_top = (
        named
        and members.parent_block().parent_block() is None
        and members.name in members.parent_block().component_map()
    )
    return [members] if on_top else [None] * (members.dimen if isinstance(members.dimen, int) else 1)


def _load(
    native: Any,
    variables: list[Any],
    constraints: list[Any],
    point: Floats,
    duals: Floats | None,
    proved: bool,
) -> None:
    for each, value in zip(variables, point.tolist(), strict=True):
        if not each.fixed:
            each.set_value(value, skip_validation=True)
    suffix = native.component("dual")
    if isinstance(suffix, pyo.Suffix) and suffix.import_enabled():
        suffix.clear()
        suffix.update({} if duals is None else zip(constraints, duals.tolist(), strict=True))
