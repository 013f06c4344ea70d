"""A model's equations in the form that both the search and the checker start from."""

from __future__ import annotations

import copy
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import sympy as sp
from sympy.core.function import AppliedUndef

from eqmodel.model.expressions.derivatives import partial_derivative
from eqmodel.model.expressions.functions import Constant, Mean, Reduction, axes_in
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.rationalize import exact
from eqmodel.model.expressions.symbols import TIME, Axis, is_named, shows_time
from eqmodel.model.expressions.traversal import names_in, nodes, rewrite
from eqmodel.model.records.binding import as_mean, reached
from eqmodel.model.structure.boundary_conditions import boundaries
from eqmodel.model.view.declarations import Declarations

# The extent of time as a coordinate. It stands in no formula.
HORIZON = "the time followed"
_CALCULUS = (sp.Derivative, sp.Subs, Mean)
_JUMPS = (sp.Rel, sp.Heaviside, sp.sign, sp.floor, sp.ceiling, sp.Mod)
_HIGHEST_POLE = 4


@dataclass(frozen=True)
class Binding:
    """A name and its value. `step` says how it was found, and is empty for the model's own definitions."""

    symbol: sp.Expr
    value: sp.Expr
    step: str = ""

    @cached_property
    def uses(self) -> list[str]:
        return names_in(self.value)


class Premises:
    """The steady state of a model in exact numbers, with assumed values put in and `keep` taken as known.

    Each equation is a residual that is zero. Each derivative along a coordinate is a field of its own.
    """

    def __init__(self, model: Declarations, keep: Collection[str], assume: Mapping[str, float]) -> None:
        self.model, self.keep, self.assume = model, set(keep), dict(assume)
        self._assumed = {name: self.fixed_value(name, value) for name, value in assume.items()}
        # A parameter that is tied to others is put in at once, so that equal rates are seen to be equal.
        for entry in model.of_kind("definition"):
            used = reached(model.symbols, entry.expression) if entry.is_connected and entry.name not in keep else None
            if used and all(model.symbols[name].kind == "parameter" for name in used):
                self._assumed[entry.name] = self.steady(entry.expression)
        self.unknowns = {e.name: self.steady(e.symbol) for e in model.of_kind("variable") if e.name not in keep}
        self.equations = {name: self._plain(equation.residual) for name, equation in model.equations.items()}
        self.bindings: dict[str, Binding] = {}
        for entry in (entry for entry in model.of_kind("definition") if entry.name not in self._assumed):
            symbol, value = self.steady(entry.symbol), self._plain(entry.expression)
            if entry.name in keep:
                self.equations[definition_of(entry.name)] = symbol - value
            else:
                self.bindings[entry.name] = Binding(symbol, value)
        # The unknown that stands for a derivative, by the names of what is differentiated and of the variable.
        self.derivatives: dict[tuple[str, str], sp.Expr] = {}
        # The equations that join neighbours in a series, each with how many units further it reaches.
        self.links: dict[str, sp.Expr] = {}
        # The parameters that got their values after derivatives had been taken by them.
        self.fixed: set[str] = set()
        # The means and edge values in the balances, by the names of the unknowns that stand for them.
        self.distant: dict[str, sp.Expr] = {}
        self.step = ""
        if model.of_kind("coordinate", "series"):
            self._name_derivatives()
            self.settle_all()
            self._find_links()
            self._name_distant_values()

    def copy(self) -> Self:
        twin = copy.copy(self)
        vars(twin).update({name: own.copy() for name, own in vars(self).items() if isinstance(own, dict | set)})
        return twin

    def fixed_value(self, name: str, value: float) -> sp.Expr:
        unit = self.model.symbols[name].unit
        return Constant(value, unit) if value and unit.text else exact(value)

    def steady(self, expression: sp.Expr) -> sp.Expr:
        """With rates zero, numbers exact and assumed values put in. The time itself stays."""

        def without_rates(node: sp.Basic) -> sp.Basic:
            if not isinstance(node, sp.Derivative) or TIME not in node.variables:
                return node
            # The rate of a given function of t is not zero.
            return node if shows_time(rewrite(node.expr, rule)) else sp.S.Zero

        def rule(node: sp.Basic) -> sp.Basic:
            if node.is_Float:
                return exact(float(node))
            if is_named(node) and TIME in node.args:
                others = [argument for argument in node.args if argument != TIME]
                return node.func(*others) if others else sp.Symbol(node.name, real=True)
            return self._assumed.get(node.name, node) if is_named(node) else node

        return rewrite(rewrite(expression, without_rates), rule)

    def _plain(self, expression: sp.Expr) -> sp.Expr:
        def rule(node: sp.Basic) -> sp.Basic:
            return as_mean(self.model.symbols, node) if isinstance(node, sp.Integral | sp.Sum) else node

        return self.steady(rewrite(expression, rule))

    def entered(self, expression: sp.Expr) -> sp.Expr:
        """An expression in the model's symbols, in these terms."""
        return self.settled(self._plain(expression))

    def extent(self, axis: sp.Symbol) -> sp.Expr:
        return self.steady(self.model.symbols[axis.name].expression)

    def is_series(self, axis: sp.Symbol) -> bool:
        return self.model.symbols[axis.name].kind == "series"

    def is_time(self, axis: sp.Symbol) -> bool:
        return str(self.extent(axis)) == HORIZON

    def is_taken(self, name: str) -> bool:
        return name in self.bindings or name in self.unknowns or name in self.model

    def is_internal(self, name: str) -> bool:
        """Whether the name means nothing to a reader of the model."""
        rates = (rate.name for rate in self.derivatives.values())
        return name not in self.model and name not in self.distant and name not in rates

    def new_symbol(self, stem: str, axes: Iterable[sp.Symbol] = (), *, numbered: bool = True) -> sp.Expr:
        names = (f"{stem}_{number}" if number else stem for number in range(numbered, 10**6))
        name = next(name for name in names if not self.is_taken(name))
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

    def release(self, name: str) -> None:
        """Turn a definition into an unknown with an equation."""
        binding = self.bindings.pop(name)
        self.unknowns[name] = binding.symbol
        self.equations[definition_of(name)] = binding.symbol - binding.value

    def value_at(self, use: sp.Expr) -> sp.Expr:
        """The value of a bound name, at the place where it is used."""
        binding = self.bindings[use.name]
        return at_place(binding.value, dict(zip(binding.symbol.args, use.args, strict=True)))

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

    def opened(self, expression: sp.Expr, wanted: Callable[[sp.Expr], bool] = lambda use: True) -> sp.Expr:
        """The expression with each wanted use of a bound name replaced by its value, all the way down."""
        done: dict[sp.Basic, sp.Basic] = {}

        def rule(node: sp.Basic) -> sp.Basic:
            if not is_named(node) or node.name not in self.bindings or not wanted(node):
                return node
            if node not in done:
                done[node] = rewrite(self.value_at(node), rule)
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

    def mean(self, expression: sp.Expr, axis: sp.Symbol) -> sp.Expr | None:
        """Its value, if that is known."""
        return None

    def settled(self, expression: sp.Expr) -> sp.Expr:
        """With derivatives along coordinates, values at a place and means worked out, as far as they can be."""

        def rule(node: sp.Basic) -> sp.Basic:
            if isinstance(node, sp.Derivative) and all(isinstance(by, Axis) for by in node.variables):
                result = node.expr
                for axis in node.variables:
                    result = self.derivative_along(result, axis)
                return result
            if isinstance(node, sp.Subs) and not node.expr.has(sp.Derivative):
                return at_place(node.expr, dict(zip(node.variables, node.point, strict=True)))
            if isinstance(node, Mean):
                value = self.mean(*node.args)
                return node if value is None else value
            return node

        return rewrite(expression, rule) if expression.has(*_CALCULUS) else expression

    def settle_all(self) -> None:
        for name, binding in list(self.bindings.items()):
            if (value := self.settled(binding.value)) != binding.value:
                self.bindings[name] = replace(binding, value=value, step=binding.step or self.step)
        self.equations = {name: self.settled(residual) for name, residual in self.equations.items()}

    def derivative_along(self, expression: sp.Expr, axis: sp.Symbol) -> sp.Expr:
        """It stays unevaluated where the expression may jump."""
        written = self.along(expression, axis)
        if any(isinstance(node, _JUMPS) and axis in node.free_symbols for node in nodes(written)):
            return sp.Derivative(expression, axis)
        result = partial_derivative(written, axis)
        named = {
            derivative: self.derivatives[key].func(*derivative.expr.args)
            for derivative in result.atoms(sp.Derivative)
            if derivative.variables == (axis,)
            and (key := (getattr(derivative.expr, "name", ""), axis.name)) in self.derivatives
            and derivative.expr.args == self.derivatives[key].args
        }
        return result.xreplace(named)

    def _name_derivatives(self) -> None:
        for (name, axis), order in boundaries(self.model).orders.items():
            field = self.steady(self.model[name])
            for derivative in [f"d{name}/d{axis}", f"d²{name}/d{axis}²"][:order]:
                self.derivatives[field.name, axis] = field = sp.Function(derivative)(*field.args)
                self.unknowns[derivative] = field

    def _find_links(self) -> None:
        """A link holds only where all its units exist. Each is shifted to start at the first unit."""
        for index in (entry.symbol for entry in self.model.of_kind("series")):
            for name, residual in self.equations.items():
                offsets = {sp.S.Zero, *shifts(self.along(residual, index), index)}
                if len(offsets) > 1 and all(offset.is_Integer for offset in offsets) and name not in self.links:
                    self.equations[name] = residual.subs(index, index - min(offsets))
                    self.links[name] = max(offsets) - min(offsets)
                elif len(offsets) > 1:
                    self.links[name] = sp.oo

    def _name_distant_values(self) -> None:
        """A mean or an edge value in a balance is constant along it. It becomes an unknown, to be found afterwards."""
        coordinates = {entry.symbol for entry in self.model.of_kind("coordinate")}

        def is_distant(node: sp.Basic) -> bool:
            is_placed = isinstance(node, AppliedUndef) and not all(place.has(Axis) for place in node.args)
            return isinstance(node, Reduction) or (is_placed and not coordinates & node.free_symbols)

        def named(expression: sp.Expr) -> sp.Expr:
            for node in [*filter(is_distant, nodes(expression))]:
                if expression.has(node):
                    unknown = self.new_unknown("u", axes_in(node))
                    self.equations[f"{unknown.name} = {text(node)}"] = unknown - node
                    self.distant[unknown.name] = node
                    expression = expression.xreplace({node: unknown})
            return expression

        balances = [n for n, each in self.equations.items() if coordinates & each.free_symbols and n not in self.links]
        balances = [n for n in balances if n not in self.model.equations or not self.model.equations[n].is_boundary]
        for name in balances:
            self.equations[name] = named(self.equations[name])
        for name in self.reach(*(self.equations[name] for name in balances)):
            binding = self.bindings.get(name)
            if binding and coordinates & binding.symbol.free_symbols:
                self.bindings[name] = replace(binding, value=named(binding.value))
            elif binding and any(map(is_distant, nodes(binding.value))):
                self.release(name)


def definition_of(name: str) -> str:
    return f"the definition of {name}"


def shifts(expression: sp.Expr, index: sp.Symbol) -> set[sp.Expr]:
    places = [at for field in expression.atoms(AppliedUndef) for at in field.args]
    places += [at for value in expression.atoms(sp.Subs) for at in value.point]
    return {at - index for at in places if at.has(index)}


def at_place(value: sp.Expr, places: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """A field's value at a place. A field is continuous, so where its formula reads 0/0 at zero, this is its limit."""
    for axis, place in places.items():
        if axis == place:
            continue
        if value.has(sp.Derivative):
            value = sp.Subs(value, axis, place)
        else:
            value = _at_zero(value, axis) if place == 0 else value.subs(axis, place)
    return value


def _at_zero(value: sp.Expr, axis: sp.Symbol) -> sp.Expr:
    """By l'Hôpital's rule, if need be. A power of the coordinate has a positive exponent, as a side condition."""

    def put(expression: sp.Expr) -> sp.Expr:
        return expression.subs(axis, 0).replace(lambda node: node.is_Pow and node.base == 0, lambda node: sp.S.Zero)

    found = put(value)
    if not found.has(sp.nan, sp.zoo) or any(axis in field.args for field in value.atoms(AppliedUndef)):
        return found
    numerator, denominator = sp.fraction(sp.together(value))
    for _ in range(_HIGHEST_POLE):
        if put(denominator) != 0 or sp.expand(put(numerator)) != 0:
            break
        numerator, denominator = partial_derivative(numerator, axis), partial_derivative(denominator, axis)
    return put(numerator) / put(denominator)
