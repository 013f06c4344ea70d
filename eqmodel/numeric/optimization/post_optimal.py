"""Post-optimal analysis: how an optimum moves with a parameter, and how far a variable can move at little cost.

The shift comes from linearising the KKT conditions (Fiacco, Introduction to Sensitivity and Stability Analysis in
Nonlinear Programming, Academic Press, 1983).
"""

from __future__ import annotations

import numpy as np

from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.optimization.active_set import ActiveSet, ReducedQP
from eqmodel.numeric.optimization.nlp import NLP
from eqmodel.numeric.optimization.restoration import feasible_step

# A relative curvature, and a relative move of a variable, count as zero below these.
_FLAT, _STAYS = 1e-11, 1e-7
# The search for the end of a range: its growth factor, its most trials and its relative tolerance.
_GROWTH, _MOST_TRIALS, _RANGE_PRECISION = 4.0, 24, 0.02
# A range that extends over this many local scales is unbounded.
_NO_END = 1e6


def undetermined(qp: ReducedQP) -> np.ndarray:
    """The variables that can move along a direction of zero curvature."""
    axes = np.abs(qp.axes[:, np.abs(qp.curvatures) < _FLAT]) / qp.iterate.scales[:, None]
    return np.asarray((axes > _STAYS * axes.max(axis=0, initial=0)).any(axis=1))


def shift(qp: ReducedQP, after: NLP) -> Floats:
    """The first-order move of the optimum when the NLP changes slightly to `after`, with the same active set."""
    z, used, iterate = qp.z, qp.weights != 0, qp.iterate
    of_rows = (after.values(z)[0] - iterate.y)[1 + qp.active_rows]
    of_gradients = qp.weights[used] @ (after.gradients(z) - iterate.gradients)[used]
    move = np.zeros(len(z))
    move[qp.basic] = -qp.inverse @ of_rows
    is_curved = np.abs(qp.curvatures) >= _FLAT
    axes = qp.axes[:, is_curved]
    return move - axes @ ((of_gradients + qp.hessian @ move) @ axes / qp.curvatures[is_curved])


def reach(qp: ReducedQP, nlp: NLP, variable: int, sign: int, allowed: float) -> float:
    """The furthest value of one variable at which a feasible design was found that loses no more than `allowed`.

    The other variables follow as the quadratic model says that they should.
    """
    with np.errstate(all="ignore"):
        ways = _ways(qp, variable, sign, allowed)
        if not ways:
            return float(qp.z[variable])
        step, active = max(ways, key=lambda way: sign * way[0][variable])
        return _furthest(qp, nlp, step, active, variable, allowed)


def _ways(qp: ReducedQP, variable: int, sign: int, allowed: float) -> list[tuple[Floats, ActiveSet]]:
    """Steps that are predicted to lose `allowed`: within the active set, or with one limit released."""
    scales, ways = qp.iterate.scales, []

    def add(direction: Floats, derivative: float, active: ActiveSet) -> None:
        length = np.abs(direction / scales).max(initial=0)
        if sign * direction[variable] / scales[variable] > _STAYS * length:
            second_derivative = max(float(direction @ qp.hessian @ direction), 0.0)
            fraction = 2 * allowed / (derivative + np.sqrt(derivative**2 + 2 * second_derivative * allowed))
            ways.append((direction * np.fmin(fraction, 1 / length), active))

    add(sign * qp.axes @ (qp.axes[variable] / np.maximum(np.abs(qp.curvatures), _FLAT)), 0.0, qp.active)
    for limit in np.flatnonzero(qp.relative_multipliers < np.inf).tolist():
        add(qp.active.sides[limit] * qp.leaving(limit), abs(qp.multipliers[limit]), qp.active.without(limit))
    return ways


def _furthest(qp: ReducedQP, nlp: NLP, step: Floats, active: ActiveSet, variable: int, allowed: float) -> float:
    origin, scale = qp.z[variable], qp.iterate.scales[variable]
    good, bad, fraction, end = 0.0, np.inf, 1.0, origin
    for _ in range(_MOST_TRIALS):
        found = feasible_step(qp, fraction * step, active, nlp)
        rise = np.inf if found is None else found[1]
        if found is not None and rise <= allowed:
            place = found[0][variable]
            if (place - end) * step[variable] <= _STAYS * scale * abs(step[variable]):
                break
            good, end = fraction, place
            if abs(end - origin) > _NO_END * scale:
                return float(np.copysign(np.inf, step[variable])) if _is_open(nlp, variable, step) else float(end)
        else:
            bad = fraction
        is_close = allowed * (1 - _RANGE_PRECISION) <= rise <= allowed
        if is_close or bad <= good * (1 + _RANGE_PRECISION):
            break
        predicted = fraction * (allowed * (1 - _RANGE_PRECISION / 2) / rise) ** 0.6 if 0 < rise < np.inf else np.nan
        halved = _GROWTH * fraction if bad == np.inf else np.sqrt(good * bad) or fraction / _GROWTH
        fraction = min(predicted, _GROWTH**2 * fraction) if good < predicted < bad else halved
    return float(end)


def _is_open(nlp: NLP, variable: int, step: Floats) -> bool:
    return bool(np.isinf((nlp.upper if step[variable] > 0 else nlp.lower)[variable]))
