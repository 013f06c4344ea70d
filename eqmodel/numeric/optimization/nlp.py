"""The nonlinear program (NLP) that the searches and the KKT check work on."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from eqmodel.numeric.backend.calls import Floats

# A row may violate its limit by this multiple of its rounding error.
_NOISES = 100
# It may also violate it by the effect of this relative error in the variables.
_ROUNDING = 1e-14


class NLP(ABC):
    """Minimise y[0], with low <= y[1:] <= high and lower <= z <= upper. All is NaN where the model has no value."""

    lower: Floats
    upper: Floats
    low: Floats
    high: Floats
    # A nominal size for each variable, from the user's values. It can only tighten a tolerance.
    nominal: Floats
    # The error of a value, relative to the magnitude of its terms.
    noise: float

    @abstractmethod
    def values(self, z: Floats) -> tuple[Floats, Floats]:
        """y, and the magnitude of each entry: its value if none of its terms cancelled."""

    @abstractmethod
    def gradients(self, z: Floats) -> Floats:
        """One row for each entry of y."""

    @abstractmethod
    def hessian(self, z: Floats, weights: Floats) -> Floats:
        """The Hessian of a weighted sum of y."""

    @property
    def feasibility_tolerance(self) -> float:
        """The violation that a row is allowed, relative to the magnitude of its terms."""
        return _NOISES * self.noise

    def violations(self, z: Floats) -> Floats:
        """How far each row lies above its upper limit, or below its lower one."""
        rows = self.values(z)[0][1:]
        return rows - np.clip(rows, self.low, self.high)

    def allowance(self, z: Floats, scales: Floats) -> Floats:
        return (
            self.feasibility_tolerance * self.values(z)[1][1:]
            + _ROUNDING * np.nan_to_num(np.abs(self.gradients(z)[1:])) @ scales
        )

    def is_feasible(self, z: Floats) -> bool:
        y, magnitudes = self.values(z)
        if not np.isfinite(y).all():
            return False
        violations = np.abs(self.violations(z))
        return bool(
            (violations <= self.feasibility_tolerance * magnitudes[1:]).all()
            or (violations <= self.allowance(z, np.abs(z))).all()
        )

    def scales(self, z: Floats, hessian: Floats | None = None) -> Floats:
        """The local scale of each variable: its value or, near zero, the step that changes a function by 100 %."""
        y, magnitudes = self.values(z)
        with np.errstate(all="ignore"):
            reach = magnitudes[:, None] / np.abs(self.gradients(z))
            reach[~(reach < np.inf)] = np.inf
            of_objective = reach[0]
            if hessian is not None:
                of_objective = np.fmin(of_objective, np.sqrt(magnitudes[0] / np.abs(np.diag(hessian))))
            binding = np.minimum(y[1:] - self.low, self.high - y[1:]) <= magnitudes[1:] / 100
        both = np.array([of_objective, reach[1:][binding].min(axis=0, initial=np.inf)])
        length = np.where(np.isinf(both).all(axis=0), np.inf, np.where(np.isinf(both), 0, both).max(axis=0))
        found = np.maximum(np.abs(z), np.minimum(length, self.nominal))
        return np.where(found > 0, found, self.nominal)
