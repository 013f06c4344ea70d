"""The operating points that one design must serve: a single one, the rows of a table, or a year."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from eqmodel.analysis.problem.column_matching import Columns
from eqmodel.analysis.problem.problem import Given, as_list, given_values
from eqmodel.errors import ModelError, warn
from eqmodel.io.tables.reader import TableSource
from eqmodel.model.units.unit import Unit, coherent, parse_unit
from eqmodel.model.view.declarations import Declarations, Name
from eqmodel.numeric.backend.calls import Floats

if TYPE_CHECKING:
    from eqmodel.analysis.weather.climate import Climate


@dataclass(frozen=True)
class OperatingPoints:
    """An objective is summed over the points with `weights`, which are seconds if `over_time`."""

    model: Declarations
    values: dict[str, Floats] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    weights: Floats = field(default_factory=lambda: np.ones(1))
    over_time: bool = False

    def total_unit(self, unit: Unit) -> Unit:
        if not self.over_time:
            return coherent(unit.dimension) if len(self.weights) > 1 and unit.offset else unit
        dimension = unit.dimension * parse_unit("s").dimension
        usual = (parse_unit(text) for text in ("kWh", "kWh/m^2", "kWh/m", "h", "K*h"))
        return next((unit for unit in usual if unit.dimension == dimension), coherent(dimension))


def operating_points(
    model: Declarations,
    table: TableSource | None,
    weather: TableSource | None,
    given: Given,
    free: Iterable[Name],
    columns: Columns,
) -> OperatingPoints:
    if table is None and weather is None:
        return OperatingPoints(model)
    if table is not None and weather is not None:
        raise ModelError("Give the operating points either as a table or as weather.")
    values = given_values(model, given)
    if weather is not None:
        from eqmodel.analysis.weather.climate import climate, inputs
        from eqmodel.analysis.weather.quasi_steady_check import left_out

        year = climate(model, weather, columns, values)
        points = of_weather(model, year, values, free)
        cautions = left_out(model, year, values, inputs(model, year, values, free), as_list(free))
        for caution in cautions:
            warn(caution)
        return replace(points, notes=(*points.notes, *cautions))
    from eqmodel.analysis.problem.column_matching import Matched
    from eqmodel.analysis.problem.operating_points import table_inputs

    matched = Matched.to_model(table, model, columns)
    found = table_inputs(matched, model, values, free)
    if sizes := [name for name in found if model.symbols[name].kind == "size"]:
        raise ModelError(f"{sizes[0]} is a size, so it belongs to the design and not in the table.")
    usable = np.asarray(~np.isnan(list(found.values())).any(axis=0))
    if not usable.any():
        raise ModelError(f"{matched.source}: every row has an empty cell.")
    notes = (f"The objective is summed over {usable.sum()} row(s).", *matched.notes(~usable, "were left out"))
    return OperatingPoints(
        model, {name: column[usable] for name, column in found.items()}, notes, np.ones(usable.sum())
    )


def of_weather(model: Declarations, year: Climate, given: Iterable[str], free: Iterable[Name]) -> OperatingPoints:
    from eqmodel.analysis.weather.climate import inputs, with_yields

    found = {name: column[~year.missing] for name, column in inputs(model, year, given, free).items()}
    notes = [f"The objective is integrated over the weather of {year.place}.", *year.notes, *year.coverage]
    if year.missing.any():
        notes.append(f"{year.missing.sum() * year.step / 3600:g} h of weather are missing, and were left out.")
    return OperatingPoints(with_yields(model)[0], found, tuple(notes), year.weights[~year.missing], over_time=True)
