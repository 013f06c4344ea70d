"""Factors the formulas of one derivation in one polynomial ring, so that their factors can be compared."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import sympy as sp

from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.expressions.traversal import names_in, nodes
from eqmodel.model.records.binding import reached
from eqmodel.symbolic.algebra.expression_tools import size
from eqmodel.symbolic.algebra.factor_forms import Writer
from eqmodel.symbolic.algebra.polynomials import Polynomial, TooLarge, factored
from eqmodel.symbolic.algebra.premises import Premises
from eqmodel.symbolic.algebra.rational_functions import FunctionField
from eqmodel.symbolic.algebra.special_cases import generic
from eqmodel.symbolic.algebra.straight_line_program import Probe, Program

# The ring's number of generators, and the limits on a formula: names and numbers, terms, and products of terms.
_GENERATORS, _LONGEST, _MOST_TERMS, _PRODUCTS = 96, 1000, 150, 100_000
# A definition in known values that is this long, written out, stays a name.
LONGEST_DEFINITION = 25
_HEAVIEST_FUNCTION, _EFFORT = 10, 12
_SWITCHES = (sp.Piecewise, sp.Max, sp.Min, sp.Abs, sp.sign, sp.Heaviside, sp.floor, sp.ceiling)


@dataclass(frozen=True, eq=False)
class Irreducible:
    """`weight` estimates how many names it takes to write the polynomial."""

    polynomial: Polynomial
    weight: float
    generators: tuple[int, ...]
    is_sum: bool


Factored = tuple[sp.Rational, dict[Irreducible, int]]


class Factoring:
    """Each symbol and each function is a generator. Functions with equal arguments are the same generator."""

    def __init__(self, premises: Premises) -> None:
        self._premises, self._program = premises, Program(premises)
        self._probe, self._at_declared = Probe(self._program), Probe(self._program, at={})
        self._field = FunctionField({}, lambda symbol: False, _GENERATORS, _PRODUCTS)
        self.meanings: list[sp.Expr] = []
        self._weights: list[int] = []
        self._marks: dict[object, sp.Symbol] = {}
        self._flat: dict[sp.Expr, sp.Expr] = {}
        self._factors: dict[str, Irreducible] = {}
        self._splits: dict[Irreducible, list[tuple[Factored, Factored]]] = {}
        self._symbols: dict[sp.Expr, frozenset[str]] = {}
        self._lengths: dict[str, int] = {}
        self._stays: dict[str, bool] = {}
        self._written: dict[sp.Expr, sp.Expr] = {}

    def value(self, expression: sp.Expr) -> Any:
        """The value at a random point, to many digits."""
        return self._probe(self._program.add(expression))

    def declared(self, expression: sp.Expr) -> float:
        return complex(self._at_declared(self._program.add(expression))).real

    def stays(self, name: str) -> bool:
        """Whether a name is a definition in known values that is too long to write out."""
        if name not in self._stays:
            symbols, premises = self._premises.model.symbols, self._premises
            entry = symbols.get(name)
            self._stays[name] = bool(
                entry
                and entry.kind == "definition"
                and not entry.derived
                and all(symbols[used].kind != "variable" for used in reached(symbols, entry.symbol))
                and size(premises.opened(premises.steady(entry.symbol)), LONGEST_DEFINITION) >= LONGEST_DEFINITION
            )
        return self._stays[name]

    def written(self, expression: sp.Expr) -> sp.Expr:
        """The general form, written out. Raises TooLarge if it would be too long."""
        if expression not in self._written:
            if sum(self._length(node) for node in nodes(expression) if is_named(node)) >= _LONGEST:
                raise TooLarge
            self._written[expression] = generic(self._premises.opened(expression, lambda u: not self.stays(u.name)))
        return self._written[expression]

    def _length(self, use: sp.Expr) -> int:
        if use.name not in self._lengths:
            binding = None if self.stays(use.name) else self._premises.bindings.get(use.name)
            uses = filter(is_named, sp.preorder_traversal(generic(binding.value))) if binding else ()
            self._lengths[use.name] = sum(map(self._length, uses)) or 1
        return self._lengths[use.name]

    def of(self, written: sp.Expr) -> Factored:
        """Raises TooLarge if the formula is too large to factor."""
        if size(written, _LONGEST) >= _LONGEST or (ratio := self._field(self._marked(written))).terms > _MOST_TERMS:
            raise TooLarge
        (top, above), (bottom, below) = self._factored(ratio.numerator), self._factored(ratio.denominator)
        return top / bottom, above | {factor: -power for factor, power in below.items()}

    def symbols(self, factors: Iterable[Irreducible]) -> frozenset[str]:
        """The names that the factors depend on. One that cancels in a function's argument is not among them."""
        found = set[str]()
        for meaning in {self.meanings[k] for factor in factors for k in factor.generators}:
            if meaning not in self._symbols:
                self._symbols[meaning] = frozenset(names_in(meaning))
                if isinstance(meaning, sp.exp):
                    self._symbols[meaning] = self.symbols(self.of(meaning.exp)[1])
            found |= self._symbols[meaning]
        return frozenset(found)

    def splits(self, factor: Irreducible) -> list[tuple[Factored, Factored]]:
        """For each generator, the terms that have it and the others. An exponential may also enter as 1 - exp."""
        if factor not in self._splits:
            whole, found = factor.polynomial, {}
            for index in factor.generators:
                for origin in (0, 1) if isinstance(self.meanings[index], sp.exp) else (0,):
                    if not (rest := whole.subs({index: origin})).is_zero():
                        found[frozenset([str(rest), str(whole - rest)])] = (whole - rest, rest)
            self._splits[factor] = [(self._factored(one), self._factored(other)) for one, other in found.values()]
        return self._splits[factor]

    def shown(self, factor: Irreducible, inside: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """A factor as an expression, with `inside` applied to its generators."""
        meanings = [inside(m) if k in factor.generators else m for k, m in enumerate(self.meanings)]
        if not factor.is_sum:
            return meanings[factor.generators[0]]
        ratio = self._field(sp.S.One).of(factor.polynomial)
        return Writer(lambda expression: 0.0, _EFFORT).written(ratio, meanings)

    def _factored(self, polynomial: Polynomial) -> Factored:
        if polynomial.is_zero():
            return sp.S.Zero, {}
        number, factors = factored(polynomial)
        return sp.Rational(str(number)), {self._irreducible(factor): int(power) for factor, power in factors}

    def _irreducible(self, polynomial: Polynomial) -> Irreducible:
        if (key := str(polynomial)) not in self._factors:
            terms = [[k for k, power in enumerate(powers) if power] for powers in polynomial.monoms()]
            weight = sum(sum(self._weights[k] for k in term) or 1 for term in terms)
            generators = tuple(sorted({k for term in terms for k in term}))
            self._factors[key] = Irreducible(polynomial, weight, generators, len(terms) > 1)
        return self._factors[key]

    def _mark(self, key: object, meaning: sp.Expr) -> sp.Symbol:
        if key not in self._marks:
            if len(self._marks) >= _GENERATORS - 1:
                raise TooLarge
            self._marks[key] = sp.Symbol(f"v{len(self._marks)}")
            self._field(self._marks[key])
            self.meanings.append(meaning)
            self._weights.append(1 if is_named(meaning) else size(meaning, _HEAVIEST_FUNCTION) + bool(meaning.args))
        return self._marks[key]

    def _key(self, argument: sp.Expr) -> object:
        """Arguments are compared by value, which the checker confirms. One without a value is compared as it stands."""
        value = self.value(argument)
        return self._probe.mp.nstr(value, 35) if value and self._probe.mp.isfinite(value) else argument

    def _marked(self, node: sp.Expr) -> sp.Expr:
        if node not in self._flat:
            self._flat[node] = self._flattened(node)
        return self._flat[node]

    def _flattened(self, node: sp.Expr) -> sp.Expr:
        if node.is_Rational:
            return node
        if node in (sp.nan, sp.zoo):
            raise ZeroDivisionError
        if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
            return node.func(*map(self._marked, node.args))
        is_function = (node.is_Pow or isinstance(node, sp.Function)) and not is_named(node)
        # A function with a kink may have equal values at one point and not at another.
        if not is_function or any(isinstance(part, _SWITCHES) for part in nodes(node)):
            return self._mark(node, node)
        if isinstance(node, sp.exp) and self.declared(node.exp) > 0:
            return 1 / self._mark((sp.exp, self._key(-node.exp)), sp.exp(-node.exp))
        if node.is_Pow and node.exp.is_Rational:
            root = sp.Pow(node.base, sp.Rational(1, node.exp.q), evaluate=False)
            return self._mark((sp.Pow, self._key(node.base), node.exp.q), root) ** node.exp.p
        return self._mark((node.func, *map(self._key, node.args)), node)
