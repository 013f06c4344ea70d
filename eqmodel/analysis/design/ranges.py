"""What may vary in a design, and where searches start."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from eqmodel.analysis.problem.problem import as_list, settable
from eqmodel.errors import ModelError
from eqmodel.model.records.records import Entry
from eqmodel.model.units.unit import Value
from eqmodel.model.view.declarations import Declarations, Name
from eqmodel.numeric.backend.calls import Floats

Ends = tuple[Value | None, Value | None] | None
Vary = Mapping[Name, Ends] | Iterable[Name]

# A positive range wider than this ratio has its starts spread on a logarithmic scale.
_LOGARITHMIC = 30
# In a wide range, successive starts lie within these multiples of the nominal size from the first value.
_WINDOWS = (2.0, 10.0, 4.0, math.inf)
# A range is wide from this many nominal sizes on. Starts in an open range go no further.
_WIDE = 30.0


@dataclass(frozen=True)
class Varied:
    """A design variable and its range. An open end is the declared bound, or infinite."""

    entry: Entry
    low: float
    high: float

    @classmethod
    def read(cls, model: Declarations, name: Name, ends: Ends) -> Varied:
        entry = settable(model, name)
        ends = (None, None) if ends is None else ends
        if isinstance(ends, str) or not hasattr(ends, "__len__") or len(ends) != 2:
            raise ModelError(
                f'Give the range of {entry.name} as (low, high), such as ("2 cm", "20 cm"), with None for an open end.'
            )
        low, high = _end(entry, ends[0], 0), _end(entry, ends[1], 1)
        if low >= high:
            raise ModelError(f"The range of {entry.name} must run from a lower to a higher value.")
        if entry.kind == "size" and math.isinf(high):
            raise ModelError(f"{entry.name} is a size and is tried at every whole value, so its range needs an end.")
        return cls(entry, low, high)

    @property
    def name(self) -> str:
        return self.entry.name

    def clipped(self, value: float) -> float:
        return min(max(value, self.low), self.high)

    def size(self, first: float) -> float:
        """A nominal size, taken from the user's values."""
        return abs(first) or abs(np.nan_to_num(self.entry.value)) or min(self.entry.unit.factor, self.high - self.low)

    def placed(self, fraction: float, first: float, window: float) -> float:
        """A start, at a fraction of the way through a window around the first value."""
        size = self.size(first)
        if _LOGARITHMIC * self.low < self.high < math.inf and self.low > 0:
            return float(self.low * (self.high / self.low) ** fraction)
        if self.high - self.low <= _WIDE * size or (math.isinf(window) and self.high - self.low < math.inf):
            return self.low + fraction * (self.high - self.low)
        window = min(window, _WIDE)
        if self.entry.unit.kind == "level":
            window /= _WIDE
        low, high = self.clipped(first - window * size), self.clipped(first + window * size)
        return low + fraction * (high - low)


def _end(entry: Entry, value: Value | None, side: int) -> float:
    is_bare = isinstance(value, int | float)
    if value is None or (is_bare and value == (-math.inf, math.inf)[side]):
        return entry.bounds[side]
    # Zero is zero in any unit but that of an absolute temperature.
    is_zero = (value == 0 if is_bare else isinstance(value, str) and value.strip() == "0") and not entry.unit.offset
    return entry.accept_one(f"0 {entry.unit.text}" if is_zero else value)


def read_ranges(model: Declarations, vary: Vary) -> list[Varied]:
    ranges = vary if isinstance(vary, Mapping) else dict.fromkeys(as_list(vary))
    if not ranges:
        raise ModelError('Say what may vary, such as vary={"L": ("1 m", "4 m")}.')
    return list({(varied := Varied.read(model, name, ends)).name: varied for name, ends in ranges.items()}.values())


def spread(varied: Sequence[Varied], first: Floats, count: int) -> list[Floats]:
    """The first design, and then others from a scrambled Halton sequence (Halton, Numerische Mathematik 2, 1960)."""
    if not varied or count == 1:
        return [first]
    from scipy.stats import qmc

    # Unscrambled, the sequence starts in a corner and moves along the diagonal in many dimensions.
    fractions = qmc.Halton(len(varied), seed=0).random(count - 1)
    others = [
        [
            each.placed(fraction, value, _WINDOWS[number % len(_WINDOWS)])
            for each, fraction, value in zip(varied, row, first, strict=True)
        ]
        for number, row in enumerate(fractions)
    ]
    return [first, *map(np.array, others)]
