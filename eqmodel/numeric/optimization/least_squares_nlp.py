"""A sum of squares as an NLP, so that a fit gets the same KKT and second-order check as a design."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.optimization.nlp import NLP


class LeastSquaresNLP(NLP):
    """`evaluate` gives residuals and their Jacobian; `data` are the measurements, in the residuals' units."""

    def __init__(
        self,
        evaluate: Callable[[Floats], tuple[Floats, Floats]],
        data: Floats,
        bounds: Floats,
        start: Floats,
        noise: float,
    ) -> None:
        self._evaluate, self._data, self.noise = evaluate, np.abs(data), noise
        self.lower, self.upper = bounds
        self.low = self.high = np.empty(0)
        self.nominal = np.where(start == 0, 1.0, np.abs(start))

    def values(self, z: Floats) -> tuple[Floats, Floats]:
        residuals = np.abs(self._evaluate(z)[0])
        errors = self.noise * self._data
        return np.array([residuals @ residuals / 2]), np.array([(residuals + errors) @ (residuals + self._data)])

    def gradients(self, z: Floats) -> Floats:
        residuals, jacobian = self._evaluate(z)
        return (residuals @ jacobian)[None]

    def hessian(self, z: Floats, weights: Floats) -> Floats:
        """The Gauss-Newton approximation. It is singular at a saddle point, so the check probes those directions."""
        jacobian = self._evaluate(z)[1]
        return np.asarray(weights[0] * jacobian.T @ jacobian)
