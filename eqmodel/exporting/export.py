"""Writing a model out as code."""

from __future__ import annotations

import os
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path

from eqmodel.analysis.problem.problem import Given
from eqmodel.exporting.interface import Interface
from eqmodel.io.files import by_extension
from eqmodel.model.model import Model
from eqmodel.model.view.declarations import Name
from eqmodel.threads import exclusive

_WRITERS = {".py": "python.module", ".c": "c.source", ".fmu": "fmu.archive"}


@exclusive
def export(
    model: Model,
    path: str | os.PathLike[str],
    *,
    inputs: Iterable[Name] | None = None,
    outputs: Iterable[Name] | None = None,
    given: Given = None,
    free: Iterable[Name] = (),
    initial: Given = None,
) -> None:
    """Write a model as a .py module, a .c file with its header, or an .fmu. All three work in coherent SI.

    `inputs` can be set where it runs; by default every parameter, or in an FMU those that follow the weather. Other
    values are built in, with `given` and `free` as in `solve`; an FMU keeps them as parameters. `outputs` are by
    default all results that have one value. In C and in an FMU, storage and switches are carried through time, from
    `initial` as in `simulate`.
    """
    writer = import_module(f"eqmodel.exporting.{by_extension(path, _WRITERS)}")
    writer.write(Interface.of(model, inputs, outputs, given, free, initial), Path(path))
