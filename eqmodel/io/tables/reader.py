"""Reads a CSV, TSV, xlsx or netCDF file, or data in memory, as named columns with units."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np

from eqmodel.errors import ModelError, UnitError, listing
from eqmodel.io.files import read_bytes
from eqmodel.io.result_files import Flat, flattened
from eqmodel.io.tables import netcdf
from eqmodel.io.tables.cells import ERROR_VALUES, MISSING, Cell
from eqmodel.io.tables.columns import Column, Layout
from eqmodel.io.tables.loggers import as_plain, is_labview
from eqmodel.io.tables.long_files import at_once
from eqmodel.io.tables.sheets import HEAD_ROWS, Row, decoded, head_of, of_text, of_workbook
from eqmodel.io.tables.sheets import split as split_text
from eqmodel.model.units.unit import parse_unit, split

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

TableSource: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | xr.Dataset | Mapping[Any, Any]"

# A workbook is a zip archive.
_WORKBOOK_START = b"PK\x03\x04"
# From this many characters on, pandas parses a file's rows if it can.
_LONG = 200_000


def heading(cell: Cell) -> tuple[str, str | None]:
    """The name and unit in `T_in [degC]` or `T_in (°C)`. The index of `Temp(1)` is part of its name."""
    text = " ".join(str(cell).split())
    text = re.sub(r", ((?:GMT|UTC) ?[-+][\d:]+)$", r" [\1]", text)
    found = re.fullmatch(r"(.+?) ?(?:\[(.*)\]|\((.*)\))", text)
    found = None if re.fullmatch(r".*\S\(\d+(?:,\d+)*\)", text) else found
    return (found[1], (found[2] or found[3] or "").strip()) if found else (text, None)


def loosely(name: str) -> str:
    """A name in lower case and without separators, for tolerant matching."""
    return re.sub(r"[ _-]", "", name).lower()


def read_table(table: TableSource, names: Iterable[str]) -> list[Column]:
    """The columns of a table. `names` are the expected column names, by which the header row is recognised."""
    if isinstance(table, str | os.PathLike):
        columns = _of_file(read_bytes(table), str(table), list(names))
    elif hasattr(table, "data_vars"):
        columns = _of_dataset(cast("xr.Dataset", table), "The table")
    elif isinstance(table, Mapping) or hasattr(table, "columns"):
        columns = _of_mapping(table)
    else:
        raise ModelError(f"A table is a file's path, a DataFrame, a Dataset or a dict of columns; got {table!r:.80}.")
    if not columns or not len(columns[0].cells):
        raise ModelError(f"{columns[0].layout.source if columns else 'The table'} has no rows of data.")
    columns[0].layout.is_ours = any(column.name == "converged" for column in columns)
    return columns


def _of_dataset(dataset: xr.Dataset, source: str) -> list[Column]:
    flat = flattened(dataset)
    layout = Layout(source, range(1, max((len(values) for _, _, values in flat), default=0) + 1))
    return [Column(name, unit, values, layout) for name, unit, values in flat]


def _of_mapping(table: Any) -> list[Column]:
    if hasattr(table, "columns") and (table.index.name or table.index.dtype.kind in "Mm"):
        table = table.rename_axis(table.index.name or "time").reset_index()
    found: Flat = []
    for key, values in table.items():
        name, unit = heading(getattr(key, "name", key))
        values = getattr(getattr(values, "array", None), "quantity", values)
        if hasattr(values, "magnitude") or "units" in getattr(values, "attrs", ()):
            values, own = split(values, name)
            unit = own.text
        elif isinstance(values, list | tuple):
            values = [
                f"{float(v.magnitude)!r} {split(v, name)[1].text}" if hasattr(v, "magnitude") else v for v in values
            ]
        if np.ma.is_masked(values):
            values = np.where(np.ma.getmaskarray(values), np.nan, np.ma.getdata(values))
        array = np.asarray(values, dtype=object if isinstance(values, list) else None)
        if array.ndim != 1 or (found and len(array) != len(found[0][2])):
            raise ModelError(f"The table's column {name} must hold one value a row, and as many as the others.")
        found.append((name, unit, array))
    layout = Layout("The table", range(1, len(found[0][2]) + 1 if found else 1))
    return [Column(*column, layout) for column in found]


def _of_file(content: bytes, source: str, names: list[str]) -> list[Column]:
    if content.startswith(netcdf.STARTS):
        return _of_dataset(netcdf.open_netcdf(content, source), source)
    known = set(map(loosely, names))
    notes: list[str] = []

    def matches(row: Row) -> int:
        return sum(_is_known(cell, known) for cell in row[1])

    def score(rows: list[Row]) -> tuple[int, bool, int]:
        if not rows:
            return 0, True, 0
        at = _header(rows, matches)
        width = _width(rows[at][1])
        return matches(rows[at]), all(_width(row) <= width for _, row in rows[at:]), width

    if content.startswith(_WORKBOOK_START):
        sheets = {name: rows for name, rows in of_workbook(content, source).items() if rows}
        # Our own workbooks have the data first, and notes after it.
        first = next(iter(sheets.values()), [])
        fitting = [name for name, sheet in sheets.items() if score(sheet[:HEAD_ROWS])[0]]
        rows = sheets[fitting[0]] if fitting else first
        twins = [name for name in fitting[1:] if score(sheets[name][:HEAD_ROWS]) >= score(rows[:HEAD_ROWS])]
        notes = [f"The sheet {fitting[0]} was read, and not {listing(twins)}."] if twins else []
        delimiter = ""
    else:
        text = decoded(content, source)
        head = head_of(text)
        if is_labview(head):
            delimiter = "\t" if "\t" in head else ","
        else:
            delimiter = max(",\t;|", key=lambda mark: score(as_plain(split_text(head, mark, source), source)))
            rows = as_plain(split_text(head, delimiter, source), source)[:-1] if len(text) > _LONG else []
            if rows and matches(rows[at := _header(rows, matches)]):
                with suppress(ModelError):
                    if columns := at_once(
                        text, _columns(rows[at:], source, delimiter, known), lambda c: _is_known(c.title, known)
                    ):
                        return columns
        rows = of_text(text, delimiter, source)
    rows = as_plain(rows, source)
    if not rows:
        raise ModelError(f"{source} is empty.")
    at = _header(rows, matches)
    if not matches(rows[at]):
        raise ModelError(
            f"{source}: no column is named after a symbol that can be used here, such as {listing(names, 4)}. "
            f"Row {rows[at][0]} reads: {listing(str(cell)[:30] for cell in rows[at][1])}."
        )
    columns = _columns(rows[at:], source, delimiter, known)
    columns[0].layout.notes += notes
    return columns


def _is_known(cell: Cell, known: set[str]) -> bool:
    return loosely(heading(cell)[0]) in known or loosely(str(cell)) in known


def _width(row: list[Cell]) -> int:
    return len(row) - next((k for k, cell in enumerate(reversed(row)) if cell != ""), len(row))


def _header(rows: list[Row], matches: Callable[[Row], int]) -> int:
    """The row that names the most symbols."""
    scores = [(matches(row), _width(row[1])) if matches(row) else (0, 0) for row in rows[:HEAD_ROWS]]
    return scores.index(max(scores)) if scores else 0


def _unit_row(row: list[Cell], used: list[bool]) -> list[str] | None:
    """The units in a second header row, if this is one."""
    texts = [re.sub(r"^\[(.*)\]$|^\((.*)\)$", r"\1\2", str(cell)).strip() for cell in row]
    if set(texts) <= {"", "-"} and "-" in texts:
        return [""] * len(texts)
    own = [text for text, wanted in zip(texts, used, strict=False) if wanted and text.lower() not in MISSING]
    if not own or any(re.match(r"[-+−]?[.,]?\d", text) and not re.match(r"1$|1/", text) for text in own):
        return None
    for text in own:
        try:
            if parse_unit(text).text:
                return texts
        except UnitError:
            continue
    return None


def _is_unit(text: str) -> bool:
    with suppress(UnitError):
        return bool(parse_unit(text))
    return False


def _columns(rows: list[Row], source: str, delimiter: str, known: set[str]) -> list[Column]:
    (_, header), *body = rows
    width = _width(header)
    # numpy writes its header as a comment.
    bare = re.sub(r"^#\s*", "", str(header[0]))
    titles = [bare if _is_known(bare, known) else header[0], *header[1:width]]
    headings = [heading(cell) for cell in titles]
    units = _unit_row(body[0][1], [_is_known(cell, known) for cell in titles]) if body else None
    dashes = [f"Row {body[0][0]} holds only dashes, and was left out."] if units and not any(units) else []
    if units:
        body = body[1:]

    def is_comment(row: list[Cell]) -> bool:
        """A row of data may start with # too, but it has all its cells, or a number."""
        first = str(row[0])
        if not first.startswith(("#", "```")) or first in ERROR_VALUES or first.lower() in MISSING:
            return False
        has_number = any(re.fullmatch(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?", str(cell)) for cell in row[1:])
        return not has_number and (len(row) < max(width, 2) or (_width(row) == 1 and not first[1:2].isdigit()))

    comments = [str(number) for number, row in body if is_comment(row)]
    # A repeated header, as in concatenated files, holds no data.
    body = [(number, row) for number, row in body if row != header and not is_comment(row)]
    for number, row in body:
        if len(row) > width and _width(row) > width:
            hint = " A decimal comma needs semicolons between the cells." if delimiter == "," else ""
            raise ModelError(f"{source}, row {number}: {_width(row)} cells stand under a header of {width}.{hint}")
        row += [""] * (width - len(row))
    layout = Layout(source, [number for number, _ in body], [row for _, row in body], delimiter)
    layout.notes += dashes
    layout.notes += [f"Taken as comments: row {listing(comments)}."] if comments else []
    columns = []
    for index, (name, unit) in enumerate(headings):
        below = units[index] if units and index < len(units) else None
        if unit and below and not _is_unit(unit):
            name, unit = str(titles[index]), None
        if unit and below and unit != below:
            raise ModelError(f'{source}, column {name}: the header has two units, "{unit}" and "{below}".')
        values = [row[index] for row in layout.cells]
        if name or any(cell != "" for cell in values):
            columns.append(
                Column(name or f"column {index + 1}", unit or below or unit, values, layout, str(titles[index]))
            )
    return columns
