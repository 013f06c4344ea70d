"""What the checker has established so far: formulas and equations, each with the conditions that it rests on."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef

from eqmodel.model.expressions.derivatives import partial_derivative
from eqmodel.model.expressions.functions import Reduction, axes_in
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.symbols import TIME, Axis, is_named
from eqmodel.model.expressions.traversal import nodes, rewrite
from eqmodel.model.view.declarations import Declarations
from eqmodel.symbolic.algebra.premises import Premises
from eqmodel.symbolic.algebra.zero_test import ZeroTest
from eqmodel.symbolic.checker.certificate import Rejected
from eqmodel.symbolic.checker.domain import domain_of

# A relation that must hold; or, as text, one that says which solution is meant.
Condition: TypeAlias = sp.Rel | str
Conditions: TypeAlias = tuple[Condition, ...]


def nonzero(*expressions: sp.Expr) -> Conditions:
    if any(expression == 0 for expression in expressions):
        raise Rejected("a factor that must not be zero is zero")
    return tuple(sp.Ne(expression, 0, evaluate=False) for expression in expressions if not expression.is_Number)


class State(Premises):
    def __init__(self, model: Declarations, keep: Collection[str], assume: Mapping[str, float]) -> None:
        self._of_name: dict[str, Conditions] = {}
        self._of_equation: dict[str, Conditions] = {}
        self._means: tuple[tuple[sp.Symbol, sp.Expr, sp.Expr], ...] = ()
        # For each name, the kinds of step that gave it its formula.
        self.methods: dict[str, frozenset[str]] = {}
        # Why steps were skipped.
        self.rejections: tuple[str, ...] = ()
        super().__init__(model, keep, assume)
        self.own_equations = tuple(self.equations)

    def conditions_of(self, *expressions: sp.Basic) -> Conditions:
        """Those under which the names in the expressions have their formulas."""
        return tuple(dict.fromkeys(c for name in self.reach(*expressions) for c in self._of_name.get(name, ())))

    def methods_behind(self, *expressions: sp.Basic) -> frozenset[str]:
        return frozenset(method for name in self.reach(*expressions) for method in self.methods.get(name, ()))

    def note(self, name: str, conditions: Iterable[Condition]) -> None:
        self._of_name[name] = tuple(dict.fromkeys([*self._of_name.get(name, ()), *conditions]))

    def equation(self, name: str, *, may_link: bool = False) -> tuple[sp.Expr, Conditions]:
        """A residual that is zero throughout, and the conditions of that."""
        if name not in self.equations or (name in self.links and not may_link):
            raise Rejected(f"{name} is no equation that holds throughout")
        residual = self.equations[name]
        if TIME.name in self.reach(residual) and self.model.of_kind("time"):
            raise Rejected(f"{name} changes with the time, so the model has no steady state")
        return residual, (*self._of_equation.get(name, ()), *self.conditions_of(residual))

    def add_equation(self, name: str, residual: sp.Expr, conditions: Conditions) -> None:
        if name in self.equations:
            raise Rejected(f"the name {name} is taken")
        self.equations[name], self._of_equation[name] = residual, conditions

    def require_zero(self, expression: sp.Expr, what: str, *, is_root: bool = False) -> Conditions:
        conditions = ZeroTest(self, is_root=is_root).conditions_for_zero(expression)
        if conditions is None:
            raise Rejected(f"{what} does not reduce to zero")
        return (*self.conditions_of(expression), *conditions)

    def on_the_solution(self, *conditions: Condition) -> Conditions:
        """A condition on an unknown may exclude other solutions. So it cannot be stated by that unknown's formula."""
        relations = [each for each in conditions if isinstance(each, sp.Rel)]
        for name in self.reach(*relations):
            if name in self.unknowns and self.is_internal(name):
                raise Rejected(f"a side condition would rest on {name}, which the model does not have")
        return conditions

    def require_new(self, symbol: sp.Expr, axes: Collection[sp.Symbol]) -> None:
        """A new name that varies along these axes."""
        if not is_named(symbol) or self.is_taken(symbol.name) or isinstance(symbol, Axis):
            raise Rejected(f"{symbol} is no new name")
        if set(symbol.args) != set(axes) or len(symbol.args) != len(axes):
            raise Rejected(f"{symbol} does not have the axes of its value")

    def require_known_names(self, *expressions: sp.Basic) -> None:
        """A name that is used before it is introduced could later be given any value."""
        for node in filter(is_named, nodes(sp.Tuple(*expressions))):
            if not self.is_taken(node.name):
                raise Rejected(f"{node} has not been introduced")

    def require_unsolved(self, unknown: sp.Expr) -> None:
        """A whole unknown without a formula. A parameter may be solved for too."""
        entry = self.model.symbols.get(getattr(unknown, "name", ""))
        is_parameter = entry is not None and entry.kind == "parameter" and unknown == entry.symbol
        if not is_named(unknown) or unknown.name in self.bindings:
            raise Rejected(f"{unknown} is not unknown")
        if not is_parameter and self.unknowns.get(unknown.name) != unknown:
            raise Rejected(f"{unknown} is not a whole unknown")

    def assign(self, symbol: sp.Expr, value: sp.Expr, conditions: Conditions, method: str = "") -> None:
        """The value must be real, which adds to the conditions."""
        self.require_known_names(value)
        if symbol.name in self.reach(value):
            raise Rejected(f"the formula for {symbol} rests on itself")
        if not axes_in(value) <= set(symbol.args):
            raise Rejected(f"the formula for {symbol} varies along an axis that it lacks")
        self.step = method or "Name"
        self.bind(symbol, value)
        self.note(symbol.name, (*conditions, *domain_of(value)))
        self.methods[symbol.name] = frozenset([method]) if method else self.methods.get(symbol.name, frozenset())

    def add_mean(self, axis: sp.Symbol, integrand: sp.Expr, value: sp.Expr, conditions: Conditions) -> None:
        symbol = self.new_symbol("the mean", axes_in(integrand) - {axis})
        self.assign(symbol, value, conditions)
        self._means += ((axis, integrand, symbol),)
        self.settle_all()

    def mean(self, expression: sp.Expr, axis: sp.Symbol) -> sp.Expr | None:
        """An integrand is matched only where it is the same without any condition."""
        offered = [(integrand, symbol) for along, integrand, symbol in self._means if along == axis]
        for integrand, symbol in sorted(offered, key=lambda each: each[0] != expression):
            if integrand == expression or ZeroTest(self).conditions_for_zero(integrand - expression) == []:
                self.note(symbol.name, self.conditions_of(expression))
                return symbol
        return None

    def settle_all(self) -> None:
        """Working out a derivative opens names, so their conditions are kept beforehand."""
        for name, binding in self.bindings.items():
            if binding.value.has(sp.Derivative):
                self.note(name, self.conditions_of(binding.value))
        for name, residual in self.equations.items():
            if residual.has(sp.Derivative):
                self._of_equation[name] = (*self._of_equation.get(name, ()), *self.conditions_of(residual))
        super().settle_all()

    def read(self, expression: sp.Expr) -> tuple[sp.Expr, Conditions]:
        """An expression in the model's symbols, with its derivatives by parameters worked out."""

        def rule(node: sp.Basic) -> sp.Basic:
            if not isinstance(node, sp.Derivative) or all(isinstance(by, Axis) or by == TIME for by in node.variables):
                return node
            value = self.entered(node.expr)
            for by in node.variables:
                value = self.total_derivative(value, by)
            return value

        found = self.entered(rewrite(expression, rule))
        return found, self.conditions_of(expression, found)

    def total_derivative(self, expression: sp.Expr, by: sp.Symbol) -> sp.Expr:
        """By the chain rule through all names. Kept symbols are constant, and an unknown has a rate of its own."""
        changing = {by.name, *self.unknowns, *self.depending([by.name, *self.unknowns])}
        rates: dict[str, sp.Expr] = {by.name: sp.S.One}

        def of_name(symbol: sp.Symbol) -> sp.Expr:
            if symbol.name in rates:
                return rates[symbol.name]
            if symbol.name in self.bindings:
                value = total(self.bindings[symbol.name].value)
                rates[symbol.name] = self.new_symbol(f"the derivative of {symbol}", ())
                self.assign(rates[symbol.name], value, self.conditions_of(symbol))
            elif (symbol.name, by.name) in self.derivatives:
                rates[symbol.name] = self.derivatives[symbol.name, by.name]
            else:
                raise Rejected(f"the derivative of {symbol} by {by} is not known")
            return rates[symbol.name]

        def total(value: sp.Expr) -> sp.Expr:
            value = self.opened(value, lambda use: bool(use.args))
            for node in nodes(value):
                is_unsolved = isinstance(node, Reduction | sp.Derivative | sp.Subs)
                if is_unsolved or (isinstance(node, AppliedUndef) and node.name not in self.keep):
                    raise Rejected(f"{text(node)} has no formula to differentiate")
            symbols = sorted((symbol for symbol in value.free_symbols if symbol.name in changing), key=str)
            return sp.Add(*(partial_derivative(value, symbol) * of_name(symbol) for symbol in symbols))

        return total(expression)

    def coefficients_of(self, expression: sp.Expr, parts: list[sp.Expr]) -> tuple[list[sp.Expr], sp.Expr]:
        """The factors on the parts, and the rest, of an expression that must be linear in them."""
        marks = {part: sp.Dummy(real=True) for part in parts}
        marked = self.exposed(expression, [part.name for part in parts]).xreplace(marks)
        factors = [marked.diff(mark) for mark in marks.values()]
        hidden = any(node.has(*marks.values()) for node in marked.atoms(Reduction, sp.Derivative, sp.Subs, sp.Rel))
        if hidden or sp.Tuple(*factors).has(*marks.values()):
            raise Rejected(f"{text(expression)[:80]} is not linear in {', '.join(map(text, parts))}")
        return factors, marked.xreplace(dict.fromkeys(marks.values(), sp.S.Zero))

    def require_implied(self, equation: str, part: sp.Expr, value: sp.Expr) -> Conditions:
        """The equation says that this value of a field at a place is `value`."""
        residual, conditions = self.equation(equation)
        (factor,), rest = self.coefficients_of(residual, [part])
        return (*conditions, *self.require_zero(factor * value + rest, equation), *nonzero(factor))
