"""Evaluates derivatives, values at a place, means and sums, as far as the fields in them have been solved."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from eqmodel.model.expressions.derivatives import partial_derivative
from eqmodel.model.expressions.functions import Mean
from eqmodel.model.expressions.traversal import rewrite
from eqmodel.model.records.binding import as_mean
from eqmodel.symbolic.algebra.expression_tools import holding, separate
from eqmodel.symbolic.algebra.simplify import tidy
from eqmodel.symbolic.algebra.straight_line_program import signs_of
from eqmodel.symbolic.algebra.workspace import Obstacle, Workspace

_CALCULUS = (sp.Derivative, sp.Subs, Mean)


def without_integrals(workspace: Workspace, expression: sp.Expr) -> sp.Expr:
    entries = workspace.model.symbols
    return rewrite(expression, lambda node: as_mean(entries, node) if isinstance(node, sp.Integral | sp.Sum) else node)


def settled(workspace: Workspace, expression: sp.Expr) -> sp.Expr:
    def rule(node: sp.Basic) -> sp.Basic:
        if isinstance(node, sp.Derivative):
            result = node.expr
            for axis in node.variables:
                result = _derivative(workspace, result, axis)
            return result
        if isinstance(node, sp.Subs) and not node.expr.has(sp.Derivative):
            return node.expr.subs(list(zip(node.variables, node.point, strict=True)))
        if isinstance(node, Mean):
            try:
                return _mean(workspace, *node.args)
            except Obstacle:
                return node
        return node

    return rewrite(expression, rule) if expression.has(*_CALCULUS) else expression


def settle_all(workspace: Workspace) -> None:
    for name, binding in list(workspace.bindings.items()):
        if (value := settled(workspace, binding.value)) != binding.value:
            workspace.bindings[name] = replace(binding, value=value, step=binding.step or workspace.step)
    workspace.equations = {name: settled(workspace, residual) for name, residual in workspace.equations.items()}


def _derivative(workspace: Workspace, expression: sp.Expr, axis: sp.Symbol) -> sp.Expr:
    result = partial_derivative(workspace.along(expression, axis), axis)
    named = {
        derivative: workspace.derivatives[derivative.expr.name, axis.name].func(*derivative.expr.args)
        for derivative in result.atoms(sp.Derivative)
        if derivative.variables == (axis,)
        and (getattr(derivative.expr, "name", ""), axis.name) in workspace.derivatives
    }
    return result.xreplace(named)


def _mean(workspace: Workspace, expression: sp.Expr, axis: sp.Symbol) -> sp.Expr:
    extent = workspace.extent(axis)
    if workspace.model.symbols[axis.name].kind == "series":
        return _termwise(workspace, expression, axis, lambda factor: _sum(factor, axis, extent)) / extent
    return _termwise(
        workspace, expression, axis, lambda factor: _integral(workspace, factor, axis).subs(axis, extent) / extent
    )


def integral(workspace: Workspace, expression: sp.Expr, axis: sp.Symbol) -> sp.Expr:
    """The integral from 0 to the coordinate."""
    return _termwise(workspace, expression, axis, lambda factor: _integral(workspace, factor, axis))


def _termwise(
    workspace: Workspace, expression: sp.Expr, axis: sp.Symbol, operation: Callable[[sp.Expr], sp.Expr]
) -> sp.Expr:
    expression = workspace.along(expression, axis)
    if any(axis in field.free_symbols for field in expression.atoms(AppliedUndef)):
        raise Obstacle(f"a field along {axis} is not known in closed form")
    varies = holding([axis.name])

    def apply(factor: sp.Expr) -> sp.Expr:
        folded = sp.piecewise_fold(factor) if factor.has(sp.Piecewise) else factor
        if isinstance(folded, sp.Piecewise) and not any(varies(condition) for _, condition in folded.args):
            branches = [
                (tidy(sum(c * apply(f) for f, c in separate(v, varies).items()) + sp.S.Zero), when)
                for v, when in folded.args
            ]
            return sp.Piecewise(*branches)
        return operation(factor)

    def with_limit(factor: sp.Expr) -> sp.Expr:
        """Apply the operation, with a special case for an exponential whose rate is zero."""
        if isinstance(factor, sp.exp) and not varies(rate := factor.exp.diff(axis)):
            return sp.Piecewise((factor.subs(axis, 0) * operation(sp.S.One), sp.Eq(rate, 0)), (apply(factor), True))
        if factor.is_Pow and not varies(factor.base):
            return sp.Piecewise((operation(sp.S.One), sp.Eq(factor.base, 1)), (apply(factor), True))
        return apply(factor)

    terms = separate(expression, varies)
    return sp.Add(*(workspace.named(c) * workspace.named(with_limit(factor)) for factor, c in terms.items()))


def _integral(workspace: Workspace, factor: sp.Expr, axis: sp.Symbol) -> sp.Expr:
    if factor.has(sp.Piecewise, sp.Max, sp.Min, sp.Abs, sp.sign, sp.Heaviside, sp.floor, sp.ceiling, sp.Mod):
        raise Obstacle(f"{factor} changes its formula along {axis}")
    if factor == 1:
        return axis
    if isinstance(factor, sp.exp) and not (rate := factor.exp.diff(axis)).has(axis):
        return (factor - factor.subs(axis, 0)) / rate
    antiderivative = sp.integrate(sp.powsimp(factor), axis, conds="none")
    start = antiderivative.subs(axis, 0)
    if antiderivative.has(sp.Integral) or start.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        raise Obstacle(f"{factor} has no elementary integral from {axis} = 0")
    workspace.side_conditions += tuple(_without_poles(workspace, factor, axis))
    return antiderivative - start


def _without_poles(workspace: Workspace, factor: sp.Expr, axis: sp.Symbol) -> Iterator[sp.Rel]:
    """An antiderivative gives the integral only if no pole lies on the way."""
    signs, varies = signs_of(workspace), holding([axis.name])
    if any(varies(node) for node in factor.atoms(sp.tan, sp.cot, sp.sec, sp.csc, sp.coth, sp.csch)):
        raise Obstacle(f"{factor} may have a pole along {axis}")
    for power in factor.atoms(sp.Pow):
        if not varies(power.base) or (power.exp.is_number and power.exp >= 0):
            continue
        first, last = (power.base.subs(axis, end) for end in (0, workspace.extent(axis)))
        sign = signs(workspace.opened(power.base, lambda use: True))
        if first == 0 and power.base == axis:
            yield sp.Gt(power.exp + 1, 0, evaluate=False)
        elif sign and sign.strict:
            continue
        elif not varies(derivative := power.base.diff(axis)) or signs(workspace.opened(derivative, lambda use: True)):
            yield sp.Gt(first * last, 0, evaluate=False)
        else:
            raise Obstacle(f"{factor} may have a pole along {axis}, as far as the bounds tell")


def _sum(factor: sp.Expr, index: sp.Symbol, count: sp.Expr) -> sp.Expr:
    if factor.is_polynomial(index):
        return sp.factor(sp.summation(factor, (index, 1, count)))
    ratio = sp.powsimp(factor.subs(index, index + 1) / factor)
    if ratio.has(index):
        raise Obstacle(f"the sum of {factor} is not geometric")
    return factor.subs(index, 1) * (1 - ratio**count) / (1 - ratio)
