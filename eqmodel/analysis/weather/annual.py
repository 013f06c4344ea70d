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
    """Run a model through a year of weather, and add up its yields.

    By default, each time step is solved as a steady state. Where the fluid would lose heat, the pump is off and
    neither heat nor its exergy counts. Electricity counts in every step, as solved with the fluid flowing.

    Parameters
    ----------
    model : Model
        The model, with its weather inputs and useful heat named by :meth:`Model.outdoors`.
    weather : path, DataFrame, Dataset or mapping, optional
        A weather file, such as EPW or TMY3, or a table with evenly spaced times. The default is a typical year in
        Greensboro, North Carolina.
    given : mapping, optional
        Constant values by name, as in :func:`solve`. They take precedence over the weather.
    free : list of str or symbols, optional
        Parameters to solve for in each step, one for each result that is given.
    columns : mapping, optional
        For a weather quantity, such as ``"GHI"``, the name of the table's column that holds it.
    outputs : list of str or symbols, optional
        The results to keep besides the yields. The default is all of them.
    client : distributed.Client, optional
        A dask client whose workers solve the steps. It cannot be used with ``dynamic``.
    dynamic : bool, default False
        Whether to integrate storage and switches through the year. Without ``initial``, the year is repeated until
        its states are periodic.
    initial : mapping, optional
        Initial values for a dynamic year, as in :func:`simulate`.

    Returns
    -------
    xarray.Dataset
        The results over ``time``, which is in UTC if the weather has a time zone. ``monthly_heat`` and ``annual_heat``
        are in kWh or kWh/m^2, and likewise for electricity and exergy. ``pump`` and ``missing`` flag steps, and
        ``hours_pumping``, ``hours_missing`` and ``hours_failed`` count them. A dynamic year has totals for every
        power, and their estimated relative error in ``integration_error``.

    Raises
    ------
    ModelError
        If the model has no weather inputs, the weather is unreadable or lacks a quantity that the model uses, or the
        arguments conflict.
    SolveError
        If the integration of a dynamic year fails. A steady step without a solution is flagged instead.

    Warns
    -----
    ValidityWarning
        If steady steps ignore slow storage, a dynamic year does not become periodic, the weather's time zone looks
        wrong, or a result leaves a range of validity.

    Examples
    --------
    >>> panel = eq.Model("panel")
    >>> G, q = panel.parameter("G", "800 W/m^2"), panel.variable("q", "W/m^2")
    >>> _ = panel.equation("gain", sp.Eq(q, 0.6 * G))
    >>> panel.outdoors("fixed", {G: eq.weather.beam + eq.weather.diffuse}, heat=q)
    >>> year = eq.annual(panel)
    >>> round(float(year["annual_heat"])), year["annual_heat"].attrs["units"]
    (1018, 'kWh/m^2')
    """
    declared = declarations_of(model)
    if initial and not dynamic:
        raise ModelError("Initial values need a dynamic year. Add dynamic=True, or --dynamic.")
    if dynamic and client is not None:
        raise ModelError("A dynamic year is one run, so it cannot be shared among workers.")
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
    """Solve a year as a series of steady states if `initial` is None, and otherwise as a dynamic simulation."""
    driven = inputs(model, year, values, free)
    outdoor, names = with_yields(model)
    # In a dynamic year, a single switch called pump decides the pumping hours.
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
        recorder, own, error, cautions, is_complete = recorded_year(model, year, values, free, kept, initial)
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
        result.attrs["completed"] = int(is_complete)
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
