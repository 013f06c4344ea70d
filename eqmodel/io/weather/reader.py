"""Reads weather files, recognising the format by the content, and converts them to one time convention.

A row's time is the instant that its values stand for. For means over an interval, that is the interval's middle.
"""

from __future__ import annotations

import csv
import io
import os
import re
import tempfile
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
from pvlib import iotools

from eqmodel.errors import ModelError
from eqmodel.io.files import read_bytes
from eqmodel.io.tables.sheets import decoded
from eqmodel.io.weather.services import (
    HALF_HOUR,
    Site,
    calendar,
    frame,
    nasa_power,
    one_year,
    open_meteo,
    pvgis,
    sam,
    typical_year,
)

DEFAULT = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
# Outside these ranges, in W/m², °C and m/s, a value is a code for missing data.
PLAUSIBLE = {"dni": (-50, 1500), "dhi": (-50, 1500), "ghi": (-50, 2000), "temp_air": (-90, 70), "wind_speed": (0, 90)}
PLAUSIBLE |= dict.fromkeys(("beam", "diffuse", "poa_direct", "poa_sky", "poa_ground"), PLAUSIBLE["dni"])
# A format's opening is looked for in this many characters, since notes may precede it.
_OPENING_LENGTH = 5000


# The positions of the quantities in a row of an EPW file.
_EPW_COLUMNS = {6: "temp_air", 13: "ghi", 14: "dni", 15: "dhi", 21: "wind_speed"}


def _epw(text: str) -> Site:
    """Read an EPW file. pvlib's reader is not used, because it requires all 35 cells of every row."""
    lines = text.splitlines()
    start = next(number for number, line in enumerate(lines) if re.match(r"(?i)\W?DATA PERIODS", line)) + 1
    head, place = "\n".join(lines[:start]), next(csv.reader([lines[0].rstrip(",")]))
    latitude, longitude, zone = map(float, place[-4:-1])
    table = frame(lines[start:], [_EPW_COLUMNS.get(number, str(number)) for number in range(max(_EPW_COLUMNS) + 1)])
    hours = one_year(calendar([table["0"], table["1"], table["2"], pd.to_numeric(table["3"]) - 1], zone))
    per_hour = int(re.findall(r"DATA PERIODS,[^,]*,\s*(\d+)", head, re.IGNORECASE)[0])
    # PVGIS writes instants in UTC, whatever zone it names. Its newer files give their offset from the hour's end.
    if offset := re.search(r"Irradiance Time Offset \(h\):\s*([-\d.]+)", head):
        later = np.array(1 + float(offset[1]) + zone)
    elif place[1] == "unknown" and place[4].startswith("ECMWF"):
        later = np.array(zone)
    else:
        later = (table.groupby(hours.asi8).cumcount().to_numpy() % per_hour + 0.5) / per_hour
    return Site(
        place[1], latitude, longitude, table.set_axis(hours + pd.to_timedelta(later + np.zeros(len(hours)), "h"))
    )


def _tmy3(text: str) -> Site:
    data, about = iotools.read_tmy3(io.StringIO(text), coerce_year=1990, map_variables=True)
    # pvlib puts the last row into the next year, even where the file stops early.
    last = data.index[-1]
    if last.day_of_year > 1 or last.hour > 0:
        last -= pd.DateOffset(years=1)
    times = data.index[:-1].append(pd.DatetimeIndex([last]))
    return Site(about["Name"].strip('"'), about["latitude"], about["longitude"], data.set_axis(times - HALF_HOUR))


def _tmy2(text: str) -> Site:
    header, rows = text.split("\n", 1)
    # pvlib reads this format from a path only, and splits the header at spaces.
    header = header[:7] + (header[7:29].strip().replace(" ", "_") or "_").ljust(22) + header[29:]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "site.tm2"
        path.write_text(f"{header}\n{rows}", "ascii", errors="replace")
        data, about = iotools.read_tmy2(str(path))
    columns = {
        "dni": data.DNI,
        "dhi": data.DHI,
        "ghi": data.GHI,
        "temp_air": data.DryBulb / 10,
        "wind_speed": data.Wspd / 10,
    }
    return Site(
        about["City"],
        about["latitude"],
        about["longitude"],
        pd.DataFrame(columns).set_axis(typical_year(data.index) + HALF_HOUR),
    )


_FORMATS: list[tuple[str, str, Callable[[str], Site]]] = [
    ("EPW", r"LOCATION\W.*\n\W?DESIGN CONDITIONS", _epw),
    ("TMY3", r"\d+\W.*\n\W?Date \(MM/DD/YYYY\)", _tmy3),
    ("TMY2", r"\d{5} .* [NS] +\d+ +\d+ [EW] +\d+ +\d+ +-?\d+ *\n", _tmy2),
    ("PVGIS", r'Latitude \(decimal degrees\)|\{\s*"inputs"', pvgis),
    ("Open-Meteo", r'latitude\W.*utc_offset_seconds|\{\s*"latitude"', open_meteo),
    ("NASA POWER", r'-BEGIN HEADER-|\{\s*"type":\s*"Feature"', nasa_power),
    ("SAM", r"(?=.*\blat)(?=.*\b(?:time ?zone|tz)\b).*\n.*\n\W?year\W", sam),
]


def _as_published(text: str) -> str:
    """Undoes what a spreadsheet does on saving: other separators, decimal commas, quotes and padding."""
    delimiter = max(",;\t", key=text.count)
    rows = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    mark = "" if delimiter == "," else "."
    lines = (",".join(cell.strip().replace(",", mark) for cell in row) for row in rows)
    return "\n".join(line.rstrip(",") for line in lines) + "\n"


def _read(read: Callable[[str], Site], text: str) -> Site:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        site = read(text)
    if site.data.index.hasnans:
        raise ValueError("a row has no time")
    return replace(site, data=site.data.filter(list(PLAUSIBLE)).apply(pd.to_numeric, errors="coerce"))


def read_site(path: str | os.PathLike[str]) -> Site | None:
    """The site and its weather, or None if the file is in none of the standard formats."""
    content = read_bytes(path)
    if content.startswith((b"PK", b"CDF", b"\x89HDF")):
        return None
    lines = decoded(content, str(path)).split("\n")
    text = "\n".join(line.rstrip() for line in lines if line.strip(" \t,;")) + "\n"
    for name, opening, read in _FORMATS:
        if found := re.search(rf'^[ "]?(?:{opening})', text[:_OPENING_LENGTH], re.IGNORECASE | re.MULTILINE):
            # pvlib's readers pass on whatever pandas raises.
            own = text[found.start() :]
            is_plain = own.startswith("{") or own.count(",") >= max(own.count(";"), own.count("\t")) * 4
            try:
                if own.startswith("{") or name == "TMY2":
                    return _read(read, own)
                with suppress(Exception):
                    if is_plain:
                        return _read(read, own)
                return _read(read, _as_published(own))
            except ModelError as error:
                raise ModelError(f"{path} is {name} weather, but {str(error).rstrip('.')}.") from None
            except Exception as error:
                cause = str(error).strip().partition(chr(10))[0][:120]
                cause = f"it lacks {cause}" if isinstance(error, KeyError) else cause or "a part of it is missing"
                raise ModelError(
                    f"{path} starts like {name} weather but cannot be read as that ({cause}). "
                    "Check that it is whole, or give a plain table."
                ) from None
    return None
