"""Commands that search for a design."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

import eqmodel as eq
from eqmodel.cli import options
from eqmodel.cli.options import (
    Column,
    DataFile,
    Free,
    Json,
    ModelName,
    PlotFile,
    Set,
    TableFile,
    Values,
    ValuesFile,
    repeated,
)

Vary = Annotated[
    list[str],
    repeated("--vary", "NAME[=LOW..HIGH]", 'A design variable and its range, such as "L=2 cm..20 cm", "L=0.." or "L".'),
]
SubjectTo = Annotated[list[str] | None, repeated("--subject-to", "RELATION", 'A constraint, such as "T <= 100 degC".')]
Maximize = Annotated[list[str] | None, typer.Option(metavar="EXPR", help="An objective to maximise.")]
Minimize = Annotated[list[str] | None, typer.Option(metavar="EXPR", help="An objective to minimise.")]
Weather = Annotated[Path | None, typer.Option(help="Integrate each objective over the year in this weather file.")]
Starts = Annotated[
    int | None, typer.Option(min=1, help="The number of starting points: 5 by default, or 3 with a table or weather.")
]


def _problem_arguments(
    vary: list[str], settings: list[str] | None, free: list[str] | None, column: list[str] | None
) -> dict[str, Any]:
    ranged = [
        item if "=" in item else f"{name}=.."
        for item in vary
        for name in ([item] if "=" in item else options.names([item]))
    ]
    texts = options.pairs(ranged, "--vary", "L=2 cm..20 cm")
    ranges = {name: options.limits(name, text, may_be_open=True) for name, text in texts.items()}
    return {
        "vary": ranges,
        "given": options.given(settings),
        "free": options.names(free),
        "columns": options.columns(column),
    }


def optimize(
    model: ModelName,
    vary: Vary,
    maximize: Maximize = None,
    minimize: Minimize = None,
    subject_to: SubjectTo = None,
    weather: Weather = None,
    dynamic: options.Dynamic = False,
    table: TableFile = None,
    column: Column = None,
    settings: Set = None,
    values: Values = None,
    free: Free = None,
    starts: Starts = None,
    output: ValuesFile = None,
    whole: Annotated[
        bool, typer.Option("--whole", help="Print every result, at the start and at the optimum.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Find the best design within ranges and constraints.

    Give one objective, with --maximize or --minimize. With --table it is summed over the rows, and with --weather it is
    integrated over the year. The constraints then hold at every point.

    The result is a local optimum that satisfies the KKT conditions. The report gives the Lagrange multiplier of each
    active constraint. With --dynamic, the search uses no derivatives, and has one start by default.
    """
    if len(goals := [*(maximize or ()), *(minimize or ())]) != 1:
        raise eq.ModelError("Give one objective: either --maximize or --minimize. For two, use pareto.")
    best = eq.optimize(
        options.load(model, values),
        subject_to=subject_to or (),
        weather=weather,
        dynamic=dynamic,
        table=table,
        starts=starts,
        **{"maximize" if maximize else "minimize": goals[0]} | _problem_arguments(vary, settings, free, column),
    )
    options.report(best, as_json, output, whole=whole)


def pareto(
    model: ModelName,
    vary: Vary,
    maximize: Maximize = None,
    minimize: Minimize = None,
    subject_to: SubjectTo = None,
    points: Annotated[int, typer.Option(help="The number of designs along the front, from 2 to 200.")] = 11,
    weather: Weather = None,
    table: TableFile = None,
    column: Column = None,
    settings: Set = None,
    values: Values = None,
    free: Free = None,
    starts: Starts = None,
    output: DataFile = None,
    plot: PlotFile = None,
    as_json: Json = False,
) -> None:
    """Trace the Pareto front of two objectives.

    Give two objectives in all, with --maximize and --minimize. Each can be repeated. The ranges, constraints and
    operating points are as for optimize.
    """
    front = eq.pareto(
        options.load(model, values),
        maximize=maximize or (),
        minimize=minimize or (),
        subject_to=subject_to or (),
        points=points,
        weather=weather,
        table=table,
        starts=starts,
        **_problem_arguments(vary, settings, free, column),
    )
    options.report(front, as_json, output, plot)
