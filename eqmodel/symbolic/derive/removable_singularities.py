"""The values of a formula where it reads 0/0, by L'Hôpital's rule."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress

import sympy as sp

from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.expressions.traversal import nodes
from eqmodel.symbolic.algebra.polynomials import TooLarge
from eqmodel.symbolic.algebra.sign_analysis import Signs
from eqmodel.symbolic.algebra.simplify import Simplifier

_HIGHEST_ORDER = 4


def special_cases(
    formula: sp.Expr, suspects: Iterable[sp.Expr], simplifier: Simplifier, signs: Signs
) -> dict[sp.Expr, sp.Expr]:
    """For each factor of the suspects at whose zero the formula has no value but a limit, that limit."""
    found = {}
    for suspect in suspects:
        with suppress(TooLarge, ZeroDivisionError):
            for factor, power in simplifier.factors(suspect):
                sign = None if factor.is_number else signs(factor)
                if power > 0 and not factor.is_number and factor not in found and not (sign and sign.strict):
                    with suppress(TooLarge, ZeroDivisionError):
                        if (limit := _limit(formula, factor, simplifier)) is not None:
                            found[factor] = limit
    return found


def _limit(formula: sp.Expr, factor: sp.Expr, simplifier: Simplifier) -> sp.Expr | None:
    small = sp.Symbol("the small quantity", real=True)
    if not factor.is_Add:
        moved = formula.xreplace({factor: small})
    else:
        linear = [
            s for s in sorted(filter(is_named, nodes(factor)), key=str) if not s.args and not factor.diff(s).has(s)
        ]
        if not linear:
            return None
        symbol = min(linear, key=lambda each: not factor.diff(each).is_number)
        moved = formula.xreplace({symbol: (small - factor.xreplace({symbol: 0})) / factor.diff(symbol)})
    # A factor that is a function, such as Max(0, v - v_0), may also stand in a form that was not replaced.
    factors = simplifier.factors(moved)
    numerator = sp.Mul(*(part**power for part, power in factors if power > 0))
    denominator = sp.Mul(*(part**-power for part, power in factors if power < 0))
    for order in range(_HIGHEST_ORDER + 1):
        try:
            at_zero = [side.subs(small, 0) for side in (numerator, denominator)]
        except (TypeError, ValueError):
            # A comparison holds a 0/0 of its own.
            return None
        top, bottom = map(simplifier.shortest, at_zero)
        if sp.Tuple(top, bottom).has(sp.nan, sp.zoo) or (bottom == 0 and top != 0):
            return None
        if bottom != 0:
            return simplifier.shortest(top / bottom) if order else None
        numerator, denominator = numerator.diff(small), denominator.diff(small)
    return None
