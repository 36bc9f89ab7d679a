"""A DataArray is read by its labels and the names of its dimensions, wherever values are taken."""

import pytest

import orlop as ol

xarray = pytest.importorskip("xarray")

spec = ol.Spec("Depots")
depot, day = spec.set("depot", ["north", "south"]), spec.set("day", [1, 2])
rate, vans = spec.param("rate", depot, day), spec.integer("vans", depot, day, lb=0, ub=9)
spec.minimize("cost", ol.sum(rate[depot, day] * vans[depot, day], over=(depot, day)))
MODEL = spec.compile({"rate": [[1, 10], [100, 1000]]})
TURNED = xarray.DataArray([[4, 2], [3, 1]], coords={"day": [2, 1], "depot": ["south", "north"]})
FORMS = [TURNED, TURNED.T, {name: TURNED.sel(depot=name) for name in ("south", "north")}]


@pytest.mark.parametrize("given", FORMS)
def test_values_and_data_are_matched_by_label(given):
    assert ol.solve(MODEL.fix({"vans": given})).objective == 4321
    assert MODEL.evaluate({"vans": given}).objective == 4321
    assert MODEL.with_data({"rate": given}).data["rate"].tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("given", FORMS)
def test_a_warm_start_is_matched_by_label(given):
    assert ol.solve(MODEL, "anneal", start={"vans": given}, options={"budget": 1}).objective == 4321


def test_a_dataset_is_a_dict_of_data_arrays():
    assert MODEL.evaluate(TURNED.to_dataset(name="vans")).objective == 4321
    assert spec.compile(TURNED.to_dataset(name="rate")).data["rate"].tolist() == [1, 2, 3, 4]


def test_missing_labels_are_not_made_up():
    with pytest.raises(ol.DataError, match="does not exist"):
        MODEL.fix({"vans": xarray.DataArray([[1, 2], [3, 4]], dims=["depot", "day"])})
