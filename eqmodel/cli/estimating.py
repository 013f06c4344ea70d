"""Commands for sensitivity, uncertainty and parameter estimation."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import eqmodel as eq
from eqmodel.cli import options
from eqmodel.cli.options import (
    Column,
    Free,
    Initial,
    Json,
    ModelName,
    Page,
    PlotFile,
    Set,
    Show,
    Values,
    ValuesFile,
    repeated,
)


def sensitivity(
    model: ModelName,
    result: Annotated[str, typer.Argument(metavar="NAME", help="The name of a result, or an expression.")],
    settings: Set = None,
    values: Values = None,
    free: Free = None,
    output: Page = None,
    plot: PlotFile = None,
    as_json: Json = False,
) -> None:
    """Rank the inputs by their influence on one result.

    The report gives the exact derivative with respect to each input, and the effect of a small rise: 1 K for a
    temperature, 1 deg for an angle and 1 % for anything else.
    """
    found = eq.sensitivity(options.load(model, values), result, given=options.given(settings), free=options.names(free))
    options.report(found, as_json, output, plot)


def uncertainty(
    model: ModelName,
    settings: Set = None,
    values: Values = None,
    free: Free = None,
    show: Show = None,
    samples: Annotated[int, typer.Option(help="The number of Monte Carlo samples.")] = 2000,
    seed: Annotated[int, typer.Option(min=0, help="The seed of the random numbers.")] = 0,
    output: Page = None,
    plot: PlotFile = None,
    as_json: Json = False,
) -> None:
    """Propagate the uncertainties of inputs to the results.

    Give each standard uncertainty with its value, such as --set "eta=0.9+-0.03" or --set "v=5 m/s +- 10 %". The inputs
    are taken as independent and normal. The first-order result is compared with Monte Carlo samples.
    """
    found = eq.uncertainty(
        options.load(model, values),
        options.given(settings),
        free=options.names(free),
        outputs=options.names(show),
        samples=samples,
        seed=seed,
    )
    options.report(found, as_json, output, plot)


def _optional(items: list[str]) -> dict[str, str | None]:
    """Names, each with the text after its = or None."""
    parts = [item.partition("=") for item in options.names(items)]
    return {name.strip(): text or None for name, _, text in parts}


def fit(
    model: ModelName,
    table: Annotated[Path, typer.Argument(help="A .csv, .tsv, .xlsx or .nc file of inputs and measurements.")],
    estimate: Annotated[
        list[str],
        repeated(
            "--estimate",
            "NAME[=LOW..HIGH]",
            "A parameter to estimate, with optional bounds. --set gives its starting value.",
        ),
    ],
    measured: Annotated[
        list[str], repeated("--measured", "NAME[=SD]", "A measured result, with an optional standard deviation.")
    ],
    column: Column = None,
    segments: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The column that labels separate runs.")
    ] = None,
    holdout: Annotated[
        bool, typer.Option("--holdout", help="Also predict each segment, or each quarter of the rows, from the others.")
    ] = False,
    steady: Annotated[
        bool, typer.Option("--steady", help="Take each row as a steady state, even if the table has times.")
    ] = False,
    initial: Initial = None,
    settings: Set = None,
    values: Values = None,
    free: Free = None,
    output: ValuesFile = None,
    plot: PlotFile = None,
    as_json: Json = False,
) -> None:
    """Estimate parameters from measurements, by least squares.

    If the model has state variables and the table has times, the model is simulated. Otherwise each row is a steady
    state. The report gives the estimates, their standard errors and correlations, and the root-mean-square errors.
    """
    found = eq.fit(
        options.load(model, values),
        table,
        estimate={
            name: options.limits(name, text, may_be_open=True) if text else None
            for name, text in _optional(estimate).items()
        },
        measured=_optional(measured),
        given=options.given(settings),
        free=options.names(free),
        columns=options.columns(column),
        segments=segments,
        initial=options.initial(initial),
        steady=steady,
        holdout=holdout,
    )
    options.report(found, as_json, output, plot)
