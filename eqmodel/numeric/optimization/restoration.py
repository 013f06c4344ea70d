"""Feasibility restoration: projects a point onto the constraints by minimum-norm Gauss-Newton steps."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.optimization.active_set import ActiveSet, ReducedQP
from eqmodel.numeric.optimization.nlp import NLP

_CORRECTIONS = 15
# No correction can make a relative violation smaller than this.
_EXACT = 4e-16


def restored(nlp: NLP, z: Floats, scales: Floats, active: ActiveSet | None = None) -> Floats | None:
    """A feasible point near z that meets the active limits exactly, or None."""
    rows = len(nlp.low)
    on_rows = np.zeros(rows, dtype=int) if active is None else active.sides[:rows].copy()
    on_bounds = np.zeros(len(z), dtype=int) if active is None else active.sides[active.rows :]
    z = np.where(on_bounds > 0, nlp.lower, np.where(on_bounds < 0, nlp.upper, z))
    fixed, before = on_bounds != 0, np.inf
    for _ in range(_CORRECTIONS):
        fixed = fixed | (z < nlp.lower) | (z > nlp.upper)
        z = np.clip(z, nlp.lower, nlp.upper)
        y, magnitudes = nlp.values(z)
        if not np.isfinite(y).all():
            return None
        targets = np.where(on_rows > 0, nlp.low, np.where(on_rows < 0, nlp.high, np.clip(y[1:], nlp.low, nlp.high)))
        violations = y[1:] - targets
        if (np.abs(violations) <= max(_EXACT, nlp.noise / 100) * magnitudes[1:]).all():
            return z
        allowance = nlp.allowance(z, scales)
        excess = np.abs(violations) / np.where(allowance > 0, allowance, np.finfo(float).tiny ** 0.5)
        if before / 2 < excess.max() <= 1:
            return z
        before = excess.max()
        # Over many operating points, more rows may be violated than can be met at once. The worst goes first.
        violated = np.flatnonzero((on_rows == 0) & (violations != 0))
        if len(violated) + np.count_nonzero(on_rows) > np.count_nonzero(~fixed) and len(violated):
            violated = violated[[excess[violated].argmax()]]
        on_rows[violated] = np.where(violations[violated] < 0, 1, -1)
        chosen = (on_rows != 0) | (nlp.low == nlp.high)
        derivatives = nlp.gradients(z)[1:][chosen] * scales * ~fixed
        norms = np.abs(derivatives).sum(axis=1)
        if not np.isfinite(norms).all():
            return None
        norms[norms == 0] = 1
        z = (
            z
            - scales
            * ~fixed
            * linalg.lstsq(derivatives / norms[:, None], violations[chosen] / norms, lapack_driver="gelsy")[0]
        )
    z = np.clip(z, nlp.lower, nlp.upper)
    return z if nlp.is_feasible(z) else None


def feasible_step(
    qp: ReducedQP, step: Floats, active: ActiveSet | None = None, nlp: NLP | None = None
) -> tuple[Floats, float] | None:
    """The feasible point that a step leads to, and the rise of the objective there."""
    nlp = nlp or qp.nlp
    z = restored(nlp, qp.z + step, qp.iterate.scales, active or qp.active)
    return None if z is None else (z, float(nlp.values(z)[0][0] - qp.iterate.y[0]))
