"""A year's totals at each point of a sweep."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr

from eqmodel.analysis.problem.operating_points import SweepAxis
from eqmodel.analysis.problem.problem import as_list
from eqmodel.analysis.weather.annual import year_of
from eqmodel.analysis.weather.climate import Climate
from eqmodel.errors import SolveError, ValidityWarning, warn
from eqmodel.model.units.unit import Numbers
from eqmodel.model.view.declarations import Declarations, Name
from eqmodel.progress import progress

_MOST_SHOWN, _MOST_NOTES = 7, 10


def years(
    model: Declarations,
    year: Climate,
    axes: Sequence[SweepAxis],
    values: dict[str, Numbers],
    free: list[Name],
    outputs: Iterable[Name] | None,
    dynamic: bool,
) -> xr.Dataset:
    shape, dimensions = tuple(axis.count for axis in axes), [axis.name for axis in axes]
    outputs = [name.removeprefix("annual_") if isinstance(name, str) else name for name in as_list(outputs)]
    own = [name for name in outputs if name not in ("heat", "electricity", "exergy") or name in model]
    totals: dict[str, tuple[list[str], np.ndarray, dict[str, str]]] = {}
    flags, notes, failure = {name: np.zeros(shape, dtype=bool) for name in ("converged", "in_range")}, [], None
    with progress(math.prod(shape), "years") as advance, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ValidityWarning)
        for at in np.ndindex(shape):
            point = {name: float(v[k]) for axis, k in zip(axes, at, strict=True) for name, v in axis.values.items()}
            where = ", ".join(f"{name} = {model.symbols[name].unit.show(v)}" for name, v in point.items())
            try:
                if not np.isfinite(list(point.values())).all():
                    raise SolveError("A swept value is missing.")
                found = year_of(model, year, values | point, free, own or None, None, {} if dynamic else None)
                if not found.attrs.get("completed", 1):
                    raise SolveError(found.attrs["warnings"].splitlines()[0])
            except SolveError as error:
                failure = error
                notes.append(f"At {where}: {error}")
            else:
                for name, total in found.data_vars.items():
                    if not total.dims:
                        totals.setdefault(str(name), (dimensions, np.full(shape, np.nan), total.attrs))[1][at] = total
                flags["converged"][at], flags["in_range"][at] = True, bool(found["in_range"].all())
                notes += found.attrs["warnings"].splitlines()
            advance(1)
    if failure and not totals:
        raise failure
    for message in list(dict.fromkeys(str(each.message) for each in caught))[:_MOST_NOTES]:
        warn(message)
    if failure:
        warn(f"{np.count_nonzero(~flags['converged'])} of the years failed, and are flagged. One: {failure}")
    annual = [name for name in totals if name.startswith("annual_")]
    # The yields, and then the powers of the whole before those of its parts.
    annual.sort(key=lambda name: (name.removeprefix("annual_") in model, "." in name))
    attributes = {"model": model.name, "kind": "sweep", "headline": " ".join(annual[:_MOST_SHOWN]), "site": year.place}
    variables = totals | {name: (dimensions, flag, {"units": ""}) for name, flag in flags.items()}
    return xr.Dataset(variables, attrs=attributes | {"warnings": "\n".join(dict.fromkeys(notes))})
