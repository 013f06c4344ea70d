"""A derivation as a straight-line program (a list of assignments), evaluated in high precision at a seeded point."""

from __future__ import annotations

import math
import random
from collections.abc import Mapping
from contextlib import suppress

import sympy as sp

from eqmodel.model.expressions.functions import Constant, Reduction
from eqmodel.model.expressions.rationalize import exact_in, is_exact
from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.expressions.traversal import names_in, nodes, rebuilt
from eqmodel.model.records.records import Entry
from eqmodel.symbolic.algebra.model_signs import signs_of
from eqmodel.symbolic.algebra.multiprecision import UNDEFINED, Number, Precise
from eqmodel.symbolic.algebra.polynomials import TooLarge
from eqmodel.symbolic.algebra.premises import Premises
from eqmodel.symbolic.algebra.rational_functions import FunctionField

_DIGITS = 70
# A probe treats a sum as zero if it is below this fraction of its largest term.
_NEGLIGIBLE = 1e-45
# Products of terms that one operation may form in a test for zero.
_PRODUCTS = 3_000_000
_LEAVES = (Constant, Reduction, sp.Derivative, sp.Subs, sp.Integral, sp.Sum)


class Program:
    """`values` maps symbols to expressions in earlier symbols and in leaves, which have no value."""

    def __init__(self, premises: Premises) -> None:
        self.premises, self._signs = premises, signs_of(premises)
        self.values: dict[sp.Symbol, sp.Expr] = {}
        # What each symbol stands for: a name at a place, or a mean or derivative that could not be worked out.
        self.meanings: dict[sp.Symbol, sp.Expr] = {}
        self._done: dict[sp.Basic, sp.Basic] = {}

    def add(self, node: sp.Basic) -> sp.Basic:
        """The expression in this program's symbols."""
        if node not in self._done:
            self._done[node] = self._flatten(node)
        return self._done[node]

    def _flatten(self, node: sp.Basic) -> sp.Basic:
        if isinstance(node, Constant) and is_exact(node.value, node.unit):
            return exact_in(node.value, node.unit)
        if is_named(node) or isinstance(node, _LEAVES):
            is_bound = is_named(node) and node.name in self.premises.bindings
            value = self.add(self.premises.value_at(node)) if is_bound else None
            symbol = sp.Symbol(f"v{len(self.meanings)}")
            self.meanings[symbol] = node
            if is_bound:
                self.values[symbol] = value
            return symbol
        return rebuilt(node, tuple(map(self.add, node.args))) if node.args else node

    def meant(self, flat: sp.Basic) -> sp.Basic:
        """The expression in the model's symbols again."""
        return flat.xreplace(self.meanings)

    def entry(self, symbol: sp.Symbol) -> Entry | None:
        return self.premises.model.symbols.get(getattr(self.meanings[symbol], "name", ""))

    def field(
        self,
        values: Mapping[sp.Symbol, sp.Expr],
        limit: int,
        *expressions: sp.Expr,
        generic: bool,
        assumes_signs: bool = False,
        of_any_factor: bool = False,
    ) -> FunctionField:
        """A function field large enough for these expressions.

        If `assumes_signs`, the declared values fix the signs of symbols; with `of_any_factor`, those of sums too.
        """
        symbols = used(values, *expressions)
        parts = nodes(sp.Tuple(*expressions, *(values[symbol] for symbol in symbols if symbol in values)))
        functions = sum(bool(n.args) and not (n.is_Add or n.is_Mul or (n.is_Pow and n.exp.is_Integer)) for n in parts)
        leaves = sum(symbol not in values for symbol in symbols)

        def is_positive(symbol: sp.Symbol) -> bool:
            entry = self.entry(symbol)
            if self._signs.is_nonnegative(self.meanings[symbol]):
                return True
            if not assumes_signs or entry is None or entry.kind == "definition":
                return False
            return entry.bounds[0] >= 0 or (entry.value > 0 and entry.bounds[0] == -math.inf)

        room = 2 * leaves + 4 * functions + 8
        declared = Probe(self, at={})
        sign = (lambda expression: complex(declared(expression)).real) if assumes_signs and of_any_factor else None
        return FunctionField(values, is_positive, room, limit, generic=generic, assumes_signs=assumes_signs, sign=sign)

    def conditions_of(self, field: FunctionField) -> list[sp.Rel]:
        """What the field has assumed beyond the bounds."""
        original = {flat: node for node, flat in self._done.items()}
        taken = sorted((self.meanings[symbol] for symbol in field.taken_positive), key=str)
        positive = [*(each for each in taken if not self._signs.is_nonnegative(each)), *map(self.meant, field.positive)]
        skipped = (original[test] if test in original else self.meant(test) for test in field.skipped)
        return [
            *(sp.Gt(each, 0, evaluate=False) for each in positive),
            *(sp.Ne(test.lhs - test.rhs, 0, evaluate=False) for test in skipped),
        ]

    def typical(self, symbol: sp.Symbol) -> float:
        """The declared value or guess of what a symbol stands for; NaN if there is none."""
        entry = self.entry(symbol)
        if entry is None:
            return getattr(self.meanings[symbol], "value", math.nan)
        return entry.value if entry.kind in ("parameter", "size") else getattr(entry.expression, "value", math.nan)


def used(values: Mapping[sp.Symbol, sp.Expr], *expressions: sp.Basic) -> list[sp.Symbol]:
    """The symbols that expressions need, each before those that it is computed from."""
    needed = {sp.Symbol(name) for name in names_in(*expressions)}
    for symbol in reversed(list(values)):
        if symbol in needed:
            needed.update(sp.Symbol(name) for name in names_in(values[symbol]))
    return sorted(needed, key=lambda symbol: -int(symbol.name[1:]))


class Probe(Precise):
    """Evaluates at one point: near the declared values or, with `at`, on them and on the given values by name.

    A symbol without an entry in `values` is a free one, whatever it stands for, and may be `given` its number. A probe
    guides a search, and can show that something is not zero; it never shows that something is.
    """

    def __init__(
        self,
        program: Program,
        values: Mapping[sp.Symbol, sp.Expr] | None = None,
        at: Mapping[str, float] | None = None,
        given: Mapping[sp.Symbol, Number] | None = None,
    ) -> None:
        super().__init__({}, {}, _DIGITS)
        self._program, self._at, self._given = program, at, given or {}
        self._values = program.values if values is None else values

    def evaluate(self, node: sp.Basic) -> Number:
        try:
            if node.is_Symbol:
                return self(self._values[node]) if node in self._values else self._leaf(node)
            return super().evaluate(node)
        except UNDEFINED:
            return self.mp.nan

    def are_equal(self, left: sp.Expr, right: sp.Expr) -> bool:
        return self.is_zero(left - right)

    def is_zero(self, expression: sp.Expr) -> bool:
        scale = max(abs(self(term)) for term in sp.Add.make_args(expression))
        return bool(abs(self(expression)) <= _NEGLIGIBLE * max(scale, 1e-10))

    def may_be_zero(self, expression: sp.Expr) -> bool:
        return self.is_zero(expression) or not self.mp.isfinite(self(expression))

    def factor_near_one(self, symbol: sp.Symbol) -> Number:
        return self.mp.mpf(random.Random(symbol.name).uniform(0.99, 0.999))

    def _leaf(self, symbol: sp.Symbol) -> Number:
        if symbol in self._given:
            return self._given[symbol]
        typical, meaning = self._program.typical(symbol), self._program.meanings[symbol]
        if self._at is not None:
            typical = self._at.get(getattr(meaning, "name", ""), typical)
            if math.isfinite(typical):
                return self.mp.mpf(typical)
        draw = random.Random(str(meaning))
        if meaning.is_integer:
            return self.mp.mpf(draw.randint(7, 19))
        return self.mp.mpf(draw.uniform(0.8, 1.0)) * (typical if typical and math.isfinite(typical) else 0.7)


def value_of(premises: Premises, expression: sp.Expr, at: Mapping[str, float] | None = None) -> complex:
    program = Program(premises)
    return complex(Probe(program, at=at)(program.add(expression)))


def vanishes(premises: Premises, expression: sp.Expr) -> bool:
    """Whether an expression is proved to be zero whatever the values."""
    if expression == 0:
        return True
    program = Program(premises)
    flat = program.add(premises.opened(expression, lambda use: use == expression))
    if not Probe(program).may_be_zero(flat):
        return False
    with suppress(TooLarge, ZeroDivisionError):
        field = program.field(program.values, _PRODUCTS, flat, generic=False)
        return field.is_zero(field(flat)) and not field.skipped
    return False
