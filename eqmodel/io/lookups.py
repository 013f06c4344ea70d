"""Data in one or two dimensions, from arrays or a table, as a function for equations."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence

import numpy as np

from eqmodel.errors import ModelError, listing, suggestion
from eqmodel.model.expressions.lookup_functions import Curve, require_name
from eqmodel.model.expressions.splines import Spline
from eqmodel.model.units.unit import Unit, Value, parse_unit, split, to_si

Column = tuple[np.ndarray, Unit]


def lookup(*data: Value, smooth: bool = False, name: str = "") -> Curve:
    """Interpolate data in one or two arguments, so that it can be used in equations.

    Outside the data, the function keeps its value at the nearest end, and a solution there warns.

    Parameters
    ----------
    *data : array_like, table or str
        One of three forms:

        - ``x, values``, each as a quantity, a list of texts with units, or plain numbers;
        - ``x, y, values``, with one row of values for each x;
        - a table (a file's path, a DataFrame or a mapping) and the names of two or three columns, the values last.
    smooth : bool, default False
        If False, interpolate linearly. If True, use monotone cubic interpolation (PCHIP), which has a continuous
        derivative and does not overshoot along the data.
    name : str, optional
        The name under which it is printed. The default is the name of the column of values, or ``"lookup"``.

    Returns
    -------
    Curve
        A function to call with one expression for each argument.

    Raises
    ------
    ModelError
        If the data has gaps or repeated points, the shapes do not match, or a column is not found.

    Examples
    --------
    >>> eps = eq.lookup(eq.Quantity([100, 200, 300], "degC"), [0.06, 0.08, 0.11], name="eps")
    >>> model = eq.Model("coating")
    >>> T = model.parameter("T", "250 degC")
    >>> emissivity = model.define("emissivity", "", eps(T))
    >>> round(eq.solve(model)["emissivity"].magnitude, 3)
    0.095
    """
    is_table = bool(data) and (isinstance(data[0], str | os.PathLike | Mapping) or hasattr(data[0], "columns"))
    if not is_table and len(data) == 2 and isinstance(data[0], tuple) and all(map(np.ndim, data[0])):
        data = (*data[0], data[1])
    if is_table:
        own, columns = _of_table(data[0], data[1:])
        name = name or (own if own.isidentifier() else "")
    elif len(data) in (2, 3):
        columns = [_of_values(values, name or "lookup") for values in data]
    else:
        raise ModelError("lookup takes x and values; or x, y and values; or a table and the names of its columns.")
    name = require_name(name or "lookup")
    if not all(np.isfinite(values).all() for values, _ in columns):
        raise ModelError(f"{name}: the data must be finite, with no gaps.")
    *arguments, (values, unit) = columns
    breaks, values = _on_a_grid(arguments, values, name)
    spline = Spline.through(breaks, values, "monotone" if smooth else "linear", extended=False)
    method = (
        f"{'smooth' if smooth else 'piecewise linear'} through {' x '.join(str(len(each)) for each in breaks)} points"
    )
    return Curve(name, spline, tuple(own for _, own in arguments), unit, method)


def _of_values(values: Value, name: str) -> Column:
    first = values
    while isinstance(first, list | tuple) and first:
        first = first[0]
    unit = split(first, name)[1]
    try:
        return np.asarray(to_si(values, unit, name), dtype=float), unit
    except ValueError:
        raise ModelError(f"{name}: the rows of the data must be equally long.") from None


def _of_table(table: Value, names: Sequence[str]) -> tuple[str, list[Column]]:
    from eqmodel.io.tables.reader import read_table

    if not all(isinstance(name, str) for name in names):
        raise ModelError("After a table, lookup takes the names of its columns: the arguments, then the values.")
    found = {column.name: column for column in read_table(table, names)}
    names = names or list(found)
    if len(names) not in (2, 3):
        raise ModelError(f"Name two or three columns, the values last. The table has {listing(found, 20)}.")
    columns = []
    for name in names:
        if name not in found:
            raise ModelError(f"The table has no column {name}; it has {listing(found, 20)}.{suggestion(name, found)}")
        column = found[name]
        cells = next(iter(column.numbers()[1].values()), "")
        unit = parse_unit(column.unit or cells)
        values = column.si(unit, name)
        if np.isnan(values).any():
            raise ModelError(f"{column.where(int(np.isnan(values).argmax()))}: a lookup can have no empty cell.")
        columns.append((values, unit))
    return names[-1], columns


def _on_a_grid(arguments: list[Column], values: np.ndarray, name: str) -> tuple[list[np.ndarray], np.ndarray]:
    """The sorted breaks, and the values on their grid. The values come as a matrix, or as one for each point."""
    axes = [own for own, _ in arguments]
    if all(own.ndim == 1 for own in axes) and values.shape == tuple(map(len, axes)):
        axes = [grid.ravel() for grid in np.meshgrid(*axes, indexing="ij")]
    elif values.ndim != 1 or any(own.shape != values.shape for own in axes):
        shapes = " and ".join(str(own.shape) for own in axes)
        raise ModelError(f"{name}: arguments of shape {shapes} do not fit values of shape {values.shape}.")
    breaks, places = zip(*(np.unique(own, return_inverse=True) for own in axes), strict=True)
    counts, grid = np.zeros((2, *map(len, breaks)))
    np.add.at(counts, places, 1)
    grid[places] = values.ravel()
    if min(counts.shape) < 2:
        raise ModelError(f"{name}: each argument needs at least two different values.")
    if (counts != 1).any():
        at = np.argwhere(counts != 1)[0]
        where = ", ".join(unit.show(own[k]) for (_, unit), own, k in zip(arguments, breaks, at, strict=True))
        raise ModelError(f"{name}: there are {counts[tuple(at)]:g} values at {where}, where there must be one.")
    return list(breaks), grid
