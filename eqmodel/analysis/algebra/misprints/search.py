"""Finds the edits after which a claim holds at a few solved points.

Single edits are enumerated, and a wrong number is found by bisection. Pairs are found by a meet-in-the-middle search:
after every first edit, the tree is inverted from the top down to give the value that each part still needs, and that
value is looked up in a sorted table of second edits.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

import numpy as np
import sympy as sp

from eqmodel.analysis.algebra.misprints.edits import Edit, renumbered
from eqmodel.analysis.algebra.misprints.tree import Occurrence, Values, applied, inverted
from eqmodel.numeric.backend.calls import Floats

# The numbers between which a change of sign is sought.
_SCAN = np.concatenate([-np.geomspace(1e4, 1e-4, 600), np.geomspace(1e-4, 1e4, 600)])
_BISECTIONS, _MOST_ROOTS = 30, 40
# A fraction is simple if its numerator times its denominator is at most this, and a decimal if it has these digits.
_SIMPLE, _DIGITS = 5000, 4
_MOST_MATCHES = 8
_Points: TypeAlias = slice | list[int]


@dataclass(frozen=True)
class _Batch:
    """Alternative edits of the same places, as the map value*scale + term: a row for each edit, a column per point."""

    places: tuple[Occurrence, ...]
    scale: Floats
    term: Floats

    def __getitem__(self, index: object) -> _Batch:
        return _Batch(self.places, self.scale[index], self.term[index])  # type: ignore[call-overload]

    def of(self, value: Floats) -> Floats:
        return np.where(self.scale == 0, self.term, value * self.scale + self.term)


class Screen:
    """Screens edits at the points of `values`.

    Sides agree if they are within the relative `tolerance`. An edit may fail at up to `misses` points, where the
    numerical solution may be poor.
    """

    def __init__(self, sides: list[Occurrence], values: Values, tolerance: float, misses: int) -> None:
        self._sides, self._values, self._tolerance, self._misses = sides, values, tolerance, misses
        errors = self._errors([])
        # The points at which the claim fails as printed, with the clearest failure first.
        self.failing = [int(point) for point in np.argsort(-errors, kind="stable") if errors[point] > tolerance]
        self._edits: dict[tuple[Occurrence, ...], list[Edit]] = {}
        self._batches: dict[tuple[Occurrence, ...], _Batch] = {}

    def singles(self, edits: Iterable[Edit]) -> list[tuple[Edit, ...]]:
        """The edits that suffice alone. All are kept for `pairs`."""
        for edit in edits:
            self._edits.setdefault(edit.places, []).append(edit)
        self._batches = {places: self._batch(group) for places, group in self._edits.items()}
        return [
            (self._edits[places][row],) for places, batch in self._batches.items() for row in self._holding([batch])
        ]

    def numbers(self, places: tuple[Occurrence, ...]) -> Iterator[Edit]:
        """The edits that give these parts a simple coefficient with which the claim holds at one point."""
        printed = places[0].node.as_coeff_Mul()[0]
        for point in self.failing[:2] if printed else ():

            def signs(numbers: Floats, point: int = point) -> Floats:
                scale = numbers[:, None] / float(printed)
                found = self._evaluated([_Batch(places, scale, 0 * scale)], [point])
                return np.sign(found[self._sides[0]] - found[self._sides[1]])[:, 0]

            scanned = signs(_SCAN)
            starts = np.flatnonzero(scanned[:-1] * scanned[1:] < 0)
            starts = starts[np.argsort(np.abs(np.log(np.abs(_SCAN[starts] / float(printed)))))[:_MOST_ROOTS]]
            low, high = _SCAN[starts], _SCAN[starts + 1]
            for _ in range(_BISECTIONS if len(starts) else 0):
                middle = (low + high) / 2
                is_below = signs(middle) == scanned[starts]
                low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
            for root in low.tolist():
                if (number := self._simple(root, printed)) and number != printed:
                    yield renumbered(places, number)

    def _simple(self, value: float, printed: sp.Expr) -> sp.Expr | None:
        """The simple number that a root stands for: a decimal if one was printed, or else a fraction."""
        near = [Fraction(value).limit_denominator(limit) for limit in (1, 12, 100, _SIMPLE)]
        numbers = [sp.Rational(each) for each in near if abs(each.numerator) * each.denominator <= _SIMPLE]
        decimals = [sp.Float(f"{value:.{_DIGITS}g}", 15)] if printed.is_Float else []
        return next((n for n in decimals + numbers if abs(float(n) - value) <= 10 * self._tolerance * abs(value)), None)

    def pairs(self) -> list[tuple[Edit, ...]]:
        """The pairs of the edits given to `singles` after which the claim holds."""
        point, found = self.failing[:1], list[tuple[Edit, ...]]()
        tables = {places[0]: _tables(batch[:, point[0]]) for places, batch in self._batches.items() if not places[1:]}
        for places, batch in self._batches.items():
            for part, firsts, seconds in self._completions(batch[:, point], point, tables):
                for row in self._holding([batch[firsts], self._batches[part,][seconds]]):
                    found.append((self._edits[places][firsts[row]], self._edits[part,][seconds[row]]))
        return found

    def _completions(
        self, first: _Batch, point: list[int], tables: dict[Occurrence, list[tuple[np.ndarray, Floats]]]
    ) -> Iterator[tuple[Occurrence, np.ndarray, np.ndarray]]:
        """Each part that a second edit can give the value it needs, with the rows of the first and second edits."""
        found, shape = self._evaluated([first], point), first.scale.shape

        def value(part: Occurrence) -> Floats:
            return found[part] if part in found else self._values(part.node)[point]

        waiting = [(side, np.broadcast_to(value(other), shape)) for side, other in (self._sides, self._sides[::-1])]
        while waiting:
            part, wanted = waiting.pop()
            for (rows, table), needed in zip(tables.get(part, ()), (wanted / value(part), wanted), strict=False):
                margin = 10 * self._tolerance * np.abs(needed[:, 0])
                starts, ends = (np.searchsorted(table, needed[:, 0] + sign * margin) for sign in (-1, 1))
                if (counts := np.minimum(ends - starts, _MOST_MATCHES) * np.isfinite(margin)).any():
                    firsts, offsets = np.nonzero(np.arange(_MOST_MATCHES) < counts[:, None])
                    yield part, firsts, rows[starts[firsts] + offsets]
            wanted = (wanted - first.term) / first.scale if part in first.places else wanted
            operands = [*map(value, part.parts)]
            for position, each in enumerate(part.parts):
                if (inner := inverted(part.node, operands, position, wanted)) is not None:
                    waiting.append((each, inner))

    def _batch(self, edits: Sequence[Edit]) -> _Batch:
        values, zero = self._values, np.zeros(self._values.count)
        scale = [math.prod(values(base) ** power for base, power in e.factors) if e.factors else zero for e in edits]
        return _Batch(edits[0].places, np.array(scale), np.array([values(edit.term) for edit in edits]))

    def _evaluated(self, batches: Sequence[_Batch], points: _Points = slice(None)) -> dict[Occurrence, Floats]:
        """The values of the sides, of the parts that the edits change, and of their operands."""
        changed = {part for batch in batches for place in batch.places for part in place.ancestors()}
        found: dict[Occurrence, Floats] = {}

        def value(part: Occurrence) -> Floats:
            own = applied(part.node, [*map(value, part.parts)]) if part in changed else self._values(part.node)[points]
            for batch in batches:
                own = batch.of(own) if part in batch.places else own
            found[part] = own
            return own

        for side in self._sides:
            value(side)
        return found

    def _errors(self, batches: Sequence[_Batch]) -> Floats:
        """The difference of the sides, relative to their largest term."""
        found = self._evaluated(batches)
        left, right = (found[side] for side in self._sides)
        terms = [part for side in self._sides if side.node.is_Add for part in side.parts]
        scale = np.maximum(np.abs(left), np.abs(right))
        for part in terms if any(side.node == 0 for side in self._sides) else ():
            scale = np.maximum(scale, np.abs(found.get(part, self._values(part.node))))
        return np.nan_to_num(np.abs(left - right) / (scale + 1e-300), nan=np.inf)

    def _holding(self, batches: Sequence[_Batch]) -> list[int]:
        fails = self._errors(batches) > self._tolerance
        is_mended = 2 * fails[:, self.failing].sum(axis=1) < len(self.failing)
        return [*map(int, np.flatnonzero((fails.sum(axis=1) <= self._misses) & is_mended))]


def _tables(batch: _Batch) -> list[tuple[np.ndarray, Floats]]:
    """The rows and sorted values of the edits that multiply a part, and of those that replace it."""
    found = []
    for values, other in ((batch.scale, batch.term), (batch.term, batch.scale)):
        rows = np.flatnonzero((other == 0) & np.isfinite(values))
        rows = rows[np.argsort(values[rows])]
        found.append((rows, values[rows]))
    return found
