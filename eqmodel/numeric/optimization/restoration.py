"""Moves from one feasible point to another."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.optimization.active_set import Face, Hold
from eqmodel.numeric.optimization.nlp import Landscape

_CORRECTIONS = 15
# No correction can bring a row nearer to its limit than this share of its terms.
_EXACT = 4e-16


def restored(land: Landscape, z: Floats, scales: Floats, hold: Hold | None = None) -> Floats | None:
    """A feasible point near z, with the held limits met exactly; or None."""
    rows = len(land.low)
    on_rows = np.zeros(rows, dtype=int) if hold is None else hold.sides[:rows].copy()
    on_bounds = np.zeros(len(z), dtype=int) if hold is None else hold.sides[hold.rows :]
    z = np.where(on_bounds > 0, land.lower, np.where(on_bounds < 0, land.upper, z))
    fixed, before = on_bounds != 0, np.inf
    for _ in range(_CORRECTIONS):
        fixed = fixed | (z < land.lower) | (z > land.upper)
        z = np.clip(z, land.lower, land.upper)
        y, sizes = land.values(z)
        if not np.isfinite(y).all():
            return None
        targets = np.where(on_rows > 0, land.low, np.where(on_rows < 0, land.high, np.clip(y[1:], land.low, land.high)))
        misses = y[1:] - targets
        if (np.abs(misses) <= max(_EXACT, land.noise / 100) * sizes[1:]).all():
            return z
        allowance = land.allowance(z, scales)
        excess = np.abs(misses) / np.where(allowance > 0, allowance, np.finfo(float).tiny ** 0.5)
        if before / 2 < excess.max() <= 1:
            return z
        before = excess.max()
        # Over many operating points, more rows are broken than can be met at once; the worst is mended first.
        broken = np.flatnonzero((on_rows == 0) & (misses != 0))
        if len(broken) + np.count_nonzero(on_rows) > np.count_nonzero(~fixed) and len(broken):
            broken = broken[[excess[broken].argmax()]]
        on_rows[broken] = np.where(misses[broken] < 0, 1, -1)
        chosen = (on_rows != 0) | (land.low == land.high)
        derivatives = land.gradients(z)[1:][chosen] * scales * ~fixed
        norms = np.abs(derivatives).sum(axis=1)
        if not np.isfinite(norms).all():
            return None
        norms[norms == 0] = 1
        z = (
            z
            - scales
            * ~fixed
            * linalg.lstsq(derivatives / norms[:, None], misses[chosen] / norms, lapack_driver="gelsy")[0]
        )
    z = np.clip(z, land.lower, land.upper)
    return z if land.is_feasible(z) else None


def moved(
    face: Face, step: Floats, hold: Hold | None = None, land: Landscape | None = None
) -> tuple[Floats, float] | None:
    """The feasible point that a step leads to, and the rise of the objective there."""
    land = land or face.land
    z = restored(land, face.z + step, face.survey.scales, hold or face.hold)
    return None if z is None else (z, float(land.values(z)[0][0] - face.survey.y[0]))
