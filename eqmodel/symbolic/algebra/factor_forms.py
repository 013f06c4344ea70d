"""Writes a ratio of polynomials as briefly as it can: factored, collected, or split into fractions that cancel."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import sympy as sp

from eqmodel.model.expressions.symbols import is_named
from eqmodel.symbolic.algebra.polynomials import Polynomial, factored
from eqmodel.symbolic.algebra.ratios import Ratio

# How many ways to split a sum are written out to compare them; a sum of more terms than _LONG is split in one.
_SPLITS, _LONG = 3, 12
# What a fraction within a fraction costs a reader, in operations.
_NESTING = 2


class _Mark(sp.Dummy):
    """Stands for a generator while forms are compared, since sympy is slow with functions."""

    meaning: sp.Expr
    value: float


@lru_cache(maxsize=100_000)
def cost(expression: sp.Basic) -> int:
    """The number of operations in an expression, as a reader would count them."""
    if isinstance(expression, _Mark):
        return cost(expression.meaning)
    if is_named(expression) or not expression.args:
        return int(expression.is_Rational and expression.q > 1 and abs(expression.p) > 1)
    parts = [part for part in expression.args if part != -1]
    if expression.is_Pow and expression.exp == -1:
        return cost(expression.base)
    own = len(parts) - 1 if expression.is_Add or expression.is_Mul else 1
    return own + sum(map(cost, parts))


def weight(ratio: Ratio, meanings: Sequence[sp.Expr]) -> int:
    """A cheap estimate of the cost of a ratio's shortest form."""
    factors = [factor for side in (ratio.numerator, ratio.denominator) for factor, _ in factored(side)[1]]
    return sum((1 + cost(meanings[k])) * len(factor.derivative(k)) for factor in factors for k in ratio.of(factor).used)


class Writer:
    """Searches for the shortest form of a ratio. `effort` is the number of sums that it may still try."""

    def __init__(self, value: Callable[[sp.Expr], float], effort: int) -> None:
        self._value, self.effort = value, effort
        self._marks: dict[sp.Expr, _Mark] = {}
        self._written: dict[tuple[object, ...], sp.Expr] = {}

    def written(self, ratio: Ratio, meanings: Sequence[sp.Expr]) -> sp.Expr:
        return self._meant(self._write(ratio, self._marked(meanings), 2))

    def factors(self, ratio: Ratio, meanings: Sequence[sp.Expr]) -> list[tuple[sp.Expr, int]]:
        return [(self._meant(factor), power) for factor, power in self._factors(ratio, self._marked(meanings))]

    def _marked(self, meanings: Sequence[sp.Expr]) -> tuple[_Mark, ...]:
        for meaning in meanings:
            if meaning not in self._marks:
                mark = self._marks[meaning] = _Mark(f"m{len(self._marks):04}")
                mark.meaning, mark.value = meaning, self._value(meaning)
        return tuple(self._marks[meaning] for meaning in meanings)

    def _meant(self, expression: sp.Expr) -> sp.Expr:
        expression = expression.xreplace({mark: mark.meaning for mark in expression.free_symbols})
        # cosh times tanh is sinh.
        for even, odd, whole in ((sp.cosh, sp.tanh, sp.sinh), (sp.cos, sp.tan, sp.sin)):
            for atom in expression.atoms(even) if expression.has(odd) else ():
                expression = expression.subs(atom * odd(atom.args[0]), whole(atom.args[0]))
        return expression

    def _write(self, ratio: Ratio, marks: tuple[_Mark, ...], depth: int) -> sp.Expr:
        """The shortest of the factored form, a sum of simpler fractions, and the reciprocal of such a sum."""
        key = (str(ratio.numerator), str(ratio.denominator), marks, depth)
        if key not in self._written:
            best = sp.Mul(*(factor**power for factor, power in self._factors(ratio, marks)))
            for power in (1, -1) if depth and self.effort > 0 and not ratio.numerator.is_zero() else ():
                for parts in _cancelling_splits(ratio**power):
                    total = sp.Add(*(self._write(part, marks, depth - 1) for part in parts))
                    if cost(total) + (_NESTING if power < 0 else 0) < cost(best):
                        best = total**power
            self._written[key] = best
        return self._written[key]

    def _factors(self, ratio: Ratio, marks: tuple[_Mark, ...]) -> list[tuple[sp.Expr, int]]:
        """Factor a ratio. Each sum is signed to be positive at the declared values, or else to have few minuses."""
        number, found = sp.S.One, []
        for side, direction in ((ratio.numerator, 1), (ratio.denominator, -1)):
            content, factors = factored(side)
            number *= sp.Rational(str(content)) ** direction
            for factor, power in factors:
                value = _value_of(factor, marks) if len(factor) > 1 else 1.0
                is_negated = value < 0 or (not value > 0 and 2 * sum(c < 0 for c in factor.coeffs()) > len(factor))
                number *= (-1) ** int(power * is_negated)
                found.append((-factor if is_negated else factor, direction * int(power)))
        differences = [k for k, (factor, power) in enumerate(found) if power % 2 and min(factor.coeffs()) < 0]
        if number < 0 and differences:
            factor, power = found[differences[0]]
            found[differences[0]], number = (-factor, power), -number
        return [(number, 1), *((self._sum(ratio.of(factor), marks), power) for factor, power in found)]

    def _sum(self, whole: Ratio, marks: tuple[_Mark, ...]) -> sp.Expr:
        """An irreducible polynomial, collected by whichever generator makes it shortest."""
        key = (str(whole.numerator), marks)
        if key not in self._written:
            terms = [
                sp.Mul(sp.Rational(str(number)), *(mark ** int(n) for mark, n in zip(marks, powers, strict=False) if n))
                for powers, number in whole.numerator.terms()
            ]
            self.effort -= 1 + len(terms) // 4
            options = [sp.Add(*terms)]
            splits = [_split(whole, index) for index in whole.used] if len(terms) > 2 and self.effort > 0 else []
            splits.sort(key=lambda parts: sum(weight(part, marks) for part in parts))
            for parts in splits[: _SPLITS if len(terms) < _LONG else 1]:
                options.append(sp.Add(*(self._write(part, marks, 0) for part in parts)))
            self._written[key] = min(options, key=cost)
        return self._written[key]


def _value_of(polynomial: Polynomial, marks: tuple[_Mark, ...]) -> float:
    try:
        terms = polynomial.terms()
        return sum(
            int(c.p) / int(c.q) * math.prod(m.value ** int(n) for m, n in zip(marks, p, strict=False) if n)
            for p, c in terms
        )
    except OverflowError:
        return math.nan


def _split(ratio: Ratio, index: int) -> tuple[Ratio, Ratio]:
    """Split a ratio into the terms of its numerator that contain a generator, and the others."""
    without: Polynomial = ratio.numerator.subs({index: 0})
    reciprocal = ratio.of(ratio.denominator) ** -1
    return ratio.of(ratio.numerator - without) * reciprocal, ratio.of(without) * reciprocal


def _cancelling_splits(ratio: Ratio) -> list[tuple[Ratio, Ratio]]:
    if len(ratio.numerator) < 2 or ratio.denominator.is_constant():
        return []
    splits = [_split(ratio, index) for index in ratio.used]
    useful = [
        parts
        for parts in splits
        if all(part.numerator for part in parts) and any(p.denominator != ratio.denominator for p in parts)
    ]
    return sorted(useful, key=lambda parts: sum(part.terms + part.denominator.total_degree() for part in parts))[
        :_SPLITS
    ]
