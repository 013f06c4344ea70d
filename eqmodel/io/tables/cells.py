"""What a cell may hold besides text and plain numbers, and the marks of missing data."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

if TYPE_CHECKING:
    from eqmodel.numeric.backend.calls import Floats

# Text, a number, a time, or whatever else a workbook or a DataFrame holds.
Cell: TypeAlias = Any

MISSING = {"", "-", "--", "---", "na", "n/a", "#n/a", "nan", "null", "none", "nat", "<na>"}
# In English, German and French spreadsheets.
ERROR_VALUES = {
    *("#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!", "#ERROR!"),
    *("#WERT!", "#BEZUG!", "#ZAHL!", "#NV", "#VALEUR!", "#NOMBRE!", "#NOM?"),
}
# Codes that loggers and services write for a missing reading. Only those in the second list are plausible readings.
_CODES = (-999, -999.9, -999.99, -9999, -9999.9, -99999, -999999, -6999, -7999, -8888, 9.9e37, -9.9e37, 9.91e37)
_POSSIBLE_CODES = (-99, -99.9, -99.99, 999, 999.9, 6999, 7999, 9999, 9999.9, 99999, 999999, 32767, -32768, 65535)
# A code is taken as a real reading if the column's other values come within this factor of it.
_APART = 3


@dataclass(frozen=True)
class Measured:
    """A workbook's number that is shown with a unit, such as 85 %."""

    number: float
    unit: str

    def __str__(self) -> str:
        return f"{self.number:.15g} {self.unit}"


class Unstored:
    """A workbook's formula that was never calculated."""

    cause = "a formula whose value is not stored (open and save the workbook)"

    def __init__(self, formula: str) -> None:
        self._formula = formula

    def __str__(self) -> str:
        return self._formula


def coded(numbers: Floats) -> np.ndarray:
    """A mask of the numbers that are codes for missing data."""
    found = np.zeros(len(numbers), dtype=bool)
    if not len(suspects := np.flatnonzero((numbers <= -99) | (numbers >= 999))):
        return found
    suspects = suspects[np.isin(numbers[suspects], (*_CODES, *_POSSIBLE_CODES))]
    others = np.delete(numbers, suspects) if len(suspects) else numbers[:0]
    others = others[np.isfinite(others)]
    for code in np.unique(numbers[suspects]):
        reach = np.max(others * np.sign(code), initial=0) if code in _CODES else np.abs(others).max(initial=0)
        if _APART * reach < abs(code) and (code in _CODES or len(others) > 1):
            found |= numbers == code
    return found
