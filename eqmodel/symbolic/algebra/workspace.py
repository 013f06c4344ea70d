"""The state of a derivation: what is still unknown, and what each name has been found to be."""

from __future__ import annotations

import copy
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from eqmodel.model.expressions.functions import Constant, axes_in
from eqmodel.model.expressions.rationalize import exact
from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.expressions.traversal import names_in, rewrite
from eqmodel.model.records.binding import placed, reached
from eqmodel.model.view.declarations import Declarations
from eqmodel.symbolic.algebra.expression_tools import Terms, holding, separate, size
from eqmodel.symbolic.algebra.simplify import tidy

# A longer coefficient gets a name of its own.
_LONGEST_INLINE = 7


class Obstacle(Exception):
    """Why part of a model has no closed form."""


@dataclass(frozen=True)
class Binding:
    """A name and its value. `step` says how it was found, and is empty for the model's own definitions."""

    symbol: sp.Expr
    value: sp.Expr
    step: str = ""

    @cached_property
    def uses(self) -> list[str]:
        return names_in(self.value)


class Workspace:
    """Starts as the steady state of a model, in exact numbers, with assumed values put in and `keep` taken as known."""

    def __init__(self, model: Declarations, keep: Collection[str], assume: Mapping[str, float]) -> None:
        self.model, self.keep = model, set(keep)
        self._time = [entry.symbol for entry in model.of_kind("time")]
        self._assumed = {
            name: exact(value)
            if value == 0 or not model.symbols[name].unit.text
            else Constant(value, model.symbols[name].unit)
            for name, value in assume.items()
        }
        # A parameter that is tied to others is put in at once, so that equal rates are seen to be equal.
        for entry in model.of_kind("definition"):
            used = reached(model.symbols, entry.expression) if entry.is_connected and entry.name not in keep else None
            if used and all(model.symbols[name].kind == "parameter" for name in used):
                self._assumed[entry.name] = self.steady(entry.expression)
        self.unknowns = {e.name: self.steady(e.symbol) for e in model.of_kind("variable") if e.name not in keep}
        self.equations = {name: self.steady(equation.residual) for name, equation in model.equations.items()}
        self.bindings: dict[str, Binding] = {}
        for entry in (entry for entry in model.of_kind("definition") if entry.name not in self._assumed):
            symbol, value = self.steady(entry.symbol), self.steady(entry.expression)
            if entry.name in keep:
                self.equations[f"the definition of {entry.name}"] = symbol - value
            else:
                self.bindings[entry.name] = Binding(symbol, value)
        self.obstacles: dict[str, str] = {}
        # The field that stands for the derivative of a field along a coordinate.
        self.derivatives: dict[tuple[str, str], sp.Expr] = {}
        # For each recurrence: the expressions that must be zero for its closed form to hold by induction.
        self.inductions: dict[str, tuple[sp.Expr, sp.Expr]] = {}
        self.step = ""
        # The conditions under which the steps so far are valid.
        self.side_conditions: tuple[sp.Rel, ...] = ()
        # Expressions whose zeros are removable singularities of a formula.
        self.specials: tuple[sp.Expr, ...] = ()
        # For each choice among roots, a condition on the unknown that identifies the chosen root.
        self.choices: tuple[sp.Rel, ...] = ()

    def copy(self) -> Workspace:
        twin = copy.copy(self)
        for name in ("unknowns", "equations", "bindings", "obstacles"):
            setattr(twin, name, dict(getattr(self, name)))
        return twin

    def steady(self, expression: sp.Expr) -> sp.Expr:
        def without_rates(node: sp.Basic) -> sp.Basic:
            return sp.S.Zero if isinstance(node, sp.Derivative) and set(node.variables) & set(self._time) else node

        def rule(node: sp.Basic) -> sp.Basic:
            if node.is_Float:
                return exact(float(node))
            if (
                is_named(node)
                and node.args
                and (kept := [a for a in node.args if a not in self._time]) != list(node.args)
            ):
                return node.func(*kept) if kept else sp.Symbol(node.name, real=True)
            return self._assumed.get(node.name, node) if is_named(node) else node

        expression = rewrite(rewrite(expression, without_rates) if self._time else expression, rule)
        return expression.xreplace(dict.fromkeys(self._time, sp.S.Zero)) if self._time else expression

    def require_nonzero(self, *divisors: sp.Expr) -> None:
        self.side_conditions += tuple(
            sp.Ne(divisor, 0, evaluate=False) for divisor in divisors if not divisor.is_number
        )

    def extent(self, axis: sp.Symbol) -> sp.Expr:
        return self.steady(self.model.symbols[axis.name].expression)

    def new_symbol(self, stem: str, axes: Iterable[sp.Symbol] = (), *, numbered: bool = True) -> sp.Expr:
        names = (f"{stem}_{number}" if number else stem for number in range(numbered, 10**6))
        name = next(n for n in names if n not in self.bindings and n not in self.unknowns and n not in self.model)
        ordered = sorted(axes, key=lambda axis: list(self.model.symbols).index(axis.name))
        return sp.Function(name)(*ordered) if ordered else sp.Symbol(name)

    def new_unknown(self, stem: str, axes: Iterable[sp.Symbol] = (), *, numbered: bool = True) -> sp.Expr:
        symbol = self.new_symbol(stem, axes, numbered=numbered)
        self.unknowns[symbol.name] = symbol
        return symbol

    def bind(self, symbol: sp.Expr, value: sp.Expr) -> sp.Expr:
        self.unknowns.pop(symbol.name, None)
        self.bindings.pop(symbol.name, None)
        self.bindings[symbol.name] = Binding(symbol, value, self.step)
        return symbol

    def named(self, value: sp.Expr, stem: str = "g", *, always: bool = False) -> sp.Expr:
        """Give a long expression a name, and likewise its long sums and its cases. Return a short one unchanged."""
        derivatives = {derivative.name for derivative in self.derivatives.values()}
        groups = (
            b for name, b in self.bindings.items() if b.step and name not in self.model and name not in derivatives
        )
        names = {group.value: group.symbol for group in groups}

        def name(part: sp.Expr, stem: str) -> sp.Expr:
            for sign in (1, -1):
                if sign * part in names:
                    return sign * names[sign * part]
            sign = -1 if stem == "g" and part.is_Mul and part.could_extract_minus_sign() else 1
            names[sign * part] = self.bind(self.new_symbol(stem, axes_in(part), numbered=stem not in "KB"), sign * part)
            return sign * names[sign * part]

        def grouped(part: sp.Expr) -> sp.Expr:
            if isinstance(part, sp.Piecewise):
                return name(part, "g")
            if not (part.is_Add or part.is_Mul or part.is_Pow):
                return part
            part = part.func(*map(grouped, part.args))
            return name(part, "g") if part.is_Add and size(part, 4) > 3 else part

        value = tidy(value)
        if size(value, _LONGEST_INLINE + 1) > _LONGEST_INLINE and not isinstance(value, sp.Piecewise):
            value = value.func(*map(grouped, value.args)) if value.is_Add or value.is_Mul or value.is_Pow else value
        elif not isinstance(value, sp.Piecewise) and (not always or size(value) == 1):
            return value
        return name(value, stem) if always or size(value, 5) > 4 else value

    def reach(self, *expressions: sp.Basic) -> list[str]:
        """The names in expressions, directly or through bindings."""
        found = dict.fromkeys(names_in(*expressions))
        waiting = list(found)
        while waiting:
            if binding := self.bindings.get(waiting.pop()):
                fresh = [name for name in binding.uses if name not in found]
                found.update(dict.fromkeys(fresh))
                waiting += fresh
        return list(found)

    def opened(self, expression: sp.Expr, wanted: Callable[[sp.Expr], bool]) -> sp.Expr:
        """The expression with each wanted use of a bound name replaced by its value, all the way down."""
        done: dict[sp.Basic, sp.Basic] = {}

        def rule(node: sp.Basic) -> sp.Basic:
            if not is_named(node) or node.name not in self.bindings or not wanted(node):
                return node
            if node not in done:
                binding = self.bindings[node.name]
                done[node] = rewrite(placed(binding.value, binding.symbol, node), rule)
            return done[node]

        return rewrite(expression, rule)

    def along(self, expression: sp.Expr, axis: sp.Symbol) -> sp.Expr:
        """The expression with its dependence on an axis written out."""
        return self.opened(expression, lambda use: axis in use.free_symbols)

    def depending(self, names: Collection[str]) -> set[str]:
        """The bound names whose values depend on any of these."""
        found = set(names)
        while more := {n for n, b in self.bindings.items() if n not in found and not found.isdisjoint(b.uses)}:
            found |= more
        return found - set(names)

    def exposed(self, expression: sp.Expr, names: Collection[str]) -> sp.Expr:
        """The expression with its dependence on the names written out."""
        hiding = self.depending(names)
        return self.opened(expression, lambda use: use.name in hiding)

    def terms(self, expression: sp.Expr, names: Collection[str]) -> Terms:
        """The expression as a sum of factors in the names, with coefficients that are free of them."""
        return separate(self.exposed(expression, names), holding(names))
