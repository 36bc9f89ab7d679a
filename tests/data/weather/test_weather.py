"""Each provider's layout gives the same 72 invented hours as samples/clean.csv."""

import gzip
import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import orlop as ol
from orlop.formulations.base import Request
from orlop.formulations.fleet import inputs as fleet
from orlop.formulations.lifecycle import inputs as lifecycle
from orlop.formulations.lifecycle.cases import CASES
from orlop.formulations.metocean import BOTH, Site
from orlop.formulations.mooring import study as mooring
from orlop.formulations.yaw_maintenance import study as yaw

SAMPLES = Path(__file__).with_name("samples")
CLEAN = pd.read_csv(SAMPLES / "clean.csv", index_col="hour", parse_dates=True)
DOWNLOADS = [
    ["ndbc_historical.txt"],
    ["ndbc_realtime.txt"],
    ["open_meteo_forecast.csv", "open_meteo_marine.csv"],
    ["era5_wind.csv", "era5_waves.csv"],
    ["wind_toolkit.csv", "era5_waves.csv"],
    ["nasa_power.csv", "open_meteo_marine.csv"],
    ["orbit_wombat.csv"],
]


def assert_clean(weather, hours=0, atol=1e-9):
    assert list(weather.table.index) == list(CLEAN.index + pd.Timedelta(hours=hours))
    np.testing.assert_allclose(weather.table, CLEAN[list(weather.table)], atol=atol)


def edited(folder, name, old, new):
    text = (SAMPLES / name).read_text(encoding="utf-8")
    assert old in text
    (folder / name).write_text(text.replace(old, new), encoding="utf-8")
    return folder / name


@pytest.mark.parametrize("names", [["clean.csv"], *DOWNLOADS], ids=lambda names: names[0])
def test_every_layout(names):
    weather = ol.read_weather(*(SAMPLES / name for name in names))
    assert list(weather.table) == ["windspeed", "waveheight"]
    assert_clean(weather)
    assert f"2023-06-15 23:00; mean wind speed {CLEAN['windspeed'].mean():.2f} m/s" in str(weather)


@pytest.mark.parametrize(
    ("name", "old", "new", "hours"),
    [
        ("open_meteo_forecast.csv", "0.0,0,GMT", "0.0,7200,GMT", -2),
        ("wind_toolkit.csv", "Data Timezone,0", "Data Timezone,-5", 5),
        ("nasa_power.csv", "in UTC", "in LST", 5),
        ("ndbc_historical.txt", "\n2023 ", "\n23 ", 0),
        ("open_meteo_forecast.csv", "wind_speed_", "windspeed_", 0),
        ("era5_wind.csv", "\n", "\r\n", 0),
    ],
)
def test_zones_and_older_spellings(tmp_path, name, old, new, hours):
    assert_clean(ol.read_weather(edited(tmp_path, name, old, new)), hours)


def test_archives_workbooks_and_json(tmp_path):
    with zipfile.ZipFile(tmp_path / "era5.zip", "w") as archive:
        for name in ("era5_wind.csv", "era5_waves.csv"):
            archive.write(SAMPLES / name, name)
    (tmp_path / "b.txt.gz").write_bytes(gzip.compress((SAMPLES / "ndbc_historical.txt").read_bytes()))
    (CLEAN * [3600 / 1852, 1 / 0.3048]).set_axis(["Wind speed (kn)", "Hs [ft]"], axis=1).to_excel(
        tmp_path / "w.xlsx"
    )
    hourly = {
        "time": [f"{each:%Y-%m-%dT%H:%M}" for each in CLEAN.index],
        "wave_height": [*CLEAN["waveheight"]],
    }
    (tmp_path / "m.json").write_text(json.dumps({"utc_offset_seconds": 0, "hourly": hourly}))
    for file in tmp_path.iterdir():
        assert_clean(ol.read_weather(file))


def test_a_packed_grid(tmp_path):
    xarray = pytest.importorskip("xarray")
    pytest.importorskip("netCDF4")
    where = {"time": CLEAN.index.to_numpy(), "latitude": [41.0, 40.5], "longitude": [288.0, 288.5]}
    wind = CLEAN["windspeed"].to_numpy()[:, None, None] * np.array([[0.5, 0.5], [0.5, 1]])
    parts = {"u100": -0.6 * wind, "v100": 0.8 * wind}
    grid = xarray.Dataset(
        {name: (list(where), each, {"units": "m s**-1"}) for name, each in parts.items()}, where
    )
    packed = {"dtype": "int16", "scale_factor": 0.001, "add_offset": 1.0, "_FillValue": -32767}
    grid.to_netcdf(
        tmp_path / "g.nc",
        encoding={"u100": packed, "v100": packed, "time": {"units": "hours since 1900-01-01"}},
    )
    assert_clean(ol.read_weather(tmp_path / "g.nc", location=(40.4, -71.4)), atol=0.002)
    with pytest.raises(ol.DataError, match="4 places"):
        ol.read_weather(tmp_path / "g.nc")
    with pytest.raises(ol.DataError, match="no weather near 54, 3"):
        ol.read_weather(grid, location=(54, 3))


@pytest.mark.parametrize(
    ("name", "options", "factor"),
    [
        ("nasa_power.csv", {}, 2**0.11),
        ("ndbc_realtime.txt", {}, 25**0.11),
        ("ndbc_realtime.txt", {"wind_height": 5, "shear": 0.14}, 20**0.14),
        ("era5_wind.csv", {}, 1),
        ("orbit_wombat.csv", {}, 1),
    ],
)
def test_wind_at_hub_height(name, options, factor):
    weather = ol.read_weather(SAMPLES / name, height=100, **options)
    np.testing.assert_allclose(weather.table["windspeed"], CLEAN["windspeed"] * factor)
    assert ("power law" in " ".join(weather.notes)) == (factor != 1)


def test_short_gaps_are_filled_and_long_ones_refused(tmp_path):
    weather = ol.read_weather(
        edited(tmp_path, "nasa_power.csv", "2023,6,13,1,8.00,10.00", "2023,6,13,1,-999,-999")
    )
    assert weather.table["windspeed"].iloc[1] == 9.75
    assert "1 of its hours" in " ".join(weather.notes)
    with pytest.raises(ol.DataError, match="no windspeed for 7 hours, between 2023-06-13 09:00"):
        ol.read_weather(CLEAN.drop(CLEAN.index[10:17]))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("1:00,10.0,1.1", "1:00,99,1.1", "row 3, column 'windspeed': a windspeed of 99 m/s is impossible"),
        ("1:00,10.0,1.1", "1:00,10,-1", "waveheight of -1 m"),
        ("6/13/23 1:00", "6/13/23 0:00", "two values of windspeed"),
        ("windspeed", "windspeed (kg)", "kg is no unit"),
        ("1:00,10.0,1.1", "1:00,10,0,1.1", "row 3: it has 4 cells"),
    ],
)
def test_faults_are_named(tmp_path, old, new, words):
    with pytest.raises(ol.DataError, match=words):
        ol.read_weather(edited(tmp_path, "orbit_wombat.csv", old, new))


def account(study, data, **more):
    """What a study says of its weather, without solving."""
    request = Request("", data, **more)
    if study == "lifecycle":
        site = Site.of(lifecycle.declared(), CASES["installation"].layers(data), request)
        read = lifecycle.read(site.layers)
        return site.account({name: read[name] for name in BOTH})[0]
    if study == "fleet":
        return fleet.compile_with_weather("case2", data, request, pooled=True)[1][0]
    if study == "yaw":
        return yaw.read_inputs([yaw.own_tables("today"), *data], request).weather_notes[0]
    return mooring._with_weather(request, mooring.build(mooring.simulate))[1][0]


@pytest.mark.parametrize("study", ["lifecycle", "fleet", "yaw", "mooring"])
def test_no_study_falls_back(study, tmp_path):
    assert "ships" in account(study, [])
    for k, names in enumerate(DOWNLOADS[::2]):
        (folder := tmp_path / str(k)).mkdir()
        for name in names:
            shutil.copy(SAMPLES / name, folder / f"{len(name)}{Path(name).suffix}")
        if study == "fleet":
            with pytest.raises(ol.DataError, match="cover 3 days"):
                account(study, [folder])
        else:
            assert "to 2023-06-15" in account(study, [folder])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "Zeit;Windgeschwindigkeit\n13.06.2023 00:00;9,0\n"),
        ("weather.csv", "a,b\n1,2\n"),
        ("download.grib", "GRIB"),
        ("download.nc", "cut short"),
        ("b.txt", (SAMPLES / "nasa_power.csv").read_text()),
    ],
    ids=range(5),
)
def test_what_only_looks_like_weather_is_refused(tmp_path, name, text):
    (tmp_path / "calendar.csv").write_text("days\n7\n")
    (tmp_path / name).write_text(text)
    with pytest.raises(ol.DataError, match=name):
        account("lifecycle", [tmp_path])


def test_named_files_come_before_the_copied_year(tmp_path):
    shutil.copy(mooring.WEATHER, tmp_path)
    assert "weather.csv, a copy of the year" in account("lifecycle", [tmp_path])
    assert "orbit_wombat.csv; 2023" in account(
        "lifecycle", [tmp_path], weather=[SAMPLES / "orbit_wombat.csv"]
    )
