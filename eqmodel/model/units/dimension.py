"""Physical dimensions with exact exponents, and their names in familiar units."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache

_BASE_UNITS = {
    "[mass]": "kg",
    "[length]": "m",
    "[time]": "s",
    "[temperature]": "K",
    "[current]": "A",
    "[substance]": "mol",
    "[luminosity]": "cd",
}
_DERIVED_UNITS = {
    "W": {"kg": 1, "m": 2, "s": -3},
    "J": {"kg": 1, "m": 2, "s": -2},
    "Pa": {"kg": 1, "m": -1, "s": -2},
    "V": {"kg": 1, "m": 2, "s": -3, "A": -1},
}
# Far above the denominator of any exponent that is meant, and far below that of a rounding error.
_LARGEST_DENOMINATOR = 10**6
# Of two spellings that are otherwise as good, the one with fewer factors wins.
_COST_PER_FACTOR = 0.1


def _exact(exponent: float | Fraction) -> Fraction:
    # 0.8 - 1 is not -0.2 in floats; the nearest simple fraction is.
    return Fraction(exponent).limit_denominator(_LARGEST_DENOMINATOR)


@dataclass(frozen=True)
class Dimension:
    """A product of powers of the SI base units."""

    powers: tuple[tuple[str, Fraction], ...] = ()

    @classmethod
    def of(cls, powers: Mapping[str, float | Fraction]) -> Dimension:
        exact = {
            _BASE_UNITS.get(base, base.strip("[]") if base.isupper() else base): _exact(power)
            for base, power in powers.items()
        }
        return cls(tuple(sorted((base, power) for base, power in exact.items() if power)))

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        # Hashing fractions is slow. The names are left out, since their hashes differ between processes.
        return hash(tuple(float(power) for _, power in self.powers))

    def __mul__(self, other: Dimension) -> Dimension:
        return _product(self, other) if other.powers else self

    def __pow__(self, exponent: float | Fraction) -> Dimension:
        return _raised(self, exponent)

    def __truediv__(self, other: Dimension) -> Dimension:
        return self * other**-1

    def __str__(self) -> str:
        """The shortest spelling in coherent SI, such as W/(m^2*K); empty for a pure number."""
        spellings = [dict(self.powers)]
        for name, powers in _DERIVED_UNITS.items():
            for sign in (1, -1):
                spellings.append({name: Fraction(sign), **dict((self / Dimension.of(powers) ** sign).powers)})
        return _spell(min(spellings, key=_awkwardness))


@lru_cache(maxsize=4096)
def _product(one: Dimension, other: Dimension) -> Dimension:
    total = dict(one.powers)
    for base, power in other.powers:
        total[base] = total.get(base, Fraction(0)) + power
    return Dimension(tuple(sorted((base, power) for base, power in total.items() if power)))


@lru_cache(maxsize=4096)
def _raised(dimension: Dimension, exponent: float | Fraction) -> Dimension:
    return Dimension.of({base: power * _exact(exponent) for base, power in dimension.powers})


def _awkwardness(powers: Mapping[str, Fraction]) -> float:
    # Engineers read lengths and kelvins in a unit more easily than masses and times.
    weights = {"s": 3, "kg": 2, "A": 2, "Pa": 2.5, "V": 2.5}
    return sum(abs(power) * weights.get(base, 1) + _COST_PER_FACTOR for base, power in powers.items())


def _spell(powers: Mapping[str, Fraction]) -> str:
    def factors(sign: int) -> list[str]:
        chosen = [(base, abs(power)) for base, power in powers.items() if power * sign > 0]
        chosen.sort(key=lambda item: item[0] == "K")
        return [base if power == 1 else f"{base}^{float(power):.12g}" for base, power in chosen]

    upper, lower = factors(1), factors(-1)
    if not lower:
        return "*".join(upper)
    numerator = "*".join(upper) or "1"
    denominator = lower[0] if len(lower) == 1 else f"({'*'.join(lower)})"
    return f"{numerator}/{denominator}"


PURE = Dimension()
TEMPERATURE = Dimension.of({"K": 1})
