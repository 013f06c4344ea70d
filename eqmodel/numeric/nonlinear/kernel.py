"""The damped Newton method, the test for a true root, and continuation, at any number of points at once.

Arrays have one row for each point. An exported Python module holds a copy of this file, so it imports numpy alone. The
C solver follows it step by step, and takes its constants from here.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

Array = np.ndarray[Any, Any]
# From residuals, and the rows of the factorised points that they belong to, to the solutions of J d = r.
LinearSolver = Callable[[Array, Array], Array]

# Tolerances on the relative residual: a residual over the magnitude of its equation's terms.
ACCEPTED = 1e-10
POLISHED = 1e-14
# Where an equation is flat, a small residual says little. So the scaled Newton correction must be this short too.
SHORT_CORRECTION = 1e-10
# Generous, since heavily damped steps cover little ground.
MOST_ITERATIONS = 250
LEAST_DAMPING = 1e-7
# The damping factor grows by this much in each iteration, so that full steps soon return.
DAMPING_RECOVERY = 8.0
# A full step must shorten the Newton correction by this fraction.
LEAST_DECREASE = 0.1
# Within this fraction of its scale, a value is put on its bound. Further off, a step leaves SHORT_OF_BOUND of the gap.
ON_BOUND = 1e-10
SHORT_OF_BOUND = 0.1

# Below and above these multiples of its nominal value, an unknown may be on its way to zero or to infinity.
NEGLIGIBLE = 1e-15
HUGE = 1e6
# A vanishing unknown is still falling if its Newton correction exceeds this fraction of it.
SETTLED = 1e-6
# A huge unknown is determined if rounding errors of this relative size move it by less than RESOLVED of its scale.
ROUNDING = 1e-16
RESOLVED = 1e-5
# A root is perturbed by these fractions of its scale. From one to the other, a residual grows by more than GROWTH.
NEAR = 1e-7
FAR = 1e-4
GROWTH = 10.0
# A singular value of an equilibrated Jacobian below this is rounding.
SINGULAR = 1e-13

# Step control for continuation, in fractions of the whole path.
FIRST_STEP = 0.25
SHORTEST_STEP = 1e-3
MOST_STEPS = 60
STEP_GROWTH = 2.0
STEP_CUT = 4.0
# Event iteration gives up after this many changes for each switch.
MOST_CHANGES = 10


class Equations(Protocol):
    """A square system at several points. `points` says which of them the rows of `values` belong to."""

    nominal: Array
    lower: Array
    upper: Array

    def evaluate(self, values: Array, points: Array) -> tuple[Array, Array]:
        """The residuals, and the magnitudes of their terms."""

    def factorise(self, values: Array, points: Array, scale: Array) -> LinearSolver:
        """Factorise the Jacobian at each point. Solutions are NaN where it is singular."""


def relative_residuals(residual: Array, magnitude: Array) -> Array:
    """Each residual divided by the magnitude of its terms, or infinity where either is not finite."""
    with np.errstate(all="ignore"):
        ratio = np.where(residual == 0, 0.0, np.abs(residual) / magnitude)
    return np.where((ratio < np.inf) & (magnitude < np.inf), ratio, np.inf)


def scale_of(values: Array, nominal: Array) -> Array:
    return np.maximum(np.abs(values), nominal)


def within_bounds(values: Array, trial: Array, lower: Array, upper: Array, scale: Array) -> Array:
    """Shorten a step that would cross a bound. It stops short of the bound, where models are often singular."""
    clipped = np.minimum(np.maximum(trial, lower), upper)
    is_near = np.minimum(np.abs(trial - clipped), np.abs(values - clipped)) <= ON_BOUND * scale
    return np.where(is_near, clipped, clipped + SHORT_OF_BOUND * (values - clipped))


def feasible_start(equations: Equations, values: Array) -> Array:
    return np.clip(np.where(np.isfinite(values), values, equations.nominal), equations.lower, equations.upper)


def damped_newton(equations: Equations, start: Array, points: Array) -> Array:
    """Run the damped Newton method, and return the last iterate. `root_errors` decides whether that is a root.

    Steps are damped by the natural monotonicity test, which no scaling of the equations affects: a step must shorten
    the simplified Newton correction (Deuflhard, Newton Methods for Nonlinear Problems, 2004, section 3.3).
    """
    values = feasible_start(equations, start)
    residual, magnitude = equations.evaluate(values, points)
    error = relative_residuals(residual, magnitude).max(axis=1)
    damping, correction = np.ones(len(values)), np.zeros(len(values))
    active = np.flatnonzero(error < np.inf)
    for _ in range(MOST_ITERATIONS):
        active = active[(error[active] > POLISHED) | (correction[active] > SHORT_CORRECTION)]
        if not len(active):
            break
        here = values[active]
        scale = scale_of(here, equations.nominal)
        solve = equations.factorise(here, points[active], scale)
        step = solve(residual[active], np.arange(len(active)))
        length = _norms(step / scale)
        damping[active] = np.minimum(1.0, DAMPING_RECOVERY * damping[active])
        has_moved = np.zeros(len(active), dtype=bool)
        rows = np.flatnonzero(length < np.inf)
        while len(rows):
            at = active[rows]
            aimed = here[rows] - damping[at, None] * step[rows]
            trial = within_bounds(here[rows], aimed, equations.lower, equations.upper, scale[rows])
            trial_residual, magnitude = equations.evaluate(trial, points[at])
            trial_error = relative_residuals(trial_residual, magnitude).max(axis=1)
            correction[at] = _norms(solve(trial_residual, rows) / scale[rows])
            longest = (1 - LEAST_DECREASE * damping[at]) * length[rows]
            is_monotonic = (trial_error < np.inf) & (correction[at] <= longest)
            # Below the tolerance, the iteration goes on only while it gains.
            is_open = (error[at] > ACCEPTED) | (trial_error < error[at])
            is_taken = is_open & (is_monotonic | (trial_error <= ACCEPTED))
            taken = at[is_taken]
            values[taken] = trial[is_taken]
            residual[taken] = trial_residual[is_taken]
            error[taken] = trial_error[is_taken]
            has_moved[rows[is_taken]] = True
            damping[at[~is_taken]] /= 2
            rows = rows[is_open & ~is_taken & (damping[at] >= LEAST_DAMPING)]
        active = active[has_moved]
    return values


def _norms(rows: Array) -> Array:
    return np.sqrt((rows * rows).sum(axis=1))


def root_errors(equations: Equations, values: Array, points: Array) -> Array:
    """The relative residuals, set to 1 where they are small at a spurious root. A root has all within ACCEPTED."""
    residual, magnitude = equations.evaluate(values, points)
    errors = relative_residuals(residual, magnitude)
    errors[~np.isfinite(values).all(axis=1)] = np.inf
    for is_false in (_vanishes_in_the_limit, _is_lost_in_rounding, _is_near_a_pole):
        rows = np.flatnonzero(errors.max(axis=1) <= ACCEPTED)
        if len(rows):
            found = is_false(equations, values[rows], points[rows], residual[rows], magnitude[rows])
            errors[rows] = np.where(found, 1.0, errors[rows])
    return errors


def is_root(equations: Equations, values: Array, points: Array) -> Array:
    return np.asarray(root_errors(equations, values, points).max(axis=1) <= ACCEPTED)


def _vanishes_in_the_limit(
    equations: Equations, values: Array, points: Array, residual: Array, magnitude: Array
) -> Array:
    """Detect a spurious root at which an unknown tends to zero.

    A flow that tends to zero satisfies m c dT = 0 for any dT, although the equations are undefined at zero.
    """
    is_tiny = (values != 0) & (np.abs(values) < NEGLIGIBLE * equations.nominal)
    if not is_tiny.any():
        return is_tiny
    is_undefined = ~np.isfinite(equations.evaluate(np.where(is_tiny, 0.0, values), points)[0])
    if not is_undefined.any():
        return is_undefined
    scale = np.where(is_tiny, np.abs(values), scale_of(values, equations.nominal))
    correction = equations.factorise(values, points, scale)(residual, np.arange(len(values)))
    is_falling = is_tiny & ~(np.abs(correction) <= SETTLED * np.abs(values))
    return np.asarray(is_undefined & is_falling.any(axis=1, keepdims=True))


def _is_lost_in_rounding(
    equations: Equations, values: Array, points: Array, residual: Array, magnitude: Array
) -> Array:
    """Detect a spurious root at which an unknown tends to infinity.

    In an infinitely long heat exchanger, the terms of the flows are smaller than the rounding errors of the others.
    """
    is_huge = (np.abs(values) > HUGE * equations.nominal).any(axis=1, keepdims=True)
    if not is_huge.any():
        return np.asarray(is_huge)
    scale = scale_of(values, equations.nominal)
    rounding = ROUNDING * magnitude * np.cos(_phases(values.shape[1]))
    correction = equations.factorise(values, points, scale)(residual + rounding, np.arange(len(values)))
    return np.asarray(is_huge & ~(np.abs(correction) <= RESOLVED * scale).all(axis=1, keepdims=True))


def _is_near_a_pole(equations: Equations, values: Array, points: Array, residual: Array, magnitude: Array) -> Array:
    """Detect a spurious root near a pole or a 0/0, as in (1 - exp(-u))/u.

    There the terms grow until any residual is a small fraction of them. So the terms must be as large at a perturbed
    point, or the residual must grow with the perturbation as it does from a root.
    """
    here = np.maximum(np.abs(residual), ROUNDING * magnitude)
    scale, direction = scale_of(values, equations.nominal), perturbation_direction(values.shape[1])
    is_regular = np.zeros(residual.shape, dtype=bool)
    for reach in (scale, -scale):
        far, far_magnitude = np.abs(equations.evaluate(values + FAR * reach * direction, points))
        is_small = (here <= POLISHED * magnitude) | ((GROWTH * here <= far) & (far_magnitude <= GROWTH * magnitude))
        is_regular |= is_small & (magnitude <= GROWTH * far_magnitude)
        if is_regular.all():
            return ~is_regular
    for reach in (scale, -scale, values, -values):
        near, far = (np.abs(equations.evaluate(values + by * reach * direction, points)[0]) for by in (NEAR, FAR))
        is_regular |= (GROWTH * here <= near) & (GROWTH * near <= far)
        if is_regular.all():
            break
    return ~is_regular


def perturbation_direction(count: int) -> Array:
    """A fixed, irregular direction, along which a model is unlikely to be flat."""
    return np.asarray(0.6 + 0.4 * np.cos(_phases(count)))


def _phases(count: int) -> Array:
    """Angles that follow no pattern."""
    return 2.4 * np.arange(count) ** 2


def equilibrated(jacobians: Array, scale: Array) -> tuple[Array, Array]:
    """Scale dense Jacobians by `scale` and to rows of unit 1-norm. Returns the matrices and the row norms."""
    scaled = jacobians * scale[:, None, :]
    sums = np.abs(scaled).sum(axis=2)
    return scaled / sums[:, :, None], sums


def dense_solver(jacobians: Array, scale: Array) -> LinearSolver:
    matrices, sums = equilibrated(jacobians, scale)
    is_regular = np.asarray(np.isfinite(matrices).all(axis=(1, 2)))
    is_regular[is_regular] = np.linalg.slogdet(matrices[is_regular])[0] != 0
    inverses = np.full_like(matrices, np.nan)
    inverses[is_regular] = np.linalg.inv(matrices[is_regular])
    return lambda residual, rows: np.einsum("kij,kj->ki", inverses[rows], residual / sums[rows]) * scale[rows]


def continuation(
    solve: Callable[[Array, Array], Array], origin: Array, solution: Array, p: Array
) -> tuple[Array, Array]:
    """Natural-parameter continuation from the inputs `origin`, which have this solution, to each row of p.

    See Allgower and Georg, Numerical Continuation Methods, 1990. `solve(x, p)` improves x in place, and says which rows
    it solved. Returns the unknowns, and whether each row of p was reached.
    """
    x = np.tile(solution, (len(p), 1))
    done, step = np.zeros(len(p)), np.full(len(p), FIRST_STEP)
    for _ in range(MOST_STEPS):
        active = np.flatnonzero((done < 1) & (step >= SHORTEST_STEP))
        if not len(active):
            break
        fraction = np.minimum(1, done[active] + step[active])[:, None]
        trial = x[active]
        is_solved = solve(trial, np.where(fraction == 1, p[active], origin + fraction * (p[active] - origin)))
        x[active[is_solved]] = trial[is_solved]
        done[active[is_solved]] = fraction[is_solved, 0]
        step[active] *= np.where(is_solved, STEP_GROWTH, 1 / STEP_CUT)
    return x, done == 1


def solve_with_switches(
    solve: Callable[[Array], Array], wanted: Callable[[Array], Array], x: Array, switches: Array
) -> Array:
    """Solve with all switches off, and then run `settle_switches`.

    A point that fails is tried with all switches on, since a model without flow may have no steady state.
    """
    everyone = np.arange(len(x))
    if not len(switches):
        return solve(everyone)
    start = x.copy()
    x[:, switches] = 0
    is_solved = solve(everyone)
    if len(failed := everyone[~is_solved]):
        x[failed] = start[failed]
        x[np.ix_(failed, switches)] = 1
        is_solved[failed] = solve(failed)
    return settle_switches(solve, wanted, x, switches, everyone[is_solved])


def settle_switches(
    solve: Callable[[Array], Array], wanted: Callable[[Array], Array], x: Array, switches: Array, points: Array
) -> Array:
    """Event iteration: at these solved points, flip the first switch in the wrong state until none is wrong.

    `solve(points)` updates those rows of x, and says which it solved. `wanted(points)` returns the states that the
    conditions call for. Returns whether each row of x has settled.
    """
    is_settled = np.zeros(len(x), dtype=bool)
    for _ in range(MOST_CHANGES * len(switches)):
        if not len(points):
            break
        is_wrong = wanted(points) != x[np.ix_(points, switches)]
        is_open = is_wrong.any(axis=1)
        is_settled[points[~is_open]] = True
        points, first = points[is_open], switches[is_wrong[is_open].argmax(axis=1)]
        x[points, first] = 1 - x[points, first]
        points = points[solve(points)] if len(points) else points
    return is_settled
