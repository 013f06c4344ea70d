"""A quick sufficient test that a point with small residuals is an ordinary root. It takes floats or arrays.

The fast solvers accept what passes it. All other points get the full test, `kernel.root_errors`.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from eqmodel.numeric.nonlinear.kernel import GROWTH, HUGE, NEGLIGIBLE

# The tolerance on relative residuals. It is tighter than the kernel's, since the fast solvers do not polish.
CONVERGED = 2e-13


def is_moderate(value: Any, nominal: Any, lower: Any, upper: Any) -> Any:
    """Whether a value is within its bounds, and not tending to zero or infinity."""
    size = abs(value)
    is_usual = (size <= HUGE * nominal) & ((size >= NEGLIGIBLE * nominal) | (size == 0))
    return is_usual & (lower <= value) & (value <= upper)


def is_balanced(residual: Any, magnitude: Any) -> Any:
    return (abs(residual) <= CONVERGED * magnitude) & (magnitude < np.inf)


def is_like_elsewhere(magnitude: Any, at_typical_point: Any) -> Any:
    """Whether the terms are not much larger than at a typical point, which rules out a pole."""
    return magnitude <= GROWTH**2 * at_typical_point


def is_like_nearby(magnitude: Any, at_perturbed_point: Any) -> Any:
    """Whether the terms are not much larger than at a nearby point, which also rules out a pole."""
    return magnitude <= GROWTH * at_perturbed_point
