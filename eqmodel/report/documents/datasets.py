"""Sweeps, simulations and years as documents and as JSON."""

from __future__ import annotations

import calendar
from typing import TYPE_CHECKING, Any

import numpy as np

from eqmodel.analysis.problem.column_matching import MEASURED
from eqmodel.analysis.problem.json_values import Json, json_numbers
from eqmodel.errors import ModelError
from eqmodel.model.expressions.printing import latex_name
from eqmodel.report.documents.solutions import warning_parts
from eqmodel.report.formats.document import Document, Heading, Math, Paragraph, Part, Table, TableRow
from eqmodel.report.formats.formatting import number

if TYPE_CHECKING:
    import xarray as xr

# A longer table would not fit a screen, so it shows a row at every 5 % of the way.
_MOST_ROWS = 40
_SAMPLED_ROWS = 21
YIELDS = ("heat", "electricity", "exergy")


def kind_of(dataset: xr.Dataset) -> str:
    if "converged" not in dataset or dataset.attrs.get("kind") not in ("sweep", "simulation", "annual", "front"):
        raise ModelError("This Dataset is not the result of sweep, simulate, annual or pareto.")
    return str(dataset.attrs["kind"])


def headline(dataset: xr.Dataset) -> list[str]:
    """The results to show when there is room for a few."""
    return [name for name in dataset.attrs.get("headline", "").split() if name in dataset.data_vars]


def to_dict(dataset: xr.Dataset) -> Json:
    def listed(values: np.ndarray) -> object:
        if values.dtype.kind == "M":
            return np.datetime_as_string(values, "s").tolist()
        return json_numbers(values) if values.dtype.kind == "f" else values.tolist()

    variables = dataset.variables.items()
    values = {name: {"value": listed(v.values), "unit": v.attrs.get("units", "")} for name, v in variables}
    return {"values": values, "warnings": dataset.attrs["warnings"].splitlines()}


def of_dataset(dataset: xr.Dataset) -> Document:
    kind = kind_of(dataset)
    parts = year_parts(dataset) if kind == "annual" else _points(dataset)
    given = [
        f"{n} = {number(c.values)} {c.attrs.get('units', '')}".strip() for n, c in dataset.coords.items() if not c.dims
    ]
    if given:
        parts.insert(0, Paragraph(f"Given: {', '.join(given)}."))
    title = f"{'Year' if kind == 'annual' else kind.capitalize()} of {dataset.attrs['model']}"
    return Document(title, [*parts, *warning_parts(dataset.attrs["warnings"].splitlines())])


def _points(dataset: xr.Dataset) -> list[Part]:
    converged = dataset["converged"]
    inputs = [str(name) for name, c in dataset.coords.items() if c.dims and set(c.dims) <= set(converged.dims)]
    inputs.sort(key=lambda name: name not in converged.dims)
    measured = [name.removesuffix(MEASURED) for name in inputs if name.endswith(MEASURED)]
    pairs = [own for name in measured if name in dataset.data_vars for own in (name, name + MEASURED)]
    names = list(dict.fromkeys([*(name for name in inputs if name not in pairs), *pairs, *headline(dataset)]))
    count = converged.size
    shown = np.unique(np.linspace(0, count - 1, count if count <= _MOST_ROWS else _SAMPLED_ROWS).round().astype(int))

    def cell(name: str, point: int) -> str:
        at = dict(zip(converged.dims, np.unravel_index(point, converged.shape), strict=True))
        value = dataset.variables[name].isel(at, missing_dims="ignore").values
        if value.dtype.kind not in "fiu":
            return str(value)
        if name not in inputs and not converged.variable.isel(at) and np.isnan(value).all():
            return "failed"
        return number(value)

    rows: list[TableRow] = [[dataset[name].attrs.get("units", "") for name in names]]
    rows += [[cell(name, point) for name in names] for point in shown]
    heads: list[Any] = [Math(name, latex_name(name)) if name in dataset.data_vars else name for name in names]
    if dataset.attrs["kind"] == "front":
        heads[-2:] = [dataset[name].attrs["long_name"] for name in names[-2:]]
    note = f"{int(converged.sum()):,} of {count:,} points solved"
    if len(shown) < count:
        note += f"; {len(shown)} are shown"
    return [Table(heads, rows, range(len(names))), Paragraph(note + ".")]


def _powers(dataset: xr.Dataset) -> list[Part]:
    """The annual total of each power, for a dynamic year."""
    totals = {name.removeprefix("annual_"): dataset[name] for name in map(str, dataset) if name.startswith("annual_")}
    rows = [
        [name, f"{float(total):.1f}", total.attrs["units"], dataset[name].attrs["long_name"]]
        for name, total in totals.items()
        if name not in YIELDS
    ]
    error = f"{100 * float(dataset['integration_error']):.1g} %"
    return [
        Heading("Each power over the year"),
        Table(["name", "total", "unit", ""], rows, (1,)),
        Paragraph(f"The year was simulated dynamically. The totals have an estimated error of {error}."),
    ]


def year_parts(dataset: xr.Dataset) -> list[Part]:
    roles = [role for role in YIELDS if f"annual_{role}" in dataset]
    rows = [
        [calendar.month_abbr[month], *(f"{float(dataset[f'monthly_{role}'][k]):.1f}" for role in roles)]
        for k, month in enumerate(dataset["month"].values.tolist())
    ]
    rows.append(["total", *(f"{float(dataset[f'annual_{role}']):.1f}" for role in roles)])
    heads = ["month", *(f"{role} [{dataset[f'annual_{role}'].attrs['units']}]" for role in roles)]
    hours = {
        name.removeprefix("hours_").replace("_", " "): f"{float(dataset[name]):g}"
        for name in map(str, dataset.data_vars)
        if name.startswith("hours_")
    }
    parts: list[Part] = [Paragraph(f"{dataset.attrs['site']}."), Table(heads, rows, range(1, len(heads)))]
    if "integration_error" in dataset:
        return [*parts, *_powers(dataset)]
    electricity = " Electricity counts then too, as solved with the flow on." if "annual_electricity" in dataset else ""
    return [
        *parts,
        Heading("Hours"),
        Table(list(hours), [list(hours.values())], range(len(hours))),
        Paragraph(f"The pump is off where heat would be lost.{electricity}"),
    ]
