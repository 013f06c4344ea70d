"""Numerical solutions, by which the checker sees that a proof is about something."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from eqmodel.analysis.algebra.sampling import Sampler
from eqmodel.analysis.problem.solved_point import SolvedPoint
from eqmodel.errors import ModelError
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
                solution = None if x is None else _ranges(SolvedPoint(problem, x))
            yield Witness(point, solution)


def _ranges(point: SolvedPoint) -> dict[str, tuple[float, float]]:
    """A field's range includes the ends of its coordinates, which are no points of the grid."""
    model, found = point.model, {}
    for entry in model.of_kind("variable"):
        values = [point.values[entry.name]]
        axes = [model.symbols[name] for name in entry.axes if model.symbols[name].kind == "coordinate"]
        with suppress(ModelError):
            ends = [entry.symbol.subs(axis.symbol, end) for axis in axes for end in (0, axis.expression)]
            values += point.evaluate(ends) if ends else []
        low, high = min(map(np.min, values)), max(map(np.max, values))
        # An end at which a field is zero comes out as a rounding error of either sign.
        margin = _ROUNDING * (high - low)
        found[entry.name] = (float(low - margin), float(high + margin))
    return found
