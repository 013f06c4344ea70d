"""One column of a table, and its cells as numbers or text."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from eqmodel.errors import ModelError, UnitError
from eqmodel.io.tables.cells import ERROR_VALUES, MISSING, Cell, Measured, Unstored, coded
from eqmodel.model.units.unit import Unit, convert, parse_unit

if TYPE_CHECKING:
    from eqmodel.numeric.backend.calls import Floats

# A spreadsheet would run such text as a formula, so a CSV file has an apostrophe before it.
FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMBER = re.compile(r"([-+]?[.,]?\d(?:[\d.,]|[ '’](?=\d{3}))*)([eE][-+]?\d+)?\s*(.*)", re.DOTALL)
# Units that mean one thing in any letter case. MW and mW, or MM and Mm, do not.
_CASES = {unit.lower(): unit for unit in re.findall(r"\w+", "m s h kg W kW J kJ Pa kPa K deg degC degF min bar")}
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark} '’]\d{{3}})+") for mark in ".,"}
# How much of a cell an error quotes.
_QUOTED_LENGTH = 40


def _plain(cell: str) -> str:
    return re.sub("[\xa0\u202f\u2009]", " ", cell).replace("−", "-")


def _digits(text: str, mark: str) -> str | None:
    """The number in Python's notation, or None if the text is not a number with this decimal mark."""
    whole, _, decimals = text.partition(mark)
    if not re.fullmatch(r"[-+]?\d*", whole) and not _GROUPED["," if mark == "." else "."].fullmatch(whole):
        return None
    return re.sub(r"[^-+\d]", "", whole) + "." + decimals if re.fullmatch(r"\d*", decimals) else None


@dataclass
class Layout:
    """What a table's columns share. `causes` gives, by row index, why a cell that is not empty has no value."""

    source: str
    rows: Sequence[int]
    cells: Sequence[Sequence[Cell]] = ()
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)
    causes: dict[int, str] = field(default_factory=dict)
    is_ours: bool = False

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that the cells prove to be in use: 0,5 proves a comma, but 1,500 is ambiguous."""
        found: set[str] = set()
        open_marks = re.compile("[.,]")
        for cell in (cell for row in self.cells for cell in row if isinstance(cell, str)):
            if open_marks.search(cell) and (number := _NUMBER.fullmatch(_plain(cell))) and not number[3]:
                fitting = [mark for mark in ".," if _digits(number[1], mark)]
                if len(fitting) == 1:
                    found.update(fitting)
                    if len(found) == 2:
                        break
                    open_marks = re.compile(r"\.|,.*," if found == {","} else r",|\..*\.")
        return found


@dataclass(frozen=True)
class Column:
    name: str
    # None where the table gives none.
    unit: str | None
    cells: list[Cell] | np.ndarray
    layout: Layout
    # The header as written in the table.
    header: str = ""

    @property
    def title(self) -> str:
        return self.header or (f"{self.name} [{self.unit}]" if self.unit else self.name)

    def where(self, index: int | None = None) -> str:
        row = "" if index is None else f", row {self.layout.rows[index]}"
        return f"{self.layout.source}{row}, column {self.name}"

    def si(self, wanted: Unit, name: str, *, codes: bool = True) -> Floats:
        """The cells in SI, after checking that their unit suits the symbol called `name`. A missing one is NaN."""
        numbers, units = self.numbers()
        for index in np.flatnonzero(coded(numbers)).tolist() if codes and not self.layout.is_ours else ():
            self.layout.causes[index], numbers[index] = (
                f"the missing-data code {numbers[index]:g} in {self.name}",
                np.nan,
            )
        if not units:
            return self._converted(numbers, self.unit or "", wanted, name, None)
        for text in dict.fromkeys(units.values()):
            cells = [index for index, own in units.items() if own == text]
            # The cell's own unit applies to a duration, and to a percentage in a dimensionless column.
            is_plain = not isinstance(self.cells[cells[0]], str) or (self.unit or "-") in ("-", "1")
            if not is_plain and self._unit(self.unit or "", None) != self._unit(text, cells[0]):
                raise UnitError(f'{self.where(cells[0])}: the cell says "{text}" and the header "{self.unit}".')
            numbers[cells] = self._converted(numbers[cells], text, wanted, name, cells[0])
        bare = np.ones(len(numbers), dtype=bool)
        bare[list(units)] = False
        if np.isfinite(numbers[bare]).any():
            first = int((bare & np.isfinite(numbers)).argmax())
            numbers[bare] = self._converted(numbers[bare], self.unit or "", wanted, name, first)
        return numbers

    def _unit(self, text: str, index: int | None) -> Unit:
        try:
            return parse_unit(text)
        except UnitError as error:
            shown = error if index is None else f'"{self.cells[index]}" is not a number, or one with a unit.'
            raise UnitError(f"{self.where(index)}: {shown}") from None

    def _converted(self, numbers: Floats, text: str, wanted: Unit, name: str, index: int | None) -> Floats:
        recased = re.sub(r"[A-Za-z]+", lambda word: _CASES.get(word[0].lower(), word[0]), text)
        recased = re.sub(r"[A-Z][a-z]{3,}", lambda word: word[0].lower(), recased)
        if recased != text:
            for spelling in (text, recased):
                with suppress(UnitError):
                    return convert(numbers, parse_unit(spelling), wanted, name)
        unit = self._unit(text, index)
        try:
            return convert(numbers, unit, wanted, name)
        except UnitError as error:
            cause = error if unit.text else f'it lacks a unit. Head it like "{self.name} [{wanted.text}]".'
            raise UnitError(f"{self.where(index)}: {cause}") from None

    def numbers(self) -> tuple[Floats, dict[int, str]]:
        """The cells as floats, and the unit of each cell that has one of its own."""
        kind = self.cells.dtype.kind if isinstance(self.cells, np.ndarray) else "O"
        if kind == "m":
            return np.asarray(self.cells) / np.timedelta64(1, "s"), dict.fromkeys(range(len(self.cells)), "s")
        is_plain = kind in "fiub"
        if not is_plain and self.layout.delimiter in (",", "\t"):
            joined = "".join(map(str, self.cells))
            # Python would read 1_000 as a number, and 1.500 as 1.5 even in a table with decimal commas.
            if "," not in joined and "_" not in joined:
                is_plain = self.layout.delimiter == "," or "," not in self.layout.marks
        if kind == "O" and self.layout.delimiter in (";", "|", "\t") and len(self.layout.marks) == 1:
            (mark,), joined = self.layout.marks, "\n".join(map(str, self.cells))
            if "_" not in joined and ("." if mark == "," else ",") not in joined:
                with suppress(ValueError):
                    return np.array([cell or "nan" for cell in joined.replace(",", ".").split("\n")], float).reshape(
                        len(self.cells)
                    ), {}
        if is_plain:
            with suppress(ValueError):
                return np.array(self.cells, dtype=float), {}
        found = [self._number(index, cell) for index, cell in enumerate(self.cells)]
        return np.array([number for number, _ in found]), {k: unit for k, (_, unit) in enumerate(found) if unit}

    def _number(self, index: int, cell: Cell) -> tuple[float, str]:
        if isinstance(cell, int | float | np.number) and not isinstance(cell, bool):
            return float(cell), ""
        if isinstance(cell, Measured):
            return cell.number, cell.unit
        if isinstance(cell, time):
            cell = datetime.combine(datetime.min, cell.replace(tzinfo=None)) - datetime.min
        if isinstance(cell, timedelta):
            return cell.total_seconds(), "s"
        text = _plain(str(cell)).strip()
        if isinstance(cell, Unstored) or text in ERROR_VALUES:
            self.layout.causes[index] = f"{getattr(cell, 'cause', f'the error value {text}')} in {self.name}"
            return np.nan, ""
        if text.lower() in MISSING:
            return np.nan, ""
        number = _NUMBER.fullmatch(text) if isinstance(cell, str) else None
        readings = {}
        for mark in ".,":
            if number and (digits := _digits(number[1], mark)):
                readings[mark] = float(digits + (number[2] or ""))
        if not number or not readings:
            raise ModelError(f'{self.where(index)}: "{text[:_QUOTED_LENGTH]}" is not a number.')
        if len(set(readings.values())) > 1:
            usual = {"."} if "." in number[1] and self.layout.delimiter != ";" else set()
            marks = {"."} if usual and self.layout.delimiter == "," else self.layout.marks or usual
            if len(marks) != 1:
                raise ModelError(
                    f'{self.where(index)}: "{text}" may mean {readings["."]:g} or {readings[","]:g}. '
                    "Write it without a thousands separator, or with one more decimal."
                )
            return readings[next(iter(marks))], number[3]
        return next(iter(readings.values())), number[3]

    def carried(self) -> np.ndarray:
        """The cells to pass through to the results: numbers if all are plain numbers, and otherwise the text."""
        if isinstance(self.cells, np.ndarray) and self.cells.dtype.kind in "fiubM":
            return self.cells
        texts = [str(cell) for cell in self.cells]
        with suppress(ModelError):
            numbers, units = self.numbers()
            # Without a unit, 1.10 and 1e3 may be names.
            marked = r"\+|0\d|-?\d{16}" + ("" if self.unit else r"|-?\d*[.,]\d+0$|-?\d+[eE]\d|#")
            if not units and not any(map(re.compile(marked).match, texts)):
                return numbers
        is_escaped = bool(self.layout.delimiter)
        return np.array([t[1:] if is_escaped and t[:1] == "'" and FORMULA.match(t) else t for t in texts], dtype=object)
