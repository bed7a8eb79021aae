"""Recorded weather, and weather files as the sun on the panels and the wind at the hub."""

import warnings
from datetime import datetime, timedelta

import gridrel_rs as gr
import numpy as np
import pytest
from gridrel_rs import _core
from support import OUTSIDE, case_data, needs_outside_data, small_feeder


def test_recorded_weather_drives_the_unit_models():
    data, rng = case_data("weather-1"), np.random.default_rng(0)
    sun, wind = rng.uniform(0, 900, 168), rng.uniform(0, 28, 168)
    data["profiles"] |= {"sun": {"values": sun}, "wind": {"values": wind}}
    data["weather"] = {"solar": {"profile": "sun"}, "wind": {"profile": "wind"}}
    data["generators"] = data["generators"][1:]
    study = gr.Study(data)
    outputs = {"pv": sun / 1000, "wt": np.clip((wind - 3) / 9, 0, 1) * (wind <= 25)}
    plain = gr.Study(data)
    for name, values in outputs.items():
        plain.add("profiles", name, values=values)
        plain.update("generators", name, profile=name, curve=None)
    expected = plain.assess().loads.outage_h
    assert study.assess().loads.outage_h == pytest.approx(expected, rel=1e-12)
    study.update("profiles", "sun", unit="W/m2")
    assert study.assess().loads.outage_h == pytest.approx(expected, rel=1e-12)
    study.set_profile("wind", 0 * wind)
    assert study.assess().system.saidi_h > plain.assess().system.saidi_h


def clear_sky(latitude_deg, noon_h):
    """A synthetic year of beams of 800 W/m2, and the direction of the sun as east, north and up."""
    hours, latitude = np.arange(8760) + 0.5, np.radians(latitude_deg)
    season = 2 * np.pi * (hours / 24 - 80) / 365
    ahead_h = (9.87 * np.sin(2 * season) - 7.53 * np.cos(season) - 1.5 * np.sin(season)) / 60
    declination, angle = np.radians(23.45) * np.sin(season), np.radians(15 * (hours - noon_h + ahead_h))
    up = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.cos(angle)
    north = np.cos(latitude) * np.sin(declination) - np.sin(latitude) * np.cos(declination) * np.cos(angle)
    return 800.0 * (up > 0.1), np.array([-np.cos(declination) * np.sin(angle), north, up])


def weather_file(write, direct, up):
    times = (datetime(2021, 1, 1) + timedelta(hours=hour) for hour in range(8760))
    rows = (
        f"{time},{beam * max(high, 0):.1f},{beam},0,5"
        for time, beam, high in zip(times, direct, up, strict=True)
    )
    return write("\n".join(["time,GHI,DNI,DHI,Wind Speed", *rows]), "weather.csv").name


def loaded(write, file, sun=None, wind=None, **options):
    profiles = {"sun": {"file": str(file)} | (sun or {}), "wind": {"file": str(file)} | (wind or {})}
    weather = {"solar": {"profile": "sun"}, "wind": {"profile": "wind"}}
    return gr.load(write(small_feeder() | {"profiles": profiles, "weather": weather}), **options)


@pytest.mark.parametrize(
    ("latitude_deg", "noon_h", "fields", "tilt_deg", "azimuth_deg"),
    [(48, 12.6, {}, 35, 180), (-20, 4, {}, 20, 0), (30, 12, {"tilt_deg": 60, "azimuth_deg": 100}, 60, 100)],
)
def test_the_sun_is_turned_onto_the_panels(write, latitude_deg, noon_h, fields, tilt_deg, azimuth_deg):
    direct, sun = clear_sky(latitude_deg, noon_h)
    network = loaded(write, weather_file(write, direct, sun[2]), fields)
    tilt, azimuth = np.radians([tilt_deg, azimuth_deg])
    facing = np.array([np.sin(tilt) * np.sin(azimuth), np.sin(tilt) * np.cos(azimuth), np.cos(tilt)])
    expected = direct * (np.maximum(facing @ sun, 0) + sun[2] * 0.1 * (1 - np.cos(tilt)))
    # The test's own declination is good to about a degree.
    assert network.profiles["sun"].values == pytest.approx(expected, abs=25)
    assert f"on panels tilted {tilt_deg}° towards {azimuth_deg}°" in network.assumptions[0]


def test_the_wind_is_raised_to_the_hub(write):
    direct, sun = clear_sky(40, 12)
    file = weather_file(write, direct, sun[2])
    for fields, expected in [
        ({}, 5 * 5 ** (1 / 7)),
        ({"hub_height_m": 80, "measured_height_m": 20, "wind_shear": 0.5}, 10),
        ({"column": "Wind Speed"}, 5),
    ]:
        assert loaded(write, file, wind=fields).profiles["wind"].values[0] == pytest.approx(expected)


def test_a_longer_step_takes_the_mean_of_the_hours(write):
    direct, sun = clear_sky(40, 12)
    file = weather_file(write, direct, sun[2])
    hourly, coarse = (loaded(write, file, step_h=step_h).profiles["sun"] for step_h in (None, 6))
    assert (coarse.values, coarse.step_h) == (hourly.values, 1)


def test_what_cannot_be_turned_is_refused(write):
    direct, sun = clear_sky(40, 12)
    with pytest.raises(gr.InputError, match="do not tell where the sun stands"):
        loaded(write, weather_file(write, direct, 0.5 * sun[2]))
    with pytest.raises(gr.InputError, match=r"tilt_deg.*no column"):
        loaded(write, "weather.csv", {"tilt_deg": 30, "column": "GHI"})
    with pytest.raises(gr.InputError, match="needs the columns GHI, DNI and DHI"):
        loaded(
            write,
            write("time,sun,wind\n2021-01-01 00:00,1,2\n2021-01-01 01:00,1,2", "other.csv"),
            {"tilt_deg": 30},
        )
    with pytest.raises(gr.InputError, match=r"hub_height_m.*only to a weather file"):
        gr.Study(small_feeder() | {"profiles": {"wind": {"values": [1], "hub_height_m": 30}}})


@needs_outside_data
@pytest.mark.parametrize(
    ("file", "latitude_deg", "measured_m", "yearly_kwh_m2"),
    [
        ("amsterdam.epw", 52, 10, 1113.2),
        ("pvgis-typical-year.csv", 45, 10, 1719.4),
        ("nsrdb-typical-year.csv", 41, 2, 2099.3),
    ],
)
def test_real_weather_files(write, file, latitude_deg, measured_m, yearly_kwh_m2):
    """The yearly sums are those of pvlib 0.16's Hay and Davies model, from the sites' coordinates."""
    with warnings.catch_warnings(action="ignore"):
        network = loaded(write, OUTSIDE / "weather" / file)
    assert sum(network.profiles["sun"].values) / 1000 == pytest.approx(yearly_kwh_m2, rel=0.001)
    assert f"latitude {latitude_deg} " in network.assumptions[0]
    assert f"wind at {measured_m} m" in network.assumptions[1]
    assert not gr.Study(network).notes().warnings


def test_persistence_is_recovered_from_a_record_with_gaps():
    rng, scores = np.random.default_rng(0), np.zeros(40_000)
    for hour in range(1, len(scores)):
        scores[hour] = 0.8 * scores[hour - 1] + 0.6 * rng.normal()
    hours = np.flatnonzero(rng.random(len(scores)) < 0.7)
    assert _core.wind_persistence(hours.tolist(), np.exp(scores[hours]).tolist()) == pytest.approx(
        0.8, abs=0.01
    )
    assert _core.wind_persistence([1, 2, 3], [4.0] * 3) == 0
