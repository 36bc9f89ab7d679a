"""Models of the libraries that know only names: `make[bolts,3]` gives the indices, as in a file."""

import re
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy import sparse

from orlop.backends.files.families import blocks_of
from orlop.backends.files.listing import reordered
from orlop.backends.files.terms import OBJECTIVE
from orlop.backends.importing.reading import Reading, refusal
from orlop.backends.names import distinct
from orlop.backends.nonlinear.program import Products
from orlop.backends.scaling import open_ended
from orlop.model.arrays import Floats, Ints, stack
from orlop.model.ordered_sets import OrderedSet
from orlop.model.parts import Columns, Implications, Objective, Rows

_PULP_TUPLE = re.compile(r"(.+?)_?\((.*)\)")
_NUMBER = r"[-+]?[0-9.]+(?:e[-+][0-9]+)?"
_SCIP_CONSTANT = re.compile(rf"(?m)^ *\[nonlinear\] <\w+>: (?:{_NUMBER} <= )?({_NUMBER}(?=[-+ ]))?")


@dataclass
class _Listed:
    """Rows in the library's order. Those that are added follow those of `matrix`."""

    names: list[str] = field(default_factory=list)
    lower: Any = field(default_factory=list)
    upper: Any = field(default_factory=list)
    matrix: Any = None
    _entries: list[tuple[int, int, float]] = field(default_factory=list)

    def add(self, name: str, terms: Iterable[tuple[int, float]], lower: float, upper: float) -> None:
        self._entries += [(len(self.names), column, value) for column, value in terms]
        self.names.append(name)
        self.lower.append(lower)
        self.upper.append(upper)

    def rows(self, across: Ints) -> tuple[Rows, Ints]:
        blocks, down = blocks_of(_named(self.names, "row"))
        rows, columns, values = np.array(self._entries, float).reshape(-1, 3).T
        matrix = sparse.csr_array((values, (rows.astype(int), columns.astype(int))), (len(down), len(across)))
        if self.matrix is not None:
            given, added = sparse.csr_array(self.matrix), matrix[self.matrix.shape[0] :]
            matrix = stack([given, added], len(across)) if added.shape[0] else given
        matrix = matrix[down][:, across]
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return Rows(matrix, _limits(self.lower)[down], _limits(self.upper)[down], blocks), down


@dataclass
class _Flat:
    """A model in the library's order. `kinds` are Gurobi's letters: C, B, I, S and N."""

    name: str
    names: list[str]
    lower: Any
    upper: Any
    kinds: Any
    costs: Any
    constant: float
    maximize: bool
    rows: _Listed = field(default_factory=_Listed)
    switched: _Listed = field(default_factory=_Listed)
    triggers: list[tuple[int, bool]] = field(default_factory=list)
    sets: list[tuple[int, list[int]]] = field(default_factory=list)
    products: list[Products] = field(default_factory=list)

    def add_products(self, row: int, products: list[tuple[int, int, float]]) -> None:
        first, second, values = np.array(products, float).reshape(-1, 3).T
        self.products.append(
            Products(np.full(len(values), row), first.astype(int), second.astype(int), values)
        )

    def reading(self, load: Callable[[list[float], list[float] | None, bool], object]) -> Reading:
        blocks, across = blocks_of(_named(self.names, "x"))
        kinds, place = np.array(self.kinds, str)[across], np.argsort(across)
        lower, upper, binary = _limits(self.lower)[across], _limits(self.upper)[across], kinds == "B"
        lower, upper = (
            np.where(binary, np.maximum(lower, 0), lower),
            np.where(binary, np.minimum(upper, 1), upper),
        )
        (rows, down), (body, order) = self.rows.rows(across), self.switched.rows(across)
        triggers = np.array(self.triggers, int).reshape(-1, 2)[order]
        goal = "objective"
        while goal in blocks:
            goal += "_"
        costs = np.array(self.costs, float)[across]

        def in_own_order(point: Floats, duals: Floats | None, proved: bool) -> None:
            load(point[place].tolist(), None if duals is None else duals[np.argsort(down)].tolist(), proved)

        return Reading(
            self.name or "Imported model",
            Columns(lower, upper, np.isin(kinds, ["B", "I", "N"]), blocks),
            rows,
            (Objective(goal, "maximize" if self.maximize else "minimize", costs, float(self.constant)),),
            in_own_order,
            Implications(body, place[triggers[:, 0]], triggers[:, 1] == 1),
            [OrderedSet(order, place[members]) for order, members in self.sets if members],
            np.isin(kinds, ["S", "N"]),
            terms=reordered(Products.join(self.products), down, across),
        )


def _named(names: Sequence[str], stem: str) -> list[str]:
    return distinct([name or f"{stem}[{k}]" for k, name in enumerate(names)], longest=None)


def _limits(values: Any) -> Floats:
    return open_ended(np.array(values, float))


def _sides(sense: str, side: float) -> tuple[float, float]:
    return -np.inf if sense == "<" else side, np.inf if sense == ">" else side


def _by_weight(members: Iterable[tuple[int, float]]) -> list[int]:
    return [column for column, _ in sorted(members, key=lambda each: each[1])]


def read_gurobi(native: Any) -> Reading:
    from gurobipy import GRB

    native.update()
    for count, what in (
        (native.NumPWLObjVars, "piecewise"),
        (native.NumObj > 1, "one of several"),
    ):
        if count:
            raise refusal("The objective", what)
    variables, rows = native.getVars(), native.getConstrs()
    fields = (native.getAttr(each, variables) for each in ("VarName", "LB", "UB", "VType", "Obj"))
    names, lower, upper, kinds, costs = fields
    flat = _Flat(native.ModelName, names, lower, upper, kinds, costs, native.ObjCon, native.ModelSense < 0)
    if rows:
        senses, sides = (np.array(native.getAttr(each, rows)) for each in ("Sense", "RHS"))
        lower, upper = (
            np.where(senses == s, end, sides).tolist() for s, end in (("<", -np.inf), (">", np.inf))
        )
        flat.rows = _Listed(native.getAttr("ConstrName", rows), lower, upper, native.getA())
    if native.NumQNZs:
        flat.add_products(OBJECTIVE, _gurobi_products(native.getObjective()))
    for each in native.getQConstrs():
        body = native.getQCRow(each)
        flat.add_products(len(flat.rows.names), _gurobi_products(body))
        flat.rows.add(each.QCName, _gurobi_terms(body.getLinExpr()), *_sides(each.QCSense, each.QCRHS))
    for k, each in enumerate(native.getGenConstrs()):
        if each.GenConstrType != GRB.GENCONSTR_INDICATOR:
            raise refusal(
                each.GenConstrName or "A constraint", "a general constraint other than an indicator"
            )
        trigger, when, body, sense, side = native.getGenConstrIndicator(each)
        flat.switched.add(each.GenConstrName or f"indicator[{k}]", _gurobi_terms(body), *_sides(sense, side))
        flat.triggers.append((trigger.index, bool(when)))
    for order, members, weights in map(native.getSOS, native.getSOSs()):
        flat.sets.append((order, _by_weight(zip((each.index for each in members), weights, strict=True))))

    def load(point: list[float], duals: list[float] | None, proved: bool) -> None:
        native.setAttr("Start", variables, point)
        native.update()

    return flat.reading(load)


def _gurobi_terms(body: Any) -> list[tuple[int, float]]:
    return [(body.getVar(k).index, body.getCoeff(k)) for k in range(body.size())]


def _gurobi_products(body: Any) -> list[tuple[int, int, float]]:
    return [(body.getVar1(k).index, body.getVar2(k).index, body.getCoeff(k)) for k in range(body.size())]


def read_mip(native: Any) -> Reading:
    import_module("orlop.backends.adapters.mip")  # It heads off a deadlock in the library.
    # python-mip has no public way to read a set back, or even to count them.
    inner = native.solver
    on_cbc = hasattr(module := sys.modules[type(inner).__module__], "cbclib")
    if module.cbclib.Cbc_numberSOS(inner._model) if on_cbc else _gurobi_sets(inner):
        raise refusal("An SOS of a python-mip model", "hidden from other programs")
    variables = list(native.vars)
    names, lower, upper, kinds, costs = (
        [getattr(v, each) for v in variables] for each in ("name", "lb", "ub", "var_type", "obj")
    )
    flat = _Flat(
        native.name, names, lower, upper, kinds, costs, native.objective_const, native.sense == "MAX"
    )
    for row in native.constrs:
        body = row.expr
        flat.rows.add(
            row.name, ((v.idx, value) for v, value in body.expr.items()), *_sides(body.sense, -body.const)
        )
    return flat.reading(lambda point, *_: setattr(native, "start", list(zip(variables, point, strict=True))))


def _gurobi_sets(inner: Any) -> int:
    return int(inner.get_int_attr("NumSOS")) if hasattr(inner, "get_int_attr") else 0


def read_pulp(native: Any) -> Reading:
    variables, goal = native.variables(), native.objective or {}
    numbers = {each.name: k for k, each in enumerate(variables)}
    flat = _Flat(
        native.name,
        [_indexed(each.name) for each in variables],
        [-np.inf if each.lowBound is None else each.lowBound for each in variables],
        [np.inf if each.upBound is None else each.upBound for each in variables],
        ["C" if each.cat == "Continuous" else "I" for each in variables],
        [goal.get(each, 0.0) for each in variables],
        getattr(native.objective, "constant", 0.0),
        native.sense < 0,
    )
    # From PuLP 3.3 on, the dict is to be called for a list.
    rows = native.constraints() if callable(native.constraints) else list(native.constraints.values())
    for row in rows:
        terms = ((numbers[each.name], value) for each, value in row.items())
        flat.rows.add(_indexed(row.name or ""), terms, *_sides("<=>"[row.sense + 1], -row.constant))
    for order, sets in enumerate((native.sos1, native.sos2), start=1):
        flat.sets += [
            (order, _by_weight((numbers[v.name], w) for v, w in each.items())) for each in sets.values()
        ]

    def load(point: list[float], duals: list[float] | None, proved: bool) -> None:
        for each, value in zip(variables, point, strict=True):
            each.varValue = value
        for k, row in enumerate(rows):
            row.pi = None if duals is None else duals[k]
        native.assignStatus(1, 1 if proved else 2)

    return flat.reading(load)


def _indexed(name: str) -> str:
    """PuLP writes the key ("a", 1) of x as x_('a',_1)."""
    if (match := _PULP_TUPLE.fullmatch(name)) is None:
        return name
    return f"{match[1]}({','.join(each.strip(chr(39)) for each in match[2].split(',_'))})"


def read_scip(native: Any) -> Reading:
    if native.getStageName() != "PROBLEM":
        raise refusal("A SCIP model that was solved", "transformed until freeTransform() is called")
    every = native.getVars()
    kinds = {each: each.getConshdlrName() for each in native.getConss()}
    # An indicator is a linear row with a slack of SCIP's own.
    bodies = {
        each: native.getLinearConsIndicator(each) for each, kind in kinds.items() if kind == "indicator"
    }
    slacks = {native.getSlackVarIndicator(each).ptr() for each in bodies}
    variables = sorted((each for each in every if each.ptr() not in slacks), key=lambda each: each.getIndex())
    numbers = {each.ptr(): k for k, each in enumerate(variables)}
    flat = _Flat(
        native.getProbName(),
        [each.name for each in variables],
        [each.getLbOriginal() for each in variables],
        [each.getUbOriginal() for each in variables],
        [each.vtype()[0] if each.vtype() != "IMPLINT" else "C" for each in variables],
        [each.getObj() for each in variables],
        native.getObjoffset(),
        native.getObjectiveSense() == "maximize",
    )

    def add(rows: _Listed, name: str, row: Any) -> None:
        terms = zip(native.getConsVars(row), native.getConsVals(row), strict=True)
        own = [(numbers[each.ptr()], value) for each, value in terms if each.ptr() not in slacks]
        rows.add(name, own, native.getLhs(row), native.getRhs(row))

    def add_quadratic(row: Any, constant: float) -> None:
        mixed, squared, plain = native.getTermsQuadratic(row)
        products = [*mixed, *((each, each, value) for each, value, _ in squared)]
        flat.add_products(
            len(flat.rows.names), [(numbers[a.ptr()], numbers[b.ptr()], v) for a, b, v in products]
        )
        terms = [(numbers[each[0].ptr()], each[-1]) for each in (*plain, *squared)]
        flat.rows.add(row.name, terms, *(_limits([native.getLhs(row), native.getRhs(row)]) - constant))

    inner = {each.name for each in bodies.values()}
    constants = iter(_scip_constants(native) if "nonlinear" in kinds.values() else ())
    for each, kind in kinds.items():
        if kind == "indicator" and (trigger := numbers.get(native.getConsVars(each)[0].ptr())) is not None:
            add(flat.switched, each.name, bodies[each])
            flat.triggers.append((trigger, True))
        elif kind in ("SOS1", "SOS2"):
            flat.sets.append((int(kind[-1]), [numbers[member.ptr()] for member in native.getConsVars(each)]))
        elif kind == "nonlinear":
            if not native.checkQuadraticNonlinear(each):
                raise refusal(each.name, "nonlinear and not a sum of products of two variables")
            add_quadratic(each, next(constants))
        elif kind != "linear":
            raise refusal(
                each.name, "switched by a negated binary" if kind == "indicator" else f"of the kind {kind}"
            )
        elif each.name not in inner:
            add(flat.rows, each.name, each)

    def load(point: list[float], duals: list[float] | None, proved: bool) -> None:
        found = native.createPartialSol() if slacks else native.createSol()
        for each, value in zip(variables, point, strict=True):
            native.setSolVal(found, each, value)
        native.addSol(found)

    return flat.reading(load)


def _scip_constants(native: Any) -> list[float]:
    """The constant in each nonlinear constraint's sum, which PySCIPOpt gives only in writing."""
    with TemporaryDirectory() as folder:
        file = Path(folder, "model.cip")
        native.writeProblem(str(file), genericnames=True, verbose=False)
        return [float(each or 0) for each in _SCIP_CONSTANT.findall(file.read_text(errors="replace"))]


def read_highs(native: Any) -> Reading:
    import highspy

    whole = native.getModel()
    lp, hessian = whole.lp_, whole.hessian_
    width, height, stored = lp.num_col_, lp.num_row_, lp.a_matrix_
    kinds = ["CISNC"[int(each)] for each in lp.integrality_] or ["C"] * width
    maximize = lp.sense_ == highspy.ObjSense.kMaximize
    names = list(lp.col_names_) or [""] * width
    flat = _Flat(
        lp.model_name_, names, lp.col_lower_, lp.col_upper_, kinds, lp.col_cost_, lp.offset_, maximize
    )
    form = sparse.csc_array if stored.format_ == highspy.MatrixFormat.kColwise else sparse.csr_array
    matrix = (
        form((np.array(stored.value_, float), stored.index_, stored.start_), (height, width))
        if height
        else None
    )
    flat.rows = _Listed(list(lp.row_names_) or [""] * height, lp.row_lower_, lp.row_upper_, matrix)
    if hessian.dim_:  # HiGHS keeps one triangle of ½ x'Qx.
        q = sparse.csc_array((hessian.value_, hessian.index_, hessian.start_), (hessian.dim_,) * 2).tocoo()
        values = np.where(q.row == q.col, q.data / 2, q.data)
        flat.products.append(Products(np.full(q.nnz, OBJECTIVE), q.row, q.col, values))

    def load(point: list[float], duals: list[float] | None, proved: bool) -> None:
        found = highspy.HighsSolution()
        found.col_value, found.row_dual = point, duals or []
        native.setSolution(found)

    return flat.reading(load)
