"""Numerical solutions, by which the checker sees that a proof is about something."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial

import numpy as np
import sympy as sp

from eqmodel.analysis.algebra.sampling import Sampler
from eqmodel.analysis.problem.solved_point import SolvedPoint
from eqmodel.errors import ModelError
from eqmodel.model.expressions.functions import axes_in
from eqmodel.symbolic.algebra.balls import NoValue
from eqmodel.symbolic.checker.witness import Witness

# The solver's slower methods are tried at so many points.
_THOROUGH = 3
_ROUNDING = 1e-6


class Witnesses:
    """The sampled points, each solved only when it is asked for."""

    def __init__(self, sampler: Sampler, *points: dict[str, float]) -> None:
        self._sampler, self._points = sampler, [*sampler.points[:1], *points, *sampler.points[1:]]

    def __iter__(self) -> Iterator[Witness]:
        for number, point in enumerate(self._points):
            solution = None
            with suppress(ModelError), np.errstate(all="ignore"):
                problem, x = self._sampler.solution(point, self._sampler.coarse, thorough=number < _THOROUGH)
                solution = None if x is None else cache(partial(_range, SolvedPoint(problem, x)))
            yield Witness(point, solution)


def _range(point: SolvedPoint, quantity: sp.Expr) -> tuple[float, float]:
    """A field's range includes the ends of its coordinates, which are no points of the grid."""
    entries = [point.model.symbols[axis.name] for axis in axes_in(quantity)]
    ends = [quantity.subs(e.symbol, end) for e in entries if e.kind == "coordinate" for end in (0, e.expression)]
    try:
        values = list(point.evaluate([quantity]))
    except ModelError as error:
        raise NoValue(str(quantity)) from error
    with suppress(ModelError):
        values += point.evaluate(ends) if ends else []
    low, high = min(map(np.min, values)), max(map(np.max, values))
    # An end at which a field is zero comes out as a rounding error of either sign.
    margin = _ROUNDING * (high - low)
    return float(low - margin), float(high + margin)
