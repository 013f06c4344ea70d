"""Ratios of polynomials over the rationals, in lowest terms."""

from __future__ import annotations

from dataclasses import dataclass

from eqmodel.symbolic.algebra.polynomials import Polynomial, TooLarge, cancelled, product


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
