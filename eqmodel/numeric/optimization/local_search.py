"""From one start to a certified local optimum, across the kinks and jumps of the model."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.optimization.active_set import Face, tolerance
from eqmodel.numeric.optimization.formulation import Space
from eqmodel.numeric.optimization.kkt_check import Outcome, polished
from eqmodel.numeric.optimization.restoration import restored

# How often IPOPT starts again, on fresh scales, from a point that is no optimum; and from an infeasible one.
_RETRIES, _RETRIES_INFEASIBLE = 5, 2
# Switches within this distance, in local scales, are held on their side while IPOPT runs.
_NEAR = 0.5
# A switching function that moves by less than this share of its size does not depend on the design.
_IMMOVABLE = 1e-10
# Up to this many kinks meet, every piece around them is examined. More must be independent, and are crossed one by one.
_FEW_KINKS, _MOST_DEPENDENT_KINKS = 3, 8
# How far inside its piece an optimum at a jump is put, in local scales.
_INSIDE = 1e-11


def local_optimum(space: Space, z: Floats) -> Outcome:
    with np.errstate(all="ignore"):
        return _descend(space, z)


def followed(space: Space, piece: Space, z: Floats) -> Outcome:
    """The optimum beside z, which is that of a problem only a little different."""
    with np.errstate(all="ignore"):
        outcome = polished(piece, z)
        if outcome.status == "optimal" and outcome.face:
            outcome, is_final = _across_kinks(space, outcome, outcome.face)
            if is_final:
                return outcome
        return _descend(space, outcome.z, warm=True)


def _descend(space: Space, z: Floats, *, warm: bool = False) -> Outcome:
    piece, retries = _held_near(space, z) if warm else space, 0
    for _ in range(30 + 5 * len(z)):
        outcome = _improved(piece, z, warm)
        if outcome.status == "optimal" and outcome.face:
            outcome, is_final = _across_kinks(space, outcome, outcome.face)
            if is_final:
                return outcome
        else:
            retries += 1
            is_stuck = np.array_equal(outcome.z, z) and (piece is not space or not len(space.modes))
            most = _RETRIES if outcome.status == "stalled" else _RETRIES_INFEASIBLE
            if outcome.status in ("endless", "undefined") or is_stuck or retries > most:
                return outcome
        z, warm = outcome.z, outcome.value < np.inf
        piece = _held_near(space, z) if warm else space
    return replace(outcome, status="stalled")


def _improved(piece: Space, z: Floats, warm: bool) -> Outcome:
    before = piece.values(z)[0][0] if piece.is_feasible(z) else np.inf
    outcome = polished(piece, piece.descend(z, warm=warm) if len(z) else z)
    if outcome.value > before + (outcome.face.resolution if outcome.face else 0):
        return polished(piece, z)
    return outcome


def _distances(space: Space, z: Floats, scales: Floats) -> tuple[Floats, Floats, Floats]:
    """Each switch's side, its distance in local scales, and its gradient in those."""
    if not len(space.modes) or not len(z):
        return np.empty(0), np.empty(0), np.empty((0, len(z)))
    values, sizes, derivatives = space.switches(z)
    derivatives = derivatives * scales
    norms = np.abs(derivatives).sum(axis=1)
    can_move = (norms > _IMMOVABLE * sizes) & np.isfinite(values) & np.isfinite(norms)
    return np.where(values >= 0, 1.0, -1.0), np.where(can_move, np.abs(values) / norms, np.inf), derivatives


def is_on_a_kink(face: Face) -> bool:
    own: Space = face.land  # type: ignore[assignment]
    with np.errstate(all="ignore"):
        return bool((_distances(own, face.z, face.survey.scales)[1] <= tolerance(own)).any())


def _held_near(space: Space, z: Floats) -> Space:
    sides, distances, _ = _distances(space, z, np.maximum(space.scales(z), np.minimum(space.nominal, np.abs(z).max())))
    nearest = np.argsort(distances)[: 10 + 3 * len(z)]
    nearest = nearest[distances[nearest] < _NEAR]
    modes = np.zeros(len(space.modes))
    modes[nearest] = sides[nearest]
    return space.piece(modes) if len(nearest) else space


def _across_kinks(space: Space, found: Outcome, face: Face) -> tuple[Outcome, bool]:
    """An optimum of one piece is the model's only if no piece that meets it there is better. True if that is final."""
    own: Space = face.land  # type: ignore[assignment]
    sides, distances, derivatives = _distances(own, found.z, face.survey.scales)
    meeting = np.flatnonzero(distances <= tolerance(space))
    if not len(meeting):
        return found, True
    groups = _parallel(derivatives[meeting])
    is_independent = np.linalg.matrix_rank(np.array([normal for normal, _, _ in groups]), 1e-9) == len(groups)
    if not is_independent and len(groups) > _MOST_DEPENDENT_KINKS:
        return replace(found, status="kinks"), True
    base = np.where(own.modes != 0, own.modes, sides)
    for flips in _crossings(len(groups), one_by_one=is_independent and len(groups) > _FEW_KINKS):
        modes = own.modes.copy()
        for (_, members, orientations), flip in zip(groups, flips, strict=True):
            modes[meeting[members]] = flip * base[meeting[members[0]]] * orientations
        if np.array_equal(modes, own.modes):
            continue
        other = polished(own.piece(modes), found.z)
        noise = max(face.resolution, other.face.resolution if other.face else 0)
        if other.value < found.value - 10 * noise:
            return _inside(space, other), other.status == "endless"
        if other.status == "stalled" and other.value <= found.value + 10 * noise:
            return replace(found, status="stalled"), True
    return _inside(space, found), True


def _parallel(derivatives: Floats) -> list[tuple[Floats, np.ndarray, Floats]]:
    """Switches that lie in the same place: their normal, their positions, and which way each faces."""
    normals = derivatives / np.linalg.norm(derivatives, axis=1, keepdims=True)
    groups, left = [], np.arange(len(normals))
    while len(left):
        cosines = normals[left] @ normals[left[0]]
        alike = np.abs(cosines) > 1 - 1e-12
        groups.append((normals[left[0]], left[alike], np.sign(cosines[alike])))
        left = left[~alike]
    return groups


def _crossings(count: int, *, one_by_one: bool) -> Iterator[Floats]:
    if one_by_one:
        yield from [np.ones(count), *(1 - 2 * np.eye(count))]
    else:
        yield from map(np.array, itertools.product((1.0, -1.0), repeat=count))


def _inside(space: Space, outcome: Outcome) -> Outcome:
    """On a jump itself, the model may take the other side's value."""
    face = outcome.face
    if face is None or face.land is space:
        return outcome
    piece: Space = face.land  # type: ignore[assignment]
    gap = abs(space.values(outcome.z)[0][0] - outcome.value)
    if gap <= 10 * face.resolution and space.is_feasible(outcome.z):
        return outcome
    _, sizes, derivatives = piece.switches(outcome.z)
    margins = np.nan_to_num(_INSIDE * (sizes + np.abs(derivatives) @ face.survey.scales), posinf=0)
    z = restored(piece.piece(piece.modes, margins), outcome.z, face.survey.scales, face.hold)
    return outcome if z is None else replace(outcome, z=z)
