"""Expected values are from closed forms, ht, conservation of energy, and the separately written network."""

import math
from dataclasses import replace

import numpy as np
import pytest
from ht.conduction import S_isothermal_pipe_eccentric_to_isothermal_pipe

import eqmodel as eq
from equations.stanley import model
from studies.stanley import section
from studies.stanley.conduction import Body, Patch, arc, eccentric_shape_factor, line
from studies.stanley.field import ASSUMED

D = section.Dimensions()


@pytest.fixture(scope="module")
def body():
    return section.mesh(D, 4)


@pytest.fixture(scope="module")
def design():
    return section.case_of(eq.solve(model))


def test_eccentric_cylinders_converge_to_their_shape_factor_at_second_order():
    exact = S_isothermal_pipe_eccentric_to_isothermal_pipe(D1=10, D2=32, Z=8, L=1)
    errors = np.array([eccentric_shape_factor(5, 16, 8, n) / exact - 1 for n in (2, 4, 8)])
    assert abs(errors[-1]) < 1e-3
    assert errors[:-1] / errors[1:] == pytest.approx(4, rel=0.05)


def test_two_layers_and_two_films_add_as_resistances():
    rings = [Patch(name, arc(a, 0, 90, 40), arc(b, 0, 90, 40), 8) for name, a, b in (("a", 14, 16), ("b", 16, 21))]
    faces = {"in": lambda x, y: np.hypot(x, y) < 14, "out": lambda x, y: np.hypot(x, y) > 20.99}
    body = Body(rings, {"a": 1.2, "b": 0.2}, faces)
    T = body.solver({"in": 250, "out": 30})(250 * body.weights["in"])
    resistance = 1 / (250 * 0.014) + math.log(16 / 14) / 1.2 + math.log(21 / 16) / 0.2 + 1 / (30 * 0.021)
    assert 4 * 30 * body.weights["out"] @ T == pytest.approx(2 * math.pi / resistance, rel=3e-4)


def test_a_heated_slab_has_the_mean_of_a_parabola():
    slab = Patch("slab", line((0, 0), (10, 0), 2), line((0, 4), (10, 4), 2), 40)
    body = Body([slab], {"slab": 2}, {"base": lambda x, y: y == 0})
    T = body.solver({"base": 1000})(body.spread("slab"))
    assert body.mean("slab", T) == pytest.approx((1 / 1000 + 0.004 / (3 * 2)) / 0.01, rel=3e-4)


def test_materials_and_faces_have_the_sizes_of_the_drawing(body):
    areas = {
        "glass": math.pi * (16**2 - 14**2),
        "silicone": 33 * 21 - math.pi * 16**2 / 2,
        "cells": 33 * 0.2,
        "mirror": 21.2,
        "extrusion": 3 * 21.2 + 37 * 15.5 - math.pi * 5.75**2,
        "foam": 57 * 46.7 - 37 * 36.7,
    }
    lengths = {"hot": math.pi * 28, "cold": math.pi * 11.5, "front": math.pi * 16, "ins": 57 + 2 * 46.7 + 25}
    assert {name: 2e6 * body.size(name) for name in areas} == pytest.approx(areas, rel=1e-3)
    assert {name: 2e3 * body.size(name) for name in lengths} == pytest.approx(lengths, rel=1e-3)


@pytest.mark.parametrize("factor", [0.5, 2])
def test_no_varied_dimension_folds_or_cracks_the_mesh(factor):
    for name in (name for name in ASSUMED if not name.startswith("k_")):
        d = replace(D, **{name: factor * getattr(D, name)})
        body = section.mesh(d, 2)
        width, height = 2 * d.columns[-1], d.rows[-1]
        solid = width * height + math.pi * (d.radius**2 / 2 - (d.d_hot**2 + d.d_cold**2) / 4)
        assert 2e6 * sum(body.size(material) for material in set(body.materials)) == pytest.approx(solid, rel=1e-3)
        assert 2e3 * body.size("ins") == pytest.approx(2 * (width + height - d.radius))


def test_the_receiver_converges_under_refinement(design):
    runs = [section.direct(section.mesh(D, n), design)[1] for n in (2, 4, 8)]
    for name, limit in (("T_PV", 0.02), ("Q_hot", 1), ("Q_loss", 1)):
        first, second = np.abs(np.diff([run[name] for run in runs]))
        assert second < min(first / 2, limit)


@pytest.mark.parametrize("change", [{}, {"h_front": 0, "h_ins": 0}, {"T_hot_in": 20, "T_a": 35}])
def test_the_direct_run_accounts_for_all_the_sunlight(body, design, change):
    _, found = section.direct(body, design | change)
    assert found["Q_hot"] + found["Q_cold"] + found["Q_loss"] + 194.4 == pytest.approx(2160, abs=1e-3)


@pytest.mark.parametrize("given", [{}, {"T_hot_in": "50 degC", "G": "650 W/m^2"}])
def test_without_loss_to_the_air_the_reduced_network_is_the_section(body, given):
    given = given | {"v_wind": "0 m/s", "eps_glass": 0, "K_ins": "0 W/(m*K)"}
    K = {}
    # The conductances and the convection coefficients depend a little on each other.
    for _ in range(3):
        case = section.case_of(eq.solve(model, section.as_given(K) | given))
        K = section.conductances(body, case | {"h_ins": 20})
    network = eq.solve(model, section.as_given(K) | given)
    _, found = section.direct(body, section.case_of(network) | {"eps_ins": 0})
    assert found["T_PV"] == pytest.approx(network["T_PV"].m, abs=0.005)
    assert found["Q_hot"] == pytest.approx(network["Q_hot"].m, abs=0.05)


def test_the_foam_conducts_more_than_its_flat_walls_and_less_than_its_outer_faces_could(body, design):
    inner, outer, bare_ends = 37 + 2 * 36.7, 57 + 2 * 46.7, 0.025 * design["h_ins"]
    assert 0.04 * inner / 10 < section.conductances(body, design)["K_ins"] < 0.04 * outer / 10 + bare_ends
