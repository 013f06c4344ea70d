"""Proposes integrals, sums and means of fields that have been solved."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import sympy as sp
from sympy.core.function import AppliedUndef

from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.expressions.traversal import nodes
from eqmodel.symbolic.algebra.expression_tools import holding, separate
from eqmodel.symbolic.algebra.simplify import tidy
from eqmodel.symbolic.checker.certificate import Average
from eqmodel.symbolic.solvers.obstacle import Obstacle

if TYPE_CHECKING:
    from eqmodel.symbolic.solvers.workspace import Workspace

_SWITCHES = (sp.Piecewise, sp.Max, sp.Min, sp.Abs, sp.sign, sp.Heaviside, sp.floor, sp.ceiling, sp.Mod)


def mean_of(workspace: Workspace, expression: sp.Expr, axis: sp.Symbol) -> sp.Expr:
    extent, operation = workspace.extent(axis), _sum if workspace.is_series(axis) else _integral
    terms = _termwise(workspace, expression, axis, lambda factor: operation(factor, axis))
    terms = [(workspace.named(coefficient), total) for coefficient, total in terms]
    value = sp.Add(*(c * workspace.named(total.subs(axis, extent) / extent) for c, total in terms))
    workspace.log(Average(axis, expression, sp.Add(*(c * total for c, total in terms)), value))
    return value


def integral(workspace: Workspace, expression: sp.Expr, axis: sp.Symbol) -> sp.Expr:
    """The integral from 0 to the coordinate."""
    terms = _termwise(workspace, expression, axis, lambda factor: _integral(factor, axis))
    return sp.Add(*(workspace.named(coefficient) * workspace.named(total) for coefficient, total in terms))


def _termwise(
    workspace: Workspace, expression: sp.Expr, axis: sp.Symbol, operation: Callable[[sp.Expr], sp.Expr]
) -> list[tuple[sp.Expr, sp.Expr]]:
    """Each constant coefficient, with the operation applied to its factor."""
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

    return [(coefficient, with_limit(factor)) for factor, coefficient in separate(expression, varies).items()]


def antiderivative(integrand: sp.Expr, by: sp.Expr) -> sp.Expr:
    """sympy's proposal, with all else taken as real constants."""
    if any(node.has(by) for node in integrand.atoms(*_SWITCHES)):
        raise Obstacle(f"{text(integrand)} changes its formula along {by}")
    named = [node for node in nodes(integrand) if is_named(node) and (node == by or not node.has(by))]
    marks = {node: sp.Dummy(real=True) for node in (by, *named)}
    marked, back = integrand.xreplace(marks), {mark: node for node, mark in marks.items()}
    roots = [power for power in integrand.atoms(sp.Pow) if power.base.has(by) and not power.exp.is_Integer]
    under_roots = [node for node in named if node != by and any(root.has(node) for root in roots)]
    for node in (node for node in under_roots if marked.xreplace({marks[node]: -marks[node]}) == marked):
        # sympy takes the root of a square without its sign.
        magnitude = sp.Dummy(positive=True)
        marked, back[magnitude] = marked.xreplace({marks[node]: magnitude}), sp.Abs(node)
    found = sp.integrate(sp.powsimp(marked), marks[by], conds="none")
    if found.has(sp.Integral, sp.I, sp.RootSum, sp.hyper, sp.meijerg, sp.polar_lift, sp.exp_polar, sp.floor):
        raise Obstacle(f"no real elementary integral of {text(integrand)} was found")
    return found.replace(sp.Piecewise, _special_case_first).xreplace(back)


def _special_case_first(*branches: tuple[sp.Expr, sp.Basic]) -> sp.Expr:
    (general, test), *others = branches
    if isinstance(test, sp.Ne) and len(others) == 1:
        return sp.Piecewise((others[0][0], sp.Eq(*test.args)), (general, True))
    return sp.Piecewise(*branches)


def from_the_start(function: sp.Expr, by: sp.Expr, start: sp.Expr) -> sp.Expr:
    """An antiderivative less its value at the start. Each logarithm is taken of a ratio, so that it is real there."""
    logarithms = [node for node in function.atoms(sp.log) if node.has(by) and node.args[0].subs(by, start) != 0]
    ratios = {node: sp.log(node.args[0] / node.args[0].subs(by, start)) for node in logarithms}
    marks = {node: sp.Dummy() for node in logarithms}
    is_added = all(not function.xreplace(marks).diff(mark).has(by, *marks.values()) for mark in marks.values())
    function = function.xreplace(ratios) if is_added else function
    first = function.subs(by, start).replace(lambda node: node.is_Pow and node.base == 0, lambda node: sp.S.Zero)
    if first.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        raise Obstacle(f"{text(function)} has no value at {by} = {start}")
    return function - first


def _integral(factor: sp.Expr, axis: sp.Symbol) -> sp.Expr:
    if factor == 1:
        return axis
    if isinstance(factor, sp.exp) and not (rate := factor.exp.diff(axis)).has(axis):
        return (factor - factor.subs(axis, 0)) / rate
    return from_the_start(_of_damped_wave(factor, axis) or antiderivative(factor, axis), axis, sp.S.Zero)


def _of_damped_wave(factor: sp.Expr, axis: sp.Symbol) -> sp.Expr | None:
    """For exp(a x) times a sine or cosine of w x, which is sympy's slowest common case."""
    wave = next((part for part in sp.Mul.make_args(factor) if isinstance(part, sp.sin | sp.cos)), None)
    if wave is None or not isinstance(growth := factor / wave, sp.exp):
        return None
    rate, frequency = growth.exp.diff(axis), wave.args[0].diff(axis)
    if rate.has(axis) or frequency.has(axis):
        return None
    return growth * (rate * wave - wave.diff(axis)) / (rate**2 + frequency**2)


def _sum(factor: sp.Expr, index: sp.Symbol) -> sp.Expr:
    """The sum from the first unit up to this one."""
    if factor.is_polynomial(index):
        count = sp.Dummy(integer=True, positive=True)
        return sp.factor(sp.summation(factor, (index, 1, count))).subs(count, index)
    ratio = sp.powsimp(factor.subs(index, index + 1) / factor)
    if ratio.has(index):
        raise Obstacle(f"the sum of {factor} is not geometric")
    return factor.subs(index, 1) * (1 - ratio**index) / (1 - ratio)
