"""Classical nonlinear models, each with its published optimum."""

from functools import partial

import numpy as np

import orlop as ol


def haverly(price_b=16, demand_x=100):
    """Pooling (Haverly, 1978)."""
    spec = ol.Spec("Haverly")
    a, b, px, py, cx, cy = (spec.var(name, lb=0) for name in ("a", "b", "px", "py", "cx", "cy"))
    q = spec.var("q", lb=1, ub=3)
    spec.constraint("pool", a + b == px + py)
    spec.constraint("sulphur", 3 * a + b == q * (px + py))
    spec.constraint("demand_x", px + cx <= demand_x)
    spec.constraint("demand_y", py + cy <= 200)
    spec.constraint("quality_x", q * px + 2 * cx <= 2.5 * (px + cx))
    spec.constraint("quality_y", q * py + 2 * cy <= 1.5 * (py + cy))
    spec.minimize("cost", 6 * a + price_b * b + 10 * (cx + cy) - 9 * (px + cx) - 15 * (py + cy))
    return spec.compile()


def hs071():
    """Hock and Schittkowski (1981), problem 71."""
    spec = ol.Spec("HS071")
    i = spec.set("i", [1, 2, 3, 4])
    x = spec.var("x", i, lb=1, ub=5)
    spec.constraint("volume", x[1] * x[2] * x[3] * x[4] >= 25)
    spec.constraint("sphere", ol.sum(x[i] ** 2, over=i) == 40)
    spec.minimize("f", x[1] * x[4] * (x[1] + x[2] + x[3]) + x[3])
    return spec.compile()


def synthes1():
    """Duran and Grossmann (1986), test problem 1."""
    spec = ol.Spec("Synthes1")
    x1, x2, x3 = (spec.var(f"x{k}", lb=0, ub=most) for k, most in ((1, 2), (2, 2), (3, 1)))
    y1, y2, y3 = (spec.binary(f"y{k}") for k in (1, 2, 3))
    first, second = np.log(x2 + 1), np.log(x1 - x2 + 1)
    spec.constraint("yield", 0.8 * first + 0.96 * second - 0.8 * x3 >= 0)
    spec.constraint("third", first + 1.2 * second - x3 - 2 * y3 >= -2)
    spec.constraint("part", x2 <= x1)
    spec.constraint("unit1", x2 <= 2 * y1)
    spec.constraint("unit2", x1 - x2 <= 2 * y2)
    spec.constraint("either", y1 + y2 <= 1)
    spec.minimize("cost", 5 * y1 + 6 * y2 + 8 * y3 + 10 * x1 - 7 * x3 - 18 * first - 19.2 * second + 10)
    return spec.compile()


def ex1223b():
    """Yuan, Zhang, Pibouleau and Domenech (1988)."""
    spec = ol.Spec("Ex1223b")
    x1, x2, x3 = (spec.var(f"x{k}", lb=0, ub=10) for k in (1, 2, 3))
    y1, y2, y3, y4 = (spec.binary(f"y{k}") for k in (1, 2, 3, 4))
    limits = [
        y1 + y2 + y3 + x1 + x2 + x3 <= 5,
        y3**2 + x1**2 + x2**2 + x3**2 <= 5.5,
        y1 + x1 <= 1.2,
        y2 + x2 <= 1.8,
        y3 + x3 <= 2.5,
        y4 + x1 <= 1.2,
        y2**2 + x2**2 <= 1.64,
        y3**2 + x3**2 <= 4.25,
        y2**2 + x3**2 <= 4.64,
    ]
    for number, limit in enumerate(limits):
        spec.constraint(f"limit{number}", limit)
    squares = ((y1, 1), (y2, 2), (y3, 1), (x1, 1), (x2, 2), (x3, 3))
    spec.minimize("f", sum((each - aim) ** 2 for each, aim in squares) - np.log(y4 + 1))
    return spec.compile()


def ex1221():
    """Kocis and Grossmann (1988)."""
    spec = ol.Spec("Ex1221")
    x1, x2 = (spec.var(f"x{k}", lb=0, ub=10) for k in (1, 2))
    y1, y2, y3 = (spec.binary(f"y{k}") for k in (1, 2, 3))
    spec.constraint("first", x1**2 + y1 == 1.25)
    spec.constraint("second", x2**1.5 + 1.5 * y2 == 3)
    spec.constraint("limit1", x1 + y1 <= 1.6)
    spec.constraint("limit2", 1.333 * x2 + y2 <= 3)
    spec.constraint("needs", y3 <= y1 + y2)
    spec.minimize("f", 2 * x1 + 3 * x2 + 1.5 * y1 + 2 * y2 - 0.5 * y3)
    return spec.compile()


def dispatch(hours, units, *, binary=True):
    """Units with fixed and quadratic costs, a price on ramping up, and a size that costs ever more."""
    spec = ol.Spec("Dispatch")
    t, g = spec.set("hour", range(hours)), spec.set("unit", range(units))
    demand, price = spec.param("demand", t), spec.param("price", g)
    power, size = spec.var("power", g, t, lb=0, ub=10), spec.var("size", g, lb=0, ub=10)
    on = (spec.binary if binary else partial(spec.var, lb=0, ub=1))("on", g, t)
    spec.constraint("meet", ol.sum(power[g, t], over=g) >= demand[t], forall=t)
    spec.constraint("run", power[g, t] <= 10 * on[g, t], forall=(g, t))
    spec.constraint("fit", power[g, t] <= size[g], forall=(g, t))
    running = ol.sum(price[g] * power[g, t] ** 2 + 8 * on[g, t], over=(g, t))
    ramping = ol.sum(ol.max(power[g, t] - power[g, t - 1], 0) ** 2, over=(g, t), where=t > t.first)
    spec.minimize("cost", running + ramping + ol.sum(size[g] ** 1.5, over=g))
    return spec.compile(
        {"demand": np.random.default_rng(0).uniform(3, 16, hours), "price": np.linspace(0.5, 2, units)}
    )


def portfolio(path, gain=None, held=None):
    """A case of OR-Library. With `held`, exactly so many assets each have at least a hundredth."""
    numbers = np.array(path.read_text().split(), float)
    count = int(numbers[0])
    mean, deviation = numbers[1 : 1 + 2 * count].reshape(-1, 2).T
    first, second, values = numbers[1 + 2 * count :].reshape(-1, 3).T
    correlation = np.zeros((count, count))
    correlation[first.astype(int) - 1, second.astype(int) - 1] = values
    covariance = (correlation + np.triu(correlation, 1).T) * np.outer(deviation, deviation)

    spec = ol.Spec("Portfolio")
    i = spec.set("asset", range(count))
    j = i.alias("other")
    w = spec.var("share", i, lb=0, ub=1)
    total = ol.sum(spec.param("mean", i)[i] * w[i], over=i)
    spec.constraint("invested", ol.sum(w[i], over=i) == 1)
    spec.minimize("variance", ol.sum(spec.param("covariance", i, j)[i, j] * w[i] * w[j], over=(i, j)))
    spec.maximize("gain", total)
    if gain is not None:
        spec.constraint("wanted", total == gain)
    if held is not None:
        own = spec.binary("own", i)
        spec.constraint("count", ol.sum(own[i], over=i) == held)
        spec.constraint("stake", ol.between(0.01 * own[i], w[i], own[i]), forall=i)
    return spec.compile({"mean": mean, "covariance": covariance})


# The model, whether it is convex, and its optimum.
CLASSICS = {
    "haverly1": (haverly, False, -400),
    "haverly2": (lambda: haverly(16, 600), False, -600),
    "haverly3": (lambda: haverly(13, 100), False, -750),
    "hs071": (hs071, False, 17.0140173),
    "synthes1": (synthes1, True, 6.009759),
    "ex1223b": (ex1223b, True, 4.579582),
    "ex1221": (ex1221, False, 7.667180),
}
