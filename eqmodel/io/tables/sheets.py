"""Reads the raw cells of a CSV, TSV or xlsx file."""

from __future__ import annotations

import codecs
import csv
import io
import re
import warnings
from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import Any

from eqmodel.errors import ModelError, UnitError
from eqmodel.io.tables.cells import Cell, Measured, Unstored
from eqmodel.model.units.unit import parse_unit

# A row's number in the file, and its cells.
Row = tuple[int, list[Cell]]
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")
# The header is looked for in this many rows, since notes may precede it.
HEAD_ROWS = 60
# The lines that hold those rows, with room for blank ones.
_HEAD_LINES, _HEAD_LENGTH = 4 * HEAD_ROWS, 1_000_000
# Enough to tell UTF-16 without a byte order mark by its zero bytes.
_SAMPLE_BYTES = 200


def decoded(content: bytes, source: str) -> str:
    """Text from UTF-8, UTF-16, UTF-32 or Windows-1252, with plain line ends."""
    encodings = [name for mark, name in _MARKS.items() if content.startswith(mark)][:1]
    sample = content[:_SAMPLE_BYTES]
    if not encodings and sample.count(0) > len(sample) / 4:
        encodings = ["utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            text = text if text.isascii() and "\x1a" not in text else _INVISIBLE.sub("", text)
            return (
                re.sub(r"\r+\n?", "\n", text.replace("\r\n", "\n") if "\r\r" not in text else text)
                if "\r" in text
                else text
            )
    raise ModelError(f"{source} is not text in UTF-8, UTF-16 or Windows-1252. Save it as CSV or xlsx.")


def split(text: str, delimiter: str, source: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=False)
    rows, line = [], 1
    try:
        for cells in reader:
            # Line ends beside a delimiter stay, as the sign of a stray quotation mark.
            stripped = [cell if "\n" in cell and delimiter in cell else cell.strip() for cell in cells]
            # A table of one column writes an empty cell as two quotation marks.
            if any(stripped) or (cells == [""] and '\n""\n' in text):
                rows.append((line, stripped))
            line = reader.line_num + 1
    except csv.Error as error:
        raise ModelError(f"{source}, row {line}: {error}. A quotation mark may not be closed.") from None
    return rows


def head_of(text: str) -> str:
    """The lines in which the header is looked for."""
    return "".join(islice(io.StringIO(text[:_HEAD_LENGTH]), _HEAD_LINES))


def of_text(text: str, delimiter: str, source: str) -> list[Row]:
    rows = split(text, delimiter, source)
    if '"' not in text:
        return rows
    for number, cells in rows:
        for cell in (cell for cell in cells if "\n" in cell):
            is_last = number == rows[-1][0] and cell is cells[-1] and text.count('"') % 2
            # A stray quotation mark would take the rows up to the next one for one cell.
            if is_last or re.search(rf"{re.escape(delimiter)} *[-+]?\d[\d.,]* *(?:{re.escape(delimiter)}|\n)", cell):
                raise ModelError(f"{source}, row {number}: a quotation mark is never closed, or closed rows later.")
    return rows


def _shown(cell: Any, formula: Any) -> Cell:
    """A workbook's cell as the spreadsheet displays it."""
    value = cell.value
    if value is None:
        is_formula = formula is not None and formula.data_type == "f" and cell.data_type != "str"
        return Unstored(str(formula.value)) if is_formula else ""
    if isinstance(value, str):
        return _INVISIBLE.sub("", value).strip()
    return _formatted(value, cell.number_format or "") if type(value) in (int, float) else value


def _formatted(number: float, pattern: str) -> Cell:
    """The number with the unit that its format shows. One scaled to thousands without a unit becomes text."""
    unit, thousands, is_percentage = _meaning(pattern)
    if is_percentage:
        return Measured(float(f"{100 * number:.15g}"), "%")
    if unit:
        return f"{number / 1000**thousands:.16e} {unit}"
    return f"shown as {number / 1000**thousands:g}, stored as {number:g}" if thousands else number


@cache
def _meaning(pattern: str) -> tuple[str, int, bool]:
    """A number format's unit, how often it divides by 1000, and whether it multiplies by 100."""
    pattern = re.sub(r"\[[^]]*\]", "", pattern.partition(";")[0])
    literal = r'"([^"]*)"|\\(.)'
    label, digits = "".join(map("".join, re.findall(literal, pattern))).strip(), re.sub(literal, "", pattern)
    try:
        unit = label if re.search("[A-Za-z%]", label) and parse_unit(label) else ""
    except UnitError:
        unit = ""
    scaled = re.search(r"[0#?](,+)(?![0#?,])", digits)
    return unit, len(scaled[1]) if scaled else 0, "%" in digits


def of_workbook(content: bytes, source: str) -> dict[str, list[Row]]:
    """The rows of each visible sheet."""
    import openpyxl

    def rows_of(sheet: Any) -> Iterator[tuple[Any, ...]]:
        sheet.reset_dimensions()
        yield from sheet.iter_rows()

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), True, data_only=only) for only in (True, False)
            )
            sheets = {}
            for sheet in (sheet for sheet in values.worksheets if sheet.sheet_state == "visible"):
                pairs = zip(rows_of(sheet), rows_of(formulas[sheet.title]), strict=True)
                rows = enumerate(([*map(_shown, *pair)] for pair in pairs), 1)
                sheets[sheet.title] = [row for row in rows if any(cell != "" for cell in row[1])]
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise ModelError(f"{source} cannot be read as an xlsx workbook ({error}).") from None
    return sheets
