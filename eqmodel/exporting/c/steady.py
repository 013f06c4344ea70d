"""The steady state, and the results that are read off it, as tables for C."""

from __future__ import annotations

import casadi as ca
import numpy as np

from eqmodel.analysis.problem.solved_point import SolvedPoint
from eqmodel.errors import warn
from eqmodel.exporting.c.tables import SquareSystem, Tables
from eqmodel.exporting.interface import Interface
from eqmodel.model.records.records import BOUND_MARGIN, RANGE_MARGIN
from eqmodel.numeric.assembly.system import System
from eqmodel.numeric.backend.term_magnitudes import Symbolic


def bound_cautions(interface: Interface) -> dict[str, str]:
    """The warning for each bounded variable, by name. Only an integration in time can cross bounds."""
    bounded = (entry for entry in interface.model.of_kind("variable") if np.isfinite(entry.bounds).any())
    return {entry.name: f"{entry.name} is outside its bounds" for entry in bounded}


def results(interface: Interface, system: System) -> Symbolic:
    """The outputs, and then whether each caution applies."""

    def is_outside(values: Symbolic, low: float, high: float, margin: Symbolic) -> Symbolic:
        return ca.mmax(ca.fmax(low - values, values - high) > margin)

    found = [system.outputs([entry.symbol for entry in interface.outputs]).value]
    for checks in interface.cautions.values():
        each = [(system.outputs([quantity]).value, limits) for limits, quantity in checks]
        found.append(sum(is_outside(v, limits.low, limits.high, RANGE_MARGIN * ca.fabs(v)) for v, limits in each))
    for name in bound_cautions(interface):
        entry, own = interface.model.symbols[name], [u for u in system.unknowns if u.name == name]
        found.append(is_outside(own[0].symbol, *entry.bounds, BOUND_MARGIN * own[0].nominal) if own else 0)
    return ca.densify(ca.vertcat(*found))


def add_steady(tables: Tables, interface: Interface) -> None:
    problem, system = interface.problem, interface.problem.system
    point = SolvedPoint(problem)
    for caution in point.grid_cautions:
        warn(caution)
    x, p = ca.SX.sym("x", system.x.numel()), ca.SX.sym("p", system.p.numel())
    magnitudes = system.stack([rows.residual.magnitude for rows in system.rows])
    residual, magnitudes, targets = system.function("parts", system.residual, magnitudes, system.latches).call(
        [x, p], True
    )
    limits, usual = (system.nominal, system.lower, system.upper), (np.array(problem.inputs()), point.x)
    guess = system.guess.call([p], True)[0]
    tables.square(
        "steady",
        SquareSystem(x, p, residual, magnitudes, np.arange(x.numel()), guess, system.latched, targets, limits, usual),
    )
    tables.function("steady_results", system.function("results", results(interface, system)))
    tables.array("steady_places", [system.inputs.index(entry.name) for entry in interface.inputs], "int")
