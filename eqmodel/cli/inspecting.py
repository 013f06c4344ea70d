"""Commands that look into a model's equations."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import eqmodel as eq
from eqmodel.cli import options
from eqmodel.cli.options import Free, ModelName, Page, PlotFile, Set, Values, repeated


class Form(StrEnum):
    text = "text"
    markdown = "markdown"
    latex = "latex"


Format = Annotated[Form, typer.Option("--format", help="How to print it.")]
Assume = Annotated[list[str] | None, repeated("--assume", "NAME=VALUE", 'Fix a parameter, such as "beta_0=0".')]
TimeLimit = Annotated[float, typer.Option(metavar="SECONDS", help="How long the algebra may take.")]


def _emit(document: Any, form: Form, output: Path | None) -> None:
    if output:
        eq.save(document, output)
    else:
        print(document if form == Form.text else getattr(document, form)())


def show(
    model: ModelName,
    jacobian: Annotated[bool, typer.Option("--jacobian", help="Show the symbolic Jacobian.")] = False,
    blocks: Annotated[bool, typer.Option("--blocks", help="Show the solve order.")] = False,
    terms: Annotated[str | None, typer.Option(metavar="EQUATION", help="Evaluate its terms at the solution.")] = None,
    settings: Set = None,
    values: Values = None,
    free: Free = None,
    form: Format = Form.text,
    output: Page = None,
    plot: PlotFile = None,
) -> None:
    """Show a model's equations, symbols and errata. -o adds verified claims and a solution; --plot draws incidence."""
    loaded = options.load(model, values)
    posed: dict[str, Any] = {"given": options.given(settings), "free": options.names(free)}
    if plot:
        eq.save(eq.plot(loaded, **posed), plot)
    _emit(eq.show(loaded, jacobian=jacobian, blocks=blocks, terms=terms, whole=bool(output), **posed), form, output)


def check(model: ModelName, settings: Set = None, values: Values = None, free: Free = None) -> None:
    """Check units, degrees of freedom, unused symbols and dependent equations."""
    result = eq.check(options.load(model, values), options.given(settings), free=options.names(free))
    print(result)
    raise typer.Exit(int(not result.ok))


def derive(
    model: ModelName,
    name: Annotated[str, typer.Argument(metavar="NAME", help="A symbol, or an expression.")],
    keep: Annotated[list[str] | None, repeated("--keep", "NAME", "Leave this symbol in the result.")] = None,
    by: Annotated[str | None, typer.Option(metavar="NAME", help="Differentiate by this parameter.")] = None,
    assume: Assume = None,
    values: Values = None,
    time_limit: TimeLimit = 20.0,
    form: Format = Form.text,
    output: Page = None,
) -> None:
    """Derive a closed form from the equations, with the steps."""
    assumed = options.pairs(assume, "--assume", "beta_0=0")
    found = eq.derive(
        options.load(model, values),
        name,
        keep=options.names(keep),
        assume=assumed,
        by=by,
        steps=True,
        time_limit=time_limit,
    )
    _emit(eq.show(found), form, output)


def verify(
    model: ModelName,
    claim: Annotated[str | None, typer.Argument(help='A claim\'s name, or "left = right"; all if omitted.')] = None,
    assume: Assume = None,
    values: Values = None,
    time_limit: TimeLimit = 20.0,
    form: Format = Form.text,
    output: Page = None,
) -> None:
    """Prove or refute formulas against the equations."""
    assumed = options.pairs(assume, "--assume", "beta_0=0")
    verdict = eq.verify(options.load(model, values), claim, assume=assumed, time_limit=time_limit)
    _emit(eq.show(verdict), form, output)
    raise typer.Exit(int(not verdict.expected))


def study(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A shipped study (see list).")],
    output: Page = None,
    folder: Annotated[Path | None, typer.Option(help="Write each figure and its data to this folder.")] = None,
    weather: Annotated[Path | None, typer.Option(help="A weather file, for a study that takes one.")] = None,
) -> None:
    """Reproduce a paper, and compare with what it reports. -o writes the whole page."""
    found = eq.study(name, weather)
    if folder:
        found.export(folder)
    options.report(found, False, output)
