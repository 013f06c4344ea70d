"""What a search and its certificate see of a problem: functions of a vector, with limits."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from eqmodel.numeric.backend.calls import Floats

# A row may miss its limit by this many times its noise.
_NOISES = 100
# And by what a few roundings of the variables do to it.
_ROUNDING = 1e-14


class Landscape(ABC):
    """Minimise y[0], with low <= y[1:] <= high and lower <= z <= upper. All is NaN where the model has no value."""

    lower: Floats
    upper: Floats
    low: Floats
    high: Floats
    # A size for each variable that the user chose. It only ever tightens a tolerance.
    nominal: Floats
    # The error of a value, as a share of its terms.
    noise: float

    @abstractmethod
    def values(self, z: Floats) -> tuple[Floats, Floats]:
        """y, and what each entry would be if nothing in it cancelled."""

    @abstractmethod
    def gradients(self, z: Floats) -> Floats:
        """One row for each entry of y."""

    @abstractmethod
    def curvature(self, z: Floats, weights: Floats) -> Floats:
        """The Hessian of a weighted sum of y."""

    @property
    def leeway(self) -> float:
        """The share of its own terms by which a row may miss its limit."""
        return _NOISES * self.noise

    def misses(self, z: Floats) -> Floats:
        """How far each row lies above its upper limit, or below its lower one."""
        rows = self.values(z)[0][1:]
        return rows - np.clip(rows, self.low, self.high)

    def allowance(self, z: Floats, scales: Floats) -> Floats:
        return self.leeway * self.values(z)[1][1:] + _ROUNDING * np.nan_to_num(np.abs(self.gradients(z)[1:])) @ scales

    def is_feasible(self, z: Floats) -> bool:
        y, sizes = self.values(z)
        if not np.isfinite(y).all():
            return False
        misses = np.abs(self.misses(z))
        return bool((misses <= self.leeway * sizes[1:]).all() or (misses <= self.allowance(z, np.abs(z))).all())

    def scales(self, z: Floats, hessian: Floats | None = None) -> Floats:
        """A length for each variable: its value or, near zero, the distance over which something changes wholly."""
        y, sizes = self.values(z)
        with np.errstate(all="ignore"):
            reach = sizes[:, None] / np.abs(self.gradients(z))
            reach[~(reach < np.inf)] = np.inf
            of_objective = reach[0]
            if hessian is not None:
                of_objective = np.fmin(of_objective, np.sqrt(sizes[0] / np.abs(np.diag(hessian))))
            binding = np.minimum(y[1:] - self.low, self.high - y[1:]) <= sizes[1:] / 100
        both = np.array([of_objective, reach[1:][binding].min(axis=0, initial=np.inf)])
        length = np.where(np.isinf(both).all(axis=0), np.inf, np.where(np.isinf(both), 0, both).max(axis=0))
        found = np.maximum(np.abs(z), np.minimum(length, self.nominal))
        return np.where(found > 0, found, self.nominal)
