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
    """Write a model as a Python module, C source or an FMU that runs without eqmodel.

    The exported code works in coherent SI units, so temperatures are in kelvin. A Python module solves the steady
    state of a model without fields. C code and an FMU also integrate in time, and take up to 200 unknowns.

    Parameters
    ----------
    model : Model
        The model. It must have a solution at the values that are built in.
    path : str or path
        The file to write. Its ending chooses the form: ``.py`` for a module that needs only numpy, ``.c`` for C99 with
        a header, or ``.fmu`` for FMI 2.0 co-simulation.
    inputs : list of str or symbols, optional
        The values that can be set where the code runs. The default is every parameter or, in an FMU, those that
        follow the weather. Other values are built in, but an FMU keeps them as parameters.
    outputs : list of str or symbols, optional
        The results to return. The default is every result that is not a field.
    given : mapping, optional
        Values by name, as in :func:`solve`.
    free : list of str or symbols, optional
        Parameters to solve for, one for each result that is given.
    initial : mapping, optional
        Initial values for C code or an FMU, as in :func:`simulate`.

    Raises
    ------
    ModelError
        If the ending, an input or an output is invalid, the form cannot hold the model, or an existing source file is
        not an earlier export.
    StructureError
        If the equations do not determine the unknowns.
    SolveError
        If there is no solution at the built-in values, or the Python module does not reproduce it.

    Warns
    -----
    ValidityWarning
        If an FMU has no binary because it could not be compiled, or C code lacks the steady state or the integration.

    Examples
    --------
    >>> import runpy
    >>> plate = eq.Model("plate")
    >>> G, h = plate.parameter("G", "800 W/m^2"), plate.parameter("h", "10 W/(m^2*K)")
    >>> T, T_a = plate.variable("T", "degC"), plate.parameter("T_a", "300 K")
    >>> _ = plate.equation("balance", sp.Eq(G, h * (T - T_a)))
    >>> eq.export(plate, "plate.py", inputs=["G"], outputs=["T"])
    >>> solve = runpy.run_path("plate.py")["solve"]
    >>> round(solve(G=500)["T"], 1)
    350.0
    """
    writer = import_module(f"eqmodel.exporting.{by_extension(path, _WRITERS)}")
    writer.write(Interface.of(model, inputs, outputs, given, free, initial), Path(path))
