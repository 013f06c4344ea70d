"""One block at one point, with a sparse Jacobian: Newton's method, then a trust region, then other starting points."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from eqmodel.numeric.backend.calls import Caller, Floats
from eqmodel.numeric.nonlinear import kernel
from eqmodel.numeric.nonlinear.block_triangular import Block

# Other starting points, and their distances from the guess in multiples of its scale.
_RESTARTS = 8
_NEAREST_RESTART = 0.2
_FARTHEST_RESTART = 100
# Beyond so many unknowns, a factorisation costs many steps, and the dense trust region is too slow.
_LARGE = 300
# A large factorisation is kept while each Newton correction is below this fraction of the one before.
_GOOD_CONTRACTION = 0.1
TRUST_REGION_STARTS = 3
# The trust-region method only has to come near a root, since Newton's method follows.
_TRUST_REGION_STOPS = {"ftol": 1e-9, "xtol": 1e-12, "gtol": 1e-15, "max_nfev": 200}
_ONE_POINT = np.zeros(1, dtype=int)


class BlockProblem:
    """One block at given inputs, with every earlier block solved in `x`. It serves as the kernel's `Equations`."""

    def __init__(self, block: Block, x: Floats, p: Floats) -> None:
        self.block, self._x, self._p = block, x, p
        self.nominal, self.lower, self.upper = block.nominal, block.lower, block.upper
        self._of_x, self._of_p = block.reads
        self._residual, self._jacobian = Caller(block.residual), Caller(block.jacobian)

    def residual(self, values: Floats) -> list[Floats]:
        """The residuals, and the magnitudes of their terms."""
        self._x[self.block.columns] = values
        return self._residual(self._x[self._of_x], self._p[self._of_p])

    def jacobian(self, values: Floats) -> Floats:
        self._x[self.block.columns] = values
        return self._jacobian(self._x[self._of_x], self._p[self._of_p])[0]

    def scale(self, values: Floats) -> Floats:
        return kernel.scale_of(values, self.nominal)

    def evaluate(self, values: Floats, points: np.ndarray) -> tuple[Floats, Floats]:
        residual, magnitude = self.residual(values[0])
        return residual[None], magnitude[None]

    def factorise(self, values: Floats, points: np.ndarray, scale: Floats) -> kernel.LinearSolver:
        solve = self.block.pattern.factorise(self.jacobian(values[0]), scale[0])
        return lambda residual, rows: solve(residual[0])[None] if solve else np.full_like(residual, np.nan)

    def errors(self, values: Floats) -> Floats:
        """The error of each equation, as `kernel.root_errors` defines it. The values are left in x."""
        found: Floats = kernel.root_errors(self, values[None], _ONE_POINT)[0]
        self._x[self.block.columns] = values
        return found

    def error(self, values: Floats) -> float:
        return float(self.errors(values).max())


class _Simplified:
    """The simplified Newton method: a factorisation is used again for as long as it gives fast convergence."""

    def __init__(self, problem: BlockProblem) -> None:
        self.nominal, self.lower, self.upper = problem.nominal, problem.lower, problem.upper
        self.evaluate: Callable[[Floats, np.ndarray], tuple[Floats, Floats]] = problem.evaluate
        self._problem = problem
        self._solve: kernel.LinearSolver | None = None
        # The lengths of the corrections since the last request: the step's, and then those at its trial points.
        self._lengths: list[float] = []
        self.was_reused = False

    def factorise(self, values: Floats, points: np.ndarray, scale: Floats) -> kernel.LinearSolver:
        is_fast = len(self._lengths) > 1 and self._lengths[-1] < _GOOD_CONTRACTION * self._lengths[0]
        solve = self._solve if self._solve and is_fast else self._problem.factorise(values, points, scale)
        self.was_reused = solve is self._solve
        self._solve, self._lengths = solve, []

        def measured(residual: Floats, rows: np.ndarray) -> Floats:
            correction = solve(residual, rows)
            self._lengths.append(float(np.linalg.norm(correction / scale)))
            return correction

        return measured


def newton(problem: BlockProblem, start: Floats) -> Floats:
    values = start[None]
    if len(start) > _LARGE:
        simplified = _Simplified(problem)
        values = kernel.damped_newton(simplified, values, _ONE_POINT)
        error = kernel.relative_residuals(*problem.residual(values[0])).max()
        # It may have stalled on an old factorisation.
        if error <= kernel.ACCEPTED or not simplified.was_reused:
            return np.asarray(values[0])
    return np.asarray(kernel.damped_newton(problem, values, _ONE_POINT)[0])


def attempts(problem: BlockProblem, start: Floats, *, thorough: bool) -> Iterator[Floats]:
    """Yield the point at which each method ends, cheapest method first. The caller tests whether it is a root."""
    start = kernel.feasible_start(problem, start)
    yield newton(problem, start)
    if not thorough or len(start) > _LARGE:
        return
    for number, other in enumerate([start, *other_starts(problem.block, start)]):
        if number:
            yield newton(problem, other)
        if number < TRUST_REGION_STARTS:
            yield newton(problem, _trust_region(problem, other))


def _trust_region(problem: BlockProblem, start: Floats) -> Floats:
    """Least squares by the trust-region reflective method (Branch, Coleman and Li, 1999), as scipy has it."""
    from scipy.optimize import least_squares

    block, scale = problem.block, problem.scale(start)
    residual, magnitude = problem.residual(start)
    if kernel.relative_residuals(residual, magnitude).max() == np.inf:
        return start
    weights = 1 / np.where(magnitude > 0, magnitude, 1.0)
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
    """Yield seeded starting points at growing distances, on alternate sides. The last ones sample any finite bounds."""
    random = np.random.default_rng(0)
    scale, count = kernel.scale_of(start, block.nominal), len(block.columns)
    for number, reach in enumerate(np.geomspace(_NEAREST_RESTART, _FARTHEST_RESTART, _RESTARTS // 2)):
        direction = random.uniform(0.5, 1.0, count) * (random.choice([-1, 1], count) if number % 2 else 1)
        for side in (1, -1):
            aimed = start + side * reach * scale * direction
            point = kernel.within_bounds(start, aimed, block.lower, block.upper, scale)
            spread = block.lower + random.uniform(size=count) * (block.upper - block.lower)
            yield np.where(np.isfinite(spread) & (number > 1), spread, point)
