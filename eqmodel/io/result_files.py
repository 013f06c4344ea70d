"""Writes Datasets as CSV, TSV, xlsx and netCDF."""

from __future__ import annotations

import csv
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eqmodel.errors import ModelError
from eqmodel.io.tables.cells import Cell
from eqmodel.io.tables.columns import FORMULA
from eqmodel.io.tables.netcdf import write_netcdf
from eqmodel.model.building.parts import part_of

if TYPE_CHECKING:
    import xarray as xr

Flat = list[tuple[str, str | None, np.ndarray]]
# Excel's limit, less the header.
_SHEET_ROWS = 1_048_575
# Python's objects take far more memory than an array, so only this many rows are converted at once.
_ROWS_AT_A_TIME = 20_000


def flattened(dataset: xr.Dataset) -> Flat:
    """The name, unit and values of each quantity with one value per point, inputs first. Fields are left out."""
    if "converged" not in dataset and len({part_of(str(axis)) for axis in dataset.dims}) > 1:
        return _side_by_side(dataset)
    sizes = dataset["converged"].sizes if "converged" in dataset else dataset.sizes
    return _columns(dataset, dict(sizes))


def _columns(dataset: xr.Dataset, sizes: dict[Hashable, int]) -> Flat:
    found = []
    for name in dict.fromkeys([*(dim for dim in sizes if dim in dataset.coords), *dataset.coords, *dataset.data_vars]):
        variable = dataset.variables[name]
        if set(variable.dims) <= set(sizes):
            unit = variable.attrs.get("time_zone", variable.attrs.get("units"))
            found.append((str(name), unit, variable.set_dims(sizes).values.ravel()))
    return found


def _side_by_side(solution: xr.Dataset) -> Flat:
    """The columns of each part, padded to one length, since the fields of different parts share no rows."""
    found: Flat = []
    for part in dict.fromkeys(part_of(str(name)) for name in solution.variables):
        own = solution[[name for name in solution.variables if part_of(str(name)) == part]]
        found += _columns(own, {str(axis): count for axis, count in own.sizes.items()})
    longest = max(len(values) for _, _, values in found)
    filled = {name: np.pad(values, (0, longest - len(values)), constant_values=np.nan) for name, _, values in found}
    units = {name: unit for name, unit, _ in found}
    return [(name, unit, filled[name]) for name, unit in units.items()]


def _headings(flat: Flat) -> list[str]:
    return [f"{name} [{unit}]" if unit else name for name, unit, _ in flat]


def _rows(flat: Flat) -> Iterator[tuple[Cell, ...]]:
    def cells(values: np.ndarray) -> list[Cell]:
        if values.dtype.kind == "M":
            return list(values.astype("datetime64[us]").tolist())
        return [None if cell != cell else cell for cell in values.tolist()]

    for start in range(0, len(flat[0][2]), _ROWS_AT_A_TIME):
        yield from zip(*(cells(values[start : start + _ROWS_AT_A_TIME]) for _, _, values in flat), strict=True)


def _write_text(dataset: xr.Dataset, path: Path) -> None:
    def inert(cell: Cell) -> Cell:
        return "'" + cell if isinstance(cell, str) and FORMULA.match(cell) else cell

    flat = [
        (name, unit, np.array([inert(cell) for cell in values], dtype=object) if values.dtype.kind in "OU" else values)
        for name, unit, values in flattened(dataset)
    ]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, delimiter="\t" if path.suffix.lower() == ".tsv" else ",", lineterminator="\n")
        writer.writerow(map(inert, _headings(flat)))
        writer.writerows(_rows(flat))


def _write_workbook(dataset: xr.Dataset, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    flat = flattened(dataset)
    if len(flat[0][2]) > _SHEET_ROWS:
        raise ModelError(f"A sheet holds {_SHEET_ROWS:,} rows, and there are {len(flat[0][2]):,}. Write .csv or .nc.")
    book = Workbook(write_only=True)

    def fill(title: str, rows: Iterable[Sequence[Cell]]) -> None:
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for row in rows:
            # A spreadsheet keeps 15 digits of a number.
            row = [str(c) if isinstance(c, int) and abs(c) >= 10**15 else c for c in row]
            cells = [WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", c)) if isinstance(c, str) else c for c in row]
            for cell in cells:
                if hasattr(cell, "data_type"):
                    cell.data_type = "s"
            sheet.append(cells)

    fill("results", chain([_headings(flat)], _rows(flat)))
    if notes := dataset.attrs.get("warnings"):
        fill("warnings", [["warning"], *([line] for line in notes.splitlines())])
    book.save(path)


WRITERS = {".csv": _write_text, ".tsv": _write_text, ".xlsx": _write_workbook, ".nc": write_netcdf}
