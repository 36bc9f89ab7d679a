import sys
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import orlop as ol
from orlop.formulations.base import Request
from orlop.formulations.calibration import study, wake
from orlop.formulations.calibration.measurements import HIDDEN
from orlop.formulations.calibration.spec import COEFFICIENTS, build
from tests.cli.running import orlop

coefficients = st.tuples(st.floats(0.1, 1), st.floats(0.1, 4), st.floats(0.1, 1), st.floats(0.1, 4))


def simulated(values, points):
    places = {name: points[name].to_numpy() for name in ("ambient_ti_pct", "x_over_D")}
    return wake.simulate(**values, **places, thrust_coefficient=0.8, eddy_size=0.5, blade_turbulence=0.1)


def error(values, points):
    found = simulated(values, points)
    ratios = [found["velocity"] / points["u_over_Uinf"], found["turbulence"] / points["ti_pct"]]
    return 100 * np.abs(np.array(ratios) - 1).mean()


@given(coefficients)
def test_the_disc_integrates_the_canopy_sources(values):
    beta_p, beta_d, c_e4, c_e5 = values
    root = np.sqrt(1 - 0.8)
    speed, drag = (1 + root) / 2, 2 * (1 - root) / (1 + root)

    def slopes(_, state):
        k, e = state
        sources = (
            beta_p * speed**3 - beta_d * speed * k,
            beta_p * c_e4 * e / k * speed**3 - beta_d * c_e5 * speed * e,
        )
        return drag / 2 * np.array(sources) / speed

    expected = solve_ivp(slopes, (0, 1), [0.01, 0.002], rtol=1e-8, atol=1e-12).y[:, -1]
    assert wake.through_disc(0.01, 0.002, 1.0, values, 0.8) == pytest.approx(expected, rel=1e-5)


@settings(max_examples=8)
@given(coefficients)
def test_the_wake_carries_the_thrust_and_recovers(values):
    profiles = list(wake.march(np.linspace(0, 10, 30), np.array([0.03, 0.15]), values, 0.8, 0.07))
    speeds = np.array([speed for speed, _ in profiles])
    assert np.allclose(2 * np.pi * (1 - speeds) @ wake.TUBES, 0.8 / 2 * np.pi / 4)
    assert (np.diff(speeds[:, :, 0], axis=0) > 0).all()
    assert all((energy > 0).all() for _, energy in profiles)


@pytest.mark.parametrize("values", [tuple(HIDDEN.values()), *product((0.1, 1), (0.1, 4), repeat=2)])
def test_turbulence_hastens_the_recovery_of_the_wake(values):
    places = pd.DataFrame({"ambient_ti_pct": [3.0, 15.0] * 2, "x_over_D": [5.0, 5.0, 10.0, 10.0]})
    calm, turbulent = (
        simulated(dict(zip(COEFFICIENTS, values, strict=True)), places)["velocity"].reshape(2, 2).T
    )
    assert (calm < turbulent).all()


def test_an_outside_program_and_a_function_without_the_blades_serve_as_simulators(tmp_path):
    program = tmp_path / "wake_program.py"
    program.write_text(
        "import json, sys\n"
        "given = json.load(sys.stdin)\n"
        "speeds = [given['beta_p']] * len(given['x_over_D'])\n"
        "print(json.dumps({'velocity': speeds, 'turbulence': given['ambient_ti_pct']}))\n"
    )

    def function(*, beta_p, beta_d, c_e4, c_e5, ambient_ti_pct, x_over_D, thrust_coefficient, eddy_size):
        return {"velocity": np.full(len(x_over_D), beta_p), "turbulence": ambient_ti_pct}

    points = study.twin_measurements()
    misses = [0.8 / points["u_over_Uinf"], points["ambient_ti_pct"] / points["ti_pct"]]
    for simulator in ([sys.executable, program], function):
        found = study.compile_model(build(simulator), []).evaluate(HIDDEN)
        assert found["error"] == pytest.approx(100 * np.abs(np.array(misses) - 1).mean())


def test_with_no_rotor_the_stream_is_undisturbed():
    places = {"ambient_ti_pct": np.array([15.0, 3.0]), "x_over_D": np.array([2.0, 9.0])}
    found = wake.simulate(**HIDDEN, **places, thrust_coefficient=0.0, eddy_size=0.07)
    assert found["velocity"] == pytest.approx([1, 1]) and found["turbulence"] == pytest.approx([15, 3])


def test_points_left_out_do_not_count_and_real_points_are_never_mixed_with_the_twins():
    points = study.twin_measurements()
    points["used"] = (~points["x_over_D"].isin([4, 5, 6])).astype(int)
    points.loc[points["used"] == 0, "ti_pct"] = 99.0
    outcome = study.run(Request("twin", [{"measurements": points}], time_limit=0))
    centre = dict(zip(COEFFICIENTS, (0.55, 2.05, 0.55, 2.05), strict=True))
    assert outcome.summary["error_before_pct"] == pytest.approx(error(centre, points[points["used"] == 1]))
    with pytest.raises(ol.DataError, match="ti_pct"):
        study.run(Request("twin", [{"mine": points.drop(columns="ti_pct").assign(u_over_Uinf=0.7)}]))


def test_a_table_of_runs_is_extended(tmp_path):
    assert orlop("study", "copy", "calibration", tmp_path, "--case", "table").code == 0
    data, points = tmp_path / "data", study.twin_measurements()
    asked = study.run(Request("table", [data])).tables["next_runs"]
    assert len(asked) == 81 and list(asked["run_beta_d"].unique()) == pytest.approx([0.1, 2.05, 4])
    asked.to_csv(data / "runs.csv", index=False)
    results = [
        pd.DataFrame(simulated(dict(zip(COEFFICIENTS, values, strict=True)), points))
        .add_prefix("run_")
        .assign(run=run, point=points["point"])
        for run, *values in asked.iloc[1:].itertuples(index=False)
    ]
    pd.concat(results).to_csv(data / "results.csv", index=False)
    outcome = study.run(Request("table", [data]))
    assert list(outcome.tables["next_runs"]["run"]) == list(range(82, 98))
    assert list(outcome.tables["history"]["outcome"]) == ["failed"] + ["feasible"] * 80


@pytest.mark.slow
def test_swarm_and_genetic_algorithm_reproduce_the_hidden_output():
    outcome = study.run(Request("twin"))
    fits = outcome.tables["calibration"].set_index("method")
    for method in ("pso", "ga"):
        found = error(fits.loc[method, list(COEFFICIENTS)].to_dict(), study.twin_measurements())
        assert found == pytest.approx(outcome.summary[f"error_{method}_pct"])
        assert found <= 2 and outcome.summary[f"runs_{method}"] <= 110


@pytest.mark.public
def test_the_flume_error_falls(public):
    summary = study.run(Request("twin", [public / "flume"], solver="pso")).summary
    centre = dict(zip(COEFFICIENTS, (0.55, 2.05, 0.55, 2.05), strict=True))
    assert summary["error_before_pct"] == pytest.approx(
        error(centre, pd.read_csv(public / "flume" / "centreline.csv"))
    )
    assert summary["error_pso_pct"] < 12.04 < summary["error_before_pct"]
