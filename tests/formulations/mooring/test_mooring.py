import numpy as np
import pandas as pd
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st

import orlop as ol
from orlop.formulations.base import Request
from orlop.formulations.metocean import WEATHER
from orlop.formulations.mooring import catalogue, designs, dynamic, sea, simulator, study
from orlop.formulations.mooring.catenary import Lines
from tests.cli.running import orlop

HEIGHT = 186.0


@pytest.fixture(scope="module")
def model():
    return study.compile_model()


@pytest.fixture(scope="module")
def types():
    return catalogue.line_types().set_index("line_type")


def oc4_lines(count):
    values = (catalogue.OC4_LENGTH, catalogue.OC4_WEIGHT, catalogue.OC4_STIFFNESS)
    return Lines(*(np.full((count, 1), each) for each in values), HEIGHT)


def test_the_oc4_baseline_has_its_known_pretension_and_stiffness():
    assert study.pretension() == pytest.approx((1106, 1106), rel=1e-3)
    pull, lift, _ = oc4_lines(1).forces(np.array([[837.6 - 40.868 + 10]]))
    assert np.hypot(pull, lift).item() == pytest.approx(1779.7e3, rel=1e-3)
    anchors = (837.6 - 40.868) * np.exp(1j * np.radians([60, 180, 300]))
    offset = simulator.equilibrium(oc4_lines(3), anchors, np.array([2e4 + 0j]))
    assert 20 / offset.real == pytest.approx(70.86, rel=0.02)


@pytest.mark.parametrize(
    ("names", "lengths", "span"),
    [
        (["chain 125", "chain 50", "chain 100"], [500, 200, 140], 800),
        (["chain 100", "polyester 150", "chain 76"], [450, 300, 60], 785),
        (["chain 76", "polyester 200", "polyester 125"], [50, 300, 250], 590),
    ],
)
def test_lines_of_several_sections_match_moorpy(types, names, lengths, span):
    import moorpy

    system = moorpy.System(depth=200)
    along = np.cumsum([0, *lengths]) / sum(lengths)
    for k, share in enumerate(along):
        system.addPoint(int(k in (0, 3)), [span * share, 0, HEIGHT * share**3 - 200])
    for k, name in enumerate(names):
        material, diameter = name.split()
        system.addLine(
            lengths[k], system.setLineType(float(diameter), material, name=name), pointA=k + 1, pointB=k + 2
        )
    system.initialize()
    system.solveEquilibrium(tol=1e-4)
    chosen = types.loc[names]
    arrays = (np.array([each], float) for each in (lengths, chosen["type_weight"], chosen["type_stiffness"]))
    pull, lift, _ = Lines(*arrays, HEIGHT).forces(np.array([[span]], float))
    assert [pull.item(), lift.item()] == pytest.approx(np.abs(system.lineList[2].fB[[0, 2]]), rel=2e-3)


@given(st.integers(0, 10**6))
def test_any_line_has_a_shape_and_pulls_harder_further_out(types, seed):
    random = np.random.default_rng(seed)
    chosen = types.iloc[random.integers(len(types), size=12)]
    weight, stiffness = (chosen[name].to_numpy().reshape(4, 3) for name in ("type_weight", "type_stiffness"))
    lines = Lines(random.uniform(0, 1500, (4, 3)), weight, stiffness, HEIGHT)
    pull, lift, _ = lines.forces(lines.length.sum(axis=1, keepdims=True) + np.linspace(-150, 30, 40))
    assert (np.diff(pull) >= 0).all() and (np.diff(lift) >= -1e-6 * lift[:, 1:]).all()


def test_rainflow_gives_the_worked_example_of_astm_e1049():
    trough, crest, count = sea.cycles(np.array([-2.0, 1, -3, 5, -1, 3, -4, 4, -2]))
    assert pd.Series(count).groupby(crest - trough).sum().to_dict() == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}


def test_damage_equals_rainflow_on_the_tension_history_and_the_stress_curve(model, types):
    """One sea state with no mean force, so that the upwind line's span is its rest span plus the surge."""
    state = {"wave_height": 3.0, "wave_period": 9.0, "direction": 0, "thrust": 0, "probability": 0.25}
    calm = model.with_data({"sea_state": [1], "drift": 0, **state})
    found = calm.evaluate(study.baseline(calm))
    chain = types.loc["chain 76"]
    line = Lines(
        *(np.array([[each]]) for each in (835.35, chain["type_weight"], chain["type_stiffness"])), HEIGHT
    )
    pull, lift, _ = line.forces(837.6 - 40.868 + sea.surge(3.0, 9.0, 20.0)[None])
    lifts = np.maximum(lift - chain["type_weight"] * np.linspace(0, 835.35, 7)[:, None], 0)
    in_ten_minutes = max(
        sum(count * size**3 / 6e10 for size, count in rainflow.count_cycles(stress))
        for stress in np.hypot(pull, lifts) / (2 * np.pi * 76**2 / 4)
    )
    assert 10 ** found["line_log_damage"][2] == pytest.approx(in_ten_minutes * 6 * 8766 * 25 * 0.25, rel=1e-3)
    assert found["cost"] == pytest.approx(3 * 835.35 * chain["price"])


def test_the_waves_have_their_height_and_the_states_cover_the_year():
    assert 4 * sea.surge(3.0, 9.0, draft=0.0).std() == pytest.approx(3.0, rel=0.01)
    weather = pd.read_csv(WEATHER)
    states = sea.sea_states(weather)
    assert states["probability"].sum() == pytest.approx(1)
    assert states["wave_height"].max() == weather["waveheight"].max()


@pytest.mark.parametrize(
    ("name", "row"), [("polyester 200", "only_chain_on_seabed"), ("chain 24", "unbroken")]
)
def test_rope_on_the_seabed_and_thin_chain_are_infeasible(model, name, row):
    values = study.baseline(model)
    kind = values["kind"].copy()
    kind[0, 0] = model.data["line_type"] == name
    found = model.evaluate({**values, "kind": kind})
    assert found.status == "infeasible" and row in found.message


def test_the_offset_grows_with_thrust_and_slack_and_is_limited(model):
    values = study.baseline(model)
    thrust = model.data["thrust"]
    offsets = [model.with_data({"thrust": share * thrust}).evaluate(values)["offset"] for share in (0, 1, 2)]
    assert offsets == sorted(offsets) and model.evaluate(values).status == "feasible"
    loose = model.evaluate({**values, "length": values["length"] + 40, "slack": values["slack"] + 120})
    assert loose["offset"] > 100 and "on_station" in loose.message
    # A small force moves the OC4 platform by its published surge stiffness, 70.8 kN/m.
    still = {
        "sea_state": [1],
        "wave_height": 0,
        "wave_period": 9,
        "direction": 0,
        "thrust": 2e4,
        "probability": 1,
    }
    as_built = model.with_data(
        {**still, "type_weight": catalogue.OC4_WEIGHT, "type_stiffness": catalogue.OC4_STIFFNESS}
    )
    assert as_built.evaluate(values)["offset"] == pytest.approx(20 / 70.8, rel=0.02)


def test_a_drawn_line_ends_at_its_anchor(model):
    ends = designs.shapes(model.evaluate(study.baseline(model))).groupby("line").last()
    assert list(np.hypot(ends["x"], ends["y"])) == pytest.approx([837.6] * 3, abs=0.5)
    assert list(ends["z"]) == pytest.approx([-200] * 3, abs=0.5)


def test_moordyn_agrees_on_a_still_sea_and_finds_more_damage_in_waves(model):
    pytest.importorskip("moordyn")
    state = {"sea_state": [1], "wave_period": 9, "direction": 0, "thrust": 4e5, "probability": 0.25}

    def both(height):
        rough = model.with_data({**state, "wave_height": height})
        design = designs.keywords_of(rough.evaluate(study.baseline(rough)))
        return dynamic.simulate(seconds=30, **design), simulator.simulate(**design)

    moving, still = both(1e-3)
    assert 10 ** moving["line_log_load"] == pytest.approx(10 ** still["line_log_load"], rel=0.02)
    moving, still = both(3.0)
    assert (moving["line_log_damage"] > still["line_log_damage"] + 1).all()


def test_a_copy_compiles_to_the_same_model_and_bad_probabilities_are_refused(model, tmp_path):
    assert orlop("study", "copy", "mooring", tmp_path).code == 0
    assert orlop("check", tmp_path / "spec.py", "--data", tmp_path / "data").code == 0
    copied = study.compile_model([tmp_path / "data"])
    assert copied.evaluate(study.baseline(copied))["log_damage"] == pytest.approx(
        model.evaluate(study.baseline(model))["log_damage"]
    )
    with pytest.raises(ol.DataError, match="add up to 15"):
        study.compile_model([{"probability": 1}])


@pytest.mark.slow
def test_every_design_on_the_default_front_is_feasible_when_simulated(model):
    outcome = study.run(Request("oc4"))
    front = outcome.tables["front"].set_index("design")
    for number, rows in outcome.tables["designs"].groupby("design"):
        lines = rows.groupby("line").agg({"distance": "first", "bearing": "first", "length": "sum"})
        every = pd.MultiIndex.from_product([[1, 2, 3]] * 2, names=["line", "section"])
        rows = rows.set_index(["line", "section"]).reindex(every).reset_index()
        rows = rows.fillna({"length": 0, "line_type": "chain 76"})
        kind = (
            rows.set_index(["line", "section"])["line_type"].to_numpy()[:, None]
            == model.data["line_type"].to_numpy()
        )
        values = {"length": rows.set_index(["line", "section"])["length"], "kind": kind.reshape(3, 3, -1)}
        slack = lines["length"] - lines["distance"]
        again = model.evaluate(
            {**values, "slack": slack, "distance": lines["distance"], "bearing": lines["bearing"]}
        )
        assert again.status == "feasible"
        assert (
            again["offset"] == pytest.approx(front.loc[number, "offset"], abs=0.01) and again["offset"] <= 30
        )
        assert [again["cost"], again["log_damage"]] == pytest.approx(
            list(front.loc[number, ["cost", "log_damage"]])
        )
    start = model.evaluate(study.baseline(model))
    assert ((front["cost"] < start["cost"]) & (front["log_damage"] < start["log_damage"])).any()
    assert set(outcome.figures) == {"front", "design", "comparison", "hypervolume"}
