"""Chooses the best optimum that the searches found, or explains why there is none."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from eqmodel.analysis.design.problem import Task
from eqmodel.analysis.design.search import Search, SearchResult
from eqmodel.analysis.problem.nan_diagnosis import undefined_in
from eqmodel.errors import SolveError, listing
from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.optimization.kkt_check import outward


def best_of(searches: Sequence[Search], ends: Sequence[SearchResult]) -> SearchResult:
    """The earliest of the best optima. It is a SolveError if a search saw a better feasible design that is not one."""
    if not ends:
        raise SolveError(f"There is no value at any start. {_undefined(searches[0], searches[0].first)}")
    feasible = [end for end in ends if end.state is not None]
    # What `solve` would find at a design comes before a root that only the search reached.
    if any(end.is_optimal and not end.is_other_root for end in feasible):
        feasible = [end for end in feasible if not end.is_other_root]
    if not feasible:
        raise SolveError(_why_infeasible(ends))
    lowest = min(feasible, key=lambda end: end.value)
    equals = [end for end in feasible if end.value <= lowest.value + end.margin(lowest)]
    unbounded = [
        end for end in ends if end.result.status == "unbounded" and end.value <= lowest.value + lowest.margin(end)
    ]
    optima = [end for end in equals if end.is_optimal]
    if optima and not unbounded:
        return optima[0]
    message = _why_unfinished(unbounded[0] if unbounded else lowest)
    if worse := [end for end in feasible if end.is_optimal and not any(end is equal for equal in equals)]:
        local = min(worse, key=lambda end: end.value)
        message += f" A worse, local optimum lies at {_where(local)}; a range around it would return it."
    raise SolveError(message)


def _where(end: SearchResult) -> str:
    design = end.named
    return listing((f"{v.name} = {v.entry.unit.show(design[v.name])}" for v in end.search.task.varied), 12)


def _why_unfinished(end: SearchResult) -> str:
    task, qp = end.search.task, end.result.qp
    if end.result.status == "unbounded" and qp:
        leaving = np.flatnonzero(outward(qp)[: len(task.continuous)])
        moves = listing(f"{task.continuous[k].name} {'rises' if qp.step[k] > 0 else 'falls'}" for k in leaving)
        return (
            f"There is no optimum: the objective goes on improving as {moves or 'an unknown grows'} without limit, "
            f"past {_where(end)}. Give a range or a constraint that stops it."
        )
    start = f"No optimum could be confirmed. The best feasible design found is {_where(end)}."
    if end.result.status == "kinks":
        return f"{start} More kinks of Abs, Min, Max or Piecewise meet there than can be examined."
    for design in _designs_beside(end):
        if not np.isfinite(end.search.reduced.with_objective(end.space.sums[0]).values(design)[0]).all():
            return (
                f"{start} It lies at the edge of where the problem has a value. Just beyond: "
                f"{_undefined(end.search, design)} A range or a constraint must keep the design inside."
            )
    return f"{start} The KKT conditions could not be confirmed there, and no step from it improved the objective."


def _designs_beside(end: SearchResult) -> list[Floats]:
    space, design = end.search.reduced, end.design
    steps = np.diag(1e-4 * np.maximum(np.abs(design), space.nominal))[:20]
    return [np.clip(design + sign * step, space.lower, space.upper) for step in steps for sign in (1, -1)]


def _undefined(search: Search, design: Floats) -> str:
    """What has no value at a design, at the first operating point where that is so."""
    task, space = search.task, search.reduced
    expressions = list(space.statement.expressions)
    space.resume(None)
    point = int(np.isfinite(space.by_point(design, expressions)[0]).all(axis=0).argmin())
    problem = task.problem(search.named(design), point)
    conditions = [f"{n} = {task.model.symbols[n].unit.show(column[point])}" for n, column in task.points.values.items()]
    at = f"At {listing(conditions)}: " if conditions else ""
    try:
        return at + undefined_in(problem, problem.solve(), expressions)
    except SolveError as error:
        return at + str(error)


def _why_infeasible(ends: Sequence[SearchResult]) -> str:
    task: Task = ends[0].search.task
    closest: tuple[float, SearchResult, list[str]] | None = None
    for end in ends:
        space = end.search.reduced.with_objective(end.space.sums[0])
        space.resume(None)
        y, magnitudes = space.values(end.design)
        if not np.isfinite(y).all() or space.is_feasible(end.design):
            continue
        violations = np.abs(space.violations(end.design))
        relative = violations / np.where(magnitudes[1:] > 0, magnitudes[1:], 1)
        lines = []
        for number in np.unique(space.owners[relative > 1e-7 * relative.max()]):
            constraint, violation = task.constraints[number], violations[space.owners == number].max()
            lines.append(f"  {constraint.label} is violated by {constraint.unit.step.show(violation, 4)}")
        if closest is None or relative.sum() < closest[0]:
            closest = (relative.sum(), end, lines)
    if closest is None:
        cause = _undefined(ends[-1].search, ends[-1].design)
        return f"No search ended at a design with a value. At {_where(ends[-1])}: {cause}"
    heading = (
        "No design was found that meets every constraint, so the problem may be infeasible. "
        f"The closest is {_where(closest[1])}:"
    )
    return "\n".join([heading, *closest[2], "Relax that, or widen the ranges."])
