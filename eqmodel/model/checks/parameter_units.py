"""Refuses likely mistakes in a parameter's unit that would otherwise pass unnoticed, such as "20 C" for "20 degC"."""

from __future__ import annotations

import re

from eqmodel.errors import UnitError
from eqmodel.model.units.unit import Unit, Value

_BASE_UNIT = r"(?:[kcm]?m|kg|s|K|k?W|k?J|k?Pa|deg[CF]?|°[CF]?)"


def require_plausible_unit(name: str, value: Value, unit: Unit, description: str) -> None:
    if isinstance(value, str) and unit.text in ("C", "F"):
        meant = "coulomb" if unit.text == "C" else "farad"
        raise UnitError(f'{name}: write "deg{unit.text}" for a temperature, or "{meant}" if that is meant.')
    if (
        not unit.text
        and re.fullmatch(rf"(?:{_BASE_UNIT}[()*/^\d²³]*)+", str(description))
        and re.search(rf"[/^²³]|^{_BASE_UNIT}$", description)
    ):
        raise UnitError(
            f'{name}: the unit belongs to the value, as in "{value} {description}". The description follows.'
        )
