"""Converts values to strict JSON."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from eqmodel.model.units.unit import Quantity, Unit, split

Json: TypeAlias = dict[str, Any]


def json_numbers(numbers: ArrayLike) -> float | list[Any] | None:
    """A float or nested lists of them, with None for what is not finite."""
    array = np.asarray(numbers, dtype=float)
    return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()


def json_value(si: ArrayLike, unit: Unit) -> Json:
    return {"value": json_numbers(unit.from_si(si)), "unit": unit.text}


def json_quantity(quantity: Quantity) -> Json:
    number, unit = split(quantity, "")
    return {"value": json_numbers(number), "unit": unit.text}
