"""Sweeping a model over grids, pairs or a table of values."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from eqmodel.analysis.problem.column_matching import MEASURED, Columns, Matched
from eqmodel.analysis.problem.datasets import Coordinate, attributes, constants
from eqmodel.analysis.problem.operating_points import SweepAxis, solve_points, table_inputs
from eqmodel.analysis.problem.problem import Given, as_list, given_values, require_distinct, settable
from eqmodel.errors import ModelError
from eqmodel.io.tables.reader import TableSource
from eqmodel.model.model import Model, declarations_of
from eqmodel.model.units.unit import Numbers, Value
from eqmodel.model.view.declarations import Declarations, Name
from eqmodel.threads import exclusive

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client


def _axes(model: Declarations, over: Mapping[Name, Value], grid: bool) -> list[SweepAxis]:
    values = {}
    for name, several in over.items():
        entry = settable(model, name)
        values[entry.name] = np.atleast_1d(entry.accept(several, gaps=True))
        if values[entry.name].ndim > 1 or not values[entry.name].size:
            raise ModelError(f"Sweep {entry.name} over a list of one or more values.")
    if grid or not values:
        return [SweepAxis(name, {name: column}, len(column)) for name, column in values.items()]
    count = max(map(len, values.values()))
    if any(len(column) not in (1, count) for column in values.values()):
        lengths = ", ".join(f"{name} has {len(column)}" for name, column in values.items())
        raise ModelError(f"Paired values must be equally many: {lengths}.")
    return [SweepAxis("point", {name: np.broadcast_to(column, count) for name, column in values.items()}, count)]


def _table_axis(
    matched: Matched, model: Declarations, given: Mapping[str, Numbers], free: list[Name]
) -> tuple[SweepAxis, list[str]]:
    values = table_inputs(matched, model, given, free)
    axis = SweepAxis("point", values, matched.count)
    reserved = {*model.symbols, "point", "converged", "in_range"}
    # In a table that the toolkit wrote, the results are not measurements.
    for name in () if matched.is_ours else matched.of_kind("variable", "definition", "parameter"):
        entry = model.symbols[name]
        is_result = entry.kind != "parameter" or name in [model.entry(each).name for each in free]
        if is_result and name not in (*values, *given) and f"{name}{MEASURED}" not in reserved:
            with suppress(ModelError):
                measured = entry.unit.from_si(matched.by_name[name].si(entry.unit, name))
                matched.take(name)
                axis.labels[f"{name}{MEASURED}"] = ("point", measured, attributes(entry))
    for column in matched.unused():
        if column.name not in reserved and not any(column is own for own in matched.by_name.values()):
            namesakes = sum(other.rstrip("_") == column.name for other in axis.labels)
            name = column.name + "_" * namesakes
            axis.labels[name] = ("point", column.carried(), {"units": column.unit} if column.unit else {})
    return axis, matched.notes(np.isnan(list(values.values())).any(axis=0), "were not solved")


@exclusive
def sweep(
    model: Model,
    over: Mapping[Name, Value] | None = None,
    *,
    given: Given = None,
    free: Iterable[Name] = (),
    grid: bool = True,
    table: TableSource | None = None,
    columns: Columns = None,
    outputs: Iterable[Name] | None = None,
    client: Client | None = None,
    weather: TableSource | None = None,
    dynamic: bool = False,
) -> xr.Dataset:
    """Solve a model over a grid of values, or at each row of a table.

    Parameters
    ----------
    model : Model
        The model.
    over : dict, optional
        Maps each name or symbol to its values: a list, or a Quantity that holds an array.
    given : dict, optional
        Values that replace the declared ones, as in ``solve``.
    free : list of str or symbols, optional
        Parameters to solve for, as in ``solve``.
    grid : bool, default True
        If true, solve at every combination of the values in ``over``. If false, pair them by position, along the
        dimension ``point``.
    table : path, DataFrame, Dataset or dict, optional
        Operating points, one in each row, along the dimension ``point``. With ``over``, every row is solved at every
        point of the grid.
    columns : dict, optional
        Maps a symbol to the column that holds it, where their names differ.
    outputs : list of str or symbols, optional
        The results to keep. By default all are kept.
    client : distributed.Client, optional
        A Dask client whose workers solve the points.
    weather : path, DataFrame, Dataset or dict, optional
        Solve a year of this weather at each point, as ``annual`` does. The results are then the totals of the year.
    dynamic : bool, default False
        Simulate a year dynamically at each point, as ``annual`` does.

    Returns
    -------
    xarray.Dataset
        The results, each with a ``units`` attribute. Where a point has no solution, they are NaN and ``converged`` is
        false. ``attrs["warnings"]`` holds the warnings, one on each line.

    Raises
    ------
    ModelError
        If there is nothing to sweep, a value is invalid, or the result would be too large. A sweep of years takes
        neither ``table`` nor ``client``.

    Warns
    -----
    ValidityWarning
        If a correlation is used outside its range. ``in_range`` is false at those points.

    Examples
    --------
    >>> model = eq.Model("plate")
    >>> G = model.parameter("G", "800 W/m^2")
    >>> h = model.parameter("h", "10 W/(m^2*K)")
    >>> T_a = model.parameter("T_a", "25 degC")
    >>> T = model.variable("T", "degC")
    >>> balance = model.equation("balance", sp.Eq(G, h * (T - T_a)))
    >>> found = eq.sweep(model, {"G": eq.Quantity([200, 600, 1000], "W/m^2")})
    >>> found["T"].values.round(1).tolist()
    [45.0, 85.0, 125.0]
    """
    declared = declarations_of(model)
    values, free = given_values(declared, given), as_list(free)
    if not isinstance(over, Mapping | None) or (not over and table is None) or (not grid and table is not None):
        raise ModelError(
            'Say what to sweep: values, such as {"G": ["200 W/m^2", "600 W/m^2"]}, a table, or a grid of both.'
        )
    axes = _axes(declared, over or {}, grid)
    swept = {name: column[np.isfinite(column).argmax()] for axis in axes for name, column in axis.values.items()}
    require_distinct({"given": values, "swept": swept})
    notes: list[str] = []
    is_yearly = dynamic or weather is not None
    if is_yearly and (table is not None or client is not None):
        raise ModelError("A sweep of years takes its values from `over`, and runs here: leave out table and client.")
    if table is not None:
        sizes = {name for name in swept if declared.symbols[name].kind == "size"}
        known = values | swept | dict.fromkeys(sizes, 1)
        rows, notes = _table_axis(Matched.to_model(table, declared, columns), declared, known, free)
        axes.insert(0, rows)
    coordinates: dict[str, Coordinate] = {}
    for axis in axes:
        coordinates |= axis.labels
        for name, column in axis.values.items():
            entry = declared.symbols[name]
            whole = entry.kind == "size" and np.isfinite(column).all()
            coordinates[name] = (
                axis.name,
                column.astype(int) if whole else entry.unit.from_si(np.array(column)),
                attributes(entry),
            )
    if is_yearly:
        from eqmodel.analysis.weather.climate import climate
        from eqmodel.analysis.weather.many_years import years

        found = years(
            declared, climate(declared, weather, columns, [*values, *swept]), axes, values, free, outputs, dynamic
        )
        return found.assign_coords(coordinates | constants(declared, values))
    recorder = solve_points(declared, axes, values, free, outputs, client)
    if failed := np.count_nonzero(~recorder.converged):
        notes.append(f"{failed:,} of {recorder.count:,} points have no solution. Solve one of them alone to see why.")
    return recorder.dataset(
        "sweep", {axis.name: axis.count for axis in axes}, coordinates | constants(declared, values), notes
    )
