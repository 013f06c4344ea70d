"""Datasets to and from files: CSV, TSV, xlsx and netCDF."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from eqmodel.errors import ModelError
from eqmodel.io.columns import FORMULA

Flat = list[tuple[str, str | None, Any]]
_SHEET_ROWS, _ROWS_AT_A_TIME = 1_048_575, 20_000


def flattened(dataset: Any) -> Flat:
    """Name, unit and values of each quantity that has one value a point, inputs first. Fields are left out."""
    sizes = dict(dataset["converged"].sizes if "converged" in dataset else dataset.sizes)
    found = []
    for name in dict.fromkeys([*(dim for dim in sizes if dim in dataset.coords), *dataset.coords, *dataset.data_vars]):
        variable = dataset.variables[name]
        if set(variable.dims) <= set(sizes):
            unit = variable.attrs.get("time_zone", variable.attrs.get("units"))
            found.append((str(name), unit, variable.set_dims(sizes).values.ravel()))
    return found


def _headings(flat: Flat) -> list[str]:
    return [f"{name} [{unit}]" if unit else name for name, unit, _ in flat]


def _rows(flat: Flat) -> Iterator[tuple[Any, ...]]:
    def cells(values: Any) -> list[Any]:
        if values.dtype.kind == "M":
            return list(values.astype("datetime64[us]").tolist())
        return [None if cell != cell else cell for cell in values.tolist()]

    for start in range(0, len(flat[0][2]), _ROWS_AT_A_TIME):
        yield from zip(*(cells(values[start : start + _ROWS_AT_A_TIME]) for _, _, values in flat), strict=True)


def _write_text(dataset: Any, path: Path) -> None:
    def inert(cell: Any) -> Any:
        return "'" + cell if isinstance(cell, str) and FORMULA.match(cell) else cell

    flat = [
        (name, unit, np.array([inert(cell) for cell in values], dtype=object) if values.dtype.kind in "OU" else values)
        for name, unit, values in flattened(dataset)
    ]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, delimiter="\t" if path.suffix.lower() == ".tsv" else ",", lineterminator="\n")
        writer.writerow(map(inert, _headings(flat)))
        writer.writerows(_rows(flat))


def _write_workbook(dataset: Any, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    flat = flattened(dataset)
    if len(flat[0][2]) > _SHEET_ROWS:
        raise ModelError(f"A sheet holds {_SHEET_ROWS:,} rows, and there are {len(flat[0][2]):,}. Write .csv or .nc.")
    book = Workbook(write_only=True)

    def fill(title: str, rows: Any) -> None:
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for row in rows:
            cells = [WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", c)) if isinstance(c, str) else c for c in row]
            for cell in (cell for cell in cells if hasattr(cell, "data_type")):
                cell.data_type = "s"
            sheet.append(cells)

    fill("results", (row for part in ([_headings(flat)], _rows(flat)) for row in part))
    if notes := dataset.attrs.get("warnings"):
        fill("warnings", [["warning"], *([line] for line in notes.splitlines())])
    book.save(path)


def _write_netcdf(dataset: Any, path: Path) -> None:
    names: dict[str, str] = {}
    for name in map(str, dataset.variables):
        plain = re.sub(r"\W", lambda sign: "_" if sign[0].isascii() else f"u{ord(sign[0]):04x}", name, flags=re.ASCII)
        while plain != name and (plain in dataset.variables or plain in names.values()):
            plain += "_"
        names[name] = plain
    dataset.rename({old: new for old, new in names.items() if old != new}).to_netcdf(path, engine="scipy")


def open_netcdf(content: bytes, source: str) -> Any:
    import xarray as xr

    try:
        return xr.load_dataset(io.BytesIO(content), decode_timedelta=False)
    except Exception as error:  # each backend has errors of its own
        raise ModelError(f"{source} cannot be read as netCDF ({str(error).splitlines()[0]}).") from None


WRITERS = {".csv": _write_text, ".tsv": _write_text, ".xlsx": _write_workbook, ".nc": _write_netcdf}
