"""Commands that look into a model's equations."""

from __future__ import annotations

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import eqmodel as eq
from eqmodel.cli import options
from eqmodel.cli.options import Free, Initial, Json, ModelName, Page, PlotFile, Set, Values, repeated
from eqmodel.report.formats.document import Document


class Format(StrEnum):
    text = "text"
    markdown = "markdown"
    latex = "latex"


FormatOption = Annotated[Format, typer.Option("--format", help="The format of the printed report.")]
Assume = Annotated[
    list[str] | None,
    repeated("--assume", "NAME=VALUE", 'Assume a value for a parameter, such as "beta_0=0" or "C_h=C_c".'),
]
TimeLimit = Annotated[float, typer.Option(metavar="SECONDS", help="The time limit for the symbolic work.")]


def _emit(result: Any, form: Format, output: Path | None, as_json: bool, **view: bool) -> None:
    if output:
        eq.save(result if output.suffix.lower() == ".py" else eq.show(result, **view), output)
    if as_json:
        print(json.dumps(result.to_dict(), allow_nan=False))
    elif not output:
        _print(eq.show(result, **view), form)


def _print(document: Document, form: Format) -> None:
    print(document if form == Format.text else getattr(document, form)())


def show(
    model: ModelName,
    jacobian: Annotated[bool, typer.Option("--jacobian", help="Show the symbolic Jacobian.")] = False,
    blocks: Annotated[
        bool, typer.Option("--blocks", help="Show the blocks of equations, in the order of solving.")
    ] = False,
    terms: Annotated[
        str | None, typer.Option(metavar="EQUATION", help="Show the terms of this equation at the solution.")
    ] = None,
    settings: Set = None,
    values: Values = None,
    free: Free = None,
    form: FormatOption = Format.text,
    output: Page = None,
    plot: PlotFile = None,
    as_json: Json = False,
) -> None:
    """Show a model's equations, symbols and errata.

    A report written with -o also has the verified claims and a solution. --plot draws the incidence matrix or, with
    --terms, a Sankey diagram of that equation.
    """
    loaded = options.load(model, values)
    setup: dict[str, Any] = {"given": options.given(settings), "free": options.names(free)}
    if plot:
        eq.save(eq.plot(loaded, terms=terms, **setup), plot)
    document = eq.show(loaded, jacobian=jacobian, blocks=blocks, terms=terms, whole=bool(output), **setup)
    if output:
        eq.save(document, output)
    if as_json:
        from eqmodel.model.model import declarations_of
        from eqmodel.report.formats.json import of_document, of_model

        is_view = jacobian or blocks or terms
        print(json.dumps(of_document(document) if is_view else of_model(declarations_of(loaded)), allow_nan=False))
    elif not output:
        _print(document, form)


def check(
    model: ModelName, settings: Set = None, values: Values = None, free: Free = None, as_json: Json = False
) -> None:
    """Check a model for faults.

    The check covers units, degrees of freedom, unused symbols and linearly dependent equations, and tries to solve the
    model. The exit status is 1 if it finds a fault.
    """
    result = eq.check(options.load(model, values), options.given(settings), free=options.names(free))
    options.report(result, as_json)
    raise typer.Exit(int(not result.ok))


def derive(
    model: ModelName,
    name: Annotated[str, typer.Argument(metavar="NAME", help="The symbol or expression to derive a formula for.")],
    keep: Annotated[
        list[str] | None, repeated("--keep", "NAME", "Keep this symbol in the formula, instead of eliminating it.")
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="NAME", help="Differentiate with respect to this parameter.")
    ] = None,
    assume: Assume = None,
    values: Values = None,
    time_limit: TimeLimit = 20.0,
    form: FormatOption = Format.text,
    output: Page = None,
    initial: Initial = None,
    whole: Annotated[bool, typer.Option("--whole", help="Add the special cases of the intermediate names.")] = False,
    as_json: Json = False,
) -> None:
    """Derive a closed-form formula, and show the steps."""
    assumed = options.pairs(assume, "--assume", "beta_0=0")
    found = eq.derive(
        options.load(model, values),
        name,
        keep=options.names(keep),
        assume=assumed,
        by=by,
        steps=True,
        time_limit=time_limit,
        initial=options.initial(initial),
    )
    _emit(found, form, output, as_json, whole=whole)


def verify(
    model: ModelName,
    claim: Annotated[
        str | None,
        typer.Argument(help='The name of a claim, or a formula such as "a = b" or "a <= b". By default, all claims.'),
    ] = None,
    assume: Assume = None,
    values: Values = None,
    time_limit: TimeLimit = 20.0,
    form: FormatOption = Format.text,
    output: options.PageOrProof = None,
    initial: Initial = None,
    whole: Annotated[bool, typer.Option("--whole", help="Add the grounds and conditions of every claim.")] = False,
    as_json: Json = False,
) -> None:
    """Prove or refute formulas against the equations.

    The exit status is 1 if a formula is refuted. For a claim that the model records as an erratum, it is 1 if the claim
    is not refuted.
    """
    assumed = options.pairs(assume, "--assume", "beta_0=0")
    verdict = eq.verify(
        options.load(model, values), claim, assume=assumed, time_limit=time_limit, initial=options.initial(initial)
    )
    _emit(verdict, form, output, as_json, whole=whole)
    raise typer.Exit(int(not verdict.expected))


def study(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The name of an installed study.")],
    output: Page = None,
    folder: Annotated[Path | None, typer.Option(help="Write each figure and its data to this folder.")] = None,
    weather: Annotated[Path | None, typer.Option(help="A weather file, for a study that takes one.")] = None,
) -> None:
    """Reproduce a paper, and compare with its results.

    The command prints the findings. A report written with -o also has the figures and the model. "eqmodel list" prints
    the names of the studies.
    """
    found = eq.study(name, weather)
    if folder:
        found.export(folder)
    options.report(found, False, output)
