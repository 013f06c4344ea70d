"""Plots of fits, sensitivities and uncertainties."""

from __future__ import annotations

import numpy as np

from eqmodel.analysis.fitting.fit import Fit
from eqmodel.analysis.steady.sensitivity import Sensitivities, small_rise
from eqmodel.analysis.steady.uncertainty import Uncertainty
from eqmodel.model.units.unit import split
from eqmodel.report.plots.figures import Plot, label, name_sign, panels

# The effects are ranked, so those further down are too small to see.
_MOST_BARS = 15
# With more rows, large markers would hide the fitted line.
_CROWDED_ROWS = 100


def of_fit(fit: Fit) -> Plot:
    figure, all_axes = panels(2 * len(fit.measured), height=2.8)
    for (name, measured), values, residuals in zip(fit.measured.items(), all_axes[::2], all_axes[1::2], strict=True):
        unit, rows = fit.model.symbols[name].unit, np.array(fit._rows)
        size = 2 if len(rows) > _CROWDED_ROWS else 6
        values.plot(rows, measured.m, ".", markersize=size, label="measured")
        values.plot(rows, fit.predicted[name].m, linewidth=1, label="fitted")
        values.set(xlabel="row", ylabel=label(name, unit.text))
        residuals.axhline(0, color="C1", linewidth=1)
        residuals.plot(rows, measured.m - fit.predicted[name].m, ".", markersize=size)
        residuals.set(xlabel="row", ylabel=label("measured minus fitted", unit.step.text))
    all_axes[0].legend(fontsize="small")
    return figure


def of_sensitivities(found: Sensitivities) -> Plot:
    entries = found.solution.model.symbols
    effects = {name: effect for name, effect in list(found.effects.items())[:_MOST_BARS] if 0 < abs(effect.m) < np.inf}
    figure, (axes,) = panels(1, height=1.2 + 0.25 * len(effects))
    names = [f"{name_sign(name)} + {small_rise(entries[name], 0)[1]}" for name in effects]
    axes.barh(names, [e.m for e in effects.values()], color=["C0" if e.m > 0 else "C3" for e in effects.values()])
    axes.invert_yaxis()
    unit = split(next(iter(found.effects.values()), 0), "")[1].text
    axes.set(xlabel="change in " + label(found.result, unit), axisbelow=True)
    return figure


def of_uncertainty(found: Uncertainty) -> Plot:
    figure, (axes,) = panels(1, height=1.2 + 0.3 * len(found.shares))
    left = np.zeros(len(found.shares))
    for source in found.inputs:
        shares = 100 * np.nan_to_num([shares[source] for shares in found.shares.values()])
        axes.barh(list(map(name_sign, found.shares)), shares, left=left, label=name_sign(source))
        left += shares
    axes.invert_yaxis()
    axes.set(xlabel="share of the variance [%]", xlim=(0, 100), axisbelow=True)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure
