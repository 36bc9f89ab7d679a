"""The compiler against plain loops, on random specs."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import orlop as ol
from orlop.dsl.compiler import joins
from tests.dsl.random_specs import World

seeds = st.integers(0, 2**32)


@pytest.fixture(autouse=True)
def join_even_the_smallest_sets(monkeypatch):
    monkeypatch.setattr(joins, "FEW_ROWS", 0)


@settings(max_examples=120)
@given(seeds)
def test_each_row_has_the_labels_and_the_value_that_loops_give(seed):
    world = World(seed, rewrites=False)
    world.name_expression()
    bound = world.rng.sample(list(world.index), world.rng.randint(1, 3))
    body, (forall, where) = world.expr(bound), world.domain([], bound)
    world.spec.constraint("rows", body.node <= 0, forall=forall, where=where.node)
    model = world.spec.compile(world.data())
    point = world.point()
    rows = [env for env in world.envs({"x": point}, bound) if where.loop(env)]
    assert list(model.rows.blocks["rows"].index()) == [
        world.labels(bound, [env[n] for n in bound]) for env in rows
    ]
    ours = model.rows.matrix @ np.array(list(point.values())) - model.rows.upper
    assert ours.tolist() == [body.loop(env) for env in rows]


@settings(max_examples=60)
@given(seeds)
def test_a_point_has_the_expressions_objective_and_verdict_that_loops_give(seed):
    world = World(seed)
    name, named = world.name_expression()
    holds, paid, goal = world.constrain("rule"), world.soft_rule("wish"), world.expr([])
    world.spec.minimize("goal", goal.node)
    model = world.spec.compile(world.data())
    for point in (world.point() for _ in range(3)):
        solution = model.evaluate(world.values(point))
        assert solution[name].tolist() == [named(env) for env in world.envs({"x": point}, "at")]
        assert solution.objective == pytest.approx(goal.loop({"x": point}) + paid(point))
        assert (solution.status == "feasible") == holds(point)


@settings(max_examples=60)
@given(seeds)
@example(11)  # a join binds the indices of a soft choice out of order
def test_rewrites_keep_the_optimum_that_enumeration_finds(seed):
    world = World(seed, sizes=(1, 3) if seed % 2 else (2, 2), domain=(-1, 1))
    world.name_expression()
    tests = [world.constrain(f"rule{k}") for k in range(2)]
    goal, line, paid = world.expr([]), world.piecewise([]), world.soft_rule("wish")
    world.spec.minimize("least", goal.node + line.node)
    world.spec.maximize("most", goal.node + line.node)
    model = world.spec.compile(world.data())
    points = [point for point in world.points() if all(test(point) for test in tests)]
    for name, best, sign in (("least", min, 1), ("most", max, -1)):
        values = [goal.loop({"x": p}) + line.loop({"x": p}) + sign * paid(p) for p in points]
        solution = ol.solve(model, objective=name)
        assert solution.status == ("optimal" if values else "infeasible")
        assert solution.objective == (pytest.approx(best(values)) if values else None)


@settings(max_examples=30)
@given(seeds)
def test_with_data_equals_compiling_afresh(seed):
    world = World(seed)
    world.name_expression()
    world.constrain("first")
    world.constrain("second")
    world.soft_rule("wish")
    world.spec.minimize("goal", world.expr([]).node)
    model = world.spec.compile(world.data())
    name = world.rng.choice(list(world.tables))
    other = World(seed + 1).tables[name]
    world.tables[name] = other if name in ("open", "arc") else world.tables[name] | other
    updated, fresh = model.with_data({name: world.data()[name]}), world.spec.compile(world.data())
    for ours, theirs in ((updated.rows, fresh.rows), (updated.implications.rows, fresh.implications.rows)):
        assert (ours.matrix != theirs.matrix).nnz == 0
        assert (ours.lower.tolist(), ours.upper.tolist()) == (theirs.lower.tolist(), theirs.upper.tolist())
    assert updated.implications.trigger.tolist() == fresh.implications.trigger.tolist()
    assert updated.objective.coefficients.tolist() == fresh.objective.coefficients.tolist()
    assert updated.objective.constant == fresh.objective.constant
