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
    """At the rows, and evenly beyond the last; or every step."""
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
    """`rows` are the times to report by default, and `gaps` those at which an input was missing."""

    schedule: Schedule
    rows: Floats
    gaps: Floats
    notes: list[str]


def _by_table(
    model: Declarations, table: TableSource, columns: Columns, values: dict[str, Numbers], free: list[Name]
) -> _Driving:
    """Sizes in the table are added to `values`."""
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
    """The run is repeated on a second grid."""
    if not problem.model.of_kind("coordinate"):
        return []
    sample = times[np.unique(np.linspace(0, len(times) - 1, _COMPARED_TIMES).round().astype(int))]

    def on(other: Problem) -> OnGrid:
        again = Transient(other, run.schedule, run.initial)
        outputs = again.system.outputs([entry.symbol for entry in compared(other)])
        found = again.at(sample, outputs, rough=True)[0][0]
        if again.failure:
            raise SolveError(again.failure)
        return OnGrid.of(other, outputs, found, again.sizes)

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
    """Integrate a model in time, and return a Dataset over `t`, in seconds.

    `table` gives parameters over time, straight between its rows; so does `weather`, from its first midnight. A state
    in `initial` starts at that value or expression, and the others in a steady state. Results are reported every
    `step`; by default at the rows of the table or weather, or 200 times over a `duration`. A run that fails keeps what
    came before, warns of the cause, and has the attribute `completed` = 0.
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
    if not run.integrator.dae.stored and not free:
        notes.append("The model stores nothing, so every time is a steady state. Storage is T.diff(model.time()).")
    for caution in [run.failure] if run.failure else _grid_cautions(problem, run, times):
        notes.append(caution)
        warn(caution)
    coordinates = {"t": ("t", times, {"units": "s", "long_name": "time"})} | constants(declared, values)
    result = recorder.dataset("simulation", {"t": len(times)}, coordinates, [*notes, *recorder.beyond_bounds()])
    return result.set_coords(inputs).assign_attrs(completed=int(not run.failure))
