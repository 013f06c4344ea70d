"""Reads dates, times of day, time zones and durations, from one column or two."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from eqmodel.errors import ModelError
from eqmodel.io.tables.cells import MISSING, Cell
from eqmodel.io.tables.columns import Column
from eqmodel.model.units.unit import parse_unit

if TYPE_CHECKING:
    import pandas as pd

    from eqmodel.numeric.backend.calls import Floats

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_DATE = re.compile(
    r"(?:(?P<a>\d{4}|\d\d?)(?P<mark>[-/.])(?P<b>\d\d?)(?P=mark)(?P<c>\d{4}|\d\d?)(?!\d)"
    r"|(?P<compact>(?:19|20)\d{6})(?=$|[T: _]|\d{4}(?:\d\d)?$)"
    r"|(?:[a-z]{3,9}, )?(?:(?P<day>\d\d?)\.?[ -](?P<month>[a-z]{3,9})\.?|(?P<first>[a-z]{3,9})\.? (?P<after>\d\d?)),?"
    r"[ -](?P<year>\d{4}|\d\d)(?![\d:]))[T:_, ]*(?P<rest>.*)",
    re.IGNORECASE,
)
_CLOCK = re.compile(
    r"(?P<h>\d+)(?::(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d))?(?P<part>[.,]\d+)?)?\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<zone>.*)",
    re.IGNORECASE,
)
_OFFSET = re.compile(r"(?:UTC|GMT|UT|Z)?\s*(?:([-+])\s*(\d\d?)(?::?([0-5]\d))?)?", re.IGNORECASE)
# Hours ahead of UTC. Those with two meanings are refused.
_ZONES = {"WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3, "JST": 9, "AEST": 10}
_ZONES |= {"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_AMBIGUOUS_ZONES = {"IST": "UTC+05:30 or UTC+01:00", "CST": "UTC-06:00 or UTC+08:00", "BST": "UTC+01:00 or UTC+06:00"}
# A year of two digits lies in this century if it is below this, as in POSIX.
_PIVOT = 69
_DAY = 86400
_DAY_NAMES = ("day", "doy", "day of year", "tag", "jour")


def holds_dates(column: Column) -> bool:
    first = next((cell for cell in column.cells if str(cell).lower() not in MISSING), "")
    if isinstance(first, date | np.datetime64):
        return True
    found = _DATE.fullmatch(_text(first))
    # Eight digits may be a count of seconds.
    return bool(found) and not (str(first).isdigit() and not re.search("(?i)date|stamp|yy", column.title))


def holds_clocks(column: Column) -> bool:
    first = column.cells[0]
    is_text = bool(re.fullmatch(r"\d+:\d\d.*|\d\d? ?[ap]\.?m\.?", _text(first), re.IGNORECASE))
    return is_text or isinstance(first, time | timedelta | np.timedelta64)


def completes(other: Column, times: Column) -> bool:
    """Whether a column looks like a changing part of these times: their day, their AM or PM, or their zone."""
    if getattr(other.cells, "dtype", np.dtype(object)).kind in "fiub" and other.name.lower() not in _DAY_NAMES:
        return False
    first = _text(other.cells[0]).upper()
    if re.fullmatch(r"[AP]\.?M\.?|(?:UTC|GMT)[-+][\d:]+|[-+]\d\d:\d\d", first) or first in {*_ZONES, *_AMBIGUOUS_ZONES}:
        is_part = holds_clocks(times) or holds_dates(times)
    elif other.name.lower() in _DAY_NAMES or holds_dates(other):
        is_of_day = times.unit == "h" and times.numbers()[0].max() <= 24
        is_part = not holds_dates(times) and (is_of_day or holds_clocks(times))
    else:
        return False
    return is_part and len(set(map(str, other.cells))) > 1


def _text(cell: Cell) -> str:
    return " ".join(str(cell).replace("−", "-").split())


def zone_of(text: str, where: str) -> tzinfo | None:
    """The time zone that the text names, or None. UTC-05:00 is behind UTC, although POSIX reverses the sign."""
    text = text.strip("() ")
    if text.upper() in _AMBIGUOUS_ZONES:
        raise ModelError(
            f"{where}: the zone {text} may mean {_AMBIGUOUS_ZONES[text.upper()]}. Write the one that is meant."
        )
    if text.upper() in _ZONES:
        return timezone(timedelta(hours=_ZONES[text.upper()]))
    if text and (found := _OFFSET.fullmatch(text)) and int(found[2] or 0) <= 14:
        ahead = timedelta(hours=int(found[2] or 0), minutes=int(found[3] or 0))
        return timezone(-ahead if found[1] == "-" else ahead)
    with suppress(ZoneInfoNotFoundError, ValueError, OSError):
        return ZoneInfo(text) if re.fullmatch(r"[A-Z]\w+/[\w/+-]+", text) else None
    return None


def _header_zone(column: Column) -> tzinfo | None:
    named = re.search(r"(?<![A-Za-z])(?:UTC|GMT)(?:\s*[-+−]\s*[\d:]+)?", column.title, re.IGNORECASE)
    return zone_of(_text(named[0] if named else column.unit or ""), column.where())


def instants(column: Column, clocks: Column | None = None) -> pd.DatetimeIndex:
    """The times, with a zone if the cells or the header give one. `clocks` is a separate column of times of day."""
    import pandas as pd

    found = None if clocks else _at_once(column)
    if found is None:
        days, rests = _dates(column)
        seconds, zones = zip(
            *(_clock(clocks or column, k, rest) for k, rest in enumerate(_rests(rests, clocks))), strict=True
        )
        found = pd.DatetimeIndex(days) + pd.to_timedelta(np.round(np.array(seconds) * 1e6).astype(np.int64), "us")
        if any(zones):
            if None in zones:
                raise ModelError(f"{column.where(zones.index(None))}: some times have a UTC offset and some have none.")
            if len(set(zones)) == 1:
                return _localised(found, zones[0], column)
            offsets = [zone.utcoffset(instant) for zone, instant in zip(zones, found.to_pydatetime(), strict=True)]
            return (found - pd.to_timedelta(offsets)).tz_localize("UTC").tz_convert(zones[0])
    if found.hasnans:
        raise ModelError(f"{column.where(int(found.isna().argmax()))}: the time is missing.")
    zone = (clocks and _header_zone(clocks)) or _header_zone(column)
    return _localised(found, zone, column) if zone and found.tz is None else found


def _rests(rests: list[str], clocks: Column | None) -> Sequence[Cell]:
    return rests if clocks is None else list(clocks.cells)


def _localised(times: pd.DatetimeIndex, zone: tzinfo, column: Column) -> pd.DatetimeIndex:
    try:
        return times.tz_localize(zone, ambiguous="infer")
    except Exception as error:  # pandas raises its zone library's own errors
        raise ModelError(f"{column.where()}: the clock changes there ({error}). Give each time its offset.") from None


def _at_once(column: Column) -> pd.DatetimeIndex | None:
    """A fast path for what pandas cannot misread: time objects, and ISO 8601 without a zone."""
    import pandas as pd

    cells = column.cells
    with suppress(ValueError, TypeError, AttributeError):
        if getattr(cells, "dtype", np.dtype(object)).kind == "M" or all(isinstance(c, datetime) for c in cells):
            return pd.DatetimeIndex(cells)
        if re.fullmatch(r"\d{4}-\d\d-\d\d[T ][\d:.]{5,}", cells[0]) and len(set(map(len, cells))) == 1:
            return pd.DatetimeIndex(pd.to_datetime(cells, format="ISO8601"))
    return None


def _dates(column: Column) -> tuple[list[date], list[str]]:
    """Each cell's day, and what follows it."""
    found = []
    for index, cell in enumerate(column.cells):
        if not (parts := _DATE.fullmatch(_text(cell))):
            cause = "the time is missing" if _text(cell).lower() in MISSING else f'"{str(cell)[:40]}" is not a time'
            raise ModelError(f"{column.where(index)}: {cause}. Write it like 2024-06-21 12:30.")
        found.append(parts)
    readings, broken = [], 0
    for order in _orders(column, found):
        days = [_day(parts, order) for parts in found]
        broken = max(broken, days.index(None) if None in days else 0)
        readings += [] if None in days or days in readings else [days]
    if not readings:
        raise ModelError(f'{column.where(broken)}: there is no such date as "{column.cells[broken]}".')
    if all(parts["a"] and len(parts["a"]) == len(parts["c"]) == 2 for parts in found) and not _stated(column):
        # Year first is rare with dots or slashes, so it is considered only if it brings the dates closer together.
        days = [_day(parts, "ymd") for parts in found]
        readings += [days] if None not in days and _span(days) < min(map(_span, readings)) else []
    if len(readings) > 1:
        at = next(k for k, pair in enumerate(zip(*readings[:2], strict=True)) if pair[0] != pair[1])
        both = " or ".join(f"{days[at]:%Y-%m-%d}" for days in readings[:2])
        raise ModelError(
            f'{column.where(at)}: day and month cannot be told apart in "{column.cells[at]}", which may be {both}. '
            f'Write YYYY-MM-DD, or head the column like "{column.name} [dd/mm/yyyy]".'
        )
    return readings[0], [parts["rest"] for parts in found]  # type: ignore[return-value]


def _span(days: list[date | None]) -> int:
    numbers = [day.toordinal() for day in days if day]
    return max(numbers) - min(numbers)


def _stated(column: Column) -> str:
    """The order of day, month and year that the header gives, if any."""
    pattern = re.search(r"(dd?|mm?|yy)[-/.](dd?|mm?)[-/.](yy|dd?)", column.title.lower())
    return "".join(part[0] for part in pattern.groups()) if pattern else ""


def _orders(column: Column, found: list[re.Match[str]]) -> list[str]:
    """The possible orders of day, month and year in a date that does not start with a four-digit year."""
    if order := _stated(column):
        return [order]
    own = next((parts for parts in found if parts["a"] and len(parts["a"]) < 4), None)
    if own is None or own["mark"] == ".":
        return ["dmy"]
    return ["dmy", "mdy", *(["ymd"] if own["mark"] == "-" and len(own["c"]) < 4 else [])]


def _day(parts: re.Match[str], order: str) -> date | None:
    with suppress(ValueError):
        if digits := parts["compact"]:
            return date(int(digits[:4]), int(digits[4:6]), int(digits[6:]))
        if parts["year"]:
            month = _MONTHS.index((parts["month"] or parts["first"])[:3].lower()) + 1
            return date(_year(parts["year"]), month, int(parts["day"] or parts["after"]))
        own = dict(zip("ymd" if len(parts["a"]) == 4 else order, parts.group("a", "b", "c"), strict=True))
        return date(_year(own["y"]), int(own["m"]), int(own["d"]))
    return None


def _year(digits: str) -> int:
    return int(digits) + (0 if len(digits) > 2 else 2000 if int(digits) < _PIVOT else 1900)


def _clock(column: Column, index: int, cell: Cell, *, may_run_on: bool = False) -> tuple[float, tzinfo | None]:
    """Seconds since midnight, and any zone."""
    if isinstance(cell, timedelta | np.timedelta64):
        return float(cell / np.timedelta64(1, "s") if isinstance(cell, np.timedelta64) else cell.total_seconds()), None
    text = re.sub(r"^(\d\d)(\d\d)(\d\d)?(?=$|[-+Z ])", lambda m: ":".join(filter(None, m.groups())), _text(cell))
    if not text and not may_run_on and holds_dates(column):
        return 0.0, None
    found = _CLOCK.fullmatch(text)
    zone = zone_of(found["zone"], column.where(index)) if found else None
    if found and (found["m"] or found["half"]) and (zone or not found["zone"]):
        hours, part = int(found["h"]), float("0." + (found["part"] or ".0")[1:])
        is_proper = 1 <= hours <= 12 if found["half"] else found["s"] or not found["part"]
        hours = hours % 12 + 12 * (found["half"].lower() == "p") if found["half"] else hours
        seconds = 3600 * hours + 60 * int(found["m"] or 0) + int(found["s"] or 0) + part
        if is_proper and (may_run_on or seconds <= _DAY):
            return seconds, zone
    raise ModelError(f'{column.where(index)}: "{str(column.cells[index])[:40]}" is not a time like 2024-06-21 12:30.')


def elapsed(column: Column, clocks: Column | None = None) -> Floats:
    """The elapsed time in seconds. Dates count from the first row, and times of day from midnight."""
    if holds_dates(column):
        times = instants(column, clocks)
        return np.asarray((times - times[0]).total_seconds())
    if re.match(r"-?\d+ days?\b", str(column.cells[0])) and ":" in str(column.cells[0]):
        seconds = np.array([_with_days(column, index) for index in range(len(column.cells))])
    elif isinstance(column.cells[0], time | str) and holds_clocks(column):
        seconds = np.array([_stopwatch(column, index) for index in range(len(column.cells))])
    else:
        seconds = column.si(parse_unit("s"), "time", codes=False)
    if not np.isfinite(seconds).all():
        raise ModelError(f"{column.where(int(np.isfinite(seconds).argmin()))}: the time is missing.")
    return seconds


def _with_days(column: Column, index: int) -> float:
    days, _, rest = (
        re.split(r" (days?),? ", f"{column.cells[index]}") if " day" in str(column.cells[index]) else (0, "", "")
    )
    return int(days) * _DAY + _clock(column, index, rest or column.cells[index], may_run_on=True)[0]


def _stopwatch(column: Column, index: int) -> float:
    """A duration in seconds. 12:30 is hours and minutes, unless the header or a fraction implies minutes."""
    cell, unit = column.cells[index], (column.unit or "").lower()
    pair = re.fullmatch(r"(\d+):([0-5]\d([.,]\d+)?)", cell) if isinstance(cell, str) else None
    if pair:
        first, second = int(pair[1]), float(pair[2].replace(",", "."))
        if pair[3] or re.search(r"(?<![a-z:])(mm?|min):(ss?|sec)", column.title.lower()):
            return 60 * first + second
        if unit in ("s", "sec", "min", "minutes", "seconds") and (first or second):
            raise ModelError(
                f'{column.where(index)}: "{cell}" may be {first} h {second:g} min or {first} min {second:g} s. '
                f'Head the column "{column.name} [hh:mm]" or "{column.name} [mm:ss]".'
            )
    return _clock(column, index, cell, may_run_on=True)[0]
