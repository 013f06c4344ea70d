"""Tables as loggers and spreadsheets write them, and times in every usual spelling."""

import datetime as dt

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import sympy as sp
import xarray as xr

import eqmodel as eq
from eqmodel.io.tables.reader import read_table
from eqmodel.io.tables.times import elapsed, instants


@pytest.fixture
def tank():
    model = eq.Model("tank")
    Q, T_a, eta = model.parameter("Q", "100 W"), model.parameter("T_a", "20 degC"), model.parameter("eta", 1)
    UA, T = model.parameter("UA", "10 W/K"), model.variable("T", "degC")
    model.equation("balance", sp.Eq(eq.constant("1 kJ/K") * T.diff(model.time()), eta * Q - UA * (T - T_a)))
    return model


@pytest.fixture
def written(tmp_path):
    def write(text):
        (path := tmp_path / "table.txt").write_text(text)
        return path

    return write


def test_a_row_may_start_with_a_hash_and_a_comment_is_named(tank, written):
    found = eq.sweep(tank, table=written("run,Q [W],note\n#1,100,first\n# paused\n#2,200,\n#3,300\n#4,,\n"))
    assert found["T"].values == pytest.approx([30, 40, 50, np.nan], nan_ok=True)
    assert "comments: row 3" in found.attrs["warnings"]


def test_a_stray_quotation_mark_swallows_no_rows(tank, written):
    with pytest.raises(eq.ModelError, match="row 2: a quotation mark"):
        eq.sweep(tank, table=written('pipe,Q [W]\n"a,100\nb,200\nc",300\n'))
    assert eq.sweep(tank, table=written('pipe,Q [W]\n2" wide,100\n"two\nlines",200\n')).sizes["point"] == 2


def test_a_workbooks_cells_mean_what_they_show(tank, tmp_path):
    sheet = (book := openpyxl.Workbook()).active
    for row in (
        ["t", "eta [%]", "Q [W]"],
        *([dt.timedelta(hours=13 * n), 0.85, Q] for n, Q in enumerate([100, "=C2", "#DIV/0!"])),
    ):
        sheet.append(row)
    for cell in sheet["B"][1:]:
        cell.number_format = "0%"
    book.save(path := tmp_path / "t.xlsx")
    found = eq.sweep(tank, table=path)
    assert found["T"].values == pytest.approx([28.5, np.nan, np.nan], nan_ok=True)
    assert all(cause in found.attrs["warnings"] for cause in ("not stored", "#DIV/0! in Q"))
    assert eq.simulate(tank, table=path)["t"].values.tolist() == [0, 13 * 3600, 26 * 3600]


def test_labels_codes_and_measurements(tank, written):
    path = written("run,Q [W],T [K]\n1.1,100,303.35\n1.10,200,-999\n2,300,323.15\n3,-9999,300\n")
    found = eq.sweep(tank, table=path)
    assert found["run"].values.tolist() == ["1.1", "1.10", "2", "3"]
    assert found["T_measured"].values[:3] == pytest.approx([30.2, np.nan, 50], nan_ok=True)
    assert "code -9999 in Q were not solved: row 5" in found.attrs["warnings"]
    fitted = eq.fit(tank, path, estimate=["UA"], measured=["T"])
    assert fitted["UA"].m == pytest.approx(1e5 / (100 * 10.2 + 300 * 30))
    assert any("code -999 in T" in warning for warning in fitted.warnings)
    assert eq.sweep(tank, table={"Q [W]": [-900, -999, -1100]})["converged"].all()


@pytest.mark.parametrize(
    ("header", "cell", "expected"),
    [
        ("time", "2024-06-21 12:30 UTC-05:00", "2024-06-21 17:30Z"),
        ("time", "2024-06-21T12:30:15.5 GMT-0500", "2024-06-21 17:30:15.5Z"),
        ("time (UTC+5:30)", "21.06.24 12:30", "2024-06-21 07:00Z"),
        ("time [Europe/Berlin]", "21 Jun 2024 12:30", "2024-06-21 10:30Z"),
        ("time", "Jun 21, 2024 12:30 CET", "2024-06-21 11:30Z"),
        ("time", "06/21/24 12:05 AM", "2024-06-21 00:05"),
        ("time", "6/21/2024 1:05:00 pm", "2024-06-21 13:05"),
        ("time", "2024-12-31 24:00", "2025-01-01"),
        ("time [dd/mm/yyyy]", "01/02/2024", "2024-02-01"),
        ("time", "20240621:1210", "2024-06-21 12:10"),
        ("time", "21-Jun-98 08:00", "1998-06-21 08:00"),
    ],
)
def test_a_time_is_read(header, cell, expected):
    assert instants(*read_table({header: [cell]}, []))[0] == pd.Timestamp(expected)


@pytest.mark.parametrize(
    ("header", "cell", "message"),
    [
        ("time", "01/02/2024 10:00", "2024-02-01 or 2024-01-02"),
        ("time", "24-06-21", "2021-06-24 or 2024-06-21"),
        ("time", "2024-06-21 12:30 IST", r"UTC\+05:30 or UTC\+01:00"),
        ("time", "2024-02-30 12:30", "no such date"),
        ("time", "2024-06-21 25:00", "not a time"),
        ("time", "2024-06-21 13:00 PM", "not a time"),
        ("t [min]", "01:30", "1 h 30 min or 1 min 30 s"),
    ],
)
def test_an_ambiguous_time_shows_both_readings(header, cell, message):
    with pytest.raises(eq.ModelError, match=message):
        elapsed(*read_table({header: [cell]}, []))


SECONDS = pd.to_timedelta([0, 30], "s")


@pytest.mark.parametrize(
    ("table", "end"),
    [
        ({"Date": ["2024-06-21", "2024-06-23"], "Time": ["08:00", "10:00"]}, 50 * 3600),
        ({"Date": [dt.datetime(2024, 6, 21)] * 2, "Time": [dt.time(11), dt.time(11, 0, 30)]}, 30),
        ({"t [mm:ss]": ["00:00", "00:30"]}, 30),
        ({"t": ["00:00", "00:30"]}, 1800),
        ({"t": ["0 days 00:00:00", "1 days 00:00:30"]}, 86430),
        (pd.DataFrame({"t": SECONDS}), 30),
        (pd.DataFrame({"t [s]": SECONDS}), 30),
        (pd.DataFrame({"Q [W]": [1, 2]}, SECONDS), 30),
    ],
)
def test_a_run_lasts_as_long_as_its_table(tank, table, end):
    assert eq.simulate(tank, table=table)["t"].values.tolist() == [0, end]


LOGGERS = {
    "Campbell": '"TOA5","CR1000"\n"TIMESTAMP","RECORD","Q","Temp(1)","Temp(2)"\n"TS","RN","W","Deg C","Deg C"\n'
    '"","","Avg","Smp","Smp"\n'
    '"2024-06-21 12:00:00",0,100,"NAN",5.5\n"2024-06-21 12:01:00",1,100,1,5.5\n',
    "LabVIEW": "LabVIEW Measurement\t\nDecimal_Separator\t,\nX_Columns\tNo\nTime\t12:00:00\n"
    "***End_of_Header***\t\n\t\nChannels\t2\n"
    "Y_Unit_Label\tWatts\tDeg C\nX0\t0,0E+0\t0,0E+0\nDelta_X\t60,000000\t60,000000\n***End_of_Header***\n"
    "X_Value\tQ\tTemp(2)\tComment\n\t100,000000\t5,500000\n\t100,000000\t5,500000\n",
}


@pytest.mark.parametrize("logger", LOGGERS)
def test_a_loggers_file_drives_a_run(tank, written, logger):
    run = eq.simulate(tank, table=written(LOGGERS[logger]), columns={"T_a": "Temp(2)"})
    assert (run["t"].values.tolist(), run["T"].values) == ([0, 60], pytest.approx(15.5))


def test_netcdf_4_with_cf_units_packing_and_times(tank, tmp_path):
    with h5py.File(path := tmp_path / "cf.nc", "w") as file:
        file["time"], file["UA"], file["Q"] = [0.0, 2.0, 3.0], [20.0] * 3, np.array([10, 10, -1], dtype="i2")
        file["time"].make_scale("time")
        file["time"].attrs["units"], file["UA"].attrs["units"] = "hours since 2024-06-21", "W K-1"
        file["Q"].attrs.update(units=np.bytes_("kg m2 s-3"), scale_factor=[10.0], _FillValue=np.array([-1], dtype="i2"))
        for name in ("UA", "Q"):
            file[name].dims[0].attach_scale(file["time"])
    run = eq.simulate(tank, table=path)
    assert (run["t"].values.tolist(), run["T"].values) == (
        [0, 7200, 10800],
        pytest.approx([25, 25, np.nan], nan_ok=True),
    )


@pytest.mark.parametrize("ending", [".csv", ".xlsx", ".nc"])
def test_greek_names_and_long_integers_read_back(tmp_path, ending):
    model, serial = eq.Model("m"), np.array([2**53 + 1, 7])
    model.define("y", "", 2 * model.parameter("η_th", 0.5))
    eq.save(
        eq.sweep(model, table=pd.DataFrame({"η_th": [0.1, 0.2], "serial": serial})), path := tmp_path / f"a{ending}"
    )
    again = eq.sweep(model, table=path)
    assert (again["y"].values.tolist(), [*map(int, again["serial"].values)]) == ([0.2, 0.4], serial.tolist())
    assert ending != ".nc" or xr.load_dataset(path)["y"].size == 2


@pytest.mark.parametrize("form", [(",", "."), (";", ",")])
@pytest.mark.parametrize("odd", ["", "n/a", "1 200", "2 kW"])
def test_a_long_file_reads_as_a_short_one(tank, written, form, odd):
    power = np.random.default_rng(0).uniform(0, 900, 12_000)
    cells = [repr(number).replace(".", form[1]) for number in power.tolist()]
    cells[9000], power[9000] = odd, {"1 200": 1200}.get(odd, np.nan)
    path = written("\n".join([f"run{form[0]}Q [W]", *(f"{k:03}{form[0]}{cell}" for k, cell in enumerate(cells))]))
    # Plain numbers are parsed by pandas.
    assert isinstance(read_table(path, ["Q"])[1].cells, np.ndarray) == (odd in ("", "n/a"))
    if odd == "2 kW":
        with pytest.raises(eq.UnitError, match="row 9002"):
            eq.sweep(tank, table=path)
    else:
        found = eq.sweep(tank, table=path)
        assert np.array_equal(found["Q"].values, power, equal_nan=True) and found["run"].values[7] == "007"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,Q [W]\n24/06/21 23:00,1\n24/06/22 00:00,2\n", "2021-06-24 or 2024-06-21"),
        ("time,Q [W]\n24.06.21 23:00,1\n24.06.22 00:00,2\n", "2021-06-24 or 2024-06-21"),
        ("Datum;Time;Q [W]\n21.06.2024;08:00;1\n22.06.2024;09:00;2\n", "Datum seems to be a part"),
        ("day,time,Q [W]\n1,08:00,1\n2,09:00,2\n", "day seems to be a part"),
        ("date,time [h],Q [W]\n2024-06-21,8,1\n2024-06-22,9,2\n", "date seems to be a part"),
        ("Date,Time,half,Q [W]\n6/21/2024,01:00,AM,1\n6/21/2024,02:00,PM,2\n", "half seems to be a part"),
        ("time,zone,Q [W]\n2024-03-31 01:30,CET,1\n2024-03-31 03:30,CEST,2\n", "zone seems to be a part"),
        ('note,t [s],Q [W]\na,0,50\n",1,100\n",2,200\nc,3,400\n', "quotation mark"),
    ],
)
def test_times_that_could_be_misread_are_refused(tank, written, text, message):
    with pytest.raises(eq.ModelError, match=message):
        eq.simulate(tank, table=written(text))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("# Q [W],T_a [degC]\n100,20\n200,21\n", [30, 41]),
        ("Q [W]\n100\n+9.90000000E+37\n", [30, np.nan]),
        ("Q [W]\n100\n200\n6999\n", [30, 40, np.nan]),
    ],
)
def test_no_column_or_row_is_lost_and_no_code_is_used(tank, written, text, expected):
    assert eq.sweep(tank, table=written(text))["T"].values == pytest.approx(expected, nan_ok=True)


def test_a_first_row_of_dashes_is_named(tank, written):
    assert "Row 2 holds only" in eq.sweep(tank, table=written("Q [W],T_a [degC]\n-,-\n200,21\n")).attrs["warnings"]


def test_masked_unwritten_and_invalid_values_are_empty(tank, tmp_path):
    tables = [{"Q [W]": np.ma.masked_greater([100.0, 5000], 1000)}]
    for k, (values, about) in enumerate(
        [
            (np.array([100, 9.969209968386869e36], "f4"), {}),
            (np.array([100, 30000], "i2"), {"valid_range": np.array([0, 1000], "i2")}),
            (np.array([1000, 30000], "i2"), {"valid_max": 500.0, "scale_factor": 0.1}),
        ]
    ):
        tables.append(tmp_path / f"{k}.nc")
        dataset = xr.Dataset({"Q": ("row", values, {"units": "W", **about})})
        dataset.to_netcdf(tables[-1], engine="scipy", encoding={"Q": {"_FillValue": None}})
    for table in tables:
        assert eq.sweep(tank, table=table)["T"].values == pytest.approx([30, np.nan], nan_ok=True)


def test_a_unit_in_a_number_format_counts_and_a_second_sheet_is_named(tank, tmp_path):
    def solved(header, value, pattern):
        book = openpyxl.Workbook()
        for sheet in (book.active, book.create_sheet("July")):
            sheet["A1"], sheet["A2"] = header, value
            sheet["A2"].number_format = pattern
        book.save(path := tmp_path / "t.xlsx")
        return eq.sweep(tank, table=path)

    for case in (("eta", 85, r"0\%"), ("eta", 85, '0" %"'), ("Q", 85, '0.000," kW"'), ("Q [W]", 85, '#,##0" W"')):
        assert solved(*case)["T"].values == pytest.approx([28.5])
    assert "and not July" in solved("Q [W]", 85, "0").attrs["warnings"]
    for case in (("Q [kW]", 1500, "0.0,"), ("Q [W]", 1.5, '0.0" kW"')):
        with pytest.raises(eq.ModelError, match="row 2"):
            solved(*case)
