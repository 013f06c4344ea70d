import json
from dataclasses import dataclass
from pathlib import Path

import pytest
import sympy as sp

import eqmodel as eq
from eqmodel.cli import main

SIGMA = 5.670374419e-8


@pytest.fixture
def plate():
    """A plate in the sun, losing heat by convection and radiation."""
    model = eq.Model("plate")
    G = model.parameter("G", "800 W/m^2", "irradiance", bounds=(0, None))
    T_a = model.parameter("T_a", "25 degC", "ambient temperature")
    h = model.parameter("h", "10 W/(m^2*K)", "convection coefficient", bounds=(0, None))
    alpha = model.parameter("alpha", 0.95, "absorptance", bounds=(0, 1))
    T = model.variable("T", "degC", "plate temperature", guess="50 degC", bounds=("-50 degC", "400 degC"))
    sigma = eq.constant(f"{SIGMA} W/(m^2*K^4)", "sigma")
    loss = model.define("loss", "W/m^2", h * (T - T_a) + 0.9 * sigma * (T**4 - T_a**4), "heat loss")
    model.equation("balance", sp.Eq(alpha * G, loss))
    return model


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the outside data sets are not beside the checkout, in ../shared/data")
    return folder


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def values(self):
        def refuse(constant):
            raise ValueError(f"{constant} is not strict JSON")

        return {name: item["value"] for name, item in json.loads(self.out, parse_constant=refuse)["values"].items()}


@pytest.fixture
def run(capfd):
    """Runs the command in this process, catching what C libraries print too."""

    def command(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Ran(stopped.value.code, *capfd.readouterr())

    return command
