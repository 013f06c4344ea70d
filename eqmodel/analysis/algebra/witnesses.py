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


class Witnesses:
    """The sampled points, each solved only when it is asked for."""

    def __init__(self, sampler: Sampler, *points: dict[str, float]) -> None:
        self._sampler, self._points = sampler, [*sampler.points[:1], *points, *sampler.points[1:]]

    def __iter__(self) -> Iterator[Witness]:
        for number, point in enumerate(self._points):
            witness = Witness(point, False)
            with suppress(ModelError), np.errstate(all="ignore"):
                problem, x = self._sampler.solution(point, self._sampler.coarse, thorough=number < _THOROUGH)
                if x is not None:
                    values = SolvedPoint(problem, x).values
                    witness = Witness({name: float(np.mean(value)) for name, value in values.items()} | point, True)
            yield witness
