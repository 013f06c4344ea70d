"""The fast paths in declaring give the same results as pint and sympy."""

from dataclasses import replace

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import eqmodel as eq
from eqmodel.model.units import unit as units
from eqmodel.model.units.fast_path import COMMON

POWERS = st.tuples(st.sampled_from("*/"), st.sampled_from(list(COMMON)), st.sampled_from(["", "", "^2", "^-1", "^3"]))


def assert_read_as_by_pint(text):
    quick = units.parse_unit.__wrapped__(text)
    rate, is_ours = units.counting.__wrapped__(quick.text), units.is_only_ours.__wrapped__(quick.text)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(units, "common_powers", lambda _: None)
        patch.setattr(units, "ANGLES", ())
        slow = units.parse_unit.__wrapped__(text)
        assert (rate, is_ours) == (units.counting.__wrapped__(slow.text), units.is_only_ours.__wrapped__(slow.text))
    assert replace(quick, factor=slow.factor) == slow
    assert quick.factor == pytest.approx(slow.factor, rel=1e-13)


@pytest.mark.parametrize("text", [*COMMON, "W/(m^2*degC)", "1/degC", "(degC)", "degC^1", "degC*m/m", "kg/(m*s)^2"])
def test_each_common_unit_is_pints(text):
    assert_read_as_by_pint(text)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(POWERS, min_size=1, max_size=4))
def test_their_products_are_pints(factors):
    assert_read_as_by_pint("1" + "".join(map("".join, factors)))


def test_a_balance_stays_an_equation_and_a_collapsed_one_is_still_refused(plate):
    T, T_a, G, h = (plate[name] for name in ("T", "T_a", "G", "h"))
    assert sp.Eq(G, h * (T - T_a)).args == (G, h * (T - T_a))
    assert sp.Eq(G + h * T, h * T + G) is sp.true
    assert sp.Eq(G, h * (T - T_a)).subs({G: 20, h: 2, T: 30, T_a: 20}) is sp.true
    with pytest.raises(eq.ModelError, match="collapsed"):
        plate.equation("never", sp.Eq(T**2, -1))
