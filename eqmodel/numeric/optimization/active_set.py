"""The quadratic model at a point, among the limits that hold there: multipliers, curvatures and Newton's step."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.optimization.nlp import Landscape

# A limit this near, in local scales, holds.
_TIGHT = 1e-9
# A row that adds less than this to the span of the others depends on them.
_DEPENDENT = 1e-11
# A slope or multiplier counts as zero within this many times the noise of its terms.
_NOISES = 10
# Curvatures are scaled to at most about 1, and resolved down to this.
_LEAST_CURVATURE = 1e-14
# The longest step, in local scales.
_LONGEST_STEP = 10.0


def tolerance(land: Landscape) -> float:
    """The step, in local scales, whose gain near an optimum is lost in the noise of the objective."""
    return float(10 * np.sqrt(land.noise))


@dataclass(frozen=True)
class Hold:
    """For each row, and then for each variable: 1 if it is held at its lower limit, -1 at its upper, 0 if free."""

    sides: np.ndarray
    rows: int

    def without(self, released: int | np.ndarray) -> Hold:
        sides = self.sides.copy()
        sides[released] = 0
        return Hold(sides, self.rows)

    def adding(self, limit: int, side: int) -> Hold:
        sides = self.sides.copy()
        sides[limit] = side
        return Hold(sides, self.rows)


class Survey:
    """Values and slopes at a point. Its limits are the rows, and then the bounds of the variables."""

    def __init__(self, land: Landscape, z: Floats, hessian: Floats | None = None) -> None:
        self.land, self.z = land, z
        (self.y, self.sizes), self.gradients = land.values(z), land.gradients(z)
        self.scales = land.scales(z, hessian)
        self.rows = len(land.low)
        self.levels = np.concatenate([self.y[1:], z])
        self.low, self.high = np.concatenate([land.low, land.lower]), np.concatenate([land.high, land.upper])
        self.is_equality = self.low == self.high
        self.norms = np.concatenate([np.abs(self.gradients[1:]) @ self.scales, self.scales])
        near = _TIGHT * self.norms + _NOISES * land.noise * np.concatenate([self.sizes[1:], np.abs(z)])
        below, above = self.levels - self.low, self.high - self.levels
        sides = np.where(below <= above, 1, -1)
        self.tight = Hold(np.where((np.minimum(below, above) <= near) | self.is_equality, sides, 0), self.rows)

    def changes(self, step: Floats) -> Floats:
        return np.concatenate([self.gradients[1:] @ step, step])

    def first_in_the_way(self, step: Floats, hold: Hold) -> tuple[float, int, int]:
        """The share of a step at which a free limit is met, that limit and its side."""
        changes = self.changes(step)
        moving = (hold.sides == 0) & ~self.is_equality
        moving &= np.abs(changes) > _DEPENDENT * self.norms * np.abs(step / self.scales).max(initial=0)
        if not moving.any():
            return np.inf, 0, 0
        with np.errstate(all="ignore"):
            room = np.where(changes < 0, self.low - self.levels, self.high - self.levels) / changes
        room[self.tight.sides * changes < 0] = 0
        limit = int(np.where(moving, room, np.inf).argmin())
        return max(float(room[limit]), 0.0) if moving[limit] else np.inf, limit, 1 if changes[limit] < 0 else -1


class Face:
    """Rows that are held fix some variables, the basic ones. `directions` move the others and keep those rows."""

    def __init__(self, survey: Survey, hold: Hold) -> None:
        self.survey, self.land, self.z = survey, survey.land, survey.z
        self._choose_basis(hold)
        derivatives, gradient = survey.gradients[1:][self.held], survey.gradients[0]
        of_rows = self.inverse.T @ gradient[self.basic]
        self.weights = np.zeros(1 + survey.rows)
        self.weights[0], self.weights[1 + self.held] = 1, -of_rows
        self.hessian = self.land.curvature(self.z, self.weights)
        self.is_defined = bool(np.isfinite(self.hessian[self._unfixed][:, self._unfixed]).all())
        self.hessian = np.nan_to_num(self.hessian, nan=0, posinf=0, neginf=0)
        residual = gradient - of_rows @ derivatives
        # For each variable, the size of the terms of its condition of optimality; and what rounding adds to it.
        self._terms = np.abs(gradient) + np.abs(of_rows) @ np.abs(derivatives)
        self._spread = self._terms + np.abs(self.hessian) @ np.abs(self.z)
        # The rise of the objective for a unit rise of each limit.
        self.prices = np.concatenate([-self.weights[1:], np.where(self._unfixed, 0, residual)])
        of_held = np.abs(self.inverse.T) @ self._spread[self.basic]
        self.price_terms = np.concatenate([np.zeros(survey.rows), self._spread + of_held @ np.abs(derivatives)])
        self.price_terms[self.held] = of_held
        self._newton(residual)

    def _choose_basis(self, hold: Hold) -> None:
        survey, scales = self.survey, self.survey.scales
        sides = hold.sides.copy()
        rows = np.flatnonzero(sides[: survey.rows] * survey.norms[: survey.rows])
        matrix = survey.gradients[1:][rows] * scales / survey.norms[rows, None]
        self._unfixed = sides[survey.rows :] == 0
        equalities = survey.is_equality[rows]
        # The equalities must stay, so a bound gives way where they need its variable.
        needed = _independent(matrix[equalities].T, self._unfixed)
        self._unfixed[needed] = True
        chosen = _independent(matrix[:, self._unfixed], equalities)
        self.held, free = rows[chosen], np.flatnonzero(self._unfixed)
        self.basic = free[_independent(matrix[chosen][:, free].T, np.ones(len(free), dtype=bool))]
        self.held = self.held[: len(self.basic)]
        kept = np.concatenate([np.isin(np.arange(survey.rows), self.held), ~self._unfixed])
        self.hold = Hold(np.where(kept | survey.is_equality, sides, 0), survey.rows)
        square = matrix[chosen][: len(self.basic), self.basic]
        self.inverse = np.linalg.pinv(square) if np.linalg.det(square) == 0 else np.linalg.inv(square)
        self.inverse = scales[self.basic, None] * self.inverse / survey.norms[self.held]
        others = np.setdiff1d(free, self.basic)
        self.directions = np.zeros((len(scales), len(others)))
        self.directions[others, np.arange(len(others))] = scales[others]
        self.directions[self.basic] = -self.inverse @ survey.gradients[1:][self.held][:, others] * scales[others]

    def principal(self, hessian_size: Floats) -> tuple[Floats, Floats]:
        """Curvatures as shares of their terms, and their directions. Each variable is weighed by its own terms."""
        spans = np.abs(self.directions)
        weights = np.einsum("ij,ij->j", spans, hessian_size @ spans) + self._terms @ spans
        weighed = self.directions / np.sqrt(np.where(weights > 0, weights, 1))
        curvatures, axes = np.linalg.eigh(weighed.T @ self.hessian @ weighed)
        return curvatures, weighed @ axes

    def _newton(self, residual: Floats) -> None:
        self.curvatures, self.axes = self.principal(np.abs(self.hessian))
        derivatives = residual @ self.axes
        lengths = -derivatives / np.maximum(np.abs(self.curvatures), _LEAST_CURVATURE)
        self.downhill = self.axes @ lengths
        is_noise = np.abs(derivatives) <= _NOISES * self.land.noise * (self._spread @ np.abs(self.axes))
        step = self.axes @ np.where(is_noise & (np.abs(self.curvatures) < tolerance(self.land)), 0, lengths)
        # Beside a pole the step is as short as the way to it. The objective bends down there, and gains much.
        concave_gain = -(derivatives * lengths)[self.curvatures < -tolerance(self.land)].sum()
        is_bounded = concave_gain <= _NOISES * self.land.noise * np.abs(self.weights) @ self.survey.sizes
        self.length = float(np.abs(step / self.survey.scales).max(initial=0))
        self.is_stationary = bool(self.length <= tolerance(self.land) and is_bounded)
        self.step = step / max(1, self.length / _LONGEST_STEP)
        self.gain = float(-residual @ self.step)

    @property
    def price_shares(self) -> Floats:
        """For each inequality that is held, its price as a share of its terms; negative if it is better left."""
        with np.errstate(all="ignore"):
            shares = np.nan_to_num(self.hold.sides * self.prices / self.price_terms)
        return np.where((self.hold.sides == 0) | self.survey.is_equality, np.inf, shares)

    @property
    def weak(self) -> np.ndarray:
        """The limits that hold at no cost."""
        return np.flatnonzero(self.price_shares <= tolerance(self.land))

    @property
    def resolution(self) -> float:
        """The least change of the objective that is not noise."""
        of_values = self.land.noise * np.abs(self.weights) @ self.survey.sizes
        place = _NOISES**3 * self.land.noise * np.abs(self.z) * self._unfixed
        return float(of_values + place @ np.abs(self.hessian) @ place)

    def leaving(self, limit: int) -> Floats:
        """The move that raises one held limit by a unit, and keeps the others."""
        move, rows = np.zeros(len(self.z)), self.survey.rows
        if limit < rows:
            move[self.basic] = self.inverse[:, list(self.held).index(limit)]
        else:
            move[limit - rows] = 1
            move[self.basic] = -self.inverse @ self.survey.gradients[1:][self.held, limit - rows]
        return move


def _independent(vectors: Floats, preferred: np.ndarray) -> np.ndarray:
    """The positions of as many independent rows as there are, the preferred first."""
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


def settled_face(land: Landscape, z: Floats) -> Face | None:
    """The face on which to step next, or on which the point is stationary with every price of the right sign."""
    if not (np.isfinite(land.values(z)[0]).all() and np.isfinite(land.gradients(z)).all()):
        return None
    survey = Survey(land, z)
    face = Face(survey, survey.tight)
    rescaled = Survey(land, z, face.hessian)
    if not np.array_equal(rescaled.scales, survey.scales):
        survey, face = rescaled, Face(rescaled, rescaled.tight)
    released: list[int] = []
    kept: list[int] = []
    for _ in range(10 + 3 * min(int(np.count_nonzero(survey.tight.sides)), 10 * len(z))):
        if not face.is_defined:
            return None
        share, limit, side = survey.first_in_the_way(face.step, face.hold)
        if share == 0 and (released or face.length > tolerance(land)):
            if released and released[-1] == limit:
                # Its price was negative by less than what remains to be polished.
                kept.append(limit)
            face = Face(survey, face.hold.adding(limit, side))
            continue
        shares = face.price_shares
        shares[kept] = np.inf
        if face.length > tolerance(land) or shares.min(initial=0) >= -_NOISES * land.noise:
            return face
        released.append(int(shares.argmin()))
        face = Face(survey, face.hold.without(released[-1]))
    return None
