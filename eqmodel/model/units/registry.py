"""eqmodel's pint registry: pint's units, with currencies, gauge pressures and US trade units."""

from __future__ import annotations

from fractions import Fraction
from functools import cache
from typing import Any

import pint

from eqmodel.errors import suggestion

# Each is a dimension of its own, since exchange rates are not constants.
CURRENCIES = [
    "AED",
    "ARS",
    "AUD",
    "BRL",
    "CAD",
    "CHF",
    "CLP",
    "CNY",
    "CZK",
    "DKK",
    "DZD",
    "EGP",
    "EUR",
    "GBP",
    "HKD",
    "HUF",
    "IDR",
    "ILS",
    "INR",
    "JOD",
    "JPY",
    "KES",
    "KRW",
    "MAD",
    "MXN",
    "MYR",
    "NGN",
    "NOK",
    "NZD",
    "PKR",
    "PLN",
    "RON",
    "RUB",
    "SAR",
    "SEK",
    "SGD",
    "THB",
    "TND",
    "TRY",
    "TWD",
    "UAH",
    "USD",
    "VND",
    "ZAR",
]
_OWN = {
    **{code: f"[{code}]" for code in CURRENCIES},
    "EUR_cent": "EUR / 100",
    "USD_cent": "USD / 100",
    # Above the standard atmosphere.
    "psig": "6894.757293168364 * pascal; offset: 101325",
    "barg": "1e5 * pascal; offset: 101325",
    "mbarg": "100 * pascal; offset: 101325",
    "kPag": "1e3 * pascal; offset: 101325",
    "MPag": "1e6 * pascal; offset: 101325",
    "psia": "psi",
    "bara": "bar",
    "inWC": "inch_H2O_60F",
    "MMBtu": "1e6 * Btu",
    "Btuh": "Btu / hour",
    "MBH": "1000 * Btu / hour",
    "TR": "refrigeration_ton",
    "gpm": "gallon / minute",
    "gph": "gallon / hour",
    "gpd": "gallon / day",
    "lpm": "liter / minute",
    "cfm": "foot ** 3 / minute",
    "fpm": "foot / minute",
    "rev": "revolution",
    "lbm": "pound",
    "sqft": "foot ** 2",
    **dict.fromkeys(("Wp", "Wth", "Wel"), "watt"),
}
_USUAL = [
    "W",
    "kW",
    "MW",
    "kWh",
    "MWh",
    "J",
    "kJ",
    "MJ",
    "Pa",
    "kPa",
    "MPa",
    "bar",
    "mbar",
    "psi",
    "degC",
    "degF",
    "kg",
    "mm",
    "cm",
    "km",
    "min",
    "Btu",
    "hour",
    "liter",
    "meter",
    "kelvin",
]


@cache
def registry() -> pint.UnitRegistry:
    """A private registry, so that the user's pint settings cannot change what a unit means."""
    own = _with_own_units(pint.UnitRegistry())
    # pint would unpickle into the user's registry, which lacks these units.
    own.Quantity.__reduce__ = lambda self: (_own_quantity, (self.to_tuple(),))
    return own


@cache
def exact_registry() -> pint.UnitRegistry:
    """The same units, with their factors as fractions."""
    return _with_own_units(pint.UnitRegistry(non_int_type=Fraction))


def _with_own_units(units: pint.UnitRegistry) -> pint.UnitRegistry:
    for name, meaning in _OWN.items():
        units.define(f"{name} = {meaning}")
    return units


def _own_quantity(content: tuple[Any, Any]) -> pint.Quantity:
    return registry().Quantity.from_tuple(content)


def is_own(names: tuple[str, ...]) -> bool:
    """Whether any of these names of pint's is a unit that only our registry has."""
    return any(unit in _OWN for name in names for _, unit, _ in registry().parse_unit_name(name.removeprefix("delta_")))


def near_units(name: str) -> str:
    return suggestion(name, dict.fromkeys([*_USUAL, *_OWN, *(each for each in registry() if len(each) > 2)]))
