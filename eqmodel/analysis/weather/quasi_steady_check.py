"""Warns of dynamics that a quasi-steady year ignores: slow storage, schedules and switches with memory."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from eqmodel.analysis.dynamics.start import approximate_steady_state
from eqmodel.analysis.problem.problem import Problem
from eqmodel.analysis.weather.climate import Climate, require_outdoors
from eqmodel.model.structure.state_variables import first_order, follows_time, states
from eqmodel.model.structure.switching_functions import latches, residuals
from eqmodel.model.units.unit import Numbers
from eqmodel.model.view.declarations import Declarations, Name
from eqmodel.numeric.assembly.system import system_for
from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.integration.time_constant import slowest

_ADVICE = "Use dynamic=True, or --dynamic."


def left_out(
    model: Declarations, year: Climate, values: Mapping[str, Numbers], driven: Mapping[str, Floats], free: list[Name]
) -> list[str]:
    found = []
    if states(model) and (seconds := _time_constant(first_order(model), year, values, driven, free)) > year.step:
        length = f"of {seconds / 3600:.3g} h" if seconds < np.inf else "without limit"
        found.append(
            f"Each step was solved as a steady state, without its storage; but the model has a time constant {length}, "
            f"and the weather's step is {year.step / 3600:.3g} h. {_ADVICE}"
        )
    if follows_time(model, *residuals(model), *require_outdoors(model).yields.values()):
        found.append(f"The model has a schedule in t, and each steady step took it at t = 0. {_ADVICE}")
    if held := [name for name in latches(model) if name not in values]:
        found.append(f"The switch {held[0]} started from off in each step, and remembered nothing. {_ADVICE}")
    return found


def _time_constant(
    model: Declarations, year: Climate, values: Mapping[str, Numbers], driven: Mapping[str, Floats], free: list[Name]
) -> float:
    """The longest time constant in the brightest, the darkest and the calmest step, in seconds."""
    found = []
    for step in {year.extreme(1, "beam", "diffuse"), year.extreme(-1, "beam", "diffuse"), year.extreme(-1, "wind")}:
        problem = Problem(model, {**values, **{name: column[step] for name, column in driven.items()}}, free)
        system = system_for(model, replace(problem.setup, transient=True))
        if system.rates.numel():
            found.append(
                slowest(system, approximate_steady_state(system, problem), np.array(problem.inputs(system=system)))
            )
    return max(found, default=0.0)
