"""The weather on a model's aperture at each time step, and the model's inputs that follow from it."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import sympy as sp

from eqmodel.analysis.problem.column_matching import TIME_NAMES, Columns, Matched
from eqmodel.analysis.problem.problem import as_list
from eqmodel.analysis.weather.aperture import Sky
from eqmodel.errors import ModelError, listing, warn
from eqmodel.io.tables.reader import TableSource
from eqmodel.io.weather.reader import DEFAULT, PLAUSIBLE, read_site
from eqmodel.io.weather.services import Site
from eqmodel.model.checks.dimensions import Checker
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.traversal import names_in
from eqmodel.model.model import declarations_of, model_from
from eqmodel.model.records.records import Entry
from eqmodel.model.units.unit import parse_unit
from eqmodel.model.view.cache import kept
from eqmodel.model.view.declarations import Declarations, Name
from eqmodel.model.view.weather_inputs import WEATHER, Mounting, Outdoors
from eqmodel.numeric.backend.calls import Floats

_DAY, _SHORTEST_YEAR, _LONGEST_YEAR = 86400.0, 364.5, 366.5
# Skipped steps are filled in, so one mistyped date could exhaust the memory.
_MOST_STEPS = 5_000_000
_MOST_STEPS_PER_ROW = 1000
# A plain table's columns, with their units and pvlib's names.
_HORIZONTAL = {"DNI": "dni", "DHI": "dhi", "GHI": "ghi", "T_air": "temp_air", "wind": "wind_speed"}
_ON_APERTURE = ("beam", "diffuse", "incidence")
_COLUMNS = WEATHER | {
    name: Entry(name, "parameter", sp.S.NaN, parse_unit(unit))
    for name, unit in {"DNI": "W/m^2", "DHI": "W/m^2", "GHI": "W/m^2", "latitude": "deg", "longitude": "deg"}.items()
}


@dataclass(frozen=True)
class Climate:
    """The values of `eq.weather` in SI, at steps of `step` seconds.

    A step is `missing` if it lacks a value that the model uses. All its values are then NaN.
    """

    place: str
    times: pd.DatetimeIndex
    step: float
    by_mounting: dict[Mounting, dict[str, Floats]]
    notes: list[str]
    missing: np.ndarray

    @property
    def values(self) -> dict[str, Floats]:
        """The values on the first mounting."""
        return next(iter(self.by_mounting.values()))

    def extreme(self, sign: int, *names: str) -> int:
        """The step in which the sum of the named values is largest, or least if `sign` is -1."""
        return int(np.where(self.missing, -np.inf, sign * np.nansum([self.values[n] for n in names], axis=0)).argmax())

    @property
    def edges(self) -> Floats:
        """Where each step begins, and the last ends: in seconds from the first midnight of the file's clock."""
        first = (self.times[0] - self.times[0].normalize()).total_seconds() - self.step / 2
        return np.asarray(first + self.step * np.arange(len(self.times) + 1))

    @property
    def days(self) -> float:
        return len(self.times) * self.step / _DAY

    @property
    def weights(self) -> Floats:
        """The seconds that each step contributes to a year. With several years, each month is averaged over them."""
        if self.days <= _LONGEST_YEAR:
            return np.full(len(self.times), self.step)
        months = self.times.month.to_numpy()
        covered = np.bincount(months, self.step / _DAY / self.times.days_in_month.to_numpy())
        return np.asarray(self.step / np.maximum(covered[months], 1))

    @property
    def coverage(self) -> list[str]:
        """A note on the period that the yields cover, unless that is one whole year."""
        if self.days > _LONGEST_YEAR:
            return [f"The weather covers {self.days / 365.25:.3g} years. The yields are those of the mean year."]
        is_part = self.days < _SHORTEST_YEAR
        return (
            [f"The weather covers {self.days:.4g} d, and so do the yields: that is not a whole year."]
            if is_part
            else []
        )


def require_outdoors(model: Declarations) -> Outdoors:
    if model.outdoors is None:
        raise ModelError(
            f"Model {model.name} does not say how weather reaches it. Add a line such as "
            'model.outdoors("fixed", {G: eq.weather.beam + eq.weather.diffuse, T_a: eq.weather.T_air}, heat=Q).'
        )
    if not model.outdoors.yields:
        raise ModelError(
            f"The heats of the parts of {model.name} are not all in W, so they cannot be added up. "
            'Name the useful heat with a line such as model.outdoors("fixed", {}, heat=Q).'
        )
    return model.outdoors


def climate(
    model: Declarations, weather: TableSource | None, columns: Columns = None, taken: Iterable[str] = ()
) -> Climate:
    """Read the weather for a model. Inputs that are `taken` have values from elsewhere, and need no weather."""
    outdoors, weather = require_outdoors(model), DEFAULT if weather is None else weather
    used = set(names_in(*(each.expression for name, each in outdoors.inputs.items() if name not in set(taken))))
    site = read_site(weather) if isinstance(weather, str | os.PathLike) else None
    source, notes = weather if isinstance(weather, str | os.PathLike) else "The weather table", []
    if site is None:
        matched = Matched(weather, _COLUMNS, columns, TIME_NAMES)
        site = _of_table(matched, used)
        notes = matched.notes([], "")
    data, step = _regular(site.data, weather)
    for name in data.filter(list(PLAUSIBLE)):
        data[name] = (
            data[name].where(data[name].between(*PLAUSIBLE[name])).clip(lower=None if name == "temp_air" else 0)
        )
    data = data.dropna(axis=1, how="all")
    needed = _needed(data, used, str(source))
    missing = data[needed].isna().any(axis=1).to_numpy()
    if missing.all():
        raise ModelError(f"{site.name}: no time step has plausible values for all of {listing(needed)}.")
    mountings = list(dict.fromkeys(driven.mounting for driven in outdoors.inputs.values())) or [outdoors.mounting]
    on_apertures, place = dict.fromkeys(mountings, data), site.name
    if not {*_ON_APERTURE}.isdisjoint(data) and len(mountings) > 1:
        raise ModelError(f"{site.name} gives the light on one aperture, but the parts stand in {len(mountings)} ways.")
    if {*_ON_APERTURE}.isdisjoint(data) and _has_light(data) and data.index.tz and np.isfinite(site.latitude):
        sky, stands = Sky(replace(site, data=data), step), []
        for mounting in mountings:
            on_apertures[mounting], stand = sky.on(mounting)
            stands.append(stand)
        notes += sky.notes
        place = f"{site.name} ({site.latitude:.2f}, {site.longitude:.2f} deg), {'; '.join(dict.fromkeys(stands))}"
    if model.own_outdoors is None:
        place += f". The heat is {text(outdoors.yields['heat'])}"
    for note in (note for note in notes if note.endswith("may be wrong.")):
        warn(note)

    def in_si(table: pd.DataFrame) -> dict[str, Floats]:
        table = table.rename(columns={own: name for name, own in _HORIZONTAL.items()}).reindex(columns=list(WEATHER))
        return {n: np.where(missing, np.nan, e.unit.to_si(table[n].to_numpy(float))) for n, e in WEATHER.items()}

    by_mounting = {mounting: in_si(table) for mounting, table in on_apertures.items()}
    return Climate(place, data.index, step, by_mounting, list(dict.fromkeys(notes)), missing)


def _has_light(data: pd.DataFrame) -> bool:
    return "ghi" in data or {"dni", "dhi"} <= {*data} or {"poa_direct", "poa_sky", "poa_ground"} <= {*data}


def _needed(data: pd.DataFrame, used: set[str], source: str) -> list[str]:
    """The columns that are needed for the weather values that the model uses."""
    needed = {name: _HORIZONTAL.get(name, name) for name in WEATHER if name in used}
    if not used.isdisjoint(_ON_APERTURE) and {*_ON_APERTURE}.isdisjoint(data):
        if not _has_light(data):
            raise ModelError(f"{source} needs GHI, or DNI and DHI, or beam, diffuse and incidence on the aperture.")
        needed = {name: own for name, own in needed.items() if name not in _ON_APERTURE}
        needed |= {name: name for name in data.filter(regex="^(ghi|dni|dhi|poa)")}
    if lacking := [name for name, own in needed.items() if own not in data]:
        raise ModelError(
            f"{source} has no values for {listing(lacking)}, which the model uses. Add that column; or give the "
            "parameters that follow it a value."
        )
    return list(needed.values())


def _of_table(matched: Matched, used: set[str]) -> Site:
    times = matched.instants()

    def column(name: str) -> Floats:
        found: Floats = _COLUMNS[name].unit.from_si(matched.take(name).si(_COLUMNS[name].unit, name))
        return found

    is_on_aperture = "beam" in matched.by_name or "diffuse" in matched.by_name
    light = _ON_APERTURE if is_on_aperture else ("DNI", "DHI", "GHI") if used & {*_ON_APERTURE} else ()
    names = [name for name in (*light, "T_air", "wind") if name in matched.by_name or name in used]
    data = pd.DataFrame({_HORIZONTAL.get(name, name): column(name) for name in names}, times)
    if is_on_aperture or not _has_light(data):
        return Site(matched.source, np.nan, np.nan, data)
    if times.tz is None:
        raise ModelError(
            f"{matched.time_column().where()}: placing the sun needs the time zone. "
            'Write times like 2024-06-21 12:30+02:00, or head the column like "time [UTC+02:00]".'
        )
    latitude, longitude = (pd.Series(column(name)).dropna().median() for name in ("latitude", "longitude"))
    if not (abs(latitude) <= 90 and abs(longitude) <= 180):
        raise ModelError(f"{matched.source}: latitude runs from -90 to 90 deg, and longitude from -180 to 180 deg.")
    return Site(matched.source, latitude, longitude, data)


def _regular(data: pd.DataFrame, source: TableSource) -> tuple[pd.DataFrame, float]:
    """The rows at even steps, with those that the file skips as NaN."""
    source = source if isinstance(source, str | os.PathLike) else "The weather table"
    data = data.set_axis(data.index.round("s")).sort_index()
    if len(data) < 2 or data.index.has_duplicates:
        cause = f"has {data.index[data.index.duplicated()][0]} twice" if len(data) > 1 else "needs at least two times"
        raise ModelError(f"{source} {cause}.")
    step = data.index.to_series().diff().mode().iloc[0]
    stray = (data.index - data.index[0]) % step != pd.Timedelta(0)
    if stray.any():
        raise ModelError(
            f"{source}: the times must be evenly spaced, {step.total_seconds():g} s apart; "
            f"{data.index[stray][0]} is not."
        )
    if (data.index[-1] - data.index[0]) / step > min(_MOST_STEPS, _MOST_STEPS_PER_ROW * len(data)):
        raise ModelError(
            f"{source}: the times from {data.index[0]} to {data.index[-1]} are too many, or mostly absent."
        )
    return data.reindex(pd.date_range(data.index[0], data.index[-1], freq=step)), step.total_seconds()


def inputs(model: Declarations, weather: Climate, given: Iterable[str], free: Iterable[Name] = ()) -> dict[str, Floats]:
    """The values of the parameters that the weather sets, except for those that are given or free."""
    found = {}
    taken = {*given, *(model.entry(name).name for name in as_list(free))}
    for name, driven in require_outdoors(model).inputs.items():
        if name not in taken:
            compute = sp.lambdify([entry.symbol for entry in WEATHER.values()], driven.expression, "numpy")
            with np.errstate(all="ignore"):
                values = np.where(weather.missing, np.nan, compute(*weather.by_mounting[driven.mounting].values()))
            refused = ~model.symbols[name].allows(values) & ~weather.missing
            if refused.any():
                raise ModelError(
                    f"At {weather.times[refused.argmax()]}, {model.symbols[name].refusal(values[refused][0])}"
                )
            found[name] = values
    if not found:
        raise ModelError(f"The weather sets no parameter of {model.name} that is not also given.")
    return found


def with_yields(model: Declarations) -> tuple[Declarations, dict[str, str]]:
    """Return the model with useful `heat`, `electricity` and `exergy` defined, and the names of those definitions.

    A name that the model already has gets the prefix `useful_`.
    """
    return kept(model, "yields", None, _with_yields)


def _with_yields(model: Declarations) -> tuple[Declarations, dict[str, str]]:
    own = require_outdoors(model).yields
    electricity = own.get("electricity", sp.S.Zero)

    def pumped(power: sp.Expr) -> sp.Expr:
        return sp.Piecewise((0, own["heat"] <= 0), (power, True))

    powers = {"heat": pumped(own["heat"])}
    if "electricity" in own:
        powers["electricity"] = electricity
    if "heat_exergy" in own:
        powers["exergy"] = pumped(own["heat_exergy"]) + electricity
    names = {role: f"useful_{role}" if role in model else role for role in powers}
    is_total = Checker(model.symbols, "The heat").dimension(own["heat"]) == parse_unit("W").dimension
    twin = model_from(model)
    for role, power in powers.items():
        description = f"useful {role}, with the pump off where heat would be lost"
        twin.define(names[role], "W" if is_total else "W/m^2", power, description)
    return declarations_of(twin), names
