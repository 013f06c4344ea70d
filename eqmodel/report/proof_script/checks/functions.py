"""Identities of the functions other than exp and log. A script holds the rules for the functions that it uses."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from eqmodel.report.proof_script.checks.arithmetic import CALLS, EXPONENTIALS, ROOTS, call, product
from eqmodel.report.proof_script.checks.formulas import RULES, value


def rule_for(functions: str) -> Callable[[Callable[[sp.Expr], sp.Expr]], None]:
    return lambda rule: RULES.update(dict.fromkeys(functions.split(), rule))


@rule_for("sinh cosh tanh coth sech csch")
def hyperbolic(e: sp.Expr) -> sp.Expr:
    return value(e.rewrite(sp.exp, deep=False))


@rule_for("asinh acosh atanh erfc")
def in_other_functions(e: sp.Expr) -> sp.Expr:
    return value(e.rewrite(sp.erf if isinstance(e, sp.erfc) else sp.log, deep=False))


@rule_for("ImaginaryUnit sin cos tan cot sec csc asin acos atan")
def trigonometric(e: sp.Expr) -> sp.Expr:
    """By Euler's formula."""
    if ("I",) not in CALLS:
        unit = call("I", kind="complex")
        ROOTS[unit], EXPONENTIALS[unit * value(sp.pi / 2)] = (2, sp.S.NegativeOne), unit
    if e is sp.I:
        return call("I")
    if not isinstance(e, sp.asin | sp.acos | sp.atan):
        return value(e.rewrite(sp.exp, deep=False))
    angle = call(e.func, value(e.args[0]))
    EXPONENTIALS[call("I") * angle] = value(sp.cos(e) + sp.I * sp.sin(e))
    return angle


@rule_for("LambertW")
def lambert(e: sp.Expr) -> sp.Expr:
    """W exp(W) is the argument."""
    w = call((e.func, len(e.args)), *map(value, e.args))
    EXPONENTIALS[w] = product(value(e.args[0]), 1 / w)
    return w


@rule_for("besseli besselj besselk bessely")
def bessel(e: sp.Expr) -> sp.Expr:
    """The recurrences reduce each integer order to 0 and 1."""
    n, z = e.args
    if not (n.is_Integer and n > 1):
        return call(e.func, value(n), value(z))
    a, b = {sp.besseli: (1, -1), sp.besselk: (1, 1)}.get(e.func, (-1, 1))
    return value(a * e.func(n - 2, z) + b * 2 * (n - 1) / z * e.func(n - 1, z))
