"""The time scales of a transient: those of its modes, and those that its explicit functions of time set."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import casadi as ca
import numpy as np
import sympy as sp

from eqmodel.analysis.algebra.forcing import is_forced
from eqmodel.model.expressions.functions import Constant
from eqmodel.model.expressions.lookup_functions import Data
from eqmodel.model.expressions.traversal import nodes
from eqmodel.model.structure.switching_functions import SWITCHES, switching_functions_of, with_definitions
from eqmodel.model.view.declarations import Declarations
from eqmodel.numeric.assembly.system import System
from eqmodel.numeric.backend.calls import Caller, Floats
from eqmodel.numeric.integration.dae import Dae

# The times, in seconds, at which the functions of time are scanned.
_SCAN = np.append(0, np.geomspace(1e-15, 1e15, 601))
# The period of each function, in its first argument. That of Mod is its second argument.
_PERIODS = {sp.sin: 2 * sp.pi, sp.cos: 2 * sp.pi, sp.tan: sp.pi, sp.floor: sp.S.One, sp.ceiling: sp.S.One}
# Below this fraction of the largest, an eigenvalue or a rate is rounding error.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class TimeScales:
    """Time constants, periods, and the times of scheduled changes, in seconds."""

    constants: tuple[float, ...] = ()
    periods: tuple[float, ...] = ()
    changes: tuple[float, ...] = ()

    def __add__(self, other: TimeScales) -> TimeScales:
        return TimeScales(self.constants + other.constants, self.periods + other.periods, self.changes + other.changes)

    @property
    def shortest(self) -> float:
        return min((*self.constants, *(period / 4 for period in self.periods), *self.changes), default=1.0)

    @property
    def span(self) -> float:
        """Ten of the longest time constant or four of the longest period, from well after the last change.

        The delays of stages in series add up, so the other time constants count too.
        """
        settling = max(8 * max(self.constants, default=0) + 2 * sum(self.constants), 4 * max(self.periods, default=0))
        return 2 * max(self.changes, default=0) + settling or 10 * self.shortest


def of_modes(dae: Dae, *arguments: Floats) -> TimeScales:
    """The time scales of the DAE linearised at its `arguments`, from the eigenvalues of its state matrix."""
    if (key := (of_modes, dae)) not in dae.system.cache:
        dae.system.cache[key] = dae.function(dae.f, ca.jacobian(dae.f, dae.w)[:, : dae.size].T, dae.magnitudes)
    rates, jacobian, magnitudes = Caller(dae.system.cache[key])(*arguments)
    jacobian, n = jacobian.reshape(dae.size, dae.size), dae.state_count
    try:
        matrix = jacobian[:n, :n] - jacobian[:n, n:] @ np.linalg.solve(jacobian[n:, n:], jacobian[n:, :n])
        eigenvalues = np.linalg.eigvals(matrix)
    except np.linalg.LinAlgError:
        return TimeScales()
    rounding = _ROUNDING * np.abs(eigenvalues).max(initial=0)
    constants = [1 / abs(each.real) for each in eigenvalues if abs(each.real) > rounding]
    periods = [2 * math.pi / each.imag for each in eigenvalues if each.imag > max(abs(each.real), rounding)]
    if (np.abs(eigenvalues) <= rounding).any():
        # A mode with a zero eigenvalue drifts. Its time scale is that in which it changes a state by its own size.
        typical = np.ones(dae.size)
        typical[dae.places] = dae.system.nominal
        scale = np.maximum(np.abs(arguments[0][:n]), typical[:n])
        matrix, rates = matrix * scale / scale[:, None], rates[:n] / scale
        drift = np.abs(rates - matrix @ np.linalg.lstsq(matrix, rates, _ROUNDING)[0]).max()
        constants += [1 / drift] if drift > _ROUNDING * (magnitudes[:n] / scale).max() else []
    return TimeScales(tuple(constants), tuple(periods))


class Timetable:
    """The explicit functions of time in some expressions. Their periods and switches are found by a scan in t."""

    def __init__(self, model: Declarations, *expressions: sp.Basic) -> None:
        timed = [node for node in nodes(with_definitions(model, *expressions)) if is_forced(model, node)]
        self.switches = [node for node in timed if isinstance(node, (*SWITCHES, sp.Mod, sp.floor, sp.ceiling))]
        self._phases = [node.args[0] / _period(node) for node in timed if _period(node)]
        self._crossings = [
            crossing
            for node in timed
            for crossing in _crossings(node)
            if is_forced(model, crossing)
            and not any(_period(part) and part in timed for part in nodes(with_definitions(model, crossing)))
        ]

    def scales(self, system: System, x: Floats, q: Floats) -> TimeScales:
        """The time scales for the inputs q of a transient system. Any unknowns are held at x."""
        if not self._phases and not self._crossings:
            return TimeScales()
        outputs = system.outputs([*self._phases, *self._crossings])
        p = np.zeros((system.p.numel(), len(_SCAN)))
        p[: len(q)], p[len(q)] = q[:, None], _SCAN
        values = outputs.mapped(x.tolist(), list(p), count=len(_SCAN))[0]
        count = sum(span.stop - span.start for span in outputs.spans[: len(self._phases)])
        phases, signs = values[:count], np.sign(values[count:, 1:])
        periods = [_SCAN[cycled.argmax()] for cycled in np.abs(phases - phases[:, :1]) >= 1 if cycled.any()]
        crossed = (signs[:, 1:] * signs[:, :-1] < 0) | ((signs[:, 1:] != 0) & (signs[:, :-1] == 0))
        return TimeScales((), tuple(periods), tuple(_SCAN[2:][crossed.any(axis=0)]))


def _period(node: sp.Basic) -> sp.Expr | None:
    return node.args[1] if isinstance(node, sp.Mod) else _PERIODS.get(type(node))


def _crossings(node: sp.Basic) -> Iterator[sp.Expr]:
    """Functions that change sign where a node switches, or near where it changes most."""
    if isinstance(node, SWITCHES):
        yield from switching_functions_of(node)
    elif isinstance(node, Data):
        for argument, rows, unit in zip(node.args[1:], node.curve.spline.breaks, node.curve.units, strict=True):
            yield from (argument - Constant(row, unit) for row in (rows[0], rows[-1]))
    elif isinstance(node, sp.exp | sp.tanh | sp.cosh | sp.erf | sp.erfc | sp.atan):
        # These have levelled off, or grown a hundredfold, when their argument reaches 5.
        yield from (node.args[0] - 5, node.args[0] + 5)
    elif isinstance(node, sp.Pow):
        yield node.base
