"""The public way to make a quantity."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import pint

from eqmodel.errors import UnitError
from eqmodel.model.units.unit import is_only_ours, quantity_in, split


class _AnyQuantity(type(pint.Quantity)):  # type: ignore[misc]
    def __instancecheck__(cls, instance: object) -> bool:
        return isinstance(instance, pint.Quantity)


class Quantity(pint.Quantity, metaclass=_AnyQuantity):
    """pint's Quantity, in the application registry; or in eqmodel's own, for a unit such as EUR that only that has."""

    def __new__(cls, value: Any, units: Any = None) -> pint.Quantity:
        with suppress(UnitError):
            if isinstance(value if units is None else units, str):
                number, unit = split(value if units is None else f"1 {units}", "")
                if is_only_ours(unit.text):
                    return quantity_in(number if units is None else value, unit.text)
        return pint.Quantity(value, units)
