"""Polishes a point by Newton's method, and decides whether it is a local optimum.

It is one if it is feasible, Newton's step is negligible on the scales there, every price has the right sign, and no
probe finds a better point in a direction that the curvature does not vouch for. No range enters a tolerance.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.optimization.active_set import Face, settled_face, tolerance
from eqmodel.numeric.optimization.nlp import Landscape
from eqmodel.numeric.optimization.restoration import moved, restored

Status = Literal["optimal", "infeasible", "undefined", "stalled", "endless", "kinks"]

_ITERATIONS = 60
# A step that fails is cut to a quarter, this often.
_CUTS = 10
# A variable this far below its nominal size may be on its way to zero, and one this far above it to infinity.
_VANISHING, _ENDLESS = 1e-6, 1e15
# A gain this far below the objective's first size comes from an asymptote, as does one near underflow.
_SPENT, _UNDERFLOW = 1e-30, 1e-200
# A curvature under this share of its terms, here or a little way off, vouches for nothing.
_DOUBTFUL, _LITTLE_WAY = 1e-3, 1e-4
# Probes lengthen by this factor, out to this many nominal sizes.
_RUNG, _FURTHEST = 6.0, 1e3
_MIXED_PROBES = 12


@dataclass(frozen=True)
class Outcome:
    """`face` is the last one. `value` is infinite unless the point is feasible."""

    status: Status
    z: Floats
    value: float = np.inf
    face: Face | None = None


def polished(land: Landscape, start: Floats) -> Outcome:
    """Each step keeps feasibility and loses no more than noise, so the end is never worse than a feasible start."""
    with np.errstate(all="ignore"):
        if not np.isfinite(land.values(start)[0]).all():
            return Outcome("undefined", start)
        z = restored(land, start, land.scales(start))
        return Outcome("infeasible", start) if z is None else _iterate(land, z)


def _iterate(land: Landscape, z: Floats) -> Outcome:
    first_size, before = land.values(z)[1][0], np.inf
    zeroed: set[bytes] = set()
    for _ in range(_ITERATIONS):
        face = settled_face(land, z)
        if face is None:
            break
        is_stationary = face.is_stationary
        if not is_stationary and _is_endless(face, first_size):
            return Outcome("endless", z, face.survey.y[0], face)
        is_slow = face.length > before / 4
        # Far from zero, a step that is short beside the value may still gain much.
        is_spent = is_slow and face.gain <= face.resolution
        is_polished = is_stationary and (is_spent or face.length <= 100 * land.noise) and _is_on_its_limits(face)
        following = _at_zero(face, zeroed)
        if following is None and not is_polished:
            following = _stepped(face, further=is_slow and not is_stationary)
        if following is None:
            following = _probed(face)
            if following is None:
                return Outcome("optimal" if is_stationary else "stalled", z, face.survey.y[0], face)
        z, before = following, face.length
    return Outcome("stalled", z, land.values(z)[0][0])


def _is_on_its_limits(face: Face) -> bool:
    survey, sides = face.survey, face.hold.sides
    gaps = np.abs(survey.levels - np.where(sides > 0, survey.low, survey.high))
    slack = face.land.noise * np.concatenate([survey.sizes[1:] + survey.norms[: survey.rows], np.zeros(len(face.z))])
    return bool((gaps <= slack)[(sides != 0) & ~survey.is_equality].all())


def outward(face: Face) -> np.ndarray:
    """The variables that the step takes away from zero, with no bound in their way."""
    bound = np.where(face.step > 0, face.land.upper, face.land.lower)
    is_moving = np.abs(face.step) > tolerance(face.land) * face.survey.scales
    return np.isinf(bound) & (face.step * face.z > 0) & is_moving


def _is_endless(face: Face, first_size: float) -> bool:
    leaving = outward(face)
    is_far = (np.abs(face.z) > _ENDLESS * face.land.nominal)[leaving].any()
    is_spent = leaving.any() and face.length > _DOUBTFUL and face.gain < max(_SPENT * first_size, _UNDERFLOW)
    return bool(is_far or is_spent) and face.survey.first_in_the_way(face.step, face.hold)[0] > 1 / tolerance(face.land)


def _at_zero(face: Face, tried: set[bytes]) -> Floats | None:
    """On its own scale, a variable that tends to zero never arrives. So zero itself is tried, once."""
    vanishing = (face.z != 0) & (np.abs(face.z) < _VANISHING * face.land.nominal)
    vanishing &= np.abs(face.step) > _DOUBTFUL * np.abs(face.z)
    if not vanishing.any() or vanishing.tobytes() in tried:
        return None
    tried.add(vanishing.tobytes())
    found = moved(face, -face.z * vanishing)
    return found[0] if found and found[1] <= face.resolution else None


def _stepped(face: Face, *, further: bool) -> Floats | None:
    """Newton's step, as far as the first limit. Where it converges slowly, a multiple of it may do better."""
    room, limit, side = face.survey.first_in_the_way(face.step, face.hold)

    def attempt(share: float) -> tuple[Floats, float] | None:
        return moved(face, min(share, room) * face.step, face.hold.adding(limit, side) if 0 < room <= share else None)

    share = 1.0 if room > 0 or face.length > tolerance(face.land) else 0.0
    for _ in range(_CUTS):
        best = attempt(share)
        # A cut step must gain something, or a kink would be circled for ever.
        if best and best[1] <= (face.resolution if share == 1 or not face.step.any() else -face.resolution):
            break
        share = min(share, room) / 4
    else:
        return None
    # Towards infinity, no further than would double a variable: an asymptote must be seen before it underflows.
    most = room if room < np.inf else 1 / face.length if face.length else 0
    while further and 1 <= share < most:
        share *= 3
        longer = attempt(share)
        if longer is None or longer[1] > best[1]:
            break
        best = longer
    return None if np.array_equal(best[0], face.z) else best[0]


def doubtful_directions(face: Face) -> tuple[Face, Floats]:
    """The face without its weak limits, and the directions on it that may be flat, or bend down."""
    land, scales = face.land, face.survey.scales
    open_face = Face(face.survey, face.hold.without(face.weak)) if len(face.weak) else face
    if not open_face.directions.size:
        return open_face, open_face.directions
    # At an inflection, the curvature is positive and yet nothing beside that of its neighbourhood.
    offset = open_face.directions @ np.random.default_rng(0).uniform(0.5, 1, open_face.directions.shape[1])
    nearby = np.clip(face.z + _LITTLE_WAY * offset / np.abs(offset / scales).max(), land.lower, land.upper)
    there = np.nan_to_num(land.curvature(nearby, open_face.weights), nan=0, posinf=0, neginf=0)
    curvatures, axes = open_face.principal(np.abs(open_face.hessian) + np.abs(there))
    is_doubtful = curvatures < _DOUBTFUL
    changed = np.abs(np.einsum("ij,ij->j", axes, (there - open_face.hessian) @ axes)) > curvatures / 2
    return open_face, axes[:, is_doubtful | changed]


def _probes(face: Face) -> Iterator[tuple[Face, Floats]]:
    if face.downhill.any():
        yield face, face.downhill
    open_face, axes = doubtful_directions(face)
    axes = axes / np.abs(axes / face.survey.scales[:, None]).max(axis=0, initial=0)
    directions = [*axes.T[: 2 * _MIXED_PROBES]]
    if axes.shape[1] > 1:
        directions += [*(axes @ np.random.default_rng(0).normal(size=(axes.shape[1], _MIXED_PROBES))).T]
    for direction in directions:
        yield from ((open_face, direction), (open_face, -direction))
    # Where several limits are weak, a direction that bends down may have to leave them all at once.
    inward = [face.hold.sides[limit] * face.leaving(limit) for limit in face.weak[:_MIXED_PROBES]]
    inward = [move / np.abs(move / face.survey.scales).max() for move in inward]
    if inward and axes.size:
        yield from ((open_face, move) for move in [*inward, np.sum(inward, axis=0)] if move.any())


def _in_valley(face: Face, step: Floats) -> tuple[Floats, float] | None:
    """A flat direction may be the tangent of a valley that bends, so the stiff directions are made to follow."""
    found, stiff = moved(face, step), face.curvatures > _DOUBTFUL
    if found is None or found[1] <= face.resolution or not stiff.any():
        return found
    used, axes = face.weights != 0, face.axes[:, stiff]
    derivatives = face.weights[used] @ face.land.gradients(found[0])[used] @ axes
    lower = moved(face, found[0] - face.z - axes @ (derivatives / face.curvatures[stiff]))
    return lower if lower and lower[1] < found[1] and not np.array_equal(lower[0], face.z) else found


def _probed(face: Face) -> Floats | None:
    """A better point, by ever longer steps in each doubtful direction until the objective rises."""
    scales = face.survey.scales
    furthest = _FURTHEST * np.maximum(scales, face.land.nominal)
    for on, direction in _probes(face):
        # A maximum may be narrower than the tolerance, if it lies far from zero.
        bends_down = direction @ on.hessian @ direction < 0
        step = (
            direction
            / np.abs(direction / scales).max()
            * (_FURTHEST * face.land.noise if bends_down else tolerance(face.land))
        )
        best, lowest, last = None, -face.resolution, face.z
        while (np.abs(step) <= furthest).all():
            found = _in_valley(on, step) if direction is not face.downhill else moved(on, step)
            if found is None or found[1] > (10 * face.resolution if best is None else lowest):
                break
            if found[1] < lowest:
                best, lowest = found
            if np.array_equal(found[0], last) and not np.array_equal(face.z + step, face.z):
                break
            step, last = _RUNG * step, found[0]
        if best is not None:
            return best
    return None
