"""Each mistake in a spec names its line and its cause."""

from functools import reduce
from types import SimpleNamespace

import numpy as np
import pytest

import orlop as ol

DATA = {"i": ["a", "b"], "t": [1, 2, 3], "cost": {"a": 1.5, "b": 0}, "arc": [("a", "b")], "part": {"a": 1}}


@pytest.fixture
def m():
    spec = ol.Spec()
    i, t = spec.set("i"), spec.set("t")
    j = i.alias("j")
    arc = spec.relation("arc", i, j)
    return SimpleNamespace(
        spec=spec,
        i=i,
        j=j,
        t=t,
        arc=arc,
        rule=spec.constraint,
        cost=spec.param("cost", i),
        part=spec.param("part", i),
        x=spec.var("x", i, t, lb=0),
        z=spec.var("z"),
        b=spec.binary("b", t),
        flow=spec.var("flow", i, j, where=arc[i, j]),
    )


def assert_names_its_line(caught, mistake, words):
    assert f"test_mistakes.py, line {mistake.__code__.co_firstlineno}" in str(caught.value)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda m: m.rule("r", m.x[m.i, m.t] <= 1, forall=m.i), "the index 't' is not bound"),
        (lambda m: m.rule("r", m.z <= 1, where=m.t > 1), "where= may use only"),
        (lambda m: m.spec.minimize("o", m.b[m.t]), "sum over it"),
        (lambda m: m.rule("r", ol.sum(m.b[m.t], over=m.t) <= 1, forall=m.t), "alias"),
        (lambda m: m.spec.var("v", m.i, ub=m.t.position), "own indices"),
        (lambda m: m.spec.var("v", m.i, ub=m.z), "parameters only"),
        (lambda m: m.spec.var("v", m.i, m.i), "twice"),
        (lambda m: m.spec.var("v", m.i, before={m.t: 0}), "not one of its indices"),
        (lambda m: m.spec.var("v", m.i, before=m.cost[m.i]), "other than 'i'"),
        (lambda m: m.spec.var("x"), "already taken"),
        (lambda m: m.spec.minimize("z", 2 * m.z), "already taken"),
        (lambda m: m.spec.var(m.i), "its name as text"),
        (lambda m: m.spec.set("s", [1, 2, 1]), "1 twice"),
        (lambda m: m.x[m.t, m.i], "subscript 1 of x[i, t] needs a member of 'i'"),
        (lambda m: m.x[m.i], "is x[i, t]"),
        (lambda m: m.x + 1, "is x[i, t]"),
        (lambda m: m.x[m.i, :], "an index or a label"),
        (lambda m: m.b[m.cost[m.i]], "spec.map"),
        (lambda m: m.b[m.t - 0.5], "an integer"),
        (lambda m: m.b[m.t - m.z], "parameters only"),
        (lambda m: 2 * m.t, "t.position"),
        (lambda m: m.t <= m.i, "needs a member of 't'"),
        (lambda m: m.b[m.t] == 1 & m.b[m.t] == 0, "brackets"),
        (lambda m: m.z <= 1 and m.z >= 0, "&, |, ~"),
        (lambda m: max(m.z, 0), "ol.max"),
        (lambda m: sum(m.b[k] for k in m.t), "ol.sum"),
        (lambda m: m.z * np.array([1, 2]), "spec.param"),
        (lambda m: np.array([1, 2]) * m.z, "spec.param"),
        (lambda m: m.z + float("nan"), "NaN"),
        (lambda m: m.rule("r", m.z < 1), "cannot keep <"),
        (lambda m: m.rule("r", m.z + 1), "must be a comparison"),
        (lambda m: m.rule("r", 1 <= 2), "already True"),
        (lambda m: m.rule("r", m.t >= 2), "goes in where="),
        (lambda m: m.rule("r", m.z <= 1, forall=m.arc[m.i, m.j]), "goes in where="),
        (lambda m: m.rule("r", m.z <= 1, forall=m.t, where=m.b[m.t] == 1), "ol.implies"),
        (lambda m: m.rule("r", ol.Spec().var("z") <= 1), "another spec"),
        (lambda m: ol.sum(m.b[m.t]), "over="),
        (lambda m: m.rule("r", reduce(lambda e, _: 2 * e + 1, range(900), m.z) <= 1), "nests more than 100"),
        (lambda m: ol.piecewise(m.z, [0, 1], [0]), "as many ys"),
    ],
)
def test_a_mistake_is_refused_as_it_is_written(m, mistake, words):
    with pytest.raises(ol.SpecError) as caught:
        mistake(m)
    assert_names_its_line(caught, mistake, words)


@pytest.mark.parametrize(
    ("mistake", "kind", "words"),
    [
        (
            lambda m: m.rule("r", m.b[m.t + 1] <= 1, forall=m.t),
            ol.SpecError,
            "at t = 3, 'b' is read off the end",
        ),
        (lambda m: m.spec.expression("e", m.b[m.t - 1], forall=m.t), ol.SpecError, "off the start"),
        (lambda m: m.rule("r", m.flow[m.i, m.j] <= 1, (m.i, m.j)), ol.SpecError, "flow[a, a] does not exist"),
        (
            lambda m: m.rule("r", m.z <= m.part[m.i], forall=m.i),
            ol.DataError,
            "'part' has no value for i = b",
        ),
        (lambda m: m.rule("r", m.z <= m.spec.param("p")), ol.DataError, "No data is given for 'p'"),
        (lambda m: m.rule("r", m.x["c", 1] <= 1), ol.DataError, "no member 'c'"),
        (lambda m: m.rule("r", m.b[m.t.last - m.cost[m.i]] <= 1, m.i), ol.DataError, "'cost' is fractional"),
        (
            lambda m: m.rule("r", m.z <= 1 / m.cost[m.i], m.i),
            ol.DataError,
            "at i = b, 'cost' gives a division",
        ),
        (lambda m: m.rule("r", m.z <= np.sqrt(-m.cost[m.i]), m.i), ol.DataError, "undefined"),
        (lambda m: m.rule("r", m.z >= np.inf), ol.DataError, "infinite or undefined right-hand side"),
        (lambda m: m.rule("r", np.inf * m.z <= 1), ol.DataError, "infinite or undefined coefficient"),
        (lambda m: m.rule("r", m.z <= m.i.value, m.i), ol.DataError, ".value needs numbers"),
        (
            lambda m: m.rule("r", m.z <= ol.max(m.t.value, over=m.t, where=m.t > 3)),
            ol.DataError,
            "over nothing",
        ),
        (lambda m: m.rule("r", ol.implies(m.z >= 1, m.b[1] <= 0)), ol.SpecError, "integer expressions"),
        (lambda m: m.rule("r", ol.piecewise(m.z, [1, 0], [0, 1]) <= 1), ol.DataError, "increasing order"),
        (lambda m: m.rule("r", m.z * m.z <= 1), ol.SpecError, "nonlinear"),
        (lambda m: m.spec.minimize("o", 1 / m.z), ol.SolverError, '"ga"'),
    ],
)
def test_a_mistake_that_takes_data_or_a_solver_to_see_names_its_line_too(m, mistake, kind, words):
    mistake(m)
    with pytest.raises(kind) as caught:
        ol.solve(m.spec.compile(DATA))
    assert_names_its_line(caught, mistake, words)


@pytest.mark.parametrize(
    "rule",
    [lambda m: ol.implies(m.b[1] == 0, m.x["b", 2] <= 0), lambda m: m.b[1] * abs(m.x["b", 2] - 1) <= 3],
)
def test_a_missing_big_m_names_the_variable_to_bound(m, rule):
    m.rule("r", rule(m))
    with pytest.raises(ol.SpecError, match=r"bound the variable x\[b, 2\] with ub="):
        ol.solve(m.spec.compile(DATA))


@pytest.mark.parametrize("too_large", ["variable", "constraint", "sum"])
def test_a_model_too_large_for_memory_is_refused_by_block_and_size(too_large):
    spec = ol.Spec()
    i = spec.set("i", range(100_000))
    j, k = i.alias("j"), i.alias("k")
    x = spec.var("x", i)
    if too_large == "variable":
        spec.var("huge", i, j, k)
    elif too_large == "constraint":
        spec.constraint("huge", x[i] + x[j] <= x[k], forall=(i, j, k))
    else:
        spec.constraint("huge", ol.sum(x[j] + k.value * x[i], over=(j, k)) <= 1, forall=i)
    with pytest.raises(ol.DataError, match="'huge' needs 1,000,000,000,000,000 entries"):
        spec.compile()
