"""Where a formula is real and continuous."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from eqmodel.model.expressions.functions import Element, Reduction
from eqmodel.model.expressions.lookup_functions import Data
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.symbols import Axis, is_named
from eqmodel.model.expressions.traversal import nodes
from eqmodel.symbolic.algebra.special_cases import generic
from eqmodel.symbolic.checker.certificate import Rejected

_ENTIRE = (sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.tanh, sp.sech, sp.atan, sp.asinh, sp.erf, sp.erfc, sp.erfi)
# For each other smooth function, what its last argument must satisfy: an expression, and its relation to zero.
_RESTRICTED: dict[type, Callable[[sp.Expr], tuple[sp.Expr, type[sp.Rel]]]] = {
    sp.log: lambda z: (z, sp.Gt),
    sp.tan: lambda z: (sp.cos(z), sp.Ne),
    sp.sec: lambda z: (sp.cos(z), sp.Ne),
    sp.cot: lambda z: (sp.sin(z), sp.Ne),
    sp.csc: lambda z: (sp.sin(z), sp.Ne),
    sp.coth: lambda z: (z, sp.Ne),
    sp.csch: lambda z: (z, sp.Ne),
    sp.asin: lambda z: (1 - z**2, sp.Ge),
    sp.acos: lambda z: (1 - z**2, sp.Ge),
    sp.atanh: lambda z: (1 - z**2, sp.Gt),
    sp.acosh: lambda z: (z - 1, sp.Ge),
    sp.LambertW: lambda z: (z + sp.exp(-1), sp.Ge),
    sp.besselk: lambda z: (z, sp.Gt),
    sp.bessely: lambda z: (z, sp.Gt),
}
_BESSEL = (sp.besseli, sp.besselj, sp.besselk, sp.bessely)
# These are real, but need not be smooth.
_ROUGH = (sp.Abs, sp.Max, sp.Min, sp.sign, sp.Heaviside, sp.floor, sp.ceiling, sp.Mod, sp.atan2, sp.Piecewise)
_OF_THE_MODEL = (Data, Element, Reduction, sp.Derivative, sp.Subs, Boolean)


def is_smooth(node: sp.Basic) -> bool:
    """Whether this operation is analytic inside its domain."""
    if isinstance(node, _BESSEL):
        return bool(node.args[0].is_Integer)
    is_function = isinstance(node, _ENTIRE) or (type(node) in _RESTRICTED and len(node.args) == 1)
    return bool(node.is_Add or node.is_Mul or node.is_Pow or is_function or is_named(node) or not node.args)


def domain_of(expression: sp.Expr) -> tuple[sp.Rel, ...]:
    """The conditions for a real, finite value. Those inside a branch of the model's own are the model's to meet."""
    found, seen, waiting = [], set(), [generic(expression)]
    while waiting:
        node = waiting.pop()
        if node in (sp.I, sp.nan, sp.zoo, sp.oo, -sp.oo):
            raise Rejected(f"{text(expression)[:80]} is not real")
        if node in seen or is_named(node) or isinstance(node, (sp.Piecewise, *_OF_THE_MODEL)):
            continue
        if not is_smooth(node) and not isinstance(node, _ROUGH):
            raise Rejected(f"the domain of {text(node)[:80]} is not known")
        seen.add(node)
        found += [relation(side, 0, evaluate=False) for side, relation in _restrictions(node)]
        waiting += node.args
    return tuple(condition for condition in found if not _is_plainly_true(condition))


def _restrictions(node: sp.Basic) -> Iterator[tuple[sp.Expr, type[sp.Rel]]]:
    if type(node) in _RESTRICTED:
        yield _RESTRICTED[type(node)](node.args[-1])
    if not node.is_Pow:
        return
    base, exponent = node.args
    if exponent.is_integer:
        # A series counts from 1.
        lowest = exponent.xreplace(dict.fromkeys(exponent.free_symbols, sp.S.One))
        is_rising = all(exponent.diff(count).is_nonnegative for count in exponent.free_symbols)
        yield from [] if is_rising and lowest >= 0 else [(base, sp.Ne)]
    elif exponent.is_Rational:
        yield base, sp.Ge if exponent > 0 else sp.Gt
    else:
        yield (exponent, sp.Gt) if isinstance(base, Axis) else (base, sp.Gt)


def _is_plainly_true(condition: sp.Rel) -> bool:
    return bool(condition.lhs.is_Number) and condition.func(condition.lhs, 0) is sp.true


def require_smooth(expression: sp.Expr, variables: Callable[[sp.Basic], bool], what: str) -> None:
    """Every operation on something that holds one of the variables is analytic."""
    for node in nodes(generic(expression)):
        if not is_smooth(node) and not isinstance(node, sp.Tuple | AppliedUndef) and variables(node):
            raise Rejected(f"{what} is not smooth, because of {text(node)[:80]}")


def hidden_poles(expression: sp.Expr, axis: sp.Symbol) -> list[sp.Rel]:
    """At a pole inside an arctangent the formula stays finite, and jumps. So none may be left to a side condition."""
    inner = [node.args[0] for node in expression.atoms(sp.atan, sp.tanh, sp.erf) if axis in node.free_symbols]
    poles = [each for argument in inner for each in domain_of(argument) if isinstance(each, sp.Ne)]
    return [each for each in poles if axis in each.free_symbols]
