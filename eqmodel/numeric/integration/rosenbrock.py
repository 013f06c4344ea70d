"""One step of RODAS (Hairer and Wanner, Solving ODEs II, section VI.4): order 4, L-stable, with a cubic between steps.

The stages are written once, for CasADi expressions and for numpy arrays.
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
# For each stage after the first: where it lies in the step, its factor on df/dt, and those on earlier stages.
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


class Trial(NamedTuple):
    """`bend` and `twist` shape the cubic. `defect` is what that leaves of the equations half way, and `drift` the
    change that would mend it. `error` is the method's own estimate. `slack` is how far the terms could move each value.
    """

    end: Column
    bend: Column
    twist: Column
    error: Column
    defect: Column
    drift: Column
    slack: Column


def between(start: Column, end: Column, bend: Column, twist: Column, share: Column | float) -> Column:
    return start + share * (end - start + (1 - share) * (bend + share * twist))


def _sum(factors: Sequence[float], columns: Sequence[Column]) -> Column:
    total = factors[0] * columns[0]
    for factor, column in zip(factors[1:], columns[1:], strict=False):
        total = total + factor * column
    return total


def advanced(
    f: Callable[[Column, Column | float], Column],
    solve: Callable[[Column], Column],
    mass: Column,
    start: tuple[Column, Column, Column, Column],
    h: Column | float,
) -> Trial:
    """`start` holds w, and there f, df/dt and the sizes of f. `f` takes w and a time since the start.

    `solve` inverts mass / (GAMMA h) - df/dw, where `mass` is the diagonal.
    """
    w, first, by_time, sizes = start
    k, inertia = [solve(first + (GAMMA * h) * by_time)], mass / h
    for place, on_time, on_values, on_rates in STAGES:
        at = w + _sum(on_values, k)
        k.append(solve(f(at, place * h) + inertia * _sum(on_rates, k) + (on_time * h) * by_time))
    end = at + k[-1]
    bend, twist = (_sum(factors, k) for factors in DENSE_OUTPUT)
    defect = f(between(w, end, bend, twist, 0.5), h / 2) - inertia * (end - w + twist / 4)
    return Trial(end, bend, twist, k[-1], defect, solve(defect), solve(sizes))


def unrolled_solver(matrix: ca.SX, is_stored: np.ndarray) -> Callable[[ca.SX], ca.SX]:
    """Solves with a step's matrix, in scalar operations.

    The algebraic part goes first, by orthogonal steps. What is left has a heavy diagonal, and needs no pivoting.
    """
    y, z = np.flatnonzero(is_stored).tolist(), np.flatnonzero(~is_stored).tolist()
    scales = [1 / ca.mmax(ca.fabs(matrix[row, z])) for row in z]
    scaling = ca.diag(ca.vertcat(ca.SX(0, 1), *scales))

    def algebraic(right: ca.SX) -> ca.SX:
        return ca.solve(scaling @ matrix[z, z], scaling @ right) if z and right.size2() else right

    following = algebraic(matrix[z, y])
    lower, upper = _factors(matrix[y, y] - matrix[y, z] @ following)

    def solve(right: ca.SX) -> ca.SX:
        found, own = ca.SX.zeros(len(is_stored)), algebraic(pick(right, z))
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
