"""Refines a point by active-set Newton steps, and checks the KKT and second-order conditions there.

A point is a local optimum if it is feasible, the Newton step is negligible on the local scales, and every Lagrange
multiplier has the right sign. Where the reduced Hessian is not clearly positive definite, probes along the doubtful
directions must also find no better point. No tolerance depends on the width of a variable's range.

The conditions are those of Nocedal and Wright, Numerical Optimization, 2nd ed., Springer, 2006.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.optimization.active_set import ReducedQP, solve_qp, tolerance
from eqmodel.numeric.optimization.nlp import NLP
from eqmodel.numeric.optimization.restoration import feasible_step, restored

Status = Literal["optimal", "infeasible", "undefined", "stalled", "unbounded", "kinks"]

_ITERATIONS = 60
# A step that fails is cut to a quarter, at most this many times.
_CUTS = 10
# A variable this far below its nominal size may be on its way to zero, and one this far above it to infinity.
_VANISHING, _DIVERGED = 1e-6, 1e15
# A gain this far below the objective's initial magnitude, or near underflow, indicates an asymptote.
_NEGLIGIBLE_GAIN, _UNDERFLOW = 1e-30, 1e-200
# A relative curvature below the first value, here or the second value away, does not establish a minimum.
_DOUBTFUL, _LITTLE_WAY = 1e-3, 1e-4
# Probes lengthen by this factor, out to this many nominal sizes.
_PROBE_GROWTH, _FURTHEST = 6.0, 1e3
_MIXED_PROBES = 12


@dataclass(frozen=True)
class LocalResult:
    """The result of a local search. `qp` is the last subproblem. `value` is infinite unless z is feasible."""

    status: Status
    z: Floats
    value: float = np.inf
    qp: ReducedQP | None = None


def refine_and_check(nlp: NLP, start: Floats) -> LocalResult:
    """Restore feasibility, refine the point by Newton steps, and check whether it is a local optimum.

    Each step stays feasible and loses no more than rounding error, so the result is no worse than a feasible start.
    """
    with np.errstate(all="ignore"):
        if not np.isfinite(nlp.values(start)[0]).all():
            return LocalResult("undefined", start)
        z = restored(nlp, start, nlp.scales(start))
        return LocalResult("infeasible", start) if z is None else _newton_iteration(nlp, z)


def _newton_iteration(nlp: NLP, z: Floats) -> LocalResult:
    first_magnitude, before = nlp.values(z)[1][0], np.inf
    zeroed: set[bytes] = set()
    for _ in range(_ITERATIONS):
        qp = solve_qp(nlp, z)
        if qp is None:
            break
        is_stationary = qp.is_stationary
        if not is_stationary and _is_unbounded(qp, first_magnitude):
            return LocalResult("unbounded", z, qp.iterate.y[0], qp)
        is_slow = qp.length > before / 4
        # Far from zero, a step that is short relative to the value may still gain much.
        is_negligible = is_slow and qp.gain <= qp.resolution
        is_converged = is_stationary and (is_negligible or qp.length <= 100 * nlp.noise) and _is_on_its_limits(qp)
        following = _at_zero(qp, zeroed)
        if following is None and not is_converged:
            following = _line_search(qp, further=is_slow and not is_stationary)
        if following is None:
            following = _probe(qp)
            if following is None:
                return LocalResult("optimal" if is_stationary else "stalled", z, qp.iterate.y[0], qp)
        z, before = following, qp.length
    return LocalResult("stalled", z, nlp.values(z)[0][0])


def _is_on_its_limits(qp: ReducedQP) -> bool:
    iterate, sides = qp.iterate, qp.active.sides
    gaps = np.abs(iterate.constraint_values - np.where(sides > 0, iterate.low, iterate.high))
    slack = qp.nlp.noise * np.concatenate([iterate.magnitudes[1:] + iterate.norms[: iterate.rows], np.zeros(len(qp.z))])
    return bool((gaps <= slack)[(sides != 0) & ~iterate.is_equality].all())


def outward(qp: ReducedQP) -> np.ndarray:
    """The variables that the step takes away from zero, with no bound in their way."""
    bound = np.where(qp.step > 0, qp.nlp.upper, qp.nlp.lower)
    is_moving = np.abs(qp.step) > tolerance(qp.nlp) * qp.iterate.scales
    return np.isinf(bound) & (qp.step * qp.z > 0) & is_moving


def _is_unbounded(qp: ReducedQP, first_magnitude: float) -> bool:
    leaving = outward(qp)
    is_far = (np.abs(qp.z) > _DIVERGED * qp.nlp.nominal)[leaving].any()
    is_negligible = (
        leaving.any() and qp.length > _DOUBTFUL and qp.gain < max(_NEGLIGIBLE_GAIN * first_magnitude, _UNDERFLOW)
    )
    return bool(is_far or is_negligible) and qp.iterate.ratio_test(qp.step, qp.active)[0] > 1 / tolerance(qp.nlp)


def _at_zero(qp: ReducedQP, tried: set[bytes]) -> Floats | None:
    """Try zero itself, once. A variable that tends to zero never converges relative to its own value."""
    vanishing = (qp.z != 0) & (np.abs(qp.z) < _VANISHING * qp.nlp.nominal)
    vanishing &= np.abs(qp.step) > _DOUBTFUL * np.abs(qp.z)
    if not vanishing.any() or vanishing.tobytes() in tried:
        return None
    tried.add(vanishing.tobytes())
    found = feasible_step(qp, -qp.z * vanishing)
    return found[0] if found and found[1] <= qp.resolution else None


def _line_search(qp: ReducedQP, *, further: bool) -> Floats | None:
    """A line search along the Newton step, up to the first blocking limit. With `further`, it may extend the step."""
    room, limit, side = qp.iterate.ratio_test(qp.step, qp.active)

    def attempt(fraction: float) -> tuple[Floats, float] | None:
        return feasible_step(
            qp, min(fraction, room) * qp.step, qp.active.adding(limit, side) if 0 < room <= fraction else None
        )

    fraction = 1.0 if room > 0 or qp.length > tolerance(qp.nlp) else 0.0
    for _ in range(_CUTS):
        best = attempt(fraction)
        # A shortened step must gain something, or the iteration could cycle around a kink.
        if best and best[1] <= (qp.resolution if fraction == 1 or not qp.step.any() else -qp.resolution):
            break
        fraction = min(fraction, room) / 4
    else:
        return None
    # With no limit ahead, a step at most doubles a variable, so that an asymptote is seen before it underflows.
    most = room if room < np.inf else 1 / qp.length if qp.length else 0
    while further and 1 <= fraction < most:
        fraction *= 3
        longer = attempt(fraction)
        if longer is None or longer[1] > best[1]:
            break
        best = longer
    return None if np.array_equal(best[0], qp.z) else best[0]


def doubtful_directions(qp: ReducedQP) -> tuple[ReducedQP, Floats]:
    """The QP without its weakly active limits, and its directions whose curvature may be zero or negative."""
    nlp, scales = qp.nlp, qp.iterate.scales
    relaxed = ReducedQP(qp.iterate, qp.active.without(qp.weak)) if len(qp.weak) else qp
    if not relaxed.directions.size:
        return relaxed, relaxed.directions
    # Near an inflection point the curvature is positive, but negligible compared with that nearby.
    offset = relaxed.directions @ np.random.default_rng(0).uniform(0.5, 1, relaxed.directions.shape[1])
    nearby = np.clip(qp.z + _LITTLE_WAY * offset / np.abs(offset / scales).max(), nlp.lower, nlp.upper)
    there = np.nan_to_num(nlp.hessian(nearby, relaxed.weights), nan=0, posinf=0, neginf=0)
    curvatures, axes = relaxed.principal(np.abs(relaxed.hessian) + np.abs(there))
    is_doubtful = curvatures < _DOUBTFUL
    changed = np.abs(np.einsum("ij,ij->j", axes, (there - relaxed.hessian) @ axes)) > curvatures / 2
    return relaxed, axes[:, is_doubtful | changed]


def _probes(qp: ReducedQP) -> Iterator[tuple[ReducedQP, Floats]]:
    if qp.downhill.any():
        yield qp, qp.downhill
    relaxed, axes = doubtful_directions(qp)
    axes = axes / np.abs(axes / qp.iterate.scales[:, None]).max(axis=0, initial=0)
    directions = [*axes.T[: 2 * _MIXED_PROBES]]
    if axes.shape[1] > 1:
        directions += [*(axes @ np.random.default_rng(0).normal(size=(axes.shape[1], _MIXED_PROBES))).T]
    for direction in directions:
        yield from ((relaxed, direction), (relaxed, -direction))
    # With several weakly active limits, a direction of negative curvature may have to leave them all at once.
    inward = [qp.active.sides[limit] * qp.leaving(limit) for limit in qp.weak[:_MIXED_PROBES]]
    inward = [move / np.abs(move / qp.iterate.scales).max() for move in inward]
    if inward and axes.size:
        yield from ((relaxed, move) for move in [*inward, np.sum(inward, axis=0)] if move.any())


def _in_valley(qp: ReducedQP, step: Floats) -> tuple[Floats, float] | None:
    """Step along a flat direction, and correct in the stiff ones, since the valley may be curved."""
    found, stiff = feasible_step(qp, step), qp.curvatures > _DOUBTFUL
    if found is None or found[1] <= qp.resolution or not stiff.any():
        return found
    used, axes = qp.weights != 0, qp.axes[:, stiff]
    derivatives = qp.weights[used] @ qp.nlp.gradients(found[0])[used] @ axes
    lower = feasible_step(qp, found[0] - qp.z - axes @ (derivatives / qp.curvatures[stiff]))
    return lower if lower and lower[1] < found[1] and not np.array_equal(lower[0], qp.z) else found


def _probe(qp: ReducedQP) -> Floats | None:
    """Look for a better point, by ever longer steps in each doubtful direction until the objective rises."""
    scales = qp.iterate.scales
    furthest = _FURTHEST * np.maximum(scales, qp.nlp.nominal)
    for on, direction in _probes(qp):
        # A maximum may be narrower than the tolerance, if it lies far from zero.
        is_concave = direction @ on.hessian @ direction < 0
        step = (
            direction
            / np.abs(direction / scales).max()
            * (_FURTHEST * qp.nlp.noise if is_concave else tolerance(qp.nlp))
        )
        best, lowest, last = None, -qp.resolution, qp.z
        while (np.abs(step) <= furthest).all():
            found = _in_valley(on, step) if direction is not qp.downhill else feasible_step(on, step)
            if found is None or found[1] > (10 * qp.resolution if best is None else lowest):
                break
            if found[1] < lowest:
                best, lowest = found
            if np.array_equal(found[0], last) and not np.array_equal(qp.z + step, qp.z):
                break
            step, last = _PROBE_GROWTH * step, found[0]
        if best is not None:
            return best
    return None
