"""Seeded small models that fall into blocks, of every kind that column generation has to get right."""

import numpy as np

import orlop as ol


def blocks(seed: int) -> ol.Model:
    """Random rows around a hidden plan. The seed decides the sense, which blocks are alike, the kinds of
    variables and rows, whether there are implications, rewrites, rays or shared columns, and the units."""
    rng = np.random.default_rng(seed)
    count, width, own, linking = rng.integers([2, 2, 1, 1], [5, 5, 3, 4]).tolist()
    kinds = np.sort(rng.integers(0, rng.integers(1, count + 1), count))
    spec = ol.Spec("Blocks")
    b, j = spec.set("block", range(count)), spec.set("activity", range(width))
    r, k = spec.set("rule", range(own)), spec.set("resource", range(linking))
    data = {}

    def param(name, values, *indices):
        data[name] = values
        return spec.param(name, *indices)[indices]

    def numbers(low, high, *shape):
        return rng.integers(low, high + 1, (count, *shape))[kinds].astype(float)

    def chance(share):
        return rng.random() < share

    def limit(name, side, values, forall):
        """Rows that the hidden plan meets, unless they are shifted."""
        values, kind = (
            np.asarray(values),
            rng.choice(["most", "least", "equal", "between"], p=[0.4, 0.3, 0.2, 0.1]),
        )
        level = param(f"{name}_level", unit * (values + chance(0.15) * rng.integers(-3, 4)), *forall)
        room = unit * int(rng.integers(0, 4))
        rows = {"most": side <= level + room, "least": side >= level - room, "equal": side == level}
        spec.constraint(name, rows.get(kind, ol.between(level - room, side, level + room)), forall=forall)

    unit, price = (10.0 ** rng.integers(-3, 6) if chance(0.15) else 1.0 for _ in range(2))
    low, high = (-2 if chance(0.2) else 0), int(rng.choice([1, 1, 3, 6]))
    endless = chance(0.2)
    x = spec.integer("x", b, j, lb=low, ub=None if endless and chance(0.5) else high)
    hidden = numbers(low, high, width)
    weight, use = numbers(-2, 7, own, width), numbers(-1, 4, linking, width) * (rng.random(width) < 0.8)
    inside = ol.sum(param("weight", unit * weight, b, r, j) * x[b, j], over=j)
    across = ol.sum(param("use", unit * use, b, k, j) * x[b, j], over=(b, j))
    cost = ol.sum(param("cost", numbers(-9, 9, width), b, j) * x[b, j], over=(b, j))
    own_level, level = np.einsum("brj,bj->br", weight, hidden), np.einsum("bkj,bj->k", use, hidden)
    if endless or chance(0.5):
        y = spec.var("y", b, lb=0, ub=None if endless else 4.5)
        inside = inside + param("y_weight", unit * numbers(-3, 2, own), b, r) * y[b]
        across = across + ol.sum(param("y_use", unit * numbers(0, 3, linking), b, k) * y[b], over=b)
        cost = cost + ol.sum(param("y_cost", numbers(-4, 8) / 2, b) * y[b], over=b)
    if not endless and chance(0.4):
        on = spec.binary("on", b)
        spec.constraint("needs_on", ol.implies(on[b] == 0, x[b, j] <= 0), forall=(b, j))
        cost = cost + ol.sum(param("on_cost", numbers(0, 9), b) * on[b], over=b)
        if chance(0.3):
            spec.constraint("crowds", ol.implies(on[b.first] == 1, ol.sum(x[b, j.last], over=b) <= high))
    if not endless and chance(0.2):
        cost = cost + int(rng.choice([-2, 3])) * ol.sum(abs(x[b, j.first] - x[b, j.last]), over=b)
    if chance(0.4):
        extra = (spec.integer if chance(0.5) else spec.var)("extra", k, lb=0, ub=None if chance(0.5) else 5)
        across = across + unit * int(rng.choice([-3, -1, 2])) * extra[k]
        cost = cost + int(rng.integers(1, 9)) * ol.sum(extra[k], over=k)
    if chance(0.2):
        peak = spec.var("peak", lb=low)
        spec.constraint("below_peak", x[b, j.first] <= peak, forall=b)
        cost = cost + 2.5 * peak
    limit("own", inside, own_level, (b, r))
    limit("linking", across, level, (k,))
    cost = price * (cost + chance(0.5) * 7.5)
    spec.maximize("value", -cost) if chance(0.5) else spec.minimize("value", cost)
    return spec.compile(data)


def knapsacks(seed: int) -> ol.Model:
    """Items, many of them alike, in bins of one or two sizes: to be packed, covered or chosen for profit."""
    rng = np.random.default_rng(seed)
    items, bins = int(rng.integers(4, 11)), int(rng.integers(2, 6))
    spec = ol.Spec("Knapsacks")
    i, b = spec.set("item", range(items)), spec.set("bin", range(bins))
    size, capacity, wanted = spec.param("size", i), spec.param("capacity", b), int(rng.choice([1, 1, 2, 3]))
    put = spec.integer("put", i, b, lb=0, ub=[1, 2, None][rng.integers(3)])
    used = spec.binary("used", b)
    load, placed = ol.sum(size[i] * put[i, b], over=i), ol.sum(put[i, b], over=b)
    opening, aim = rng.integers(3), rng.integers(3)
    spec.constraint("fits", load <= capacity[b] * (1 if opening == 1 else used[b]), forall=b)
    if opening == 1:
        spec.constraint("closed", ol.implies(used[b] == 0, ol.sum(put[i, b], over=i) <= 0), forall=b)
    if opening == 2:
        spec.constraint("each", put[i, b] <= wanted * used[b], forall=(i, b))
    spec.constraint("placed", [placed == wanted, placed >= wanted, placed <= wanted][aim], forall=i)
    if seed % 4 == 3:
        before = used[b - 1] if seed % 8 == 3 else ol.sum(size[i] * put[i, b - 1], over=i)
        spec.constraint("in_order", (used[b] if seed % 8 == 3 else load) <= before, b, b.position > 0)
    rent = ol.sum(capacity[b] * used[b], over=b)
    if aim == 2:
        spec.maximize("profit", ol.sum((size[i] + 1) * put[i, b], over=(i, b)) - 0.5 * rent)
    else:
        spec.minimize("rent", rent)
    sizes = rng.choice(rng.integers(3, 15, 4), items) / rng.choice([1, 1, 10])
    level = max(wanted * sizes.sum() / bins * rng.uniform(0.95, 1.6), sizes.max())
    return spec.compile(
        {"size": sizes, "capacity": (level * rng.choice([1, rng.choice([1, 1.4])], bins)).round(1)}
    )
