"""Other programs as writers and readers of model files, and random models to hand to them."""

import re
import shutil
import subprocess
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import milp

import orlop as ol
from orlop.model.blocks import Block, Blocks
from orlop.model.from_arrays import linear_model, numbered_rows
from orlop.model.parts import Columns, Objective, Rows

INF = np.inf
NAMES = (
    *("bin", "free", "inf", "st", "end", "e1", "gen", "max", "bounds", "integer", "to", "subject", "E", "N"),
    *(
        "RHS",
        "RANGE",
        "NAME",
        "BOUND",
        "MARKER",
        "x",
        "seven_7",
        "eight__8",
        "nine____9",
        "twelve____12",
        "y" * 90,
    ),
)
_BOUNDS = ((0, INF), (-INF, INF), (-INF, 6), (-INF, -2), (2, 2), (-5, -1), (-3, 4), (1, INF), (0, 1), (0, 7))


@dataclass
class Case:
    columns: list
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    rows: list
    matrix: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    costs: np.ndarray
    constant: float
    sign: int

    def optimum(self):
        limits = (self.matrix, self.row_lower, self.row_upper)
        found = milp(
            self.sign * self.costs,
            integrality=self.integer,
            bounds=(self.lower, self.upper),
            constraints=limits,
            options={"mip_rel_gap": 0},
        )
        return self.sign * found.fun + self.constant

    def model(self):
        columns = Columns(self.lower, self.upper, self.integer, Blocks(map(Block, self.columns)))
        matrix = numbered_rows("", self.matrix).matrix
        rows = Rows(matrix, self.row_lower, self.row_upper, Blocks(map(Block, self.rows)))
        sense = "minimize" if self.sign > 0 else "maximize"
        return linear_model("case", columns, rows, Objective("goal", sense, self.costs, self.constant))

    def each_column(self):
        ends = (
            [None if np.isinf(end) else end for end in side.tolist()] for side in (self.lower, self.upper)
        )
        return zip(self.columns, *ends, self.integer.tolist(), strict=True)

    def each_row(self, variables):
        for name, row, *ends in zip(self.rows, self.matrix, self.row_lower, self.row_upper, strict=True):
            yield name, dot(row, variables), *(None if np.isinf(end) else float(end) for end in ends)


def dot(values, variables):
    terms = (value * variable for value, variable in zip(values.tolist(), variables, strict=True) if value)
    return sum(terms, 0 * variables[0])


def random_case(seed):
    """Feasible and bounded. The last column is in no row, and the last row has no column."""
    random, count = np.random.default_rng(seed), 6
    lower, upper = np.array(_BOUNDS)[random.integers(len(_BOUNDS), size=count)].T.copy()
    point = np.clip(random.integers(-4, 5, count), lower, upper)
    mixed = random.integers(-6, 7, (3, count)) * (random.random((3, count)) < 0.7) / 2
    matrix = np.vstack([np.eye(count)[:-1], mixed, np.zeros(count)])
    matrix[:, -1] = 0
    below, above = random.integers(0, 12, (2, len(matrix))) / 4
    for row, kind in enumerate(random.integers(4, size=4), count - 1):
        below[row], above[row] = [(0, 0), (INF, above[row]), (below[row], INF), (below[row], above[row])][
            kind
        ]
    costs = np.append(random.integers(-20, 21, count - 1) / 4, 0)
    columns, rows = (random.permutation(NAMES)[:size].tolist() for size in (count, len(matrix)))
    level, integer = matrix @ point, random.random(count) < 0.4
    constant, sign = float(random.choice([0, 7.5, -3])), int(random.choice([1, -1]))
    return Case(
        columns, lower, upper, integer, rows, matrix, level - below, level + above, costs, constant, sign
    )


def command(name, *arguments):
    """What an outside solver prints."""
    if not shutil.which(name):
        pytest.skip(f"the {name} command is not installed")
    done = subprocess.run([name, *arguments], capture_output=True, text=True, timeout=60, check=False)
    assert done.returncode == 0, done.stdout[-400:]
    return done.stdout


def optimum_by(program, file):
    if program == "cbc":
        said = command("cbc", file, "-preprocess", "off", "-solve")  # Its preprocessing loses optima.
        return float(
            re.findall(r"(?:Objective value:|Optimal.*Obj:|Optimal objective) +([-+.e\d]+)", said)[-1]
        )
    if program == "glpsol":
        report = file.with_suffix(".txt")
        command("glpsol", "--lp" if file.suffix == ".lp" else "--freemps", file, "-o", report)
        return float(re.search(r"OPTIMAL\nObjective:.*= (\S+)", report.read_text())[1])
    native = loaded(program, file)
    if program == "highs":
        native.run()
        return native.getObjectiveValue()
    native.optimize()
    return native.ObjVal if program == "gurobi" else native.getObjVal()


def loaded(program, file):
    if program == "gurobi":
        gurobipy = pytest.importorskip("gurobipy")
        return gurobipy.read(str(file), gurobipy.Env(params={"OutputFlag": 0}))
    if program == "scip":
        native = pytest.importorskip("pyscipopt").Model()
        native.hideOutput()
        native.readProblem(str(file))
        return native
    native = pytest.importorskip("highspy").Highs()
    native.silent()
    native.readModel(str(file))
    return native


def write_by(program, case, file):
    """Have the program write the case with its own names, and give the optimum of what the file records."""
    if program in ("pulp", "pyomo"):
        return {"pulp": _write_by_pulp, "pyomo": _write_by_pyomo}[program](case, file)
    source = file.with_name("source.mps")
    if program in ("cbc", "glpsol"):
        case.sign = 1
    ol.write(case.model(), source)
    # Undo the escapes, and give the program the constant as a constant.
    text = re.sub(r"%(..)(\S*)", lambda name: f"{chr(int(name[1], 16))}{name[2]}  ", source.read_text())
    text = re.sub(r".* Constant .*\n", "", text)
    constant = case.constant if program == "glpsol" else -case.constant
    # A name that the MPS readers themselves take for a keyword gets a tail.
    text = re.sub(r"(?<= )(NAME|bounds|max)(?=\s)", r"\1_", text)
    text = re.sub(r"(?m)^ (\w\w) BOUND ", r" \1 LIMIT ", text)
    text = re.sub(r"(?s)\nRHS\n.*", lambda rest: rest[0].replace("\n    RHS ", "\n    SET "), text)
    source.write_text(text.replace("\nRHS\n", f"\nRHS\n    SET       goal      {constant}\n"))
    if program == "glpsol":
        command(
            "glpsol", "--freemps", source, "--check", "--wlp" if file.suffix == ".lp" else "--wfreemps", file
        )
    elif program == "cbc":
        command("cbc", source, "-presolve", "off", "-export", file)
        for packed in file.parent.glob(f"{file.name}.gz"):
            packed.replace(file)
        return case.optimum() - (case.constant if file.suffix == ".lp" else 0)
    else:
        native = loaded(program, source)
        getattr(native, {"gurobi": "write", "scip": "writeProblem", "highs": "writeModel"}[program])(
            str(file)
        )
    return case.optimum()


def _write_by_pulp(case, file):
    pulp = pytest.importorskip("pulp")
    problem = pulp.LpProblem("case", case.sign)
    variables = [
        pulp.LpVariable(name, lower, upper, "Integer" if integer else "Continuous")
        for name, lower, upper, integer in case.each_column()
    ]
    problem += dot(case.costs, variables), "goal"
    for name, body, lower, upper in case.each_row(variables):
        if lower is not None:
            problem += body >= lower, name
        if upper is not None:
            problem += body <= upper, name + "_" * (lower is not None)
    (problem.writeLP if file.suffix == ".lp" else problem.writeMPS)(str(file))
    return case.optimum() - case.constant


def _write_by_pyomo(case, file):
    pyo = pytest.importorskip("pyomo.environ")
    model = pyo.ConcreteModel()
    variables = []
    for name, lower, upper, integer in case.each_column():
        variables.append(pyo.Var(bounds=(lower, upper), within=pyo.Integers if integer else pyo.Reals))
        model.add_component(name, variables[-1])
    model.goal = pyo.Objective(expr=dot(case.costs, variables) + case.constant, sense=case.sign)
    for name, body, lower, upper in case.each_row(variables):
        model.add_component(f"{name}_row", pyo.Constraint(expr=(lower, body, upper)))
    model.write(str(file), io_options={"symbolic_solver_labels": True})
    return case.optimum()
