"""Simulating a model through time."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from eqmodel.analysis.dynamics.schedule import Schedule, bridged, require_ordered
from eqmodel.analysis.dynamics.start import initial_values
from eqmodel.analysis.dynamics.transient import Transient
from eqmodel.analysis.problem.column_matching import TIME_NAMES, Columns, Matched
from eqmodel.analysis.problem.datasets import Recorder, constants
from eqmodel.analysis.problem.grid_error import OnGrid, compared, grid_cautions
from eqmodel.analysis.problem.operating_points import table_inputs
from eqmodel.analysis.problem.problem import Given, Problem, as_list, given_values
from eqmodel.errors import ModelError, SolveError, warn
from eqmodel.io.tables.reader import TableSource
from eqmodel.model.model import Model, declarations_of
from eqmodel.model.units.unit import Numbers, Value, parse_unit, to_si
from eqmodel.model.view.declarations import Declarations, Name
from eqmodel.numeric.backend.calls import Floats
from eqmodel.threads import exclusive

if TYPE_CHECKING:
    import xarray as xr

# Unknowns times reported times: what the integrator hands back at once.
_MAX_HISTORY = 100_000_000
_INTERVALS = 200
_COMPARED_TIMES = 201


def _span(value: Value, name: str) -> float:
    seconds = to_si(value, parse_unit("s"), name)
    if np.ndim(seconds) or not 0 < seconds < np.inf:
        raise ModelError(f'{name} is one positive time, such as "10 min"; got {value!r}.')
    return float(seconds)


def _times(rows: Floats, duration: Value | None, step: Value | None, unknowns: int) -> Floats:
    """The output times: every `step` if that is given, and otherwise at the rows and evenly beyond the last."""
    if duration is None and rows[-1] == rows[0]:
        raise ModelError('Say how long to simulate: a duration such as "1 h", or a table of inputs over time.')
    length = rows[-1] - rows[0] if duration is None else _span(duration, "duration")
    every = length / _INTERVALS if step is None else _span(step, "step")
    if (count := len(rows) + length / every) * max(unknowns, 100) > _MAX_HISTORY:
        raise ModelError(
            f"{count:,.0f} times of {unknowns:,} unknown(s) are too many: the limit is a million times, and "
            f"{_MAX_HISTORY:,} values. Take a longer step, or a shorter run."
        )
    even = rows[0] + np.append(np.arange(0, length * (1 - 1e-9), every), length)
    # A time within rounding of a row is that row's, so that it falls on the same side of a step.
    nearest = rows[np.interp(even, rows, np.arange(len(rows))).round().astype(int)]
    even = np.where(np.abs(nearest - even) <= 1e-13 * np.abs(even).max(), nearest, even)
    return even if step is not None else np.union1d(rows[rows < even[-1]], even[even >= min(rows[-1], even[-1])])


@dataclass(frozen=True)
class _Driving:
    """The inputs of a run. `rows` are the default output times, and `gaps` those at which an input was missing."""

    schedule: Schedule
    rows: Floats
    gaps: Floats
    notes: list[str]


def _by_table(
    model: Declarations, table: TableSource, columns: Columns, values: dict[str, Numbers], free: list[Name]
) -> _Driving:
    """Read the inputs from a table. Any sizes in it are added to `values`."""
    matched = Matched.to_model(table, model, columns, TIME_NAMES)
    times = matched.seconds()
    require_ordered(matched, times, np.arange(len(times)))
    found = table_inputs(matched, model, values, free, required=False)
    values |= matched.single_sizes({name: found.pop(name) for name in matched.of_kind("size") if name in found})
    gaps = np.isnan([times, *found.values()]).any(axis=0)
    inputs = {name: bridged(times, column, name) for name, column in found.items()}
    notes = matched.notes(gaps, "were bridged from their neighbours, and are flagged")
    return _Driving(Schedule.through(times, inputs), times, times[gaps], notes)


def _by_weather(
    model: Declarations, weather: TableSource, columns: Columns, taken: Iterable[str], free: list[Name]
) -> _Driving:
    from eqmodel.analysis.weather.climate import climate
    from eqmodel.analysis.weather.dynamic_year import weather_schedule

    year = climate(model, weather, columns, taken)
    schedule, notes = weather_schedule(model, year, taken, free)
    start = f"t = 0 is {year.times[0].normalize():%Y-%m-%d} 00:00 on the clock of {year.place}."
    return _Driving(schedule, year.edges, np.empty(0), [start, *year.notes, *notes])


def _grid_cautions(problem: Problem, run: Transient, times: Floats) -> list[str]:
    """Estimate the grid error by repeating the run on a second grid."""
    if not problem.model.of_kind("coordinate"):
        return []
    sample = times[np.unique(np.linspace(0, len(times) - 1, _COMPARED_TIMES).round().astype(int))]

    def on(other: Problem) -> OnGrid:
        again = Transient(other, run.schedule, run.initial)
        outputs = again.system.outputs([entry.symbol for entry in compared(other)])
        found = again.at(sample, outputs, rough=True)[0][0]
        if again.failure:
            raise SolveError(again.failure)
        return OnGrid.of(other, outputs, found, again.magnitudes)

    return grid_cautions(on(problem), on)


@exclusive
def simulate(
    model: Model,
    duration: Value | None = None,
    *,
    table: TableSource | None = None,
    given: Given = None,
    initial: Given = None,
    step: Value | None = None,
    columns: Columns = None,
    outputs: Iterable[Name] | None = None,
    weather: TableSource | None = None,
    free: Iterable[Name] = (),
) -> xr.Dataset:
    """Integrate a model in time.

    Parameters
    ----------
    model : Model
        The model. Its time derivatives must form a DAE of index one.
    duration : str or Quantity, optional
        The length of the run, such as ``"2 h"``. The default is the span of the table or the weather.
    table : path, DataFrame, Dataset or mapping, optional
        Parameters over time, with a column ``t`` or ``time``. They are interpolated linearly between rows, and are
        constant after the last. A time that appears twice gives a step change.
    given : mapping, optional
        Constant values by name, as in :func:`solve`.
    initial : mapping, optional
        Initial values of states and switches by name. That of a field may be an expression in its coordinates. Every
        other state starts with a time derivative of zero.
    step : str or Quantity, optional
        The interval between reported times. It does not affect the integrator's steps. By default, results are
        reported at the rows of the table or the weather, or at 200 equal intervals.
    columns : mapping, optional
        For a symbol, the name of the column that holds it: in ``table`` if there is one, and otherwise in ``weather``.
    outputs : list of str or symbols, optional
        The results to keep. The default is all of them.
    weather : path, DataFrame, Dataset or mapping, optional
        Weather for the inputs that :meth:`Model.outdoors` names. The time is zero at the start of its first day.
    free : list of str or symbols, optional
        Parameters to solve for at each time, one for each result that is given.

    Returns
    -------
    xarray.Dataset
        The results in their declared units, over ``t`` in seconds, with the flags ``converged`` and ``in_range``. If
        the integration fails, later results are NaN and the attribute ``completed`` is 0.

    Raises
    ------
    ModelError
        If an argument or a table is invalid, or nothing gives the length of the run.
    StructureError
        If the equations do not determine the unknowns, or the DAE has a higher index.
    SolveError
        If no consistent initial state is found.

    Warns
    -----
    ValidityWarning
        If the integration fails, a grid is too coarse, or a result leaves a range of validity.

    Notes
    -----
    The integrator is RODAS, an L-stable Rosenbrock method of order 4 (Hairer and Wanner, *Solving Ordinary
    Differential Equations II*, 1996), with event location for switches. Its relative tolerance is 1e-8, or 1e-6 for a
    model with coordinates.

    Examples
    --------
    A tank cools from 70 °C with a time constant of 500 s.

    >>> tank = eq.Model("tank")
    >>> C, UA = tank.parameter("C", "1000 J/K"), tank.parameter("UA", "2 W/K")
    >>> T, T_a = tank.variable("T", "degC"), tank.parameter("T_a", "20 degC")
    >>> _ = tank.equation("balance", sp.Eq(C * T.diff(tank.time()), UA * (T_a - T)))
    >>> run = eq.simulate(tank, "1000 s", initial={"T": "70 degC"}, step="500 s")
    >>> run["T"].values.round(1).tolist()
    [70.0, 38.4, 26.8]
    """
    declared, free = declarations_of(model), as_list(free)
    values = given_values(declared, given)
    driving = _Driving(Schedule(np.zeros(1), {}), np.zeros(1), np.empty(0), [])
    if table is not None:
        driving = _by_table(declared, table, columns, values, free)
    if weather is not None:
        taken = [*values, *driving.schedule.inputs]
        outside = _by_weather(declared, weather, columns if table is None else None, taken, free)
        schedule = outside.schedule.joined(driving.schedule)
        driving = _Driving(schedule, outside.rows, driving.gaps, [*outside.notes, *driving.notes])
    problem = Problem(declared, values | driving.schedule.first, free)
    times = _times(driving.rows, duration, step, problem.system.x.numel())
    if weather is not None and times[-1] > driving.rows[-1]:
        raise ModelError(f"The weather lasts {np.ptp(driving.rows) / 86400:g} d, which is less than {duration}.")
    run = Transient(problem, driving.schedule.between(times[0], times[-1]), initial_values(declared, initial))
    inputs = list(driving.schedule.inputs)
    recorder = Recorder([problem], len(times), outputs, also=inputs)
    wanted = recorder.outputs(run.system)
    found, reached = run.at(times, wanted)
    recorder.store(slice(None), wanted, found[0], reached & ~np.isin(times, driving.gaps))
    notes = list(driving.notes)
    if not run.integrator.dae.state_count and not free:
        notes.append("The model stores nothing, so every time is a steady state. Storage is T.diff(model.time()).")
    for caution in [run.failure] if run.failure else _grid_cautions(problem, run, times):
        notes.append(caution)
        warn(caution)
    coordinates = {"t": ("t", times, {"units": "s", "long_name": "time"})} | constants(declared, values)
    result = recorder.dataset("simulation", {"t": len(times)}, coordinates, [*notes, *recorder.beyond_bounds()])
    return result.set_coords(inputs).assign_attrs(completed=int(not run.failure))
