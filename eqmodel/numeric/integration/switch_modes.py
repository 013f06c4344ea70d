"""Which switches of a DAE are held on one side during a step, and which side each of them wants."""

from __future__ import annotations

import casadi as ca
import numpy as np

from eqmodel.model.expressions.functions import Peak
from eqmodel.model.expressions.lookup_functions import Data
from eqmodel.numeric.backend.term_magnitudes import Symbolic
from eqmodel.numeric.integration.dae import Dae
from eqmodel.numeric.integration.state_selection import depending, pick

# A switching function is known to this share of its terms.
ROUNDING = 1e-13
# Turns "not negative" into "positive".
_LEAST = 1e-300


class Watch:
    """Jumps are held. So are kinks in a schedule, a store, a lookup or another switch; the other `kinks` are free.

    While every switch is on its proper side, no entry of `margins` is negative. `owners` gives each one's switch.
    """

    def __init__(self, dae: Dae) -> None:
        system, self._dae = dae.system, dae
        found = [switch for switch in system.translator.switches.found for _ in range(switch.mode.numel())]
        self.sources = [switch.source for switch in found]
        kinds = np.array([switch.kind for switch in found], dtype=str)
        own = [switch.function for switch in system.translator.switches.found]
        values, sizes = system.stack([f.value for f in own]), system.stack([f.magnitude for f in own])
        held, free = self._sorted(values, kinds)
        gates = [system.kind.ones(switch.mode.numel()) * switch.matters for switch in system.translator.switches.found]
        values, sizes, matters = dae.of_system(values, sizes, system.stack(gates))
        modes = dae.context[dae.modes, 0]
        wanted, margins, bands, self.owners = dae.kind.zeros(len(found)), [], [], list[int]()
        for kind, rule in _RULES.items():
            if chosen := np.flatnonzero(held & (kinds == kind)).tolist():
                band = ROUNDING * pick(sizes, chosen)
                wanted[chosen, 0], sides = rule(pick(values, chosen), pick(modes, chosen), band)
                wanted[chosen, 0] *= pick(matters, chosen)
                margins += [ca.if_else(pick(modes, chosen) != 0, side, 1) for side in sides]
                bands += [band] * len(sides)
                self.owners += chosen * len(sides)
        nothing = dae.kind(0, 1)
        self.wanted, self.margins, self.bands = wanted, ca.vertcat(nothing, *margins), ca.vertcat(nothing, *bands)
        is_curved = self._is_curved(values)
        # A function that is straight in time cannot cross twice.
        self.curved = np.flatnonzero(is_curved[self.owners])
        watched = np.flatnonzero(free & is_curved)
        self.kinks, self.kink_sizes = pick(values, watched), pick(sizes, watched)
        self.features = [each for each in system.translator.features if self._is_moving(each.argument).any()]
        (self.arguments,) = dae.of_system(system.stack([each.argument for each in self.features]))
        # Whether anything in time could rise and fall between two steps, with no state to show it.
        on_time = ca.DM(ca.jacobian_sparsity(ca.vertcat(dae.f, values), dae.context), 1)[:, 0].sparsity().row()
        self.follows_time = any(row < dae.size or is_curved[row - dae.size] for row in on_time)

    def _is_moving(self, values: Symbolic) -> np.ndarray:
        system, translator = self._dae.system, self._dae.system.translator
        varying = [list(translator.inputs.values())[position] for position in self._dae.varying]
        is_time_varying = depending(values, ca.vertcat(system.x, translator.time, system.rates, *varying))
        return np.asarray(is_time_varying & ~depending(values, translator.velocities))

    def _sorted(self, values: Symbolic, kinds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        system, translator = self._dae.system, self._dae.system.translator
        is_time_varying = self._is_moving(values)
        is_nested = np.zeros(len(kinds), dtype=bool)
        if outer := np.flatnonzero([not isinstance(source, Peak) for source in self.sources]).tolist():
            is_nested[:] = ca.which_depends(pick(values, outer), system.modes, 1, False)
        # No step gets past a steep kink in what is stored, and a lookup's slope may be what the model uses.
        is_steep = np.array([isinstance(source, Data) for source in self.sources], dtype=bool)
        if len(kinds) and system.stores.numel():
            is_steep |= ca.which_depends(system.stores, system.modes, 1, False)
        held = is_time_varying & ((kinds != "kink") | is_nested | is_steep | depending(values, translator.time))
        return held, is_time_varying & ~held

    def _is_curved(self, values: Symbolic) -> np.ndarray:
        dae = self._dae
        if not values.numel():
            return np.zeros(0, dtype=bool)
        derivatives = ca.densify(ca.jtimes(values, dae.elapsed, dae.kind(1)))
        return np.asarray(depending(values, dae.w) | depending(derivatives, dae.elapsed) & self._bends(derivatives))

    def _bends(self, derivatives: Symbolic) -> np.ndarray:
        """A slope that holds the time only in the conditions of switches is constant between them."""
        dae = self._dae
        if dae.kind is not ca.SX:
            return np.ones(derivatives.numel(), dtype=bool)
        bends = ca.densify(ca.jtimes(derivatives, dae.elapsed, dae.kind(1)))
        return np.array([not bend.is_zero() for bend in bends.nonzeros()])


Sides = tuple[Symbolic, list[Symbolic]]


def _closed(value: Symbolic, mode: Symbolic, _: Symbolic) -> Sides:
    return ca.if_else(value >= 0, 1, -1), [ca.if_else(mode > 0, value, -value - _LEAST)]


def _open(value: Symbolic, mode: Symbolic, _: Symbolic) -> Sides:
    return ca.if_else(value > 0, 1, -1), [ca.if_else(mode > 0, value - _LEAST, -value)]


def _kink(value: Symbolic, mode: Symbolic, band: Symbolic) -> Sides:
    """Either side will do within rounding. One without a value is left free, and so passes that on."""
    margin = mode * value + band
    proper = ca.if_else(value >= 0, 1, 0) - ca.if_else(value < 0, 1, 0)
    return ca.if_else(ca.logic_and(mode != 0, margin >= 0), mode, proper), [margin]


def _whole(value: Symbolic, mode: Symbolic, _: Symbolic) -> Sides:
    """The mode is the middle between two whole numbers."""
    wanted = ca.if_else(ca.fabs(value) < np.inf, ca.floor(value) + 0.5, 0)
    return wanted, [value - (mode - 0.5), mode + 0.5 - value - _LEAST]


_RULES = {"closed": _closed, "open": _open, "kink": _kink, "whole": _whole}
