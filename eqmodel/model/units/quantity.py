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
    """A number or an array with a unit.

    This makes an ordinary pint quantity in pint's application registry. A unit that only eqmodel defines, such as EUR
    or barg, gives a quantity in eqmodel's own registry, which pint does not combine with others in arithmetic.
    ``isinstance(x, eq.Quantity)`` holds for both. Wherever eqmodel takes a quantity, it also takes text such as
    ``"70 degC"``.

    Parameters
    ----------
    value : float, array_like or str
        The magnitude, or text with both magnitude and unit.
    units : str, optional
        The unit.

    Examples
    --------
    >>> eq.Quantity(2.5, "kW").to("W").magnitude
    2500.0
    >>> eq.Quantity([20, 40], "degC").to("K").magnitude.tolist()
    [293.15, 313.15]
    """

    def __new__(cls, value: Any, units: Any = None) -> pint.Quantity:
        with suppress(UnitError):
            if isinstance(value if units is None else units, str):
                number, unit = split(value if units is None else f"1 {units}", "")
                if is_only_ours(unit.text):
                    return quantity_in(number if units is None else value, unit.text)
        return pint.Quantity(value, units)
