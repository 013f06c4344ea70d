"""Proposes roots of one nonlinear equation, by inverse functions, the quadratic formula or Lambert's W."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from eqmodel.errors import listing
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.traversal import names_in
from eqmodel.symbolic.algebra.expression_tools import Terms, holding, separate, size
from eqmodel.symbolic.algebra.straight_line_program import value_of, vanishes
from eqmodel.symbolic.solvers.obstacle import Obstacle
from eqmodel.symbolic.solvers.workspace import Workspace

_PAIRS = [(sp.exp, sp.log), (sp.sinh, sp.asinh), (sp.tanh, sp.atanh), (sp.sin, sp.asin), (sp.tan, sp.atan)]
_PAIRS += [(sp.cos, sp.acos), (sp.cosh, sp.acosh)]
_INVERSES: dict[type, Callable[[sp.Expr], sp.Expr]] = {**dict(_PAIRS), **{b: a for a, b in _PAIRS}}
# Denominators are cleared only in an equation shorter than this.
LONGEST_CLEARED = 200


def roots(workspace: Workspace, residual: sp.Expr, unknown: sp.Expr) -> list[sp.Expr]:
    holds = holding([unknown.name])
    terms = separate(residual, holds)
    rest = terms.pop(sp.S.One, sp.S.Zero)
    if len(terms) == 1:
        ((factor, coefficient),) = terms.items()
        if (found := _by_inversion(workspace, factor, -rest / coefficient, unknown)) is not None:
            return found
    if root := _by_lambert(terms, rest, unknown):
        return [root]
    if size(residual, LONGEST_CLEARED) < LONGEST_CLEARED and (found := _in_one_kernel(workspace, residual, unknown)):
        return found
    shown = listing((text(factor)[:80] for factor in sorted(terms, key=size) if names_in(factor)), 3)
    raise Obstacle(f"is nonlinear in {unknown.name}, which cannot be isolated from {shown}")


def _by_inversion(workspace: Workspace, factor: sp.Expr, value: sp.Expr, unknown: sp.Expr) -> list[sp.Expr] | None:
    """Solve factor = value, where the unknown is inside one invertible function."""
    holds = holding([unknown.name])
    if factor == unknown:
        return [value]
    if factor.func in _INVERSES:
        inner = [sign * _INVERSES[factor.func](value) for sign in (1, -1)[: 1 + isinstance(factor, sp.cos | sp.cosh)]]
    elif factor.is_Pow and not holds(factor.base):
        return roots(workspace, factor.exp - sp.log(value) / sp.log(factor.base), unknown)
    elif not factor.is_Pow or holds(factor.exp):
        return None
    elif (exponent := factor.exp).is_odd:
        inner = [value**exponent if abs(exponent) == 1 else sp.sign(value) * sp.Abs(value) ** (1 / exponent)]
    else:
        # Left as one root, since sympy would split off the root of -1 or of each factor.
        principal = sp.Pow(value, 1 / exponent, evaluate=value.is_Atom or (exponent.is_Rational and exponent.p == 1))
        inner = [principal, -principal] if exponent.is_even else [principal]
    return [root for each in inner for root in roots(workspace, factor.args[0] - each, unknown)]


def _in_one_kernel(workspace: Workspace, residual: sp.Expr, unknown: sp.Expr) -> list[sp.Expr] | None:
    """The equation is rational in one function of the unknown, or has two terms that are powers of it."""
    holds, mark = holding([unknown.name]), sp.Dummy(real=True)
    powers: dict[sp.Expr, sp.Expr] = {_exponent(factor, unknown): c for factor, c in separate(residual, holds).items()}
    if None not in powers and len(powers) == 2 and not all(power.is_Integer for power in powers):
        (high, a), (low, b) = powers.items()
        return roots(workspace, unknown ** sp.together(high - low) + b / a, unknown)
    kernels = sorted(_kernels(residual, holds), key=str)
    if not kernels:
        return None
    multiples = {kernel: _multiple(kernel, kernels[0]) for kernel in kernels}
    if None in multiples.values():
        return None
    marked = sp.cancel(sp.together(residual.xreplace({kernel: mark**power for kernel, power in multiples.items()})))
    coefficients = separate(sp.numer(marked), lambda node: node.has(mark))
    found = _of_polynomial(workspace, {f.as_coeff_exponent(mark)[1]: c for f, c in coefficients.items()}, unknown)
    return [root for value in found for root in _by_inversion(workspace, kernels[0], value, unknown) or ()]


def _exponent(factor: sp.Expr, unknown: sp.Expr) -> sp.Expr | None:
    parts = [part.as_base_exp() for part in sp.Mul.make_args(factor) if part != 1]
    is_power = all(base == unknown and not power.has(unknown) for base, power in parts)
    return sp.Add(*(power for _, power in parts)) if is_power else None


def _kernels(node: sp.Expr, holds: Callable[[sp.Basic], bool]) -> set[sp.Expr]:
    if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
        return set().union(*(_kernels(part, holds) for part in node.args if holds(part)))
    return {node} if holds(node) else set()


def _multiple(kernel: sp.Expr, first: sp.Expr) -> sp.Expr | None:
    """The whole power of the first kernel that this one is."""
    (base, exponent), (its_base, its_exponent) = kernel.as_base_exp(), first.as_base_exp()
    power = sp.cancel(exponent / its_exponent)
    return power if base == its_base and power.is_Integer else None


def _of_polynomial(workspace: Workspace, powers: Terms, unknown: sp.Expr) -> list[sp.Expr]:
    """`powers` gives the coefficient for each exponent."""
    powers = {power: c for power, c in powers.items() if not vanishes(workspace, c)}
    lowest = min(powers, default=0)
    degree, zero = max(powers, default=0) - lowest, [sp.S.Zero] * bool(lowest)
    if degree > 2 and len(powers) == 2:
        return [*roots(workspace, unknown**degree + powers[lowest] / powers[lowest + degree], unknown), *zero]
    if degree > 2:
        beyond = "a formula in radicals would fill pages" if degree < 5 else "it has no general formula"
        raise Obstacle(f"is a polynomial of degree {degree} in {unknown.name}, and {beyond}")
    c, b, a = (workspace.named(powers.get(lowest + k, sp.S.Zero)) for k in range(3))
    if degree < 2:
        return [-c / b, *zero] if degree else zero
    if b == 0:
        return [*roots(workspace, unknown**2 + c / a, unknown), *zero]
    declared = value_of(workspace, a, {})
    if declared.real < 0:
        a, b, c = -a, -b, -c
    radical = sp.Pow(b**2 - 4 * a * c, sp.S.Half, evaluate=False)
    # The second form holds where the equation is linear too, as it is at the declared values.
    return [(-b + sign * radical) / (2 * a) if declared else -2 * c / (b + sign * radical) for sign in (1, -1)] + zero


def _by_lambert(terms: Terms, rest: sp.Expr, unknown: sp.Expr) -> sp.Expr | None:
    """a x + b exp(c x + d) + rest = 0; or the same with log; or (a x + b) exp(c x + d) + rest = 0."""
    functions = {part for factor in terms for part in sp.Mul.make_args(factor) if part != unknown}
    if len(functions) != 1 or not isinstance(function := functions.pop(), sp.exp | sp.log):
        return None
    inner = separate(function.args[0], holding([unknown.name]))
    if set(inner) - {sp.S.One} != {unknown}:
        return None
    b, c, d = terms.get(function, sp.S.Zero), inner[unknown], inner.get(sp.S.One, sp.S.Zero)
    if isinstance(function, sp.exp) and unknown not in terms and (a := terms.get(unknown * function)):
        return sp.LambertW(-rest * c / a * sp.exp(b * c / a - d)) / c - b / a
    if terms.keys() != {unknown, function}:
        return None
    a = terms[unknown]
    if isinstance(function, sp.exp):
        return -rest / a - sp.LambertW(b * c / a * sp.exp(d - c * rest / a)) / c
    scale = a / (b * c)
    return (sp.LambertW(scale * sp.exp(scale * d - rest / b)) / scale - d) / c
