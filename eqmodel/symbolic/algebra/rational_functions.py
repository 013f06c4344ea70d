"""Exact arithmetic in a field of rational functions, in which an identity reduces to zero.

An expression becomes a ratio of polynomials in generators: its free symbols, and one generator for each exponential,
logarithm, root or other function that is not a combination of earlier ones. Exponentials are tested for dependence as
in Risch's structure theorem (Bronstein, Symbolic Integration I). The rules are sound but not complete: zero is a proof,
and any other result proves nothing.
"""

from __future__ import annotations

import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from operator import add, mul
from typing import Any

import flint
import sympy as sp

from eqmodel.symbolic.algebra.polynomials import Polynomial, TooLarge, cancelled, factored, product

# Under a logarithm or a root, a polynomial of up to so many terms is factored.
_LONGEST_FACTORED = 60


@dataclass(frozen=True, eq=False)
class Ratio:
    """A ratio of polynomials in lowest terms, with a monic denominator.

    Sums and products cancel common factors first, which keeps the greatest common divisors small (Knuth, The Art of
    Computer Programming, vol. 2). An operation that needs more than `limit` products of terms raises TooLarge.
    """

    numerator: Polynomial
    denominator: Polynomial
    limit: int

    def _check(self, other: Ratio) -> None:
        if (
            max(len(self.numerator), len(self.denominator)) * max(len(other.numerator), len(other.denominator))
            > self.limit
        ):
            raise TooLarge

    def __add__(self, other: Ratio) -> Ratio:
        self._check(other)
        common, mine, theirs = cancelled(self.denominator, other.denominator)
        numerator = product(self.numerator, theirs) + product(other.numerator, mine)
        if numerator.is_zero():
            return self.of(numerator)
        _, numerator, rest = cancelled(numerator, common)
        return Ratio(numerator, product(mine, product(theirs, rest)), self.limit)

    def __neg__(self) -> Ratio:
        return Ratio(-self.numerator, self.denominator, self.limit)

    def __sub__(self, other: Ratio) -> Ratio:
        return self + -other

    def __mul__(self, other: Ratio) -> Ratio:
        self._check(other)
        if self.numerator.is_zero() or other.numerator.is_zero():
            return self.number(0)
        _, my_numerator, their_denominator = cancelled(self.numerator, other.denominator)
        _, their_numerator, my_denominator = cancelled(other.numerator, self.denominator)
        return Ratio(product(my_numerator, their_numerator), product(my_denominator, their_denominator), self.limit)

    def __pow__(self, power: int) -> Ratio:
        if abs(power) > 1 and max(len(self.numerator), len(self.denominator)) > 1:
            half = self ** (abs(power) // 2)
            return (half * half * self ** (power % 2)) ** (1 if power > 0 else -1)
        numerator, denominator = (
            (self.numerator, self.denominator) if power >= 0 else (self.denominator, self.numerator)
        )
        if denominator.is_zero():
            raise ZeroDivisionError
        lead = denominator.leading_coefficient()
        return Ratio((numerator / lead) ** abs(power), (denominator / lead) ** abs(power), self.limit)

    @property
    def terms(self) -> int:
        return len(self.numerator) + len(self.denominator)

    @property
    def used(self) -> list[int]:
        return [
            k for k, degree in enumerate(map(max, self.numerator.degrees(), self.denominator.degrees())) if degree > 0
        ]

    @property
    def linear(self) -> list[int]:
        """The generators of degree one, for which the ratio can be solved."""
        return [
            k for k, degree in enumerate(map(max, self.numerator.degrees(), self.denominator.degrees())) if degree == 1
        ]

    def of(self, polynomial: Polynomial) -> Ratio:
        return Ratio(polynomial, self.numerator.context().constant(1), self.limit)

    def number(self, value: int) -> Ratio:
        return self.of(self.numerator.context().constant(value))

    def generator(self, index: int) -> Ratio:
        return self.of(self.numerator.context().gen(index))

    def _in_powers(self, index: int, step: int, value: Ratio) -> Ratio:
        """With the generator's `step`th power replaced by the value."""

        def put(polynomial: Polynomial) -> Ratio:
            if polynomial.degrees()[index] < step:
                return self.of(polynomial)
            high, low = divmod(polynomial, self.numerator.context().gen(index) ** step)
            return put(high) * value + self.of(low)

        return put(self.numerator) * put(self.denominator) ** -1

    def substituted(self, index: int, value: Ratio) -> Ratio:
        return self._in_powers(index, 1, value)

    def reduced_by(self, index: int, square: Ratio) -> Ratio:
        return self._in_powers(index, 2, square)

    def solved(self, index: int, value: Ratio) -> Ratio:
        """Solve ratio = value for a generator of degree one."""
        generator = self.numerator.context().gen(index)
        (a1, a0), (b1, b0) = (map(self.of, divmod(side, generator)) for side in (self.numerator, self.denominator))
        return (value * b0 - a0) * (a1 - value * b1) ** -1

    def holds_alike(self, first: int, second: int) -> bool:
        """Whether two generators stand in terms that are otherwise the same, but for their sign."""
        for side in (self.numerator, self.denominator):
            of_first, of_second = side.derivative(first).to_dict(), side.derivative(second).to_dict()
            if any(of_second.get(powers) == -number for powers, number in of_first.items()):
                return True
        return False


class FunctionField:
    """Converts expressions to ratios of polynomials.

    `values` holds the assignments to expand, and `positive` says which free symbols may be taken as positive. If
    `generic`, a case that holds only on an equality is skipped, and the caller must state that as a side condition.
    """

    def __init__(
        self,
        values: Mapping[sp.Symbol, sp.Expr],
        positive: Callable[[sp.Symbol], bool],
        room: int,
        limit: int,
        *,
        generic: bool = False,
    ) -> None:
        self._values, self._positive, self._limit = values, positive, limit
        self._generic = generic
        self._context = flint.fmpq_mpoly_ctx.get(("g", room), "lex")
        self._generators = self._context.gens()
        # What each generator in use stands for: a free symbol, or None.
        self.symbols: list[sp.Symbol | None] = []
        self._meanings: list[Callable[[], sp.Expr]] = []
        self.taken_positive: set[sp.Symbol] = set()
        self._done: dict[sp.Basic, Ratio] = {}
        self._functions: list[tuple[Any, list[Ratio], Ratio]] = []
        # Pairs of a and exp(a), whose a are linearly independent.
        self._exponentials: list[tuple[Ratio, Ratio]] = []
        # The generators that are exponentials of plain symbols, and so positive.
        self._real_exponents: dict[int, Ratio] = {}
        self._roots: list[tuple[int, int, Ratio]] = []
        self._draw, self._points = random.Random(0), list[list[Any]]()

    def __call__(self, node: sp.Basic) -> Ratio:
        if node not in self._done:
            self._done[node] = self._convert(node)
        return self._done[node]

    def reduced_numerator(self, ratio: Ratio) -> Polynomial:
        """The numerator, up to non-zero factors, with the powers of each root reduced."""
        polynomial = ratio.numerator
        for index, degree, value in reversed(self._roots):
            power = self._generators[index] ** degree
            while polynomial.degrees()[index] >= degree:
                high, low = divmod(polynomial, power)
                if len(polynomial) * max(len(value.numerator), len(value.denominator)) > self._limit:
                    raise TooLarge
                polynomial = product(high, value.numerator) + product(low, value.denominator)
        return polynomial

    def written(self, polynomial: Polynomial) -> sp.Expr:
        meanings = self._meanings
        products = (
            sp.Mul(sp.Rational(str(c)), *(meanings[k]() ** int(n) for k, n in enumerate(powers) if n))
            for powers, c in polynomial.terms()
        )
        return sp.Add(*products)

    def _expression(self, ratio: Ratio) -> sp.Expr:
        return self.written(ratio.numerator) / self.written(ratio.denominator)

    def is_zero(self, ratio: Ratio) -> bool:
        return bool(self.reduced_numerator(ratio).is_zero())

    def _number(self, numerator: int, denominator: int = 1) -> Ratio:
        return self._polynomial(self._context.constant(flint.fmpq(numerator, denominator)))

    def _polynomial(self, polynomial: Polynomial) -> Ratio:
        return Ratio(polynomial, self._context.constant(1), self._limit)

    def _generator(self, meaning: Callable[[], sp.Expr], symbol: sp.Symbol | None = None) -> Ratio:
        if len(self.symbols) == len(self._generators):
            raise TooLarge
        self.symbols.append(symbol)
        self._meanings.append(meaning)
        return self._polynomial(self._generators[len(self.symbols) - 1])

    def _convert(self, node: sp.Basic) -> Ratio:
        if node.is_Symbol:
            return self(self._values[node]) if node in self._values else self._generator(lambda: node, node)
        if node.is_Rational:
            return self._number(node.p, node.q)
        if node is sp.I:
            return self._root(self._number(-1), 2)
        if node.is_Add or node.is_Mul:
            return reduce(add if node.is_Add else mul, map(self, node.args))
        if node.is_Pow and node.exp.is_Integer:
            return self(node.base) ** int(node.exp)
        if node.is_Pow:
            base = self(node.base)
            return base if node.exp.is_positive and self.is_zero(base) else self._exp(self(node.exp) * self._log(base))
        if isinstance(node, sp.exp) or node is sp.E:
            return self._exp(self(node.as_base_exp()[1]))
        if isinstance(node, sp.log):
            return self._log(self(node.args[0]))
        if isinstance(node, sp.sin | sp.cos | sp.tan | sp.cot | sp.sinh | sp.cosh | sp.tanh | sp.coth):
            return self(node.rewrite(sp.exp, deep=False))
        if self._generic and isinstance(node, sp.Piecewise) and isinstance(condition := node.args[0].cond, sp.Eq):
            special = self.is_zero(self(condition.lhs - condition.rhs))
            return self(node.args[0].expr if special else sp.Piecewise(*node.args[1:]))
        if node in (sp.nan, sp.zoo):
            raise ZeroDivisionError
        if isinstance(node, sp.LambertW) and len(node.args) == 1:
            return self._lambert(self(node.args[0]))
        if isinstance(node, sp.sech | sp.csch | sp.sec | sp.csc):
            return self(node.rewrite(sp.exp, deep=False))
        if isinstance(node, sp.Piecewise):
            # Its branches and conditions are no numbers, so it is one generator, known by its text.
            return self._opaque(node, [])
        return self._opaque(node.func if node.args else node, [self(part) for part in node.args])

    def _opaque(self, function: Any, arguments: list[Ratio]) -> Ratio:
        for known, theirs, value in self._functions:
            same = known == function and len(theirs) == len(arguments)
            if same and all(self.is_zero(a - b) for a, b in zip(arguments, theirs, strict=True)):
                return value
        self._functions.append(
            (
                function,
                arguments,
                self._generator(lambda: function(*map(self._expression, arguments)) if arguments else function),
            )
        )
        if function is sp.log:
            self._exponentials.append((self._functions[-1][2], arguments[0]))
        return self._functions[-1][2]

    def _lambert(self, argument: Ratio) -> Ratio:
        """exp(W) is the argument over W."""
        known = len(self._functions)
        value = self._opaque(sp.LambertW, [argument])
        if len(self._functions) > known:
            self._exponentials.append((value, argument * value**-1))
        return value

    def _log(self, ratio: Ratio) -> Ratio:
        """Only factors known to be positive are split off, so the result holds on the principal branch."""
        if self.is_zero(ratio):
            raise ZeroDivisionError
        factors = []
        upper, lower = ratio.numerator.term_content().degrees(), ratio.denominator.term_content().degrees()
        for index, symbol in enumerate(self.symbols):
            if (power := int(upper[index] - lower[index])) and symbol is not None and self._positive(symbol):
                self.taken_positive.add(symbol)
                factors.append((self(symbol), power))
        rest, logarithm = reduce(mul, (factor**-power for factor, power in factors), ratio), self._number(0)
        for index, exponent in self._real_exponents.items():
            if power := int(upper[index] - lower[index]):
                rest, logarithm = rest * ratio.generator(index) ** -power, logarithm + self._number(power) * exponent
        for polynomial, side in ((rest.numerator, 1), (rest.denominator, -1)):
            for factor, power in factored(polynomial)[1] if 1 < len(polynomial) <= _LONGEST_FACTORED else ():
                if self._is_positive_sum(factor):
                    factors.append((self._polynomial(factor), side * int(power)))
                    rest = rest * self._polynomial(factor) ** (-side * int(power))
        size = abs(rest.numerator.leading_coefficient() / rest.denominator.leading_coefficient())
        factors += [(self._number(p), n) for p, n in sp.factorrat(sp.Rational(int(size.p), int(size.q)), 1000).items()]
        rest = rest * self._number(int(size.q), int(size.p))
        if not self.is_zero(rest - self._number(1)):
            factors.append((rest, 1))
        return reduce(add, (self._number(n) * self._opaque(sp.log, [factor]) for factor, n in factors), logarithm)

    def _is_positive_sum(self, polynomial: Polynomial) -> bool:
        symbols = [self.symbols[index] for index, degree in enumerate(polynomial.degrees()) if degree > 0]
        if min(polynomial.coeffs()) < 0 or not all(symbol is not None and self._positive(symbol) for symbol in symbols):
            return False
        self.taken_positive.update(symbols)
        return True

    def _root(self, value: Ratio, degree: int) -> Ratio:
        root = self._generator(lambda: self._expression(value) ** sp.Rational(1, degree))
        self._roots.append((len(self.symbols) - 1, degree, value))
        return root

    def _exp(self, argument: Ratio) -> Ratio:
        coefficients = self._combination(argument)
        if coefficients is None:
            self._exponentials.append((argument, self._generator(lambda: sp.exp(self._expression(argument)))))
            if all(self.symbols[index] is not None for index in argument.used):
                self._real_exponents[len(self.symbols) - 1] = argument
            return self._exponentials[-1][1]
        result = self._number(1)
        for index, coefficient in enumerate(coefficients):
            known, value = self._exponentials[index]
            if coefficient.q > 1:
                value = self._root(value, int(coefficient.q))
                self._exponentials[index] = (known * self._number(1, int(coefficient.q)), value)
            result = result * value ** int(coefficient.p)
        return result

    def _combination(self, argument: Ratio) -> list[Any] | None:
        """The argument as a rational combination of earlier ones: proposed at sample points, then checked exactly."""
        columns = [*(known for known, _ in self._exponentials), argument]
        while len(self._points) <= len(columns):
            self._points.append([flint.fmpq(self._draw.randrange(1, 10**6)) for _ in self._generators])
        samples = [
            [r.numerator(*point) / r.denominator(*point) for r in columns] for point in self._points[: len(columns) + 1]
        ]
        echelon, rank = flint.fmpq_mat(samples).rref()
        if rank != len(columns) - 1:
            return None
        coefficients = [echelon[row, rank] for row in range(rank)]
        parts = [self._number(int(s.p), int(s.q)) * known for s, known in zip(coefficients, columns, strict=False) if s]
        return coefficients if self.is_zero(reduce(add, parts, -argument)) else None
