"""Hard models with seeded data."""

import numpy as np
from scipy.spatial.distance import cdist

import orlop as ol


def parallel_lines(items: int, lines: int, weeks: int, seed: int = 0) -> ol.Model:
    """Lot sizing with setup times on unlike lines. Demand that is not met is lost, at a high price."""
    spec = ol.Spec("Lot sizing on parallel lines")
    i, m, t = spec.set("item", range(items)), spec.set("line", range(lines)), spec.set("week", range(weeks))
    demand, holding, hours = spec.param("demand", i, t), spec.param("holding", i), spec.param("hours")
    unit_time, setup_time, setup_cost = (
        spec.param(n, i, m) for n in ("unit_time", "setup_time", "setup_cost")
    )
    setup, make = spec.binary("setup", i, m, t), spec.var("make", i, m, t, lb=0)
    stock, lost = spec.var("stock", i, t, lb=0, before=0), spec.var("lost", i, t, lb=0, ub=demand[i, t])
    supply = stock[i, t - 1] + ol.sum(make[i, m, t], over=m) + lost[i, t]
    spec.constraint("balance", supply == demand[i, t] + stock[i, t], forall=(i, t))
    spec.constraint("needs_setup", ol.implies(setup[i, m, t] == 0, make[i, m, t] <= 0), forall=(i, m, t))
    load = ol.sum(unit_time[i, m] * make[i, m, t] + setup_time[i, m] * setup[i, m, t], over=i)
    spec.constraint("fits", load <= hours, forall=(m, t))
    setups = ol.sum(setup_cost[i, m] * setup[i, m, t], over=(i, m, t))
    spec.minimize("cost", setups + ol.sum(holding[i] * stock[i, t] + 200 * lost[i, t], over=(i, t)))

    rng = np.random.default_rng(seed)
    demands = rng.integers(40, 160, (items, weeks)) * (rng.random((items, weeks)) < 0.8)
    return spec.compile(
        {
            "demand": demands,
            "holding": rng.integers(1, 6, items),
            "hours": round(1.15 * demands.sum() / weeks / lines),
            "unit_time": rng.uniform(0.8, 1.4, (items, lines)).round(2),
            "setup_time": rng.integers(10, 50, (items, lines)),
            "setup_cost": rng.integers(200, 1000, (items, lines)),
        }
    )


def facility_location(sites: int, customers: int, seed: int = 0) -> ol.Model:
    """Capacitated, with one site a customer. The data follow Cornuéjols, Sridharan and Thizy (1991)."""
    spec = ol.Spec("Single-source facility location")
    i, j = spec.set("site", range(sites)), spec.set("customer", range(customers))
    capacity, fixed_cost = spec.param("capacity", i), spec.param("fixed_cost", i)
    demand, cost = spec.param("demand", j), spec.param("cost", i, j)
    opened, serve = spec.binary("open", i), spec.binary("serve", i, j)
    spec.constraint("served", ol.sum(serve[i, j], over=i) == 1, forall=j)
    spec.constraint("room", ol.sum(demand[j] * serve[i, j], over=j) <= capacity[i] * opened[i], forall=i)
    building = ol.sum(fixed_cost[i] * opened[i], over=i)
    spec.minimize("total", building + ol.sum(cost[i, j] * serve[i, j], over=(i, j)))

    rng = np.random.default_rng(seed)
    demands, sizes = rng.integers(5, 36, customers), rng.uniform(10, 160, sites)
    distances = cdist(rng.random((sites, 2)), rng.random((customers, 2)))
    return spec.compile(
        {
            "demand": demands,
            "capacity": (sizes * 3 * demands.sum() / sizes.sum()).round(),
            "fixed_cost": (rng.uniform(0, 90, sites) + rng.uniform(100, 110, sites) * np.sqrt(sizes)).round(),
            "cost": (10 * distances * demands).round(),
        }
    )


def network_design(size: int, seed: int = 0) -> ol.Model:
    """Fixed-charge design of a network of `size` nodes, with four arcs and two commodities for each node."""
    rng = np.random.default_rng(seed)
    spec = ol.Spec("Network design")
    n, a = spec.set("node", range(size)), spec.set("arc", range(4 * size))
    k = spec.set("good", range(2 * size))
    tail, head = spec.map("tail", a, to=n), spec.map("head", a, to=n)
    origin, goal = spec.map("origin", k, to=n), spec.map("goal", k, to=n)
    length, charge, room = (spec.param(name, a) for name in ("length", "charge", "room"))
    amount = spec.param("amount", k)

    build, flow = spec.binary("build", a), spec.var("flow", a, k, lb=0)

    net = ol.sum(flow[a, k], over=a, where=tail[a] == n) - ol.sum(flow[a, k], over=a, where=head[a] == n)
    spec.constraint("keep", net == amount[k] * (origin[k] == n) - amount[k] * (goal[k] == n), forall=(n, k))
    spec.constraint("fits", ol.sum(flow[a, k], over=k) <= room[a] * build[a], forall=a)
    spec.constraint("uses", flow[a, k] <= amount[k] * build[a], forall=(a, k))
    spec.minimize("cost", ol.sum(charge[a] * build[a], over=a) + ol.sum(length[a] * flow[a, k], over=(a, k)))

    ring = [(i, (i + step) % size) for i in range(size) for step in (1, -1)]
    pairs = [(i, j) for i in range(size) for j in range(size) if i != j]
    others = rng.permutation([pair for pair in pairs if pair not in ring])[: 2 * size]
    arcs, goods = np.vstack([ring, others]), rng.permutation(pairs)[: 2 * size]
    places, amounts = 100 * rng.random((size, 2)), rng.integers(5, 26, 2 * size)
    lengths = np.linalg.norm(places[arcs[:, 0]] - places[arcs[:, 1]], axis=1).round() + 1
    return spec.compile(
        {
            "tail": arcs[:, 0],
            "head": arcs[:, 1],
            "origin": goods[:, 0],
            "goal": goods[:, 1],
            "length": lengths,
            "charge": (lengths * rng.uniform(30, 60, len(arcs))).round() + 500,
            "room": (amounts.sum() * rng.uniform(0.2, 0.4, len(arcs))).round(),
            "amount": amounts,
        }
    )


def machine_scheduling(size: int, seed: int = 0, *, makespan: bool = False) -> ol.Model:
    """`size` jobs with release and due dates, assigned to three unrelated machines and sequenced on each.

    The objective is the cost of the assignment, or else the `makespan`, with no due dates.
    """
    rng = np.random.default_rng(seed)
    spec = ol.Spec("Assignment and scheduling")
    i, m = spec.set("job", range(size)), spec.set("machine", range(3))
    j = i.alias("other")
    length, price = spec.param("length", i, m), spec.param("price", i, m)
    release, due = spec.param("release", i), spec.param("due", i)

    assign = spec.binary("assign", i, m)
    ahead = spec.binary("ahead", i, j, m, where=i != j)
    begin = spec.var("begin", i, m, lb=release[i], ub=due[i])

    spec.constraint("once", ol.sum(assign[i, m], over=m) == 1, forall=i)
    spec.constraint("in_time", begin[i, m] + length[i, m] * assign[i, m] <= due[i], forall=(i, m))
    both = assign[i, m] + assign[j, m] - 1
    spec.constraint("order", ahead[i, j, m] + ahead[j, i, m] >= both, forall=(i, j, m), where=i < j)
    apart = ol.implies(ahead[i, j, m] == 1, begin[i, m] + length[i, m] <= begin[j, m])
    spec.constraint("apart", apart, forall=(i, j, m), where=i != j)
    load = ol.sum(length[i, m] * assign[i, m], over=i)
    if makespan:
        last = spec.var("last", lb=0)
        spec.constraint(
            "done", ol.implies(assign[i, m] == 1, begin[i, m] + length[i, m] <= last), forall=(i, m)
        )
        spec.constraint("load", load <= last, forall=m)
        spec.minimize("makespan", last)
    else:
        spec.constraint("load", load <= ol.max(due[j], over=j) - ol.min(release[j], over=j), forall=m)
        spec.minimize("cost", ol.sum(price[i, m] * assign[i, m], over=(i, m)))

    work = rng.integers(4, 13, (size, 1))
    lengths = (work * np.array([1, 1.3, 1.7]) * rng.uniform(0.8, 1.2, (size, 3))).round()
    releases = rng.integers(0, 2 * size, size)
    dues = releases + lengths.max(axis=1) + rng.integers(size, 2 * size, size)
    return spec.compile(
        {
            "length": lengths,
            "price": (np.array([12, 8, 5]) * rng.uniform(0.7, 1.3, (size, 3))).round(),
            "release": releases,
            "due": np.full(size, 15 * size) if makespan else dues,
        }
    )


def capacity_expansion(size: int, seed: int = 0, *, shedding: bool = True, money: float = 1.0) -> ol.Model:
    """Plants, batteries and lines for four zones, dispatched by the hour over `size` weeks: a large LP."""
    rng = np.random.default_rng(seed)
    spec = ol.Spec("Capacity expansion")
    z = spec.set("zone", range(4))
    g = spec.set("plant", ["base", "peak", "wind", "solar"])
    t, w = spec.set("hour", range(168 * size)), spec.set("week", range(size))
    week_of = spec.map("week_of", t, to=w)
    demand, available = spec.param("demand", z, t), spec.param("available", z, g, t)
    annuity, fuel, carbon = spec.param("annuity", z, g), spec.param("fuel", g), spec.param("carbon", g)

    build = spec.var("build", z, g, lb=0)
    battery, line = spec.var("battery", z, lb=0), spec.var("line", z, lb=0)
    level = spec.var("level", z, w, lb=0)
    allowance = spec.var("allowance", w, lb=0)
    power = spec.var("power", z, g, t, lb=0)
    charge, discharge = spec.var("charge", z, t, lb=0), spec.var("discharge", z, t, lb=0)
    stored, flow = spec.var("stored", z, t, lb=0), spec.var("flow", z, t)
    shed = spec.var("shed", z, t, lb=0, ub=demand[z, t] * float(shedding))

    made = ol.sum(power[z, g, t], over=g)
    supply = made + discharge[z, t] - charge[z, t] + flow[z.wrap(-1), t] - flow[z, t]
    spec.constraint("meet", supply + shed[z, t] == demand[z, t], forall=(z, t))
    spec.constraint("output", power[z, g, t] <= available[z, g, t] * build[z, g], forall=(z, g, t))
    spec.constraint("wire", abs(flow[z, t]) <= line[z], forall=(z, t))
    spec.constraint("rate", charge[z, t] + discharge[z, t] <= battery[z] / 4, forall=(z, t))
    spec.constraint("room", stored[z, t] <= battery[z], forall=(z, t))
    change, first = 0.92 * charge[z, t] - discharge[z, t] / 0.92, t.position % 168 == 0
    spec.constraint("carry", stored[z, t] == stored[z, t - 1] + change, forall=(z, t), where=~first)
    spec.constraint("begin", stored[z, t] == level[z, week_of[t]] + change, forall=(z, t), where=first)
    handed_on = stored[z, t] == level[z, week_of[t.wrap(1)]]
    spec.constraint("end", handed_on, forall=(z, t), where=t.position % 168 == 167)
    emitted = ol.sum(carbon[g] * power[z, g, t], over=(z, g, t), where=week_of[t] == w)
    spec.constraint("emit", emitted <= allowance[w], forall=w)
    spec.constraint("cap", ol.sum(allowance[w], over=w) <= 0.15 * ol.sum(demand[z, t], over=(z, t)))
    plants = ol.sum(annuity[z, g] * build[z, g], over=(z, g))
    capital = plants + ol.sum(22e3 * battery[z] + 3e4 * line[z], over=z)
    running = ol.sum(fuel[g] * power[z, g, t], over=(z, g, t)) + ol.sum(5000 * shed[z, t], over=(z, t))
    spec.minimize("cost", money * (capital * size / 52 + running))

    hours = 168 * size
    weather = np.zeros((4, hours))
    for h in range(1, hours):
        weather[:, h] = 0.96 * weather[:, h - 1] + rng.normal(0, 0.25, 4) + rng.normal(0, 0.15)
    sun = np.maximum(np.sin(2 * np.pi * (np.arange(hours) - 6) / 24), 0).round(3)
    clear = rng.uniform(0.4, 1, (4, 7 * size)).repeat(24, axis=1)
    ones = np.ones((4, hours))
    return spec.compile(
        {
            "week_of": np.arange(hours) // 168,
            "demand": [rng.uniform(500, 2000) * _load(hours, rng) for _ in range(4)],
            "available": np.stack([ones, ones, 1 / (1 + np.exp(0.7 - 1.3 * weather)), sun * clear], axis=1),
            "annuity": np.array([110e3, 55e3, 120e3, 50e3]) * rng.uniform(0.85, 1.15, (4, 4)),
            "fuel": [45, 95, 0, 0],
            "carbon": [0.37, 0.55, 0, 0],
        }
    )


def booked_hours(size: int, seed: int = 0) -> ol.Model:
    """Three products over `size` weeks. Line hours are booked ahead, and setups follow the demand."""
    rng = np.random.default_rng(seed)
    spec = ol.Spec("Lot sizing with booked hours")
    p, t = spec.set("product", range(3)), spec.set("week", range(size))
    demand, setup_cost = spec.param("demand", p, t), spec.param("setup_cost", p)

    booked = spec.var("booked", t, lb=0, ub=250)
    setup = spec.binary("setup", p, t)
    make, lost = spec.var("make", p, t, lb=0), spec.var("lost", p, t, lb=0, ub=demand[p, t])
    stock = spec.var("stock", p, t, lb=0, before=0)

    supply = stock[p, t - 1] + make[p, t] + lost[p, t]
    spec.constraint("balance", supply == demand[p, t] + stock[p, t], forall=(p, t))
    spec.constraint("line", ol.sum(make[p, t] + 10 * setup[p, t], over=p) <= booked[t], forall=t)
    spec.constraint("needs_setup", ol.implies(setup[p, t] == 0, make[p, t] <= 0), forall=(p, t))
    running = ol.sum(setup_cost[p] * setup[p, t] + stock[p, t] + 15 * lost[p, t], over=(p, t))
    spec.minimize("cost", ol.sum(2 * booked[t], over=t) + running)
    return spec.compile({"demand": rng.integers(20, 60, (3, size)), "setup_cost": rng.integers(60, 140, 3)})


def demand_scenarios(model: ol.Model, count: int, seed: int = 0, spread: float = 0.3) -> dict[str, dict]:
    """Scenarios for `booked_hours` or `stochastic_commitment`, in which demand is off by up to `spread`."""
    rng, nominal = np.random.default_rng(seed), model.data["demand"]
    errors = (rng.uniform(-1, 1, (count, 1)) + rng.uniform(-1, 1, (count, len(nominal)))) * spread / 2
    return {f"s{n}": {"demand": (nominal * (1 + error)).round()} for n, error in enumerate(errors)}


def stochastic_commitment(size: int, seed: int = 0) -> ol.Model:
    """Four slow units committed ahead for `size` hours, and three fast ones started as demand requires."""
    rng = np.random.default_rng(seed)
    spec = ol.Spec("Commitment with fast starts")
    g, f, t = spec.set("slow", range(4)), spec.set("fast", range(3)), spec.set("hour", range(size))
    u = t.alias("earlier")
    demand, most, fuel = spec.param("demand", t), spec.param("most", g), spec.param("fuel", g)
    fast_fuel = spec.param("fast_fuel", f)

    on, start = spec.binary("on", g, t, before=0), spec.var("start", g, t, lb=0)
    running, fired = spec.binary("running", f, t, before=0), spec.var("fired", f, t, lb=0)
    power, topup = spec.var("power", g, t, lb=0), spec.var("topup", f, t, lb=0)
    shed, spilt = spec.var("shed", t, lb=0), spec.var("spilt", t, lb=0)

    supply = ol.sum(power[g, t], over=g) + ol.sum(topup[f, t], over=f)
    spec.constraint("meet", supply + shed[t] - spilt[t] == demand[t], forall=t)
    spec.constraint("high", power[g, t] <= most[g] * on[g, t], forall=(g, t))
    spec.constraint("low", power[g, t] >= 0.45 * most[g] * on[g, t], forall=(g, t))
    spec.constraint("starting", start[g, t] >= on[g, t] - on[g, t - 1], forall=(g, t))
    spec.constraint("stay_on", ol.sum(start[g, u], over=u, where=(u <= t) & (u > t - 4)) <= on[g, t], (g, t))
    spec.constraint("fast_high", topup[f, t] <= 60 * running[f, t], forall=(f, t))
    spec.constraint("fast_low", topup[f, t] >= 25 * running[f, t], forall=(f, t))
    spec.constraint("firing", fired[f, t] >= running[f, t] - running[f, t - 1], forall=(f, t))
    slow = fuel[g] * power[g, t] + most[g] * (8 * on[g, t] + 20 * start[g, t])
    fast = fast_fuel[f] * topup[f, t] + 400 * running[f, t] + 300 * fired[f, t]
    spec.minimize("cost", ol.sum(ol.sum(slow, over=g) + ol.sum(fast, over=f) + 500 * shed[t], over=t))

    sizes = rng.integers(120, 260, 4)
    return spec.compile(
        {
            "demand": (0.95 * sizes.sum() * _load(size, rng)).round(),
            "most": sizes,
            "fuel": rng.uniform(20, 40, 4),
            "fast_fuel": rng.uniform(45, 65, 3),
        }
    )


def _load(hours: int, rng: np.random.Generator) -> np.ndarray:
    """Demand as a share of its peak, with a daily and a weekly swing."""
    h = np.arange(hours)
    daily = 0.2 * np.sin(2 * np.pi * (h - 9) / 24)
    return 0.72 + daily - 0.07 * (h // 24 % 7 > 4) + rng.normal(0, 0.015, hours)
