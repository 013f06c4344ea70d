"""Rewrites a formula in the model's own definitions and coefficients.

Formulas and names are written out and factored into irreducible polynomials. A beam search then divides a formula by
names that cancel its factors, and splits the sums that remain. Every step is exact, and none depends on the clock.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from eqmodel.model.expressions.symbols import is_named
from eqmodel.symbolic.algebra.factor_forms import cost
from eqmodel.symbolic.algebra.polynomials import TooLarge
from eqmodel.symbolic.derive.factoring import Factored, Factoring, Irreducible

# How many partial products the search keeps, and how many names a product may have.
_BEAM, _MOST_NAMES = 3, 7
# How deeply sums are split, and what a sum in a denominator costs a reader.
_DEPTH, _NESTING = 3, 2


@dataclass(frozen=True)
class _Sum:
    terms: tuple[_Product, ...]
    weight: float


@dataclass(frozen=True)
class _Name:
    symbol: sp.Expr
    # A name is preferred to a parameter only if it saves something.
    weight = 1.01


_Factor = Irreducible | _Sum | _Name


@dataclass(frozen=True, eq=False)
class _Product:
    number: sp.Rational
    powers: Mapping[_Factor, int]

    @cached_property
    def weight(self) -> float:
        return (abs(self.number) != 1) + sum(f.weight + (abs(n) > 1) for f, n in self.powers.items())

    def times(self, other: _Product, power: int = 1) -> _Product:
        powers = dict(self.powers)
        for factor, own in other.powers.items():
            if total := powers.pop(factor, 0) + power * own:
                powers[factor] = total
        return _Product(self.number * other.number**power, powers)

    def sums(self) -> list[Irreducible]:
        return [factor for factor in self.powers if isinstance(factor, Irreducible) and factor.is_sum]


_ONE = _Product(sp.S.One, {})


def _product(factored: Factored) -> _Product:
    return _Product(factored[0], dict[_Factor, int](factored[1].items()))


class Namer:
    """`names` are the symbols that may be used, in the order of their declaration."""

    def __init__(self, factoring: Factoring, names: Sequence[sp.Expr]) -> None:
        self.factoring, self.names = factoring, list(names)
        self._shortened: dict[sp.Expr, sp.Expr] = {}

    @cached_property
    def _quotients(self) -> list[tuple[_Product, frozenset[str]]]:
        """Each name divided by its formula, which is one; and the symbols that it depends on."""
        found = []
        for name in self.names:
            with suppress(TooLarge, ZeroDivisionError):
                factored = self.factoring.of(self.factoring.written(name))
                quotient = _Product(sp.S.One, {_Name(name): 1}).times(_product(factored), -1)
                found += [(quotient, self.factoring.symbols(factored[1]))] if factored[1] else []
        return found

    def twin(self, expression: sp.Expr) -> sp.Expr | None:
        """A name, or its negative, that has the expression's value at a random point. That is not a proof."""
        value = self.factoring.value(expression)
        for name in self.names if value else ():
            for sign in (1, -1):
                if abs(sign * self.factoring.value(name) - value) <= 1e-40 * abs(value):
                    return sign * name
        return None

    def shortened(self, written: sp.Expr) -> sp.Expr:
        """A formula that has been written out, in names. Raises TooLarge if it is too large to factor."""
        if written not in self._shortened:
            factored = self.factoring.of(written)
            # A name with any other symbol would bring in a factor that only cancels again.
            symbols = self.factoring.symbols(factored[1])
            search = _Search(self.factoring, [quotient for quotient, own in self._quotients if own <= symbols])
            self._shortened[written] = self._expression(search.best(_product(factored), _DEPTH))
        return self._shortened[written]

    def _expression(self, product: _Product) -> sp.Expr:
        number, factors = product.number, list[tuple[sp.Expr, int]]()
        for factor, power in product.powers.items():
            if isinstance(factor, _Sum):
                shown = sp.Add(*map(self._expression, factor.terms))
            else:
                shown = factor.symbol if isinstance(factor, _Name) else self.factoring.shown(factor, self._inside)
            if shown.is_Add and self.factoring.declared(shown) < 0:
                shown, number = -shown, number * (-1) ** abs(power)
            factors.append((shown, power))
        for position, (shown, power) in enumerate(factors):
            is_difference = shown.is_Add and any(term.could_extract_minus_sign() for term in shown.args)
            if number < 0 and is_difference and power % 2:
                factors[position], number = (-shown, power), -number
        return sp.Mul(number, *(shown**power for shown, power in factors))

    def _inside(self, function: sp.Expr) -> sp.Expr:
        """A function with its arguments in names."""
        if is_named(function) or not function.args or not (function.is_Pow or isinstance(function, sp.Function)):
            return function
        if isinstance(function, sp.Piecewise):
            return function
        parts = (min(self.shortened(p), p, key=cost) if isinstance(p, sp.Expr) else p for p in function.args)
        return function.func(*parts)


class _Search:
    def __init__(self, factoring: Factoring, quotients: list[_Product]) -> None:
        self.factoring, self._quotients = factoring, quotients

    def _covered(self, start: _Product) -> _Product:
        """The lightest product found by dividing by names. It may get heavier on the way."""
        best, beam = start, [start]
        for _ in range(_MOST_NAMES):
            moves = {frozenset(m.powers.items()): m for product in beam for m in self._divided(product)}
            if not (beam := sorted(moves.values(), key=lambda product: product.weight)[:_BEAM]):
                break
            best = min(best, beam[0], key=lambda product: product.weight)
        return best

    def _divided(self, product: _Product) -> Iterator[_Product]:
        for quotient in self._quotients:
            shared = [(f, n * product.powers[f]) for f, n in quotient.powers.items() if f in product.powers]
            for power in (1, -1):
                cancelled = [factor for factor, sign in shared if sign * power < 0 and isinstance(factor, Irreducible)]
                is_heavy = any(factor.weight > 1 for factor in cancelled)
                if is_heavy or len(cancelled) > 1:
                    moved = product.times(quotient, power)
                    if is_heavy or moved.weight < product.weight:
                        yield moved

    def best(self, start: _Product, depth: int) -> _Product:
        best = covered = self._covered(start)
        if not depth or not covered.sums():
            return best
        # Splits are ranked by their parts' products alone, and only the best is followed further.
        for whole in dict.fromkeys([covered, start]):
            splits = [(self._joined(parts, power, 0), parts, power) for parts, power in self._splits(whole)]
            if splits:
                joined, parts, power = min(splits, key=lambda split: split[0].weight)
                deeper = self._joined(parts, power, depth - 1) if depth > 1 else joined
                best = min(best, joined, deeper, key=lambda product: product.weight)
        return best

    def _splits(self, product: _Product) -> Iterator[tuple[list[_Product], int]]:
        """The product, or its reciprocal, as a sum of two."""
        for factor in product.sums():
            if abs(power := product.powers[factor]) == 1:
                rest = _ONE.times(product, power).times(_Product(sp.S.One, {factor: 1}), -1)
                for parts in self.factoring.splits(factor):
                    yield [rest.times(_product(part)) for part in parts], power

    def _joined(self, parts: list[_Product], power: int, depth: int) -> _Product:
        """The sum of the parts in names, with their common factors taken out, to a power."""
        one, other = (self.best(part, depth) for part in parts)
        shared = {f: min(n, other.powers[f], key=abs) for f, n in one.powers.items() if n * other.powers.get(f, 0) > 0}
        if power < 0:
            # A reciprocal is cleared of fractions where a symbol does that.
            below = ((f, n) for part in (one, other) for f, n in part.powers.items() if n < 0 and f.weight <= 1)
            shared |= {f: min(one.powers.get(f, 0), other.powers.get(f, 0)) for f, _ in below}
        common = _Product(abs(one.number) if abs(one.number) == abs(other.number) else sp.S.One, shared)
        terms = (one.times(common, -1), other.times(common, -1))
        is_nested = power < 0 and any(n < 0 for term in terms for n in term.powers.values())
        total = _Sum(terms, sum(term.weight or 1 for term in terms) + _NESTING * is_nested)
        rest = self.best(common, depth) if common.sums() else self._covered(common)
        return _ONE.times(rest.times(_Product(sp.S.One, {total: 1})), power)
