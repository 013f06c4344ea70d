"""The command that writes a model out as code."""

from __future__ import annotations

import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

import eqmodel as eq
from eqmodel.cli import options
from eqmodel.cli.options import Free, Initial, ModelName, Set, Values, repeated


def export(
    model: ModelName,
    file: Annotated[Path, typer.Option("-o", "--file", help="The file to write: .py, .c or .fmu.")],
    inputs: Annotated[
        list[str] | None,
        repeated(
            "--input",
            "NAME",
            "An input of the exported code. By default all parameters, or for an FMU the weather inputs.",
        ),
    ] = None,
    outputs: Annotated[
        list[str] | None, repeated("--output", "NAME", "An output of the exported code. By default all scalar results.")
    ] = None,
    settings: Set = None,
    values: Values = None,
    free: Free = None,
    initial: Initial = None,
) -> None:
    """Export a model to Python, C or an FMU.

    The extension of the file chooses the format. The exported code works in SI units. Values that are not inputs are
    built in, but an FMU keeps them as parameters.
    """
    loaded = options.load(model, values)
    with warnings.catch_warnings(record=True) as cautions:
        warnings.simplefilter("always", eq.ValidityWarning)
        eq.export(
            loaded,
            file,
            inputs=options.names(inputs),
            outputs=options.names(outputs),
            given=options.given(settings),
            free=options.names(free),
            initial=options.initial(initial),
        )
    for caution in cautions:
        print(f"Warning: {caution.message}", file=sys.stderr)
    print(f"Wrote {file}" + (f" and {file.with_suffix('.h')}." if file.suffix.lower() == ".c" else "."))
