"""An optimum as a document: on one screen, or whole."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from eqmodel.analysis.design.optimum import Optimum, post_optimal_of
from eqmodel.analysis.design.post_optimal import NEAR, PostOptimal
from eqmodel.analysis.design.problem import Objective
from eqmodel.analysis.problem.datasets import headline
from eqmodel.analysis.steady.solve import Solution, point_of
from eqmodel.model.expressions.traversal import names_in
from eqmodel.model.records.binding import reached
from eqmodel.report.documents.datasets import year_parts
from eqmodel.report.documents.solutions import quantities, result_parts, warning_parts
from eqmodel.report.formats.document import Document, Heading, Math, Paragraph, Part, Table
from eqmodel.report.formats.formatting import number, symbol

if TYPE_CHECKING:
    from eqmodel.analysis.design.dynamic import YearOptimum

# What fits on one screen. A larger design is listed without its near-optimal ranges, which cost a search each.
_MOST_INFLUENCES, _MOST_RESULTS, _MOST_RANGES = 3, 6, 20
_ACTIVE_COLUMNS = ("active constraint", "Lagrange multiplier (objective per unit rise)", "unit")


def of_optimum(best: Optimum, *, whole: bool = False) -> Document:
    found = post_optimal_of(best)
    task, goal = found.task, found.goal
    parts: list[Part] = [_design(found)]
    if found.multipliers:
        multipliers = [
            [label, number(unit.from_si(multiplier), 4), unit.text]
            for label, (multiplier, unit) in found.multipliers.items()
        ]
        parts.append(Table(_ACTIVE_COLUMNS, multipliers, (1,)))
    else:
        parts.append(Paragraph("No bound or constraint is active."))
    parts += _influences(found, whole)
    columns: dict[str, Solution | None] = {"optimum": best}
    if not task.points.values:
        columns = {"start": best.start} | columns
    notes = [_agreement(found), *task.points.notes]
    if whole:
        if task.points.values:
            notes.append("The values below are at the operating point that adds the most to the objective.")
        parts += [Paragraph(" ".join(notes)), *result_parts(best, columns)]
    else:
        if not task.points.values and (names := _key_results(best, found)):
            parts.append(quantities(best, names, columns))
        parts.append(Paragraph(" ".join([*notes, "For all results, add --whole or show(..., whole=True)."])))
    return Document(_title(goal, best.model.name), [*parts, *warning_parts(best.warnings)])


def of_year_optimum(best: YearOptimum, *, whole: bool = False) -> Document:
    from eqmodel.analysis.design.dynamic import task_of

    task = task_of(best)
    (goal,) = task.objectives
    rows: list[list[str | Math]] = [[goal.label, "", number(best.objective.magnitude, 5), goal.unit.text]]
    for varied in task.varied:
        first = number(varied.entry.unit.from_si(task.first[varied.name]))
        rows.append(
            [symbol(varied.entry), first, number(best.design[varied.name].magnitude, 3), varied.entry.unit.text]
        )
    multipliers = [
        [label, number(multiplier.magnitude, 2), f"{multiplier.units:~C}"] for label, multiplier in best.active.items()
    ]
    active = Table(_ACTIVE_COLUMNS, multipliers, (1,))
    check = (
        f"No feasible design 10 % away is better by more than the integration's error, {best.error.magnitude:.1g} "
        f"{goal.unit.text}. {task.points.notes[0]} The year was simulated dynamically."
    )
    parts: list[Part] = [
        Table(["name", "start", "optimum", "unit"], rows, (1, 2)),
        active if multipliers else Paragraph("No bound or constraint is active."),
        Paragraph(check if best.agreed else f"The starts disagreed. {check}"),
    ]
    parts += year_parts(best.year) if whole else []
    return Document(_title(goal, best.model.name), [*parts, *warning_parts(best.warnings)])


def _title(goal: Objective, model: str) -> str:
    return f"{'Maximum' if goal.sign < 0 else 'Minimum'} of {goal.label} for {model}"


def _design(found: PostOptimal) -> Table:
    task, unit = found.task, found.goal.unit
    objectives = (number(unit.from_si(value)) for value in (found.start_objective, found.objective))
    rows: list[list[str | Math]] = [[found.goal.label, *objectives, unit.text, "", ""]]
    near = found.near_best if len(task.continuous) <= _MOST_RANGES else {}
    for varied in task.varied:
        own = varied.entry.unit
        values = (number(own.from_si(design[varied.name])) for design in (task.first, found.design))
        flat = " .. ".join(dict.fromkeys(number(own.from_si(end), 3) for end in near.get(varied.name, ())))
        ends = " .. ".join(number(own.from_si(end)) if math.isfinite(end) else "" for end in (varied.low, varied.high))
        rows.append([symbol(varied.entry), *values, own.text, flat, ends.strip() if ends.strip(" .") else "any"])
    return Table(["name", "start", "optimum", "unit", f"within {100 * NEAR:g} %", "range"], rows, (1, 2))


def _influences(found: PostOptimal, whole: bool) -> list[Part]:
    entries, rows = found.task.model.symbols, list[list[str | Math]]()
    for name, rise, moves in found.influences()[: None if whole else _MOST_INFLUENCES]:
        effects = []
        for varied, move in list(moves.items())[:_MOST_RESULTS]:
            unit, value = entries[varied].unit, found.design[varied]
            is_relative = value and unit.kind not in ("level", "angle")
            effects.append(
                f"{varied} " + (f"{100 * move / abs(value):+.2g} %" if is_relative else unit.step.show(move, 2))
            )
        rows.append([symbol(entries[name]), rise, ", ".join(effects)])
    heading = Heading("The assumed values that move the design most")
    return [heading, Table(["name", "rise", "moves the optimum"], rows, (1,))] if rows else []


def _key_results(best: Optimum, found: PostOptimal) -> list[str]:
    """The symbols in the objective and the active constraints, and then the model's headline results."""
    task, problem = found.task, point_of(best).problem
    active = [constraint.difference for constraint in task.constraints if constraint.label in found.multipliers]
    unknowns = [name for name in reached(task.model.symbols, *active) if task.model.symbols[name].kind == "variable"]
    names = dict.fromkeys([*names_in(found.goal.expression, *active), *unknowns[:1], *headline(problem)])
    return [name for name in names if name in best and name not in (*problem.values, found.goal.label)][:_MOST_RESULTS]


def _agreement(found: PostOptimal) -> str:
    count = len(found.ends)
    if not found.task.continuous:
        return "Every size in the range was tried."
    if found.agreeing == count:
        return f"All {count} starts agreed." if count > 1 else "There was one start."
    ends = ", ".join("no optimum" if math.isnan(end) else number(found.goal.unit.from_si(end)) for end in found.ends)
    return f"The starts disagreed: {found.agreeing} of {count} reached this optimum. They ended at {ends}."
