"""Each example, through the command, against an answer found another way from the same files."""

import functools
import itertools
import math
import runpy

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import orlop as ol
from cases.stages import reservoir_by_recursion
from tests.cli.running import EXAMPLES, example, orlop


def table(name, file):
    return pd.read_csv(EXAMPLES / name / "data" / f"{file}.csv", index_col=0)


def settings(name):
    return table(name, "settings").value


def rows(name, file):
    return list(pd.read_csv(EXAMPLES / name / "data" / f"{file}.csv").itertuples(index=False, name=None))


def compiled(name, *more):
    return runpy.run_path(str(EXAMPLES / name / "spec.py"))["spec"].compile([EXAMPLES / name / "data", *more])


def subsets(items):
    return (each for size in range(len(items) + 1) for each in itertools.combinations(items, size))


def cheapest_flow(supply, demand, cost):
    """By the network simplex method, in integers."""
    graph = nx.DiGraph()
    graph.add_node("source", demand=-demand.sum())
    graph.add_nodes_from((name, {"demand": amount}) for name, amount in demand.items())
    graph.add_edges_from(("source", name, {"capacity": amount}) for name, amount in supply.items())
    graph.add_weighted_edges_from((i, j, cost.loc[i, j]) for i in supply.index for j in demand.index)
    return nx.min_cost_flow_cost(graph)


def transport():
    plants, markets, freight = (table("transport", file) for file in ("plants", "markets", "freight"))
    return cheapest_flow(plants.supply, markets.demand, freight)


def facility_location():
    sites, customers, distance = (table("facility_location", f) for f in ("sites", "customers", "distance"))
    choices = (sites[list(chosen)] for chosen in itertools.product([False, True], repeat=len(sites)))
    return min(
        chosen.fixed_cost.sum() + 0.25 * cheapest_flow(chosen.capacity, customers.demand, distance)
        for chosen in choices
        if chosen.capacity.sum() >= customers.demand.sum()
    )


def lot_sizing():
    """In another formulation, with no stock: the share of week u's demand that is made in week t."""
    products, weeks, demand = (table("lot_sizing", file) for file in ("products", "weeks", "demand"))
    need = demand.to_numpy()
    shares = [(p, t, u) for p, u in np.argwhere(need) for t in range(u + 1)]
    p, t, u = np.array(shares).T
    amounts, setups = need[p, u], need.size
    met = np.array([(p == q) & (u == v) for q, v in np.argwhere(need)])
    line = np.array([amounts * (t == week) for week in range(len(weeks))])
    linked = np.hstack([np.eye(len(shares)), -np.eye(setups)[p * len(weeks) + t]])
    return optimize.milp(
        np.concatenate([amounts * (u - t), np.repeat(products.setup_cost, len(weeks))]),
        integrality=np.repeat([0, 1], [len(shares), setups]),
        bounds=(0, 1),
        constraints=[
            (np.pad(met, [(0, 0), (0, setups)]), 1, 1),
            (np.pad(line, [(0, 0), (0, setups)]), 0, weeks.capacity),
            (linked, -np.inf, 0),
        ],
    ).fun


def multi_commodity_flow():
    """Every way to send each good in single units along paths. With this data the LP's optimum is one."""
    roads = {(a, b): rest for a, b, *rest in rows("multi_commodity_flow", "road")}
    ends, options = rows("multi_commodity_flow", "supply"), []
    for (good, source, amount), (_, sink, _) in zip(ends[::2], ends[1::2], strict=True):
        rate = table("multi_commodity_flow", "goods").rate[good]
        paths = [
            [(road, rate) for road in path]
            for path in nx.all_simple_edge_paths(nx.DiGraph(list(roads)), source, sink)
        ]
        options.append(itertools.combinations_with_replacement(paths, amount))
    plans = ([leg for good in plan for path in good for leg in path] for plan in itertools.product(*options))
    return min(
        sum(roads[road][1] * rate for road, rate in legs)
        for legs in plans
        if all(sum(road == used for used, _ in legs) <= roads[road][0] for road in roads)
    )


def job_shop():
    """Every order of dispatching, which reaches every semi-active schedule."""
    operations = rows("job_shop", "operations")
    machines = sorted({each[2] for each in operations})
    jobs = [
        [(machines.index(m), d) for _, _, m, d in own]
        for _, own in itertools.groupby(operations, lambda o: o[0])
    ]

    @functools.cache
    def best(done, job_free, machine_free):
        ends = []
        for j, step in enumerate(done):
            if step < len(jobs[j]):
                m, duration = jobs[j][step]
                end = max(job_free[j], machine_free[m]) + duration
                ends.append(best(put(done, j, step + 1), put(job_free, j, end), put(machine_free, m, end)))
        return min(ends, default=max(job_free))

    return best((0,) * len(jobs), (0,) * len(jobs), (0,) * len(machines))


def put(items, place, value):
    return (*items[:place], value, *items[place + 1 :])


def rostering():
    nurses, days = list(table("rostering", "nurse").index), list(table("rostering", "day").index)
    wishes, best = {(n, d): weight for n, d, weight in rows("rostering", "wish")}, math.inf
    for plan in itertools.product(itertools.permutations(nurses, 2), repeat=len(days)):
        if all(before[1] != after[0] for before, after in itertools.pairwise(plan)):
            denied = sum(wishes.get((n, day), 0) for day, pair in zip(days, plan, strict=True) for n in pair)
            extra = sum(max(sum(n in pair for pair in plan) - 2 * len(days) / len(nurses), 0) for n in nurses)
            best = min(best, denied + 3 * extra)
    return best


def vehicle_routing():
    (depot, *customers), given = table("vehicle_routing", "stops").itertuples(), settings("vehicle_routing")
    vans, capacity, service = given.vans, given.capacity, given.service

    @functools.cache
    def length(route):
        now = total = 0
        for a, b in itertools.pairwise([depot, *route, depot]):
            leg = math.dist((a.east, a.north), (b.east, b.north))
            now, total = max(now + leg + service * (a is not depot), b.opens), total + leg
            if now > b.closes:
                return math.inf
        return total if sum(each.demand for each in route) <= capacity else math.inf

    return min(
        sum(length(order[a:b]) for a, b in itertools.pairwise([0, *cuts, len(order)]))
        for order in itertools.permutations(customers)
        for cuts in itertools.combinations_with_replacement(range(len(order) + 1), vans - 1)
    )


def unit_commitment():
    """Every commitment, each hour dispatched in steps of 1 MW, on which all the breakpoints lie."""
    units, demand, curve = (table("unit_commitment", file) for file in ("units", "hours", "curve"))
    points = [(curve.output[unit].tolist(), curve.cost[unit].tolist()) for unit in units.index]
    costs = [{mw: np.interp(mw, xs, ys) for mw in range(xs[0], xs[-1] + 1)} for xs, ys in points]

    @functools.cache
    def dispatch(need, on):
        options = itertools.product(*(each.items() for each in itertools.compress(costs, on)))
        return min(
            (sum(c for _, c in one) for one in options if sum(mw for mw, _ in one) == need), default=math.inf
        )

    def patterns(unit):
        for on in itertools.product((0, 1), repeat=len(demand)):
            starts = [t for t, now in enumerate(on) if now and not (t and on[t - 1])]
            if all(all(on[t : t + unit.min_up]) for t in starts):
                yield on, unit.start_cost * len(starts)

    needs = demand.demand.tolist()
    return min(
        sum(paid for _, paid in plan) + sum(map(dispatch, needs, zip(*(on for on, _ in plan), strict=True)))
        for plan in itertools.product(*map(patterns, units.itertuples()))
    )


def calendar():
    """The shortest path through the days, from the eve of the first to the morrow of the last."""
    fees, given = table("calendar", "days").fee, settings("calendar")
    holidays, count = set(table("calendar", "holiday").index), len(fees)
    best = {-1: 0}
    for k, (day, fee) in enumerate(fees.items()):
        weekday = pd.Timestamp(day).weekday()
        before = [v for j, v in best.items() if k - j <= given.longest and (j < 0 or k - j >= given.shortest)]
        if weekday < 5 and day not in holidays and before:
            best[k] = min(before) + fee * (1.5 if weekday == 4 else 1)
    return min(value for k, value in best.items() if count - k <= given.longest)


def knapsack():
    limit = settings("knapsack").limit
    loads = subsets(rows("knapsack", "items"))
    return max(sum(each[2] for each in load) for load in loads if sum(each[1] for each in load) <= limit)


def assignment():
    hours = {(task, person): value for task, person, value in rows("assignment", "trained")}
    tasks, people = (list(table("assignment", file).index) for file in ("task", "person"))
    return min(
        sum(hours.get(pair, math.inf) for pair in zip(tasks, order, strict=True))
        for order in itertools.permutations(people, len(tasks))
    )


def set_cover():
    cost, near = (
        table("set_cover", "towns").cost,
        table("set_cover", "minutes") <= settings("set_cover").limit,
    )
    return min(cost[list(each)].sum() for each in subsets(cost.index) if near[list(each)].any(axis=1).all())


def travelling_salesman():
    first, *rest = (each[1:] for each in rows("travelling_salesman", "cities"))
    tours = ([first, *order, first] for order in itertools.permutations(rest))
    return min(sum(itertools.starmap(math.dist, itertools.pairwise(tour))) for tour in tours)


def max_flow():
    graph = nx.DiGraph([(a, b, {"capacity": most}) for a, b, most in rows("max_flow", "pipe")])
    return nx.maximum_flow_value(graph, "well", "town")


def strip_packing():
    """By trying every placement on the unit grid, for each length in turn."""
    pieces, strip = [each[1:] for each in rows("strip_packing", "pieces")], settings("strip_packing").strip

    def fits(left, taken, room):
        if not left:
            return True
        (width, length), *rest = left
        corners = itertools.product(range(strip - width + 1), range(room - length + 1))
        places = (set(itertools.product(range(x, x + width), range(y, y + length))) for x, y in corners)
        return any(fits(rest, taken | cells, room) for cells in places if not cells & taken)

    return next(room for room in itertools.count() if fits(pieces, set(), room))


def purchasing():
    prices, offers = rows("purchasing", "prices"), []
    for name, least, most in rows("purchasing", "suppliers"):
        own = [(quantity, price) for supplier, _, quantity, price in prices if supplier == name]
        offers.append([(q, q * min(p for at, p in own if at <= q)) for q in (0, *range(least, most + 1))])
    needed = settings("purchasing").needed
    plans = itertools.product(*offers)
    return min(sum(bill for _, bill in plan) for plan in plans if sum(q for q, _ in plan) >= needed)


def curve_fitting():
    """A line of least absolute deviation passes through two of the points."""
    x, y = table("curve_fitting", "points").to_numpy().T
    lines = (np.polyfit(x[list(two)], y[list(two)], 1) for two in itertools.combinations(range(len(x)), 2))
    return min(np.abs(np.polyval(line, x) - y).mean() for line in lines)


def project_scheduling():
    days, graph = table("project_scheduling", "tasks").days, nx.DiGraph()
    arcs = rows("project_scheduling", "precedes") + [(task, "end") for task in days.index]
    graph.add_weighted_edges_from((a, b, days[a]) for a, b in arcs)
    return nx.dag_longest_path_length(graph)


def reservoir():
    return reservoir_by_recursion(compiled("reservoir").data, {})


# From the books that the specs name, and Birge and Louveaux for the farmer's mean harvest. The Petersen
# graph's chromatic number is 3. A puzzle has no objective, and its answer is tested below.
PUBLISHED = {
    "diet": 92.5,
    "blending": 107_842.6,
    "cutting_stock": 453,
    "farmer": -118_600,
    "graph_colouring": 3,
}
PUZZLES = dict.fromkeys(("n_queens", "sudoku", "cryptarithm"), 0)


def smooth_minimum(function, start, **more):
    return optimize.minimize(
        function, start, method="SLSQP", options={"ftol": 1e-13, "maxiter": 500}, **more
    ).fun


def portfolio():
    assets = table("portfolio", "assets")
    covariance = table("portfolio", "correlation").to_numpy() * np.outer(assets.deviation, assets.deviation)
    limits = (
        optimize.LinearConstraint(np.ones(5), 1, 1),
        optimize.LinearConstraint(assets["mean"], settings("portfolio").wanted),
    )
    return smooth_minimum(
        lambda w: w @ covariance @ w, np.full(5, 0.2), bounds=[(0, 1)] * 5, constraints=limits
    )


def depot_siting():
    towns = table("depot_siting", "towns")

    def distances(place):
        return np.hypot(*(towns[["east", "north"]].to_numpy() - place).T)

    near = optimize.NonlinearConstraint(distances, 0, settings("depot_siting").reach)
    return (
        smooth_minimum(lambda place: towns.loads @ distances(place) / 1e3, [10, 10], constraints=near) * 1e3
    )


def optimal_control():
    """In the speeds alone."""
    given = settings("optimal_control")
    dt, count = given.duration / given.steps, int(given.steps) - 1

    def heat(inner):
        speed = np.pad(inner, 1)
        return dt * ((np.diff(speed) / dt + given.friction * (speed[1:] + speed[:-1]) / 2) ** 2).sum()

    arrives = optimize.LinearConstraint(np.full(count, dt), given.length, given.length)
    return smooth_minimum(
        heat, np.full(count, 10.0), bounds=[(0, given.top_speed)] * count, constraints=arrives
    )


def pooling():
    """Haverly's."""
    return 400


@pytest.mark.parametrize("name", sorted(path.parent.name for path in EXAMPLES.glob("*/spec.py")))
def test_example_gives_the_independent_answer(name):
    solver = {"depot_siting": "auto", "pooling": "scip"}.get(name, "highs")
    run = orlop("solve", *example(name), "--solver", solver, "--json")
    assert (run.code, run.json["status"], run.err) == (0, "optimal", "")
    assert run.json["notes"] == [] or name == "rostering"
    known = PUBLISHED | PUZZLES
    assert run.json["objective"] == pytest.approx(known[name] if name in known else globals()[name]())
    assert len((EXAMPLES / name / "spec.py").read_text(encoding="utf-8").splitlines()) <= 32
    assert f"({name}/spec.py)" in (EXAMPLES / "README.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(("n", "count"), [(3, 0), (4, 2), (5, 10), (6, 4)])
def test_queens_have_the_known_number_of_solutions(n, count):
    boards = {tuple(each["file"]) for each in ol.alternatives(compiled("n_queens", {"n": n}), 20)}
    assert len(boards) == count
    assert all(len({f + k * r for r, f in enumerate(board)}) == n for board in boards for k in (-1, 0, 1))


def test_the_sudoku_is_solved():
    grid = ol.solve(compiled("sudoku"))["digit"].unstack().to_numpy()
    clues = table("sudoku", "clue").to_numpy()
    boxes = grid.reshape(3, 3, 3, 3).swapaxes(1, 2).reshape(9, 9)
    assert (np.sort([grid, grid.T, boxes]) == np.arange(1, 10)).all()
    assert (np.isnan(clues) | (grid == clues)).all()


def test_the_cryptarithm_has_its_one_solution():
    (only,) = ol.alternatives(compiled("cryptarithm"), 2)
    assert only["number"].tolist() == [9567, 1085, 10652]
