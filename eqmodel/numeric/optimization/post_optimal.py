"""Around a certified optimum: how it moves with a given value, and how far it can be left at little cost."""

from __future__ import annotations

import numpy as np

from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.optimization.active_set import Face, Hold
from eqmodel.numeric.optimization.nlp import Landscape
from eqmodel.numeric.optimization.restoration import moved

# A curvature under this share of its terms is none, and a variable that moves by less than this share stays.
_FLAT, _STAYS = 1e-11, 1e-7
# The search for the end of a range lengthens by this factor, at most so often, and ends within this share.
_GROWTH, _MOST_TRIALS, _RANGE_PRECISION = 4.0, 24, 0.02
# A range that goes on for this many local scales has no end.
_NO_END = 1e6


def undetermined(face: Face) -> np.ndarray:
    """The variables that can move with no curvature to bring them back."""
    axes = np.abs(face.axes[:, np.abs(face.curvatures) < _FLAT]) / face.survey.scales[:, None]
    return np.asarray((axes > _STAYS * axes.max(axis=0, initial=0)).any(axis=1))


def shift(face: Face, after: Landscape) -> Floats:
    """The move of the optimum to a landscape close by, from the conditions of optimality at its z."""
    z, used, survey = face.z, face.weights != 0, face.survey
    of_rows = (after.values(z)[0] - survey.y)[1 + face.held]
    of_slopes = face.weights[used] @ (after.gradients(z) - survey.gradients)[used]
    move = np.zeros(len(z))
    move[face.basic] = -face.inverse @ of_rows
    bent = np.abs(face.curvatures) >= _FLAT
    axes = face.axes[:, bent]
    return move - axes @ ((of_slopes + face.hessian @ move) @ axes / face.curvatures[bent])


def reach(face: Face, land: Landscape, variable: int, sign: int, allowed: float) -> float:
    """The furthest value of one variable at which a feasible design was found that loses no more than `allowed`.

    The other variables follow as the quadratic model says that they should.
    """
    with np.errstate(all="ignore"):
        ways = _ways(face, variable, sign, allowed)
        if not ways:
            return float(face.z[variable])
        step, hold = max(ways, key=lambda way: sign * way[0][variable])
        return _furthest(face, land, step, hold, variable, allowed)


def _ways(face: Face, variable: int, sign: int, allowed: float) -> list[tuple[Floats, Hold]]:
    """Steps that are expected to use up what is allowed: along the face, or off one of its limits."""
    scales, ways = face.survey.scales, []

    def add(direction: Floats, slope: float, hold: Hold) -> None:
        length = np.abs(direction / scales).max(initial=0)
        if sign * direction[variable] / scales[variable] > _STAYS * length:
            bend = max(float(direction @ face.hessian @ direction), 0.0)
            share = 2 * allowed / (slope + np.sqrt(slope**2 + 2 * bend * allowed))
            ways.append((direction * np.fmin(share, 1 / length), hold))

    add(sign * face.axes @ (face.axes[variable] / np.maximum(np.abs(face.curvatures), _FLAT)), 0.0, face.hold)
    for limit in np.flatnonzero(face.price_shares < np.inf).tolist():
        add(face.hold.sides[limit] * face.leaving(limit), abs(face.prices[limit]), face.hold.without(limit))
    return ways


def _furthest(face: Face, land: Landscape, step: Floats, hold: Hold, variable: int, allowed: float) -> float:
    origin, scale = face.z[variable], face.survey.scales[variable]
    good, bad, share, end = 0.0, np.inf, 1.0, origin
    for _ in range(_MOST_TRIALS):
        found = moved(face, share * step, hold, land)
        rise = np.inf if found is None else found[1]
        if found is not None and rise <= allowed:
            place = found[0][variable]
            if (place - end) * step[variable] <= _STAYS * scale * abs(step[variable]):
                break
            good, end = share, place
            if abs(end - origin) > _NO_END * scale:
                return float(np.copysign(np.inf, step[variable])) if _is_open(land, variable, step) else float(end)
        else:
            bad = share
        is_close = allowed * (1 - _RANGE_PRECISION) <= rise <= allowed
        if is_close or bad <= good * (1 + _RANGE_PRECISION):
            break
        aimed = share * (allowed * (1 - _RANGE_PRECISION / 2) / rise) ** 0.6 if 0 < rise < np.inf else np.nan
        halved = _GROWTH * share if bad == np.inf else np.sqrt(good * bad) or share / _GROWTH
        share = min(aimed, _GROWTH**2 * share) if good < aimed < bad else halved
    return float(end)


def _is_open(land: Landscape, variable: int, step: Floats) -> bool:
    return bool(np.isinf((land.upper if step[variable] > 0 else land.lower)[variable]))
