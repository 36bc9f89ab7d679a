"""Nonlinear models of any size, each with an optimum from linear algebra or a formula."""

import numpy as np
from scipy import linalg, special

import orlop as ol


def _vector(name, n, **bounds):
    spec = ol.Spec(name)
    i = spec.set("i", range(n))
    return spec, i, spec.param("c", i), spec.var("x", i, **bounds), np.random.default_rng(n).normal(size=n)


def _roughness(x, i):
    return ol.sum(x[i] ** 2, over=i) + ol.sum((x[i] - x[i - 1]) ** 2, over=i, where=i.value > 0)


def _through_roughness(c):
    """c'Q⁻¹c, for the matrix Q of `_roughness`."""
    diagonal = np.r_[2.0, np.full(len(c) - 2, 3.0), 2.0]
    return c @ linalg.solveh_banded(np.stack([-np.ones(len(c)), diagonal]), c)


def smoothing(n):
    """A sparse objective that does not come apart."""
    spec, i, c, x, values = _vector("Smoothing", n)
    spec.minimize("f", _roughness(x, i) - 2 * ol.sum(c[i] * x[i], over=i))
    return spec.compile({"c": values}), -_through_roughness(values)


def ellipsoid(n):
    """The same function as a row."""
    spec, i, c, x, values = _vector("Ellipsoid", n)
    spec.constraint("smooth", _roughness(x, i) <= 9)
    spec.maximize("f", ol.sum(c[i] * x[i], over=i))
    return spec.compile({"c": values}), 3 * np.sqrt(_through_roughness(values))


def ball(n):
    spec, i, c, x, values = _vector("Ball", n)
    spec.constraint("near", ol.sum(x[i] ** 2, over=i) <= 9)
    spec.minimize("f", ol.sum(c[i] * x[i], over=i))
    return spec.compile({"c": values}), -3 * np.linalg.norm(values)


def distance(n):
    """From a point to a plane."""
    spec, i, c, x, values = _vector("Distance", n)
    spec.constraint("plane", ol.sum(x[i], over=i) == n)
    spec.minimize("f", ol.norm(x[i] - c[i], over=i))
    return spec.compile({"c": values}), abs(n - values.sum()) / np.sqrt(n)


def entropy(n):
    spec, i, c, x, values = _vector("Entropy", n, lb=0)
    spec.constraint("whole", ol.sum(x[i], over=i) == 1)
    spec.minimize("f", ol.sum(x[i] * np.log(x[i]) - c[i] * x[i], over=i))
    return spec.compile({"c": values}), -special.logsumexp(values)


def fair_shares(n):
    spec, i, c, x, values = _vector("Fair shares", n, lb=0)
    spec.constraint("budget", ol.sum(x[i], over=i) <= n)
    spec.maximize("f", ol.sum(c[i] * np.log(x[i]), over=i))
    weights = np.exp(values)
    return spec.compile({"c": weights}), weights @ np.log(n * weights / weights.sum())


def rounding(n):
    """The nearest integers."""
    spec = ol.Spec("Rounding")
    i, values = spec.set("i", range(n)), 2 * np.random.default_rng(n).normal(size=n)
    c, x = spec.param("c", i), spec.integer("x", i, lb=-20, ub=20)
    spec.minimize("f", ol.sum((x[i] - c[i]) ** 2, over=i))
    return spec.compile({"c": values}), np.sum((values - values.round()) ** 2)


def far_corner(n):
    """Not convex: the corner of a box that is furthest from a point."""
    spec, i, c, x, values = _vector("Far corner", n, lb=-1, ub=1)
    spec.maximize("f", ol.sum((x[i] - c[i]) ** 2, over=i))
    return spec.compile({"c": values}), np.sum((1 + np.abs(values)) ** 2)


def far_corner_row(n):
    """The same function as a row."""
    spec, i, c, x, values = _vector("Far corner", n, lb=-1, ub=1)
    reach = spec.var("reach")
    spec.constraint("within", reach <= ol.sum((x[i] - c[i]) ** 2, over=i))
    spec.maximize("f", reach)
    return spec.compile({"c": values}), np.sum((1 + np.abs(values)) ** 2)


FAMILIES = smoothing, ellipsoid, ball, distance, entropy, fair_shares, rounding, far_corner, far_corner_row


def verdict(model, optimum, solver, time_limit):
    """One of "optimal", "open", "refused" and "WRONG", and the solution or the error."""
    sign, slack = model.objective.sign, 1e-5 * max(1, abs(optimum))
    try:
        found = ol.solve(model, solver, time_limit=time_limit, gap=1e-6)
    except ol.OrlopError as error:
        return "refused", error
    excess = np.inf if found.objective is None else sign * (found.objective - optimum)
    wrong = found.status in ("infeasible", "unbounded") or excess < -slack
    wrong |= found.bound is not None and sign * (found.bound - optimum) > slack
    wrong |= found.status == "optimal" and excess > slack
    return "WRONG" if wrong else "optimal" if found.status == "optimal" else "open", found
