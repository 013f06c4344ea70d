"""Derivatives that stay unevaluated until they are declared in a model."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp
from sympy.printing.printer import Printer

from eqmodel.model.expressions.continuity import tests_with_jumps
from eqmodel.model.expressions.functions import Constant
from eqmodel.model.expressions.lookup_functions import Data
from eqmodel.model.expressions.symbols import (
    TIME,
    AssumedConstant,
    Axis,
    is_time_invariant,
    is_time_varying,
    owner_of,
    shows_time,
)
from eqmodel.model.expressions.traversal import nodes, rewrite


def must_stay_whole(expression: sp.Basic, by: sp.Basic) -> bool:
    """Whether sympy's rules could lose a term of this derivative along time or a coordinate."""
    if by != TIME and not isinstance(by, Axis):
        return False
    if by == TIME and is_time_invariant(expression):
        # A table or a later connection may vary it.
        return True
    if by == TIME and isinstance(expression, sp.Product | sp.Subs) and TIME not in expression.variables:
        # sympy takes these as constant unless t appears in them.
        return any(map(owner_of, nodes(expression)))
    if by != TIME and any(by in argument.free_symbols for argument in _cornered(expression)):
        # A grid cannot follow a derivative that jumps at the rows of a lookup.
        return True
    # The product and chain rules do not hold across a jump.
    return bool(tests_with_jumps(expression, [test for test in branch_tests(expression) if _varies(test, by)]))


def _cornered(expression: sp.Basic) -> list[sp.Expr]:
    """The arguments of piecewise linear lookups."""
    lookups = (node for node in nodes(expression) if isinstance(node, Data))
    return [part for data in lookups for axis, part in enumerate(data.args[1:]) if data.curve.spline.has_corners(axis)]


def branch_tests(expression: sp.Basic) -> list[sp.Rel]:
    """The comparisons that decide which branch a Piecewise takes."""
    conditions = (
        condition for node in nodes(expression) if isinstance(node, sp.Piecewise) for _, condition in node.args
    )
    return list(
        dict.fromkeys(node for condition in conditions for node in nodes(condition) if isinstance(node, sp.Rel))
    )


def _varies(expression: sp.Basic, along: sp.Symbol) -> bool:
    return any(map(is_time_varying, nodes(expression))) if along == TIME else along in expression.free_symbols


def by_branches(expression: sp.Expr, by: sp.Symbol) -> sp.Expr:
    """The derivative of an expression that has no jump, unless a parameter changes in time."""
    tests = branch_tests(expression)
    flags = {test: sp.Dummy() for test in tests}
    derivative = expression.xreplace(flags).diff(by).xreplace({flag: test for test, flag in flags.items()})
    jumps = tests_with_jumps(expression, tests) if by == TIME else []
    return derivative + AssumedConstant(*(test.lhs - test.rhs for test in jumps))


def is_formula_in_time(expression: sp.Basic) -> bool:
    """Whether it shows t, and holds no unknown."""
    return shows_time(expression) and all(node == TIME for node in nodes(expression) if is_time_varying(node))


def with_constant_parameters(expression: sp.Basic) -> tuple[sp.Basic, sp.Expr]:
    """The expression without its parameters' rates, and the mark of that assumption."""
    parts = [node for node in nodes(expression) if isinstance(node, AssumedConstant) or is_parameter_rate(node)]
    return rewrite(expression, lambda node: sp.S.Zero if node in parts else node), AssumedConstant(*parts)


def is_parameter_rate(node: sp.Basic) -> bool:
    """Whether it is a derivative that is zero while all parameters are constant."""
    return isinstance(node, Deferred) and TIME in node.variables and not any(map(is_time_varying, nodes(node.expr)))


def partial_derivative(expression: sp.Expr, by: sp.Expr) -> sp.Expr:
    """The derivative by sympy's plain rules: branch by branch, with every other symbol held constant."""
    variable = sp.Dummy(**{**by.assumptions0, "real": True})
    return expression.xreplace({by: variable}).diff(variable).xreplace({variable: by})


class Deferred(sp.Derivative):
    """What `.diff` returns where `must_stay_whole` holds. It evaluates once numbers take the place of its symbols."""

    def __new__(cls, expression: sp.Expr, *variables: object, **options: object) -> sp.Expr:
        plain = sp.Derivative(expression, *variables)
        if any(must_stay_whole(plain.expr, by) for by in plain.variables):
            return sp.Expr.__new__(cls, *plain.args)
        return plain.expr.diff(*plain.variable_count)

    @property
    def is_of_a_schedule(self) -> bool:
        return TIME in self.variables and is_formula_in_time(self.expr)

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
        if old == TIME and is_parameter_rate(self):
            # A plain number or symbol is put in for work outside a model.
            is_plain = not any(owner_of(node) or isinstance(node, Constant) for node in nodes(new))
            return sp.S.Zero if is_plain else AssumedConstant(self.expr)
        if old == TIME and new.has(TIME):
            is_shift = not (new - TIME).has(TIME)
            return self.func(self.expr._subs(old, new), *self.variable_count) if is_shift else sp.Subs(self, old, new)
        value = self.pointwise()
        return sp.Derivative(*self.args)._subs(old, new) if value is None else value._subs(old, new)

    def _xreplace(self, rule: Mapping[sp.Basic, sp.Basic]) -> tuple[sp.Basic, bool]:
        if self not in rule and TIME in rule and is_parameter_rate(self) and sp.sympify(rule[TIME]).is_Number:
            return sp.S.Zero, True
        return super()._xreplace(rule)

    def _pythoncode(self, printer: Printer) -> str:
        value = self.pointwise()
        return f"({printer._print(sp.Derivative(*self.args) if value is None else value)})"

    _numpycode = _mpmathcode = _lambdacode = _ccode = _pythoncode
