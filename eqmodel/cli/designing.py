"""Commands that search for a design."""

from __future__ import annotations

from typing import Annotated

import typer

import eqmodel as eq
from eqmodel.cli import options
from eqmodel.cli.options import Free, Json, ModelName, Set, repeated

Vary = Annotated[list[str], repeated("--vary", "NAME=LOW..HIGH", 'A design variable, such as "L=2 cm..20 cm".')]
SubjectTo = Annotated[list[str] | None, repeated("--subject-to", "RELATION", 'A constraint: "T <= 100 degC".')]
Starts = Annotated[int | None, typer.Option(min=1, help="How many starts: 5 by default, 3 over many points.")]


def _ranges(vary: list[str]) -> dict[str, tuple[str, str]]:
    return {name: options.limits(name, text) for name, text in options.pairs(vary, "--vary", "L=2 cm..20 cm").items()}


def optimize(
    model: ModelName,
    vary: Vary,
    maximize: Annotated[str | None, typer.Option(metavar="EXPR", help="The objective to maximise.")] = None,
    minimize: Annotated[str | None, typer.Option(metavar="EXPR", help="The objective to minimise.")] = None,
    subject_to: SubjectTo = None,
    settings: Set = None,
    free: Free = None,
    starts: Starts = None,
    as_json: Json = False,
) -> None:
    """Find the best design within ranges and constraints."""
    best = eq.optimize(
        options.load(model),
        maximize=maximize,
        minimize=minimize,
        vary=_ranges(vary),
        subject_to=subject_to or (),
        given=options.given(settings),
        free=options.names(free),
        starts=starts,
    )
    options.report(best, as_json)
