"""The quadratic subproblem at an iterate: its active set, Lagrange multipliers, reduced Hessian and Newton step.

This is a primal active-set method. Each equality-constrained QP is solved by the null-space method, with a basis from
variable elimination (Nocedal and Wright, Numerical Optimization, 2nd ed., Springer, 2006).

A "limit" is a constraint row or a bound on a variable. Limits are numbered with the rows first.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.optimization.nlp import NLP

# A limit within this distance, in local scales, is active.
_TIGHT = 1e-9
# A row that adds less than this to the span of the others is linearly dependent on them.
_DEPENDENT = 1e-11
# A derivative or multiplier counts as zero within this multiple of its rounding error.
_NOISES = 10
# Curvatures are scaled to at most about 1, and resolved down to this.
_LEAST_CURVATURE = 1e-14
# The longest step, in local scales.
_LONGEST_STEP = 10.0


def tolerance(nlp: NLP) -> float:
    """The step length, in local scales, below which the gain near an optimum is lost in rounding error."""
    return float(10 * np.sqrt(nlp.noise))


@dataclass(frozen=True)
class ActiveSet:
    """For each row and then each variable: 1 if its lower limit is active, -1 if its upper, 0 if neither."""

    sides: np.ndarray
    rows: int

    def without(self, released: int | np.ndarray) -> ActiveSet:
        sides = self.sides.copy()
        sides[released] = 0
        return ActiveSet(sides, self.rows)

    def adding(self, limit: int, side: int) -> ActiveSet:
        sides = self.sides.copy()
        sides[limit] = side
        return ActiveSet(sides, self.rows)


class Iterate:
    """The values and gradients of an NLP at one point. `tight` holds the limits that the point lies on."""

    def __init__(self, nlp: NLP, z: Floats, hessian: Floats | None = None) -> None:
        self.nlp, self.z = nlp, z
        (self.y, self.magnitudes), self.gradients = nlp.values(z), nlp.gradients(z)
        self.scales = nlp.scales(z, hessian)
        self.rows = len(nlp.low)
        self.constraint_values = np.concatenate([self.y[1:], z])
        self.low, self.high = np.concatenate([nlp.low, nlp.lower]), np.concatenate([nlp.high, nlp.upper])
        self.is_equality = self.low == self.high
        self.norms = np.concatenate([np.abs(self.gradients[1:]) @ self.scales, self.scales])
        near = _TIGHT * self.norms + _NOISES * nlp.noise * np.concatenate([self.magnitudes[1:], np.abs(z)])
        lower_slack, upper_slack = self.constraint_values - self.low, self.high - self.constraint_values
        sides = np.where(lower_slack <= upper_slack, 1, -1)
        self.tight = ActiveSet(
            np.where((np.minimum(lower_slack, upper_slack) <= near) | self.is_equality, sides, 0), self.rows
        )

    def changes(self, step: Floats) -> Floats:
        return np.concatenate([self.gradients[1:] @ step, step])

    def ratio_test(self, step: Floats, active: ActiveSet) -> tuple[float, int, int]:
        """The fraction of a step at which an inactive limit blocks it, that limit and its side."""
        changes = self.changes(step)
        can_block = (active.sides == 0) & ~self.is_equality
        can_block &= np.abs(changes) > _DEPENDENT * self.norms * np.abs(step / self.scales).max(initial=0)
        if not can_block.any():
            return np.inf, 0, 0
        with np.errstate(all="ignore"):
            room = (
                np.where(changes < 0, self.low - self.constraint_values, self.high - self.constraint_values) / changes
            )
        room[self.tight.sides * changes < 0] = 0
        limit = int(np.where(can_block, room, np.inf).argmin())
        return max(float(room[limit]), 0.0) if can_block[limit] else np.inf, limit, 1 if changes[limit] < 0 else -1


class ReducedQP:
    """The QP at an iterate, reduced to the null space of its active constraints.

    The active rows determine the basic variables. The columns of `directions` are a basis of the null space.
    """

    def __init__(self, iterate: Iterate, active: ActiveSet) -> None:
        self.iterate, self.nlp, self.z = iterate, iterate.nlp, iterate.z
        self._choose_basis(active)
        derivatives, gradient = iterate.gradients[1:][self.active_rows], iterate.gradients[0]
        of_rows = self.inverse.T @ gradient[self.basic]
        self.weights = np.zeros(1 + iterate.rows)
        self.weights[0], self.weights[1 + self.active_rows] = 1, -of_rows
        self.hessian = self.nlp.hessian(self.z, self.weights)
        self.is_defined = bool(np.isfinite(self.hessian[self._unfixed][:, self._unfixed]).all())
        self.hessian = np.nan_to_num(self.hessian, nan=0, posinf=0, neginf=0)
        residual = gradient - of_rows @ derivatives
        # For each variable, the magnitude of the terms of its stationarity condition, and then the same with the effect
        # of rounding in z.
        self._terms = np.abs(gradient) + np.abs(of_rows) @ np.abs(derivatives)
        self._error_scales = self._terms + np.abs(self.hessian) @ np.abs(self.z)
        # Each Lagrange multiplier is the derivative of the objective with respect to its limit.
        self.multipliers = np.concatenate([-self.weights[1:], np.where(self._unfixed, 0, residual)])
        of_active = np.abs(self.inverse.T) @ self._error_scales[self.basic]
        self.multiplier_scales = np.concatenate(
            [np.zeros(iterate.rows), self._error_scales + of_active @ np.abs(derivatives)]
        )
        self.multiplier_scales[self.active_rows] = of_active
        self._newton(residual)

    def _choose_basis(self, active: ActiveSet) -> None:
        iterate, scales = self.iterate, self.iterate.scales
        sides = active.sides.copy()
        rows = np.flatnonzero(sides[: iterate.rows] * iterate.norms[: iterate.rows])
        matrix = iterate.gradients[1:][rows] * scales / iterate.norms[rows, None]
        self._unfixed = sides[iterate.rows :] == 0
        equalities = iterate.is_equality[rows]
        # Equalities must stay active, so a bound is released where they need its variable.
        needed = _independent(matrix[equalities].T, self._unfixed)
        self._unfixed[needed] = True
        chosen = _independent(matrix[:, self._unfixed], equalities)
        self.active_rows, free = rows[chosen], np.flatnonzero(self._unfixed)
        self.basic = free[_independent(matrix[chosen][:, free].T, np.ones(len(free), dtype=bool))]
        self.active_rows = self.active_rows[: len(self.basic)]
        kept = np.concatenate([np.isin(np.arange(iterate.rows), self.active_rows), ~self._unfixed])
        self.active = ActiveSet(np.where(kept | iterate.is_equality, sides, 0), iterate.rows)
        square = matrix[chosen][: len(self.basic), self.basic]
        self.inverse = np.linalg.pinv(square) if np.linalg.det(square) == 0 else np.linalg.inv(square)
        self.inverse = scales[self.basic, None] * self.inverse / iterate.norms[self.active_rows]
        others = np.setdiff1d(free, self.basic)
        self.directions = np.zeros((len(scales), len(others)))
        self.directions[others, np.arange(len(others))] = scales[others]
        self.directions[self.basic] = (
            -self.inverse @ iterate.gradients[1:][self.active_rows][:, others] * scales[others]
        )

    def principal(self, hessian_magnitude: Floats) -> tuple[Floats, Floats]:
        """Eigenvalues and eigenvectors of the reduced Hessian, with each variable scaled by its own terms."""
        spans = np.abs(self.directions)
        weights = np.einsum("ij,ij->j", spans, hessian_magnitude @ spans) + self._terms @ spans
        weighed = self.directions / np.sqrt(np.where(weights > 0, weights, 1))
        curvatures, axes = np.linalg.eigh(weighed.T @ self.hessian @ weighed)
        return curvatures, weighed @ axes

    def _newton(self, residual: Floats) -> None:
        self.curvatures, self.axes = self.principal(np.abs(self.hessian))
        derivatives = residual @ self.axes
        lengths = -derivatives / np.maximum(np.abs(self.curvatures), _LEAST_CURVATURE)
        self.downhill = self.axes @ lengths
        is_noise = np.abs(derivatives) <= _NOISES * self.nlp.noise * (self._error_scales @ np.abs(self.axes))
        step = self.axes @ np.where(is_noise & (np.abs(self.curvatures) < tolerance(self.nlp)), 0, lengths)
        # Near a pole the Newton step is short too, but the curvature is negative and the predicted gain is large.
        concave_gain = -(derivatives * lengths)[self.curvatures < -tolerance(self.nlp)].sum()
        is_bounded = concave_gain <= _NOISES * self.nlp.noise * np.abs(self.weights) @ self.iterate.magnitudes
        self.length = float(np.abs(step / self.iterate.scales).max(initial=0))
        self.is_stationary = bool(self.length <= tolerance(self.nlp) and is_bounded)
        self.step = step / max(1, self.length / _LONGEST_STEP)
        self.gain = float(-residual @ self.step)

    @property
    def relative_multipliers(self) -> Floats:
        """The multiplier of each active inequality, relative to its terms. It is negative if its sign is wrong."""
        with np.errstate(all="ignore"):
            relative = np.nan_to_num(self.active.sides * self.multipliers / self.multiplier_scales)
        return np.where((self.active.sides == 0) | self.iterate.is_equality, np.inf, relative)

    @property
    def weak(self) -> np.ndarray:
        """The weakly active limits: those whose multiplier is zero."""
        return np.flatnonzero(self.relative_multipliers <= tolerance(self.nlp))

    @property
    def resolution(self) -> float:
        """The smallest change of the objective that exceeds rounding error."""
        of_values = self.nlp.noise * np.abs(self.weights) @ self.iterate.magnitudes
        place = _NOISES**3 * self.nlp.noise * np.abs(self.z) * self._unfixed
        return float(of_values + place @ np.abs(self.hessian) @ place)

    def leaving(self, limit: int) -> Floats:
        """The direction that raises one active limit by a unit, and keeps the others."""
        move, rows = np.zeros(len(self.z)), self.iterate.rows
        if limit < rows:
            move[self.basic] = self.inverse[:, list(self.active_rows).index(limit)]
        else:
            move[limit - rows] = 1
            move[self.basic] = -self.inverse @ self.iterate.gradients[1:][self.active_rows, limit - rows]
        return move


def _independent(vectors: Floats, preferred: np.ndarray) -> np.ndarray:
    """The positions of a largest linearly independent set of rows, by pivoted QR. `preferred` rows go first."""
    chosen: list[int] = []
    span = np.zeros((vectors.shape[1], 0))
    for group in (np.flatnonzero(preferred), np.flatnonzero(~preferred)):
        if len(group) and span.shape[1] < vectors.shape[1]:
            rest = vectors[group].T - span @ (span.T @ vectors[group].T)
            basis, triangle, order = linalg.qr(rest, mode="economic", pivoting=True)
            rank = int((np.abs(np.diag(triangle)) > _DEPENDENT).sum())
            chosen += group[order[:rank]].tolist()
            span = np.hstack([span, basis[:, :rank]])
    return np.array(chosen, dtype=int)


def solve_qp(nlp: NLP, z: Floats) -> ReducedQP | None:
    """Add and release limits until the QP gives a step, or shows a KKT point.

    At a KKT point the step vanishes and every Lagrange multiplier has the right sign. The result is None if a
    derivative is undefined or the active set cycles.
    """
    if not (np.isfinite(nlp.values(z)[0]).all() and np.isfinite(nlp.gradients(z)).all()):
        return None
    iterate = Iterate(nlp, z)
    qp = ReducedQP(iterate, iterate.tight)
    rescaled = Iterate(nlp, z, qp.hessian)
    if not np.array_equal(rescaled.scales, iterate.scales):
        iterate, qp = rescaled, ReducedQP(rescaled, rescaled.tight)
    released: list[int] = []
    kept: list[int] = []
    for _ in range(10 + 3 * min(int(np.count_nonzero(iterate.tight.sides)), 10 * len(z))):
        if not qp.is_defined:
            return None
        fraction, limit, side = iterate.ratio_test(qp.step, qp.active)
        if fraction == 0 and (released or qp.length > tolerance(nlp)):
            if released and released[-1] == limit:
                # Its multiplier was negative by less than the remaining error of the iterate.
                kept.append(limit)
            qp = ReducedQP(iterate, qp.active.adding(limit, side))
            continue
        relative = qp.relative_multipliers
        relative[kept] = np.inf
        if qp.length > tolerance(nlp) or relative.min(initial=0) >= -_NOISES * nlp.noise:
            return qp
        released.append(int(relative.argmin()))
        qp = ReducedQP(iterate, qp.active.without(released[-1]))
    return None
