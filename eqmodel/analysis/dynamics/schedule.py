"""Inputs over time: piecewise linear between knots, and constant before the first knot and after the last."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from eqmodel.analysis.problem.column_matching import Matched
from eqmodel.errors import ModelError
from eqmodel.numeric.backend.calls import Floats

# A step change becomes a ramp over this fraction of the next interval, or of the time itself. That keeps conserved
# quantities conserved.
_RAMP, _RAMP_OF_TIME = 1e-7, 1e-12


def require_ordered(matched: Matched, seconds: Floats, rows: np.ndarray) -> None:
    if (back := np.diff(seconds[rows]) < 0).any():
        raise ModelError(f"{matched.time_column().where(rows[back.argmax() + 1])}: the time goes backwards.")


def bridged(seconds: Floats, values: Floats, name: str) -> Floats:
    """Fill the gaps in an input by linear interpolation."""
    known = np.isfinite(values)
    if not known.any():
        raise ModelError(f"The column for {name} is empty.")
    return np.where(known, values, np.interp(seconds, seconds[known], values[known]))


@dataclass(frozen=True)
class Schedule:
    """The values of the inputs at the knots, in SI. A run goes from the first knot to the last."""

    knots: Floats
    inputs: dict[str, Floats]

    @classmethod
    def through(cls, times: Floats, inputs: Mapping[str, Floats]) -> Schedule:
        """Build a schedule from rows. A time that appears twice gives a step change."""
        distinct, first, group = np.unique(times, return_index=True, return_inverse=True)
        width = np.maximum(_RAMP * np.diff(distinct, append=distinct[-1] + 1), _RAMP_OF_TIME * np.abs(times).max())
        return cls(times + (np.arange(len(times)) - first[group]) * width[group], dict(inputs))

    def at(self, knots: Floats) -> Schedule:
        return Schedule(knots, {name: np.interp(knots, self.knots, values) for name, values in self.inputs.items()})

    def between(self, start: float, end: float) -> Schedule:
        return self.at(np.concatenate([[start], self.knots[(self.knots > start) & (self.knots < end)], [end]]))

    def repeating(self) -> Schedule:
        """A periodic copy, with the same values at both ends, so that nothing jumps when the run is repeated."""
        inputs = {name: values.copy() for name, values in self.inputs.items()}
        for values in inputs.values():
            values[[0, -1]] = values[[0, -1]].mean()
        return Schedule(self.knots, inputs)

    def joined(self, other: Schedule) -> Schedule:
        """Merge two schedules. Where both have an input, that of `other` is taken."""
        knots = np.union1d(self.knots, other.knots)
        return Schedule(knots, self.at(knots).inputs | other.at(knots).inputs)

    @property
    def first(self) -> dict[str, float]:
        return {name: float(values[0]) for name, values in self.inputs.items()}

    @property
    def lines(self) -> Floats:
        """One row for each interval: its start time, and the inputs' start values, time derivatives and end values."""
        values = np.reshape(list(self.inputs.values()), (len(self.inputs), len(self.knots)))
        return np.vstack(
            [self.knots[:-1], values[:, :-1], np.diff(values) / np.diff(self.knots), values[:, 1:]]
        ).T.copy()
