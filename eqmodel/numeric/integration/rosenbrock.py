"""One step of RODAS, an L-stable Rosenbrock method of order 4, with its cubic dense output.

See Hairer and Wanner, Solving Ordinary Differential Equations II, 1996, section VI.4. The stages are written once, for
both CasADi expressions and numpy arrays.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import casadi as ca
import numpy as np

from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.integration.state_selection import pick

Column: TypeAlias = ca.SX | Floats

GAMMA = 0.25
_FIFTH = (1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950)
# For each stage after the first: its fraction of the step, its coefficient of df/dt, and the coefficients of the
# earlier stages in its argument and in its right-hand side.
STAGES: tuple[tuple[float, float, tuple[float, ...], tuple[float, ...]], ...] = (
    (0.386, -0.1043, (1.544,), (-5.6688,)),
    (0.21, 0.1035, (0.9466785280815826, 0.2557011698983284), (-2.430093356833875, -0.2063599157091915)),
    (
        0.63,
        -0.0362,
        (3.314825187068521, 2.896124015972201, 0.9986419139977817),
        (-0.1073529058151375, -9.594562251023355, -20.47028614809616),
    ),
    (1, 0, _FIFTH, (7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160)),
    (
        1,
        0,
        (*_FIFTH, 1),
        (8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054),
    ),
)
DENSE_OUTPUT = (
    (10.12623508344586, -7.487995877610167, -34.80091861555747, -7.992771707568823, 1.025137723295662),
    (-0.6762803392801253, 6.087714651680015, 16.43084320892478, 24.76722511418386, -6.594389125716872),
)


class TrialStep(NamedTuple):
    """A step that is not yet accepted.

    `dense_2` and `dense_3` are the dense-output coefficients, and `error` is the embedded error estimate. `defect` is
    the residual of the dense output at mid-step, and `correction` the change of w that would remove it. `term_scale` is
    the change of w that a residual as large as the equations' terms would cause.
    """

    end: Column
    dense_2: Column
    dense_3: Column
    error: Column
    defect: Column
    correction: Column
    term_scale: Column


def dense_output(start: Column, end: Column, dense_2: Column, dense_3: Column, fraction: Column | float) -> Column:
    """Interpolate w at a fraction of the step."""
    return start + fraction * (end - start + (1 - fraction) * (dense_2 + fraction * dense_3))


def _sum(factors: Sequence[float], columns: Sequence[Column]) -> Column:
    total = factors[0] * columns[0]
    for factor, column in zip(factors[1:], columns[1:], strict=False):
        total = total + factor * column
    return total


def rodas_step(
    f: Callable[[Column, Column | float], Column],
    solve: Callable[[Column], Column],
    mass: Column,
    start: tuple[Column, Column, Column, Column],
    h: Column | float,
) -> TrialStep:
    """Take one step of length h.

    `start` holds w and, at w, the values of f, df/dt and the magnitudes of f's terms. `f` takes w and the time since
    the start. `solve` applies the inverse of mass / (GAMMA h) - df/dw, where `mass` is the diagonal of the mass matrix.
    """
    w, first, by_time, magnitudes = start
    k, inertia = [solve(first + (GAMMA * h) * by_time)], mass / h
    for place, on_time, on_values, on_rates in STAGES:
        at = w + _sum(on_values, k)
        k.append(solve(f(at, place * h) + inertia * _sum(on_rates, k) + (on_time * h) * by_time))
    end = at + k[-1]
    dense_2, dense_3 = (_sum(factors, k) for factors in DENSE_OUTPUT)
    defect = f(dense_output(w, end, dense_2, dense_3, 0.5), h / 2) - inertia * (end - w + dense_3 / 4)
    return TrialStep(end, dense_2, dense_3, k[-1], defect, solve(defect), solve(magnitudes))


def unrolled_solver(matrix: ca.SX, is_state: np.ndarray) -> Callable[[ca.SX], ca.SX]:
    """Return a solver for a step's iteration matrix, written out in scalar operations.

    The algebraic block is eliminated first, by QR factorisation. Its Schur complement has a large diagonal, and is
    factorised by LU without pivoting.
    """
    y, z = np.flatnonzero(is_state).tolist(), np.flatnonzero(~is_state).tolist()
    scales = [1 / ca.mmax(ca.fabs(matrix[row, z])) for row in z]
    scaling = ca.diag(ca.vertcat(ca.SX(0, 1), *scales))

    def algebraic(right: ca.SX) -> ca.SX:
        return ca.solve(scaling @ matrix[z, z], scaling @ right) if z and right.size2() else right

    following = algebraic(matrix[z, y])
    lower, upper = _factors(matrix[y, y] - matrix[y, z] @ following)

    def solve(right: ca.SX) -> ca.SX:
        found, own = ca.SX.zeros(len(is_state)), algebraic(pick(right, z))
        found[y, 0] = ca.solve(upper, ca.solve(lower, pick(right, y) - matrix[y, z] @ own)) if y else pick(right, y)
        found[z, 0] = own - following @ pick(found, y)
        return found

    return solve


def _factors(matrix: ca.SX) -> tuple[ca.SX, ca.SX]:
    count = matrix.size1()
    lower = ca.SX.eye(count)
    for k in range(count - 1):
        lower[k + 1 :, k] = matrix[k + 1 :, k] / matrix[k, k]
        matrix[k + 1 :, k + 1 :] -= lower[k + 1 :, k] @ matrix[k, k + 1 :]
    return lower, ca.triu(matrix)
