"""A derivation as a straight-line program (a list of assignments), evaluated in high precision at a seeded point."""

from __future__ import annotations

import math
import random
from collections.abc import Mapping
from contextlib import suppress

import sympy as sp

from eqmodel.model.expressions.functions import Constant, Reduction
from eqmodel.model.expressions.rationalize import exact
from eqmodel.model.expressions.symbols import Axis, is_named
from eqmodel.model.expressions.traversal import names_in, nodes, rebuilt
from eqmodel.model.records.binding import placed
from eqmodel.model.records.records import UNBOUNDED, Entry
from eqmodel.symbolic.algebra.multiprecision import UNDEFINED, Number, Precise
from eqmodel.symbolic.algebra.polynomials import TooLarge
from eqmodel.symbolic.algebra.rational_functions import FunctionField
from eqmodel.symbolic.algebra.sign_analysis import Interval, Signs
from eqmodel.symbolic.algebra.workspace import Workspace

_DIGITS = 70
# A probe treats a sum as zero if it is below this fraction of its largest term.
_NEGLIGIBLE = 1e-45
# Products of terms that one operation may form in a test for zero.
_PRODUCTS = 3_000_000


class Program:
    """`values` maps symbols to expressions in earlier symbols and in leaves, which have no value."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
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
        if isinstance(node, Constant):
            return exact(node.value)
        if is_named(node) or isinstance(node, Reduction | sp.Derivative | sp.Subs | sp.Integral | sp.Sum):
            binding = self.workspace.bindings.get(node.name) if is_named(node) else None
            value = binding and self.add(placed(binding.value, binding.symbol, node))
            symbol = sp.Symbol(f"v{len(self.meanings)}")
            self.meanings[symbol] = node
            if binding:
                self.values[symbol] = value
            return symbol
        return rebuilt(node, tuple(map(self.add, node.args))) if node.args else node

    def entry(self, symbol: sp.Symbol) -> Entry | None:
        return self.workspace.model.symbols.get(getattr(self.meanings[symbol], "name", ""))

    def field(
        self, values: Mapping[sp.Symbol, sp.Expr], limit: int, *expressions: sp.Expr, generic: bool
    ) -> FunctionField:
        """A function field large enough for these expressions. If `generic`, positive declared values fix signs."""
        symbols = used(values, *expressions)
        parts = nodes(sp.Tuple(*expressions, *(values[symbol] for symbol in symbols if symbol in values)))
        functions = sum(bool(n.args) and not (n.is_Add or n.is_Mul or (n.is_Pow and n.exp.is_Integer)) for n in parts)
        leaves = sum(symbol not in values for symbol in symbols)

        def is_positive(symbol: sp.Symbol) -> bool:
            entry = self.entry(symbol)
            if entry is None or entry.kind == "definition":
                return False
            return entry.bounds[0] >= 0 or (generic and entry.value > 0 and entry.bounds[0] == -math.inf)

        return FunctionField(values, is_positive, 2 * leaves + 2 * functions + 8, limit, generic=generic)

    def typical(self, symbol: sp.Symbol) -> float:
        """The declared value or guess of what a symbol stands for; NaN if there is none."""
        entry = self.entry(symbol)
        if entry is None:
            return math.nan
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

    A symbol without an entry in `values` is a free one, whatever it stands for. A probe guides a search, and can show
    that something is not zero; it never shows that something is.
    """

    def __init__(
        self, program: Program, values: Mapping[sp.Symbol, sp.Expr] | None = None, at: Mapping[str, float] | None = None
    ) -> None:
        super().__init__({}, {}, _DIGITS)
        self._program, self._at = program, at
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

    def _leaf(self, symbol: sp.Symbol) -> Number:
        typical, meaning = self._program.typical(symbol), self._program.meanings[symbol]
        if self._at is not None:
            typical = self._at.get(getattr(meaning, "name", ""), typical)
            if math.isfinite(typical):
                return self.mp.mpf(typical)
        draw = random.Random(str(meaning))
        if meaning.is_integer:
            return self.mp.mpf(draw.randint(7, 19))
        return self.mp.mpf(draw.uniform(0.8, 1.0)) * (typical if typical and math.isfinite(typical) else 0.7)


def value_of(workspace: Workspace, expression: sp.Expr, at: Mapping[str, float] | None = None) -> complex:
    program = Program(workspace)
    return complex(Probe(program, at=at)(program.add(expression)))


def vanishes(workspace: Workspace, expression: sp.Expr) -> bool:
    """Whether an expression is proved to be zero whatever the values."""
    if expression == 0:
        return True
    program = Program(workspace)
    flat = program.add(workspace.opened(expression, lambda use: use == expression))
    if not Probe(program).may_be_zero(flat):
        return False
    with suppress(TooLarge, ZeroDivisionError):
        field = program.field(program.values, _PRODUCTS, flat, generic=False)
        return field.is_zero(field(flat))
    return False


def signs_of(workspace: Workspace) -> Signs:
    entries = workspace.model.symbols

    def bounds(symbol: sp.Expr) -> Interval:
        entry = entries.get(symbol.name)
        if isinstance(symbol, Axis):
            return float(entry is not None and entry.kind == "series"), math.inf
        if entry and entry.kind == "definition":
            sign = signs(workspace.steady(entry.expression))
            return (0, math.inf) if sign and sign.direction >= 0 else UNBOUNDED
        return entry.bounds if entry else UNBOUNDED

    signs = Signs(bounds)
    return signs
