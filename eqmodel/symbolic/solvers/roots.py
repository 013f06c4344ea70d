"""Solves one nonlinear equation by inverse functions, the quadratic formula or Lambert's W, and chooses a root."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp

from eqmodel.errors import listing
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.rationalize import exact
from eqmodel.model.expressions.traversal import names_in
from eqmodel.symbolic.algebra.expression_tools import Terms, holding, joined, separate, size
from eqmodel.symbolic.algebra.straight_line_program import signs_of, value_of, vanishes
from eqmodel.symbolic.algebra.workspace import Obstacle, Workspace

_INVERSES = {sp.exp: sp.log, sp.log: sp.exp, sp.sinh: sp.asinh, sp.asinh: sp.sinh, sp.tanh: sp.atanh, sp.atanh: sp.tanh}
# Denominators are cleared only in an equation shorter than this.
_LONGEST_CLEARED = 200


@dataclass(frozen=True)
class Root:
    """A root. `marks` are conditions on the unknown that identify it, and `side_conditions` those for it to exist."""

    value: sp.Expr
    marks: tuple[sp.Rel, ...] = ()
    side_conditions: tuple[sp.Rel, ...] = ()

    def also(self, *, mark: sp.Rel | None = None, condition: sp.Rel | None = None) -> Root:
        return Root(
            self.value,
            (*self.marks, *filter(_is_given, [mark])),
            (*self.side_conditions, *filter(_is_given, [condition])),
        )


def _is_given(relation: sp.Rel | None) -> bool:
    return relation is not None


def root_of(workspace: Workspace, terms: Terms, unknown: sp.Expr, near: Mapping[str, float] | None) -> sp.Expr:
    """The only root within the unknown's bounds; or else the one nearest to `near`, if that is given."""
    terms = {factor: workspace.named(c) for factor, c in terms.items() if not vanishes(workspace, c)}
    if not any(map(holding([unknown.name]), terms)):
        raise Obstacle("is singular: its equations depend on each other")
    roots = _roots(workspace, joined(terms), unknown)
    if len(roots) > 1:
        roots = [root for root in roots if not _is_ruled_out(workspace, root, roots, unknown)][-2:] or roots[:1]
    if len(roots) > 1:
        if near is None:
            raise Obstacle("has more than one root")
        guess = value_of(workspace, unknown, near)
        roots = [
            min(roots, key=lambda root: np.nan_to_num(abs(value_of(workspace, root.value, near) - guess), nan=np.inf))
        ]
        workspace.choices += roots[0].marks
    workspace.side_conditions += roots[0].side_conditions
    return roots[0].value


def _is_ruled_out(workspace: Workspace, root: Root, roots: list[Root], unknown: sp.Expr) -> bool:
    """Whether the root always lies outside the unknown's bounds. That it is off the bound may be a side condition."""
    entry, signs = workspace.model.symbols.get(unknown.name), signs_of(workspace)
    for bound, side in zip(entry.bounds if entry else (), (1, -1), strict=False):
        if not math.isfinite(bound):
            continue
        beyond = workspace.opened(side * (exact(bound) - root.value), lambda use: True)
        if signs.is_nonnegative(beyond) and beyond != 0:
            is_mirrored = len(roots) == 2 and vanishes(workspace, roots[0].value + roots[1].value - 2 * exact(bound))
            others = [other.value - exact(bound) for other in roots if other is not root]
            if not is_mirrored and not signs.is_positive(beyond):
                workspace.require_nonzero(sp.expand(beyond * others[0]) if len(others) == 1 else beyond)
            return True
    return False


def _roots(workspace: Workspace, residual: sp.Expr, unknown: sp.Expr) -> list[Root]:
    holds = holding([unknown.name])
    terms = separate(residual, holds)
    rest = terms.pop(sp.S.One, sp.S.Zero)
    if len(terms) == 1:
        ((factor, coefficient),) = terms.items()
        if (found := _by_inversion(workspace, factor, -rest / coefficient, unknown)) is not None:
            return [root.also(condition=sp.Ne(coefficient, 0, evaluate=False)) for root in found]
    if root := _by_lambert(workspace, terms, rest, unknown):
        return [root]
    is_short = size(residual, _LONGEST_CLEARED) < _LONGEST_CLEARED
    numerator, denominator = sp.fraction(sp.together(residual)) if is_short else (residual, sp.S.One)
    is_reducible = holds(denominator) and numerator.is_polynomial(unknown) and denominator.is_polynomial(unknown)
    if is_reducible and holds(common := sp.gcd(numerator, denominator)):
        numerator = sp.cancel(numerator / common)
    powers = separate(numerator, holds) if is_short else {residual: sp.S.One}
    exponents = [factor.as_base_exp() for factor in powers if factor != 1]
    if exponents and all(base == unknown and exponent.is_Integer for base, exponent in exponents):
        roots = _of_polynomial(workspace, powers, max(exponent for _, exponent in exponents), unknown)
        if not holds(denominator):
            return roots
        # A root of the numerator must not be a pole of the equation.
        return [
            root.also(condition=sp.Ne(denominator.xreplace({unknown: root.value}), 0, evaluate=False)) for root in roots
        ]
    shown = listing((text(factor)[:80] for factor in sorted(terms, key=size) if names_in(factor)), 3)
    raise Obstacle(f"is nonlinear in {unknown.name}, which cannot be isolated from {shown}")


def _by_inversion(workspace: Workspace, factor: sp.Expr, value: sp.Expr, unknown: sp.Expr) -> list[Root] | None:
    """Solve factor = value, where the unknown is inside one invertible function."""
    holds = holding([unknown.name])
    if factor == unknown:
        return [Root(value)]
    if factor.func in _INVERSES:
        return _roots(workspace, factor.args[0] - _INVERSES[factor.func](value), unknown)
    if factor.is_Pow and not holds(factor.base):
        return _roots(workspace, factor.exp - sp.log(value) / sp.log(factor.base), unknown)
    if not factor.is_Pow or holds(factor.exp):
        return None
    base, exponent = factor.args
    if exponent.is_odd:
        principal = value**exponent if abs(exponent) == 1 else sp.sign(value) * sp.Abs(value) ** (1 / exponent)
        return _roots(workspace, base - principal, unknown)
    # Left as one root, since sympy would split off the root of -1 or of each factor.
    principal = sp.Pow(value, 1 / exponent, evaluate=value.is_Atom or (exponent.is_Rational and exponent.p == 1))
    if exponent.is_even:
        sides = ((1, sp.Ge), (-1, sp.Le))
        return [
            r.also(mark=side(base, 0, evaluate=False))
            for sign, side in sides
            for r in _roots(workspace, base - sign * principal, unknown)
        ]
    # A power that is a parameter may be a whole one, of a negative base.
    positive = None if exponent.is_Rational else sp.Gt(base, 0, evaluate=False)
    return [
        r.also(condition=sp.Ge(value, 0, evaluate=False)).also(condition=positive)
        for r in _roots(workspace, base - principal, unknown)
    ]


def _of_polynomial(workspace: Workspace, powers: Terms, degree: int, unknown: sp.Expr) -> list[Root]:
    if degree > 2:
        beyond = "a formula in radicals would fill pages" if degree < 5 else "it has no general formula"
        raise Obstacle(f"is a polynomial of degree {degree} in {unknown.name}, and {beyond}")
    c, b, a = (workspace.named(powers.get(unknown**k, sp.S.Zero)) for k in range(3))
    if degree == 1 or vanishes(workspace, a):
        return [Root(-c / b, side_conditions=(sp.Ne(b, 0, evaluate=False),))]
    side_conditions: tuple[sp.Rel, ...] = (sp.Ne(a, 0, evaluate=False),)
    if vanishes(workspace, c):
        return [
            Root(sp.S.Zero, (sp.Eq(unknown, 0, evaluate=False),), side_conditions),
            Root(-b / a, (sp.Ne(unknown, 0, evaluate=False),), side_conditions),
        ]
    declared = value_of(workspace, a, {})
    if declared.real < 0:
        a, b, c = -a, -b, -c
    radical = sp.Pow(b**2 - 4 * a * c, sp.S.Half, evaluate=False)
    sides = ((1, sp.Ge), (-1, sp.Le))
    marks = {sign: (side(2 * a * unknown + b, 0, evaluate=False),) for sign, side in sides}
    if declared == 0:
        # This form of the roots holds where the equation is linear too, as it is at the declared values.
        lower = {sign: b + sign * radical for sign in marks}
        return [Root(-2 * c / lower[sign], marks[sign], (sp.Ne(lower[sign], 0, evaluate=False),)) for sign in marks]
    return [Root((-b + sign * radical) / (2 * a), marks[sign], side_conditions) for sign in marks]


def _by_lambert(workspace: Workspace, terms: Terms, rest: sp.Expr, unknown: sp.Expr) -> Root | None:
    """a x + b exp(c x + d) + rest = 0; or a x + b log(c x + d) + rest = 0; or b x exp(c x + d) + rest = 0."""
    others = [factor for factor in terms if factor != unknown]
    if len(others) != 1:
        return None
    is_product = unknown not in terms
    function, a, b = others[0] / unknown if is_product else others[0], terms.get(unknown), terms[others[0]]
    if not isinstance(function, sp.exp if is_product else sp.exp | sp.log):
        return None
    inner = separate(function.args[0], holding([unknown.name]))
    if set(inner) - {sp.S.One} != {unknown}:
        return None
    c, d = inner[unknown], inner.get(sp.S.One, sp.S.Zero)
    if is_product:
        scale, argument = -rest * c / b, -rest * c / b * sp.exp(-d)
        value = sp.LambertW(argument) / c
    elif isinstance(function, sp.exp):
        scale = b * c / a
        value = -rest / a - sp.LambertW(scale * sp.exp(d - c * rest / a)) / c
    else:
        scale = a / (b * c)
        value = (sp.LambertW(scale * sp.exp(scale * d - rest / b)) / scale - d) / c
    # With a negative argument there is a second root, on the other branch.
    return Root(value, side_conditions=(sp.Gt(scale, 0, evaluate=False),))
