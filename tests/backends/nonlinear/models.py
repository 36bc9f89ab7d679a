"""Models in two variables, with answers worked out by hand."""

import numpy as np

import orlop as ol

POSITIVE = {"lb": 0}


def plane(written, sense="minimize", *, integer=False, **bounds):
    """`written(x, y)` lists the objective and then the rows c0, c1 and so on."""
    spec = ol.Spec("Plane")
    goal, *rows = written(*((spec.integer if integer else spec.var)(name, **bounds) for name in "xy"))
    for number, row in enumerate(rows):
        spec.constraint(f"c{number}", row)
    getattr(spec, sense)("goal", goal)
    return spec.compile()


def _case(written, objective, dual=None, sense="minimize", **bounds):
    return lambda: (plane(written, sense, **bounds), objective, dual)


# The model, its optimum, and the dual of its first row.
CONVEX = {
    "quadratic": _case(lambda x, y: [x * x + x * y + y * y, x + y >= 3], 6.75, 4.5),
    "concave": _case(lambda x, y: [5 - (x - 1) ** 2 - (y - 2) ** 2, x + y <= 1], 3, 2, "maximize"),
    "hinge": _case(lambda x, y: [ol.max(x - 1, 0) ** 2 + abs(y) ** 2 - x - y], -1.5),
    "exact fit": _case(lambda x, y: [(x - 1) ** 2 + (y - x) ** 2], 0),
    "disc": _case(lambda x, y: [x + y, x**2 + y**2 <= 2], -2, -0.5),
    "idle side": _case(lambda x, y: [x + y, ol.between(0, x**2 + y**2, 2)], -2, -0.5),
    "far disc": _case(lambda x, y: [x - 3e4, (x - 3e4) ** 2 + (y - 4e4) ** 2 <= 4], -2, -0.25),
    "parabola": _case(lambda x, y: [y - 2 * x, x**2 <= y], -1, -1),
    "cone": _case(lambda x, y: [ol.norm(x - 3, y - 4), x <= 0, y <= 0], 5, -0.6),
    "root of squares": _case(lambda x, y: [np.sqrt((x - 3) ** 2 + (y - 4) ** 2), x <= 0, y <= 0], 5, -0.6),
    "tip of a cone": _case(lambda x, y: [3 * ol.norm(x - 3, y - 4) + np.hypot(x, y)], 5),
    "hyperbola": _case(lambda x, y: [x + y, x * y >= 4], 4, 0.5, **POSITIVE),
    "geometric mean": _case(lambda x, y: [np.sqrt(x * y), x + y <= 2], 1, 0.5, "maximize", **POSITIVE),
    "square over linear": _case(lambda x, y: [x**2 / y + y, x >= 2], 4, 2, **POSITIVE),
    "named": _case(lambda x, y: [y, y == (x - 1) ** 2 + 2], 2, 1, **POSITIVE),
    "exponential": _case(lambda x, y: [np.exp(x) + np.e**y, x + y >= 2], 2 * np.e, np.e),
    "logarithm": _case(lambda x, y: [np.log2(x) + np.log2(y), x + y <= 4], 2, 0.5 / np.log(2), "maximize"),
    "log1p": _case(lambda x, y: [np.log1p(x) + np.log1p(y), x + y <= 2], np.log(4), 0.5, "maximize"),
    "softplus": _case(lambda x, y: [np.logaddexp(0, x) + np.expm1(y) - y - x / 2], np.log(2)),
    "reciprocal": _case(lambda x, y: [1 / x + 4 / y, x + y <= 3], 3, -1, **POSITIVE),
    "powers": _case(lambda x, y: [x**1.5 + y**3 - 1.5 * x - 3 * y], -2.5, **POSITIVE),
    "roots": _case(lambda x, y: [2 * np.sqrt(x) + 3 * np.cbrt(y), x + y <= 2], 5, 1, "maximize", **POSITIVE),
}
