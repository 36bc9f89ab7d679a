"""Small runs of each study. Each takes the folder of its checkpoint, and gives its table of results."""

import runpy
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

import orlop as ol
from orlop.formulations.base import Request
from orlop.formulations.mooring import study as mooring


def study(name, case, data, table, columns, **keywords):
    def run(folder):
        module = import_module(f"orlop.formulations.{name.replace('-', '_')}.study")
        outcome = module.STUDY.run(Request(case, [data], checkpoint=folder, workers=1, **keywords))
        return outcome.tables[table][columns].to_numpy(float).ravel().tolist()

    return run


def mooring_search(folder):
    model = mooring.compile_model()
    options = {"budget": 6, "population": 6, "seed": 1, "checkpoint": folder}
    history = ol.solve(model, "nsga2", start=mooring.baseline(model), options=options).history
    return history["cost"].tolist()


def copied_calibration(folder):
    copy = Path(__file__).with_name("studies") / "calibration"
    model = runpy.run_path(str(copy / "spec.py"))["spec"].compile(copy / "data")
    return [ol.surrogate_search(model, "forest", 6, initial=6, validation=0, checkpoint=folder).objective]


# A storm is forecast for the second day, and does not come. The release idled the farm for it.
_HOURS = np.arange(24 * 16)
_WEATHER = {
    "hour": _HOURS,
    "windspeed": 12 + np.sin(_HOURS),
    "waveheight": 1 + np.cos(_HOURS) / 5,
    "wind_forecast": np.where(_HOURS // 24 == 3, 40, 12),
}
_SEASON = {"weather": pd.DataFrame(_WEATHER), "first_day": 3, "days": 3, "scenarios": 1, "yaw": [0, 10]}
_PLANT = {"case": ["HL"], "minutes": 600, "seeds": 1}
_FLEET = {"day": range(1, 5), "wave_height": 0.5, "planned": [("inspection", 1)]}
_FARM = {"quantity": ["speed"]}
RUNS = {
    "yaw-maintenance": study("yaw-maintenance", "short", _SEASON, "days", ["production_loss"]),
    "queue-time": study("queue-time", "short", _PLANT, "runs", ["arrived"]),
    "mooring": mooring_search,
    "calibration": copied_calibration,
    "fleet": study("fleet", "case1", _FLEET, "front", ["cost"]),
    "lifecycle": study("lifecycle", "stochastic", {"days": 42}, "outcomes", ["profit"]),
    "tidal-layout": study("tidal-layout", "small", _FARM, "regret", ["optimum"]),
}
