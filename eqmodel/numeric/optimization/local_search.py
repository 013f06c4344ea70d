"""A local search from one start, across the kinks and jumps of a piecewise smooth model.

IPOPT and the KKT check work on one smooth piece at a time. A point on a kink is accepted only if no adjacent piece has
a better one.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.optimization.active_set import ReducedQP, tolerance
from eqmodel.numeric.optimization.formulation import Formulation
from eqmodel.numeric.optimization.kkt_check import LocalResult, refine_and_check
from eqmodel.numeric.optimization.restoration import restored

# How often IPOPT is restarted with new scales: from a point that is not optimal, and from an infeasible one.
_RETRIES, _RETRIES_INFEASIBLE = 5, 2
# Switches within this distance, in local scales, are fixed on their side while IPOPT runs.
_NEAR = 0.5
# A switching function that changes by less than this fraction of its magnitude does not depend on the design.
_IMMOVABLE = 1e-10
# Where few kinks meet, every adjacent piece is examined. More are crossed one by one if they are linearly independent;
# if not, the second number is the most that can be examined.
_FEW_KINKS, _MOST_DEPENDENT_KINKS = 3, 8
# How far inside its piece an optimum at a jump is put, in local scales.
_INSIDE = 1e-11


def local_optimum(space: Formulation, z: Floats) -> LocalResult:
    with np.errstate(all="ignore"):
        return _descend(space, z)


def reoptimize(space: Formulation, piece: Formulation, z: Floats) -> LocalResult:
    """Find the optimum near z, which is the optimum of a slightly different problem."""
    with np.errstate(all="ignore"):
        result = refine_and_check(piece, z)
        if result.status == "optimal" and result.qp:
            result, is_final = _across_kinks(space, result, result.qp)
            if is_final:
                return result
        return _descend(space, result.z, warm=True)


def _descend(space: Formulation, z: Floats, *, warm: bool = False) -> LocalResult:
    piece, retries = _fix_nearby_switches(space, z) if warm else space, 0
    for _ in range(30 + 5 * len(z)):
        result = _improved(piece, z, warm)
        if result.status == "optimal" and result.qp:
            result, is_final = _across_kinks(space, result, result.qp)
            if is_final:
                return result
        else:
            retries += 1
            is_stuck = np.array_equal(result.z, z) and (piece is not space or not len(space.modes))
            most = _RETRIES if result.status == "stalled" else _RETRIES_INFEASIBLE
            if result.status in ("unbounded", "undefined") or is_stuck or retries > most:
                return result
        z, warm = result.z, result.value < np.inf
        piece = _fix_nearby_switches(space, z) if warm else space
    return replace(result, status="stalled")


def _improved(piece: Formulation, z: Floats, warm: bool) -> LocalResult:
    before = piece.values(z)[0][0] if piece.is_feasible(z) else np.inf
    result = refine_and_check(piece, piece.descend(z, warm=warm) if len(z) else z)
    if result.value > before + (result.qp.resolution if result.qp else 0):
        return refine_and_check(piece, z)
    return result


def _distances(space: Formulation, z: Floats, scales: Floats) -> tuple[Floats, Floats, Floats]:
    """Each switch's side, and its distance and gradient in local scales."""
    if not len(space.modes) or not len(z):
        return np.empty(0), np.empty(0), np.empty((0, len(z)))
    values, magnitudes, derivatives = space.switches(z)
    derivatives = derivatives * scales
    norms = np.abs(derivatives).sum(axis=1)
    can_move = (norms > _IMMOVABLE * magnitudes) & np.isfinite(values) & np.isfinite(norms)
    return np.where(values >= 0, 1.0, -1.0), np.where(can_move, np.abs(values) / norms, np.inf), derivatives


def is_on_a_kink(qp: ReducedQP) -> bool:
    own: Formulation = qp.nlp  # type: ignore[assignment]
    with np.errstate(all="ignore"):
        return bool((_distances(own, qp.z, qp.iterate.scales)[1] <= tolerance(own)).any())


def _fix_nearby_switches(space: Formulation, z: Floats) -> Formulation:
    sides, distances, _ = _distances(space, z, np.maximum(space.scales(z), np.minimum(space.nominal, np.abs(z).max())))
    nearest = np.argsort(distances)[: 10 + 3 * len(z)]
    nearest = nearest[distances[nearest] < _NEAR]
    modes = np.zeros(len(space.modes))
    modes[nearest] = sides[nearest]
    return space.piece(modes) if len(nearest) else space


def _across_kinks(space: Formulation, found: LocalResult, qp: ReducedQP) -> tuple[LocalResult, bool]:
    """Compare the optimum of one piece with the adjacent pieces. The flag is True if the search is finished."""
    own: Formulation = qp.nlp  # type: ignore[assignment]
    sides, distances, derivatives = _distances(own, found.z, qp.iterate.scales)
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
        other = refine_and_check(own.piece(modes), found.z)
        noise = max(qp.resolution, other.qp.resolution if other.qp else 0)
        if other.value < found.value - 10 * noise:
            return _inside(space, other), other.status == "unbounded"
        if other.status == "stalled" and other.value <= found.value + 10 * noise:
            return replace(found, status="stalled"), True
    return _inside(space, found), True


def _parallel(derivatives: Floats) -> list[tuple[Floats, np.ndarray, Floats]]:
    """Group the switches that coincide. Each group has its normal, its positions and their orientations."""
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


def _inside(space: Formulation, result: LocalResult) -> LocalResult:
    """Move an optimum on a jump just inside its piece, since on the jump the model may take the other value."""
    qp = result.qp
    if qp is None or qp.nlp is space:
        return result
    piece: Formulation = qp.nlp  # type: ignore[assignment]
    gap = abs(space.values(result.z)[0][0] - result.value)
    if gap <= 10 * qp.resolution and space.is_feasible(result.z):
        return result
    _, magnitudes, derivatives = piece.switches(result.z)
    margins = np.nan_to_num(_INSIDE * (magnitudes + np.abs(derivatives) @ qp.iterate.scales), posinf=0)
    z = restored(piece.piece(piece.modes, margins), result.z, qp.iterate.scales, qp.active)
    return result if z is None else replace(result, z=z)
