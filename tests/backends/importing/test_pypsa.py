"""PyPSA builds linopy models, and reads its result tables from them."""

import numpy as np
import pandas as pd
import pytest

import orlop as ol

pypsa = pytest.importorskip("pypsa")
pytestmark = pytest.mark.filterwarnings("ignore")


def network(hours, extendable=False):
    n, h = pypsa.Network(), np.arange(hours)
    n.set_snapshots(pd.date_range("2030-01-01", periods=hours, freq="h"))
    n.add("Bus", "town")
    n.add("Load", "homes", bus="town", p_set=70 + 25 * np.sin(h / 24 * 2 * np.pi))
    wind = np.clip(0.4 + 0.4 * np.sin(h / 17) + 0.2 * np.sin(h / 5), 0, 1)
    n.add("Generator", "peaker", bus="town", p_nom=200, marginal_cost=120)
    if extendable:
        sized = {"bus": "town", "p_nom_extendable": True}
        n.add("Generator", "wind", p_max_pu=wind, capital_cost=15 * hours, **sized)
        n.add("Generator", "gas", marginal_cost=50, capital_cost=12 * hours, **sized)
    else:
        n.add("Generator", "wind", bus="town", p_nom=80, p_max_pu=wind)
        switched = {"committable": True, "p_min_pu": 0.4, "min_up_time": 4, "start_up_cost": 500}
        n.add("Generator", "coal", bus="town", p_nom=70, marginal_cost=30, **switched)
        n.add("StorageUnit", "battery", bus="town", p_nom=15, max_hours=3, efficiency_store=0.9)
    return n


def solved(n, driver):
    native = n.optimize.create_model()
    found = driver(ol.import_model(native))
    ol.load_solution(native, found)
    n.optimize.assign_solution()
    n.optimize.post_processing()
    return found


def own_optimum(n):
    n.optimize(solver_name="highs", output_flag=False, mip_rel_gap=1e-3)
    return n.objective


def test_a_month_of_commitment_and_storage():
    best = own_optimum(network(720))
    for driver, within in (
        (lambda model: ol.rolling_horizon(model, "snapshot", 72, 48, gap=1e-3), 0.02),
        (lambda model: ol.solve(model, "auto", gap=1e-3), 2e-3),
    ):
        found = solved(n := network(720), driver)
        assert n.objective == pytest.approx(found.objective) == pytest.approx(best, within)
        supply = n.generators_t.p.sum(axis=1) + n.storage_units_t.p["battery"]
        np.testing.assert_allclose(supply, n.loads_t.p_set["homes"], atol=1e-5)
        assert 0 < n.generators_t.status["coal"].mean() < 1


def test_quadratic_costs_and_their_prices():
    def curved():
        n = network(24)
        n.generators.loc["coal", ["committable", "p_min_pu", "marginal_cost_quadratic"]] = False, 0, 0.9
        return n

    ours, theirs = curved(), curved()
    best = own_optimum(theirs)
    rolled = solved(curved(), lambda model: ol.rolling_horizon(model, "snapshot", 16, 8))
    assert best * (1 - 1e-6) <= rolled.objective <= 1.02 * best
    native = ours.optimize.create_model()
    ol.load_solution(native, ol.solve(ol.import_model(native)))
    assert native.objective.value == pytest.approx(best, 1e-6)
    for each in (native, theirs.model):
        prices = each.constraints["Bus-nodal_balance"].dual.values.ravel()
        power = each.solution["Generator-p"].sel(name="coal").values
        inside = (power > 1) & (power < 69)
        assert inside.any() and prices[inside] == pytest.approx(30 + 1.8 * power[inside], 1e-3)


def test_extendable_capacity_by_benders():
    ours, theirs = network(96, True), network(96, True)
    found = solved(ours, lambda model: ol.benders(model, ["Generator-p_nom"]))
    assert found.objective == pytest.approx(own_optimum(theirs), 1e-5)
    np.testing.assert_allclose(ours.generators.p_nom_opt, theirs.generators.p_nom_opt, rtol=0.01)
