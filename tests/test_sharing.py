"""Models and results between processes and threads, and beside a user's own settings."""

import gc
import multiprocessing
import pickle
import subprocess
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest

import eqmodel as eq
from eqmodel.analysis.problem.problem import posed

WARM = {"h": ("5 W/(m^2*K)", "25 W/(m^2*K)")}
ANALYSES = {
    "solve": lambda model: eq.solve(model),
    "optimize": lambda model: eq.optimize(model, maximize="T", vary=WARM),
    "fit": lambda model: eq.fit(model, {"G [W/m^2]": [500, 900], "T [degC]": [50, 70]}, estimate="h", measured="T"),
    "sensitivity": lambda model: eq.sensitivity(model, "T"),
    "uncertainty": lambda model: eq.uncertainty(model, {"alpha": "0.9+-0.01"}, samples=50),
    "check": lambda model: eq.check(model),
    "derive": lambda model: eq.derive(model, "loss", steps=True),
    "verify": lambda model: eq.verify(model, "loss = alpha*G"),
    "sweep": lambda model: eq.sweep(model, {"alpha": [0.5, 0.9]}),
}


def through_pickle(thing):
    return pickle.loads(pickle.dumps(thing))


@pytest.mark.parametrize("name", ANALYSES)
def test_results_pickle(plate, name):
    result = ANALYSES[name](plate)
    assert str(eq.show(through_pickle(result))) == str(eq.show(result))


@pytest.mark.parametrize("name", ["calise", "tripathi", "ben_youssef"])
def test_a_solved_model_pickles_with_its_symbols(name):
    model = eq.load(name)
    solution = eq.solve(model)
    twin, copied = through_pickle((model, solution))
    last = model[solution.keys()[-1]]
    assert eq.solve(twin)[2 * last].m == pytest.approx(2 * solution[last].m) == copied[2 * last].m


def test_spawned_processes(plate, fin):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        lumped, field = pool.map(eq.solve, [plate, fin])
    assert lumped[plate["loss"]].m == pytest.approx(760)
    assert field.derivative("eta", "h") == eq.solve(fin).derivative("eta", "h")


def test_threads_get_the_serial_results_and_leave_the_streams_alone(plate):
    collector = eq.load("iso9806")
    work = [lambda run=run: run(plate) for run in ANALYSES.values()]
    work += [lambda k=k: eq.simulate(collector, "1 h", initial={"T_m": f"{k} degC"}) for k in (20, 40, 60)]
    streams = sys.stdout, sys.stderr
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(lambda run: str(eq.show(run())), work * 2))
    assert together == [str(eq.show(run())) for run in work] * 2
    assert (sys.stdout, sys.stderr) == streams


def test_what_was_compiled_goes_with_its_model(fin):
    model = fin.copy()
    eq.verify(model, "eta = q/(2*h*L*(T_b - T_a))")
    system = weakref.ref(posed(model, {}).system)
    assert system() is not None
    del model
    gc.collect()
    assert system() is None


def test_the_users_settings_of_pint_change_nothing():
    script = """
import pint
theirs = pint.UnitRegistry(system="cgs", autoconvert_offset_to_baseunit=True, case_sensitive=False)
theirs.formatter.default_format = "~P"
theirs.define("brick = 2 kilogram")
pint.set_application_registry(theirs)
import eqmodel as eq
model = eq.Model("m")
dT, G = model.parameter("dT", "5 delta_degC"), model.parameter("G", "1 kW/m^2")
model.define("y", "kg*K*W/m^2", model.parameter("m", "3 brick") * dT * G)
for given in ("10 degC", theirs.Quantity(18, "delta_degF")):
    found = eq.solve(model, {"dT": given})
    print(round(found["y"].m), round(found.derivative("y", "G").m_as("kg*K")))
"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert ran.stdout.split() == ["60000", "60"] * 2, ran.stderr
