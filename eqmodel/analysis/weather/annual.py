"""A year of weather, solved step by step and added up."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from eqmodel.analysis.dynamics.start import Initial, initial_values
from eqmodel.analysis.problem.column_matching import Columns
from eqmodel.analysis.problem.datasets import attributes, constants
from eqmodel.analysis.problem.operating_points import SweepAxis, solve_points
from eqmodel.analysis.problem.problem import Given, as_list, given_values
from eqmodel.analysis.weather.climate import Climate, climate, inputs, with_yields
from eqmodel.analysis.weather.dynamic_year import ENERGIES, recorded_year
from eqmodel.analysis.weather.quasi_steady_check import left_out
from eqmodel.errors import ModelError, warn
from eqmodel.model.model import Model, declarations_of
from eqmodel.model.structure.switching_functions import latches
from eqmodel.model.units.unit import Numbers
from eqmodel.model.view.declarations import Declarations, Name
from eqmodel.model.view.weather_inputs import WEATHER
from eqmodel.threads import exclusive

if TYPE_CHECKING:
    import xarray as xr

_KILOWATT_HOUR = 3.6e6


@exclusive
def annual(
    model: Model,
    weather: Any = None,
    *,
    given: Given = None,
    free: Iterable[Name] = (),
    columns: Columns = None,
    outputs: Iterable[Name] | None = None,
    client: Any = None,
    dynamic: bool = False,
    initial: Given = None,
) -> xr.Dataset:
    """The steady state at each step of a weather file or table, over `time` in UTC, with monthly and annual yields.

    Where the fluid would lose heat, `pump` is false and neither heat nor its exergy counts. Electricity counts in
    every step, as solved with the fluid flowing. The default weather is Greensboro, North Carolina.

    With `dynamic`, storage and switches are carried through the year, from a settled start or from `initial`. Every
    power then has monthly and annual totals, and `integration_error` is their estimated relative error.
    """
    declared = declarations_of(model)
    if initial and not dynamic:
        raise ModelError("Initial values are for a year in time. Add dynamic=True, or --dynamic.")
    if dynamic and client is not None:
        raise ModelError("A year in time is one run, so it cannot be shared among workers.")
    values = given_values(declared, given)
    year = climate(declared, weather, columns, values)
    start = initial_values(declared, initial) if dynamic else None
    return year_of(declared, year, values, as_list(free), outputs, client, start)


def year_of(
    model: Declarations,
    year: Climate,
    values: dict[str, Numbers],
    free: list[Name],
    outputs: Iterable[Name] | None = None,
    client: Any = None,
    initial: Initial | None = None,
) -> xr.Dataset:
    """In time, unless `initial` is None."""
    driven = inputs(model, year, values, free)
    outdoor, names = with_yields(model)
    # In time, a model with one switch called pump says itself when that runs.
    pumps = [name for name in latches(model) if name.rpartition(".")[2] == "pump" and name not in values]
    pumps = pumps if initial is not None and len(pumps) == 1 else []
    kept = [*as_list(outputs), *names.values(), *pumps] if outputs else None
    hours, notes, error = year.step / 3600, [*year.notes, *year.coverage], None
    if initial is None:
        recorder = solve_points(outdoor, [SweepAxis("time", driven, len(year.times))], values, free, kept, client)
        powers, cautions = names, left_out(model, year, values, driven, free)
        if year.missing.any():
            notes.append(f"{year.missing.sum() * hours:g} h of weather are missing, and count as no yield.")
    else:
        recorder, own, error, cautions, is_sound = recorded_year(model, year, values, free, kept, initial)
        powers = {name: name for name in own if name not in (*names, *names.values())} | names
    for caution in cautions:
        warn(caution)
    failed = ~recorder.converged & ~year.missing
    if failed.any():
        notes.append(f"{failed.sum() * hours:g} h have no solution, and count as no yield.")
    times, zone = (year.times.tz_convert(None), {"time_zone": "UTC"}) if year.times.tz else (year.times, {})
    coordinates: dict[str, Any] = {"time": ("time", times, zone)}
    for entries, series in (
        (WEATHER, {n: v for n, v in year.values.items() if n not in model and np.isfinite(v).any()}),
        (model.symbols, driven),
    ):
        coordinates |= {n: ("time", entries[n].unit.from_si(v), attributes(entries[n])) for n, v in series.items()}
    coordinates |= constants(model, values)
    result = recorder.dataset("annual", {"time": len(times)}, coordinates, [*cautions, *notes])
    result.attrs["site"] = year.place
    added: dict[str, Any] = {"missing": ("time", year.missing, {"units": ""})}
    running = np.nan_to_num(result[pumps[0]].values) if pumps else result[names["heat"]].values > 0
    if initial is None or "pump" not in result:
        added = {"pump": ("time", running > 0, {"units": ""})} | added
    # By the file's own clock, so that a month's last evening stays in it.
    months, month_of = np.unique(year.times.month, return_inverse=True)
    for role, name in powers.items():
        own_unit = outdoor.symbols[name].unit
        watts = np.nan_to_num(own_unit.to_si(result[name].values))
        energy = np.bincount(month_of, watts * year.weights) / _KILOWATT_HOUR
        unit = {"units": ENERGIES[own_unit.dimension]}
        added |= {f"monthly_{role}": ("month", energy, unit), f"annual_{role}": ((), energy.sum(), unit)}
    if error is not None:
        result.attrs["completed"] = int(is_sound)
        added["integration_error"] = ((), error, {"units": "", "long_name": "relative error of the annual totals"})
    counted = {
        "total": np.ones(len(times)),
        "pumping": running,
        "missing": year.missing,
        "failed": failed,
        "out_of_range": ~result["in_range"].values,
    }
    added |= {f"hours_{name}": ((), flags.sum() * hours, {"units": "h"}) for name, flags in counted.items()}
    return (
        result.rename({name: f"{name}_" for name in ("month", *added) if name in result.variables})
        .assign(added)
        .assign_coords(month=months.astype(int))
    )
