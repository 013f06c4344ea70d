"""Event handling: locates where a switch changes within a step, and makes the state consistent afterwards."""

from __future__ import annotations

from collections.abc import Iterable

import casadi as ca
import numpy as np

from eqmodel.errors import listing
from eqmodel.model.expressions.printing import text
from eqmodel.model.structure.switching_functions import users_of
from eqmodel.numeric.backend.calls import Caller, Floats, Pattern
from eqmodel.numeric.integration.rosenbrock import dense_output
from eqmodel.numeric.integration.state_selection import pick
from eqmodel.numeric.integration.stepping import BODY, Stepper
from eqmodel.numeric.nonlinear.block_triangular import Block
from eqmodel.numeric.nonlinear.kernel import ACCEPTED
from eqmodel.numeric.nonlinear.newton import BlockProblem, attempts

# A crossing is located to a fraction of its step: this number times the relative tolerance.
LOCATED = 1e-3
_LONGEST_SHOWN = 60
# At an event, a quantity whose rate follows by the chain rule may change by at most this fraction of its magnitude.
JUMP = 1e-6


class Stopped(Exception):
    """The integration cannot continue. The message says why."""


class Events:
    """Locates and applies events, working in place on the arrays of a stepper."""

    def __init__(self, stepper: Stepper) -> None:
        self._stepper, self._dae, self._watch = stepper, stepper.dae, stepper.watch
        dae, watch, system = self._dae, self._watch, self._dae.system
        self._modes, self._latches = stepper.context[dae.modes], dae.places[system.latched]
        self._point = (stepper.w, stepper.clock[:1], stepper.context, stepper.q)
        algebraic, magnitudes = dae.f[dae.state_count :, 0], dae.magnitudes[dae.state_count :, 0]
        misfits = ca.if_else(ca.fabs(algebraic) < np.inf, ca.fabs(algebraic) / (magnitudes + 1e-300), np.inf)
        (latches,) = dae.of_system(system.latches)
        changes = [ca.sum1(watch.wanted != dae.context[dae.modes, 0]), ca.sum1(latches != pick(dae.w, self._latches))]
        summary = ca.vertcat(*changes, ca.mmax(ca.vertcat(0, misfits)))
        self.targets = _Bound(dae.function(summary, watch.wanted, latches), self._point)
        self._fraction = np.zeros(1)
        self.along = _Bound(self._within_a_step(), (*self._point, stepper.clock[1:], stepper.out, self._fraction))
        rest = ca.vertcat(*dae.arguments[1:])
        jacobian = ca.jacobian(algebraic, dae.w)[:, dae.state_count : dae.size]
        residual, derivatives = (
            ca.Function("f", [dae.w, rest], parts) for parts in ([algebraic, magnitudes], [jacobian])
        )
        columns, free = np.arange(dae.state_count, dae.size), np.full(algebraic.numel(), np.inf)
        self._block = Block(
            [], [], columns, residual, derivatives, Pattern(jacobian.sparsity()), free.copy(), -free, free
        )
        self._rest = np.zeros(rest.numel())
        self._problem = BlockProblem(self._block, stepper.w, self._rest)
        self.rates = Caller(dae.function(dae.with_sensitivities(dae.f)))
        chained = system.states, system.stack([term.magnitude for _, term, _ in system.translator.rates])
        self.chained = dae.function(*(pick(each, dae.storage.chained) for each in dae.of_system(*chained)))
        self._chained = Caller(self.chained)
        self._margins = Caller(dae.function(dae.with_sensitivities(watch.margins))) if dae.by else None

    def _within_a_step(self) -> ca.Function:
        dae, watch = self._dae, self._watch
        h, fraction, out = dae.kind.sym("h"), dae.kind.sym("fraction"), dae.kind.sym("out", len(self._stepper.out))
        first = BODY + dae.context.numel() + dae.w.numel()
        dense_2, dense_3, end = (out[first + k * dae.w.numel() : first + (k + 1) * dae.w.numel(), 0] for k in range(3))
        w = ca.if_else(fraction == 1, end, dense_output(dae.w, end, dense_2, dense_3, fraction))
        margins, bands = dae.called(
            dae.function(watch.margins, watch.bands), w, dae.elapsed + fraction * h, dae.context, dae.q
        )
        return dae.function(margins, bands, w, also=[h, out, fraction])

    def _at(self, fraction: float) -> list[float]:
        self._fraction[0] = fraction
        margins: list[float] = self.along()[0].tolist()
        return margins

    def locate(self) -> tuple[float, int]:
        """Return the fraction of the last step just past the first zero crossing, and the index of that margin."""
        fraction, first = 1.0, -1
        margins = self._at(fraction)
        bands = self.along.results[1].tolist()
        for index in [index for index, margin in enumerate(margins) if margin < 0]:
            if margins[index] < 0:
                fraction, first = self._root(index, fraction, margins[index], bands[index]), index
                margins = self._at(fraction)
        return fraction, first

    def _root(self, index: int, high: float, at_high: float, band: float) -> float:
        """Find a margin's zero on the dense output by the Illinois method (Dowell and Jarratt, BIT 11, 1971).

        The target lies one `band` past zero, so that rounding cannot undo the crossing.
        """
        low, at_low, side = 0.0, self._at(0.0)[index] + band, 0
        at_high, width = at_high + band, max(LOCATED * self._stepper.tolerances[0], 1e-15)
        while high - low > width and at_high < 0:
            middle = low + (high - low) * at_low / (at_low - at_high) if 0 <= at_low < np.inf else (low + high) / 2
            middle = min(max(middle, low + width / 2), high - width / 2) if abs(side) < 4 else (low + high) / 2
            if (value := self._at(middle)[index] + band) < 0:
                high, at_high, side = middle, value, min(side, 0) - 1
                at_low /= 2 if side < -1 else 1
            else:
                low, at_low, side = middle, value, max(side, 0) + 1
                at_high /= 2 if side > 1 else 1
        return high

    def cross(self, fraction: float, margin: int, misfit: float) -> None:
        """Move to a located crossing, and switch.

        The time of the event depends on the inputs, so the sensitivities jump (Galán, Feehery and Barton, Appl. Numer.
        Math. 31, 1999).
        """
        stepper, dae = self._stepper, self._dae
        w = self.along.results[2].copy()
        if self._margins is not None:
            reach = 1e-4
            speed = (self._at(fraction + reach)[margin] - self._at(fraction - reach)[margin]) / (
                2 * reach * stepper.clock[1]
            )
        stepper.w[:] = w
        stepper.clock[0] += fraction * stepper.clock[1]
        if self._margins is None:
            return self.settle(misfit)
        derivatives = self._margins(*self._point)[0].reshape(1 + len(dae.by), -1)[1:, margin]
        before = self.rates(*self._point)[0][: dae.state_count]
        self.settle(misfit)
        jump = np.outer(derivatives, self.rates(*self._point)[0][: dae.state_count] - before)
        if jump.any():
            stepper.w.reshape(-1, dae.size)[1:, : dae.state_count] += jump / speed
            self._solve_sensitivities()
        return None

    def settle(self, misfit: float, *, thorough: bool = True) -> None:
        """Event iteration: update the switches, and solve algebraic equations that are off by over `misfit`."""
        if not self._dae.storage.chained:
            return self._settle(misfit, thorough)
        before, magnitude_before = self._chained(*self._point)
        self._settle(misfit, thorough)
        after, magnitude = self._chained(*self._point)
        if (jumps := np.abs(after - before) > JUMP * (magnitude + magnitude_before)).any():
            names = [name for name, term, _ in self._dae.system.translator.rates for _ in range(term.value.numel())]
            raise Stopped(
                f"{names[self._dae.storage.chained[jumps.argmax()]][:_LONGEST_SHOWN]} jumps there, so it has no rate. "
                "Give it a ramp, or put it under one sp.Derivative with the quantity that it changes."
            )
        return None

    def _settle(self, misfit: float, thorough: bool) -> None:
        w, is_solved, changed = self._stepper.w, False, set[int]()
        for _ in range(20 + 3 * len(self._modes)):
            summary, modes, latches = self.targets()
            other_modes, other_latches, worst = summary.tolist()
            if other_modes:
                changed.update(np.flatnonzero(modes != self._modes).tolist())
                self._modes[:], is_solved = modes, False
            elif worst > misfit and not is_solved:
                self._solve(thorough and bool(changed))
                is_solved = True
            elif other_latches:
                w[self._latches], is_solved = latches, False
                changed.add(-1)
            else:
                return self._solve_sensitivities() if self._dae.by else None
        raise Stopped(self.chatter(changed - {-1}))

    def _solve(self, thorough: bool) -> None:
        stepper, block, problem = self._stepper, self._block, self._problem
        self._rest[:] = np.concatenate(self._point[1:])
        block.nominal[:] = np.maximum(stepper.peaks, stepper.tolerances[3:])[stepper.group_of[block.columns]]
        start = stepper.w[block.columns]
        for values in attempts(problem, start, thorough=thorough):
            if problem.error(values) <= ACCEPTED:
                stepper.w[block.columns] = values
                return
        worst = self._dae.equation(block.columns[problem.errors(start).argmax()])
        raise Stopped(f"The equation {worst} has no solution there, at the current values of the state variables.")

    def _solve_sensitivities(self) -> None:
        dae, block, w = self._dae, self._block, self._stepper.w
        if len(block.columns):
            self._rest[:] = np.concatenate(self._point[1:])
            solve = block.pattern.factorise(self._problem.jacobian(w[block.columns]), np.ones(len(block.columns)))
            residuals = self.rates(*self._point)[0].reshape(-1, dae.size)[1:, dae.state_count :]
            w.reshape(-1, dae.size)[1:, dae.state_count :] -= solve(residuals.T).T if solve else np.nan

    def chatter(self, switches: Iterable[int]) -> str:
        model, named = self._dae.system.model, []
        for source in dict.fromkeys(self._watch.sources[switch] for switch in sorted(switches)):
            named.append(f"{text(source)[:_LONGEST_SHOWN]} in {listing(users_of(model, source), 3)}")
        return (
            f"The switch {listing(named, 2) or 'of the model'} chatters: each side drives the model straight back to "
            "the other. Give it hysteresis with model.switch, or a ramp in place of its jump."
        )


class _Bound:
    """A function that reads the same arrays at each call, and writes its `results`."""

    def __init__(self, function: ca.Function, arrays: tuple[Floats, ...]) -> None:
        self.function = function
        self._buffer, self._run = function.buffer()
        self._arrays = arrays
        self.results = [np.zeros(function.nnz_out(index)) for index in range(function.n_out())]
        for index, array in enumerate(arrays):
            self._buffer.set_arg(index, array.data)
        for index, result in enumerate(self.results):
            self._buffer.set_res(index, result.data)

    def __call__(self) -> list[Floats]:
        self._run()
        return self.results
