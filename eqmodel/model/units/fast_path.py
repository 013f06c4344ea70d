"""Reads the most common units without pint's registry, which would take a quarter of a short run to build."""

from __future__ import annotations

import ast
import math
from collections import Counter
from fractions import Fraction
from functools import lru_cache

from eqmodel.model.units.dimension import Dimension

_WATT = {"kg": 1, "m": 2, "s": -3}
_JOULE = {"kg": 1, "m": 2, "s": -2}
_PASCAL = {"kg": 1, "m": -1, "s": -2}
# Each with its size in SI and its powers of the base units. The tests compare every one with pint.
COMMON: dict[str, tuple[Fraction | int, dict[str, int]]] = {
    **{name: (1, {name: 1}) for name in ("m", "kg", "s", "K", "A", "mol")},
    "cm": (Fraction(1, 100), {"m": 1}),
    "mm": (Fraction(1, 1000), {"m": 1}),
    "L": (Fraction(1, 1000), {"m": 3}),
    "g": (Fraction(1, 1000), {"kg": 1}),
    "min": (60, {"s": 1}),
    "h": (3600, {"s": 1}),
    "W": (1, _WATT),
    "kW": (1000, _WATT),
    "J": (1, _JOULE),
    "kJ": (1000, _JOULE),
    "Pa": (1, _PASCAL),
    "kPa": (1000, _PASCAL),
    "MPa": (10**6, _PASCAL),
    "bar": (10**5, _PASCAL),
    "V": (1, {**_WATT, "A": -1}),
    "degC": (1, {"K": 1}),
    "delta_degC": (1, {"K": 1}),
    "percent": (Fraction(1, 100), {}),
    "rad": (1, {}),
    "deg": (Fraction(math.pi) / 180, {}),
}
ANGLES = ("rad", "deg")


@lru_cache(maxsize=1024)
def common_powers(spelled: str) -> dict[str, int] | None:
    """The integer power of each common unit in a product. None if the product has any other unit, or one cancels."""
    try:
        powers = _powers(ast.parse(spelled.replace("^", "**"), mode="eval").body)
    except (SyntaxError, ValueError):
        return None
    return dict(powers) if spelled.isascii() and powers and all(powers.values()) else None


def _powers(node: ast.expr) -> Counter[str]:
    match node:
        case ast.Name(name) if name in COMMON:
            return Counter({name: 1})
        case ast.Constant(1):
            return Counter()
        case ast.BinOp(base, ast.Pow(), exponent) if type(power := ast.literal_eval(exponent)) is int:
            return Counter({name: own * power for name, own in _powers(base).items()})
        case ast.BinOp(left, ast.Mult() | ast.Div() as operation, right):
            found = _powers(left)
            (found.update if isinstance(operation, ast.Mult) else found.subtract)(_powers(right))
            return found
    raise ValueError


def in_si(powers: dict[str, int]) -> tuple[float, Dimension]:
    factor, bases = Fraction(1), Counter[str]()
    for name, power in powers.items():
        factor *= Fraction(COMMON[name][0]) ** power
        bases.update({base: own * power for base, own in COMMON[name][1].items()})
    return float(factor), Dimension(tuple(sorted((base, Fraction(power)) for base, power in bases.items() if power)))
