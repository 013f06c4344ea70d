"""Units: reading them from text, and converting values to and from coherent SI."""

from __future__ import annotations

import math
import numbers
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, TypeAlias

import numpy as np
import pint

from eqmodel.errors import UnitError
from eqmodel.model.units.dimension import PURE, TEMPERATURE, Dimension
from eqmodel.model.units.fast_path import ANGLES, common_powers, in_si
from eqmodel.model.units.registry import is_own, near_units, registry

Quantity: TypeAlias = pint.Quantity
Value: TypeAlias = Any
"""Text such as "70 degC", a pint quantity from any registry, or a float for a pure number."""

Numbers: TypeAlias = Any
"""One float, or a numpy array of them."""

NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_VALUE = re.compile(rf"\s*([-+]?(?:{NUMBER}|(?:nan|inf(?:inity)?)\b))\s*(.*?)\s*", re.IGNORECASE | re.DOTALL)
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_SPELLINGS = {
    r"(?<=[A-Za-z\d])(?=[°º]\s?[CFR]\b|℃|℉)": " ",
    r"(?<=[A-Za-z\d])-(?=[A-Za-z°º])": " ",
    r"\bRPM\b|\br/min\b": "rpm",
    r"\b(psi|bar|kPa|MPa) g\b": r"\1g",
    r"€": "EUR",
    r"(?:US)?\$": "USD",
    r"£": "GBP",
    r"\bct\b": "EUR_cent",
    r"¢": "USD_cent",
    r"\b(psi|bar|kPa|MPa)\s?\(([ag])\)": r"\1\2",
    r"[°º]\s?C|℃|\bdeg C\b": "degC",
    r"[°º]R\b": "degR",
    r"[°º]\s?K\b|\bdeg K\b": "K",
    r"[°º]\s?F|℉|\bdeg F\b": "degF",
    r"[°º]": "deg",
    r"Δ\s?": "delta_",
    r"%": " percent",
    r"\*\*": "^",
    r"(?<![A-Za-z_])([kcm]?m|ft|s|K)(-?[1-4])(?![\d.])": r"\1^\2 ",
    r"(?<=/)(\(?)(m|kg|g|mol)K\b": r"\1\2 K",
    r"^/": "1/",
}
# pint's parser evaluates what it reads, so that is kept short.
_LONGEST_UNIT = 100
_OFFSET_ROUNDING = 2e-15
_PURE_SPELLINGS = ("", "-", "1", "dimensionless")


@dataclass(frozen=True)
class Unit:
    """A unit as declared. `text` is readable by pint, and SI value = value * factor + offset.

    The `kind` "level" is an absolute temperature on a scale with an offset, and "difference" a temperature difference.
    """

    text: str
    dimension: Dimension
    factor: float = 1.0
    offset: float = 0.0
    kind: Literal["level", "difference", "angle", "gauge", "plain"] = "plain"

    def to_si(self, value: Numbers) -> Numbers:
        si = value * self.factor + self.offset
        if not self.offset:
            return si
        # Hides the rounding of the offset, so that 212 degF is the same number as 100 degC.
        short = np.round(si, 8)
        si = np.where(np.abs(si - short) <= _OFFSET_ROUNDING * (np.abs(si) + self.offset), short, si)
        return si if si.ndim else float(si)

    def from_si(self, value: Numbers) -> Numbers:
        if self.offset:
            # Hides the rounding of the offset, so that 25 degC comes back as 25.
            return np.round((value - self.offset) / self.factor, 12)
        return value if self.factor == 1 else value / self.factor

    def quantity(self, si: Numbers) -> Quantity:
        value = self.from_si(si)
        return quantity_in(value if np.ndim(value) else float(value), self.text)

    def show(self, si: float, digits: int = 6) -> str:
        return f"{self.from_si(si):.{digits}g} {self.text}".strip()

    @property
    def step(self) -> Unit:
        """The unit of a change in this quantity: delta_degC for degC."""
        if self.kind == "gauge":
            return parse_unit(self.text.removesuffix("g"))
        if self.kind != "level":
            return self
        return parse_unit("delta_degC" if self.factor == 1 else "delta_degF")

    def per(self, other: Unit) -> Unit:
        """The unit of a derivative of this quantity with respect to the other."""
        numerator, denominator = (
            coherent(TEMPERATURE) if u.dimension == TEMPERATURE else u.step for u in (self, other)
        )
        powers = Counter(dict(_read(numerator.text).unit_items()))
        powers.subtract(dict(_read(denominator.text).unit_items()))
        ratio = parse_unit(_spell(powers.items()))
        return coherent(ratio.dimension) if ratio.factor == 1 and "rad" not in ratio.text else ratio


def coherent(dimension: Dimension) -> Unit:
    return Unit(str(dimension), dimension)


def describe(dimension: Dimension) -> str:
    return str(dimension) or "a pure number"


@lru_cache(maxsize=1024)
def is_only_ours(text: str) -> bool:
    return not common_powers(text) and is_own(tuple(name for name, _ in _read(text).unit_items()))


def quantity_in(value: Numbers, text: str) -> Quantity:
    """A quantity in the user's registry, or in eqmodel's if only that defines the unit."""
    return (registry().Quantity if is_only_ours(text) else Quantity)(value, text)


def _read(spelled: str) -> Quantity:
    """The quantity 1 in a unit. The user's registry is consulted only for names that eqmodel's lacks."""
    try:
        return registry().Quantity(1.0, registry().parse_units(spelled, as_delta=True))
    except pint.UndefinedUnitError:
        theirs = pint.get_application_registry()
        return theirs.Quantity(1.0, theirs.parse_units(spelled, as_delta=True))


def _spell(powers: Iterable[tuple[str, float]]) -> str:
    """A product of powers of pint's names, in symbols."""
    numerator, denominator = list[str](), list[str]()
    for name, power in sorted(powers):
        with suppress(pint.UndefinedUnitError):
            name = registry().get_symbol(name)
        factor = name if abs(power) == 1 else f"{name}^{abs(float(power)):.12g}"
        if power:
            (numerator if power > 0 else denominator).append(factor)
    return "/".join(["*".join(numerator) or "1", *denominator])


def _in_si(quantity: Quantity) -> float:
    """The SI magnitude, by way of pint's root units, which unlike its base units do not depend on user settings."""
    root = quantity.to_root_units()
    si = float(root.magnitude) / 1000 ** float(dict(root.unit_items()).get("gram", 0))
    # A coherent unit must come out as exactly 1, whatever powers of ten went into it.
    return 1.0 if math.isclose(si, 1, rel_tol=1e-15) else si


def _for_pint(text: str) -> str:
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda power: "^" + power[0].translate(_SUPERSCRIPTS), text.strip())
    for pattern, spelling in _SPELLINGS.items():
        text = re.sub(pattern, spelling, text)
    text = re.sub(r"\s*([*/^])\s*", r"\1", text.strip())
    text = re.sub(r"(?<=[\w)])\s*[·⋅\s]\s*(?=[\w(])", "·", text).replace(" ", "")
    # A dot or a space binds tighter than a slash: W/m²·K is W/(m² K).
    return re.sub(r"/([^/*()]*·[^/*()]*[^/*()·])", r"/(\1)", text).replace("·", "*")


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit:
    """Read a unit. Inside a compound unit, degC and degF are differences."""
    if not isinstance(text, str):
        raise UnitError(f'A unit is text such as "W/m^2", or "" for a pure number; got {text!r}.')
    if text.strip() in _PURE_SPELLINGS:
        return Unit("", PURE)
    spelled = _for_pint(text) if len(text) <= _LONGEST_UNIT else ""
    powers = re.findall(r"\^(?:\(-?\d{1,2}(?:[./]\d+)?\)|-?\d{1,2}(?:\.\d+)?)(?![\d.^eE])", spelled)
    if not spelled or len(powers) != spelled.count("^") or re.search(r"[^\w*/^().-]|\d\)+\^", spelled):
        raise UnitError(f'Cannot read the unit "{text[:60]}". Write it like "W/(m^2*K)".')
    try:
        if common := _common_unit(spelled):
            return common
        one = _read(spelled)
        zero = type(one)(0.0, one.units)
        offset, factor = _in_si(zero), _in_si(one - zero)
    except Exception as error:  # pint's parser raises many kinds, down to AssertionError
        if isinstance(error, pint.UndefinedUnitError):
            name = error.unit_names[0]
            raise UnitError(f'Cannot read the unit "{text}": {name} is not defined.{near_units(name)}') from None
        raise UnitError(f'Cannot read the unit "{text}". Write it like "W/(m^2*K)".') from None
    dimension = Dimension.of(dict(one.dimensionality))
    if re.search(r"(?<![A-Za-z])M(?:Btu|BTU|lb)", spelled):
        raise UnitError(f'"{text}": the trades take this M for a thousand, and SI for a million. Write k, or MMBtu.')
    if offset and spelled.endswith("g") and "Pa" in str(dimension):
        return Unit(spelled, dimension, factor, round(offset, 6), "gauge")
    if offset and dimension != TEMPERATURE:
        raise UnitError(f'"{text}" is a logarithmic unit; give the value on a linear scale.')
    if dimension == TEMPERATURE and (offset or any("delta" in name for name, _ in one.unit_items())):
        return Unit(spelled, dimension, factor, round(offset, 12), "level" if offset else "difference")
    is_angle = dict(one.to_root_units().unit_items()) == {"radian": 1}
    return Unit(_as_differences(spelled), dimension, factor, kind="angle" if is_angle else "plain")


def _as_differences(spelled: str) -> str:
    return re.sub(r"(?<!delta_)deg([CF])", r"delta_deg\1", spelled)


def _common_unit(spelled: str) -> Unit | None:
    if not (powers := common_powers(spelled)):
        return None
    factor, dimension = in_si(powers)
    if spelled in ("degC", "delta_degC"):
        return Unit(spelled, dimension, 1.0, *((273.15, "level") if spelled == "degC" else (0.0, "difference")))
    if spelled in ANGLES:
        return Unit(spelled, dimension, factor, kind="angle")
    # Whether a product is an angle or a temperature difference is left to pint.
    if not powers.keys().isdisjoint(ANGLES) or (dimension == TEMPERATURE and "degC" in spelled):
        return None
    return Unit(_as_differences(spelled), dimension, factor)


def split(value: Value, name: str) -> tuple[Numbers, Unit]:
    """The number (or array) in a value, and its unit."""
    if isinstance(value, str):
        if ".." in value:
            raise UnitError(
                f'{name}: "{value[:60]}" is a range, which is not taken here. In Python, give a list or a pair.'
            )
        match = _VALUE.fullmatch(value.replace("−", "-"))
        if not match or match[2].startswith(","):
            raise UnitError(f'{name}: cannot read "{value[:60]}". Write a number with a decimal point, then its unit.')
        try:
            return float(match[1]), parse_unit(match[2])
        except UnitError as error:
            raise UnitError(f"{name}: {error}") from None
    if hasattr(value, "magnitude") and hasattr(value, "units"):
        return _floats(value.magnitude, name), parse_unit(_spell(value.to_tuple()[1]))
    if hasattr(value, "attrs") and "units" in value.attrs:
        return _floats(value.values, name), parse_unit(value.attrs["units"])
    return _floats(value, name), parse_unit("")


def is_list(value: Value) -> bool:
    """Whether the value is a one-dimensional sequence."""
    return isinstance(value, list | tuple) or np.ndim(value.magnitude if hasattr(value, "magnitude") else value) == 1


def _floats(value: Value, name: str) -> Numbers:
    if isinstance(value, numbers.Real):
        return float(value)
    try:
        if value is None or np.iscomplexobj(value):
            raise TypeError
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise UnitError(f'{name}: expected text such as "20 cm", a pint quantity or a number; got {value!r}.') from None
    return array if array.ndim else float(array)


@lru_cache(maxsize=1024)
def counting(text: str) -> str:
    """What a unit counts: "turns" (rpm), "radians" (also degrees), "cycles" (Hz), or "" if it does not say."""
    if text in ANGLES:
        return "radians"
    if (powers := common_powers(text)) and powers.keys().isdisjoint(ANGLES):
        return ""
    names = " ".join(name for name, _ in _read(text).unit_items()) if text else ""
    if re.search(r"revolution|\b(turn|rev)\b", names):
        return "turns"
    if text and "radian" in dict(_read(text).to_root_units().unit_items()):
        return "radians"
    return "cycles" if "hertz" in names else ""


def are_two_pi_apart(one: Unit, other: Unit) -> bool:
    """Whether two rates may differ by a factor of 2π. In SI values, a turn is 2π and a cycle is 1."""
    if one.text == other.text or one.dimension == PURE:
        return False
    kinds = {counting(one.text), counting(other.text)}
    return kinds in ({"turns", "cycles"}, {"turns", ""}, {"radians", "cycles"})


def convert(number: Numbers, given: Unit, wanted: Unit, name: str) -> Numbers:
    """A number in the given unit, as SI, after checking that it suits the wanted unit."""
    if not given.text and (wanted.dimension != PURE or wanted.kind == "angle" or wanted.factor != 1):
        example = f"{number:g}" if np.ndim(number) == 0 else "1"
        raise UnitError(f'{name} needs a unit: write it like "{name}={example} {wanted.text}".')
    if given.dimension != wanted.dimension or (given.kind == "angle") != (wanted.kind == "angle"):
        hint = " (C is coulomb and F farad; write degC or degF)" if given.text in ("C", "F") else ""
        expected = f"in {wanted.text}" if wanted.text else "a pure number"
        raise UnitError(f"{name} is {expected}, and {given.text} does not convert to that{hint}.")
    if are_two_pi_apart(given, wanted):
        raise UnitError(
            f"{name} is in {wanted.text}, and {given.text} may differ from that by a factor of 2π, depending on "
            f"whether turns or radians are counted. Give it in {wanted.text}."
        )
    if wanted.kind == "level" and given.kind == "difference":
        raise UnitError(
            f"{name} is an absolute temperature, but {given.text} is a temperature difference. "
            f"Write {wanted.text} or K."
        )
    return (given.step if wanted.kind == "difference" else given).to_si(number)


def change_in_si(value: Value, wanted: Unit, name: str) -> Numbers:
    """A difference or a tolerance, such as 0.1 degC or 0.1 barg, in SI. The unit's offset is not applied."""
    number, given = split(value, name)
    return convert(number, given.step, wanted.step, name)


def to_si(value: Value, wanted: Unit, name: str) -> Numbers:
    """A value, or a list of values, as SI."""
    if isinstance(value, list | tuple) and not all(isinstance(item, numbers.Real) for item in value):
        return np.array([to_si(item, wanted, name) for item in value], dtype=float)
    return convert(*split(value, name), wanted, name)
