"""Seeded small nonlinear models, each with an answer that owes nothing to a solver."""

from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

import orlop as ol


@dataclass
class Case:
    """`best` is the optimum, or None where there is no point. Unless `exact`, it is some point's value."""

    model: ol.Model
    best: float | None
    unit: float = 1.0
    exact: bool = True

    def fault(self, found):
        """What is wrong with an answer, if anything is."""
        if found.status == "unbounded" or (found.status == "infeasible" and self.best is not None):
            return f"{found.status}, but the best is {self.best}"
        if self.best is None:
            return "a point where there is none" if self.exact and found.point is not None else None
        sign, slack = self.model.objective.sign, 1e-5 * (abs(self.best) + self.unit)
        if found.bound is not None and sign * (found.bound - self.best) > slack:
            return f"the bound {found.bound} passes {self.best}"
        if self.exact and found.point is not None and sign * (self.best - found.objective) > 10 * slack:
            return f"{found.objective} beats the optimum {self.best}"
        return None


def quadratic(seed, *, convex, integers=0, scaled=False, layout="full"):
    """x'Qx + c'x on a box with up to two rows. `layout` says how Q is written, and changes nothing else."""
    rng = np.random.default_rng(seed)
    n, m = int(rng.integers(2, 5)), int(rng.integers(0, 3))
    root = rng.integers(-3, 4, (int(rng.integers(1, n + 1)) if convex else n, n)).astype(float)
    q = root.T @ root if convex else root + root.T
    c, a, b = rng.integers(-9, 10, n), rng.integers(-3, 4, (m, n)), rng.integers(-2, 6, m)
    lower, upper = rng.integers(-3, 1, n), rng.integers(1, 4, n)
    sign = float(rng.choice([1, -1]))
    units = 10.0 ** rng.integers(-3, 7) * 10.0 ** rng.integers(0, 2, n) if scaled else np.ones(n)
    units[:integers], price = 1.0, 10.0 ** rng.integers(-4, 10) if scaled else 1.0
    written = {"full": q, "upper": np.triu(q) + np.triu(q, 1), "lower": np.tril(q) + np.tril(q, -1)}
    pairs = list(product(range(n), repeat=2))[:: -1 if layout == "lower" else 1]

    spec = ol.Spec(f"Quadratic {seed}")
    x = [
        (spec.integer if k < integers else spec.var)(f"x{k}", lb=lower[k] * units[k], ub=upper[k] * units[k])
        * (1 / units[k])
        for k in range(n)
    ]
    for k in range(m):
        spec.constraint(f"row{k}", sum(a[k, j] * x[j] for j in range(n)) * units.max() <= b[k] * units.max())
    value = sum(written[layout][i, j] * x[i] * x[j] for i, j in pairs) + sum(c[j] * x[j] for j in range(n))
    (spec.minimize if sign > 0 else spec.maximize)("goal", sign * price * value)
    least = _least_quadratic(q, c, a, b, lower, upper, min(integers, n))
    return Case(spec.compile(), None if least is None else sign * price * least, price)


def _least_quadratic(q, c, a, b, lower, upper, integers):
    """The optimum is a stationary point of some face, so try every face for every choice of integers."""
    n = len(c)
    eye, values = np.eye(n), []
    normals = np.vstack([a, eye[integers:], -eye[integers:]])
    sides = np.concatenate([b, upper[integers:], -lower[integers:]])
    for choice in product(*(range(lower[k], upper[k] + 1) for k in range(integers))):
        for count in range(n - integers + 1):
            for active in map(list, combinations(range(len(sides)), count)):
                face = np.vstack([normals[active], eye[:integers]])
                system = np.block([[2 * q, face.T], [face, np.zeros((len(face), len(face)))]])
                if abs(np.linalg.det(system)) > 1e-9:
                    x = np.linalg.solve(system, np.concatenate([-c, sides[active], choice]))[:n]
                    values += [x @ q @ x + c @ x] * bool((normals @ x <= sides + 1e-9).all())
    return min(values, default=None)


# Each keeps its operand in the domain, wherever that lies. `f` is `ol` or its likeness on arrays.
_UNARY = [
    lambda f, a: a**2,
    lambda f, a: a * a,
    lambda f, a: abs(a),
    lambda f, a: -a,
    lambda f, a: f.max(a, 0.5),
    lambda f, a: f.min(a, 1),
    lambda f, a: np.exp(0.3 * a),
    lambda f, a: 0.7**a,
    lambda f, a: np.sqrt(a**2 + 1),
    lambda f, a: np.log(abs(a) + 1),
    lambda f, a: 0.1 * a**3,
    lambda f, a: 0.05 * a**4,
    lambda f, a: abs(a) ** 1.5,
    lambda f, a: np.sin(a),
]
_OF_POSITIVE = [
    np.sqrt,
    np.log,
    np.log10,
    np.cbrt,
    lambda a: 2 / a,
    lambda a: -1 / a,
    lambda a: a**-2,
    lambda a: a**0.3,
    lambda a: 1 / -a,
]
_BINARY = [
    lambda f, a, b: a + b,
    lambda f, a, b: a + 2 * b,
    lambda f, a, b: a - b,
    lambda f, a, b: a * b,
    lambda f, a, b: f.norm(a, b),
    lambda f, a, b: f.max(a, b),
    lambda f, a, b: a / (b**2 + 1),
]


class _OnArrays:
    max, min, norm = np.maximum, np.minimum, np.hypot

    @staticmethod
    def piecewise(a, xs, ys):
        return np.interp(a, xs, ys)


def _tree(rng, depth):
    """A function of (f, x, y, z), in which y is positive and z is binary."""
    kind, weights = rng.integers(0, 3 if depth else 1), rng.integers(-2, 3, 3)
    if kind == 1 or (kind == 0 and depth > 1):
        outer, inner = _UNARY[rng.integers(len(_UNARY))], _tree(rng, depth - 1)
        return lambda f, *at: outer(f, inner(f, *at))
    if kind == 2:
        outer, left, right = _BINARY[rng.integers(len(_BINARY))], _tree(rng, depth - 1), _tree(rng, depth - 1)
        return lambda f, *at: outer(f, left(f, *at), right(f, *at))
    curve = _OF_POSITIVE[rng.integers(len(_OF_POSITIVE))]
    leaves = [
        lambda f, x, y, z: x - 0.5 * weights[0],
        lambda f, x, y, z: (weights[0] or 1) * x + weights[1] * y + weights[2],
        lambda f, x, y, z: y - x,
        lambda f, x, y, z: curve(y),
        lambda f, x, y, z: curve(y + x + 2),
        lambda f, x, y, z: x**2 / y,
        lambda f, x, y, z: z * x + y,
        lambda f, x, y, z: f.piecewise(x, [-2, 0, 1, 2], [*weights, 1]),
    ]
    return leaves[rng.integers(len(leaves))]


def composed(seed):
    """Random compositions of every term and rewrite in two variables and a binary, against a fine grid."""
    rng = np.random.default_rng(seed)
    goal, limit = _tree(rng, int(rng.integers(1, 4))), _tree(rng, int(rng.integers(0, 3)))
    sign, side, has_binary = float(rng.choice([1, 1, -1])), float(rng.choice([1, 1, -1])), rng.random() < 0.4
    grid = np.meshgrid(np.linspace(-2, 2, 161), np.linspace(0.5, 3, 101), [0.0, 1.0][not has_binary :])
    with np.errstate(all="ignore"):
        values, used = sign * goal(_OnArrays, *grid) + 0.3 * grid[2], side * limit(_OnArrays, *grid)
    if not (np.abs(values).max() < 1e4 and np.abs(used).max() < 1e4):
        return composed(seed + 1_000_003)
    most = round(float(np.quantile(used, rng.uniform(0.1, 1))), 2) + 0.01

    spec = ol.Spec(f"Composed {seed}")
    x, y = spec.var("x", lb=-2, ub=2), spec.var("y", lb=0.5, ub=3)
    z = spec.binary("z") if has_binary else 1.0
    spec.constraint("limit", side * limit(ol, x, y, z) <= most)
    spec.minimize("goal", sign * goal(ol, x, y, z) + 0.3 * z)
    return Case(spec.compile(), float(values[used <= most].min()), exact=False)
