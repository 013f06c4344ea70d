"""Derivative-free minimisation of a costly function with a known error, such as a total of a dynamic year.

COBYQA does the search (Ragonneau, Model-Based Derivative-Free Optimization Methods and Software, PhD thesis, The Hong
Kong Polytechnic University, 2022). A separate check then polls the points around its result, and accepts it only if
none is better by more than the error.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from scipy.optimize import NonlinearConstraint, linprog, minimize

from eqmodel.numeric.backend.calls import Floats

# In units of the variables, which are scaled so that 1 is a large change.
_FIRST_RADIUS, _LAST_RADIUS, NEAR, _FAR = 0.5, 0.02, 0.1, 1.0
_EVALUATIONS, _ROUNDS = 20, 5
# Relative differences in the objective below this are never trusted.
_LEAST_ERROR = 1e-5
# The errors are estimates, so a point counts as worse only by this multiple of them.
_CLEARLY = 5
# A step towards a constraint stops short by this fraction, since the constraint may be curved.
_SHORT = 0.05


@dataclass(frozen=True)
class TrialPoint:
    """One evaluation. It is feasible if no `excess` is positive. `value` is NaN where the function is undefined."""

    z: Floats
    value: float
    error: float
    excess: Floats

    @property
    def is_feasible(self) -> bool:
        return bool(np.isfinite(self.value) and (self.excess <= 0).all())


@dataclass(frozen=True)
class DerivativeFreeResult:
    """The best point that a search found, and whether it passed the check.

    `derivatives` are those of the value and of each excess. `unbounded`, `idle` and `flat` hold positions of variables.
    """

    best: TrialPoint
    is_optimal: bool = False
    derivatives: Floats | None = None
    unbounded: tuple[int, ...] = ()
    idle: tuple[int, ...] = ()
    flat: tuple[int, ...] = ()


class DerivativeFreeSearch:
    """A search within bounds, which caches every evaluation."""

    def __init__(self, function: Callable[[Floats], TrialPoint], lower: Floats, upper: Floats) -> None:
        self._function, self._lower, self._upper = function, lower, upper
        self._tried: dict[bytes, TrialPoint] = {}

    def at(self, z: Floats) -> TrialPoint:
        z = np.clip(z, self._lower, self._upper) + 0.0
        if (key := z.round(9).tobytes()) not in self._tried:
            self._tried[key] = self._function(z)
        return self._tried[key]

    def run(self, start: Floats) -> DerivativeFreeResult:
        best, radius = self.at(start), _FIRST_RADIUS
        if not len(start):
            return DerivativeFreeResult(best, best.is_feasible, np.zeros((1 + len(best.excess), 0)))
        for _ in range(_ROUNDS):
            best, radius = self._searched(best, radius), NEAR
            if not np.isfinite(best.value):
                break
            derivatives, around = self._poll(best)
            better = [each for each in around if _beats(each, best)]
            if not better and best.is_feasible:
                best = min((each for each in (best, *around) if each.is_feasible), key=lambda each: each.value)
                found = self._poll_further(best, derivatives)
                if found.unbounded or found.best is best:
                    return found
                better = [found.best]
            if not better:
                break
            best = min(better, key=_rank)
        return DerivativeFreeResult(best, unbounded=tuple(np.flatnonzero(np.abs(best.z - start) > 10 * _FAR).tolist()))

    def _searched(self, start: TrialPoint, radius: float) -> TrialPoint:
        seen, scale = [start], abs(start.value) if start.value and np.isfinite(start.value) else 1.0

        def value(z: Floats) -> float:
            seen.append(self.at(z))
            return seen[-1].value / scale

        limits = [NonlinearConstraint(lambda z: self.at(z).excess, -np.inf, 0)] if len(start.excess) else []
        options = {"initial_tr_radius": radius, "final_tr_radius": _LAST_RADIUS, "maxfev": _EVALUATIONS * len(start.z)}
        reach = np.fmax(self._lower, start.z - 5 * _FAR), np.fmin(self._upper, start.z + 5 * _FAR)
        end = minimize(value, start.z, method="COBYQA", bounds=np.transpose(reach), constraints=limits, options=options)
        best, last = min(seen, key=_rank), self.at(end.x)
        # An end just outside a constraint is nearer the optimum than a feasible point well inside.
        restored = [each for each in self._poll(last)[1] if each.is_feasible] if last.value < best.value else []
        return min([best, *restored], key=_rank)

    def _poll(self, centre: TrialPoint) -> tuple[Floats, list[TrialPoint]]:
        """Central-difference gradients, and trial points: along each variable and pair, and at the linear optimum."""
        steps, found, derivatives = NEAR * np.eye(len(centre.z)), [], []
        for number, step in enumerate(steps):
            ahead, behind = self.at(centre.z + step), self.at(centre.z - step)
            rise = np.append(ahead.value - behind.value, ahead.excess - behind.excess)
            derivatives.append(rise / ((ahead.z - behind.z)[number] or np.inf))
            found += [ahead, behind]
        gradients = np.array(derivatives).T
        if not np.isfinite(gradients).all():
            return gradients, found
        for reach in (NEAR, NEAR / 4):
            box = np.transpose([np.fmax(self._lower - centre.z, -reach), np.fmin(self._upper - centre.z, reach)])
            for short in (_SHORT, 5 * _SHORT):
                room = -centre.excess - short * reach * np.abs(gradients[1:]).sum(axis=1) / 5
                program = linprog(gradients[0], gradients[1:], room, bounds=box)
                if program.success:
                    found.append(self.at(centre.z + program.x))
                    if found[-1].is_feasible:
                        break
        for (a, b), sign in product(combinations(steps, 2), (1, -1)):
            downhill = -np.sign(gradients[0] @ (a + sign * b)) or 1
            found.append(self.at(centre.z + downhill * (a + sign * b)))
        return gradients, found

    def _poll_further(self, best: TrialPoint, derivatives: Floats) -> DerivativeFreeResult:
        """Poll further out along each variable until the value is clearly worse, in case this is a plateau."""
        unbounded, idle, flat = [], [], []
        for number, step in enumerate(np.eye(len(best.z))):
            near = [self.at(best.z + sign * NEAR * step) for sign in (1, -1)]
            if all(each.value == best.value and (each.excess == best.excess).all() for each in near):
                far = [self.at(best.z + sign * _FAR * step) for sign in (1, -1)]
                if all(each.value == best.value for each in far):
                    idle.append(number)
                    continue
            for sign, end in ((1, self._upper[number]), (-1, self._lower[number])):
                for reach in (NEAR, _FAR, 3 * _FAR):
                    there = self.at(best.z + sign * reach * step)
                    if _beats(there, best):
                        return DerivativeFreeResult(there)
                    rise = there.value - best.value
                    is_worse = rise > _CLEARLY * max(best.error + there.error, _LEAST_ERROR * abs(best.value))
                    if not there.is_feasible or is_worse or there.z[number] == end:
                        break
                    flat += [number] if reach >= _FAR else []
                else:
                    unbounded += [number] if np.isinf(end) else []
        return DerivativeFreeResult(
            best,
            not unbounded and bool(np.isfinite(derivatives).all()),
            derivatives,
            tuple(unbounded),
            tuple(idle),
            tuple(flat),
        )


def _rank(tried: TrialPoint) -> tuple[float, float]:
    return (float(tried.excess.max(initial=0)), tried.value) if np.isfinite(tried.value) else (np.inf, np.inf)


def _beats(one: TrialPoint, other: TrialPoint) -> bool:
    if not other.is_feasible:
        return _rank(one) < _rank(other)
    return one.is_feasible and one.value < other.value - max(other.error, _LEAST_ERROR * abs(other.value))
