"""Tries one step of a DAE, and judges its error and whether a switch could hide in it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import combinations

import casadi as ca
import numpy as np

from eqmodel.numeric.assembly.system import FORWARD
from eqmodel.numeric.backend.calls import Caller, Floats, Pattern
from eqmodel.numeric.backend.term_magnitudes import Symbolic
from eqmodel.numeric.integration.dae import Dae
from eqmodel.numeric.integration.rosenbrock import GAMMA, Trial, advanced, between, unrolled_solver
from eqmodel.numeric.integration.switch_modes import Watch

# Where in a step the switching functions are taken. Uneven, so that no period fits between them.
_SHARES = np.array([0, 0.19, 0.5, 0.77, 1])
# From those values to the Bezier points of the quartic through them, which has no more roots than they change sign.
_TO_BEZIER = np.linalg.inv([[math.comb(4, k) * s**k * (1 - s) ** (4 - k) for k in range(5)] for s in _SHARES])
# And to its distance from a cubic. That may be this share of the function, or the function is not resolved.
_ROUGHNESS, _ROUGH = np.array([1, -4, 6, -4, 1]) @ _TO_BEZIER / 128, 0.02
# The error that makes a step about half as long.
_HALVING = 12
# Half way, an equation holds to this share of its terms. Else the Jacobian misleads, as that of a root does at zero.
_DEFECT = 0.05
# The slack that a stored value is allowed: enough to cover the rounding of its terms.
_STORED_SLACK = 1e-6
# What a step reports first. A crossing is 1 at its end, and 2 or more at its start.
ERROR, CROSSING, BODY = 0, 1, 2


@dataclass(frozen=True)
class Accuracy:
    """A value may err by `relative` of: itself, `of_peak` of its largest size, and `of_slack` of its slack."""

    relative: float
    of_peak: float
    of_slack: float
    # In seconds.
    longest_step: float = math.inf


class Stepper:
    """Works in place: `run` reads `w`, `peaks`, `clock` (time and step), `context`, `q` and `tolerances`.

    It writes `out`: the error, the crossing, the context, then the start, bend, twist and end of w, and the new peaks.
    The peaks are those of the `groups`, each a variable or a store. `tolerances` end with a least peak for each.
    """

    def __init__(self, dae: Dae) -> None:
        self.dae, self.watch = dae, Watch(dae)
        self.groups, self.group_of = np.unique(dae.names, return_inverse=True)
        kind, count, groups = dae.kind, dae.w.numel(), len(self.groups)
        self.state = np.zeros(count + groups)
        self.w, self.peaks = self.state[:count], self.state[count:]
        self.clock, self.tolerances = np.zeros(2), np.zeros(3 + groups)
        self.context, self.q = np.zeros(dae.context.numel()), np.zeros(dae.q.numel())
        self.out, self.errors = np.zeros(BODY + len(self.context) + 4 * count + groups), np.zeros(dae.size)
        self.reached = self.out[len(self.out) - len(self.state) :]
        self._arrays = [self.w, self.clock[:1], self.context, self.q, self.clock[1:], self.peaks, self.tolerances]
        self._h, self._peaks, self._tolerances = (kind.sym("s", len(array)) for array in self._arrays[4:])
        self.rates = dae.function(dae.with_sensitivities(dae.f))

    @cached_property
    def run(self) -> Callable[[], None]:
        return self._as_one_function() if self.dae.is_small else self._by_numpy()

    def _linearised(self) -> tuple[Symbolic, Symbolic, Symbolic, Symbolic]:
        dae = self.dae
        f = dae.with_sensitivities(dae.f)
        mass = ca.sparsify(ca.diag(ca.DM(dae.is_stored.astype(float))))
        matrix = mass / (GAMMA * self._h) - ca.jacobian(f, dae.w)
        by_time = ca.densify(ca.jacobian(f, dae.elapsed, FORWARD))
        return matrix, f, by_time, ca.vertcat(dae.sizes, dae.kind.zeros(f.numel() - dae.size))

    def _judging(self, trial: Trial, also: list[Symbolic]) -> ca.Function:
        return self.dae.function(*self._judged(trial), also=[self._h, self._peaks, self._tolerances, *also])

    def _bound(self, function: ca.Function, arrays: list[Floats]) -> Callable[[], None]:
        self._buffer, run = function.buffer()
        for index, array in enumerate([*self._arrays, *arrays]):
            self._buffer.set_arg(index, array.data)
        for index, array in enumerate([self.out, self.errors]):
            self._buffer.set_res(index, array.data)
        return run

    def pieces(self) -> tuple[ca.Function, ca.Function]:
        """For stages that are taken elsewhere: what gives a step's matrix and start, and what judges its trial."""
        dae, (matrix, *start) = self.dae, self._linearised()
        symbols = [dae.kind.sym(name, dae.w.numel()) for name in Trial._fields]
        linearise = ca.Function("linearise", [*dae.arguments, self._h], [matrix, *map(ca.densify, start)])
        return linearise, self._judging(Trial(*symbols), symbols)

    def _as_one_function(self) -> Callable[[], None]:
        dae = self.dae
        matrix, *start = self._linearised()

        def f(w: Symbolic, since: Symbolic) -> Symbolic:
            return self.rates(w, dae.elapsed + since, dae.context, dae.q)

        mass = ca.SX(ca.DM(dae.is_stored.astype(float)))
        trial = advanced(f, unrolled_solver(matrix, dae.is_stored), mass, (dae.w, *start), self._h)
        return self._bound(self._judging(trial, []), [])

    def _by_numpy(self) -> Callable[[], None]:
        dae, mass = self.dae, self.dae.is_stored.astype(float)
        linearising, judging = self.pieces()
        pattern, rates, linearise = Pattern(linearising.sparsity_out(0)), Caller(self.rates), Caller(linearising)
        found = np.zeros((len(Trial._fields), len(mass)))
        judge = self._bound(judging, list(found))

        def f(w: Floats, since: float) -> Floats:
            return rates(w, self.clock[:1] + since, self.context, self.q)[0]

        def run() -> None:
            nonzeros, *start = linearise(*self._arrays[:5])
            scales = np.tile(np.maximum(self.peaks, self.tolerances[3:])[self.group_of], 1 + len(dae.by))
            solve = pattern.factorise(nonzeros, scales)
            found[:] = advanced(f, solve, mass, (self.w, *start), self.clock[1]) if solve else np.nan  # type: ignore[arg-type]
            judge()

        return run

    def _judged(self, trial: Trial) -> list[Symbolic]:
        dae, size = self.dae, self.dae.size
        members = [np.flatnonzero(self.group_of == group).tolist() for group in range(len(self.groups))]
        largest = ca.vertcat(dae.kind(0, 1), *(ca.mmax(ca.fabs(trial.end[own, 0])) for own in members))
        peaks = ca.fmax(self._peaks, largest)
        errors = self._errors(Trial(*(part[:size, 0] for part in trial)), ca.fmax(peaks, self._tolerances[3:, 0]))
        hidden, crossing = self._switches(trial)
        is_finite = ca.sum1(ca.fabs(trial.end)) + ca.sum1(ca.fabs(trial.drift)) < np.inf
        error = ca.if_else(is_finite, ca.mmax(ca.vertcat(0, errors, hidden, *self._strides(trial))), np.inf)
        return [ca.vertcat(error, crossing, dae.context, dae.w, trial.bend, trial.twist, trial.end, peaks), errors]

    def _errors(self, trial: Trial, peaks: Symbolic) -> Symbolic:
        """Each as a multiple of what is allowed."""
        dae, (relative, of_peak, of_slack) = self.dae, ca.vertsplit(self._tolerances[:3])
        w, peaks, stored = dae.w[: dae.size, 0], peaks[self.group_of.tolist(), 0], dae.stored
        slack = ca.vertcat(_STORED_SLACK * trial.slack[:stored, 0], of_slack * trial.slack[stored:, 0])
        allowed = relative * (ca.fmax(ca.fabs(w), ca.fabs(trial.end)) + of_peak * peaks + ca.fabs(slack))
        errors = ca.fmax(ca.fabs(trial.error), ca.fabs(trial.drift)) / allowed
        at_peaks = ca.vertcat(ca.sign(w + 1e-300) * peaks, dae.w[dae.size :, 0])
        usual = dae.called(dae.function(dae.sizes), at_peaks, *dae.arguments[1:])[0][stored:, 0]
        negligible = ca.vertcat(allowed[:stored, 0] / self._h, relative * ca.fmax(usual, 0))
        # Terms that start from zero, or end there, are judged by what they are half way.
        halfway = ca.vertcat(between(w, trial.end, trial.bend, trial.twist, 0.5), dae.w[dae.size :, 0])
        sizes = dae.called(dae.function(dae.sizes), halfway, dae.elapsed + self._h / 2, dae.context, dae.q)[0]
        return ca.fmax(errors, ca.fabs(trial.defect) / (_DEFECT * (dae.sizes + sizes) + negligible))

    def _sampled(self, trial: Trial, *values: Symbolic) -> list[tuple[Symbolic, ...]]:
        """Each, at the shares of the step."""
        dae, function, found = self.dae, self.dae.function(*values), []
        for share in _SHARES.tolist():
            w = {0: dae.w, 1: trial.end}.get(share, between(dae.w, trial.end, trial.bend, trial.twist, share))
            found.append(dae.called(function, w, dae.elapsed + share * self._h, dae.context, dae.q))
        return list(zip(*found, strict=True))

    def _strides(self, trial: Trial) -> list[Symbolic]:
        """An error for each feature that the step could pass over."""
        if not self.watch.features:
            return []
        values = ca.horzcat(*self._sampled(trial, self.watch.arguments)[0])
        points, found, start = ca.horzsplit(values @ ca.sparsify(ca.DM(_TO_BEZIER.T), 1e-12)), [], 0
        low, high, is_defined = reduce(ca.fmin, points), reduce(ca.fmax, points), ca.sum2(ca.fabs(values)) < np.inf
        for feature in self.watch.features:
            own = slice(start, start := start + feature.argument.numel())
            found.append(ca.if_else(is_defined[own], ca.fmin(feature.strides(low[own], high[own]), 4) ** 4, 0))
        return found

    def _switches(self, trial: Trial) -> tuple[Symbolic, Symbolic]:
        """An error for each function that is not resolved or may cross twice; and where a margin is negative."""
        dae, watch = self.dae, self.watch
        margins, kinks = self._sampled(trial, watch.margins, watch.kinks)
        crossing = ca.mmax(ca.vertcat(0, margins[-1] < 0, 2 * (margins[0] < 0)))
        side = ca.if_else(kinks[0] == 0, ca.sign(kinks[-1]), ca.sign(kinks[0])) if watch.kinks.numel() else 1
        curved = watch.curved.tolist()
        values = ca.horzcat(*(ca.vertcat(m[curved, 0], side * k) for m, k in zip(margins, kinks, strict=True)))
        if not values.numel():
            return dae.kind(0, 1), crossing
        bands = ca.vertcat(watch.bands[curved, 0], self._tolerances[0] * watch.kink_sizes / 10)
        below = [point < -bands for point in ca.horzsplit(values @ ca.sparsify(ca.DM(_TO_BEZIER.T), 1e-12))[1:]]
        returns = sum(ca.logic_and(early, ca.logic_not(late)) for early, late in combinations(below, 2))
        largest = ca.fmax(ca.fabs(values[:, 0]), ca.fmax(ca.fabs(values[:, 2]), ca.fabs(values[:, -1])))
        roughness = ca.fabs(values @ ca.DM(_ROUGHNESS)) / (_ROUGH * largest + bands)
        is_defined = ca.sum2(ca.fabs(values)) < np.inf
        return ca.if_else(is_defined, ca.fmax(roughness, _HALVING * (returns > 0)), 0), crossing
