"""Commands that solve a model at many points."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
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
    Show,
    TableFile,
    Values,
    repeated,
)

Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Solve on the Dask cluster that has this scheduler.")
]
_OVER = 'The values to sweep, such as "L=2 cm..20 cm:19", "r=1e-4..1:9:log", "N=1..8" or "T=20, 40, 60 degC".'
_USUAL_COUNT = 11


def _values(model: eq.Model, name: str, text: str) -> Any:
    import numpy as np

    from eqmodel.analysis.problem.operating_points import MAX_POINTS
    from eqmodel.model.model import declarations_of

    if ".." not in text:
        return options.with_units(text.split(","))
    span, *rest = (part.strip() for part in text.split(":"))
    if not re.fullmatch(r"(\d+( log)?|log)?", " ".join(rest)):
        raise eq.ModelError(f'Cannot read --over "{name}={text}". After the range come a count and, if wanted, :log.')
    entry, counts = declarations_of(model).entry(name), [int(part[:12]) for part in rest if part.isdigit()]
    low, high = map(entry.accept_one, options.limits(name, span))
    whole = entry.kind == "size"
    count = counts[0] if counts else int(abs(high - low)) + 1 if whole and not rest else _USUAL_COUNT
    if not 2 <= count <= MAX_POINTS:
        raise eq.ModelError(f"A range has from 2 to {MAX_POINTS:,} values; {name} would have {count:,}.")
    if "log" in rest and low * high <= 0:
        raise eq.ModelError(f"The logarithmic range of {name} cannot reach zero.")
    values = np.geomspace(low, high, count) if "log" in rest else np.linspace(low, high, count)
    return entry.unit.quantity(np.unique(values.round()) if whole else values)


@contextmanager
def _client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client

        client = Client(address, timeout=10)
    except ImportError:
        raise eq.ModelError('--scheduler needs dask. Install it with: pip install "dask[distributed]".') from None
    except (OSError, ValueError) as error:
        raise eq.ModelError(f"There is no dask scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            raise eq.ModelError(f"The scheduler at {address} has no workers.")
        yield client


def _finish(result: Any, as_json: bool, output: Path | None, plot: Path | None, show: list[str] | None) -> None:
    options.report(result, as_json, output, plot, names=options.names(show))
    stopped = not result.attrs.get("completed", 1)
    raise typer.Exit(int(stopped or not result["converged"].any()))


def sweep(
    model: ModelName,
    over: Annotated[list[str] | None, repeated("--over", "NAME=VALUES", _OVER)] = None,
    table: TableFile = None,
    weather: Annotated[
        Path | None, typer.Option(help="Compute the annual yields for this weather file at each point.")
    ] = None,
    dynamic: options.Dynamic = False,
    column: Column = None,
    settings: Set = None,
    values: Values = None,
    free: Free = None,
    show: Show = None,
    output: DataFile = None,
    plot: PlotFile = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Solve over a grid of values, or at each row of a table.

    --over takes a list of values, or a range LOW..HIGH[:COUNT][:log]. By default a range has 11 values, or every
    integer for a size. Several --over options form a grid. The exit status is 1 if no point has a solution.
    """
    loaded = options.load(model, values)
    ranges = {
        name: _values(loaded, name, text) for name, text in options.pairs(over, "--over", "L=2 cm..20 cm:19").items()
    }
    if not ranges and table is None:
        raise eq.ModelError('Say what to sweep: --over "L=2 cm..20 cm:19", or --table points.csv.')
    with _client(scheduler) as client:
        result = eq.sweep(
            loaded,
            ranges,
            given=options.given(settings),
            free=options.names(free),
            table=table,
            weather=weather,
            dynamic=dynamic,
            columns=options.columns(column),
            outputs=options.names(show),
            client=client,
        )
    _finish(result, as_json, output, plot, show)


def simulate(
    model: ModelName,
    duration: Annotated[str | None, typer.Option(metavar="TIME", help='The time to simulate, such as "1 h".')] = None,
    step: Annotated[
        str | None, typer.Option(metavar="TIME", help='The interval between results, such as "10 s".')
    ] = None,
    table: TableFile = None,
    column: Column = None,
    weather: Annotated[Path | None, typer.Option(help="Take the weather inputs from this file.")] = None,
    initial: options.Initial = None,
    settings: Set = None,
    values: Values = None,
    free: Free = None,
    show: Show = None,
    output: DataFile = None,
    plot: PlotFile = None,
    as_json: Json = False,
) -> None:
    """Integrate a model in time.

    The inputs are constant, or come from a table or a weather file. A state variable without --initial starts in steady
    state. If the integration fails, the results up to then are kept and the exit status is 1.
    """
    result = eq.simulate(
        options.load(model, values),
        duration,
        step=step,
        table=table,
        columns=options.columns(column),
        weather=weather,
        free=options.names(free),
        initial=options.initial(initial),
        given=options.given(settings),
        outputs=options.names(show),
    )
    _finish(result, as_json, output, plot, show)


def annual(
    model: ModelName,
    weather: Annotated[
        Path | None, typer.Argument(help="A weather file: EPW, TMY3, TMY2, PVGIS, NSRDB or a table.")
    ] = None,
    dynamic: options.Dynamic = False,
    initial: options.Initial = None,
    column: Column = None,
    settings: Set = None,
    values: Values = None,
    free: Free = None,
    show: Show = None,
    output: DataFile = None,
    plot: PlotFile = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Compute the monthly and annual yields for a year of weather.

    Each time step is a steady state, unless --dynamic is given. --initial needs --dynamic. The default weather is that
    of Greensboro, North Carolina.
    """
    loaded = options.load(model, values)
    with _client(scheduler) as client:
        result = eq.annual(
            loaded,
            weather,
            dynamic=dynamic,
            initial=options.initial(initial),
            given=options.given(settings),
            free=options.names(free),
            columns=options.columns(column),
            outputs=options.names(show),
            client=client,
        )
    _finish(result, as_json, output, plot, show)
