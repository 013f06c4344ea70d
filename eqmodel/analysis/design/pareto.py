"""The Pareto front of two objectives, by the normalised normal constraint method.

Source: Messac, Ismail-Yahaya and Mattson, Structural and Multidisciplinary Optimization 25, 2003.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, cast

import numpy as np
import sympy as sp

from eqmodel.analysis.design.operating_points import operating_points
from eqmodel.analysis.design.problem import Task
from eqmodel.analysis.design.ranges import Vary
from eqmodel.analysis.design.search import Cut, Search, SearchResult
from eqmodel.analysis.design.select_best import best_of
from eqmodel.analysis.problem.column_matching import Columns
from eqmodel.analysis.problem.datasets import attributes, constants
from eqmodel.analysis.problem.problem import Given, as_list
from eqmodel.analysis.steady.sweep import sweep
from eqmodel.errors import ModelError, SolveError
from eqmodel.io.tables.reader import TableSource
from eqmodel.model.model import Model, declarations_of
from eqmodel.model.view.declarations import Name
from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.optimization.active_set import ReducedQP
from eqmodel.progress import progress
from eqmodel.threads import exclusive

if TYPE_CHECKING:
    import xarray as xr

_MOST_POINTS = 200
# On a front scaled to the unit square: the weight that breaks a tie, and the distance below which points merge.
_TIE, _SAME = 1e-5, 1e-4


def _objectives(end: SearchResult) -> Floats:
    return cast(Floats, end.objectives)


def _spans(ends: list[SearchResult]) -> Floats:
    """How far apart the ends lie in each objective; zero if that is only rounding."""
    spans = np.abs(_objectives(ends[0]) - _objectives(ends[1]))
    return np.where(spans > [100 * cast(ReducedQP, end.result.qp).resolution for end in ends], spans, 0.0)


def _best(searches: list[Search], starts: list[Floats], weights: Floats, cut: Cut) -> SearchResult:
    """The best design within one cut. At one operating point, the cheap usual starts find disconnected pieces too."""
    runs = []
    for search in searches:
        usual = search.starts if search.reduced.count == 1 else []
        runs += [search.run(start, weights, cut) for start in [*starts, *usual]]
    return best_of(searches, [end for run in runs for end in run])


def _ends(searches: list[Search], signs: Floats) -> list[SearchResult]:
    """The anchor points: the best design in each objective, with ties broken by the other objective."""
    runs = [[end for s in searches for start in s.starts for end in s.run(start, own)] for own in np.diag(signs)]
    ends = [best_of(searches, found) for found in runs]
    if not (spans := _spans(ends)).all():
        return ends
    for own, best in enumerate(list(ends)):
        margin = 100 * cast(ReducedQP, best.result.qp).resolution

        def is_equal(end: SearchResult, own: int = own, best: SearchResult = best, margin: float = margin) -> bool:
            return end.is_optimal and signs[own] * (_objectives(end) - _objectives(best))[own] <= margin

        equals = [best, *filter(is_equal, runs[own])]
        tie = signs / spans * np.where(np.arange(2) == own, 1, _TIE)
        leaning = [
            end
            for start in {e.design.tobytes(): e for e in equals}.values()
            for end in start.search.run(start.design, tie)
        ]
        # The tie-breaking weight moves the design slightly off the optimum, so search again without it.
        back = [
            end for start in leaning if start.is_optimal for end in start.search.run(start.design, np.diag(signs)[own])
        ]
        equals += filter(is_equal, [*leaning, *back])
        ends[own] = min(equals, key=lambda end: (signs * _objectives(end))[1 - own])
    return ends


def _front(task: Task, count: int) -> tuple[list[SearchResult], int]:
    """The designs from the best in the first objective to the best in the second, and how many cuts gave none."""
    signs = np.array([objective.sign for objective in task.objectives])
    searches = [Search(task, sizes) for sizes in task.size_choices()]
    ends = _ends(searches, signs)
    if not (spans := _spans(ends)).all():
        return [ends[int(spans[0] == 0)]], 0
    unit = signs / spans
    shift = np.min([unit * _objectives(end) for end in ends], axis=0)

    def place(end: SearchResult) -> Floats:
        return unit * _objectives(end) - shift

    chosen, lost = [ends[0]], 0
    first, last = (place(end) @ [1, -1] for end in ends)
    with progress(count - 2, "designs") as advance:
        for limit in np.linspace(first, last, count)[1:-1]:
            cut = (unit * [1, -1], limit + shift @ [1, -1])
            starts = {end.design.tobytes(): end.design for end in (chosen[-1], ends[1])}
            try:
                chosen.append(_best(searches, list(starts.values()), unit * [_TIE, 1], cut))
            except SolveError:
                lost += 1
            advance(1)
    ordered = sorted([*chosen, ends[1]], key=lambda end: tuple(place(end)))
    front = ordered[:1]
    for end in ordered[1:]:
        step = place(end) - place(front[-1])
        if step[1] < 0 and np.abs(step).max() > _SAME:
            front.append(end)
    return front, lost


@exclusive
def pareto(
    model: Model,
    *,
    maximize: Name | Iterable[Name] = (),
    minimize: Name | Iterable[Name] = (),
    vary: Vary,
    subject_to: Iterable[str | sp.Basic] = (),
    given: Given = None,
    free: Iterable[Name] = (),
    table: TableSource | None = None,
    weather: TableSource | None = None,
    columns: Columns = None,
    points: int = 11,
    starts: int | None = None,
) -> xr.Dataset:
    """Trace the Pareto front of two objectives.

    The front consists of designs at which one objective can improve only if the other gets worse.

    Parameters
    ----------
    model : Model
        The model.
    maximize, minimize : str, expression or list of these
        The objectives: two in all.
    vary : dict or list
        The design variables and their ranges, as in ``optimize``.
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
    points : int, default 11
        The number of designs to look for, from 2 to 200. Dominated and repeated ones are dropped.
    starts : int, optional
        The number of starting points, as in ``optimize``.

    Returns
    -------
    xarray.Dataset
        The designs, along the dimension ``point``. The objectives are ``objective_1`` and ``objective_2``, with those
        to maximise first. At one operating point, it normally holds the model's other results too.

    Raises
    ------
    ModelError
        If there are not two objectives, or a range or a constraint is invalid.
    SolveError
        If one of the objectives has no optimum.

    Notes
    -----
    The designs are spread evenly by the normalised normal constraint method (Messac, Ismail-Yahaya and Mattson, 2003).

    Examples
    --------
    >>> model = eq.Model("can")
    >>> r = model.parameter("r", "3 cm")
    >>> V = model.parameter("V", "1000 cm^3")
    >>> area = model.define("area", "cm^2", 2 * sp.pi * r**2 + 2 * V / r)
    >>> front = eq.pareto(model, minimize=["area", "r"], vary={"r": ("2 cm", "10 cm")}, points=3)
    >>> front["r"].values.round(1).tolist()
    [5.4, 3.1, 2.0]
    """
    import xarray as xr

    declared = declarations_of(model)
    goals = [*((goal, -1) for goal in as_list(maximize)), *((goal, 1) for goal in as_list(minimize))]
    if len(goals) != 2:
        raise ModelError(f"A front needs two objectives in all, to maximize or minimize; got {len(goals)}.")
    if not isinstance(points, int) or not 2 <= points <= _MOST_POINTS:
        raise ModelError(f"points is a whole number from 2 to {_MOST_POINTS}; got {points!r}.")
    task = Task(
        declared,
        goals,
        vary,
        subject_to,
        given,
        free,
        operating_points(declared, table, weather, given, free, columns),
        starts,
    )
    front, lost = _front(task, points)
    rows = [end.named for end in front]
    designs = {v.entry.name: v.entry.unit.quantity(np.array([row[v.entry.name] for row in rows])) for v in task.varied}
    fixed = {name: value for name, value in task.given.items() if name not in designs}
    # A sweep would solve from the guesses, and so describe another root than the one that was checked.
    is_other_root = any(end.is_other_root for end in front)
    if task.points.values or is_other_root:
        inputs = {
            name: ("point", value.magnitude, attributes(declared.symbols[name])) for name, value in designs.items()
        }
        flags = {"converged": ("point", np.ones(len(front), dtype=bool), {"units": ""})}
        result = xr.Dataset(flags, inputs | constants(declared, fixed), {"model": declared.name, "warnings": ""})
    else:
        values = {name: declared.symbols[name].unit.quantity(value) for name, value in fixed.items()}
        result = sweep(model, designs, given=values, free=free, grid=False)
    for number, goal in enumerate(task.objectives):
        reached = goal.unit.from_si(np.array([_objectives(end)[number] for end in front]))
        result[f"objective_{number + 1}"] = ("point", reached, {"units": goal.unit.text, "long_name": goal.label})
    notes = list(task.points.notes)
    if len(front) == 1:
        notes.append("The objectives do not conflict: one design is best in both.")
    if lost:
        notes.append(f"{lost} of the searches along the front reached no optimum, so it has gaps.")
    if is_other_root:
        notes.append("At some designs, solve finds another solution from the guesses; so only objectives are given.")
    notes += result.attrs["warnings"].splitlines()
    return result.assign_attrs(kind="front", headline="objective_1 objective_2", warnings="\n".join(notes))
