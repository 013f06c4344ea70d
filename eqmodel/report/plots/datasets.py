"""Plots of sweeps, simulations and years."""

from __future__ import annotations

import calendar
import math
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING

import numpy as np

from eqmodel.analysis.problem.problem import as_list
from eqmodel.errors import ModelError, suggestion
from eqmodel.model.expressions.printing import unit_sign
from eqmodel.model.model import Name
from eqmodel.report.documents.datasets import YIELDS, headline, kind_of
from eqmodel.report.plots.figures import Plot, label, name_sign, panels

if TYPE_CHECKING:
    import xarray as xr

# More lines cannot be told apart, so they become a map of contours.
_MOST_LINES = 8
_CONTOUR_LEVELS = 14
# From so many points on, markers would hide the line.
_CROWDED_POINTS = 30
# An axis is logarithmic if its values span this ratio and crowd at the low end, their mean this far above the median.
_LOG_SPAN = 30
_LOG_SKEW = 1.5
# Time is shown in the largest unit that it spans so many of.
_FEWEST_TIME_UNITS = 5
# The fraction of a month's width that its bars fill.
_BARS_WIDTH = 0.8


def of_dataset(dataset: xr.Dataset, *, names: Iterable[Name] = ()) -> Plot:
    kind = kind_of(dataset)
    chosen = [str(getattr(name, "name", name)) for name in as_list(names)]
    for name in chosen:
        if name not in dataset.variables:
            raise ModelError(f"The result has no {name}.{suggestion(name, map(str, dataset.variables))}")
    if kind == "front":
        return _front(dataset)
    if kind == "annual" and not chosen:
        return _months(dataset)
    return _sweep(dataset, chosen or headline(dataset)) if kind == "sweep" else _series(dataset, chosen)


def _label(variable: xr.DataArray) -> str:
    return label(str(variable.name), variable.attrs.get("units", ""))


def _is_logarithmic(values: np.ndarray) -> bool:
    return bool(
        len(values) > 2
        and values.min() > 0
        and values.max() > _LOG_SPAN * values.min()
        and np.median(values) < values.mean() / _LOG_SKEW
    )


def _sweep(dataset: xr.Dataset, names: list[str]) -> Plot:
    dims = sorted(dataset["converged"].dims, key=lambda dim: -dataset.sizes[dim])
    names = [name for name in names if set(dataset[name].dims) == set(dims)]
    others = [dim for dim in dims[1:] if dataset.sizes[dim] > 1]
    lines = math.prod(dataset.sizes[dim] for dim in others)
    if not names or (lines > _MOST_LINES and len(others) > 1):
        raise ModelError(f"A sweep's plot shows single values, over two axes or as up to {_MOST_LINES} lines.")
    along = _along(dataset, dims[0])
    figure, all_axes = panels(len(names), columns=3 if len(names) > 4 else 2)
    for axes, name in zip(all_axes, names, strict=True):
        values = dataset[name].transpose(*dims[1:], dims[0]).values.reshape(lines, -1)
        axes.set(xlabel=_label(along), xscale="log" if _is_logarithmic(along.values) else "linear")
        order = np.argsort(along.values, kind="stable")
        if lines > _MOST_LINES:
            across = _along(dataset, others[0])
            rows = np.argsort(across.values)
            filled = axes.contourf(along.values[order], across.values[rows], values[rows][:, order], _CONTOUR_LEVELS)
            figure.colorbar(filled, label=_label(dataset[name]))
            axes.set(ylabel=_label(across), yscale="log" if _is_logarithmic(across.values) else "linear")
            continue
        for number, line in enumerate(values):
            at = np.unravel_index(number, [dataset.sizes[dim] for dim in others])
            legend = ", ".join(_setting(_along(dataset, dim), index) for dim, index in zip(others, at, strict=True))
            axes.plot(along.values[order], line[order], ".-" if len(line) < _CROWDED_POINTS else "-", label=legend)
        axes.set_ylabel(_label(dataset[name]))
    if 1 < lines <= _MOST_LINES:
        all_axes[0].legend(fontsize="small")
    return figure


def _setting(variable: xr.DataArray, index: int | np.integer) -> str:
    unit = unit_sign(variable.attrs.get("units", ""))
    return f"{name_sign(str(variable.name))} = {variable.values[index]:.4g} {unit}".strip()


def _along(dataset: xr.Dataset, dim: Hashable) -> xr.DataArray:
    """The one input that changes along a dimension, or else the points' numbers."""
    inputs = [c for c in dataset.coords.values() if c.dims == (dim,) and "long_name" in c.attrs]
    return inputs[0] if len(inputs) == 1 else (dataset[dim] + 1).rename(dim)


def _series(dataset: xr.Dataset, names: list[str]) -> Plot:
    """One panel for each unit. A field is its mean, in a band from its lowest to its highest value."""
    (dim,) = dataset["converged"].dims
    driving = [str(n) for n, c in dataset.coords.items() if c.dims == (dim,) and n != dim and np.ptp(c.values) > 0]
    groups: dict[str, list[str]] = {}
    for name in names or [*driving, *headline(dataset)]:
        groups.setdefault(dataset[name].attrs.get("units", ""), []).append(name)
    times, legend = dataset[dim].values, "time, UTC"
    if dim == "t":
        if np.ptp(times) >= _FEWEST_TIME_UNITS * 3600:
            unit, seconds = "h", 3600
        elif np.ptp(times) >= _FEWEST_TIME_UNITS * 60:
            unit, seconds = "min", 60
        else:
            unit, seconds = "s", 1
        times, legend = times / seconds, label("t", unit)
    figure, all_axes = panels(len(groups), columns=1, height=2.3 if len(groups) > 1 else 3.4, sharex=True)
    for axes, (unit, own) in zip(all_axes, groups.items(), strict=True):
        for name in own:
            values = dataset[name].broadcast_like(dataset[dim]).transpose(dim, ...).values.reshape(len(times), -1)
            (line,) = axes.plot(times, values.mean(axis=1), label=name_sign(name))
            if values.shape[1] > 1:
                axes.fill_between(times, values.min(axis=1), values.max(axis=1), color=line.get_color(), alpha=0.15)
        axes.set_ylabel(label(own[0] if len(own) == 1 else "", unit).strip())
        if len(own) > 1:
            axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small")
    all_axes[-1].set_xlabel(legend)
    return figure


def _front(dataset: xr.Dataset) -> Plot:
    """The front, and each design variable along it."""
    first, second = (
        dataset[f"objective_{number}"].rename(dataset[f"objective_{number}"].long_name) for number in (1, 2)
    )
    shown = [second, *(c for c in dataset.coords.values() if c.dims == ("point",))]
    figure, all_axes = panels(len(shown), height=3.0)
    for axes, variable in zip(all_axes, shown, strict=True):
        axes.plot(first.values, variable.values, "o-", color="C3" if variable is second else "C0")
        axes.set(
            xlabel=_label(first),
            ylabel=_label(variable),
            yscale="log" if _is_logarithmic(variable.values) else "linear",
        )
    return figure


def _months(dataset: xr.Dataset) -> Plot:
    figure, (axes,) = panels(1)
    figure.set_size_inches(7, 3.6)
    roles = [role for role in YIELDS if f"annual_{role}" in dataset]
    months = dataset["month"].values
    unit = unit_sign(dataset["annual_heat"].attrs["units"])
    for number, role in enumerate(roles):
        places = months + _BARS_WIDTH * ((number + 0.5) / len(roles) - 0.5)
        total = f"{role}, {float(dataset[f'annual_{role}']):,.0f} {unit}"
        axes.bar(places, dataset[f"monthly_{role}"].values, _BARS_WIDTH / len(roles), label=total)
    axes.set_xticks(months, [calendar.month_abbr[month] for month in months.tolist()])
    axes.set(ylabel=f"yield [{unit}]", axisbelow=True)
    axes.set_title(dataset.attrs["site"].replace("$", r"\$"), fontsize="small")
    figure.legend(loc="outside lower center", ncols=len(roles), frameon=False)
    return figure
