"""Decides which switches of a DAE are locked during a step, and on which side each belongs.

This is discontinuity locking (Park and Barton, ACM Trans. Model. Comput. Simul. 6, 1996): the equations stay smooth
within a step, and a change of branch is located afterwards.
"""

from __future__ import annotations

import casadi as ca
import numpy as np

from eqmodel.model.expressions.functions import Peak
from eqmodel.model.expressions.lookup_functions import Data
from eqmodel.numeric.backend.term_magnitudes import Symbolic
from eqmodel.numeric.integration.dae import Dae
from eqmodel.numeric.integration.state_selection import depending, pick

# The rounding error of a switching function, relative to the magnitude of its terms.
ROUNDING = 1e-13
# Turns "not negative" into "positive".
_LEAST = 1e-300


class SwitchModes:
    """The switching functions that an integration monitors.

    All jumps are locked. So are kinks that depend on time explicitly, or lie in a state variable, a lookup or another
    switch. The other `kinks` are left free. No entry of `margins` is negative while every switch is on its proper side,
    and `owners` gives the switch of each entry.
    """

    def __init__(self, dae: Dae) -> None:
        system, self._dae = dae.system, dae
        found = [switch for switch in system.translator.switches.found for _ in range(switch.mode.numel())]
        self.sources = [switch.source for switch in found]
        kinds = np.array([switch.kind for switch in found], dtype=str)
        own = [switch.function for switch in system.translator.switches.found]
        values, magnitudes = system.stack([f.value for f in own]), system.stack([f.magnitude for f in own])
        held, free = self._sorted(values, kinds)
        gates = [system.kind.ones(switch.mode.numel()) * switch.matters for switch in system.translator.switches.found]
        values, magnitudes, matters = dae.of_system(values, magnitudes, system.stack(gates))
        modes = dae.context[dae.modes, 0]
        wanted, margins, bands, self.owners = dae.kind.zeros(len(found)), [], [], list[int]()
        for kind, rule in _RULES.items():
            if chosen := np.flatnonzero(held & (kinds == kind)).tolist():
                band = ROUNDING * pick(magnitudes, chosen)
                wanted[chosen, 0], sides = rule(pick(values, chosen), pick(modes, chosen), band)
                wanted[chosen, 0] *= pick(matters, chosen)
                margins += [ca.if_else(pick(modes, chosen) != 0, side, 1) for side in sides]
                bands += [band] * len(sides)
                self.owners += chosen * len(sides)
        nothing = dae.kind(0, 1)
        self.wanted, self.margins, self.bands = wanted, ca.vertcat(nothing, *margins), ca.vertcat(nothing, *bands)
        is_curved = self._is_curved(values)
        # A function that is linear in time cannot cross zero twice.
        self.curved = np.flatnonzero(is_curved[self.owners])
        watched = np.flatnonzero(free & is_curved)
        self.kinks, self.kink_magnitudes = pick(values, watched), pick(magnitudes, watched)
        self.features = [each for each in system.translator.features if self._is_time_varying(each.argument).any()]
        (self.arguments,) = dae.of_system(system.stack([each.argument for each in self.features]))
        # Whether an explicit function of time could rise and fall within a step without affecting its error estimate.
        on_time = ca.DM(ca.jacobian_sparsity(ca.vertcat(dae.f, values), dae.context), 1)[:, 0].sparsity().row()
        self.follows_time = any(row < dae.size or is_curved[row - dae.size] for row in on_time)

    def _is_time_varying(self, values: Symbolic) -> np.ndarray:
        system, translator = self._dae.system, self._dae.system.translator
        varying = [list(translator.inputs.values())[position] for position in self._dae.varying]
        is_time_varying = depending(values, ca.vertcat(system.x, translator.time, system.rates, *varying))
        return np.asarray(is_time_varying & ~depending(values, translator.velocities))

    def _sorted(self, values: Symbolic, kinds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        system, translator = self._dae.system, self._dae.system.translator
        is_time_varying = self._is_time_varying(values)
        is_nested = np.zeros(len(kinds), dtype=bool)
        if outer := np.flatnonzero([not isinstance(source, Peak) for source in self.sources]).tolist():
            is_nested[:] = ca.which_depends(pick(values, outer), system.modes, 1, False)
        # The error control cannot pass a steep kink in a state variable, and the model may use a lookup's derivative.
        is_steep = np.array([isinstance(source, Data) for source in self.sources], dtype=bool)
        if len(kinds) and system.states.numel():
            is_steep |= ca.which_depends(system.states, system.modes, 1, False)
        held = is_time_varying & ((kinds != "kink") | is_nested | is_steep | depending(values, translator.time))
        return held, is_time_varying & ~held

    def _is_curved(self, values: Symbolic) -> np.ndarray:
        dae = self._dae
        if not values.numel():
            return np.zeros(0, dtype=bool)
        derivatives = ca.densify(ca.jtimes(values, dae.elapsed, dae.kind(1)))
        return np.asarray(
            depending(values, dae.w) | depending(derivatives, dae.elapsed) & self._has_curvature(derivatives)
        )

    def _has_curvature(self, derivatives: Symbolic) -> np.ndarray:
        """Whether each derivative changes with time, other than through the conditions of switches."""
        dae = self._dae
        if dae.kind is not ca.SX:
            return np.ones(derivatives.numel(), dtype=bool)
        second_derivatives = ca.densify(ca.jtimes(derivatives, dae.elapsed, dae.kind(1)))
        return np.array([not each.is_zero() for each in second_derivatives.nonzeros()])


Sides = tuple[Symbolic, list[Symbolic]]


def _closed(value: Symbolic, mode: Symbolic, _: Symbolic) -> Sides:
    return ca.if_else(value >= 0, 1, -1), [ca.if_else(mode > 0, value, -value - _LEAST)]


def _open(value: Symbolic, mode: Symbolic, _: Symbolic) -> Sides:
    return ca.if_else(value > 0, 1, -1), [ca.if_else(mode > 0, value - _LEAST, -value)]


def _kink(value: Symbolic, mode: Symbolic, band: Symbolic) -> Sides:
    """The rule for a kink: either side is valid within rounding. An undefined one is left free, to propagate NaN."""
    margin = mode * value + band
    proper = ca.if_else(value >= 0, 1, 0) - ca.if_else(value < 0, 1, 0)
    return ca.if_else(ca.logic_and(mode != 0, margin >= 0), mode, proper), [margin]


def _whole(value: Symbolic, mode: Symbolic, _: Symbolic) -> Sides:
    """The rule for a jump at each integer: the mode is the midpoint between two integers."""
    wanted = ca.if_else(ca.fabs(value) < np.inf, ca.floor(value) + 0.5, 0)
    return wanted, [value - (mode - 0.5), mode + 0.5 - value - _LEAST]


_RULES = {"closed": _closed, "open": _open, "kink": _kink, "whole": _whole}
