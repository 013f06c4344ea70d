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
from eqmodel.analysis.design.search import Search, SearchResult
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
    """Find the design that has the best objective and meets every constraint.

    Parameters
    ----------
    model : Model
        The model.
    maximize, minimize : str or expression
        The objective. Give exactly one of the two.
    vary : dict or list
        Maps each design variable to its range ``(low, high)``. An end, or the whole range, may be None, which leaves
        the declared bound. A list of names gives no ranges. A size is tried at every integer in its range.
    subject_to : list of str or relations, optional
        Constraints, such as ``"T <= 100 degC"``. The limits that the model declares also apply.
    given : dict, optional
        Values that replace the declared ones, as in ``solve``. For a design variable, this is its starting value.
    free : list of str or symbols, optional
        Parameters to solve for, as in ``solve``.
    table : path, DataFrame, Dataset or dict, optional
        Operating points, one in each row. An objective is summed over them, and the constraints hold at each.
    weather : path, DataFrame, Dataset or dict, optional
        A year of weather. An objective is integrated over it, and the constraints hold at every step.
    columns : dict, optional
        Maps a symbol to the column that holds it, where their names differ.
    starts : int, optional
        The number of starting points. The default is 5 at one operating point, 3 with a table or weather, and 1 with
        ``dynamic``.
    dynamic : bool, default False
        Simulate the year dynamically, as ``annual`` does. Equality constraints and ``table`` are then not allowed.

    Returns
    -------
    Optimum or YearOptimum
        The best local optimum that was found. It is a YearOptimum if ``dynamic`` is true.

    Raises
    ------
    ModelError
        If the objective, a range or a constraint is invalid.
    SolveError
        If no feasible design is found, the objective is unbounded, or no optimum can be confirmed.

    Notes
    -----
    IPOPT searches from each start, with exact derivatives. A separate check then confirms the KKT and second-order
    conditions. The optimum is local, so a better one may exist elsewhere.

    A dynamic year has no exact derivatives. It is searched by COBYQA, and checked by comparison with nearby designs.

    Examples
    --------
    Find the can of one litre that has the least surface:

    >>> model = eq.Model("can")
    >>> r = model.parameter("r", "3 cm")
    >>> V = model.parameter("V", "1000 cm^3")
    >>> area = model.define("area", "cm^2", 2 * sp.pi * r**2 + 2 * V / r)
    >>> best = eq.optimize(model, minimize="area", vary={"r": ("1 cm", "20 cm")})
    >>> round(best["r"].magnitude, 2), round(best.objective.magnitude, 1)
    (5.42, 553.6)
    """
    declared = declarations_of(model)
    if (maximize is None) == (minimize is None):
        raise ModelError("Give one objective: either maximize or minimize.")
    goal, sign = (minimize, 1) if maximize is None else (maximize, -1)
    if dynamic:
        from eqmodel.analysis.design.dynamic import best_in_time
        from eqmodel.analysis.weather.climate import climate

        if table is not None:
            raise ModelError("A dynamic year takes weather, not a table of operating points.")
        year = climate(declared, weather, columns, given_values(declared, given))
        points = of_weather(declared, year, given_values(declared, given), free)
        task = Task(declared, [(goal, sign)], vary, subject_to, given, free, points, 1 if starts is None else starts)
        return best_in_time(model, task, year)
    points = operating_points(declared, table, weather, given, free, columns)
    task = Task(declared, [(goal, sign)], vary, subject_to, given, free, points, starts)
    searches = [Search(task, sizes) for sizes in task.size_choices()]
    runs: list[list[SearchResult]] = []
    with progress(len(searches) * task.starts, "searches") as advance:
        for search in searches:
            for start in search.starts:
                runs.append(search.run(start, np.array([sign])))
                advance(1)
    best = best_of(searches, [end for run in runs for end in run])
    optimum = Optimum(model, best, [run for run in runs if run[0].search is best.search])
    point_of(optimum).warn()
    return optimum
