"""The outcome of a declaration depends on its arguments alone.

Each generated model is a network of heated bodies whose stored energy is written with `.diff(t)`. The expected
temperatures come from scipy, which integrates the energies themselves.
"""

import pickle
import random
import warnings
from dataclasses import dataclass, replace

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import eqmodel as eq

k = eq.constant
DURATION, START, KINK = 1000.0, 293.15, 303.15
SEEDS = range(16)
# Each has a spelling for a capacity, a conductance and a power, with its size in SI; and one for a temperature.
UNITS = {
    "SI": (("J/K", 1), ("W/K", 1), ("W", 1), lambda kelvin: f"{kelvin!r} K"),
    "other": (("Wh/K", 3600), ("kJ/(h*K)", 1 / 3.6), ("kW", 1000), lambda kelvin: f"{kelvin * 1.8!r} degR"),
}


@dataclass(frozen=True)
class Body:
    capacity: float
    conductance: float
    power: float
    # "plain"; a "kink" or a "jump" in its stored energy; or a "delayed" ambient temperature.
    kind: str


@dataclass(frozen=True)
class Recipe:
    bodies: tuple[Body, ...]
    # By which factor a table raises the first capacity, and by how much the ambient temperature.
    growth: float
    warming: float
    prefix: str = "a"
    units: str = "SI"


def generated(seed):
    draw = random.Random(seed)
    kinds = draw.choices(["plain", "kink", "jump", "delayed"], [4, 4, 1, 1], k=draw.randint(1, 3))
    bodies = [Body(draw.uniform(1e3, 3e3), draw.uniform(0.5, 2), draw.uniform(80, 150), kind) for kind in kinds]
    return Recipe(tuple(bodies), draw.choice([1, 1.02]), draw.choice([0, 10]))


def declare(recipe, between=lambda model: model, attempts=1):
    """`between` is called before each declaration that holds a derivative, and gives the model to go on with."""
    *scaled, temperature = UNITS[recipe.units]
    model = eq.Model("network")
    t, before = model.time(), model.parameter(f"{recipe.prefix}_air", temperature(START))
    for number, body in enumerate(recipe.bodies):
        name = f"{recipe.prefix}{number}"
        values = zip("CGQ", (body.capacity, body.conductance, body.power), scaled, strict=True)
        C, G, Q = (model.parameter(name + letter, f"{si / size!r} {unit}") for letter, si, (unit, size) in values)
        T, kink = model.variable(f"{name}T", "K"), k(temperature(KINK))
        extra = {"kink": C * (T - kink), "jump": k("200 kJ")}.get(body.kind, 0)
        stored = C * T + sp.Piecewise((0, kink > T), (extra, True))
        if body.kind == "delayed":
            before = model[f"{recipe.prefix}_air"].subs(t, t - k("1 min"))
        balance = sp.Eq(stored.diff(t), Q - G * (T - before))
        model = between(model)
        for _ in range(attempts - 1):
            model.copy().equation(name, balance)
            with pytest.raises(eq.ModelError):
                model.equation("", balance)
        model.equation(name, balance)
        before = T
    return between(model)


def outcome(model, recipe):
    """The final temperatures, or how the run was refused."""
    prefix, first = recipe.prefix, recipe.bodies[0].capacity
    table = {
        "t [s]": [0, DURATION],
        f"{prefix}0C [J/K]": [first, first * recipe.growth],
        f"{prefix}_air [K]": [START, START + recipe.warming],
    }
    names = [f"{prefix}{number}T" for number in range(len(recipe.bodies))]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", eq.ValidityWarning)
            run = eq.simulate(model, table=table, initial=dict.fromkeys(names, f"{START} K"))
    except eq.ModelError:
        return "refused"
    return [float(run[name][-1]) for name in names] if run.attrs["completed"] else "stopped"


def expected(recipe):
    kinds = [body.kind for body in recipe.bodies]
    if "delayed" in kinds and recipe.warming:
        return "refused"
    if "jump" in kinds:
        return "stopped"

    def temperatures(time, energies):
        found = []
        for number, (body, energy) in enumerate(zip(recipe.bodies, energies, strict=True)):
            capacity = body.capacity * (1 + (recipe.growth - 1) * time / DURATION * (number == 0))
            stored = lambda T: capacity * (T + max(T - KINK, 0) * (body.kind == "kink")) - energy  # noqa: B023, E731
            found.append(brentq(stored, 100, 1000, xtol=1e-12))
        return found

    def rates(time, energies):
        own, air = temperatures(time, energies), START + recipe.warming * time / DURATION
        sources = [air if body.kind == "delayed" else T for body, T in zip(recipe.bodies, [air, *own], strict=False)]
        return [b.power - b.conductance * (T - T_b) for b, T, T_b in zip(recipe.bodies, own, sources, strict=True)]

    start = [body.capacity * START for body in recipe.bodies]
    return temperatures(DURATION, solve_ivp(rates, (0, DURATION), start, rtol=1e-10).y[:, -1])


def discard_expressions(model):
    t = model["t"]
    for entry in model.symbols.values():
        symbol = entry.symbol
        symbol.diff(t), symbol.subs(t, t - k("1 h")), sp.integrate(symbol, (t, 0, t))
        sp.Piecewise((symbol, t < k("1 s")), (3 * symbol, True)).diff(t)
    return model


def declare_on_a_sibling(model):
    sibling, own = model.copy(), model.copy()
    sibling.define("elsewhere", "1/s", (sibling["a_air"] / k("1 K")).diff(sibling["t"]))
    return own


def in_module(name):
    """The same code, run as if it stood in a module of this name."""
    return type(declare)(declare.__code__, {**globals(), "__name__": name}, argdefs=declare.__defaults__)


VARIATIONS = {
    "as it is": lambda recipe: (declare(recipe), recipe),
    "repeated": lambda recipe: (declare(recipe, attempts=3), recipe),
    "discarded expressions": lambda recipe: (declare(recipe, discard_expressions), recipe),
    "copies": lambda recipe: (declare(recipe, declare_on_a_sibling), recipe),
    "pickled": lambda recipe: (declare(recipe, lambda model: pickle.loads(pickle.dumps(model))), recipe),
    "module eqmodel.x": lambda recipe: (in_module("eqmodel.x")(recipe), recipe),
    "module sympy.x": lambda recipe: (in_module("sympy.x")(recipe), recipe),
    "renamed": lambda recipe: (declare(renamed := replace(recipe, prefix="ζ")), renamed),
    "other units": lambda recipe: (declare(replace(recipe, units="other")), recipe),
}


@pytest.mark.parametrize("seed", SEEDS)
def test_every_way_of_declaring_has_the_same_outcome(seed):
    recipe = generated(seed)
    right = expected(recipe)
    for name, vary in VARIATIONS.items():
        found = outcome(*vary(recipe))
        assert found == (right if isinstance(right, str) else pytest.approx(right, rel=1e-6)), name


def test_the_generated_models_cover_every_outcome():
    outcomes = [expected(generated(seed)) for seed in SEEDS]
    assert {"refused", "stopped"} < {each if isinstance(each, str) else "solved" for each in outcomes}


def test_a_copy_takes_the_rate_of_an_input_that_a_table_varies():
    model = eq.Model("wall")
    model.parameter("C", "1 kJ/K"), model.parameter("T_a", "20 degC")
    t = model.time()
    a, b = model.copy(), model.copy()
    storage = a["C"] * a["T_a"].diff(t)
    b.define("twice", "K", 2 * b["T_a"])
    a.define("Q", "W", storage)
    table = {"t [h]": [0, 1], "T_a [degC]": [20, 30]}
    assert eq.simulate(a, table=table)["Q"].values == pytest.approx(np.full(2, 1000 * 10 / 3600))
    assert eq.simulate(b, table=table).attrs["completed"]
    assert eq.solve(a)["Q"].m == 0


def test_a_step_in_a_table_conserves_what_is_stored():
    model = eq.Model("storage")
    m, u, t = model.parameter("m", 1), model.variable("u", ""), model.time()
    model.equation("kept", lhs=(m * u).diff(t), rhs=0)
    run = eq.simulate(model, table={"t [s]": [0, 1, 1, 2], "m": [1, 1, 4, 4]}, initial={"u": 8})
    assert float(run["u"][-1]) == pytest.approx(2, rel=1e-5)


def test_a_part_keeps_the_rates_of_its_parameters():
    storage = eq.Model("storage")
    m, u, t = storage.parameter("m", 1), storage.variable("u", ""), storage.time()
    storage.equation("kept", sp.Eq((m * u).diff(t), 0))
    plant = eq.Model("plant")
    plant.connect(plant.part("a", storage)["m"], 1 + t / k("1 s"))
    assert float(eq.simulate(plant, "3 s", initial={"a.u": 8})["a.u"][-1]) == pytest.approx(2, rel=1e-6)


def test_a_formula_in_time_has_its_derivative_once_it_has_numbers():
    model = eq.Model("wave")
    A, w, t = model.parameter("A", 1), model.parameter("w", "1 1/s"), model.time()
    rate = (A * sp.sin(w * t)).diff(t)
    assert rate.subs({A: 2, w: 3}) == 6 * sp.cos(3 * t)
    assert sp.lambdify([A, w, t], rate)(2, 3, 0) == float(rate.subs(t, 0).subs({A: 2, w: 3})) == 6
    assert sp.limit(A + w / (1 + t), t, sp.oo) == A


def test_other_symbols_meet_plain_sympy():
    eq.Model("any").time()
    x, y, z = sp.symbols("x y z", positive=True)
    assert sp.Piecewise((x, x < 1), (2 * x, True)).diff(x) == sp.Piecewise((1, x < 1), (2, True))
    assert sp.Eq(x + y + z, 0) is sp.false
    assert sp.integrate(y, (x, 0, z)) == y * z


@pytest.mark.parametrize("wrap", [sp.sin, lambda inner: sp.Add(inner, 1, evaluate=False)])
def test_an_expression_that_is_too_deep_is_refused(wrap):
    model = eq.Model("deep")
    expression = model.parameter("a", 0.5)
    for _ in range(230):
        expression = wrap(expression)
    with pytest.raises(eq.ModelError, match="nested more than"):
        model.define("y", "", expression)
    with pytest.raises(eq.ModelError, match="nested more than"):
        model.equation("e", sp.Eq(model.variable("u", ""), expression))


def test_an_equation_may_be_given_by_its_sides(plate):
    model = eq.Model("pair")
    a, b = model.variable("a", ""), model.variable("b", "")
    model.equation("linear", lhs=sp.Matrix([a + b, a - b]), rhs=sp.Matrix([3, 1]))
    assert [eq.solve(model)[name].m for name in "ab"] == pytest.approx([2, 1])
    for sides in ({"lhs": a}, {}, {"equation": sp.Eq(a, b), "lhs": a, "rhs": b}):
        with pytest.raises(eq.ModelError, match="both lhs= and rhs="):
            model.equation("half", **sides)
    with pytest.raises(eq.ModelError, match="two sides are the same"):
        model.equation("same", lhs=a, rhs=a)
    with pytest.raises(eq.UnitError):
        plate.equation("units", lhs=plate["G"], rhs=plate["T"])
