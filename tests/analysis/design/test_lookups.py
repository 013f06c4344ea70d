"""The optimum of a piecewise linear lookup lies on one of its rows."""

import numpy as np
import pytest
import sympy as sp

import eqmodel as eq


def having(*names):
    model = eq.Model("table")
    return model, *(model.parameter(name, 1.0) for name in names)


@pytest.mark.parametrize("seed", range(5))
def test_a_concave_table_is_best_on_its_best_row(seed):
    draw = np.random.default_rng(seed)
    rows = np.sort(draw.uniform(0, 10, 12))
    values = -((rows - draw.uniform(3, 7)) ** 2)
    model, x = having("x")
    best = eq.optimize(model, maximize=eq.lookup(rows, values)(x), vary={"x": (rows[0], rows[-1])})
    assert best["x"].m == pytest.approx(rows[values.argmax()], rel=1e-9)


def test_the_last_row_is_a_corner_too():
    model, x = having("x")
    best = eq.optimize(model, maximize=eq.lookup([0, 1, 3], [0, 2, 3])(x) - x / 10, vary={"x": (0, 9)})
    assert best["x"].m == pytest.approx(3)


def test_a_map_is_best_at_a_node():
    model, x, y = having("x", "y")
    efficiency = eq.lookup([0, 2, 5], [0, 3, 4], [[0, 1, 0], [1, 5, 2], [0, 2, 1]])
    best = eq.optimize(model, maximize=efficiency(x, y), vary={"x": (0, 5), "y": (0, 4)})
    assert [best[name].m for name in "xy"] == pytest.approx([2, 3])


def test_a_multiplier_on_a_kink_is_said_to_have_one_side():
    model, x = having("x")
    best = eq.optimize(model, maximize=x, vary={"x": (0, 2)}, subject_to=[sp.Max(x, 4 * x - 3) <= 1])
    assert best["x"].m == pytest.approx(1)
    assert "one side only" in best.warnings[0]
