"""The exact numbers that floats stand for."""

from __future__ import annotations

import math
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache

import pint
import sympy as sp

from eqmodel.model.units.registry import exact_registry
from eqmodel.model.units.unit import Unit

# With more digits than this, a number would be recognised by chance.
_TYPED_DIGITS = 10


def exact(number: float) -> sp.Rational:
    """The number that a float was meant to be: 1/3 for 0.3333333333333333, and 3/10 for 0.1 * 3."""
    meant = recognised(number)
    return sp.Rational(Fraction(f"{number:.15g}") if meant is None else meant)


def exact_in(si: float, unit: Unit) -> sp.Expr:
    """The SI value of a quantity that was given in this unit: pi/6 for 30 deg."""
    meant = _converted(si, unit)
    return exact(si) if meant is None else meant


def is_exact(si: float, unit: Unit) -> bool:
    """Whether `exact_in` is free of the rounding of a conversion."""
    return _converted(si, unit) is not None


@lru_cache(maxsize=4096)
def _converted(si: float, unit: Unit) -> sp.Expr | None:
    if recognised(si) is not None or (unit.factor == 1 and not unit.offset):
        return exact(si)
    own = Fraction(f"{(si - unit.offset) / unit.factor:.{_TYPED_DIGITS}g}")
    if not math.isclose(float(own) * unit.factor + unit.offset, si, rel_tol=1e-14):
        return None
    factor = _exact_factor(unit.step)
    return None if factor is None else sp.Rational(own) * factor + exact(unit.offset)


def _exact_factor(unit: Unit) -> sp.Expr | None:
    for power in (0, 1, -1):
        if (multiple := recognised(unit.factor / math.pi**power)) is not None:
            return sp.Rational(multiple) * sp.pi**power
    with suppress(pint.PintError, TypeError):
        one = exact_registry().Quantity(Fraction(1), unit.text).to_root_units()
        factor = one.magnitude / Fraction(1000) ** dict(one.unit_items()).get("gram", 0)
        if isinstance(factor, Fraction) and math.isclose(factor, unit.factor, rel_tol=1e-13):
            return sp.Rational(factor)
    return None


@lru_cache(maxsize=4096)
def recognised(number: float) -> Fraction | None:
    """The simple fraction that a float rounds, if any. Denominators 9 and 81 arise from hours and from degF."""
    own = Fraction(number)
    candidates = [Fraction(f"{float(own * divisor):.{_TYPED_DIGITS}g}") / divisor for divisor in (1, 9, 81)]
    if abs((simple := own.limit_denominator(10**4)).numerator) * simple.denominator < 10**_TYPED_DIGITS:
        candidates.append(simple)
    return next((each for each in candidates if abs(each - own) <= 1e-15 * abs(own)), None)
