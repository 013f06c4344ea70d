"""Tries one step of a DAE, estimates its error, and checks whether it could have skipped an event.

Each switching function is interpolated by a quartic in Bézier form, which has no more roots than its control points
have sign changes (Farin, Curves and Surfaces for CAGD, 2002).
"""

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
from eqmodel.numeric.integration.rosenbrock import GAMMA, TrialStep, dense_output, rodas_step, unrolled_solver
from eqmodel.numeric.integration.switch_modes import SwitchModes

# The fractions of a step at which switching functions are sampled. They are uneven, to avoid aliasing.
_FRACTIONS = np.array([0, 0.19, 0.5, 0.77, 1])
# The matrix from those samples to the Bézier control points of the quartic through them.
_TO_BEZIER = np.linalg.inv([[math.comb(4, k) * s**k * (1 - s) ** (4 - k) for k in range(5)] for s in _FRACTIONS])
# The weights that give the quartic's distance from a cubic, and its limit as a fraction of the function's value.
_ROUGHNESS, _ROUGH = np.array([1, -4, 6, -4, 1]) @ _TO_BEZIER / 128, 0.02
# The error that makes a step about half as long.
_HALVING = 12
# The largest relative residual at mid-step. It catches a misleading Jacobian, such as that of a square root at zero.
_DEFECT = 0.05
# The fraction of its term scale that is added to a state's error scale, to cover rounding.
_STATE_TERM_SCALE = 1e-6
# Positions in a step's output. The crossing is 1 if a margin is negative at the step's end, and 2 at its start.
ERROR, CROSSING, BODY = 0, 1, 2


@dataclass(frozen=True)
class Accuracy:
    """Error tolerances.

    The error allowed in w is `relative` * (abs(w) + `of_peak` * peak + `of_term_scale` * term scale). The peak is the
    variable's largest magnitude so far. For the term scale, see `TrialStep`.
    """

    relative: float
    of_peak: float
    of_term_scale: float
    # In seconds.
    longest_step: float = math.inf


class Stepper:
    """Takes trial steps in place.

    `run` reads `w`, `peaks`, `clock` (the time and the step size), `context`, `q` and `tolerances`. It writes `out`:
    the error, the crossing, the context, the start of w, the two dense-output coefficients, the end of w, and the new
    peaks. There is one peak for each of the `groups`, which are the variables by name. `tolerances` ends with a lower
    limit for each peak.
    """

    def __init__(self, dae: Dae) -> None:
        self.dae, self.watch = dae, SwitchModes(dae)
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
        mass = ca.sparsify(ca.diag(ca.DM(dae.is_state.astype(float))))
        matrix = mass / (GAMMA * self._h) - ca.jacobian(f, dae.w)
        by_time = ca.densify(ca.jacobian(f, dae.elapsed, FORWARD))
        return matrix, f, by_time, ca.vertcat(dae.magnitudes, dae.kind.zeros(f.numel() - dae.size))

    def _judging(self, trial: TrialStep, also: list[Symbolic]) -> ca.Function:
        return self.dae.function(*self._judged(trial), also=[self._h, self._peaks, self._tolerances, *also])

    def _bound(self, function: ca.Function, arrays: list[Floats]) -> Callable[[], None]:
        self._buffer, run = function.buffer()
        for index, array in enumerate([*self._arrays, *arrays]):
            self._buffer.set_arg(index, array.data)
        for index, array in enumerate([self.out, self.errors]):
            self._buffer.set_res(index, array.data)
        return run

    def pieces(self) -> tuple[ca.Function, ca.Function]:
        """The functions that linearise the DAE and judge a step, for code that computes the stages itself."""
        dae, (matrix, *start) = self.dae, self._linearised()
        symbols = [dae.kind.sym(name, dae.w.numel()) for name in TrialStep._fields]
        linearise = ca.Function("linearise", [*dae.arguments, self._h], [matrix, *map(ca.densify, start)])
        return linearise, self._judging(TrialStep(*symbols), symbols)

    def _as_one_function(self) -> Callable[[], None]:
        dae = self.dae
        matrix, *start = self._linearised()

        def f(w: Symbolic, since: Symbolic) -> Symbolic:
            return self.rates(w, dae.elapsed + since, dae.context, dae.q)

        mass = ca.SX(ca.DM(dae.is_state.astype(float)))
        trial = rodas_step(f, unrolled_solver(matrix, dae.is_state), mass, (dae.w, *start), self._h)
        return self._bound(self._judging(trial, []), [])

    def _by_numpy(self) -> Callable[[], None]:
        dae, mass = self.dae, self.dae.is_state.astype(float)
        linearising, judging = self.pieces()
        pattern, rates, linearise = Pattern(linearising.sparsity_out(0)), Caller(self.rates), Caller(linearising)
        found = np.zeros((len(TrialStep._fields), len(mass)))
        judge = self._bound(judging, list(found))

        def f(w: Floats, since: float) -> Floats:
            return rates(w, self.clock[:1] + since, self.context, self.q)[0]

        def run() -> None:
            nonzeros, *start = linearise(*self._arrays[:5])
            scales = np.tile(np.maximum(self.peaks, self.tolerances[3:])[self.group_of], 1 + len(dae.by))
            solve = pattern.factorise(nonzeros, scales)
            found[:] = rodas_step(f, solve, mass, (self.w, *start), self.clock[1]) if solve else np.nan  # type: ignore[arg-type]
            judge()

        return run

    def _judged(self, trial: TrialStep) -> list[Symbolic]:
        dae, size = self.dae, self.dae.size
        members = [np.flatnonzero(self.group_of == group).tolist() for group in range(len(self.groups))]
        largest = ca.vertcat(dae.kind(0, 1), *(ca.mmax(ca.fabs(trial.end[own, 0])) for own in members))
        peaks = ca.fmax(self._peaks, largest)
        errors = self._errors(TrialStep(*(part[:size, 0] for part in trial)), ca.fmax(peaks, self._tolerances[3:, 0]))
        hidden, crossing = self._switches(trial)
        is_finite = ca.sum1(ca.fabs(trial.end)) + ca.sum1(ca.fabs(trial.correction)) < np.inf
        error = ca.if_else(is_finite, ca.mmax(ca.vertcat(0, errors, hidden, *self._strides(trial))), np.inf)
        return [ca.vertcat(error, crossing, dae.context, dae.w, trial.dense_2, trial.dense_3, trial.end, peaks), errors]

    def _errors(self, trial: TrialStep, peaks: Symbolic) -> Symbolic:
        """The error of each value, as a multiple of its tolerance."""
        dae, (relative, of_peak, of_term_scale) = self.dae, ca.vertsplit(self._tolerances[:3])
        w, peaks, state_count = dae.w[: dae.size, 0], peaks[self.group_of.tolist(), 0], dae.state_count
        term_scale = ca.vertcat(
            _STATE_TERM_SCALE * trial.term_scale[:state_count, 0], of_term_scale * trial.term_scale[state_count:, 0]
        )
        allowed = relative * (ca.fmax(ca.fabs(w), ca.fabs(trial.end)) + of_peak * peaks + ca.fabs(term_scale))
        errors = ca.fmax(ca.fabs(trial.error), ca.fabs(trial.correction)) / allowed
        at_peaks = ca.vertcat(ca.sign(w + 1e-300) * peaks, dae.w[dae.size :, 0])
        usual = dae.called(dae.function(dae.magnitudes), at_peaks, *dae.arguments[1:])[0][state_count:, 0]
        negligible = ca.vertcat(allowed[:state_count, 0] / self._h, relative * ca.fmax(usual, 0))
        # The magnitudes at mid-step are included, since the terms may be zero at either end.
        halfway = ca.vertcat(dense_output(w, trial.end, trial.dense_2, trial.dense_3, 0.5), dae.w[dae.size :, 0])
        magnitudes = dae.called(dae.function(dae.magnitudes), halfway, dae.elapsed + self._h / 2, dae.context, dae.q)[0]
        return ca.fmax(errors, ca.fabs(trial.defect) / (_DEFECT * (dae.magnitudes + magnitudes) + negligible))

    def _sampled(self, trial: TrialStep, *values: Symbolic) -> list[tuple[Symbolic, ...]]:
        """Evaluate each expression on the dense output, at the sampled fractions of the step."""
        dae, function, found = self.dae, self.dae.function(*values), []
        for fraction in _FRACTIONS.tolist():
            w = {0: dae.w, 1: trial.end}.get(
                fraction, dense_output(dae.w, trial.end, trial.dense_2, trial.dense_3, fraction)
            )
            found.append(dae.called(function, w, dae.elapsed + fraction * self._h, dae.context, dae.q))
        return list(zip(*found, strict=True))

    def _strides(self, trial: TrialStep) -> list[Symbolic]:
        """An error measure for each narrow peak that the step could skip."""
        if not self.watch.features:
            return []
        values = ca.horzcat(*self._sampled(trial, self.watch.arguments)[0])
        points, found, start = ca.horzsplit(values @ ca.sparsify(ca.DM(_TO_BEZIER.T), 1e-12)), [], 0
        low, high, is_defined = reduce(ca.fmin, points), reduce(ca.fmax, points), ca.sum2(ca.fabs(values)) < np.inf
        for feature in self.watch.features:
            own = slice(start, start := start + feature.argument.numel())
            found.append(ca.if_else(is_defined[own], ca.fmin(feature.strides(low[own], high[own]), 4) ** 4, 0))
        return found

    def _switches(self, trial: TrialStep) -> tuple[Symbolic, Symbolic]:
        """An error measure for each switching function that is unresolved or may cross twice, and the crossing flag."""
        dae, watch = self.dae, self.watch
        margins, kinks = self._sampled(trial, watch.margins, watch.kinks)
        crossing = ca.mmax(ca.vertcat(0, margins[-1] < 0, 2 * (margins[0] < 0)))
        side = ca.if_else(kinks[0] == 0, ca.sign(kinks[-1]), ca.sign(kinks[0])) if watch.kinks.numel() else 1
        curved = watch.curved.tolist()
        values = ca.horzcat(*(ca.vertcat(m[curved, 0], side * k) for m, k in zip(margins, kinks, strict=True)))
        if not values.numel():
            return dae.kind(0, 1), crossing
        bands = ca.vertcat(watch.bands[curved, 0], self._tolerances[0] * watch.kink_magnitudes / 10)
        below = [point < -bands for point in ca.horzsplit(values @ ca.sparsify(ca.DM(_TO_BEZIER.T), 1e-12))[1:]]
        returns = sum(ca.logic_and(early, ca.logic_not(late)) for early, late in combinations(below, 2))
        largest = ca.fmax(ca.fabs(values[:, 0]), ca.fmax(ca.fabs(values[:, 2]), ca.fabs(values[:, -1])))
        roughness = ca.fabs(values @ ca.DM(_ROUGHNESS)) / (_ROUGH * largest + bands)
        is_defined = ca.sum2(ca.fabs(values)) < np.inf
        return ca.if_else(is_defined, ca.fmax(roughness, _HALVING * (returns > 0)), 0), crossing
