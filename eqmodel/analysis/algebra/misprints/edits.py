"""The edits of an expression tree that undo one misprint each."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import sympy as sp

from eqmodel.analysis.algebra.misprints.tree import BESSEL, Occurrence
from eqmodel.model.checks.dimensions import Checker
from eqmodel.model.expressions.functions import Constant
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.records.records import Entry

_NUMBERS = (sp.Integer(2), sp.Integer(3), sp.Integer(4), sp.Integer(10), sp.pi, sp.E)
_EXPONENTS = (sp.Integer(-1), sp.Integer(2), sp.S.Half, sp.Integer(3), sp.Integer(4))
_CIRCULAR = (sp.sin, sp.cos, sp.tan, sp.cot, sp.sec, sp.csc)
_HYPERBOLIC = (sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech, sp.csch)
_INVERSE = (sp.asin, sp.acos, sp.atan, sp.asinh, sp.acosh, sp.atanh)
# A function may be printed in place of any other of its family.
_FAMILIES = (
    (*_CIRCULAR, *_HYPERBOLIC, *_INVERSE),
    (sp.exp, sp.log),
    (sp.erf, sp.erfc),
    (sp.Min, sp.Max),
    (sp.floor, sp.ceiling),
    BESSEL,
)
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth")
_LONGEST_SHOWN = 40


@dataclass(frozen=True)
class Edit:
    """Multiplies each of `places` by the powers in `factors` and adds `term`. Without factors, `term` replaces it.

    `words` is a format string and the expressions that fill it. Commoner misprints have a lower `weight`.
    """

    places: tuple[Occurrence, ...]
    factors: tuple[tuple[sp.Expr, int], ...]
    term: sp.Expr
    words: tuple[str | sp.Expr, ...]
    weight: float

    def of(self, node: sp.Expr) -> sp.Expr:
        return sp.Mul(node, *(base**power for base, power in self.factors)) + self.term if self.factors else self.term

    def __str__(self) -> str:
        return self.words[0].format(*map(_shown, self.words[1:]))


def _shown(node: str | sp.Expr) -> str:
    if isinstance(node, str):
        return node
    words = text(node)
    words = words if len(words) <= _LONGEST_SHOWN else words[: _LONGEST_SHOWN - 3] + "..."
    return f"({words})" if node.is_Add else words


def _scaled(part: Occurrence, factors: Sequence[tuple[sp.Expr, int]], weight: float, *words: str | sp.Expr) -> Edit:
    return Edit((part,), tuple(factors), sp.S.Zero, words, weight)


def _replaced(part: Occurrence, new: sp.Expr, weight: float, *words: str | sp.Expr) -> Edit:
    return Edit((part,), (), new, words or ("{} in place of {}", new, part.node), weight)


def renumbered(places: tuple[Occurrence, ...], number: sp.Expr) -> Edit:
    """The edit that gives equal parts another numerical coefficient."""
    part = places[0]
    old, rest = part.node.as_coeff_Mul()
    words: tuple[str | sp.Expr, ...] = ("{} in place of {}", number * rest, part.node)
    if part.parent and part.is_exponent:
        words = ("the exponent {} in place of {} on {}", number * rest, part.node, part.parent.node.base)
    elif rest != 1:
        words = ("the factor {} in place of {} on {}", number, old, rest) if old != 1 else ("{} times {}", rest, number)
    edit = Edit((part,), (), number, words, 1.15) if rest == 1 else _scaled(part, [(number / old, 1)], 1.15, *words)
    return _throughout(edit, places) if len(places) > 1 else edit


def _throughout(edit: Edit, places: tuple[Occurrence, ...]) -> Edit:
    return replace(
        edit, places=places, words=(f"{edit.words[0]} throughout", *edit.words[1:]), weight=edit.weight + 0.1
    )


class Edits:
    """Lists the edits of a claim's sides. `symbols` are those that could have been meant."""

    def __init__(self, sides: list[Occurrence], symbols: list[sp.Expr], entries: Mapping[str, Entry]) -> None:
        self._entries, self._dimension = entries, Checker(entries, "").dimension
        # The symbol that the claim is a formula for is taken as printed.
        subject = next((side for side in sides if is_named(side.node)), None)
        self._symbols = [symbol for symbol in symbols if not subject or symbol != subject.node]
        self._parts = [part for side in sides if side is not subject for part in side.all() if part.is_quantity]
        self._equal: dict[sp.Expr, tuple[Occurrence, ...]] = {}
        for part in self._parts:
            self._equal[part.node] = (*self._equal.get(part.node, ()), part)
        # Besides symbols and numbers, a lost factor may be a bracket or a function that stands elsewhere.
        repeated = [
            part.node
            for part in self._parts
            if (part.node.is_Function and part.parts)
            or (part.parent and (part.node.is_Add or (part.parent.node.is_Pow and not part.is_exponent)))
        ]
        self._factors = list(dict.fromkeys([*self._symbols, *_NUMBERS, *repeated]))

    def __iter__(self) -> Iterator[Edit]:
        for part in self._parts:
            yield from self._swapped_symbols(part)
            yield from _brackets(part)
            equal = self._equal[part.node]
            for edit in (*_swapped_functions(part), *_powers(part), *self._lost_factors(part), *self._lost_terms(part)):
                yield edit
                if len(equal) > 1 and part is equal[0] and not part.node.is_Number:
                    yield _throughout(edit, equal)

    def coefficients(self) -> Iterator[tuple[Occurrence, ...]]:
        """The parts whose numerical coefficient may be wrong: each alone, and equal ones together."""
        for equal in self._equal.values():
            yield from ((part,) for part in equal if not part.is_factor)
            if len(equal) > 1 and equal[0].node != -1:
                yield equal

    def _alike(self, old: sp.Expr) -> list[sp.Expr]:
        return [new for new in self._symbols if new != old and self._dimension(new) == self._dimension(old)]

    def _is_parameter(self, node: sp.Expr) -> bool:
        return is_named(node) and self._entries[node.name].kind == "parameter"

    def _swapped_symbols(self, part: Occurrence) -> Iterator[Edit]:
        old, equal = part.node, self._equal[part.node]
        if is_named(old):
            number = equal.index(part)
            which = f"the {_ORDINALS[number] if number < len(_ORDINALS) else f'no. {number + 1}'} "
            for new in self._alike(old):
                weight = 1.0 if self._is_parameter(new) == self._is_parameter(old) else 1.2
                yield _replaced(part, new, weight, "{} in place of {}{}", new, which if equal[1:] else "", old)
                if equal[1:] and not number:
                    yield Edit(equal, (), new, ("{} in place of each {}", new, old), weight + 0.1)
            if equal[1:] and not number:
                yield Edit(equal, (), sp.S.One, ("{} left out wherever it stands", old), 1.5)
        if not part.parent:
            for a, b in combinations(dict.fromkeys(each.node for each in part.all() if each.node in self._symbols), 2):
                if self._dimension(a) == self._dimension(b):
                    yield _replaced(part, _exchanged(part, {a: b, b: a}), 1.15, "{} and {} exchanged", a, b)
        # sympy has made a + a into 2 a, and may have cancelled the a. Where there is a 2, one of them may be another.
        coefficient = old.as_coeff_Mul()[0]
        if coefficient.is_Rational and 2 in (abs(coefficient.p), coefficient.q) and _takes_factors(part):
            power = 1 if abs(coefficient.p) == 2 else -1
            for a in (a for a in self._symbols if a in self._equal or self._is_parameter(a)):
                for b in self._alike(a):
                    words = ("{0} in place of the second {1} of {1} + {1}", b, a)
                    yield _scaled(part, [(a + b, power), (2 * a, -power)], 1.2, *words)

    def _lost_factors(self, part: Occurrence) -> Iterator[Edit]:
        if not _takes_factors(part):
            return
        node, own = part.node, sp.Mul.make_args(part.node)
        divisors = [factor.base for factor in own if factor.is_Pow and factor.exp == -1]
        named = ("the exponent of ", part.parent.node.base) if part.parent and part.is_exponent else ("", node)
        yield _scaled(part, [(sp.S.NegativeOne, 1)], 0.9, "the sign of {}{} reversed", *named)
        for factor in dict.fromkeys([*self._factors, *(each for each in own if isinstance(each, Constant))]):
            weight = 1.3 if factor.is_number or self._is_parameter(factor) else 1.5
            yield _scaled(part, [(factor, 1)], weight - 0.2 * (factor in divisors), "{} times {}", node, factor)
            words = ("1 in place of {}", node) if factor == node else ("{} divided by {}", node, factor)
            yield _scaled(part, [(factor, -1)], weight - 0.2 * (factor in own), *words)

    def _lost_terms(self, part: Occurrence) -> Iterator[Edit]:
        """A 1 lost from or added to any part, and a symbol lost from a sum or a side."""
        if (part.parent and part.parent.node.is_Add) or (part.node.is_Number and not part.is_exponent):
            return
        for term in (sp.S.One, *(self._symbols if part.node.is_Add or not part.parent else ())):
            for signed, word in ((term, "plus"), (-term, "minus")):
                words = ("{} {} {}", part.node, word, term)
                if part.parent and part.is_exponent:
                    words = ("the exponent of {} {} {}", part.parent.node.base, word, term)
                yield Edit((part,), ((sp.S.One, 1),), signed, words, 1.1 if part.is_exponent and term == 1 else 1.6)


def _takes_factors(part: Occurrence) -> bool:
    """A factor of a factor is one of the product, and the exponent -1 is only a division."""
    return not part.is_factor and not (part.is_exponent and part.node == -1)


def _exchanged(part: Occurrence, symbols: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
    if not part.node.has(*symbols):
        return part.node
    return symbols.get(part.node) or part.with_operands([_exchanged(each, symbols) for each in part.parts])


def _swapped_functions(part: Occurrence) -> Iterator[Edit]:
    node = part.node
    for family in (family for family in _FAMILIES if type(node) in family):
        # sympy has made sin(-x) into -sin(x) and cos(-x) into cos(x), so the argument may have had the other sign.
        parity = node.func(-node.args[0]) / node if len(node.args) == 1 else None
        for new in (new for new in family if new is not type(node)):
            yield _replaced(part, new(*node.args), 1.0)
            if parity in (1, -1):
                yield _replaced(part, parity * new(-node.args[0]), 1.05)
    if isinstance(node, BESSEL):
        orders = [order for order in (node.order - 1, node.order + 1) if not order.is_negative]
        yield from (_replaced(part, node.func(order, node.argument), 1.0) for order in orders)
    if isinstance(node, sp.atan2):
        yield _replaced(part, sp.atan2(*node.args[::-1]), 1.0)


def _powers(part: Occurrence) -> Iterator[Edit]:
    """A lost exponent or root, and a fraction upside down."""
    coefficient, rest = part.node.as_coeff_Mul()
    if rest != 1 and not rest.is_Pow:
        yield from (_replaced(part, coefficient * rest**exponent, 1.2) for exponent in _EXPONENTS)
    if part.node.is_Mul and abs(coefficient) != 1:
        sign = sp.sign(coefficient)
        yield from (_replaced(part, sign * (sign * part.node) ** exponent, 1.25) for exponent in _EXPONENTS[:3])
    if part.node.is_Mul:
        # Such as a/b*c printed for a/(b*c).
        factors = [abs(each) if each.is_Number else each for each in part.node.args if each != -1]
        for chosen in (chosen for count in (1, 2, 3) for chosen in combinations(factors, count)):
            product = sp.Mul(*chosen, evaluate=False)
            yield _scaled(part, [(each, -2) for each in chosen], 1.1, "{} inverted in {}", product, part.node)


def _brackets(total: Occurrence) -> Iterator[Edit]:
    """Terms of a sum moved out of their bracket, or into a neighbour's bracket, denominator, exponent or function."""
    if not total.node.is_Add:
        return
    for term in total.parts:
        others = tuple(part for part in total.parts if part is not term)
        rest = total.node - term.node
        yield from _moved_out(total, term.node, rest)
        yield _replaced(total, rest / (1 + term.node), 1.3, "{} divided by 1 + {}", rest, term.node)
        for moved in dict.fromkeys([*((other,) for other in others), others]):
            value = sp.Add(*(part.node for part in moved))
            for kept in term.parts if term.node.is_Mul else ():
                factors = tuple((part.node, 1) for part in term.parts if part is not kept)
                yield Edit(moved, factors, sp.S.Zero, ("{} in a bracket with {}", value, kept.node), 1.0)
            for inner, new in _moved_in(term, value):
                yield _replaced(total, rest - value + new, 1.1, "{} in a bracket with {}", value, inner)


def _moved_out(total: Occurrence, term: sp.Expr, rest: sp.Expr) -> Iterator[Edit]:
    new, inner = rest, total
    for outer in total.ancestors():
        if outer.node.is_Add or isinstance(outer.node, sp.Piecewise):
            return
        new, inner = outer.with_operands([new if part is inner else part.node for part in outer.parts]), outer
        yield _replaced(outer, new + term, 1.05, "{} outside its bracket", term)


def _moved_in(term: Occurrence, value: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Each operand of a power or a function in a term, and the term with a value added to that operand."""
    factors = term.parts if term.node.is_Mul else [term]
    for factor in (factor for factor in factors if not factor.node.is_Add):
        rest = sp.Mul(*(other.node for other in factors if other is not factor))
        for inner in (inner for inner in factor.parts if inner.is_quantity):
            operands = [part.node + value if part is inner else part.node for part in factor.parts]
            yield inner.node, rest * factor.with_operands(operands)
