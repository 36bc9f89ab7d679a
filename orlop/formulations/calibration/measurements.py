"""What is fitted: the user's measurements, or else the stand-in's own output at hidden coefficients."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import orlop as ol
from orlop.formulations.calibration.wake import BLADE_TURBULENCE, EDDY_SIZE, simulate

HIDDEN = {"beta_p": 0.8, "beta_d": 1.4, "c_e4": 0.85, "c_e5": 1.2}
MEASURED = ("ambient_ti_pct", "x_over_D", "u_over_Uinf", "ti_pct", "used")
_DISTANCES = (1.2, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0)
_OWN = Path(__file__).parent / "data"


def twin_measurements() -> pd.DataFrame:
    """The stand-in's output at the hidden coefficients, at the twenty places of the flume."""
    ambient, distance = np.repeat([3.0, 15.0], len(_DISTANCES)), np.tile(_DISTANCES, 2)
    wake = simulate(
        **HIDDEN,
        ambient_ti_pct=ambient,
        x_over_D=distance,
        thrust_coefficient=0.8,
        eddy_size=EDDY_SIZE,
        blade_turbulence=BLADE_TURBULENCE,
    )
    columns = (ambient, distance, wake["velocity"], wake["turbulence"])
    return _numbered(pd.DataFrame(dict(zip(MEASURED, columns, strict=False))))


def compile_model(spec: ol.Spec, data: Sequence[Any]) -> ol.Model:
    """The twin stands in only for data with no measurements at all: it never fills a gap in real ones."""
    layers = [_with_keys(source) for source in data]
    try:
        return spec.compile([_OWN, *layers])
    except ol.DataError:
        twin = twin_measurements()
        model = spec.compile([_OWN, {"measurements": twin}, *layers])
        if not all(np.array_equal(model.data[name], twin[name]) for name in MEASURED[:4]):
            raise
    return model


def _numbered(measurements: pd.DataFrame) -> pd.DataFrame:
    return measurements.set_axis(range(1, len(measurements) + 1)).reset_index(names="point")


def _with_keys(source: Any) -> Any:
    """The flume's centreline.csv, or its folder, has no column `point`, so its rows are numbered."""
    if not isinstance(source, str | os.PathLike):
        return source
    flume = Path(source) if Path(source).name == "centreline.csv" else Path(source, "centreline.csv")
    if not flume.is_file():
        return source
    try:
        table = pd.read_csv(flume)
    except ValueError as cause:
        raise ol.DataError(f"Cannot read {flume}: {cause}") from None
    if "point" in table:
        return source
    return {"measurements": _numbered(table.drop(columns="u_mps", errors="ignore"))}
