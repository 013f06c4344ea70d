"""Solves one block: damped Newton within bounds, then a trust region, then other starting points."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from eqmodel.numeric.backend.calls import Caller, Floats
from eqmodel.numeric.nonlinear.block_triangular import Block

# Each is a residual over the size of its equation's terms.
ACCEPTED = 1e-10
POLISHED = 1e-14
# For many points at once. It is tighter than ACCEPTED, since a single solve goes on to polish.
CONVERGED = 2e-13

# An unknown this far below its nominal value may be on its way to zero.
NEGLIGIBLE = 1e-15
# And one this far above it on its way to infinity.
HUGE = 1e6

# A vanishing unknown whose Newton step is above this share of it has not come to rest.
_AT_REST = 1e-6
# Unknowns are pinned down if rounding errors of this relative size move them by less than _RESOLVED of their scale.
_ROUNDING = 1e-16
_RESOLVED = 1e-5

# A root is looked at from these distances, in shares of the scale. From one to the other, a residual grows by more than
# this factor; and so do the terms towards a singularity.
NEAR, FAR, GROWTH = 1e-7, 1e-4, 10

# Generous, since heavily damped steps cover little ground.
MAX_ITERATIONS = 250
# A step that must be damped further than this leads nowhere.
SHORTEST_STEP = 1e-7
# Damping eases by this factor a step, so that full steps soon return.
DAMPING_RECOVERY = 8
# A factorisation serves well if the next correction is below this share of the last.
_GOOD_CONTRACTION = 0.1

# Within this share of its scale, a value is put on its bound. Further off, a step leaves _SHORT_OF_BOUND of the gap.
_ON_BOUND = 1e-10
_SHORT_OF_BOUND = 0.1

# Other starting points, and their distances from the guess in multiples of its scale.
_RESTARTS = 8
_NEAREST_RESTART = 0.2
_FARTHEST_RESTART = 100
# The trust region is dense and slow, so it is for blocks of up to so many unknowns, and for the first few starts.
_TRUST_REGION_LIMIT = 300
TRUST_REGION_STARTS = 3
# It only has to come near a root, since Newton's method follows.
_TRUST_REGION_STOPS = {"ftol": 1e-9, "xtol": 1e-12, "gtol": 1e-15, "max_nfev": 200}


def errors(residual: Floats, size: Floats) -> Floats:
    """Each residual as a share of its terms; infinite where either is not finite."""
    with np.errstate(all="ignore"):
        share = np.where(residual == 0, 0.0, np.abs(residual) / size)
    return np.where(np.isfinite(residual) & np.isfinite(share) & (size < np.inf), share, np.inf)


@lru_cache(maxsize=64)
def aside(count: int) -> Floats:
    """A direction that no model is likely to be flat in."""
    return 0.6 + 0.4 * np.cos(2.4 * np.arange(count) ** 2)


class BlockProblem:
    """One block at given inputs, with every earlier block solved in `x`."""

    def __init__(self, block: Block, x: Floats, p: Floats) -> None:
        self.block, self._x, self._p = block, x, p
        self._of_x, self._of_p = block.reads
        self._residual, self._jacobian = Caller(block.residual), Caller(block.jacobian)

    def residual(self, values: Floats) -> list[Floats]:
        self._x[self.block.columns] = values
        return self._residual(self._x[self._of_x], self._p[self._of_p])

    def jacobian(self, values: Floats) -> Floats:
        self._x[self.block.columns] = values
        return self._jacobian(self._x[self._of_x], self._p[self._of_p])[0]

    def error(self, values: Floats) -> float:
        return float(self.errors(values).max()) if np.isfinite(values).all() else np.inf

    def errors(self, values: Floats) -> Floats:
        """As `errors`, but a limit is no root: a flow that tends to zero satisfies m c dT = 0 for any dT."""
        residual, size = self.residual(values)
        vanishing = (values != 0) & (np.abs(values) < NEGLIGIBLE * self.block.nominal)
        if vanishing.any() and not np.isfinite(at_zero := self.residual(np.where(vanishing, 0.0, values))[0]).all():
            solve = self.block.pattern.factorise(self.jacobian(values), np.where(vanishing, values, self.scale(values)))
            if solve is None or (np.abs(solve(residual)) > _AT_REST * np.abs(values))[vanishing].any():
                return np.where(np.isfinite(at_zero), errors(residual, size), 1.0)
        if (np.abs(values) > HUGE * self.block.nominal).any() and not self._is_resolved(values, residual, size):
            return np.maximum(errors(residual, size), 1.0)
        found = errors(residual, size)
        return np.where(self._is_root(values, residual, size), found, 1.0) if found.max() <= ACCEPTED else found

    def _is_root(self, values: Floats, residual: Floats, size: Floats) -> np.ndarray:
        """Near 0/0, as in (1 - exp(-u))/u, the terms grow until any residual is a small share of them.

        So the terms must be as large a little aside, or the residual must grow from here as it does from a root.
        """
        own, scale = np.maximum(np.abs(residual), _ROUNDING * size), self.scale(values)
        holds = np.zeros(len(residual), dtype=bool)
        for number, reach in enumerate((scale, -scale, values, -values)):
            move = reach * aside(len(values))
            far, far_size = np.abs(self.residual(values + FAR * move))
            if number < 2:
                is_small = (GROWTH * own <= far) & (far_size <= GROWTH * size)
                holds |= (size <= GROWTH * far_size) & (is_small | (own <= POLISHED * size))
            if not holds.all():
                near = np.abs(self.residual(values + NEAR * move)[0])
                holds |= (GROWTH * own <= near) & (GROWTH * near <= far)
            if holds.all():
                break
        self._x[self.block.columns] = values
        return holds

    def _is_resolved(self, values: Floats, residual: Floats, size: Floats) -> bool:
        """Whether the equations pin the unknowns down. In an endless exchanger, the flows' terms drown in rounding."""
        solve = self.block.pattern.factorise(self.jacobian(values), self.scale(values))
        rounding = _ROUNDING * size * np.random.default_rng(0).normal(size=len(size))
        return solve is not None and bool((np.abs(solve(residual + rounding)) <= _RESOLVED * self.scale(values)).all())

    def scale(self, values: Floats) -> Floats:
        return np.maximum(np.abs(values), self.block.nominal)


def attempts(problem: BlockProblem, start: Floats, *, thorough: bool) -> Iterator[Floats]:
    """Where each method ends, cheapest first. The caller judges them."""
    block = problem.block
    start = np.clip(np.where(np.isfinite(start), start, block.nominal), block.lower, block.upper)
    yield newton(problem, start)
    if not thorough or len(start) > _TRUST_REGION_LIMIT:
        return
    for number, other in enumerate([start, *other_starts(block, start)]):
        if number:
            yield newton(problem, other)
        if number < TRUST_REGION_STARTS:
            yield newton(problem, _trust_region(problem, other))


def newton(problem: BlockProblem, values: Floats) -> Floats:
    """Newton's method. A step must shorten the next Newton correction, a test that no scaling of rows affects."""
    block = problem.block
    residual, size = problem.residual(values)
    error = errors(residual, size).max()
    damping, solve = 1.0, None
    for _ in range(MAX_ITERATIONS):
        if error <= POLISHED or error == np.inf:
            break
        scale, is_fresh = problem.scale(values), solve is None
        solve = solve or block.pattern.factorise(problem.jacobian(values), scale)
        if solve is None:
            break
        step = -solve(residual)
        length = np.linalg.norm(step / scale)
        damping = min(1.0, DAMPING_RECOVERY * damping)
        while True:
            trial = within(values, values + damping * step, block.lower, block.upper, scale)
            trial_residual, trial_size = problem.residual(trial)
            trial_error = errors(trial_residual, trial_size).max()
            if error <= ACCEPTED and trial_error >= error:
                return values
            contraction = np.linalg.norm(solve(trial_residual) / scale) / length
            if trial_error < np.inf and (contraction <= 1 - damping / 10 or trial_error <= ACCEPTED):
                values, residual, error = trial, trial_residual, trial_error
                break
            if not is_fresh:
                break
            damping /= 2
            if damping < SHORTEST_STEP:
                return values
        # A large factorisation costs many steps, so it is kept while it serves well.
        if len(values) <= _TRUST_REGION_LIMIT or not contraction < _GOOD_CONTRACTION or values is not trial:
            solve = None
    return values


def within(values: Floats, trial: Floats, lower: Floats, upper: Floats, scale: Floats) -> Floats:
    """A step that would cross a bound stops short of it, where a model is often singular, unless it is that close."""
    clipped = np.clip(trial, lower, upper)
    near = np.minimum(np.abs(trial - clipped), np.abs(values - clipped)) <= _ON_BOUND * scale
    return np.where(near, clipped, clipped + _SHORT_OF_BOUND * (values - clipped))


def _trust_region(problem: BlockProblem, start: Floats) -> Floats:
    from scipy.optimize import least_squares

    block, scale = problem.block, problem.scale(start)
    residual, size = problem.residual(start)
    if errors(residual, size).max() == np.inf:
        return start
    weights = 1 / np.where(size > 0, size, 1.0)
    try:
        found = least_squares(
            lambda scaled: weights * problem.residual(scaled * scale)[0],
            start / scale,
            lambda scaled: np.nan_to_num(
                weights[:, None] * block.pattern.dense(problem.jacobian(scaled * scale)) * scale
            ),
            bounds=(block.lower / scale, block.upper / scale),
            **_TRUST_REGION_STOPS,
        )
    except (ValueError, np.linalg.LinAlgError):
        return start
    return np.clip(found.x * scale, block.lower, block.upper)


def other_starts(block: Block, start: Floats) -> Iterator[Floats]:
    """Seeded points at growing distances, on alternate sides; the last ones spread over any finite bounds."""
    random = np.random.default_rng(0)
    scale, count = np.maximum(np.abs(start), block.nominal), len(block.columns)
    for number, reach in enumerate(np.geomspace(_NEAREST_RESTART, _FARTHEST_RESTART, _RESTARTS // 2)):
        direction = random.uniform(0.5, 1.0, count) * (random.choice([-1, 1], count) if number % 2 else 1)
        for side in (1, -1):
            point = within(start, start + side * reach * scale * direction, block.lower, block.upper, scale)
            spread = block.lower + random.uniform(size=count) * (block.upper - block.lower)
            yield np.where(np.isfinite(spread) & (number > 1), spread, point)
