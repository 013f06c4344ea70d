"""Readers for the weather formats of SAM and the NSRDB, PVGIS, Open-Meteo and NASA POWER."""

from __future__ import annotations

import csv
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta, timezone

import numpy as np
import pandas as pd

from eqmodel.errors import ModelError
from eqmodel.io.tables.reader import heading, loosely
from eqmodel.model.units.unit import parse_unit, to_si

HALF_HOUR = pd.Timedelta(minutes=30)
# A step this long shows that neighbouring months come from different years.
_YEAR_JUMP_DAYS = 300
_UNITS = {"temp_air": "degC", "wind_speed": "m/s"}
_SPELLINGS = {"C": "degC", "kn": "knot", "mp/h": "mph", "MJ/hr": "MJ/(h*m^2)", "Wh/m^2": "W/m^2"}
_SPELLINGS |= {"c": "degC", "F": "degF", "f": "degF", "w/m2": "W/m^2", "Wh/m2": "W/m^2"}


@dataclass(frozen=True)
class Site:
    """A site and its weather. `data` uses pvlib's names and units, and angles are in degrees.

    If `plane` gives a tilt and an azimuth, the irradiance is on that plane, as poa_direct, poa_sky and poa_ground.
    """

    name: str
    latitude: float
    longitude: float
    data: pd.DataFrame
    plane: tuple[float, float] | None = None


def in_zone(hours: float) -> timezone:
    return timezone(timedelta(hours=hours))


def typical_year(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The times moved to 1990, or to 1992 if there is a leap day."""
    year = 1992 if ((times.month == 2) & (times.day == 29)).any() else 1990
    days = pd.DatetimeIndex(pd.to_datetime({"year": year, "month": times.month, "day": times.day}))
    return days.tz_localize(times.tz) + (times - times.normalize())


def one_year(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Move the months of a typical year, which come from different years, into one. Real years are unchanged."""
    is_real = times.is_monotonic_increasing and times.to_series().diff().max().days < _YEAR_JUMP_DAYS
    return times if times.year.nunique() == 1 or is_real else typical_year(times)


def frame(lines: Sequence[str], names: Sequence[str] | None = None) -> pd.DataFrame:
    """A DataFrame of text from CSV lines. Short rows are padded."""
    rows = list(csv.reader(lines, skipinitialspace=True))
    header = [name.strip() for name in (rows.pop(0) if names is None else names)]
    if not rows:
        raise ValueError("there are no rows")
    return pd.DataFrame([[*row, *[""] * len(header)][: len(header)] for row in rows], columns=header)


def calendar(parts: Sequence[pd.Series], zone: float) -> pd.DatetimeIndex:
    """The times from columns of years, months, days and hours."""
    year, month, day, hour = (pd.to_numeric(part) for part in parts)
    days = pd.DatetimeIndex(pd.to_datetime({"year": year, "month": month, "day": day}))
    return (days + pd.to_timedelta(np.round(3600 * hour.to_numpy(float)), "s")).tz_localize(in_zone(zone))


def _chosen(table: pd.DataFrame, aliases: Mapping[str, str], units: Mapping[str, str] | None = None) -> pd.DataFrame:
    """For each of pvlib's names, the first of its aliases that the table has."""
    known, found = {loosely(heading(title)[0] if units else title): title for title in table}, {}
    for name, own in aliases.items():
        if title := next((known[alias] for alias in map(loosely, own.split("|")) if alias in known), None):
            found[name] = pd.to_numeric(table[title], errors="coerce").to_numpy(float)
            if units and units[title]:
                unit, wanted = _SPELLINGS.get(units[title], units[title]), parse_unit(_UNITS.get(name, "W/m^2"))
                zero, one = (wanted.from_si(to_si(f"{number} {unit}", wanted, title)) for number in (0, 1))
                found[name] = zero + (one - zero) * found[name]
    return pd.DataFrame(found, index=table.index)


_OF_SAM = {
    "ghi": "GHI|global|gh|global horizontal irradiance",
    "dni": "DNI|beam|dn|direct normal irradiance",
    "dhi": "DHI|diffuse|df|diffuse horizontal irradiance",
    "temp_air": "Tdry|temperature|temp|dry bulb|ambient temp",
    "wind_speed": "Wspd|wind speed",
}


def sam(text: str) -> Site:
    """Read SAM or NSRDB weather. A row stands for its minute or, if it has none, for the middle of its hour."""
    lines = text.splitlines()
    about = {loosely(key): value for key, value in frame(lines[:2]).iloc[0].items()}
    table = frame(lines[2:])
    units = {title: heading(title)[1] or about.get(loosely(f"{title} units"), "") for title in table}
    if not re.match(r"\s*\d", table.iat[0, 0]):
        units, table = {title: table[title].iloc[0] or units[title] for title in table}, table.iloc[1:]
    units = {heading(title)[0].lower(): unit.strip("()[] ") for title, unit in units.items()}
    table = table.rename(columns=lambda title: heading(title)[0].lower())
    hours = pd.to_numeric(table["hour"])
    hours = hours + pd.to_numeric(table["minute"]) / 60 if "minute" in table else hours + 0.5 - (hours.max() == 24)

    def told(*keys: str) -> float:
        return float(next(about[key] for key in (*keys, "") if key in about or not key))

    times = calendar([table["year"], table["month"], table["day"], hours], told("timezone", "tz"))
    name = f"{about.get('source', '')} {about.get('locationid', '')}".strip() or "SAM weather"
    data = _chosen(table, _OF_SAM, units).set_axis(one_year(times))
    return Site(name, told("latitude", "lat"), told("longitude", "lon", "lng"), data)


_OF_PVGIS = {"ghi": "G(h)", "dni": "Gb(n)", "dhi": "Gd(h)", "temp_air": "T2m", "wind_speed": "WS10m"}
_OF_PVGIS |= {"poa_direct": "Gb(i)", "poa_sky": "Gd(i)", "poa_ground": "Gr(i)", "poa_global": "G(i)"}


def pvgis(text: str) -> Site:
    """Read a PVGIS typical year, or an hourly series on a plane. Times are UTC, and each row is an instant."""
    if text.startswith("{"):
        content = json.loads(text)
        place, outputs = content["inputs"]["location"], content["outputs"]
        table = pd.DataFrame(outputs.get("tmy_hourly") or outputs["hourly"])
        fixed = content["inputs"].get("mounting_system", {}).get("fixed", {})
        latitude, longitude, offset = place["latitude"], place["longitude"], place.get("irradiance_time_offset")
        slope, azimuth = (fixed.get(key, {}).get("value") for key in ("slope", "azimuth"))
    else:
        keys = ("Latitude", "Longitude", "Irradiance Time Offset", "Slope", "Azimuth")
        found = (re.search(rf"^\W?{key}[^:\n]*:\W*?(-?[\d.]+)", text, re.MULTILINE) for key in keys)
        latitude, longitude, offset, slope, azimuth = (float(each[1]) if each else None for each in found)
        table = frame(re.findall(r"^\W?(?:time(?:\(UTC\))?|\d{8}:\d{4})\W.*", text, re.MULTILINE))
    times = pd.DatetimeIndex(pd.to_datetime(table.filter(regex="^time").iloc[:, 0], format="%Y%m%d:%H%M", utc=True))
    data = _chosen(table, _OF_PVGIS).set_axis(one_year(times) + pd.Timedelta(hours=offset or 0))
    plane = None
    if "poa_direct" in data or "poa_global" in data:
        if not isinstance(slope, int | float) or (slope and "poa_direct" not in data):
            raise ModelError(
                "its light is on a tracker, or on a slope without its components. Download it for a fixed plane "
                'with "radiation components", or for a slope of 0'
            )
        if slope:
            plane = (float(slope), 180.0 + float(azimuth))
        elif "poa_direct" in data:
            data = data.assign(ghi=data["poa_direct"] + data["poa_sky"], dhi=data["poa_sky"])
        else:
            data = data.assign(ghi=data["poa_global"])
    return Site("PVGIS", float(latitude), float(longitude), data if plane else data.filter(regex="^(?!poa)"), plane)


_OF_OPEN_METEO = {"ghi": "shortwave_radiation", "dni": "direct_normal_irradiance", "dhi": "diffuse_radiation"}
_OF_OPEN_METEO |= {"direct": "direct_radiation"}


def open_meteo(text: str) -> Site:
    """Read Open-Meteo weather. Irradiance is the mean over the preceding step, unless its name ends in _instant."""
    if text.startswith("{"):
        about = json.loads(text)
        block = "hourly" if "hourly" in about else "minutely_15"
        table, units = pd.DataFrame(about[block]), about[f"{block}_units"]
    else:
        about = frame(text.splitlines()[:2]).iloc[0]
        blocks = re.split(r'^(?="?time\W)', text, flags=re.MULTILINE)[1:]
        table = max((frame(block.splitlines()) for block in blocks), key=len)
        units = {title: heading(title)[1] or "" for title in table}
    zone, stamps = in_zone(float(about["utc_offset_seconds"]) / 3600), table["time"].astype(str)
    if stamps.str.isdigit().all():
        times = pd.DatetimeIndex(pd.to_datetime(stamps.astype(int), unit="s", utc=True)).tz_convert(zone)
    else:
        times = pd.DatetimeIndex(pd.to_datetime(stamps, format="ISO8601")).tz_localize(zone)
    light = _chosen(table, _OF_OPEN_METEO, units)
    if len(light.columns):
        times -= times.to_series().diff().median() / 2
    else:
        light = _chosen(table, {name: f"{own}_instant" for name, own in _OF_OPEN_METEO.items()}, units)
    if "direct" in light and ("ghi" in light) != ("dhi" in light):
        direct = light["direct"]
        light = light.assign(dhi=light["ghi"] - direct) if "ghi" in light else light.assign(ghi=light["dhi"] + direct)
    air = _chosen(table, {"temp_air": "temperature_2m", "wind_speed": "wind_speed_10m"}, units)
    return Site("Open-Meteo", float(about["latitude"]), float(about["longitude"]), light.join(air).set_axis(times))


_OF_POWER = {"ghi": "ALLSKY_SFC_SW_DWN", "dni": "ALLSKY_SFC_SW_DNI", "dhi": "ALLSKY_SFC_SW_DIFF", "temp_air": "T2M"}
_OF_POWER |= {"wind_speed": "WS10M|WS2M"}


def nasa_power(text: str) -> Site:
    """Read NASA POWER weather. A row is the hour that starts at its time, in UTC or in its 15-degree zone's time."""
    if text.startswith("{"):
        content = json.loads(text)
        longitude, latitude = content["geometry"]["coordinates"][:2]
        table, is_utc = pd.DataFrame(content["properties"]["parameter"]), content["header"]["time_standard"] == "UTC"
        units = {name: about["units"] for name, about in content["parameters"].items()}
        stamps = table.index.to_series()
        parts = [stamps.str[start:stop] for start, stop in ((0, 4), (4, 6), (6, 8), (8, 10))]
        is_hourly = stamps.str.len().min() == 10
    else:
        head, _, body = text.partition("-END HEADER-")
        latitude, longitude = (
            float(re.findall(rf"(?i){key}\W*?(-?[\d.]+)", head)[0]) for key in ("latitude", "longitude")
        )
        table, is_utc = frame(body.splitlines()[1:]), bool(re.search(r"\bin UTC\b", head))
        units = dict(re.findall(r"^\W?(\w+) .*\((.+?)\)\W*$", head, re.MULTILINE))
        is_hourly = "HR" in table
        parts = [table[name] for name in ("YEAR", "MO", "DY", "HR") if is_hourly]
    if not is_hourly:
        raise ModelError("its step is too long to place the sun. Download hourly values")
    times = calendar(parts, 0 if is_utc else round(longitude / 15)) + HALF_HOUR
    return Site("NASA POWER", latitude, longitude, _chosen(table, _OF_POWER, units).set_axis(times))
