"""Converts the files of data loggers to plain tables: one header with units, then the rows."""

from __future__ import annotations

from eqmodel.errors import ModelError
from eqmodel.io.tables.cells import Cell
from eqmodel.io.tables.sheets import Row

_END_OF_HEADER = "***End_of_Header***"


def is_labview(text: str) -> bool:
    return text.lstrip('" \n').startswith("LabVIEW Measurement")


def _headed(names: list[Cell], units: list[Cell]) -> list[Cell]:
    padded = [*units, *[""] * len(names)]
    return [f"{name} [{unit}]" if unit and name else name for name, unit in zip(names, padded, strict=False)]


def as_plain(rows: list[Row], source: str) -> list[Row]:
    opening = str(rows[0][1][0]) if rows else ""
    if opening == "TOA5" and len(rows) >= 4:
        # Campbell Scientific: the station, the names, the units, and how each was sampled.
        units = ["" if unit in ("TS", "RN", "unitless") else unit for unit in rows[2][1]]
        return [(rows[1][0], _headed(rows[1][1], units)), *rows[4:]]
    return _labview(rows, source) if is_labview(opening) else rows


def _labview(rows: list[Row], source: str) -> list[Row]:
    """The rows of a LabVIEW file, whose segments each have a header. Missing times follow from X0 and Delta_X."""
    about: dict[str, list[Cell]] = {}
    found: list[Row] = []
    names: list[Cell] = []
    is_data, count = False, 0
    for number, cells in rows:
        if cells[0] == "X_Value":
            if names and cells != names:
                raise ModelError(f"{source}, row {number}: this segment has other channels than the first.")
            names, is_data = cells, True
        elif cells[0] == _END_OF_HEADER:
            is_data, count = bool(names), 0
        elif not is_data or cells[0] in ("Channels", "Notes", "Samples"):
            about[cells[0]], is_data = cells[1:], False
        else:
            times = {cell for cell, name in zip(cells, names, strict=False) if name == "X_Value" and cell != ""}
            if len(times) > 1:
                raise ModelError(f"{source}, row {number}: the channels have different times. Save one X column.")
            own = [cell for cell, name in zip(cells, [*names, *[""] * len(cells)], strict=False) if name != "X_Value"]
            found.append((number, [times.pop() if times else _counted(about, count, source), *own]))
            count += 1
    if not names:
        raise ModelError(f"{source} starts like a LabVIEW file, but has no row that starts with X_Value.")
    units = [unit for unit, name in zip(about.get("Y_Unit_Label", []), names[1:], strict=False) if name != "X_Value"]
    header = _headed([name for name in names if name != "X_Value"], units)
    is_time = about.get("X_Dimension", ["Time"])[0] == "Time"
    return [(0, ["time [s]" if is_time else "X_Value", *header]), *found]


def _counted(about: dict[str, list[Cell]], count: int, source: str) -> float:
    try:
        start, step = (float(str(about[key][0]).replace(",", ".")) for key in ("X0", "Delta_X"))
    except (LookupError, ValueError):
        raise ModelError(f"{source} has neither times nor X0 and Delta_X.") from None
    return start + count * step
