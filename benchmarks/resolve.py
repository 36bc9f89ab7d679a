"""New costs and another solve of a transport LP, beside a warm highspy loop and the other modelling layers.

python -m benchmarks.resolve
"""

import time
from collections.abc import Callable, Iterator

import highspy
import numpy as np
from scipy import sparse

import orlop as ol
from benchmarks.common import print_table

Resolve = Callable[[np.ndarray], float]
_SIZES, _TURNS = ((5, 10, 200), (60, 100, 20)), 7


def in_highspy(most: np.ndarray, need: np.ndarray) -> Resolve:
    plants, markets = len(most), len(need)
    sums = (
        sparse.kron(sparse.eye(plants), np.ones(markets)),
        sparse.kron(np.ones(plants), sparse.eye(markets)),
    )
    matrix, columns = sparse.vstack(sums).tocsr(), np.arange(plants * markets, dtype=np.int32)
    matrix.eliminate_zeros()
    lower, upper = np.r_[np.full(plants, -np.inf), need], np.r_[most, np.full(markets, np.inf)]
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.addVars(len(columns), np.zeros(len(columns)), np.full(len(columns), np.inf))
    highs.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)

    def resolve(rate: np.ndarray) -> float:
        highs.changeColsCost(len(columns), columns, rate.ravel())
        highs.run()
        return float(rate.ravel() @ np.array(highs.getSolution().col_value))

    return resolve


def in_orlop(most: np.ndarray, need: np.ndarray) -> Resolve:
    spec = ol.Spec("Transport")
    i, j = spec.set("plant", range(len(most))), spec.set("market", range(len(need)))
    ship = spec.var("ship", i, j, lb=0)
    spec.constraint("supply", ol.sum(ship[i, j], over=j) <= spec.param("most", i)[i], forall=i)
    spec.constraint("demand", ol.sum(ship[i, j], over=i) >= spec.param("need", j)[j], forall=j)
    spec.minimize("cost", ol.sum(spec.param("rate", i, j)[i, j] * ship[i, j], over=(i, j)))
    model = spec.compile({"most": most, "need": need, "rate": np.ones((len(most), len(need)))})
    solver = ol.Solver("highs", threads=1)
    return lambda rate: solver.solve(model.with_data({"rate": rate})).objective


def in_pyomo(most: np.ndarray, need: np.ndarray) -> Resolve:
    """The persistent interface with mutable parameters, told to look for no other change."""
    import pyomo.environ as pyo
    from pyomo.contrib.solver.solvers.highs import Highs

    m, plants, markets = pyo.ConcreteModel(), range(len(most)), range(len(need))
    m.rate = pyo.Param(plants, markets, mutable=True, initialize=1.0)
    m.ship = pyo.Var(plants, markets, bounds=(0, None))
    m.supply = pyo.Constraint(plants, rule=lambda m, i: sum(m.ship[i, j] for j in markets) <= most[i])
    m.demand = pyo.Constraint(markets, rule=lambda m, j: sum(m.ship[i, j] for i in plants) >= need[j])
    m.cost = pyo.Objective(expr=sum(m.rate[key] * m.ship[key] for key in m.ship))
    solver, rates = Highs(threads=1), list(m.rate.values())
    for name in solver.config.auto_updates:
        solver.config.auto_updates[name] = name == "update_parameters"

    def resolve(rate: np.ndarray) -> float:
        for parameter, value in zip(rates, rate.ravel().tolist(), strict=True):
            parameter.value = value
        return solver.solve(m).incumbent_objective

    return resolve


def in_cvxpy(most: np.ndarray, need: np.ndarray) -> Resolve:
    import cvxpy as cp

    shape = len(most), len(need)
    ship, price = cp.Variable(shape, nonneg=True), cp.Parameter(shape)
    rows = [cp.sum(ship, axis=1) <= most, cp.sum(ship, axis=0) >= need]
    problem = cp.Problem(cp.Minimize(cp.sum(cp.multiply(price, ship))), rows)

    def resolve(rate: np.ndarray) -> float:
        price.value = rate
        return problem.solve(solver=cp.HIGHS, warm_start=True, threads=1)

    return resolve


LAYERS = {"highspy": in_highspy, "Orlop": in_orlop, "Pyomo": in_pyomo, "CVXPY": in_cvxpy}


def measure(plants: int, markets: int, solves: int, change: float) -> list[str]:
    """Every cost moves by up to `change` of itself. The layers take turns, and each time is a median."""
    random = np.random.default_rng(0)
    need = random.uniform(10, 50, markets)
    most = random.uniform(1.0, 1.6, plants) * need.sum() / plants
    rates = random.uniform(1, 10, (plants, markets)) * (
        1 + random.uniform(-change, change, (_TURNS + 1, solves, plants, markets))
    )
    layers, seconds = [build(most, need) for build in LAYERS.values()], np.empty((_TURNS + 1, len(LAYERS)))
    for turn, batch in enumerate(rates):
        answers = []
        for number, resolve in enumerate(layers):
            start = time.process_time()
            answers.append([resolve(rate) for rate in batch])
            seconds[turn, number] = (time.process_time() - start) / solves
        np.testing.assert_allclose(answers, [answers[0]] * len(layers), rtol=1e-6)
    times = np.median(seconds[1:], axis=0)  # The first turn loads the model.
    return [f"{1e3 * times[0]:.2f}", *(f"{1e3 * each:.2f} ({each / times[0]:.1f})" for each in times[1:])]


def rows() -> Iterator[list[object]]:
    for plants, markets, solves in _SIZES:
        for change in (0.01, 0.2):
            yield [f"{plants * markets:,}", f"{change:.0%}", *measure(plants, markets, solves, change)]


if __name__ == "__main__":
    print_table(["Columns", "Costs move by", *LAYERS], rows())
