"""Optimising a design, at one operating point or over many."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from eqmodel.analysis.design.operating_points import of_weather, operating_points
from eqmodel.analysis.design.optimum import Optimum
from eqmodel.analysis.design.problem import Task
from eqmodel.analysis.design.ranges import Vary
from eqmodel.analysis.design.search import End, Search
from eqmodel.analysis.design.select_best import best_of
from eqmodel.analysis.problem.column_matching import Columns
from eqmodel.analysis.problem.problem import Given, given_values
from eqmodel.analysis.steady.solve import point_of
from eqmodel.errors import ModelError
from eqmodel.io.tables.reader import TableSource
from eqmodel.model.model import Model, declarations_of
from eqmodel.model.view.declarations import Name
from eqmodel.progress import progress
from eqmodel.threads import exclusive

if TYPE_CHECKING:
    from eqmodel.analysis.design.dynamic import YearOptimum


@exclusive
def optimize(
    model: Model,
    *,
    maximize: Name | None = None,
    minimize: Name | None = None,
    vary: Vary,
    subject_to: Iterable[str | sp.Basic] = (),
    given: Given = None,
    free: Iterable[Name] = (),
    table: TableSource | None = None,
    weather: TableSource | None = None,
    columns: Columns = None,
    starts: int | None = None,
    dynamic: bool = False,
) -> Optimum | YearOptimum:
    """Find the design that has the best objective and meets every constraint and every limit of the model.

    `vary` maps each design variable to its range; an end, or the whole range, may be None. With `weather` the objective
    is integrated over the year, and with `table` summed over its rows; the constraints then hold at every point.
    With `dynamic`, that year is followed in time, as in `annual`.
    What is returned is a certified local optimum. Anything else is a SolveError that gives the cause.
    """
    declared = declarations_of(model)
    if (maximize is None) == (minimize is None):
        raise ModelError("Give one objective: either maximize or minimize.")
    goal, sign = (minimize, 1) if maximize is None else (maximize, -1)
    if dynamic:
        from eqmodel.analysis.design.dynamic import best_in_time
        from eqmodel.analysis.weather.climate import climate

        if table is not None:
            raise ModelError("A year in time takes weather, and no table of operating points.")
        year = climate(declared, weather, columns, given_values(declared, given))
        points = of_weather(declared, year, given_values(declared, given), free)
        task = Task(declared, [(goal, sign)], vary, subject_to, given, free, points, 1 if starts is None else starts)
        return best_in_time(model, task, year)
    points = operating_points(declared, table, weather, given, free, columns)
    task = Task(declared, [(goal, sign)], vary, subject_to, given, free, points, starts)
    searches = [Search(task, sizes) for sizes in task.size_choices()]
    runs: list[list[End]] = []
    with progress(len(searches) * task.starts, "searches") as advance:
        for search in searches:
            for start in search.starts:
                runs.append(search.run(start, np.array([sign])))
                advance(1)
    best = best_of(searches, [end for run in runs for end in run])
    optimum = Optimum(model, best, [run for run in runs if run[0].search is best.search])
    point_of(optimum).warn()
    return optimum
