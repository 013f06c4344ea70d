"""Exact arithmetic in a field of rational functions, in which an identity reduces to zero.

An expression becomes a ratio of polynomials in generators: its free symbols, and one generator for each exponential,
logarithm, root or other function that is not a combination of earlier ones. Exponentials are tested for dependence as
in Risch's structure theorem (Bronstein, Symbolic Integration I). The rules are sound but not complete: zero is a proof,
and any other result proves nothing.
"""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Mapping
from functools import reduce
from itertools import permutations
from operator import add, mul, sub
from typing import Any

import flint
import sympy as sp

from eqmodel.symbolic.algebra.polynomials import Polynomial, TooLarge, factored, product
from eqmodel.symbolic.algebra.ratios import Ratio

# Under a logarithm or a root, a polynomial of up to so many terms is factored.
_LONGEST_FACTORED = 60
_EXPONENTIAL = (sp.sin, sp.cos, sp.tan, sp.cot, sp.sec, sp.csc, sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech, sp.csch)
# Functions in terms of others, for real arguments.
_EQUAL_FORMS: dict[type, Callable[[sp.Expr], sp.Expr]] = {
    sp.asinh: lambda z: sp.log(z + sp.sqrt(z**2 + 1)),
    sp.acosh: lambda z: sp.log(z + sp.sqrt(z**2 - 1)),
    sp.atanh: lambda z: sp.log((1 + z) / (1 - z)) / 2,
    sp.Abs: lambda z: sp.Pow(z**2, sp.S.Half, evaluate=False),
    sp.erfc: lambda z: 1 - sp.erf(z),
}
# exp(i f(z)) for the inverse trigonometric functions f.
_PHASES: dict[type, Callable[[sp.Expr], sp.Expr]] = {
    sp.asin: lambda z: sp.sqrt(1 - z**2) + sp.I * z,
    sp.acos: lambda z: z + sp.I * sp.sqrt(1 - z**2),
    sp.atan: lambda z: (1 + sp.I * z) / sp.sqrt(1 + z**2),
}
# The signs a and b in C(n) = a C(n - 2) + b 2 (n - 1)/z C(n - 1) (DLMF, chapter 10).
_RECURRENCES = {sp.besselj: (-1, 1), sp.bessely: (-1, 1), sp.besseli: (1, -1), sp.besselk: (1, 1)}


class FunctionField:
    """Converts expressions to ratios of polynomials.

    `values` holds the assignments to expand, and `positive` says which free symbols may be taken as positive. If
    `generic`, a case that holds only on an equality is skipped, and is listed in `skipped`. If `assumes_signs`,
    logarithms are related by their arguments. If a `sign` is given too, by an expression's usual value, a factor may be
    assumed to have that sign. What either assumes is listed in `positive`.
    """

    def __init__(
        self,
        values: Mapping[sp.Symbol, sp.Expr],
        positive: Callable[[sp.Symbol], bool],
        room: int,
        limit: int,
        *,
        generic: bool = False,
        assumes_signs: bool = False,
        sign: Callable[[sp.Expr], float] | None = None,
    ) -> None:
        self._values, self._positive, self._limit = values, positive, limit
        self._generic, self._sign, self._assumes_signs = generic, sign, assumes_signs
        self.skipped: list[sp.Eq] = []
        self.positive: list[sp.Expr] = []
        self.has_logarithms = False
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
        # The generators that are real; and those that are exponentials of real numbers, with their exponents.
        self._real: set[int] = set()
        self._real_exponents: dict[int, Ratio] = {}
        self._lambert_arguments: dict[int, Ratio] = {}
        self._roots: list[tuple[int, int, Ratio]] = []
        self._draw, self._points = random.Random(0), list[list[Any]]()

    def __call__(self, node: sp.Basic) -> Ratio:
        if node not in self._done:
            self._done[node] = self._convert(node)
        return self._done[node]

    def reduced(self, polynomial: Polynomial) -> tuple[Polynomial, Polynomial]:
        """A multiple of the polynomial in which the powers of each root are reduced, and its non-zero factor."""
        scale = self._context.constant(1)
        for index, degree, value in reversed(self._roots):
            power = self._generators[index] ** degree
            while polynomial.degrees()[index] >= degree:
                high, low = divmod(polynomial, power)
                if len(polynomial) * max(len(value.numerator), len(value.denominator)) > self._limit:
                    raise TooLarge
                polynomial = product(high, value.numerator) + product(low, value.denominator)
                scale = product(scale, value.denominator)
        return polynomial, scale

    def _normal(self, ratio: Ratio) -> Ratio:
        """With square roots to the first power, and none in the denominator unless as a factor."""
        for index, degree, value in reversed(self._roots):
            if degree == 2 and index in ratio.used and ratio.terms <= 10 * _LONGEST_FACTORED:
                ratio = ratio.reduced_by(index, value)
                high, low = divmod(ratio.denominator, self._generators[index])
                if not high.is_zero() and not low.is_zero() and self._assumes_signs:
                    conjugate = low - high * self._generators[index]
                    above, below = (ratio.of(side * conjugate) for side in (ratio.numerator, ratio.denominator))
                    ratio = above.reduced_by(index, value) * below.reduced_by(index, value) ** -1
        return ratio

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
        return bool(self.reduced(ratio.numerator)[0].is_zero())

    def _number(self, numerator: int, denominator: int = 1) -> Ratio:
        return self._polynomial(self._context.constant(flint.fmpq(numerator, denominator)))

    def _polynomial(self, polynomial: Polynomial) -> Ratio:
        return Ratio(polynomial, self._context.constant(1), self._limit)

    def _generator(self, meaning: Callable[[], sp.Expr], symbol: sp.Symbol | None = None) -> Ratio:
        if len(self.symbols) == len(self._generators):
            raise TooLarge
        if symbol is not None:
            self._real.add(len(self.symbols))
        self.symbols.append(symbol)
        self._meanings.append(meaning)
        return self._polynomial(self._generators[len(self.symbols) - 1])

    def _convert(self, node: sp.Basic) -> Ratio:
        if node.is_Symbol:
            return self(self._values[node]) if node in self._values else self._generator(lambda: node, node)
        if node.is_Rational:
            return self._number(node.p, node.q)
        if node is sp.pi:
            self._real.add(len(self.symbols))
            return self._generator(_pi)
        if node is sp.I:
            unit = self._root(self._number(-1), 2)
            self._exponentials.append((unit * self(sp.pi / 2), unit))
            return unit
        if node.is_Add or node.is_Mul:
            return reduce(add if node.is_Add else mul, map(self, node.args))
        if node.is_Pow and node.exp.is_Integer:
            return self(node.base) ** int(node.exp)
        if node.is_Pow:
            base = self(node.base)
            if node.exp.is_positive and self.is_zero(base):
                return base
            # A symbolic exponent may be an integer, and its base negative.
            return self._exp(self(node.exp) * self._log(base, is_real=node.exp.is_Rational))
        if isinstance(node, sp.exp) or node is sp.E:
            return self._exp(self(node.as_base_exp()[1]))
        if isinstance(node, sp.log):
            return self._log(self(node.args[0]), is_real=True)
        if isinstance(node, sp.Piecewise):
            return self._piecewise(node)
        if node in (sp.nan, sp.zoo):
            raise ZeroDivisionError
        return self._function(node)

    def _piecewise(self, node: sp.Piecewise) -> Ratio:
        if not self._generic or not isinstance(test := node.args[0].cond, sp.Eq):
            # Its branches need not be real where they are not taken, so it is one generator.
            known = (other for other, _, _ in self._functions if isinstance(other, sp.Piecewise))
            return self._opaque(next((other for other in known if self._are_alike(node, other)), node), [])
        if self.is_zero(self(test.lhs - test.rhs)):
            return self(node.args[0].expr)
        self.skipped.append(test)
        return self(sp.Piecewise(*node.args[1:]))

    def _are_alike(self, first: sp.Basic, second: sp.Basic) -> bool:
        """Whether two Piecewise, or parts of them, have equal branches on equal comparisons."""
        if isinstance(first, sp.Rel) and isinstance(second, sp.Rel):
            others = (each for each in (second, second.reversed) if each.func is first.func)
            return any(self._are_alike(first.lhs - first.rhs, each.lhs - each.rhs) for each in others)
        if first == second:
            return True
        if isinstance(first, sp.Expr) and isinstance(second, sp.Expr) and not isinstance(first, sp.Piecewise):
            own = FunctionField(self._values, self._positive, len(self._generators), self._limit)
            is_equal = own.is_zero(own(first - second))
            self.taken_positive |= own.taken_positive
            return is_equal
        is_alike = first.func is second.func and len(first.args) == len(second.args) > 0
        return is_alike and all(map(self._are_alike, first.args, second.args))

    def _function(self, node: sp.Basic) -> Ratio:
        if isinstance(node, _EXPONENTIAL):
            return self(node.rewrite(sp.exp, deep=False))
        if node.func in _EQUAL_FORMS:
            return self(_EQUAL_FORMS[node.func](node.args[0]))
        if isinstance(node, sp.sign) and self._assumes_signs:
            self.skipped.append(sp.Eq(node.args[0], 0, evaluate=False))
            return self(node.args[0]) * self(_EQUAL_FORMS[sp.Abs](node.args[0])) ** -1
        if isinstance(node, sp.LambertW) and len(node.args) == 1:
            return self._lambert(self(node.args[0]))
        if node.func in _RECURRENCES and node.args[0].is_Integer and node.args[0] > 1:
            (a, b), (n, z) = _RECURRENCES[node.func], node.args
            return self(a * node.func(n - 2, z) + b * 2 * (n - 1) / z * node.func(n - 1, z))
        known = len(self._functions)
        value = self._opaque(node.func if node.args else node, [self(part) for part in node.args])
        if node.func in _PHASES and any(value is each for *_, each in self._functions[known:]):
            self._exponentials.append((self(sp.I) * value, self(_PHASES[node.func](node.args[0]))))
        return value

    def _opaque(self, function: Any, arguments: list[Ratio], *, is_real: bool = True) -> Ratio:
        def is_same(theirs: list[Ratio]) -> bool:
            orders = permutations(theirs) if function in (sp.Max, sp.Min) else [theirs]
            return len(theirs) == len(arguments) and any(all(map(self.is_zero, map(sub, arguments, o))) for o in orders)

        value = next((each for known, theirs, each in self._functions if known == function and is_same(theirs)), None)
        if value is None:
            value = self._generator(lambda: function(*map(self._expression, arguments)) if arguments else function)
            self._functions.append((function, arguments, value))
            self._exponentials += [(value, arguments[0])] if function is sp.log else []
        self._real.update(value.used if is_real else ())
        return value

    def _lambert(self, argument: Ratio) -> Ratio:
        """exp(W) is the argument over W."""
        known = len(self._functions)
        value = self._opaque(sp.LambertW, [argument])
        if len(self._functions) > known:
            self._exponentials.append((value, argument * value**-1))
            self._lambert_arguments[value.used[0]] = argument
        return value

    def _log(self, ratio: Ratio, *, is_real: bool) -> Ratio:
        """Only factors known to be positive are split off, so the result holds on the principal branch."""
        if self.is_zero(ratio):
            raise ZeroDivisionError
        self.has_logarithms, ratio, factors = True, self._normal(ratio), []
        upper, lower = ratio.numerator.term_content().degrees(), ratio.denominator.term_content().degrees()
        for index, symbol in enumerate(self.symbols):
            if (power := int(upper[index] - lower[index])) and self._is_positive(index):
                self.taken_positive.update([symbol] if symbol else [])
                factors.append((ratio.generator(index), power))
        rest, logarithm = reduce(mul, (factor**-power for factor, power in factors), ratio), self._number(0)
        for index, exponent in list(self._real_exponents.items()):
            if power := int(upper[index] - lower[index]):
                rest, logarithm = rest * ratio.generator(index) ** -power, logarithm + self._number(power) * exponent
        for index, argument in self._lambert_arguments.items() if self._sign else ():
            if power := int(upper[index] - lower[index]):
                self.positive.append(self._expression(argument))
                own = self._log(argument, is_real=True) - ratio.generator(index)
                rest, logarithm = rest * ratio.generator(index) ** -power, logarithm + self._number(power) * own
        for factor, power in self._factors(rest):
            if self._is_positive_sum(factor):
                factors.append((self._polynomial(factor), power))
                rest = rest * self._polynomial(factor) ** -power
            elif power % 2 == 0 and (positive := self._assumed_positive(factor)):
                factors.append((positive, power))
                rest = rest * positive**-power
        size = abs(rest.numerator.leading_coefficient() / rest.denominator.leading_coefficient())
        factors += [(self._number(p), n) for p, n in sp.factorrat(sp.Rational(int(size.p), int(size.q)), 1000).items()]
        rest = rest * self._number(int(size.q), int(size.p))
        for factor, power in factors:
            logarithm = logarithm + self._number(power) * self._opaque(sp.log, [factor])
        if self.is_zero(rest - self._number(1)):
            return logarithm
        if not is_real and self._sign and self._sign(self._expression(rest)) > 0:
            self.positive.append(self._expression(rest))
            is_real = True
        related = self._from_other_logarithms(rest) if self._assumes_signs else None
        self.positive += [self._expression(rest)] if related and not is_real else []
        return logarithm + (related or self._opaque(sp.log, [rest], is_real=is_real))

    def _assumed_positive(self, factor: Polynomial) -> Ratio | None:
        """The factor or its negative."""
        value = self._sign(self.written(factor)) if self._sign else 0
        if not abs(value) > 0 or not self._real.issuperset(self._polynomial(factor).used):
            return None
        self.positive.append(self.written(factor if value > 0 else -factor))
        return self._polynomial(factor if value > 0 else -factor)

    def _factors(self, ratio: Ratio) -> list[tuple[Polynomial, int]]:
        found = []
        for polynomial, side in ((ratio.numerator, 1), (ratio.denominator, -1)):
            own = factored(polynomial)[1] if len(polynomial) <= _LONGEST_FACTORED else [(polynomial, 1)]
            found += [(factor, side * int(power)) for factor, power in own]
        return found

    def _from_other_logarithms(self, ratio: Ratio) -> Ratio | None:
        """If the ratio is a product of powers of earlier arguments, and all are positive."""
        known = [(arguments[0], value) for function, arguments, value in self._functions if function is sp.log]
        powers = [{str(f): n for f, n in self._factors(each)} for each in (*(z for z, _ in known), ratio)]
        rows = [[each.get(factor, 0) for each in powers] for factor in sorted(set().union(*powers))]
        echelon, rank = flint.fmpq_mat(rows or [[1] * len(powers)]).rref()
        pivots = [next(k for k in range(len(powers)) if echelon[row, k]) for row in range(rank)]
        if not rows or not pivots or len(known) in pivots:
            return None
        used = [(*known[k], weight) for row, k in enumerate(pivots) if (weight := echelon[row, len(known)])]
        degree = math.lcm(*(int(weight.q) for *_, weight in used))
        whole = reduce(mul, (z ** int(2 * degree * weight) for z, _, weight in used), ratio ** (-2 * degree))
        if not used or not self.is_zero(whole - self._number(1)):
            return None
        self.positive += [self._expression(z) for z, value, _ in used if not self._real.issuperset(value.used)]
        return reduce(add, (self._number(int(weight.p), int(weight.q)) * value for _, value, weight in used))

    def _is_positive(self, index: int) -> bool:
        symbol = self.symbols[index]
        return self._positive(symbol) if symbol is not None else self._meanings[index] is _pi

    def _is_positive_sum(self, polynomial: Polynomial) -> bool:
        used = [index for index, degree in enumerate(polynomial.degrees()) if degree > 0]
        signed = [index for index in used if index not in self._real_exponents]
        if min(polynomial.coeffs()) < 0 or not all(map(self._is_positive, signed)):
            return False
        self.taken_positive.update(filter(None, (self.symbols[index] for index in signed)))
        return True

    def _root(self, value: Ratio, degree: int) -> Ratio:
        root = self._generator(lambda: self._expression(value) ** sp.Rational(1, degree))
        self._roots.append((len(self.symbols) - 1, degree, value))
        return root

    def _exp(self, argument: Ratio) -> Ratio:
        argument = self._normal(argument)
        coefficients = self._combination(argument)
        if coefficients is None:
            self._exponentials.append((argument, self._generator(lambda: sp.exp(self._expression(argument)))))
            self._note_exponent(argument)
            return self._exponentials[-1][1]
        result = self._number(1)
        for index, coefficient in enumerate(coefficients):
            known, value = self._exponentials[index]
            if coefficient.q > 1:
                value = self._root(value, int(coefficient.q))
                self._exponentials[index] = (known * self._number(1, int(coefficient.q)), value)
                self._note_exponent(self._exponentials[index][0])
            result = result * value ** int(coefficient.p)
        return result

    def _note_exponent(self, exponent: Ratio) -> None:
        """The newest generator is positive if its exponent is real."""
        if self._real.issuperset(exponent.used):
            self._real.add(len(self.symbols) - 1)
            self._real_exponents[len(self.symbols) - 1] = exponent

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


def _pi() -> sp.Expr:
    return sp.pi
