"""C and FMUs through a day, against `simulate` and closed forms."""

import numpy as np
import pytest
import sympy as sp
from exporting.outside import IN_TIME, Unit, in_python, needs_compiler
from fmpy import simulate_fmu
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

import eqmodel as eq

pytestmark = needs_compiler
k, HOURS = eq.constant, np.arange(24)
SUN = np.maximum(0, 900 * np.sin(np.pi * (HOURS - 6) / 12))
AIR = 288 + 6 * np.sin(np.pi * (HOURS - 9) / 12)


@pytest.fixture
def tank():
    model = eq.Model("tank")
    C, UA, Q = model.parameter("C", "200 kJ/K"), model.parameter("UA", "20 W/K"), model.parameter("Q", "1 kW")
    T = model.variable("T", "degC")
    model.equation("balance", sp.Eq(C * T.diff(model.time()), Q - UA * (T - k("300 K"))))
    return model


def simulated(model, inputs, outputs, **options):
    table = {"t [s]": np.repeat(3600.0 * np.arange(25), 2)[1:-1]}
    for name, values in inputs.items():
        unit = model.symbols[name].unit
        table[f"{name} [{unit.text}]"] = np.repeat(unit.from_si(values), 2)
    run = eq.simulate(model, table=table, step="1 h", **options)
    assert run.attrs["completed"]
    return {name: model.symbols[name].unit.to_si(run[name].values[1:]) for name in outputs}


CASES = {
    "calise": ({"I_b": SUN, "T_a": AIR, "w_a": HOURS % 4.0}, ["T_out", "T_PVT", "P_net"], None),
    "water_heater": (
        {"collector.G": SUN, "collector.T_amb": AIR},
        ["tank.T_top", "collector.T_m", "control.pump", "Q_delivered"],
        dict.fromkeys(["collector.T_m", "riser.T_out", "downcomer.T_out", "tank.T"], "20 degC"),
    ),
}


@pytest.mark.parametrize(("case", "form"), [("calise", ".c"), ("water_heater", ".fmu")])
def test_a_day_in_hourly_steps(case, form, tmp_path):
    (inputs, outputs, initial), model, path = CASES[case], eq.load(case), tmp_path / f"own{form}"
    eq.export(model, path, inputs=list(inputs), outputs=outputs, initial=initial)
    found, expected = IN_TIME[form](path, inputs, outputs), simulated(model, inputs, outputs, initial=initial)
    for name in outputs:
        assert np.ptp(expected[name]) > 0
        assert found[name] == pytest.approx(expected[name], rel=1e-6, abs=1e-6)
    assert form == ".c" or validate_fmu(str(path)) == []


def test_a_day_without_storage_in_python(plate, tmp_path):
    eq.export(plate, tmp_path / "plate.py")
    inputs = {"G": SUN, "T_a": AIR}
    assert in_python(tmp_path / "plate.py", inputs, ["T"])["T"] == pytest.approx(simulated(plate, inputs, ["T"])["T"])


def test_parameters_start_values_and_a_ramp(tank, tmp_path):
    path = tmp_path / "tank.fmu"
    eq.export(tank, path, inputs=["Q"], initial={"T": "300 K"})
    assert validate_fmu(str(path)) == []
    run = simulate_fmu(path, output_interval=3600, start_values={"T": 350, "C": 1e5, "Q": 0})
    assert run["T"] == pytest.approx(300 + 50 * np.exp(-run["time"] / 5000), rel=1e-7)
    unit = Unit(path)
    unit.start({"Q": 0})
    unit.fmu.setRealInputDerivatives([unit.references["Q"]], [1], [0.1])
    unit.fmu.doStep(0, 1e4)
    assert unit.get(["T", "Q"]) == pytest.approx([300 + 50 * np.exp(-1), 1000], rel=1e-7)


def test_a_thermostat_switches_many_times_in_a_step_and_a_state_is_restored(tank, tmp_path):
    on = tank.switch("on", on=tank["T"] < k("319 K"), off=tank["T"] > k("321 K"))
    tank.connect("Q", on * k("1 kW"))
    eq.export(tank, tmp_path / "room.fmu", initial={"T": "319 K", "on": 1})
    unit = Unit(tmp_path / "room.fmu")
    unit.start({})
    saved, period = unit.fmu.getFMUstate(), 1e4 * (np.log(31 / 29) + np.log(21 / 19))
    for cycles in (20, 3):
        unit.fmu.setFMUstate(saved)
        unit.fmu.doStep(0, cycles * period + 100)
        assert unit.get(["T", "on"]) == pytest.approx([350 - 31 * np.exp(-0.01), 1], abs=1e-4)


def test_a_schedule_follows_the_start_time_and_a_short_pulse_is_not_missed(tank, tmp_path):
    tank.connect("Q", sp.Piecewise((k("1 MW"), sp.Mod(tank.time(), k("1 d")) < k("2 s")), (0, True)))
    eq.export(tank, tmp_path / "pulse.fmu", given={"UA": "0 W/K"}, initial={"T": "300 K"})
    unit = Unit(tmp_path / "pulse.fmu")
    unit.start({}, time=85000)
    unit.fmu.doStep(85000, 3600)
    assert unit.get(["T"]) == pytest.approx([310])


GAINS = {
    "chatter": lambda T, t: sp.Piecewise((1, k("305 K") > T), (0, True)),
    "runaway": lambda T, t: (T / k("30 K")) ** 2,
    "pole": lambda T, t: k("10 s") / (k("1000 s") - t),
    "jump": lambda T, t: sp.Derivative(sp.Piecewise((k("1 h"), t > k("1000 s")), (0, True)), t),
}


@pytest.mark.parametrize("gain", GAINS)
def test_a_step_that_cannot_be_taken_fails_here_as_in_simulate(tank, gain, tmp_path):
    tank.connect("Q", k("1 kW") * GAINS[gain](tank["T"], tank.time()))
    assert not eq.simulate(tank, "1 h", initial={"T": "300 K"}).attrs["completed"]
    eq.export(tank, tmp_path / "bad.fmu", initial={"T": "300 K"})
    unit = Unit(tmp_path / "bad.fmu")
    unit.start({})
    with pytest.raises(FMICallException):
        unit.fmu.doStep(0, 3600)


def test_a_heat_capacity_of_zero_cannot_be_changed_afterwards(tank, tmp_path):
    eq.export(tank, tmp_path / "light.fmu", given={"C": "0 J/K"})
    unit = Unit(tmp_path / "light.fmu")
    assert {v.name: v.variability for v in unit.description.modelVariables}["C"] == "constant"
    with pytest.raises(FMICallException):
        unit.set({"C": 1e5})
    unit.start({"Q": 400})
    assert unit.get(["T", "C"]) == pytest.approx([320, 0])


def test_a_jump_of_an_input_keeps_its_work_and_the_branch_of_a_root(tmp_path):
    gas = eq.Model("gas")
    t, V, u = gas.time(), gas.parameter("V", "2 L"), gas.parameter("u", 5.0)
    T, y = gas.variable("T", "K"), gas.variable("y", "", guess=30)
    gas.equation("adiabatic", sp.Eq(T.diff(t), -0.4 * T / V * sp.Derivative(V, t)))
    gas.equation("quadratic", sp.Eq(y**2 + u * y, 1))
    eq.export(gas, tmp_path / "gas.fmu", inputs=["V", "u"], initial={"T": "300 K"})
    unit = Unit(tmp_path / "gas.fmu")
    unit.start({})
    unit.set({"V": 1e-3, "u": -5})
    unit.fmu.doStep(0, 1)
    assert unit.get(["T", "y"]) == pytest.approx([300 * 2**0.4, (5 + 29**0.5) / 2], rel=1e-6)
