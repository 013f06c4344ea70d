"""Commands that solve a model."""

from __future__ import annotations

import eqmodel as eq
from eqmodel.cli import options
from eqmodel.cli.options import DataFile, Free, Json, ModelName, PlotFile, Set, Values


def list_models() -> None:
    """List the installed models and studies."""
    from eqmodel.model.loading import installed

    for name in installed("models"):
        print(f"{name:<17}{eq.load(name).description}")
    print(f"\nStudies: {', '.join(installed('studies'))}")


def solve(
    model: ModelName,
    settings: Set = None,
    values: Values = None,
    free: Free = None,
    output: DataFile = None,
    plot: PlotFile = None,
    as_json: Json = False,
) -> None:
    """Solve a model at one steady operating point.

    To solve for a parameter, fix a result with --set and name the parameter with --free. --plot draws the fields of the
    solution.
    """
    solution = eq.solve(options.load(model, values), options.given(settings), free=options.names(free))
    options.report(solution, as_json, output, plot)
