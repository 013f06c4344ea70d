"""Numbers that have the right dimension and the wrong scale are refused or warned of."""

import json

import pytest
import sympy as sp

import eqmodel as eq
from eqmodel.cli import main

k = eq.constant
pytestmark = pytest.mark.filterwarnings("error")

SOURCE = """
import sympy as sp
import eqmodel as eq

model = eq.Model("room")
T_a, Q, UA = model.parameter("T_a", "20 degC"), model.parameter("Q", "0.6 kW"), model.parameter("UA", "20 W/K")
T = model.variable("T", "degC")
model.equation("balance", sp.Eq(Q, UA * (T - T_a)))
model.define("rise", "delta_degC", T - T_a)
others = {"P": "2 barg", "tilt": "30 deg", "eta": "80 percent", "f": "10 Hz", "V": "1 L/rev", "dT": "5 delta_degC"}
for name, value in others.items():
    model.parameter(name, value)
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "room.py").write_text(SOURCE)
    return tmp_path / "room.py"


@pytest.fixture
def room(path):
    return eq.load(path)


@pytest.mark.parametrize(
    "mistake", ["(rise - 10 degC)^2", "T - T_a - 18 degF", "Min(rise, 10 degC)", "Max(T_a + 5 degC, 60 degC)"]
)
def test_an_absolute_temperature_that_stands_for_a_difference_is_refused(room, mistake):
    with pytest.raises(eq.UnitError, match="counted from absolute zero"):
        eq.solve(room)[mistake]


def test_a_sum_of_absolute_temperatures_in_a_branch_is_refused(room):
    with pytest.raises(eq.UnitError, match="counted from absolute zero"):
        room.define("set", "degC", sp.Piecewise((room["T_a"] + k("5 degC"), room["Q"] > 0), (room["T_a"], True)))


@pytest.mark.parametrize(
    ("suspicious", "meaning"),
    [
        ("T >= 0", "absolute zero"),
        ("Max(P, 0) <= 5 bar", "a vacuum"),
        ("tilt <= 45", "in radians"),
        ("cos(90 - tilt) <= 1", "in radians"),
        ("eta <= 90", "as a fraction"),
        ("Q <= UA * 10 degC", "283.15 K"),
        ("Q/UA <= 10 degC", "283.15 K"),
        ("f*V <= 900 L/min", "per turn"),
    ],
)
def test_a_suspicious_number_is_warned_of(room, suspicious, meaning):
    with pytest.warns(eq.ValidityWarning, match=meaning):
        room.limit("suspicious", suspicious)


@pytest.mark.parametrize(
    "sound",
    [
        "rise >= 0",
        "tilt <= pi/2",
        "1 - eta <= 0.9",
        "UA*(T - 25 degC) <= Q",
        "T_a + Q/UA <= 60 degC",
        "(T + 9 degC)/2 <= T",
    ],
)
def test_a_plausible_number_is_not_warned_of(room, sound):
    room.limit("sound", sound)
    assert "sound" in room.limits


def test_a_lookup_without_units_for_a_percentage(room):
    with pytest.warns(eq.ValidityWarning, match="taken as fractions"):
        room.define("y", "", eq.lookup([0, 50, 100], [0, 0.9, 1])(room["eta"]))


def test_a_band_around_a_temperature(room):
    best = eq.optimize(room, maximize="Q", vary={"Q": ("0 kW", "9 kW")}, subject_to="Abs(T - 40 degC) <= 5 degC")
    assert best["Q"].m == pytest.approx(0.02 * 25)


def test_a_difference_may_be_connected_to_degrees(room):
    room.connect("dT", "10 degC")
    assert eq.solve(room)["dT"].m == pytest.approx(10)


def test_the_command_prints_the_warning_once(path, capsys):
    with pytest.raises(SystemExit):
        main(["optimize", str(path), "--minimize", "Q", "--vary", "Q=0..1 kW", "--subject-to", "T >= 0", "--json"])
    printed = capsys.readouterr()
    assert printed.err.count("a bare 0 is absolute zero") == 1
    assert "Q" in json.loads(printed.out)["values"]


def test_a_saved_design_keeps_what_was_freed(path, room):
    best = eq.optimize(room, maximize="Q", vary={"Q": ("1 kW", "5 kW")}, given={"T": "40 degC"}, free=["UA"])
    eq.save(best, saved := path.with_suffix(".json"))
    assert eq.solve(eq.load(path, saved))["T"].m == pytest.approx(40)


def test_a_list_for_a_series_has_one_kind_of_unit_and_a_single_value_overrides_it():
    model = eq.Model("row")
    i = model.series("i", 3)
    gain = model.parameter("gain", ["1 delta_degC", "2 degC", "3 K"], over=i)
    model.define("total", "K", sp.Sum(gain, (i, 1, 3)))
    assert eq.solve(model)["total"].m == pytest.approx(6)
    assert eq.solve(model, {"gain_2": "9 K", "gain": ["1 K"] * 3})["total"].m == pytest.approx(11)
