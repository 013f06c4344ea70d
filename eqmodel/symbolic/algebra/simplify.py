"""Finds a short form of a formula: cancelled, factored, collected, and in the model's names.

A formula is held as a ratio of polynomials in its symbols and functions. A greedy search tries changes of variable and
keeps those that lower the operation count. Every step is exact; the declared values only choose among equal forms.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import permutations

import sympy as sp

from eqmodel.model.expressions.functions import Constant
from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.expressions.traversal import nodes
from eqmodel.symbolic.algebra import polynomials
from eqmodel.symbolic.algebra.expression_tools import size
from eqmodel.symbolic.algebra.factor_forms import Writer, cost, weight
from eqmodel.symbolic.algebra.polynomials import Polynomial, TooLarge
from eqmodel.symbolic.algebra.rational_functions import FunctionField
from eqmodel.symbolic.algebra.ratios import Ratio

# A formula with more terms than this is left in its groups.
MOST_TERMS = 160
_PRODUCTS = 100_000
# How many of the most promising changes of variable are written out to compare them.
_MOVES = 4
_EFFORT = 500


@dataclass(frozen=True)
class Form:
    """`ratio` is the formula, in generators with these `meanings`. `names` are other formulas in the same ones."""

    ratio: Ratio
    meanings: tuple[sp.Expr, ...]
    names: dict[sp.Expr, Ratio]

    def changed(self, index: int, old_in_new: Ratio, meaning: sp.Expr) -> Form:
        """With one generator given a new meaning, in which the old one is `old_in_new`."""
        names = {}
        for name, value in self.names.items():
            with suppress(TooLarge, ZeroDivisionError):
                names[name] = value.substituted(index, old_in_new)
        meanings = (*self.meanings[:index], meaning, *self.meanings[index + 1 :])
        return Form(self.ratio.substituted(index, old_in_new), meanings, names)

    @property
    def weight(self) -> int:
        return weight(self.ratio, self.meanings)


class Simplifier:
    """`value` gives an expression's value at the declared point, by which sums are turned to be positive.

    `effort` is how many sums it may write out in its search. After that it only cancels and factors.
    """

    def __init__(self, value: Callable[[sp.Expr], float] = lambda expression: 0.0, effort: int = _EFFORT) -> None:
        self._value, self._writer = value, Writer(value, effort)
        self._shortest: dict[sp.Expr, sp.Expr] = {}

    def shortest(self, expression: sp.Expr) -> sp.Expr:
        """The shortest form found. Raises TooLarge if the expression is too large for one ratio."""
        if expression not in self._shortest:
            self._shortest[expression] = self._best(expression, {})
        return self._shortest[expression]

    def in_names(self, expression: sp.Expr, names: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
        """Rewrite an expression in those of the names, each given with its formula, that shorten it."""
        within = {s: formula for s, formula in names.items() if _symbols(formula) <= _symbols(expression)}
        if not within or not cost(expression):
            return expression

        def inside(node: sp.Expr) -> sp.Expr:
            if is_named(node) or not node.args:
                return node
            if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer) or not isinstance(node, sp.Expr):
                return node.func(*map(inside, node.args))
            return node.func(*(self.in_names(p, within) if isinstance(p, sp.Expr) else inside(p) for p in node.args))

        return min(inside(self._best(expression, within)), inside(expression), key=cost)

    def factors(self, expression: sp.Expr) -> list[tuple[sp.Expr, int]]:
        """The numerical factor, then the irreducible factors. Those of the denominator have negative powers."""
        form = self._form(expression, {})
        for index, value in self._relations(form):
            form = replace(form, ratio=form.ratio.reduced_by(index, value))
        powers = Counter[sp.Expr]()
        for factor, power in self._writer.factors(form.ratio, form.meanings):
            powers[factor] += power
        # A sine has been written as a cosine times a tangent, which has poles.
        for tangent in [factor for factor in powers if isinstance(factor, sp.tan)]:
            powers[sp.sin(tangent.args[0])] += powers[tangent]
            powers[sp.cos(tangent.args[0])] -= powers.pop(tangent)
        return [(factor, power) for factor, power in powers.items() if power]

    def _best(self, expression: sp.Expr, names: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
        if not expression.args or is_named(expression):
            return expression
        form = self._form(expression, names)
        best = self._writer.written(form.ratio, form.meanings)
        while self._writer.effort > 0:
            moves = [move for move in self._moves(form) if move.ratio.terms <= MOST_TERMS]
            most = form.weight + 2
            promising = [m for w, _, m in sorted((m.weight, k, m) for k, m in enumerate(moves))[:_MOVES] if w <= most]
            trials = [(self._writer.written(move.ratio, move.meanings), move) for move in promising]
            written, move = min(trials, key=lambda trial: cost(trial[0]), default=(best, form))
            if cost(written) >= cost(best):
                break
            best, form = written, move
        # A cosine times a sum with its tangent has a pole that the formula has not.
        sines = {t: sp.sin(t.args[0]) / sp.cos(t.args[0]) for t in best.atoms(sp.tan) if best.has(sp.cos(t.args[0]))}
        best = tidy(best.xreplace(sines), most=None) if sines else best
        return min(best, expression, key=cost)

    def _form(self, expression: sp.Expr, names: Mapping[sp.Expr, sp.Expr]) -> Form:
        marks: dict[sp.Expr, sp.Symbol] = {}
        flat = self._marked(expression, marks, {})
        flat_names = {}
        for name, formula in names.items():
            with suppress(TooLarge, ZeroDivisionError):
                flat_names[name] = self._marked(formula, marks, {})
        for root in [atom for atom in marks if _is_root(atom)]:
            self._marked(root.base, marks, {})
        field = FunctionField({}, lambda symbol: False, len(marks) + 1, _PRODUCTS)
        for mark in marks.values():
            field(mark)
        if (ratio := field(flat)).terms > MOST_TERMS:
            raise TooLarge
        known = {}
        for name, value in [*flat_names.items(), *((a, self._marked(a.base, marks, {})) for a in marks if _is_root(a))]:
            with suppress(TooLarge, ZeroDivisionError):
                known[name] = field(value)
        return Form(ratio, tuple(marks), known)

    def _marked(self, node: sp.Expr, marks: dict[sp.Expr, sp.Symbol], done: dict[sp.Expr, sp.Expr]) -> sp.Expr:
        """The expression with a mark for each symbol and function, whose arguments are made as short as they can be."""

        def mark(atom: sp.Expr) -> sp.Expr:
            return marks.setdefault(atom, sp.Symbol(f"v{len(marks)}"))

        def again(other: sp.Expr) -> sp.Expr:
            if other not in done:
                done[other] = self._marked(other, marks, done)
            return done[other]

        if node.is_Rational:
            return node
        if node in (sp.nan, sp.zoo):
            raise ZeroDivisionError
        if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
            return node.func(*map(again, node.args))
        if is_named(node) or not node.args or isinstance(node, sp.Piecewise):
            return mark(node)
        if isinstance(node, sp.exp):
            return self._exponential(self.shortest(node.exp), marks, mark)
        if node.is_Pow:
            base, (whole, rest) = self.shortest(node.base), self.shortest(node.exp).as_coeff_Add()
            if rest == 0 and whole.is_Rational and whole.q == 2:
                return mark(sp.Pow(base, sp.S.Half, evaluate=False)) ** whole.p
            if rest != 0 and whole.is_Integer:
                return mark(sp.Pow(base, rest)) * again(base) ** whole
        simpler = node.func(*(self.shortest(part) if isinstance(part, sp.Expr) else part for part in node.args))
        if simpler.func != node.func:
            return again(simpler)
        if isinstance(simpler, sp.sinh | sp.sin):
            even, odd = (sp.cosh, sp.tanh) if isinstance(simpler, sp.sinh) else (sp.cos, sp.tan)
            return mark(even(simpler.args[0])) * mark(odd(simpler.args[0]))
        return mark(simpler)

    def _exponential(
        self, power: sp.Expr, marks: dict[sp.Expr, sp.Symbol], mark: Callable[[sp.Expr], sp.Expr]
    ) -> sp.Expr:
        for known in (atom for atom in marks if isinstance(atom, sp.exp)):
            if _symbols(known) == _symbols(power) and (multiple := self.shortest(power / known.exp)).is_Integer:
                return marks[known] ** multiple
        if power == 0:
            return sp.S.One
        value = self._value(power)
        decays = value < 0 if value else power.could_extract_minus_sign()
        return mark(sp.exp(power, evaluate=False)) if decays else 1 / mark(sp.exp(-power, evaluate=False))

    def _relations(self, form: Form) -> Iterator[tuple[int, Ratio]]:
        """Generators whose squares are known in the others."""
        for index, meaning in enumerate(form.meanings):
            if meaning in form.names and _is_root(meaning):
                yield index, form.names[meaning]
            if isinstance(meaning, sp.cosh | sp.cos):
                odd, sign = (sp.tanh, -1) if isinstance(meaning, sp.cosh) else (sp.tan, 1)
                if odd(meaning.args[0]) in form.meanings:
                    square = form.ratio.generator(form.meanings.index(odd(meaning.args[0]))) ** 2
                    yield index, (form.ratio.number(1) + form.ratio.number(sign) * square) ** -1

    def _moves(self, form: Form) -> Iterator[Form]:
        for move in self._lazy_moves(form):
            with suppress(TooLarge, ZeroDivisionError):
                yield move()

    def _lazy_moves(self, form: Form) -> Iterator[Callable[[], Form]]:
        """Yield changes of variable as closures. Each must be called before the next is requested."""
        ratio, meanings, one = form.ratio, form.meanings, form.ratio.number(1)
        used = ratio.used
        for index, square in self._relations(form):
            yield lambda: replace(form, ratio=ratio.reduced_by(index, square))
            for other in square.linear if index in used else ():
                # The root takes the place of a symbol under it: k becomes h/m².
                yield lambda: form.changed(other, square.solved(other, ratio.generator(index) ** 2), meanings[other])
        for index in (index for index in used if isinstance(meanings[index], sp.exp)):
            own, half = ratio.generator(index), -meanings[index].exp / 2
            yield lambda: form.changed(index, one - own, 1 - meanings[index])
            yield lambda: form.changed(index, (one - own) * (one + own) ** -1, sp.tanh(self.shortest(half)))
        plain = [index for index in used if is_named(meanings[index]) or isinstance(meanings[index], Constant)]
        for a, b in permutations(plain, 2):
            if ratio.holds_alike(a, b):
                yield lambda: form.changed(a, ratio.generator(a) + ratio.generator(b), meanings[a] - meanings[b])
        for name, value in form.names.items():
            for index in (index for index in value.linear if index in used and is_named(name) and name not in meanings):
                yield lambda: form.changed(index, value.solved(index, ratio.generator(index)), name)


def _is_root(node: sp.Expr) -> bool:
    return bool(node.is_Pow and node.exp == sp.S.Half)


def _symbols(expression: sp.Basic) -> set[str]:
    return {node.name for node in nodes(expression) if is_named(node)}


def tidy(expression: sp.Expr, most: int | None = 80) -> sp.Expr:
    """A short expression in factors, if that is shorter. It is quick, and leaves the functions in it as they are.

    Without `most`, the largest size, any expression is put in factors.
    """
    if not expression.has(sp.Add) or (most and not 2 < size(expression, most + 1) <= most):
        return expression

    def atoms(node: sp.Expr) -> list[sp.Expr]:
        if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer and abs(node.exp) <= 4):
            return [atom for part in node.args for atom in atoms(part)]
        return [] if node.is_Rational else [node]

    parts = list(dict.fromkeys(atoms(expression)))
    marks = sp.symbols(f"v:{len(parts)}")
    try:
        field = FunctionField({}, lambda symbol: False, len(parts), _PRODUCTS // 5)
        ratio = field(expression.xreplace(dict(zip(parts, marks, strict=True))))
    except (TooLarge, ZeroDivisionError):
        return expression
    meanings = [parts[marks.index(mark)] for mark in field.symbols]

    def summed(polynomial: Polynomial) -> sp.Expr:
        products = (
            sp.Mul(sp.Rational(str(c)), *map(pow, meanings, map(int, powers))) for powers, c in polynomial.terms()
        )
        return sp.Add(*products)

    def written(polynomial: Polynomial) -> sp.Expr:
        number, factors = polynomials.factored(polynomial)
        return sp.Mul(sp.Rational(str(number)), *(summed(factor) ** int(power) for factor, power in factors))

    if ratio.terms > MOST_TERMS:
        return expression
    in_factors = written(ratio.numerator) / written(ratio.denominator)
    return min(expression, in_factors, key=size) if most else in_factors
