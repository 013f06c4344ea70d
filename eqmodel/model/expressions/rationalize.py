"""The rational numbers that floats stand for."""

from __future__ import annotations

from fractions import Fraction
from functools import lru_cache

import sympy as sp

# With more digits than this, a number would be recognised by chance.
_TYPED_DIGITS = 10


def exact(number: float) -> sp.Rational:
    """The number that a float was meant to be: 1/3 for 0.3333333333333333, and 3/10 for 0.1 * 3."""
    meant = recognised(number)
    return sp.Rational(Fraction(f"{number:.15g}") if meant is None else meant)


@lru_cache(maxsize=4096)
def recognised(number: float) -> Fraction | None:
    """The simple fraction that a float rounds, if any. Denominators 9 and 81 arise from hours and from degF."""
    own = Fraction(number)
    candidates = [Fraction(f"{float(own * divisor):.{_TYPED_DIGITS}g}") / divisor for divisor in (1, 9, 81)]
    if abs((simple := own.limit_denominator(10**4)).numerator) * simple.denominator < 10**_TYPED_DIGITS:
        candidates.append(simple)
    return next((each for each in candidates if abs(each - own) <= 1e-15 * abs(own)), None)
