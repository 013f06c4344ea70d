"""The weighted residuals of a fit, over any choice of its measurements."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from eqmodel.analysis.fitting.prediction import Prediction
from eqmodel.errors import SolveError, listing
from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.optimization import least_squares

_REWEIGHTINGS = 8
# An exact fit must not get an infinite weight.
_LEAST_SIGMA = 1e-9
# The weights have converged when their ratios change by less than this.
_CONVERGED = 0.02


@dataclass(frozen=True)
class Residuals:
    """`data` is quantities by rows, in SI. `sigmas` has each one's standard deviation, or NaN if unknown."""

    predict: Prediction
    names: list[str]
    bounds: Floats
    data: Floats
    sigmas: Floats
    precise: bool

    def errors(self, values: Floats, used: np.ndarray) -> tuple[Floats, Floats]:
        """Predicted minus measured values, and their derivatives."""
        try:
            predicted, derivatives = self.predict(
                dict(zip(self.names, values.tolist(), strict=True)), np.asarray(used.any(axis=0))
            )
        except SolveError:
            return self.data * np.nan, np.zeros((len(self.data), len(values), self.data.shape[1]))
        return predicted - self.data, derivatives

    def weighted(self, values: Floats, used: np.ndarray, sigmas: Floats) -> tuple[Floats, Floats]:
        errors, derivatives = self.errors(values, used)
        return (errors / sigmas[:, None])[used], (derivatives / sigmas[:, None, None]).swapaxes(1, 2)[used]

    def solve(self, start: Floats, used: np.ndarray) -> tuple[least_squares.Estimate, Floats]:
        """Minimise by iteratively reweighted least squares.

        A quantity without a given standard deviation is weighted by its own RMS error, which is the maximum-likelihood
        estimate.
        """
        unknown, values = np.isnan(self.sigmas), start
        floor = _LEAST_SIGMA * rms(self.data, used) + np.finfo(float).tiny

        def own_errors() -> Floats:
            return np.where(unknown, np.fmax(rms(self.errors(values, used)[0], used), floor), self.sigmas)

        sigmas = own_errors()
        for _ in range(_REWEIGHTINGS):
            weights = sigmas
            found = least_squares.estimate(
                partial(self.weighted, used=used, sigmas=weights),
                (self.data / weights[:, None])[used],
                values,
                self.bounds,
                precise=self.precise,
            )
            values = found.values
            if found.status != "optimal":
                raise SolveError(self._failure(found))
            sigmas = own_errors()
            if np.ptp(np.log(sigmas / weights)) < _CONVERGED:
                break
        return found, weights

    def _failure(self, found: least_squares.Estimate) -> str:
        where = listing(f"{name} = {value:.6g}" for name, value in zip(self.names, found.values, strict=True))
        if found.status == "unbounded":
            return (
                "There is no best fit: it goes on improving as an estimate grows without limit, "
                f"past {where} (SI). Bound it, or fix it."
            )
        return (
            f"No best fit could be confirmed; the search stopped at {where} (SI). Try other starting values, or bounds."
        )


def rms(errors: Floats, used: np.ndarray) -> Floats:
    with np.errstate(all="ignore"):
        return np.sqrt(np.where(used, errors**2, 0).sum(axis=1) / used.sum(axis=1))
