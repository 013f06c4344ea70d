"""Searches for one or two misprints whose correction makes a false formula true.

A correction is an edit of the expression tree. Edits are screened on a few numerical solutions, and those that pass
are offered unless they leave little of the formula or make it trivial.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import sympy as sp

from eqmodel.analysis.algebra.assumptions import Setting
from eqmodel.analysis.algebra.misprints.edits import Edit, Edits
from eqmodel.analysis.algebra.misprints.points import solved_values
from eqmodel.analysis.algebra.misprints.search import Screen
from eqmodel.analysis.algebra.misprints.tree import Occurrence, Values
from eqmodel.errors import ModelError
from eqmodel.model.checks.dimensions import Checker
from eqmodel.model.expressions.functions import axes_in
from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.records.records import Equation
from eqmodel.symbolic.transforms.time_as_coordinate import HORIZON

# The relative tolerance of the screening, without and with discretisation error.
_TOLERANCES = (1e-8, 1e-6)
_MOST_PARTS, _MOST_PARTS_FOR_TWO, _MOST_CANDIDATES = 400, 200, 12
# Two edits can turn a short formula into an unrelated one, so with fewer occurrences of symbols than this, both
# must be lost factors.
_FEWEST_FOR_TWO = 7


@dataclass(frozen=True)
class Repair:
    equation: sp.Eq
    change: str
    misprints: int
    status: str = ""


def candidates(setup: Setting, claim: Equation) -> Iterator[Repair]:
    """Yield unverified repairs that hold at a few points: first those of one misprint, then those of two."""
    sides = [Occurrence.of(setup.into(side, "The claim")) for side in (claim.lhs, claim.rhs)]
    parts = [part for side in sides for part in side.all()]
    if len(parts) > _MOST_PARTS:
        return
    symbols, printed = _symbols(setup, sides), _quantities(*sides)
    leaves = solved_values(setup, [*symbols, *(part.node for part in parts if not part.parts)])
    # At a single point, some number mends any formula.
    if not any(np.ptp(leaves[leaf]) > 0 for leaf in printed if len(leaves[leaf])):
        return
    values, is_discretised = Values(leaves), bool(setup.in_time or setup.model.of_kind("coordinate"))
    with np.errstate(all="ignore"):
        search = Screen(sides, values, _TOLERANCES[is_discretised], values.count // 4 if is_discretised else 0)
    # What fails only far off, or at a switch, is no misprint.
    if not search.failing:
        return
    edits, offers = Edits(sides, symbols, setup.model.symbols), _Offers(setup, sides, leaves)
    with np.errstate(all="ignore"):
        numbers = [edit for places in edits.coefficients() for edit in search.numbers(places)]
        repairs = offers.among(search.singles([*edits, *numbers]))
    yield from repairs
    if len(parts) <= _MOST_PARTS_FOR_TWO:
        is_long = len(printed) >= _FEWEST_FOR_TWO
        with np.errstate(all="ignore"):
            repairs = offers.among([pair for pair in search.pairs() if is_long or all(map(_is_lost_factor, pair))])
        yield from repairs


def _is_lost_factor(edit: Edit) -> bool:
    if len(edit.factors) != 1 or edit.term != 0:
        return False
    ((base, power),) = edit.factors
    return abs(power) == 1 and (is_named(base) or base.is_number)


def _symbols(setup: Setting, sides: list[Occurrence]) -> list[sp.Expr]:
    """The symbols that could have been meant: those with no axis beyond the claim's."""
    axes = {axis.name for side in sides for axis in axes_in(side.node)}
    entries = setup.model.symbols.values()
    usable = [e for e in entries if e.kind != "time" and e.name != HORIZON and set(e.axes) <= axes]
    return [e.symbol for e in usable if e.kind not in ("coordinate", "series") or e.name in axes]


def _quantities(*sides: Occurrence) -> list[sp.Expr]:
    """Each occurrence of a symbol, a derivative or the like."""
    leaves = [part for side in sides for part in side.all() if not part.parts and part.is_quantity]
    return [leaf.node for leaf in leaves if not leaf.node.is_number]


class _Offers:
    """Makes repairs of the edits that passed the screening, and leaves out the trivial and the repeated ones."""

    def __init__(self, setup: Setting, sides: list[Occurrence], leaves: dict[sp.Expr, np.ndarray]) -> None:
        self._setup, self._sides, self._printed = setup, sides, set(_quantities(*sides))
        # Values that satisfy none of the model's equations. What holds for them is an identity.
        random = np.random.default_rng(0)
        varied = {leaf: value for leaf, value in leaves.items() if isinstance(leaf, sp.Expr) and not leaf.is_number}
        self._arbitrary = Values(leaves | {k: v * random.uniform(0.99, 1.01, len(v)) for k, v in varied.items()})
        self._seen: list[np.ndarray] = []

    def among(self, found: list[tuple[Edit, ...]]) -> list[Repair]:
        def weight(edits: tuple[Edit, ...]) -> tuple[float, int]:
            left = set(self._sides[0].all())
            return round(sum(edit.weight for edit in edits), 3), sum(edit.places[0] in left for edit in edits)

        repairs: list[Repair] = []
        for edits in sorted(found, key=weight):
            with suppress(ModelError, _Vanishes):
                lhs, rhs = (_edited(side, edits) for side in self._sides)
                Checker(self._setup.model.symbols, "").sides(lhs, rhs)
                if self._resembles_claim(lhs, rhs, len(edits)) and self._is_informative(lhs, rhs):
                    equation = sp.Eq(self._setup.back(lhs), self._setup.back(rhs), evaluate=False)
                    repairs.append(Repair(equation, " and ".join(map(str, edits)), len(edits)))
            if len(repairs) == _MOST_CANDIDATES:
                break
        return repairs

    def _resembles_claim(self, lhs: sp.Expr, rhs: sp.Expr, misprints: int) -> bool:
        """Whether few of the printed symbols are lost, and the sides are more than two names."""
        lost = self._printed - set(_quantities(Occurrence.of(lhs), Occurrence.of(rhs)))
        is_renaming = bool(lost) and is_named(lhs) and is_named(rhs) and len(self._printed) <= 2
        keeps_most = len(lost) <= max(misprints, len(self._printed) // 3)
        return keeps_most and not is_renaming and not (is_named(lhs) and rhs.has(lhs))

    def _is_informative(self, lhs: sp.Expr, rhs: sp.Expr) -> bool:
        """Whether the equation is neither an identity nor another form of an earlier repair."""
        left, right = self._arbitrary(lhs), self._arbitrary(rhs)
        if np.allclose(left, right, rtol=1e-12, atol=0, equal_nan=True):
            return False
        gap = np.abs(left - right)
        if any(np.allclose(gap, seen, rtol=1e-9, atol=0, equal_nan=True) for seen in self._seen):
            return False
        self._seen.append(gap)
        return True


class _Vanishes(Exception):
    """An edit has made a subexpression zero, as in a - a."""


def _edited(part: Occurrence, edits: tuple[Edit, ...]) -> sp.Expr:
    node = part.with_operands([_edited(each, edits) for each in part.parts])
    for edit in edits:
        node = edit.of(node) if part in edit.places else node
    if node == 0 != part.node:
        raise _Vanishes
    return node
