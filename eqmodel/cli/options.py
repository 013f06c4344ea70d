"""Options that commands share, and reading their text."""

from __future__ import annotations

import json
import re
import sys
from collections.abc import Iterable
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.models import OptionInfo

import eqmodel as eq
from eqmodel.io.files import ENDINGS, by_extension


def repeated(flag: str, form: str, help: str) -> OptionInfo:
    return typer.Option(flag, metavar=form, help=f"{help} Repeatable.", show_default=False)


ModelName = Annotated[str, typer.Argument(metavar="MODEL", help="The name of an installed model, or a .py file.")]
Set = Annotated[
    list[str] | None, repeated("--set", "NAME=VALUE", 'Set a parameter or fix a result, such as "T_in=70 degC".')
]
Values = Annotated[Path | None, typer.Option(help="Load the values that fit or optimize saved in this .json file.")]
Free = Annotated[
    list[str] | None, repeated("--free", "NAME", "Solve for this parameter. Free one for each result that is fixed.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Show = Annotated[list[str] | None, repeated("--show", "NAME", "Keep, print and plot only the results named.")]
Initial = Annotated[
    list[str] | None, repeated("--initial", "NAME=VALUE", 'The initial value of a state variable, such as "T=20 degC".')
]
Dynamic = Annotated[
    bool, typer.Option("--dynamic", help="Simulate the year in time, instead of as a series of steady states.")
]
TableFile = Annotated[
    Path | None, typer.Option("--table", help="A table with a column for each input: .csv, .tsv, .xlsx or .nc.")
]
Column = Annotated[
    list[str] | None,
    repeated("--column", "NAME=COLUMN", "Read a symbol from a column of another name, such as T_a=T_amb."),
]


def _written(flags: tuple[str, ...], endings: tuple[str, ...], help: str) -> OptionInfo:
    """A file to write. Its name is checked before the work starts."""

    def check(path: Path | None) -> Path | None:
        if path:
            by_extension(path, dict.fromkeys(endings))
        return path

    return typer.Option(*flags, callback=check, help=f"{help}: {', '.join(endings)}.")


PlotFile = Annotated[Path | None, _written(("--plot",), ENDINGS["plot"], "Plot the result to this file")]
DataFile = Annotated[Path | None, _written(("-o", "--output"), ENDINGS["data"], "Write all results to this file")]
ValuesFile = Annotated[
    Path | None, _written(("-o", "--output"), ENDINGS["values"], "Save the values for --values to this file")
]
Page = Annotated[Path | None, _written(("-o", "--output"), ENDINGS["document"], "Write the report to this file")]
PageOrProof = Annotated[
    Path | None,
    _written(("-o", "--output"), ENDINGS["document"] + ENDINGS["proof"], "Write the report or the proof to this file"),
]


def load(name: str, values: Path | None = None) -> eq.Model:
    # What a model file prints must not mix with the results.
    with redirect_stdout(sys.stderr):
        return eq.load(name, values)


def pairs(items: Iterable[str] | None, flag: str, example: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for item in items or ():
        name, equals, value = (part.strip() for part in item.partition("="))
        if not (name and equals and value):
            raise eq.ModelError(f'Cannot read {flag} "{item}". Write it like {flag} "{example}".')
        if name in found:
            raise eq.ModelError(f"{flag} names {name} twice.")
        found[name] = value
    return found


def given(settings: Iterable[str] | None) -> dict[str, str]:
    return pairs(settings, "--set", "T_in=70 degC")


def initial(items: Iterable[str] | None) -> dict[str, str]:
    return pairs(items, "--initial", "T=20 degC")


def columns(items: Iterable[str] | None) -> dict[str, str]:
    return pairs(items, "--column", "T_a=T_amb")


def names(items: Iterable[str] | None) -> list[str]:
    """Names from an option that is repeated, or holds several between commas."""
    return [name.strip() for item in items or () for name in item.split(",") if name.strip()]


def with_units(values: list[str]) -> list[str]:
    """Bare numbers take the unit of the last value: `2..20 cm`, `20, 40, 60 degC`."""
    from eqmodel.model.units.unit import NUMBER

    unit = re.sub(rf"^\s*[-+]?{NUMBER}", "", values[-1])
    return [f"{value} {unit}" if re.fullmatch(rf"\s*[-+]?{NUMBER}\s*", value) else value for value in values]


def limits(name: str, text: str, *, may_be_open: bool = False) -> tuple[str | None, str | None]:
    """The ends of `2..20 cm`; with `may_be_open`, also of `0..` and `..5 m`."""
    ends = [end.strip() for end in text.split("..")]
    if len(ends) != 2 or not (may_be_open or all(ends)) or "..." in text:
        raise eq.ModelError(f'Cannot read the range "{text}". Write it like "{name}=2 cm..20 cm".')
    low, high = with_units(ends) if all(ends) else ends
    return low or None, high or None


def report(
    result: Any,
    as_json: bool,
    output: Path | None = None,
    plot: Path | None = None,
    *,
    whole: bool = False,
    **choices: Any,
) -> None:
    if output:
        eq.save(result, output)
    view = {"whole": True} if whole else {}
    if as_json and hasattr(result, "data_vars"):
        from eqmodel.report.documents.datasets import to_dict

        print(json.dumps(to_dict(result), allow_nan=False))
    else:
        print(json.dumps(result.to_dict(), allow_nan=False) if as_json else eq.show(result, **view))
    if plot:
        eq.save(eq.plot(result, **choices), plot)
