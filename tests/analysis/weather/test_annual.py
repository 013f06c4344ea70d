from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
import sympy as sp

import eqmodel as eq

PVLIB = Path(pvlib.__file__).parent / "data"
DELHI, PVGIS = "IND_New_Delhi_421810_TMYx.epw", "tmy_45.000_8.000_2005_2023"


def meter(mounting="fixed", **angles):
    """Its heat is the light on its aperture less 100 W/m², and its electricity is that light."""
    model = eq.Model("meter")
    G, q = model.parameter("G", "0 W/m^2"), model.variable("q", "W/m^2")
    model.equation("gain", sp.Eq(q, G - eq.constant("100 W/m^2")))
    model.outdoors(mounting, {G: eq.weather.beam + eq.weather.diffuse}, heat=q, electricity=G, **angles)
    return model


@pytest.mark.parametrize(
    ("name", "ghi"),
    [(DELHI, 1927.7), (f"{PVGIS}.csv", 1435.9), (f"{PVGIS}.epw", 1435.9), ("test_read_psm3.csv", 1748.9)],
)
def test_every_hour_converges_and_the_sun_is_placed_so_that_the_irradiances_close(shared_data, name, ghi):
    year = eq.annual(eq.load("calise"), shared_data / "weather" / name)
    assert year["converged"].all() and year["hours_total"] == 8760
    horizontal = eq.annual(meter(tilt="0 deg"), shared_data / "weather" / name)
    assert float(horizontal["annual_electricity"]) == pytest.approx(ghi, rel=0.005)


@pytest.mark.parametrize("name", ["723170TYA.CSV", "12839.tm2"])
def test_each_hour_closes_in_the_files_that_pvlib_installs(name):
    """A clock that is off by half an hour would leave an error of about 20 W/m²."""
    path = PVLIB / name
    ghi = (
        pvlib.iotools.read_tmy2(str(path))[0]["GHI"] if name.endswith("2") else pvlib.iotools.read_tmy3(path)[0]["ghi"]
    )
    horizontal = eq.annual(meter(tilt="0 deg"), path)
    assert np.abs(horizontal["G"].values - ghi.to_numpy()).mean() < 6
    assert 10 < horizontal["T_air"].mean() < 30 and 2 < horizontal["wind"].mean() < 6


def test_beam_on_a_tracker_in_new_delhi(shared_data):
    year = eq.annual(meter("tracker"), shared_data / "weather" / DELHI)
    assert float(year["beam"].sum()) / 1000 == pytest.approx(1673, rel=0.002)


def test_one_site_as_epw_and_as_csv(shared_data):
    epw, csv = (eq.annual(eq.load("calise"), shared_data / "weather" / f"{PVGIS}.{end}") for end in ("epw", "csv"))
    for name in ("annual_heat", "annual_electricity", "annual_exergy"):
        assert float(epw[name]) == pytest.approx(float(csv[name]), rel=0.005)


def write_epw(path, edit=lambda hour, cells: None):
    """Two overcast days at 200 W/m²."""
    head = [
        "LOCATION,Nowhere,-,-,-,0,45,8,1,250",
        "DESIGN CONDITIONS,0",
        *["X"] * 5,
        "DATA PERIODS,1,1,Data,Monday,1/1,1/2",
    ]
    rows = []
    for hour in range(48):
        cells = [2020, 1, 1 + hour // 24, 1 + hour % 24, 0, "?", 10, *[0] * 6, 200, 0, 200, *[0] * 5, 2, *[0] * 13]
        edit(hour, cells)
        rows += [",".join(map(str, cells))] * bool(cells)
    path.write_text("\n".join([*head, *rows]))
    return path


def test_missing_data_codes_and_absent_rows_are_counted_and_never_used(tmp_path):
    def spoil(hour, cells):
        if hour in (10, 11):
            cells[13 if hour == 10 else 15] = 9999
        # The model uses no air temperature.
        cells[6] = 99.9
        if hour == 30:
            cells.clear()

    year = eq.annual(meter(tilt="0 deg"), write_epw(tmp_path / "any name.txt", spoil))
    assert np.flatnonzero(year["missing"]).tolist() == [10, 11, 30]
    assert (year["hours_missing"], year["hours_failed"]) == (3, 0)
    assert float(year["annual_heat"]) == pytest.approx(45 * 0.1)
    assert year["time"].values[0] == np.datetime64("2019-12-31T23:30")


def test_a_weather_file_that_a_spreadsheet_saved(tmp_path):
    text = write_epw(path := tmp_path / "w.csv").read_text().replace(",", ";").replace(";200;", ";200,5;")
    path.write_text("Exported weather\n" + text, "utf-16")
    assert float(eq.annual(meter(tilt="0 deg"), path)["annual_heat"]) == pytest.approx(48 * 0.1005)


def test_the_pump_is_off_where_heat_would_be_lost_and_the_step_weighs_the_sum(tmp_path):
    times = pd.date_range("2024-01-31 23:15", periods=4, freq="30min")
    table = {"time": times, "beam [W/m^2]": [0, 300, 500, 50], "diffuse [W/m^2]": [0] * 4, "incidence [deg]": [0] * 4}
    year = eq.annual(meter(), table | {"T_air [degC]": [5] * 4, "wind [m/s]": [1] * 4})
    assert year["pump"].values.tolist() == [False, True, True, False]
    assert year["q"].values == pytest.approx([-100, 200, 400, -50])
    assert year["monthly_heat"].values == pytest.approx([0.1, 0.2])
    assert (float(year["annual_electricity"]), year["annual_heat"].attrs["units"]) == (pytest.approx(0.425), "kWh/m^2")


def test_a_plain_table_gives_the_year_of_the_file_that_it_came_from():
    data = pvlib.iotools.read_tmy3(PVLIB / "723170TYA.CSV", coerce_year=1990)[0]
    headers = {
        "dni": "DNI [W/m2]",
        "dhi": "DHI [W/m2]",
        "ghi": "GHI [W/m2]",
        "temp_air": "T_air (°C)",
        "wind_speed": "wind [m/s]",
    }
    table = data[list(headers)].rename(columns=headers).shift(freq="-30min")
    table = table.assign(**{"latitude [deg]": 36.1, "longitude [deg]": -79.95})
    assert float(eq.annual(meter(), table)["annual_heat"]) == pytest.approx(float(eq.annual(meter())["annual_heat"]))
    with pytest.raises(eq.ModelError, match="time zone"):
        eq.annual(meter(), table.tz_localize(None))
    assert "may be wrong" in eq.annual(meter(), table.tz_localize(None).tz_localize("UTC")).attrs["warnings"]


@pytest.mark.parametrize("name", ["stanley", "rosen", "tripathi", "ben_youssef"])
def test_the_other_collectors_run_through_three_days(name, tmp_path):
    lines = (PVLIB / "723170TYA.CSV").read_text().splitlines()
    (tmp_path / "days.csv").write_text("\n".join([*lines[:2], *lines[2402:2474]]))
    year = eq.annual(eq.load(name), tmp_path / "days.csv")
    assert year["converged"].all() and year["hours_total"] == 72
    assert 0 < year["annual_electricity"] < year["annual_heat"]


def test_the_command_writes_a_year_that_it_reads_back(run, tmp_path):
    first = run(
        "annual", "calise", "--json", "-o", tmp_path / "year.csv", "--plot", tmp_path / "year.png", "--show", "T_out"
    )
    again = run("annual", "calise", tmp_path / "year.csv", "--json")
    assert again.values["annual_heat"] == pytest.approx(first.values["annual_heat"], rel=1e-9)
    assert sum(first.values["monthly_heat"]) == pytest.approx(first.values["annual_heat"])


def test_bad_weather_and_a_model_without_a_mounting(plate, tmp_path):
    with pytest.raises(eq.ModelError, match="model.outdoors"):
        eq.annual(plate)
    with pytest.raises(eq.ModelError, match="starts like EPW"):
        eq.annual(meter(), write_epw(tmp_path / "w.epw", lambda hour, cells: cells.insert(2, "x")))
