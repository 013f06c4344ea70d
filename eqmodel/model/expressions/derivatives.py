"""Derivatives that stay unevaluated until they are declared in a model."""

from __future__ import annotations

import sympy as sp
from sympy.printing.printer import Printer

from eqmodel.model.expressions.lookup_functions import Data
from eqmodel.model.expressions.symbols import TIME, Axis, Held, is_time_invariant, is_time_varying, owner_of
from eqmodel.model.expressions.traversal import nodes


def must_stay_whole(expression: sp.Basic, by: sp.Basic) -> bool:
    """Whether sympy's rules could lose a term of this derivative along time or a coordinate."""
    if by != TIME and not isinstance(by, Axis):
        return False
    if by == TIME and (is_time_invariant(expression) or isinstance(expression, Held)):
        # A table or a later connection may vary it.
        return True
    if by == TIME and isinstance(expression, sp.Product | sp.Subs) and TIME not in expression.variables:
        # sympy takes these as constant unless t appears in them.
        return any(map(owner_of, nodes(expression)))
    # The product and chain rules do not hold across a jump.
    return any(_may_vary(part, by) for node in nodes(expression) for part in _branch_selectors(node))


def _branch_selectors(node: sp.Basic) -> list[sp.Basic]:
    """The expressions that select the branch of a piecewise function."""
    if isinstance(node, sp.Piecewise):
        return [condition for _, condition in node.args]
    if isinstance(node, Data):
        return [argument for axis, argument in enumerate(node.args[1:]) if node.curve.spline.has_corners(axis)]
    return []


def _may_vary(expression: sp.Basic, along: sp.Symbol) -> bool:
    if along == TIME:
        return any(is_time_varying(node) or is_time_invariant(node) for node in nodes(expression))
    return along in expression.free_symbols


def partial_derivative(expression: sp.Expr, by: sp.Expr) -> sp.Expr:
    """The derivative by sympy's plain rules: branch by branch, with every other symbol held constant."""
    variable = sp.Dummy(**by.assumptions0)
    return expression.xreplace({by: variable}).diff(variable).xreplace({variable: by})


class Deferred(sp.Derivative):
    """What `.diff` returns where `must_stay_whole` holds. It evaluates once numbers take the place of its symbols."""

    def __new__(cls, expression: sp.Expr, *variables: object, **options: object) -> sp.Expr:
        plain = sp.Derivative(expression, *variables)
        if any(must_stay_whole(plain.expr, by) for by in plain.variables):
            return sp.Expr.__new__(cls, *plain.args)
        return plain.expr.diff(*plain.variable_count)

    @property
    def is_parameter_rate(self) -> bool:
        """Whether this is a time derivative that is zero while all parameters are constant."""
        return TIME in self.variables and not any(map(is_time_varying, nodes(self.expr)))

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        # With t among them, sympy's solvers do not take it for a constant coefficient.
        return {*super().free_symbols, *self.variables}

    def doit(self, **hints: object) -> sp.Expr:
        return self

    def pointwise(self) -> sp.Expr | None:
        """The value between the jumps, with parameters constant. None if it needs the time derivative of an unknown."""
        if TIME in self.variables and any(is_time_varying(node) and node != TIME for node in nodes(self.expr)):
            return None
        found = self.expr
        for by in self.variables:
            found = partial_derivative(found, by)
        return found

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> sp.Expr:
        if old not in self.variables:
            return self.func(self.expr._subs(old, new), *self.variable_count)
        if old == TIME and new.has(TIME):
            is_shift = not (new - TIME).has(TIME)
            return self.func(self.expr._subs(old, new), *self.variable_count) if is_shift else sp.Subs(self, old, new)
        value = self.pointwise()
        return sp.Derivative(*self.args)._subs(old, new) if value is None else value._subs(old, new)

    def _pythoncode(self, printer: Printer) -> str:
        value = self.pointwise()
        return f"({printer._print(sp.Derivative(*self.args) if value is None else value)})"

    _numpycode = _mpmathcode = _lambdacode = _ccode = _pythoncode
