"""An answer does not depend on the units of money or of goods."""

from functools import partial

import numpy as np
import pytest

import orlop as ol
from orlop.decomposition.common.units import objective_unit


def depots(seed, *, money=1.0, goods=1.0):
    """Depots to lease and enlarge, with dear shortage. Every cost is proportional to `money * goods`."""
    rng = np.random.default_rng(seed)
    spec = ol.Spec("Depots")
    d, c = spec.set("depot", range(5)), spec.set("customer", range(6))
    demand, freight = spec.param("demand", c), spec.param("freight", d, c)
    rent, room, boom = spec.param("rent", d), spec.param("room", d), spec.param("boom", default=1.0)
    lease, annex = spec.binary("lease", d), spec.var("annex", d, lb=0, ub=2)
    ship, short = spec.var("ship", d, c, lb=0), spec.var("short", c, lb=0, ub=boom * demand[c])
    spec.constraint("meet", ol.sum(ship[d, c], over=d) + short[c] == boom * demand[c], forall=c)
    spec.constraint("fits", ol.sum(ship[d, c], over=c) <= room[d] * (lease[d] + 0.1 * annex[d]), forall=d)
    spec.constraint("attached", annex[d] <= 2 * lease[d], forall=d)
    running = ol.sum(freight[d, c] * ship[d, c], over=(d, c)) + ol.sum(1e4 * short[c], over=c)
    spec.minimize("cost", money * (ol.sum(rent[d] * (lease[d] + 0.2 * annex[d]), over=d) + running))
    return spec.compile(
        {
            "demand": goods * rng.integers(100, 300, 6),
            "freight": rng.uniform(1, 9, (5, 6)).round(1),
            "rent": goods * rng.integers(1000, 3000, 5),
            "room": goods * rng.integers(300, 700, 5),
        }
    )


BOOMS = {"low": {"boom": 0.7}, "middle": {}, "high": {"boom": 1.2}}


def power_stations(seed):
    """Whole stations of 1,000 MW for a peak of 10 GW, at ordinary prices: some 4e9 a year."""
    rng = np.random.default_rng(seed)
    spec = ol.Spec("Power stations")
    g, t = spec.set("kind", range(4)), spec.set("month", range(12))
    demand, available = spec.param("demand", t), spec.param("available", g, t)
    annuity, fuel = spec.param("annuity", g), spec.param("fuel", g)
    build = spec.integer("build", g, lb=0)
    power, shed = spec.var("power", g, t, lb=0), spec.var("shed", t, lb=0, ub=demand[t])
    spec.constraint("meet", ol.sum(power[g, t], over=g) + shed[t] == demand[t], forall=t)
    spec.constraint("output", power[g, t] <= 1000 * available[g, t] * build[g], forall=(g, t))
    running = ol.sum(fuel[g] * power[g, t], over=(g, t)) + ol.sum(1e4 * shed[t], over=t)
    spec.minimize("cost", ol.sum(1000 * annuity[g] * build[g], over=g) + 730 * running)
    return spec.compile(
        {
            "demand": (1e4 * rng.uniform(0.5, 1, 12)).round(),
            "available": rng.uniform(0.05, 1, (4, 12)).round(2),
            "annuity": rng.uniform(5e4, 3e5, 4).round(-3),
            "fuel": rng.uniform(0, 90, 4).round(),
        }
    )


def assert_optimal(found, objective):
    assert found.status == "optimal", found.message
    assert found.objective == pytest.approx(objective, rel=1e-5)


UNITS = pytest.mark.parametrize(("money", "goods"), [(100, 1e5), (1e9, 1), (1e-9, 1)])


@UNITS
def test_regret(money, goods):
    plain = ol.minmax_regret(depots(1), BOOMS, ["lease"])
    found = ol.minmax_regret(depots(1, money=money, goods=goods), BOOMS, ["lease"])
    assert found.status == "optimal"
    assert found.regret / (money * goods) == pytest.approx(plain.regret, rel=1e-3)


@UNITS
@pytest.mark.parametrize("method", ["extensive", "benders"])
def test_cvar(money, goods, method):
    run = partial(ol.two_stage, scenarios=BOOMS, first_stage=["lease"], cvar_weight=0.5, cvar_level=0.6)
    found = run(depots(1, money=money, goods=goods), method=method)
    assert_optimal(found.solution, money * goods * run(depots(1)).objective)


@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize("seed", range(3))
def test_benders_with_the_costs_of_a_power_system(seed, solver):
    model = power_stations(seed)
    assert_optimal(ol.benders(model, solver=solver), ol.solve(model).objective)


def test_a_checkpoint_with_no_units_resumes_in_the_users(tmp_path, monkeypatch):
    model, cvar = depots(1, money=1e4), {"first_stage": ["lease"], "cvar_weight": 0.5}
    assert objective_unit(model) > 1
    with monkeypatch.context() as patch:
        for module in ("common.cutting.incumbent", "two_stage.driver"):
            patch.setattr(f"orlop.decomposition.{module}.objective_unit", lambda model: 1.0)
        ol.benders(model, gap=0.5, checkpoint=tmp_path / "cuts")
        first = ol.two_stage(model, BOOMS, **cvar, checkpoint=tmp_path / "cvar")
    (tmp_path / "cuts" / "records" / "units.npz").unlink()
    assert_optimal(ol.benders(model, checkpoint=tmp_path / "cuts"), ol.solve(model).objective)
    again = ol.two_stage(model, BOOMS, **cvar, checkpoint=tmp_path / "cvar")
    assert (again.objective, len(again.history)) == (first.objective, 1)
